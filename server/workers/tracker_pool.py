"""The server's side of the tracking processes."""

import itertools
import threading
from collections.abc import Callable
from contextlib import suppress
from ctypes import c_longlong
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from queue import SimpleQueue

from faintline.algorithms.geometry import Point

from ..errors import Busy, Failed
from ..settings import MAX_QUERIES
from . import time_limits
from .processes import CONTEXT
from .queries import Query
from .time_limits import TICK_SECONDS, Clock, TimeLimit
from .tracker_process import NO_KEY, Found, HaltEvent, News, RunRequest, StepEvent, serve

Listener = Callable[[News], None]

_DIED = HaltEvent("error", "The tracker's process ended. Your line is kept: resume to go on.")


@dataclass
class _Order:
    request: RunRequest | Query
    listener: Listener
    steps_told: int = 0
    # A run that moves to another process starts again, and repeats the steps already sent.
    steps_to_skip: int = 0
    worker: "_Worker | None" = None
    is_cancelled: bool = False


class TrackerPool:
    """Hands runs and queries to the tracking processes.

    If one of them hangs, its process is killed, and that process's other work goes on in another.
    """

    def __init__(self, size: int, model: Path | None) -> None:
        self._new_worker = partial(_Worker, model, self._assign)
        self._size = size
        self._workers: list[_Worker] = []
        self._query_slots = threading.BoundedSemaphore(MAX_QUERIES)
        self._keys = itertools.count()
        self._lock = threading.Lock()
        # Start the processes now, so that the first run does not wait for one.
        threading.Thread(target=self._least_busy, daemon=True).start()

    def _least_busy(self) -> "_Worker":
        with self._lock:
            self._workers = [worker for worker in self._workers if worker.is_alive]
            self._workers += [self._new_worker() for _ in range(self._size - len(self._workers))]
            return min(self._workers, key=lambda worker: worker.load)

    def start(self, order: RunRequest | Query, listener: Listener) -> Callable[[], None]:
        """Start a run or a query, and return a function that cancels it.

        The listener is called from another thread.
        """
        self._assign(key := next(self._keys), placed := _Order(order, listener))

        def cancel() -> None:
            placed.is_cancelled = True
            if placed.worker:
                placed.worker.cancel(key)

        return cancel

    def _assign(self, key: int, order: _Order) -> None:
        """Give an order to the least busy process, skipping any steps that were already sent.

        A tracker is deterministic, so a run that starts again gives the same steps.
        """
        order.worker, order.steps_to_skip = self._least_busy(), order.steps_told
        order.worker.start(key, order)
        if order.is_cancelled:  # it was cancelled before it had a process
            order.worker.cancel(key)

    def ask(self, query: Query) -> list[Point]:
        """Run a query, and wait for its points. Raises Busy if too many are waiting, or Failed."""
        if not self._query_slots.acquire(blocking=False):
            raise Busy(f"{MAX_QUERIES} such requests are being answered. Try again in a moment.")
        try:
            answers: SimpleQueue[News] = SimpleQueue()
            self.start(query, answers.put)
            news = answers.get()
        finally:
            self._query_slots.release()
        if isinstance(news, HaltEvent):
            raise Failed(news.message)
        assert isinstance(news, Found)
        return news.points

    def close(self) -> None:
        with self._lock:
            for worker in self._workers:
                worker.close()


class _Worker:
    def __init__(self, model: Path | None, reassign: Callable[[int, _Order], None]) -> None:
        self._connection, theirs = CONTEXT.Pipe()
        self._working_on = CONTEXT.RawValue(c_longlong, NO_KEY)
        arguments = theirs, model, self._working_on
        self._process = CONTEXT.Process(target=serve, args=arguments, daemon=True)
        self._process.start()
        theirs.close()
        self.is_alive, self._reassign = True, reassign
        self._orders: dict[int, _Order] = {}
        self._sending = threading.Lock()
        threading.Thread(target=self._relay, daemon=True).start()

    @property
    def load(self) -> int:
        return len(self._orders)

    def start(self, key: int, order: _Order) -> None:
        self._orders[key] = order
        self._send(key, order.request)
        if not self.is_alive:
            self._end(key, _DIED)

    def cancel(self, key: int) -> None:
        if self._orders.pop(key, None):
            self._send(key, None)

    def close(self) -> None:
        self._process.kill()

    def _send(self, key: int, request: RunRequest | Query | None) -> None:
        # If the process has died, `_relay` tells the listeners.
        with self._sending, suppress(OSError):
            self._connection.send((key, request))

    def _end(self, key: int, last: News) -> None:
        if order := self._orders.pop(key, None):
            order.listener(last)

    def _relay(self) -> None:
        limit = TimeLimit(time_limits.STEP_SECONDS, "Your line is kept: go on from another point.")
        try:
            while self._wait_for_news(limit):
                self._pass_on(*self._connection.recv())
        except (EOFError, OSError):
            self.is_alive = False
            for key in list(self._orders):
                self._end(key, _DIED)
        else:
            self._give_up(HaltEvent("error", limit.message))
        self._process.join()

    def _wait_for_news(self, limit: TimeLimit) -> bool:
        """Wait for a message. Return False if the process has work, but is silent for too long."""
        clock = None
        while not self._connection.poll(TICK_SECONDS):
            has_work = self._orders or self._working_on.value != NO_KEY
            clock = (clock or Clock(self._process.pid, limit)) if has_work else None
            if clock and clock.has_run_out():
                return False
        return True

    def _pass_on(self, key: int, news: News) -> None:
        if not isinstance(news, StepEvent):
            self._end(key, news)
        elif (order := self._orders.get(key)) and order.steps_to_skip:
            order.steps_to_skip -= 1
        elif order:
            order.steps_told += 1
            order.listener(news)

    def _give_up(self, halt: HaltEvent) -> None:
        """Kill the process, halt the order that hangs, and move the others to another process.

        If the process hangs between orders, all of them are halted.
        """
        orders, self._orders, self.is_alive = self._orders, {}, False
        self._process.kill()
        for key, order in list(orders.items()):
            if self._working_on.value in (key, NO_KEY):
                order.listener(halt)
            else:
                self._reassign(key, order)
