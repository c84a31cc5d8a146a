"""Work on a whole network that a request waits for: importing, exporting and checking."""

import threading
from collections.abc import Callable, Sequence
from concurrent.futures import BrokenExecutor
from contextlib import suppress
from dataclasses import asdict
from pathlib import Path
from typing import Any, TypeVar

from faintline.algorithms import NoGeoreference
from faintline.algorithms.exchange import formats
from faintline.algorithms.exchange.exporting import Choices
from faintline.algorithms.georeference.georeference import Georeference
from faintline.algorithms.network.checks import check
from faintline.algorithms.network.graph import LineClass, Network
from faintline.algorithms.network.ground import OnTheGround
from faintline.algorithms.network.line import lines_from

from ..errors import Busy, Failed
from ..settings import MOST_NETWORK_TASKS
from .executors import AWAITED, LocalExecutor

Result = TypeVar("Result")

_WORKERS = 2
_QUICK_BELOW_BYTES = 300_000


class NetworkTaskPool:
    """They have processes of their own, so that they do not queue behind a job's tiles."""

    def __init__(self) -> None:
        self._executor = LocalExecutor(_WORKERS, AWAITED)
        self._places = threading.BoundedSemaphore(MOST_NETWORK_TASKS)

    def run(self, size: float, function: Callable[..., Result], *arguments: Any) -> Result:
        """`size` is that of the input, in bytes. A small task is done in this thread."""
        if size < _QUICK_BELOW_BYTES:
            return function(*arguments)
        if not self._places.acquire(blocking=False):
            raise Busy(
                f"{MOST_NETWORK_TASKS} imports, exports and checks are under way. Try again soon."
            )
        try:
            return self._executor.submit(function, *arguments).result()
        except BrokenExecutor as error:
            raise Failed("The worker process ended, perhaps for want of memory.") from error
        finally:
            self._places.release()

    def close(self) -> None:
        self._executor.close()


def export(
    path: Path,
    ending: str,
    lines: str,
    classes: Sequence[LineClass],
    georeference: Georeference,
    choices: Choices,
) -> list[str]:
    return formats.write(path, ending, Network(lines_from(lines), classes), georeference, choices)


def findings(lines: str, width: int, height: int) -> dict[str, list[dict[str, Any]]]:
    found = check(lines_from(lines), width, height)
    return {kind: list(map(asdict, each)) for kind, each in found.items()}


def lengths(lines: str, georeference: Georeference) -> dict[str, float]:
    metres = {}
    for line in lines_from(lines):
        with suppress(NoGeoreference):
            metres[line.id] = round(OnTheGround(line, georeference).length_m, 3)
    return metres
