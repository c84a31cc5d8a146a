"""How worker processes start, run a task within its time limit, and end."""

import logging
import math
import multiprocessing
import os
import pickle
import sys
import threading
import time
import traceback
from collections.abc import Callable
from concurrent.futures import BrokenExecutor
from contextlib import suppress
from dataclasses import dataclass
from functools import partial
from multiprocessing.connection import Connection, wait
from multiprocessing.process import BaseProcess
from typing import Any

from faintline.algorithms.parallel.processes import end_with_parent

from ..errors import TimedOut
from .time_limits import TICK_SECONDS, Clock, TimeLimit, limit_for

log = logging.getLogger(__name__)

# Forking the server, which has threads, is not safe. A fork server has none, and imports once for
# all workers, which saves each a second and most of its memory. On macOS even that is not safe.
CONTEXT: Any = multiprocessing.get_context("spawn")
if sys.platform == "linux":
    CONTEXT = multiprocessing.get_context("forkserver")
    CONTEXT.set_forkserver_preload(["faintline.server.cli", f"{__package__}.tracker_process"])

# The workers' niceness. The web server comes first, then work that a person waits for, then the
# rest.
AWAITED, BACKGROUND = 7, 19

_KILL_SECONDS = 5  # A process that waits for a dead network disk cannot even be killed.
_PROGRESS = b"%"  # starts a worker's message that is a progress, and not a pickled answer
_PROGRESS_SECONDS = 2  # from one such message to the next

# These are set only in a worker process.
_to_server: Connection | None = None
_reported_at = -math.inf


def report_progress(done: float) -> None:
    """From within a task, say how far it is, from 0 to 1. Its time limit then starts anew."""
    global _reported_at
    if _to_server and time.monotonic() - _reported_at >= _PROGRESS_SECONDS:
        _reported_at = time.monotonic()
        _to_server.send_bytes(_PROGRESS + str(float(done)).encode())


def init_worker(niceness: int) -> None:
    end_with_parent()
    limit_gdal_cache()
    if hasattr(os, "nice"):
        os.nice(niceness)


def limit_gdal_cache() -> None:
    """Limit GDAL's block cache in this process. It works only if nothing has been read yet."""
    os.environ.setdefault("GDAL_CACHEMAX", "128")  # MB; the default is a twentieth of all memory


@dataclass(frozen=True)
class Task:
    """A call and its time limit.

    The call stays pickled until it reaches the process that runs it.
    """

    call: bytes
    limit: TimeLimit

    @classmethod
    def of(cls, call: "partial[Any]", limit: TimeLimit | None = None) -> "Task":
        """Pickle a call. With no `limit`, it gets the one that suits its arguments."""
        pickled, arguments = pickle.dumps(call), [*call.args, *call.keywords.values()]
        return cls(pickled, limit or limit_for(arguments, len(pickled)))


def result_of(answer: bytes) -> Any:
    """Return what a task returned, or raise what it raised."""
    error, result = pickle.loads(answer)
    if error:
        raise error
    return result


class TaskProcesses:
    """Runs each task in a process, which is kept for later tasks unless it had to be killed."""

    def __init__(self, niceness: int) -> None:
        self._niceness, self._is_closed = niceness, False
        self._idle: list[tuple[BaseProcess, Connection]] = []
        self._busy: set[BaseProcess] = set()
        self._is_killed = False
        self._lock = threading.Lock()

    def run(
        self,
        task: Task,
        check: Callable[[int], None] = lambda process_id: None,
        on_progress: Callable[[float], None] = lambda done: None,
    ) -> bytes:
        """Run a task, wait for it, and return its pickled answer for `result_of`.

        `check` is called now and then, and can end the task by raising. So can `on_progress`,
        which gets what the task gives to `report_progress`. Raises TimedOut or BrokenExecutor.
        """
        process, connection = self._take()
        assert process.pid
        self._busy.add(process)
        try:
            if self._is_killed:
                raise EOFError
            connection.send_bytes(task.call)
            receive = partial(_receive, connection, process.pid, task.limit, check)
            while (answer := receive()).startswith(_PROGRESS):
                on_progress(float(answer.removeprefix(_PROGRESS)))
        except BaseException as error:
            _end(process, connection)
            if isinstance(error, EOFError | OSError):
                raise BrokenExecutor("A worker process ended in the midst of its task.") from error
            raise
        finally:
            self._busy.discard(process)
        with self._lock:
            self._idle.append((process, connection))
        if self._is_closed:
            self.close()
        return answer

    def close(self) -> None:
        """End the idle processes now, and each of the others after its task."""
        with self._lock:
            self._is_closed, idle, self._idle = True, self._idle, []
        for each in idle:
            _end(*each)

    def kill(self) -> None:
        """End the processes that are at work. `run` raises BrokenExecutor, now and from now on."""
        self._is_killed = True
        for process in self._busy.copy():
            process.kill()

    def _take(self) -> tuple[BaseProcess, Connection]:
        with self._lock:
            while self._idle:
                process, connection = self._idle.pop()
                if not wait([connection], 0):  # An idle process sends nothing, unless it has ended.
                    return process, connection
                _end(process, connection)
        connection, theirs = CONTEXT.Pipe()
        process = CONTEXT.Process(target=_serve, args=(theirs, self._niceness), daemon=True)
        with theirs:
            process.start()
        return process, connection


def _receive(
    connection: Connection, process_id: int, limit: TimeLimit, check: Callable[[int], None]
) -> bytes:
    """Wait for a worker's next message, within the time limit."""
    clock = Clock(process_id, limit)
    while not connection.poll(TICK_SECONDS):
        check(process_id)
        if clock.has_run_out():
            log.warning("A worker was killed after %.0f s.", limit.seconds)
            raise TimedOut(limit.message)
    return connection.recv_bytes()


def _end(process: BaseProcess, connection: Connection) -> None:
    connection.close()
    process.kill()
    process.join(_KILL_SECONDS)


def _serve(connection: Connection, niceness: int) -> None:
    global _to_server
    _to_server = connection
    init_worker(niceness)
    with suppress(EOFError, ConnectionError):  # The server is gone.
        while True:
            connection.send_bytes(_answer(connection.recv_bytes()))


def _answer(call: bytes) -> bytes:
    try:
        return pickle.dumps((None, pickle.loads(call)()))
    except Exception as error:
        trace = traceback.format_exc()
        with suppress(Exception):  # Not every error can be pickled and unpickled.
            error.add_note(f"In the worker:\n{trace}")
            pickle.loads(answer := pickle.dumps((error, None)))
            return answer
        return pickle.dumps((RuntimeError(trace), None))
