"""Find the new lines that run along a way that the map has already."""

from collections.abc import Sequence

import shapely

from ...geometry import Floats
from ...network.line import Line
from .elements import Tags
from .matching import Match
from .tags import can_meet

REACH_M, REACH_PX = 6.0, 2.0  # A line within the larger of these runs along a way.
MIN_SHARED_M = 20.0  # a line that shares this much, and half its length, is a double
LONG_SHARED_M = 200.0  # a line that shares this much in one stretch is a double too

_CROSSING_REACHES = 6  # A line that crosses a way at 20 degrees is near it for this long.


class DoubleFinder:
    """Compares new lines with one image's ways as they were imported, including deleted ones."""

    def __init__(
        self, matches: Sequence[Match], removed: Sequence[Line], metres_per_pixel: float
    ) -> None:
        self._metres, self._reach_px = metres_per_pixel, max(REACH_M / metres_per_pixel, REACH_PX)
        self._ways = [(m.way.id, m.way.tags) for m in matches for _ in m.pieces]
        self._ways += [(each.osm_ways[0]["id"], each.osm_ways[0]["tags"]) for each in removed]
        shapes = [shapely.linestrings([s.origin for s in p]) for m in matches for p in m.pieces]
        self._index = shapely.STRtree([*shapes, *(each.shape for each in removed)])

    def doubled_by(self, line: Line, tags: Tags) -> list[int]:
        """Return the ids of the ways that a new line runs along, the longest stretch first."""
        within = sorted(self._index.query(line.shape, "dwithin", self._reach_px).tolist())
        if not (near := [each for each in within if can_meet(self._ways[each][1], tags)]):
            return []
        shared = self._shared_metres(line, near)
        is_half = shared.sum() >= max(MIN_SHARED_M, line.shape.length * self._metres / 2)
        if not is_half and shared.max(initial=0) < LONG_SHARED_M:
            return []
        metres = {each: self._shared_metres(line, [each]).sum() for each in near}
        first, *others = sorted(near, key=metres.__getitem__, reverse=True)
        return [
            self._ways[e][0] for e in (first, *(e for e in others if metres[e] >= MIN_SHARED_M))
        ]

    def _shared_metres(self, line: Line, indices: Sequence[int]) -> Floats:
        """Return the length of each stretch that is near these ways, and not only by crossing."""
        shapes = self._index.geometries[indices]
        zone = shapely.union_all(shapely.buffer(shapes, self._reach_px, cap_style="flat"))
        lengths: Floats = shapely.length(shapely.get_parts(shapely.line_merge(line.shape & zone)))
        shortest = min(0.9 * line.shape.length, _CROSSING_REACHES * self._reach_px)
        return lengths[lengths > shortest] * self._metres
