"""A tracking process: it takes one step of each of its runs in turn, and listens in between."""

import logging
from collections.abc import Iterator
from dataclasses import dataclass
from functools import lru_cache
from multiprocessing.connection import Connection
from pathlib import Path
from typing import Any

from faintline.algorithms import FaintlineError, Halt, Run, Step, open_image, track
from faintline.algorithms.geometry import Point

from .processes import become_a_worker

_IDLE_SECONDS = 120  # then the open images are let go, deleted ones among them
_open = lru_cache(4)(open_image)


@dataclass(frozen=True)
class Order:
    image: Path
    points: list[Point]
    method: str
    parameters: dict[str, float]
    explain: bool  # send what the tracker sees with every step, and not only when it halts


@dataclass(frozen=True)
class Advance:
    step: Step
    sight: dict[str, Any] | None


@dataclass(frozen=True)
class Ending:
    reason: str
    message: str
    sight: dict[str, Any] | None = None

    @classmethod
    def of(cls, halt: Halt, sight: dict[str, Any] | None = None) -> "Ending":
        return cls(halt.value, halt.message, sight)


def serve(connection: Connection) -> None:
    """Receives (key, Order), or (key, None) to stop. Sends (key, Advance), then (key, Ending)."""
    become_a_worker()
    runs: dict[int, Iterator[Advance | Ending]] = {}
    try:
        while True:
            if not runs and not connection.poll(_IDLE_SECONDS):
                _open.cache_clear()
            while connection.poll():
                key, order = connection.recv()
                if order is None:
                    runs.pop(key, None)
                else:
                    runs[key] = _news_of(order)
            for key in list(runs):
                news = next(runs[key])
                if isinstance(news, Ending):
                    del runs[key]
                connection.send((key, news))
    except (EOFError, ConnectionError):
        return  # the server is gone


def _news_of(order: Order) -> Iterator[Advance | Ending]:
    try:
        run = track(_open(order.image), order.points, order.method, order.parameters)
        for step in run:
            yield Advance(step, _sight_of(run) if order.explain else None)
        yield Ending.of(run.halt or Halt.LOST, _sight_of(run))
    except FaintlineError as error:
        yield Ending("error", str(error))
    except Exception:
        logging.getLogger(__name__).exception("A tracker failed")
        yield Ending("error", "The tracker failed; the server's log says why. Your line is kept.")


def _sight_of(run: Run) -> dict[str, Any] | None:
    sight = run.sight()
    return sight.to_json() if sight else None
