"""The results of a search: its lines, its setting and its progress."""

from collections.abc import Generator, Mapping, Sequence
from concurrent.futures import Executor
from dataclasses import asdict, dataclass, field, replace
from typing import Any, Protocol

import numpy as np

from ..geometry import Box, Floats, Point, as_points, distances_along, stretch
from ..imagery.image import Image
from ..model.inference import Model


@dataclass(frozen=True)
class Detected:
    """A line that a search has found, and that nobody has confirmed.

    `detect`, `extract` and `vectorize` return these. Only the attributes below are public.

    Attributes:
        points: The vertices, as (x, y) in pixels.
        confidence: How sure the search is of the line, from 0 to 1.
        bridged: For each point, whether the stretch that ends there was crossed without seeing
            the line.
        width_px: The line's width in pixels. `extract` and `vectorize` measure it. From `detect`
            it is only a rough figure.
    """

    points: list[Point]
    confidence: float
    bridged: list[bool]
    width_px: float
    is_measured: bool = False  # If not, the width is that of the filter that found the line.
    boldness: float = 0.0  # 0 to 1: the lowest setting of Find roads at which the line is shown

    def part(self, first: float, last: float) -> "Detected":
        """Return the part of the line between two distances along it, in pixels."""
        line = np.array(self.points)
        points = stretch(line, first, last)
        along = first + distances_along(points)
        ending = np.searchsorted(distances_along(line), (along[:-1] + along[1:]) / 2)
        bridged = [False, *(self.bridged[min(i, len(line) - 1)] for i in ending)]
        return replace(self, points=as_points(points), bridged=bridged)


@dataclass(frozen=True)
class Stages:
    """The intermediate results of a search, which the page can show."""

    segments: Sequence[Floats] = ()
    kept: Sequence[Floats] = ()
    connections: Sequence[Floats] = ()


@dataclass(frozen=True)
class RoadSetting:
    """How Find roads looks at an image, and how many of its doubtful lines are shown at first."""

    cell_px: float  # the side of one cell of the road model's output
    boldness: float  # 0 shows the surest lines alone, and 1 shows all
    pixel_m: float | None = None  # the ground size of the image's pixels, where that is known
    means: tuple[float, ...] = (0, 0, 0)  # of the image's three planes
    spread: float = 1.0  # of its brightness

    def as_json(self) -> dict[str, Any]:
        return {**asdict(self), "means": list(self.means)}

    @classmethod
    def from_json(cls, stored: Mapping[str, Any]) -> "RoadSetting":
        return cls(**{**stored, "means": tuple(stored["means"])})


@dataclass(frozen=True)
class Findings:
    """One update from a running search, with what it has found since the last update."""

    progress: float  # 0 to 1
    lines: Sequence[Detected] = ()
    stages: Stages = field(default_factory=Stages)
    preview: Sequence[Floats] = ()  # provisional lines, to draw until the search ends
    setting: RoadSetting | None = None  # only from searches whose lines have a boldness
    advice: str | None = None  # why little or nothing was found, and what to try


class Search(Protocol):
    """A function that searches a box of an image, and yields its findings.

    Closing the generator ends the work. `ahead` is how many tasks can run at once.
    """

    def __call__(
        self,
        image: Image,
        box: Box,
        model: Model,
        executor: Executor | None = None,
        *,
        ahead: int | None = None,
    ) -> Generator[Findings, None, None]: ...
