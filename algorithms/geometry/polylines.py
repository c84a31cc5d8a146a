"""Polylines and headings, as arrays."""

import math

import numpy as np
from scipy import ndimage

from .points import Floats


def distances_along(line: Floats) -> Floats:
    """How far along the line each of its points is."""
    return np.concatenate([[0.0], np.cumsum(np.hypot(*np.diff(line, axis=0).T))])


def points_at(line: Floats, distances: Floats) -> Floats:
    """Return the points at these distances along the line.

    A distance past an end gives that end.
    """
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
    """Smooth a line with a Gaussian, and keep its ends in place. `spread` counts points."""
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
    """Return the points at the distances `across` to the right of each point of a line.

    The result is shaped (point, across, 2).
    """
    return grid(line, directions(line), np.zeros(1), across)[:, 0]


def outline(points: Floats) -> Floats:
    """The corners of a grid, as a closed path."""
    return points[[0, 0, -1, -1, 0], [0, -1, -1, 0, 0]]


def wrapped(value: Floats, period: float) -> Floats:
    """The equivalent of a circular value that is nearest to zero."""
    return (value + period / 2) % period - period / 2
