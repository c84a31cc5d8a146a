"""What a search gives, and where it looks."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from ..errors import BadPoints
from ..geometry.polylines import Floats, Point, as_points, checked_points, distances_along, stretch

Box = tuple[float, float, float, float]  # left, top, right, bottom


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


def checked_box(box: Any, width: int, height: int) -> Box:
    """The part of it that lies in the image. None is the whole image."""
    if box is None:
        return 0.0, 0.0, float(width), float(height)
    try:
        x0, y0, x1, y1 = box
        corners = checked_points([(x0, y0), (x1, y1)], width, height, slack=np.inf)
    except (TypeError, ValueError) as error:
        raise BadPoints("A box is four numbers in pixels: left, top, right, bottom.") from error
    (left, right), (top, bottom) = (sorted(axis) for axis in zip(*corners, strict=True))
    if min(right - left, bottom - top) < 1:
        raise BadPoints(f"The box holds none of the image, which is {width} × {height} pixels.")
    return left, top, right, bottom


def widened(box: Box, margin: float) -> Box:
    return box[0] - margin, box[1] - margin, box[2] + margin, box[3] + margin
