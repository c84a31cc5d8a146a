"""A Dask cluster, as an executor. Dask gives the tasks of a worker that dies to the others.

Dask cannot stop a thread, so each of its workers runs a task in a process that it can kill.
"""

import multiprocessing
import queue
import socket
import threading
import uuid
from collections.abc import Callable
from concurrent.futures import BrokenExecutor, CancelledError, Future
from contextlib import closing, suppress
from functools import partial
from typing import Any, ParamSpec, TypeVar

import psutil  # type: ignore[import-untyped]  # It comes with Dask.
from distributed import Client, KilledWorker, WorkerPlugin, get_worker, secede
from distributed.comm.addressing import get_address_host_port

from ..errors import Unreachable
from .executors import LongTask, Workers
from .processes import BACKGROUND, Task, TaskProcesses, result_of

Arguments = ParamSpec("Arguments")
Result = TypeVar("Result")

_CONNECT_SECONDS = 5
_NO_WORKERS = "The Dask cluster has no workers. This goes on when one joins."
_processes = TaskProcesses(niceness=0)  # They are started only on a Dask worker.
_long_tasks: dict[object, TaskProcesses] = {}  # on a Dask worker, by their keys
_PROGRESS_TOPIC = "faintline-progress"


class ClusterExecutor(Workers):
    def __init__(self, address: str) -> None:
        self._address = address
        self._client: Any = None
        self._lock = threading.Lock()
        self._listeners: dict[str, Callable[[float], None]] = {}  # by the key of a long task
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
        task = Task.of(partial(fn, *args, **kwargs))
        return self._follow(self._connected().get_executor(pure=False).submit(_run, _Opaque(task)))

    def long_task(self, task: Task) -> LongTask:
        return _ClusterLongTask(partial(self._submit_long, task))

    def _submit_long(self, task: Task, on_progress: Callable[[float], None]) -> Future[Any]:
        client, key = self._connected(), f"long-{uuid.uuid4().hex}"
        client.subscribe_topic(_PROGRESS_TOPIC, self._hear_progress)
        self._listeners[key] = on_progress
        future: Future[Any] = self._follow(
            client.get_executor(pure=False).submit(_run_long, _Opaque(task), key=key)
        )
        future.add_done_callback(lambda _: self._listeners.pop(key))
        return future

    def _hear_progress(self, event: tuple[float, dict[str, Any]]) -> None:
        _, message = event
        if listener := self._listeners.get(message["key"]):  # Else it is another server's.
            listener(message["done"])

    def _follow(self, theirs: Future[bytes]) -> Future[Result]:
        """Return a future for the task's own result, which stays cancellable until that is in."""
        ours: Future[Result] = Future()
        # Cancelling waits for the scheduler, which must not hold up the request that cancels.
        cancelling = threading.Thread(target=theirs.cancel, daemon=True)
        ours.add_done_callback(lambda _: cancelling.start() if ours.cancelled() else None)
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

    def _pass_on(self, theirs: Future[bytes], ours: Future[Result]) -> None:
        def settle() -> None:
            try:
                ours.set_result(result_of(theirs.result()))
            except KilledWorker as error:
                ours.set_exception(BrokenExecutor(str(error)))
            except CancelledError:  # the scheduler has gone
                ours.set_exception(_unreachable(self._address))
            except Exception as error:
                ours.set_exception(error)

        if ours.set_running_or_notify_cancel():
            # What waits for it may write to the database, which must not hold up Dask's own thread.
            threading.Thread(target=settle, daemon=True).start()


class _ClusterLongTask:
    def __init__(self, submit: Callable[[Callable[[float], None]], Future[Any]]) -> None:
        self._submit = submit
        self._progress: queue.SimpleQueue[float | None] = queue.SimpleQueue()  # None is the end

    def run(self, on_progress: Callable[[float], None]) -> Any:
        future = self._submit(self._progress.put)
        future.add_done_callback(lambda _: self.stop())
        try:
            for done in iter(self._progress.get, None):
                on_progress(done)
        finally:
            future.cancel()
        return future.result()

    def stop(self) -> None:
        self._progress.put(None)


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


class _Opaque:
    """Dask looks through a dataclass for tasks of its own, but not through this."""

    def __init__(self, task: Task) -> None:
        self.task = task


def _run(given: _Opaque) -> bytes:
    # Python lets no daemon have children, which might outlive it. Ours end with their parent.
    multiprocessing.current_process().daemon = False
    return _processes.run(given.task, _check_memory)


def _run_long(given: _Opaque) -> bytes:
    multiprocessing.current_process().daemon = False
    worker = get_worker()
    key = worker.get_current_task()

    def report(done: float) -> None:
        worker.log_event(_PROGRESS_TOPIC, {"key": key, "done": done})

    with closing(_long_tasks.setdefault(key, TaskProcesses(BACKGROUND))) as processes:
        try:
            worker.plugins.setdefault(_KillWhenReleased.name, _KillWhenReleased())
            secede()  # The worker's thread is free again for searches.
            return processes.run(given.task, _check_memory, report)
        finally:
            del _long_tasks[key]


class _KillWhenReleased(WorkerPlugin):
    """Ends a long task that nobody waits for: it was cancelled, or its server has gone."""

    name = "faintline-long-tasks"

    def transition(self, key: Any, start: str, finish: str, **_: Any) -> None:
        if finish in ("released", "cancelled") and (processes := _long_tasks.get(key)):
            processes.kill()


def _check_memory(process_id: int) -> None:
    """Hold a task's process to the worker's `--memory-limit`, which Dask applies only to itself."""
    limit = get_worker().memory_manager.memory_limit
    with suppress(psutil.NoSuchProcess):
        if limit and psutil.Process(process_id).memory_info().rss > limit:
            raise BrokenExecutor("A task went past its worker's memory limit.")
