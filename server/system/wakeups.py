"""Let threads sleep until something that they wait for may have happened."""

import threading
from collections.abc import Callable
from typing import TypeVar

Result = TypeVar("Result")


class Wakeups:
    """A condition variable whose checks run outside its lock, so that they may use the database."""

    def __init__(self) -> None:
        self._condition = threading.Condition()
        self._count = 0

    def notify(self) -> None:
        """Have every waiting thread make its check again. Call this after the commit."""
        with self._condition:
            self._count += 1
            self._condition.notify_all()

    def wait_for(self, check: Callable[[], Result | None]) -> Result:
        """Call `check` now and after each `notify`, until its result is not None. Return that."""
        while True:
            count = self._count
            if (result := check()) is not None:
                return result
            with self._condition:
                while self._count == count:
                    self._condition.wait()
