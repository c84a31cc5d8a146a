"""What a search gives."""

from collections.abc import Generator, Sequence
from concurrent.futures import Executor
from dataclasses import dataclass, field, replace
from typing import Protocol

import numpy as np

from ..geometry import Box, Floats, Point, as_points, distances_along, stretch
from ..imagery.image import Image
from ..model.inference import Model


@dataclass(frozen=True)
class Detected:
    """A line that nobody has confirmed. Public: points, confidence and bridged."""

    points: list[Point]
    confidence: float  # 0 to 1
    bridged: list[bool]  # for each point: the stretch that ends there was not seen
    width_px: float
    is_measured: bool = False  # else the width is only that of the filter that found it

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
class Findings:
    """What is new since the last of these."""

    progress: float  # 0 to 1
    lines: Sequence[Detected] = ()
    stages: Stages = field(default_factory=Stages)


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
