"""The executor to which the server hands its heavy work."""

import os
from collections.abc import Callable
from concurrent.futures import Executor, Future, ThreadPoolExecutor
from functools import partial
from typing import ParamSpec, TypeVar, cast

from .processes import AWAITED, BACKGROUND, Task, TaskProcesses, limit_gdal_cache, result_of

__all__ = ["AWAITED", "LocalExecutor", "Workers", "limit_gdal_cache"]

Arguments = ParamSpec("Arguments")
Result = TypeVar("Result")


class Workers(Executor):
    shortage: str | None = None  # why tasks are waiting, in words

    def width(self) -> int:
        """How many tasks it can do at once."""
        raise NotImplementedError

    def check(self) -> None:
        """Bring `shortage` up to date."""

    def close(self) -> None:
        """Without waiting for what is under way."""
        self.shutdown(wait=False, cancel_futures=True)


class LocalExecutor(Workers):
    """Processes on this machine. One that dies or hangs fails only its own task, and is replaced.

    A task's future raises TimedOut past its limit (see time_limits.py), and BrokenExecutor if its
    process has died.
    """

    def __init__(self, workers: int, niceness: int = BACKGROUND) -> None:
        os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # there is a process for each core
        self._workers = workers
        self._threads = ThreadPoolExecutor(workers)  # Each waits for one process.
        self._processes = TaskProcesses(niceness)

    def width(self) -> int:
        return self._workers

    def submit(
        self, fn: Callable[Arguments, Result], /, *args: Arguments.args, **kwargs: Arguments.kwargs
    ) -> Future[Result]:
        return self._threads.submit(self._run, partial(fn, *args, **kwargs))

    def _run(self, call: "partial[Result]") -> Result:
        return cast(Result, result_of(self._processes.run(Task.of(call))))

    def shutdown(self, wait: bool = True, *, cancel_futures: bool = False) -> None:
        self._threads.shutdown(wait, cancel_futures=cancel_futures)
        self._processes.close()
