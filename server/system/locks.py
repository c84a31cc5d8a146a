"""File locks that show which work a running server is doing.

Each piece of work locks a file in the data folder. The system releases the lock when its process
ends, however that happens, so any server can tell work that is under way from work that was
interrupted.
"""

import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from filelock import BaseFileLock, FileLock, Timeout

_NEW_SECONDS = 60


class FileLocks:
    def __init__(self, data: Path) -> None:
        self._folder = data / "holds"
        self._held: dict[str, BaseFileLock] = {}
        self._lock = threading.Lock()

    def acquire(self, name: str) -> bool:
        """Take a lock without waiting. Return False if this server or another holds it."""
        with self._lock:
            if name in self._held:
                return False
            self._folder.mkdir(exist_ok=True)
            lock = FileLock(self._folder / name, thread_local=False)
            try:
                lock.acquire(blocking=False)
            except Timeout:
                return False
            self._held[name] = lock
            return True

    def release(self, name: str) -> None:
        with self._lock:
            if lock := self._held.pop(name, None):
                with suppress(OSError):  # Windows cannot delete an open file
                    Path(lock.lock_file).unlink()
                lock.release()

    @contextmanager
    def locked(self, name: str) -> Iterator[bool]:
        is_taken = self.acquire(name)
        try:
            yield is_taken
        finally:
            if is_taken:
                self.release(name)

    def sweep(self) -> None:
        """Remove the files that dead servers have left."""
        for path in list(self._folder.glob("*")):
            with suppress(FileNotFoundError):
                # A new file is skipped, because another server may be about to lock it.
                if time.time() - path.stat().st_mtime > _NEW_SECONDS and self.acquire(path.name):
                    self.release(path.name)
