"""Which stretches of a line run along other lines. Crossing one does not count."""

from collections.abc import Iterable

import numpy as np
import shapely
from numpy.typing import ArrayLike

from ..geometry import Floats, distances_along, points_at

_CROSSING = 6.0  # a line that crosses another at 20° stays near it for this many reaches
_UNINDEXED = 200


class Known:
    """A growing set of lines with a spatial index. Added lines are indexed in batches."""

    def __init__(self, lines: Iterable[Floats]) -> None:
        self._index = shapely.STRtree([shapely.LineString(line) for line in lines])
        self._later: list[shapely.LineString] = []

    def add(self, lines: Iterable[Floats]) -> None:
        self._later += map(shapely.LineString, lines)
        if len(self._later) > _UNINDEXED:
            self._index, self._later = shapely.STRtree([*self._index.geometries, *self._later]), []

    def near(self, shape: shapely.Geometry, reach: float) -> list[shapely.LineString]:
        indexed = self._index.geometries[np.sort(self._index.query(shape, "dwithin", reach))]
        return [*indexed, *(line for line in self._later if line.dwithin(shape, reach))]

    def free_stretches(self, line: Floats, reach: float) -> list[tuple[float, float]]:
        near = self.near(shapely.LineString(line), reach)
        others = [(shapely.MultiLineString(near), reach)] if near else []
        return free_stretches(line, others, reach / 2)


def free_stretches(
    line: Floats, others: Iterable[tuple[shapely.Geometry, float]], spacing: float
) -> list[tuple[float, float]]:
    """Return the stretches that run along none of `others`, as distances along the line.

    Each of the others is a shape and its reach, and covers what lies within that reach.
    """
    length = float(distances_along(line)[-1])
    along = np.linspace(0, length, int(length / spacing) + 2)
    points, is_covered = shapely.points(points_at(line, along)), np.zeros(len(along), bool)
    for other, reach in others:
        shapely.prepare(other)
        for first, last in _runs(shapely.dwithin(other, points, reach)):
            is_at_an_end = first == 0 or last == len(along) - 1
            stays = along[last] - along[first]
            if stays >= min(length, reach * _CROSSING / (2 if is_at_an_end else 1)):
                is_covered[first : last + 1] = True
    return [(float(along[first]), float(along[last])) for first, last in _runs(~is_covered)]


def stretches_within(line: Floats, box: tuple[float, ...]) -> list[tuple[float, float]]:
    length = float(distances_along(line)[-1])
    if (line >= box[:2]).all() and (line <= box[2:]).all():
        return [(0, length)]
    along = np.linspace(0, length, int(length) + 2)
    points = points_at(line, along)
    is_inside = ((points >= box[:2]) & (points <= box[2:])).all(axis=1)
    return [(float(along[first]), float(along[last])) for first, last in _runs(is_inside)]


def _runs(flags: ArrayLike) -> list[tuple[int, int]]:
    """The first and the last index of each run of True."""
    edges = np.flatnonzero(np.diff(flags, prepend=False, append=False)).reshape(-1, 2)
    return [(first, after - 1) for first, after in edges.tolist()]
