"""What a tracker is: a lazy, deterministic generator of steps."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from enum import StrEnum
from typing import Any

from ..geometry import Floats, Point
from ..imagery.image import Image
from .sight import Sight

# Two points that seed a line which leaves this one: the junction, and a point along the branch.
Branch = tuple[Point, Point]
# The points of one way on from the tip, without the tip.
Choice = tuple[Point, ...]


@dataclass(frozen=True)
class Step:
    """One new point of a tracked line.

    Attributes:
        x: Pixels from the image's left edge.
        y: Pixels from the image's top edge.
        confidence: How sure the tracker is of this point, from 0 to 1.
        width: The line's width here, in pixels.
        bridged: Whether the tracker got here from the previous point without seeing the line.
        branches: Lines that leave this one nearby. Each is two (x, y), the junction and a point
            along the branch, and can be passed to `track`.
    """

    x: float
    y: float
    confidence: float
    width: float
    bridged: bool = False
    branches: tuple[Branch, ...] = ()


# What a tracker has just looked at. It is a function, so that it costs nothing unless it is called.
Glance = Callable[[], Sight]


@dataclass(frozen=True)
class Fork:
    """What a tracker yields last, if it stops because it is sure of none of the continuations."""

    choices: tuple[Choice, ...]


News = Step | Glance | Fork

# A tracker takes the image, the line so far and its options or the model, and returns when it has
# lost the line. It need not mind the image's edge, no-data or loops: run.py halts it there.
Tracker = Callable[[Image, Floats, Any], Iterator[News]]


class Halt(StrEnum):
    """Why a run ended. Each member is also a string, such as "no_data".

    Attributes:
        LOST: The tracker lost the line, or could not decide at a fork.
        EDGE: The line reached the image's edge.
        NO_DATA: The line reached pixels that have no data.
        LOOP: The line came back to its start, or ran into an earlier part of itself.
        STOPPED: `Run.close` was called.
        LIMIT: The line has 50,000 points.
    """

    LOST = "lost"
    EDGE = "edge"
    NO_DATA = "no_data"
    LOOP = "loop"
    STOPPED = "stopped"
    LIMIT = "limit"

    @property
    def message(self) -> str:
        """The reason, as a sentence to show to a person."""
        return _MESSAGES[self]


_MESSAGES = {
    Halt.LOST: "The line was lost.",
    Halt.EDGE: "The line reached the image's edge.",
    Halt.NO_DATA: "The line reached an area with no data.",
    Halt.LOOP: "The line closed a loop.",
    Halt.STOPPED: "Stopped by you.",
    Halt.LIMIT: "The line has as many points as a line can have.",
}
