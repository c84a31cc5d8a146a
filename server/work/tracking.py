"""A tracking process: it takes one step of each of its runs in turn, and listens in between."""

import logging
from dataclasses import dataclass
from functools import lru_cache
from multiprocessing.connection import Connection
from pathlib import Path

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


@dataclass(frozen=True)
class Ending:
    reason: str
    message: str

    @classmethod
    def of(cls, halt: Halt) -> "Ending":
        return cls(halt.value, halt.message)


def serve(connection: Connection) -> None:
    """Receives (key, Order), or (key, None) to stop. Sends (key, Step), and last (key, Ending)."""
    become_a_worker()
    runs: dict[int, Order | Run] = {}
    try:
        while True:
            if not runs and not connection.poll(_IDLE_SECONDS):
                _open.cache_clear()
            while connection.poll():
                key, order = connection.recv()
                if order is None:
                    runs.pop(key, None)
                else:
                    runs[key] = order
            for key in list(runs):
                news = _advance(runs, key)
                if isinstance(news, Ending):
                    del runs[key]
                connection.send((key, news))
    except (EOFError, ConnectionError):
        return  # the server is gone


def _advance(runs: dict[int, Order | Run], key: int) -> Step | Ending:
    run = runs[key]
    try:
        if isinstance(run, Order):
            run = runs[key] = track(_open(run.image), run.points, run.method)
        return next(run, None) or Ending.of(run.halt or Halt.LOST)
    except FaintlineError as error:
        return Ending("error", str(error))
    except Exception:
        logging.getLogger(__name__).exception("A tracker failed")
        return Ending("error", "The tracker failed; the server's log says why. Your line is kept.")
