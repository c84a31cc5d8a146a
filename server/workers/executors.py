"""The executor to which the server hands its heavy work."""

import os
from collections.abc import Callable
from concurrent.futures import Executor, Future, ThreadPoolExecutor
from contextlib import closing
from functools import partial
from typing import Any, ParamSpec, Protocol, TypeVar, cast

from .processes import AWAITED, BACKGROUND, Task, TaskProcesses, limit_gdal_cache, result_of

__all__ = ["AWAITED", "LocalExecutor", "LongTask", "TaskGroup", "Workers", "limit_gdal_cache"]

Arguments = ParamSpec("Arguments")
Result = TypeVar("Result")


class LongTask(Protocol):
    """A task of minutes, in a process of its own at the lowest priority, outside the pool."""

    def run(self, on_progress: Callable[[float], None]) -> Any:
        """Return the task's result, or raise. `on_progress` is called in the caller's thread."""

    def stop(self) -> None:
        """Kill the task's process, from any thread. `run` then raises."""


class Workers(Executor):
    shortage: str | None = None  # why tasks are waiting, in words

    def width(self) -> int:
        """How many tasks it can do at once."""
        raise NotImplementedError

    def long_task(self, task: Task) -> LongTask:
        """Make a task that takes no worker away from the other tasks, and can be stopped."""
        return _LocalLongTask(task)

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


class _LocalLongTask:
    def __init__(self, task: Task) -> None:
        self._task, self._processes = task, TaskProcesses(BACKGROUND)

    def run(self, on_progress: Callable[[float], None]) -> Any:
        with closing(self._processes):
            return result_of(self._processes.run(self._task, on_progress=on_progress))

    def stop(self) -> None:
        self._processes.kill()


class TaskGroup(Executor):
    """Passes one job's tasks on to an executor, so that they can all be cancelled together."""

    def __init__(self, executor: Executor) -> None:
        self._executor, self._is_cancelled = executor, False
        self._unfinished: set[Future[Any]] = set()

    def submit(
        self, fn: Callable[Arguments, Result], /, *args: Arguments.args, **kwargs: Arguments.kwargs
    ) -> Future[Result]:
        future = self._executor.submit(fn, *args, **kwargs)
        self._unfinished.add(future)
        future.add_done_callback(self._unfinished.discard)
        if self._is_cancelled:
            future.cancel()
        return future

    def cancel(self) -> None:
        """Cancel the tasks that have not begun, and later ones. Their results raise at once."""
        self._is_cancelled = True
        for future in self._unfinished.copy():
            future.cancel()
