"""Planar geometry in pixels: (x, y), with (0, 0) the top-left corner of the top-left pixel."""

import math
from collections.abc import Iterable, Mapping
from itertools import islice
from numbers import Real
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import ndimage

from ..errors import BadPoints

Point = tuple[float, float]
Floats = NDArray[np.floating[Any]]

MOST_POINTS = 50_000


def checked_line(points: Any, width: int, height: int, slack: float = 0) -> list[Point]:
    """As `checked_points`, for points that must make a line."""
    line = checked_points(points, width, height, slack)
    if len(line) < 2:
        raise BadPoints("A line needs two points or more.")
    if all(math.dist(point, line[0]) < 1e-6 for point in line):
        raise BadPoints("The points are equal, so they give no direction. Pick two different ones.")
    return line


def click_slack(width: int, height: int) -> float:
    """A click on a line that starts at the image's edge can land this far past it."""
    return min(max(0.01 * max(width, height), 2), 12)


def checked_points(points: Any, width: int, height: int, slack: float = 0) -> list[Point]:
    """`points` from outside, as points in an image of this size.

    A point up to `slack` pixels past an edge is moved onto it.
    """
    if isinstance(points, str | bytes | Mapping) or not isinstance(points, Iterable):
        raise BadPoints("The points must be a list of [x, y] pairs.")
    given = list(islice(points, MOST_POINTS + 1))
    if len(given) > MOST_POINTS:
        raise BadPoints(f"A line can have {MOST_POINTS:,} points at most. Trace it in parts.")
    line = [_checked_point(point, number) for number, point in enumerate(given, 1)]
    for number, (x, y) in enumerate(line, 1):
        if not (-slack <= x <= width + slack and -slack <= y <= height + slack):
            raise BadPoints(
                f"Point {number} ({x:g}, {y:g}) is outside the image, "
                f"which is {width} × {height} pixels."
            )
    return [(min(max(x, 0.0), float(width)), min(max(y, 0.0), float(height))) for x, y in line]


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


def distances_along(line: Floats) -> Floats:
    """How far along the line each of its points is."""
    return np.concatenate([[0.0], np.cumsum(np.hypot(*np.diff(line, axis=0).T))])


def points_at(line: Floats, distances: Floats) -> Floats:
    """The points at these distances along the line, held at its ends."""
    along = distances_along(line)
    return np.stack([np.interp(distances, along, line[:, axis]) for axis in (0, 1)], axis=-1)


def resampled(line: Floats, spacing: float) -> Floats:
    """Evenly spaced points from one end to the other, at most `spacing` apart."""
    length = float(distances_along(line)[-1])
    return points_at(line, np.linspace(0, length, max(2, math.ceil(length / spacing) + 1)))


def tail(line: Floats, length: float) -> Floats:
    """The last `length` pixels of the line, or all of a shorter one."""
    along = distances_along(line)
    start = max(0.0, along[-1] - length)
    return np.vstack([points_at(line, np.array([start])), line[along > start]])


def stretch(line: Floats, first: float, last: float) -> Floats:
    """The part between two distances along the line."""
    along, ends = distances_along(line), points_at(line, np.array([first, last]))
    return np.vstack([ends[0], line[(along > first) & (along < last)], ends[1]])


def smoothed(line: Floats, spread: float) -> Floats:
    """Blurred along its length, with its ends in place. `spread` counts points."""
    reach = math.ceil(4 * spread)
    padded = np.pad(line, ((reach, reach), (0, 0)), "reflect", reflect_type="odd")
    return np.asarray(ndimage.gaussian_filter1d(padded, spread, axis=0)[reach:-reach])


def directions(line: Floats) -> Floats:
    """The line's direction at each of its points, in radians clockwise from the x axis."""
    dx, dy = np.gradient(line, axis=0).T
    return np.asarray(np.arctan2(dy, dx))


def unit(angle: Floats | float) -> Floats:
    vectors = np.empty((*np.shape(angle), 2))
    vectors[..., 0], vectors[..., 1] = np.cos(angle), np.sin(angle)
    return vectors


def right_of(angle: Floats | float) -> Floats:
    """The unit vector to the right of a heading, as seen on the screen."""
    return unit(angle + np.pi / 2)


def heading_of(move: Floats) -> float:
    return math.atan2(move[1], move[0])


def heading_at_end(line: Floats, over_px: float) -> float:
    last = tail(line, over_px)
    return heading_of(last[-1] - last[0])


def grid(centre: Floats, heading: Floats | float, along: Floats, across: Floats) -> Floats:
    """Points in a frame turned to the heading, shaped (…, along, across, 2)."""
    turned = np.asarray(heading)[..., None, None]
    return np.asarray(
        centre[..., None, None, :]
        + along[:, None, None] * unit(turned)
        + across[:, None] * right_of(turned)
    )


def cross_sections(line: Floats, across: Floats) -> Floats:
    """Points at these distances to the right of each of the line's, shaped (point, across, 2)."""
    return grid(line, directions(line), np.zeros(1), across)[:, 0]


def outline(points: Floats) -> Floats:
    """The corners of a grid, as a closed path."""
    return points[[0, 0, -1, -1, 0], [0, -1, -1, 0, 0]]


def wrapped(value: Floats, period: float) -> Floats:
    """The equivalent of a circular value that is nearest to zero."""
    return (value + period / 2) % period - period / 2
