"""A Dask cluster, as an executor. Dask gives the tasks of a worker that dies to the others."""

import threading
from collections.abc import Callable
from concurrent.futures import BrokenExecutor, CancelledError, Future
from contextlib import suppress
from functools import partial
from typing import Any, ParamSpec, TypeVar

from distributed import Client, KilledWorker

from ..errors import Unreachable
from .processes import Workers, limit_the_cache

Arguments = ParamSpec("Arguments")
Result = TypeVar("Result")

_CONNECT_SECONDS = 5


class ClusterExecutor(Workers):
    def __init__(self, address: str) -> None:
        self._address = address
        self._client: Any = None
        self._lock = threading.Lock()
        self._connected()

    def width(self) -> int:
        return max(sum(self._connected().nthreads().values()), 1)

    def submit(
        self, fn: Callable[Arguments, Result], /, *args: Arguments.args, **kwargs: Arguments.kwargs
    ) -> Future[Result]:
        # As one value, or Dask would look through the arguments for tasks of its own.
        theirs = (
            self._connected()
            .get_executor(pure=False)
            .submit(_run, _Call(partial(fn, *args, **kwargs)))
        )
        ours: Future[Result] = Future()
        ours.add_done_callback(lambda _: ours.cancelled() and theirs.cancel())
        theirs.add_done_callback(lambda _: self._pass_on(theirs, ours))
        return ours

    def shutdown(self, wait: bool = True, *, cancel_futures: bool = False) -> None:
        with suppress(OSError):
            self._client.close(timeout=1)

    def _connected(self) -> Any:
        with self._lock:
            if not self._client or self._client.status != "running":
                try:
                    self._client = Client(
                        self._address, timeout=_CONNECT_SECONDS, set_as_default=False
                    )
                except (OSError, ValueError) as error:
                    raise self._unreachable() from error
            return self._client

    def _pass_on(self, theirs: Future[Result], ours: Future[Result]) -> None:
        def settle() -> None:
            try:
                ours.set_result(theirs.result())
            except KilledWorker as error:
                ours.set_exception(BrokenExecutor(str(error)))
            except CancelledError:  # the scheduler has gone
                ours.set_exception(self._unreachable())
            except Exception as error:
                ours.set_exception(error)

        if ours.set_running_or_notify_cancel():
            # What waits for it may write to the database, which must not hold up Dask's own thread.
            threading.Thread(target=settle, daemon=True).start()

    def _unreachable(self) -> Unreachable:
        return Unreachable(f"The Dask scheduler at {self._address} cannot be reached.")


class _Call:
    def __init__(self, function: Callable[[], Any]) -> None:
        self.function = function


def _run(call: _Call) -> Any:
    limit_the_cache()
    return call.function()
