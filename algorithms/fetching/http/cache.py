"""Keep answers that proved good, so that none is asked for twice."""

import hashlib
import shutil
import threading
import zlib
from collections import OrderedDict
from pathlib import Path
from typing import Protocol


class Cache(Protocol):
    def get(self, key: str) -> bytes | None: ...

    def put(self, key: str, value: bytes) -> None: ...


class MemoryCache:
    """The most recently used answers, up to a size."""

    _ENTRY_BYTES = 1000  # counted for each entry, so that empty ones cannot pile up

    def __init__(self, max_bytes: int = 32 * 2**20) -> None:
        self._entries: OrderedDict[str, bytes] = OrderedDict()
        self._free_bytes = max_bytes
        self._lock = threading.Lock()

    def get(self, key: str) -> bytes | None:
        with self._lock:
            if key in self._entries:
                self._entries.move_to_end(key)
            return self._entries.get(key)

    def put(self, key: str, value: bytes) -> None:
        with self._lock:
            if key not in self._entries:
                self._entries[key] = value
                self._free_bytes -= len(value) + self._ENTRY_BYTES
            while self._free_bytes < 0:
                self._free_bytes += len(self._entries.popitem(last=False)[1]) + self._ENTRY_BYTES


class DiskCache:
    """A file for each answer, from which an interrupted fetch goes on.

    Each file begins with a checksum, so one that was not written whole is fetched again.
    """

    def __init__(self, folder: Path) -> None:
        self._folder, self._is_deleted = folder, False
        self._lock = threading.Lock()

    def delete(self) -> None:
        """Remove the folder. An answer that still arrives afterwards is not kept."""
        with self._lock:
            self._is_deleted = True
            shutil.rmtree(self._folder, ignore_errors=True)

    def get(self, key: str) -> bytes | None:
        try:
            stored = self._path(key).read_bytes()
        except FileNotFoundError:
            return None
        return stored[4:] if stored[:4] == _checksum(stored[4:]) else None

    def put(self, key: str, value: bytes) -> None:
        with self._lock:
            if not self._is_deleted:
                self._folder.mkdir(exist_ok=True)
                self._path(key).write_bytes(_checksum(value) + value)

    def _path(self, key: str) -> Path:
        return self._folder / hashlib.sha256(key.encode(errors="replace")).hexdigest()[:40]


def _checksum(value: bytes) -> bytes:
    return zlib.crc32(value, 1).to_bytes(4)
