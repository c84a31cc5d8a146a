"""The runs of each socket. A run sends its steps in order, and then exactly one halt."""

import threading
from collections.abc import Callable
from typing import Any

from ..errors import Busy
from ..settings import MAX_RUNS, MAX_RUNS_PER_SOCKET
from ..workers.tracker_pool import TrackerPool
from ..workers.tracker_process import HaltEvent, News, RunRequest, StepEvent

RunId = str | int
Send = Callable[[str, str, dict[str, Any]], None]  # socket, event, data


class _Run:
    def __init__(self) -> None:
        self.steps_sent = 0
        self.cancel: Callable[[], None] = lambda: None


class Runs:
    def __init__(self, trackers: TrackerPool, send: Send) -> None:
        self._trackers, self._send = trackers, send
        self._running: dict[tuple[str, RunId], _Run] = {}
        self._lock = threading.Lock()  # held while sending, so that no step follows a halt

    def is_running(self, socket: str, run_id: RunId) -> bool:
        return (socket, run_id) in self._running

    def start(self, socket: str, run_id: RunId, order: RunRequest) -> None:
        key, run = (socket, run_id), _Run()
        with self._lock:
            if len(self._of(socket)) >= MAX_RUNS_PER_SOCKET:
                raise Busy(f"A socket can have {MAX_RUNS_PER_SOCKET} runs at once. Stop one first.")
            if len(self._running) >= MAX_RUNS:
                raise Busy(f"{MAX_RUNS} runs are under way, which is the limit. Try again soon.")
            self._running[key] = run

        def relay(news: News) -> None:
            with self._lock:
                if self._running.get(key) is not run:
                    return
                if isinstance(news, HaltEvent):
                    del self._running[key]
                    self._halt(socket, run_id, news)
                elif isinstance(news, StepEvent):
                    step = {"run_id": run_id, "index": run.steps_sent, **vars(news.step)}
                    self._send(socket, "step", {**step, "sight": news.sight})
                    run.steps_sent += 1

        run.cancel = self._trackers.start(order, relay)

    def end(self, socket: str, run_id: RunId, ending: HaltEvent) -> bool:
        """Halt a run now. Return False if it had already ended, and so has had its halt."""
        with self._lock:
            if run := self._running.pop((socket, run_id), None):
                self._halt(socket, run_id, ending)
        if run:
            run.cancel()
        return run is not None

    def end_all(self, socket: str, ending: HaltEvent) -> None:
        with self._lock:
            run_ids = self._of(socket)
        for run_id in run_ids:
            self.end(socket, run_id, ending)

    def end_every_one(self, ending: HaltEvent) -> None:
        for socket, run_id in self._running.copy():
            self.end(socket, run_id, ending)

    def refuse(self, socket: str, run_id: RunId | None, ending: HaltEvent) -> None:
        """Send the halt for a refused event, and end any run that has the same id.

        A halt must be the last event that a client gets for a run id.
        """
        if run_id is None or not self.end(socket, run_id, ending):
            self._halt(socket, run_id, ending)

    def _of(self, socket: str) -> list[RunId]:
        return [run_id for owner, run_id in self._running if owner == socket]

    def _halt(self, socket: str, run_id: RunId | None, ending: HaltEvent) -> None:
        self._send(socket, "halt", {"run_id": run_id, **vars(ending)})
