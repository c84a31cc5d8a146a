"""A tracking process. It takes one step of each run in turn, and reads new orders in between."""

import logging
from collections.abc import Callable, Iterator
from contextlib import suppress
from ctypes import c_longlong
from dataclasses import dataclass
from functools import cache, lru_cache, partial
from multiprocessing.connection import Connection
from pathlib import Path
from typing import Any

from faintline.algorithms import (
    METHODS,
    FaintlineError,
    Halt,
    Model,
    Run,
    Step,
    load_model,
    track,
)
from faintline.algorithms.geometry import Point
from faintline.algorithms.tracking.protocol import Choice

from .processes import AWAITED, init_worker
from .queries import Query
from .shown_image import ShownImage

NO_KEY = -1
# After this long without work, the open images are closed, since some may have been deleted.
_IDLE_SECONDS = 120
_MODELS_KEPT = 4
_AT_CHOICES = ("The tracker is not sure that the line goes on.", "The line forks.")
_open = lru_cache(4)(ShownImage.open)


@dataclass(frozen=True)
class RunRequest:
    shown: ShownImage
    model: Path | None  # None is the shipped model
    points: list[Point]
    method: str
    parameters: dict[str, float]
    explain: bool  # send what the tracker sees with every step, and not only when it halts


@dataclass(frozen=True)
class StepEvent:
    step: Step
    sight: dict[str, Any] | None


@dataclass(frozen=True)
class HaltEvent:
    reason: str
    message: str
    sight: dict[str, Any] | None = None
    choices: tuple[Choice, ...] = ()

    @classmethod
    def of(cls, run: Run) -> "HaltEvent":
        halt = run.halt or Halt.LOST
        message = _AT_CHOICES[len(run.choices) > 1] if run.choices else halt.message
        return cls(halt.value, message, _sight_of(run), run.choices)


@dataclass(frozen=True)
class Found:
    points: list[Point]


News = StepEvent | HaltEvent | Found


def serve(connection: Connection, model_path: Path | None, working_on: c_longlong) -> None:
    """Run orders until the server goes away.

    The process receives (key, RunRequest or Query), or (key, None) to stop one, and sends (key,
    News). A RunRequest gets a StepEvent for each step, and then a HaltEvent. A query gets a Found,
    or a HaltEvent. `working_on` is shared memory, from which the server reads the key of an order
    that hangs.
    """
    init_worker(AWAITED)
    usual, learned = cache(partial(load_model, model_path)), lru_cache(_MODELS_KEPT)(load_model)
    # Load the model early. If that fails, the first order that needs it reports the error.
    with suppress(FaintlineError):
        usual()
    runs: dict[int, Iterator[News]] = {}
    try:
        while True:
            if not runs and not connection.poll(_IDLE_SECONDS):
                _open.cache_clear()
            while connection.poll():
                key, order = connection.recv()
                if order is None:
                    runs.pop(key, None)
                else:
                    model = usual if order.model == model_path else partial(learned, order.model)
                    runs[key] = _news_of(order, model)
            for key in list(runs):
                working_on.value = key
                news = next(runs[key])
                working_on.value = NO_KEY
                if not isinstance(news, StepEvent):
                    del runs[key]
                connection.send((key, news))
    except (EOFError, ConnectionError):
        return  # the server is gone


def _news_of(order: RunRequest | Query, model: Callable[[], Model]) -> Iterator[News]:
    try:
        image = _open(order.shown)
        if not isinstance(order, RunRequest):
            yield Found(order.answer(image, model()))
            return
        needed = model() if METHODS[order.method].is_learned else None
        run = track(image, order.points, order.method, order.parameters, model=needed)
        for step in run:
            yield StepEvent(step, _sight_of(run) if order.explain else None)
        yield HaltEvent.of(run)
    except FaintlineError as error:
        yield HaltEvent("error", str(error))
    except Exception:
        logging.getLogger(__name__).exception("A tracker failed")
        yield HaltEvent(
            "error", "The tracker failed; the server's log says why. Your line is kept."
        )


def _sight_of(run: Run) -> dict[str, Any] | None:
    sight = run.sight()
    return sight.to_json() if sight else None
