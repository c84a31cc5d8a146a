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

MAX_WORKERS = 8  # each takes some 450 MB
_WORTH_PROCESSES = 3  # tasks; a process takes a second to start
_WORKER_SETTINGS = {"OPENBLAS_NUM_THREADS": "1", "GDAL_CACHEMAX": "128"}


@contextmanager
def executor_for(task_count: float, given: Executor | None) -> Iterator[tuple[Executor, int]]:
    """The one that was given, or else one for this work alone, and how many tasks keep it busy.

    Threads would wait for each other. loky's processes, unlike the standard library's, do not run
    the caller's script again, so that script needs no guard.
    """
    workers = int(min(loky.cpu_count(), MAX_WORKERS, task_count))
    if given is not None:
        yield given, workers
    elif workers == 1 or task_count < _WORTH_PROCESSES or multiprocessing.current_process().daemon:
        with ThreadPoolExecutor(1) as thread:
            yield thread, 0
    else:
        pool = loky.ProcessPoolExecutor(workers, initializer=end_with_parent, env=_WORKER_SETTINGS)
        try:
            yield pool, workers
        finally:
            pool.shutdown(kill_workers=True)


class Tasks:
    """Those that have not started are cancelled when the block ends."""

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
        """The result of each (function, arguments…). `ahead` more are under way meanwhile."""
        running: deque[Future[Any]] = deque()
        for call in calls:
            running.append(self.submit(*call))
            if len(running) > ahead:
                yield running.popleft().result()
        while running:
            yield running.popleft().result()
