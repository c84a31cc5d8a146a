"""How worker processes start and end."""

import multiprocessing
import os
import sys
import threading
from collections.abc import Callable
from concurrent.futures import Executor, Future, ProcessPoolExecutor
from concurrent.futures.process import BrokenProcessPool
from typing import Any, ParamSpec, TypeVar

from faintline.algorithms.parallel.processes import end_with_parent

# Forking the server, which has threads, is not safe. A fork server has none, and imports once for
# all workers, which saves each a second and most of its memory. On macOS even that is not safe.
CONTEXT: Any = multiprocessing.get_context("spawn")
if sys.platform == "linux":
    CONTEXT = multiprocessing.get_context("forkserver")
    CONTEXT.set_forkserver_preload(["faintline.server.cli", f"{__package__}.tracker_process"])

# Niceness. The web server comes first, then what a person waits for, then the rest.
AWAITED, BACKGROUND = 7, 19

Arguments = ParamSpec("Arguments")
Result = TypeVar("Result")


def init_worker(niceness: int) -> None:
    end_with_parent()
    limit_gdal_cache()
    if hasattr(os, "nice"):
        os.nice(niceness)


def limit_gdal_cache() -> None:
    """Of GDAL's blocks, in this process. It takes effect if nothing has been read yet."""
    os.environ.setdefault("GDAL_CACHEMAX", "128")  # MB; the default is a twentieth of all memory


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
    """A process pool that is replaced when one of its workers has died."""

    def __init__(self, workers: int, niceness: int = BACKGROUND) -> None:
        # The server ends without waiting for the pool, and leaves its semaphores to Python's
        # resource tracker. That removes them, but would complain on every Ctrl+C.
        os.environ.setdefault("PYTHONWARNINGS", "ignore:resource_tracker:UserWarning")
        os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # there is a process for each core
        self._workers, self._niceness = workers, niceness
        self._lock = threading.Lock()
        self._pool = self._new_pool()

    def width(self) -> int:
        return self._workers

    def _new_pool(self) -> ProcessPoolExecutor:
        return ProcessPoolExecutor(self._workers, CONTEXT, init_worker, (self._niceness,))

    def submit(
        self, fn: Callable[Arguments, Result], /, *args: Arguments.args, **kwargs: Arguments.kwargs
    ) -> Future[Result]:
        with self._lock:
            try:
                return self._pool.submit(fn, *args, **kwargs)
            except BrokenProcessPool:
                self._pool = self._new_pool()
                return self._pool.submit(fn, *args, **kwargs)

    def shutdown(self, wait: bool = True, *, cancel_futures: bool = False) -> None:
        self._pool.shutdown(wait, cancel_futures=cancel_futures)
