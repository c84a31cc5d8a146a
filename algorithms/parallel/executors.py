"""Hand work to an executor, a few tasks at a time."""

import multiprocessing
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Executor, Future, ThreadPoolExecutor
from contextlib import contextmanager
from typing import Any, Self, TypeVar
from weakref import WeakSet

import loky

from .processes import end_with_parent

Result = TypeVar("Result")

MAX_WORKERS = 8  # each worker takes about 450 MB
_MIN_TASKS_FOR_PROCESSES = 3  # a process takes a second to start
_WORKER_SETTINGS = {"OPENBLAS_NUM_THREADS": "1", "GDAL_CACHEMAX": "128"}


@contextmanager
def executor_for(task_count: float, given: Executor | None) -> Iterator[tuple[Executor, int]]:
    """Yield the given executor or a temporary one, and how many tasks keep it busy.

    Large work gets processes, because threads would wait for each other. loky's processes, unlike
    the standard library's, do not run the caller's script again, so that script needs no `__main__`
    guard.
    """
    workers = int(min(loky.cpu_count(), MAX_WORKERS, task_count))
    if given is not None:
        yield given, workers
    elif (
        workers == 1
        or task_count < _MIN_TASKS_FOR_PROCESSES
        or multiprocessing.current_process().daemon
    ):
        with ThreadPoolExecutor(1) as thread:
            yield thread, 0
    else:
        pool = loky.ProcessPoolExecutor(workers, initializer=end_with_parent, env=_WORKER_SETTINGS)
        try:
            yield pool, workers
        finally:
            pool.shutdown(kill_workers=True)


class Tasks:
    """Submits tasks to an executor, and cancels the unstarted ones when its `with` block ends."""

    def __init__(self, executor: Executor) -> None:
        self._executor = executor
        self._futures: WeakSet[Future[Any]] = WeakSet()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        for future in list(self._futures):
            future.cancel()

    def submit(self, function: Callable[..., Result], *arguments: Any) -> Future[Result]:
        self._futures.add(future := self._executor.submit(function, *arguments))
        return future

    def in_order(self, calls: Iterable[tuple[Any, ...]], ahead: int) -> Iterator[Any]:
        """Yield the result of each (function, arguments…) in order, with `ahead` more running."""
        running: deque[Future[Any]] = deque()
        for call in calls:
            running.append(self.submit(*call))
            if len(running) > ahead:
                yield running.popleft().result()
        while running:
            yield running.popleft().result()
