"""What a server does over and over, for as long as it runs."""

import logging
import threading
from collections.abc import Callable

from ..errors import Unreachable

log = logging.getLogger(__name__)


class PeriodicTasks:
    def __init__(self) -> None:
        self._is_closed = threading.Event()

    def every(self, seconds: float, task: Callable[[], None], *, at_once: bool = False) -> None:
        def repeat() -> None:
            is_failing, wait = False, 0 if at_once else seconds
            while not self._is_closed.wait(wait):
                wait = seconds
                try:
                    task()
                    is_failing = False
                except Exception as error:
                    # The database logs its own outages.
                    is_logged = is_failing or isinstance(error, Unreachable)
                    if not is_logged and not self._is_closed.is_set():
                        log.exception("%s failed, and will be tried again", task.__qualname__)
                    is_failing = True

        threading.Thread(target=repeat, daemon=True).start()

    def close(self) -> None:
        self._is_closed.set()
