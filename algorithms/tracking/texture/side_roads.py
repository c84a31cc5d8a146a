"""Notice the roads that leave a road, by trying regions to each side of it."""

import math
from collections import deque

import numpy as np

from ...geometry import Floats, Point, unit
from .regions import WIDTH, Regions

_TURNS = np.radians([50, 70, 90, 110, 130])
_LOOKS_LIKE_ROAD = 0.6  # the chance of road, by colour alone, that a ray needs
_OFFSET_COST = 0.3


class SideRoadFinder:
    def __init__(self, regions: Regions, needed: float) -> None:
        self._regions, self._needed = regions, needed
        # The regions lie clear of the road itself, even where a branch leaves it at a slant.
        self._distances = regions.width_px + regions.length_px * np.array([0.7, 1.7, 2.7])
        self._recent: deque[tuple[Point, Point]] = deque(maxlen=4)

    def new_branches(self, centre: Floats, heading: float) -> tuple[tuple[Point, Point], ...]:
        """Return the new branches here, each as its junction and a point along it.

        Three matching regions in a row make a branch.
        """
        found = [self._branch(centre, heading, side * _TURNS) for side in (1, -1)]
        return tuple(branch for branch in found if branch)

    def _branch(self, centre: Floats, heading: float, turns: Floats) -> tuple[Point, Point] | None:
        regions = self._regions
        # A cheap look along rays comes first, since most places have no branch.
        starts = centre + np.outer(np.linspace(-0.5, 0.5, 5) * regions.length_px, unit(heading))
        reach = np.linspace(0.6 * regions.width_px, self._distances[-1], 10)
        rays = reach[:, None] * unit(heading + turns)[:, None]
        road = regions.road_at(starts[:, None, None] + rays).mean(axis=-1)
        start, turn = np.unravel_index(road.argmax(), road.shape)
        junction, way = starts[start], heading + float(turns[turn])
        if road.max() < _LOOKS_LIKE_ROAD or self._is_known(junction, way):
            return None
        centres = junction + np.outer(self._distances, unit(way))
        tried = regions.best(centres, np.full(3, way), WIDTH // 2, _OFFSET_COST)
        if min(region.score for region in tried) < self._needed:
            return None
        near, far = tried[0].centre, tried[-1].centre
        axes = np.column_stack([unit(heading), near - far])
        along = np.linalg.lstsq(axes, near - centre)[0][0]  # to where the two roads' axes meet
        (x, y), (far_x, far_y) = (centre + along * unit(heading)).tolist(), far.tolist()
        self._recent.append(((x, y), (far_x, far_y)))
        return self._recent[-1]

    def _is_known(self, junction: Floats, way: float) -> bool:
        near = 2 * self._regions.length_px + self._regions.width_px
        return any(
            math.dist(start, junction) < near and np.subtract(end, start) @ unit(way) > 0
            for start, end in self._recent
        )
