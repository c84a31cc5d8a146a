"""Run a library that parses untrusted files in a process of its own.

A file can make GDAL loop for ever or take all memory, and no thread can interrupt it. A separate
process can be given limits, and its own environment, which is the only way to tell GDAL which
drivers it may use.

That process runs this file as a script, and then a reader's file. Neither imports faintline, which
would take longer than most files do. A process is kept for a short while, for the next file.
"""

import faulthandler
import os
import pickle
import runpy
import subprocess
import sys
import time
import warnings
from collections.abc import Mapping
from contextlib import suppress
from typing import IO, Any, cast

MAX_MEMORY_BYTES = 4 * 2**30  # Only Linux enforces it.

_REUSE_SECONDS = 10.0
_IDLE_SECONDS = 2 * _REUSE_SECONDS  # A process ends well after the last moment it can be reused.
_TIMED_OUT = 1  # the status with which faulthandler ends a process
_FAILED = 2


class ReaderFailed(RuntimeError):
    """The reader raised an error or crashed."""


class LimitReached(Exception):
    """The reader was past its limit on time or on memory. The message states that limit."""


class _Process:
    def __init__(self, script: str, environment: Mapping[str, str]) -> None:
        inherited = {"PYTHONPATH": os.pathsep.join(sys.path), "OPENBLAS_NUM_THREADS": "1"}
        self._child = subprocess.Popen(
            [sys.executable, "-P", __file__, script],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=subprocess.DEVNULL,
            env={**os.environ, **inherited, **environment},
        )
        self._requests = cast(IO[bytes], self._child.stdin)
        self._answers = cast(IO[bytes], self._child.stdout)
        self._used_at = time.time()

    @property
    def is_reusable(self) -> bool:
        return self._child.poll() is None and 0 <= time.time() - self._used_at < _REUSE_SECONDS

    def call(self, arguments: tuple[Any, ...], seconds: float) -> Any:
        try:
            pickle.dump((arguments, seconds), self._requests)
            self._requests.flush()
            error, result = pickle.load(self._answers)
        except (EOFError, OSError, pickle.UnpicklingError) as cause:
            if self._child.wait() == _TIMED_OUT:
                raise LimitReached(f"{seconds:.0f} seconds") from cause
            raise ReaderFailed("its reader crashed.") from cause
        self._used_at = time.time()
        if error is None:
            return result
        if error == MemoryError.__name__:
            raise LimitReached(f"{MAX_MEMORY_BYTES // 2**30} GiB of memory")
        raise ReaderFailed(result)

    def close(self) -> None:
        self._child.kill()
        self._child.wait()
        for pipe in (self._requests, self._answers):
            with suppress(OSError):
                pipe.close()


_idle: dict[tuple[object, ...], _Process] = {}


def run_isolated(
    script: str, arguments: tuple[Any, ...], seconds: float, environment: Mapping[str, str]
) -> Any:
    """Call the function `read` of a Python file in another process.

    Args:
        script: The path of that file. It must not import faintline.
        arguments: For `read`. They and its result must be plain values or arrays.
        seconds: How long the call may take.
        environment: Variables to set before anything is imported.

    Raises:
        LimitReached: The call took too long, or too much memory.
        ReaderFailed: It raised an error, whose message this has, or it crashed.
    """
    key = os.getpid(), script, *environment.items()
    process = _idle.pop(key, None)
    if process and not process.is_reusable:
        process.close()
        process = None
    process = process or _Process(script, environment)
    try:
        result = process.call(arguments, seconds)
    except BaseException:
        process.close()
        raise
    if _idle.setdefault(key, process) is not process:
        process.close()
    return result


def _serve(script: str) -> None:
    """Answer calls until the parent closes the pipe, or a time limit passes."""
    answers = os.fdopen(os.dup(1), "wb")
    os.dup2(2, 1)  # What a library prints must not get among the answers.
    warnings.simplefilter("ignore")
    if sys.platform == "linux":
        import resource

        with suppress(ValueError):  # A lower limit is in force already.
            resource.setrlimit(resource.RLIMIT_DATA, (MAX_MEMORY_BYTES, MAX_MEMORY_BYTES))
    read = runpy.run_path(script)["read"]
    while True:
        # faulthandler's timer is a thread in C, so it fires while a library holds Python's lock.
        faulthandler.dump_traceback_later(_IDLE_SECONDS, exit=True)
        arguments, seconds = pickle.load(sys.stdin.buffer)
        faulthandler.dump_traceback_later(seconds, exit=True)
        try:
            answer = None, read(*arguments)
        except Exception as error:
            kind = MemoryError if isinstance(error, MemoryError) else type(error)
            answer = kind.__name__, str(error)  # type: ignore[assignment]
        faulthandler.cancel_dump_traceback_later()
        pickle.dump(answer, answers)
        answers.flush()
        del answer


if __name__ == "__main__":
    try:
        _serve(sys.argv[1])
    finally:
        os._exit(_FAILED)
