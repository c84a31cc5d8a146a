"""Detect when a tracked line comes back to itself."""

import math
from array import array
from collections import defaultdict
from collections.abc import Iterator, Sequence
from itertools import product
from typing import NamedTuple

from ..geometry import Point

_CELL_PX = 64
_SAME_WAY = math.cos(math.radians(35))  # a sharper meeting is a crossing, as under a flyover


class _Segment(NamedTuple):
    start: Point
    direction: Point
    length: float
    along: float  # the distance from the line's start to this segment's start


class LoopFinder:
    """The segments of a line in a grid of cells, so that a look-up does not grow with the line."""

    def __init__(self, line: Sequence[Point]) -> None:
        # Six numbers for each segment, packed, so that a long line takes next to no memory.
        self._cells: defaultdict[tuple[int, int], array[float]] = defaultdict(lambda: array("d"))
        self._first = self._tip = line[0]
        self._direction = (1.0, 0.0)
        self._length = 0.0
        for point in line[1:]:
            self.extend(point)

    def extend(self, point: Point) -> None:
        segment = self._segment_to(point)
        if segment is None:
            return
        for cell in {_cell(point) for point in _points_of(segment, _CELL_PX / 2)}:
            self._cells[cell].extend((*segment.start, *segment.direction, *segment[2:]))
        self._tip, self._direction = point, segment.direction
        self._length += segment.length

    def ahead(self, distance: float) -> tuple[Point, Point]:
        """The tip, and the point straight ahead of it."""
        return self._tip, _moved(self._tip, self._direction, distance)

    def rejoined_at(self, end: Point, within: float) -> Point | None:
        """Return where a step to `end` meets the line's start or joins an earlier part, or None."""
        step = self._segment_to(end)
        if step is None:
            return None
        earlier = self._length - 8 * within  # the stretch just behind the tip is always near
        if earlier > 0 and math.dist(_nearest(step, self._first)[0], self._first) <= within:
            return self._first
        column, row = _cell(end)
        for cell in product(range(column - 1, column + 2), range(row - 1, row + 2)):
            packed = iter(self._cells.get(cell, ()))
            for x, y, dx, dy, length, before in zip(*[packed] * 6, strict=True):
                segment = _Segment((x, y), (dx, dy), length, before)
                point, along = _nearest(segment, end)
                if (
                    segment.along + along < earlier
                    and math.dist(point, end) <= within
                    and abs(_dot(segment.direction, step.direction)) > _SAME_WAY
                ):
                    return point
        return None

    def _segment_to(self, point: Point) -> _Segment | None:
        (x, y), length = self._tip, math.dist(self._tip, point)
        if not length:
            return None
        direction = (point[0] - x) / length, (point[1] - y) / length
        return _Segment(self._tip, direction, length, self._length)


def _cell(point: Point) -> tuple[int, int]:
    return int(point[0] // _CELL_PX), int(point[1] // _CELL_PX)


def _dot(a: Point, b: Point) -> float:
    return a[0] * b[0] + a[1] * b[1]


def _moved(point: Point, direction: Point, distance: float) -> Point:
    return point[0] + direction[0] * distance, point[1] + direction[1] * distance


def _points_of(segment: _Segment, spacing: float) -> Iterator[Point]:
    parts = math.ceil(segment.length / spacing)
    for part in range(parts + 1):
        yield _moved(segment.start, segment.direction, segment.length * part / parts)


def _nearest(segment: _Segment, point: Point) -> tuple[Point, float]:
    offset = point[0] - segment.start[0], point[1] - segment.start[1]
    along = min(max(_dot(offset, segment.direction), 0.0), segment.length)
    return _moved(segment.start, segment.direction, along), along
