"""Ground as boxes that do not overlap: what a person has swept, and what an edit reopens."""

from collections.abc import Iterable, Sequence
from itertools import pairwise

import numpy as np
import shapely

from ..geometry import Box, Point, resampled
from .line import Line

_CELL_PX = 32  # an edit reopens the cells of this grid that it touches
_SAME_PLACE_PX = 0.6  # a new node can bend a line by this much

Segment = frozenset[Point]


def subtract(box: Box, holes: Iterable[Box]) -> list[Box]:
    """Return the parts of `box` that lie in none of the holes."""
    parts = [box]
    for hole in holes:
        parts = [piece for part in parts for piece in _around(part, hole)]
    return parts


def intersect(a: Box, b: Box) -> Box | None:
    """Return what two boxes have in common, or None if that has no area."""
    left, top, right, bottom = max(a[0], b[0]), max(a[1], b[1]), min(a[2], b[2]), min(a[3], b[3])
    return (left, top, right, bottom) if left < right and top < bottom else None


def merge(boxes: Iterable[Box]) -> list[Box]:
    """Return the same ground in fewer boxes, by joining those that share a whole side."""
    merged = list(boxes)
    for along, across in ((0, 1), (1, 0)):
        rows: list[Box] = []
        for box in sorted(merged, key=lambda each: (each[across::2], each[along])):
            if rows and rows[-1][across::2] == box[across::2] and rows[-1][along + 2] >= box[along]:
                last = rows.pop()
                box = (*last[:2], max(last[2], box[2]), max(last[3], box[3]))
            rows.append(box)
        merged = rows
    return merged


def touched_ground(before: Iterable[Line], after: Iterable[Line], within: Box) -> list[Box]:
    """Return the cells in which two versions of some lines run differently.

    Splitting, joining, reversing and describing lines touch no ground, and nor does a new node.
    """
    old, new = _segments(before), _segments(after)
    gone, added = (
        shapely.linestrings(np.reshape([tuple(each) for each in segments], (-1, 2, 2)))
        for segments in (old - new, new - old)
    )
    cells: set[tuple[int, int]] = set()
    for own, others in ((gone, added), (added, gone)):
        parts = shapely.get_parts(shapely.intersection(own, shapely.box(*within)))
        lines = [np.array(part.coords) for part in parts if part.length]
        if not lines:
            continue
        samples = np.vstack([resampled(line, _CELL_PX / 8) for line in lines])
        index = shapely.STRtree(others)
        unmoved = index.query(shapely.points(samples), "dwithin", _SAME_PLACE_PX)[0]
        cells.update(map(tuple, (np.delete(samples, unmoved, 0) // _CELL_PX).astype(int).tolist()))
    size = float(_CELL_PX)
    return merge((x * size, y * size, (x + 1) * size, (y + 1) * size) for x, y in cells)


def _segments(lines: Iterable[Line]) -> set[Segment]:
    return {frozenset(two) for line in lines for two in pairwise(line.points) if two[0] != two[1]}


def _around(box: Box, hole: Box) -> Sequence[Box]:
    if not (common := intersect(box, hole)):
        return [box]
    left, top, right, bottom = box
    parts = (
        (left, top, right, common[1]),
        (left, common[1], common[0], common[3]),
        (common[2], common[1], right, common[3]),
        (left, common[3], right, bottom),
    )
    return [part for part in parts if part[0] < part[2] and part[1] < part[3]]
