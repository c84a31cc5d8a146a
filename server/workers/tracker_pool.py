"""The server's side of the tracking processes."""

import itertools
import threading
from collections.abc import Callable
from contextlib import suppress
from functools import partial
from pathlib import Path
from queue import SimpleQueue

from faintline.algorithms.geometry import Point

from ..errors import Busy, Failed
from ..settings import MOST_QUERIES
from .executors import CONTEXT
from .queries import Query
from .tracker_process import Found, HaltEvent, News, RunRequest, StepEvent, serve

Listener = Callable[[News], None]

_DIED = HaltEvent("error", "The tracker's process ended. Your line is kept: resume to go on.")


class TrackerPool:
    def __init__(self, size: int, model: Path | None) -> None:
        self._new_worker = partial(_Worker, model)
        self._size = size
        self._workers: list[_Worker] = []
        self._errands = threading.BoundedSemaphore(MOST_QUERIES)
        self._keys = itertools.count()
        self._lock = threading.Lock()
        # Now, so that the first run finds one warm.
        threading.Thread(target=self._least_busy, daemon=True).start()

    def _least_busy(self) -> "_Worker":
        with self._lock:
            self._workers = [worker for worker in self._workers if worker.is_alive]
            self._workers += [self._new_worker() for _ in range(self._size - len(self._workers))]
            return min(self._workers, key=lambda worker: worker.load)

    def start(self, order: RunRequest | Query, listener: Listener) -> Callable[[], None]:
        """Returns a function that cancels the run. The listener is called from another thread."""
        worker, key = self._least_busy(), next(self._keys)
        worker.start(key, order, listener)
        return lambda: worker.cancel(key)

    def ask(self, query: Query) -> list[Point]:
        """Waits for the answer."""
        if not self._errands.acquire(blocking=False):
            raise Busy(f"{MOST_QUERIES} such requests are being answered. Try again in a moment.")
        try:
            answers: SimpleQueue[News] = SimpleQueue()
            self.start(query, answers.put)
            news = answers.get()
        finally:
            self._errands.release()
        if isinstance(news, HaltEvent):
            raise Failed(news.message)
        assert isinstance(news, Found)
        return news.points

    def close(self) -> None:
        with self._lock:
            for worker in self._workers:
                worker.close()


class _Worker:
    def __init__(self, model: Path | None) -> None:
        self._connection, theirs = CONTEXT.Pipe()
        self._process = CONTEXT.Process(target=serve, args=(theirs, model), daemon=True)
        self._process.start()
        theirs.close()
        self.is_alive = True
        self._listeners: dict[int, Listener] = {}
        self._sending = threading.Lock()
        threading.Thread(target=self._relay, daemon=True).start()

    @property
    def load(self) -> int:
        return len(self._listeners)

    def start(self, key: int, order: RunRequest | Query, listener: Listener) -> None:
        self._listeners[key] = listener
        self._send(key, order)
        if not self.is_alive:
            self._end(key, _DIED)

    def cancel(self, key: int) -> None:
        if self._listeners.pop(key, None):
            self._send(key, None)

    def close(self) -> None:
        self._process.kill()

    def _send(self, key: int, order: RunRequest | Query | None) -> None:
        with self._sending, suppress(OSError):  # _relay tells the listeners of a death
            self._connection.send((key, order))

    def _end(self, key: int, last: News) -> None:
        if listener := self._listeners.pop(key, None):
            listener(last)

    def _relay(self) -> None:
        with suppress(EOFError, OSError):
            while True:
                key, news = self._connection.recv()
                if not isinstance(news, StepEvent):
                    self._end(key, news)
                elif listener := self._listeners.get(key):
                    listener(news)
        self.is_alive = False
        for key in list(self._listeners):
            self._end(key, _DIED)
        self._process.join()
