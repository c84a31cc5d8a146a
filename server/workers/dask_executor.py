"""A Dask cluster, as an executor. Dask gives the tasks of a worker that dies to the others."""

import socket
import threading
from collections.abc import Callable
from concurrent.futures import BrokenExecutor, CancelledError, Future
from contextlib import suppress
from functools import partial
from typing import Any, ParamSpec, TypeVar

from distributed import Client, KilledWorker
from distributed.comm.addressing import get_address_host_port

from ..errors import Unreachable
from .executors import Workers, limit_gdal_cache

Arguments = ParamSpec("Arguments")
Result = TypeVar("Result")

_CONNECT_SECONDS = 5
_NO_WORKERS = "The Dask cluster has no workers. This goes on when one joins."


class ClusterExecutor(Workers):
    def __init__(self, address: str) -> None:
        self._address = address
        self._client: Any = None
        self._lock = threading.Lock()
        self._connected()

    def width(self) -> int:
        return max(self._threads(), 1)

    def check(self) -> None:
        try:
            self.shortage = None if self._threads() else _NO_WORKERS
        except Unreachable as error:
            self.shortage = f"{error} This goes on when it is back."

    def _threads(self) -> int:
        client = self._connected()
        try:
            by_worker = client.sync(client.scheduler.ncores, callback_timeout=_CONNECT_SECONDS)
        except (OSError, RuntimeError, AttributeError) as error:  # as it reconnects, it has none
            raise _unreachable(self._address) from error
        return int(sum(by_worker.values()))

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
        if client := self._client:
            self._client = None
            with suppress(OSError):
                client.close(timeout=1)

    def _connected(self) -> Any:
        with self._lock:
            if not self._client or self._client.status != "running":
                self.shutdown()
                check_scheduler(self._address)
                try:
                    self._client = Client(
                        self._address, timeout=_CONNECT_SECONDS, set_as_default=False
                    )
                except Exception as error:  # of any kind, if it is not Dask that answers
                    raise _unreachable(self._address) from error
            return self._client

    def _pass_on(self, theirs: Future[Result], ours: Future[Result]) -> None:
        def settle() -> None:
            try:
                ours.set_result(theirs.result())
            except KilledWorker as error:
                ours.set_exception(BrokenExecutor(str(error)))
            except CancelledError:  # the scheduler has gone
                ours.set_exception(_unreachable(self._address))
            except Exception as error:
                ours.set_exception(error)

        if ours.set_running_or_notify_cancel():
            # What waits for it may write to the database, which must not hold up Dask's own thread.
            threading.Thread(target=settle, daemon=True).start()


def check_scheduler(address: str) -> None:
    """That something speaks first there, as Dask does. Its client would wait for that for ever.

    This starts no thread, so it can be done before the web server forks.
    """
    try:
        with socket.create_connection(get_address_host_port(address), _CONNECT_SECONDS) as probe:
            if not address.startswith(("tls", "ws")):
                probe.recv(1)
    except (OSError, ValueError) as error:
        raise _unreachable(address) from error


def _unreachable(address: str) -> Unreachable:
    return Unreachable(f"The Dask scheduler at {address} cannot be reached. Check --dask.")


class _Call:
    def __init__(self, function: Callable[[], Any]) -> None:
        self.function = function


def _run(call: _Call) -> Any:
    limit_gdal_cache()
    return call.function()
