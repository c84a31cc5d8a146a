"""What a search gives."""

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
    """A line that nobody has confirmed. Public: points, confidence, bridged and width_px."""

    points: list[Point]
    confidence: float  # 0 to 1
    bridged: list[bool]  # for each point: the stretch that ends there was not seen
    width_px: float
    is_measured: bool = False  # else the width is only that of the filter that found it
    boldness: float = 0.0  # 0 to 1: the least setting of Find roads at which the line is shown

    def part(self, first: float, last: float) -> "Detected":
        """Between two distances along it."""
        line = np.array(self.points)
        points = stretch(line, first, last)
        along = first + distances_along(points)
        ending = np.searchsorted(distances_along(line), (along[:-1] + along[1:]) / 2)
        bridged = [False, *(self.bridged[min(i, len(line) - 1)] for i in ending)]
        return replace(self, points=as_points(points), bridged=bridged)


@dataclass(frozen=True)
class Stages:
    """The steps on the way to some lines, to be shown."""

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
    """What is new since the last of these."""

    progress: float  # 0 to 1
    lines: Sequence[Detected] = ()
    stages: Stages = field(default_factory=Stages)
    preview: Sequence[Floats] = ()  # provisional lines, to draw until the search ends
    setting: RoadSetting | None = None  # comes with lines that differ in boldness
    advice: str | None = None  # why little or nothing was found, and what to try


class Search(Protocol):
    """Closing what it gives ends the work. `ahead` is how many tasks can run at once."""

    def __call__(
        self,
        image: Image,
        box: Box,
        model: Model,
        executor: Executor | None = None,
        *,
        ahead: int | None = None,
    ) -> Generator[Findings, None, None]: ...
