"""Find the parts of a found line that the known lines do not cover."""

import numpy as np

from ..geometry import Floats, distances_along
from .overlaps import Known
from .results import Detected

REACH_PX = 16.0  # the furthest that another line can be, and still count as the same
_MIN_REACH_PX = 4.0
_MIN_NEW_REACHES = 4  # the shortest new part that is kept, in reaches
_REPEATED = 0.9


def new_parts(line: Detected, known: Known) -> list[Detected]:
    points, reach = np.array(line.points), reach_for(line.width_px)
    free = known.free_stretches(points, reach)
    if free == [(0, distances_along(points)[-1])]:
        return [line]
    return [
        line.part(first, last) for first, last in free if last - first > _MIN_NEW_REACHES * reach
    ]


def is_repeat(line: Floats, width_px: float, known: Known) -> bool:
    new = sum(last - first for first, last in known.free_stretches(line, reach_for(width_px)))
    return bool(new < (1 - _REPEATED) * distances_along(line)[-1])


def reach_for(width_px: float) -> float:
    return min(max(_MIN_REACH_PX, 0.8 * width_px), REACH_PX)
