"""The extended Kalman filter of Zhao, Yang, Li and Lu, section 2.2.1. See road_model.py."""

from collections.abc import Iterator
from functools import partial
from typing import NamedTuple

import numpy as np

from ...geometry import Floats, right_of, unit
from ...imagery.image import Image
from ..protocol import Glance, Step
from ..sight import Sight
from .road_model import FilterOptions, Gaussian, Outcome, Road, advanced, follow_road, jacobian

_GATE = 2.5  # in spreads of the prediction: a match further off is something else
_DISTANCE_WEIGHT = 0.008  # taken off a match that is one spread away
_MATCH_ERROR = 0.8  # in samples of the profile, for a perfect match
_TURN_ERROR = 0.22  # radians
_HEADING_NOISE = 0.02  # radians in a step
_USABLE = 0.7  # a weak match still steers a little, though it does not count as seeing the road
_MAX_GATE = 1.0  # in steps


Options = FilterOptions


def follow(image: Image, line: Floats, options: Options) -> Iterator[Step | Glance]:
    return follow_road(image, line, options, lambda road: Kalman(road, road.start, options))


class _Held(NamedTuple):
    predicted: Floats
    updated: Floats
    back: Floats  # carries a correction of this step to the one before


class Kalman:
    def __init__(self, road: Road, belief: Gaussian, options: Options) -> None:
        self._road, self.belief = road, belief
        self._noise = np.diag([0.01, 0.01, _HEADING_NOISE**2, options.bending**2])  # Q
        self._held: list[_Held] = []

    def advance(self) -> Outcome:
        road, before = self._road, self.belief
        derivatives = jacobian(before.mean, road.step_px)  # F
        covariance = derivatives @ before.covariance @ derivatives.T + self._noise
        expected = Gaussian(advanced(before.mean, road.step_px), covariance)  # equation 5

        error = _MATCH_ERROR * road.profiles.spacing
        spread = float(np.hypot(expected.spread_across, error))
        reach = min(_GATE * spread, max(_MAX_GATE * road.step_px, _GATE * error))
        match = road.profiles.match(expected.mean[:2], expected.mean[2], reach)
        offset, turn, score = match.peak(spread, _DISTANCE_WEIGHT)
        self.belief = expected  # without a match, the prediction stands
        if score >= _USABLE * road.lost_below:
            errors = np.array([error, _TURN_ERROR]) / score**2
            self.belief = _corrected(expected, np.array([offset, turn]), errors)

        back = before.covariance @ derivatives.T @ np.linalg.inv(covariance)
        self._held.append(_Held(expected.mean, self.belief.mean, back))
        return Outcome(score, match, partial(_sight, expected, self.held()))

    def held(self) -> Floats:
        """Return the held states, smoothed backwards (Rauch, Tung and Striebel).

        The smoothing makes the steps in a gap lead to the road on its far side.
        """
        states = np.array([step.updated for step in self._held]).reshape(-1, 4)
        for index in range(len(states) - 1, 0, -1):
            later = self._held[index]
            states[index - 1] += later.back @ (states[index] - later.predicted)
        return states

    def release(self, count: int) -> None:
        del self._held[:count]


def _corrected(expected: Gaussian, surprise: Floats, errors: Floats) -> Gaussian:
    """Correct a prediction by a match's offset and turn (equations 7 and 8)."""
    measured = np.array([[*right_of(expected.mean[2]), 0, 0], [0, 0, 1, 0]])  # H
    spread = measured @ expected.covariance @ measured.T + np.diag(errors**2)
    gain = expected.covariance @ measured.T @ np.linalg.inv(spread)  # K
    return Gaussian(expected.mean + gain @ surprise, expected.covariance - gain @ spread @ gain.T)


def _sight(expected: Gaussian, held: Floats) -> Sight:
    variances, axes = np.linalg.eigh(expected.covariance[:2, :2])
    circle = unit(np.linspace(0, 2 * np.pi, 33))
    ellipse = expected.mean[:2] + _GATE * (circle * np.sqrt(np.maximum(variances, 0))) @ axes.T
    return Sight(
        "The ellipse is where it expects the road.", outlines=[ellipse], paths=[held[:, :2]]
    )
