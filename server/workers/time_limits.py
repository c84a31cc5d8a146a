"""How long a worker may take over a task, and the clock that measures that."""

import os
import time
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

from .image_preparation import ImageFolder

TASK_SECONDS = 600.0  # for a task of which nothing more is known, such as a tile of a search
UPLOAD_SECONDS = 60.0  # to read a file of lines or a model
STEP_SECONDS = 60.0  # for one step of a tracker, or one preview

# Larger input adds to those.
_SECONDS_PER_UPLOADED_MB, _SECONDS_PER_IMAGE_MB, _SECONDS_PER_ARGUMENT_MB = 10, 1, 30

_PROCESSES = Path("/proc")

TICK_SECONDS = 0.5  # from one look at a clock to the next
_TICKS_PER_LISTING = 60  # of the outputs, among which an upload can have thousands of files


@dataclass(frozen=True)
class TimeLimit:
    """A task may go for `seconds` with neither an answer nor a change in one of its `outputs`."""

    seconds: float
    cure: str
    outputs: tuple[Path, ...] = ()  # files, or folders of them

    @property
    def message(self) -> str:
        amount = self.seconds
        span = f"{amount / 60:,.0f} minutes" if amount >= 120 else f"{amount:.0f} seconds"
        return f"The work was stopped, since it had shown no progress for {span}. {self.cure}"


# This holds from one step to the next, so learning as a whole can take as long as it needs.
LEARNING_LIMIT = TimeLimit(1800.0, "Try again.")


def limit_for(arguments: Iterable[object], argument_bytes: int) -> TimeLimit:
    """Choose a task's limit by the files that it is given, and by the size of its other input.

    So every task has a limit, and one that goes on writing its result is never cut off.
    """
    given = list(arguments)
    paths = [each for each in given if isinstance(each, Path)]
    more = _SECONDS_PER_ARGUMENT_MB * argument_bytes / 2**20
    if folders := tuple(each.path for each in given if isinstance(each, ImageFolder)):
        # An archive is unpacked before anything is written to the image's folder.
        more += _SECONDS_PER_IMAGE_MB * _megabytes(paths)
        cure = "The image may be damaged, or its disk may not answer. Check it, and add it again."
        return TimeLimit(TASK_SECONDS + more, cure, folders)
    if uploads := [each for each in paths if "incoming" in each.parts and each.is_file()]:
        more += _SECONDS_PER_UPLOADED_MB * _megabytes(uploads)
        cure = "The file may be damaged. Save it anew, with nothing else in it, and try again."
        return TimeLimit(UPLOAD_SECONDS + more, cure)
    more += _SECONDS_PER_UPLOADED_MB * _megabytes(paths)
    return TimeLimit(TASK_SECONDS + more, "Try again, or with a smaller part.", tuple(paths))


class Clock:
    """Measures how long a process has gone without progress.

    Time in which it waited for a core does not count, since workers have a low priority. Nor does
    time in which this process was held up too, as when a laptop sleeps.
    """

    def __init__(self, process_id: int, limit: TimeLimit) -> None:
        self._process_id, self._limit = process_id, limit
        self._outputs: list[tuple[int, int]] = []
        self._spent, self._ticks, self._read_at = 0.0, 0, time.monotonic()
        self._waited = _seconds_waited(process_id)

    def has_run_out(self) -> bool:
        """Call this about once in every `TICK_SECONDS`."""
        read_at, waited = time.monotonic(), _seconds_waited(self._process_id)
        passed = min(read_at - self._read_at, 4 * TICK_SECONDS)
        # The work may be in any thread, while the main one sleeps.
        starved = max((each - self._waited.get(id, 0) for id, each in waited.items()), default=0)
        self._spent = max(self._spent + passed - starved, 0)
        self._read_at, self._waited = read_at, waited
        self._ticks += 1
        if self._ticks % _TICKS_PER_LISTING == 1 or self._spent > self._limit.seconds:
            outputs = _sizes_and_times(self._limit.outputs)
            if outputs != self._outputs:
                self._outputs, self._spent = outputs, 0
        return self._spent > self._limit.seconds


def _seconds_waited(process_id: int) -> dict[str, float]:
    """Return how long each thread of a process has been ready to run but had no core.

    Only Linux tells that.
    """
    waited = {}
    with suppress(OSError):
        for thread in (_PROCESSES / str(process_id) / "task").iterdir():
            with suppress(OSError, ValueError, IndexError):
                waited[thread.name] = int((thread / "schedstat").read_text().split()[1]) / 1e9
    return waited


def _sizes_and_times(paths: Iterable[Path]) -> list[tuple[int, int]]:
    """Give them for each of these files that exists, and for each file in these folders."""
    found = []
    for path in paths:
        inside = (Path(folder, name) for folder, _, names in os.walk(path) for name in names)
        for file in inside if path.is_dir() else [path]:
            with suppress(OSError):
                status = file.stat()
                found.append((status.st_size, status.st_mtime_ns))
    return found


def _megabytes(paths: Iterable[Path]) -> float:
    return sum(size for size, _ in _sizes_and_times(paths)) / 2**20
