"""Points, and the checks on those that come from outside."""

import math
from collections.abc import Iterable, Mapping
from itertools import islice
from numbers import Real
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..errors import BadPoints

Point = tuple[float, float]


Floats = NDArray[np.floating[Any]]


MAX_POINTS = 50_000


def checked_line(points: Any, width: int, height: int, slack: float = 0) -> list[Point]:
    """Validate points as `checked_points` does, and require two or more that differ."""
    line = checked_points(points, width, height, slack)
    if len(line) < 2:
        raise BadPoints("A line needs two points or more.")
    if all(math.dist(point, line[0]) < 1e-6 for point in line):
        raise BadPoints("The points are equal, so they give no direction. Pick two different ones.")
    return line


def click_slack(width: int, height: int) -> float:
    """Return how many pixels past the image's edge a click may land, and still be accepted."""
    return min(max(0.01 * max(width, height), 2), 12)


def checked_points(points: Any, width: int, height: int, slack: float = 0) -> list[Point]:
    """Validate a caller's points, which must lie in an image of this size.

    A point up to `slack` pixels past an edge is moved onto the edge.
    """
    line = finite_points(points)
    for number, (x, y) in enumerate(line, 1):
        if not (-slack <= x <= width + slack and -slack <= y <= height + slack):
            raise BadPoints(
                f"Point {number} ({x:g}, {y:g}) is outside the image, "
                f"which is {width} × {height} pixels."
            )
    return [(min(max(x, 0.0), float(width)), min(max(y, 0.0), float(height))) for x, y in line]


def finite_points(points: Any) -> list[Point]:
    """Validate a caller's points as pairs of finite numbers, wherever they lie."""
    if isinstance(points, str | bytes | Mapping) or not isinstance(points, Iterable):
        raise BadPoints("The points must be a list of [x, y] pairs.")
    given = list(islice(points, MAX_POINTS + 1))
    if len(given) > MAX_POINTS:
        raise BadPoints(f"A line can have {MAX_POINTS:,} points at most. Trace it in parts.")
    return [_checked_point(point, number) for number, point in enumerate(given, 1)]


def _checked_point(point: Any, number: int) -> Point:
    try:
        x, y = point
        if all(isinstance(v, Real) and not isinstance(v, bool) for v in (x, y)) and all(
            map(math.isfinite, (x, y))
        ):
            return float(x), float(y)
    except (TypeError, ValueError, OverflowError):
        pass
    raise BadPoints(f"Point {number} is not a pair of finite numbers, [x, y].")


def as_points(array: Floats) -> list[Point]:
    return [(x, y) for x, y in array.tolist()]
