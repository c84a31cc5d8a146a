"""Plain profile matching: step ahead, and move to where the cross-section fits best.

The baseline in Zhao, Yang, Li and Lu, "Semi-automatic Road Extraction from SAR Images Using EKF
and PF". It keeps no uncertainty and no curvature.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from ...geometry import Floats, heading_of, unit, wrapped
from ...imagery.image import Image
from ..parameters import GAP_MEANING, parameter
from ..protocol import Glance, Step
from ..sight import Sight
from .road_model import Outcome, Road, RoadOptions, follow_road

_DISTANCE_WEIGHT = 0.1  # taken off a match at the end of the search
_MOVE = 0.8  # of the way to the match, since one match is noisy
_TURN_SHARE = 0.1  # of the turn at which the profile fits best


@dataclass(frozen=True)
class Options(RoadOptions):
    gap_steps: int = parameter(4, 0, 40, GAP_MEANING)
    reach: float = parameter(0.5, 0.1, 1, "How far to each side it searches, in steps.")
    steering: float = parameter(0.5, 0.05, 1, "How much of each step's turn the heading takes on.")


def follow(image: Image, line: Floats, options: Options) -> Iterator[Step | Glance]:
    return follow_road(image, line, options, lambda road: _Matcher(road, options))


class _Matcher:
    def __init__(self, road: Road, options: Options) -> None:
        self._road, self._options = road, options
        self._state = road.start.mean
        self._reach_px = options.reach * road.step_px + road.start.spread_across
        self._held: list[Floats] = []

    def advance(self) -> Outcome:
        road, tip, heading = self._road, self._state[:2], self._state[2]
        position = tip + road.step_px * unit(heading)
        match = road.profiles.match(position, heading, self._reach_px)
        offset, turn, score = match.peak(self._reach_px, _DISTANCE_WEIGHT)
        if score >= road.lost_below:
            position = match.point(_MOVE * offset)
            moved = wrapped(np.array(heading_of(position - tip) - heading), 2 * np.pi)
            heading += self._options.steering * moved + _TURN_SHARE * turn
            self._reach_px = self._options.reach * road.step_px
        self._state = np.array([*position, heading, 0])
        self._held.append(self._state)
        path = np.array([tip, position])
        return Outcome(score, match, lambda: Sight("The last step tried.", paths=[path]))

    def held(self) -> Floats:
        return np.array(self._held)

    def release(self, count: int) -> None:
        del self._held[:count]
