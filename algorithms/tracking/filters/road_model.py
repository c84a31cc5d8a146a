"""What profile, kalman, particle and switching share: the road's motion, and when to trust a step.

After Zhao, Yang, Li and Lu, "Semi-automatic Road Extraction from SAR Images Using EKF and PF".
A state is (x, y, heading, curvature): equation 2, with curvature in radians for each step.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial
from typing import Protocol

import numpy as np
from scipy.special import expit

from ...geometry import Floats, grid, right_of, unit
from ...imagery.image import Image
from ..measurements.band_fit import fit_band
from ..measurements.width import WidthEstimator
from ..parameters import GAP_MEANING, LEARNING_MEANING, STEP_MEANING, LineOptions, parameter
from ..protocol import Glance, Step
from ..sight import Heat, Sight
from .cross_sections import Match, Profiles

CURVATURE_KEPT = 0.7  # the share that is left after a step, since bends end, also inside a gap
_FIRST_CURVATURE = 0.03
_FIRST_HEADING = 0.06  # radians; a road that was clicked at a bend leaves the last segment
_SURE_ABOVE = 0.85  # summed score over the threshold that steps need to be committed
_OWED_FOR_A_GAP = 0.25  # the score that each hidden step adds to the need, up to _SURE_ABOVE
_DOUBT = 0.1  # the extra score that is needed for each unit of the seed's doubt
_LOOK_AHEAD = 2  # even trusted steps are held this long, so that later ones can smooth them


@dataclass(frozen=True)
class RoadOptions(LineOptions):
    step_px: float = parameter(7.0, 3, 40, STEP_MEANING)  # dt
    lost_below: float = parameter(
        0.5, 0.1, 0.95, "A match under this counts as not seeing the road."
    )
    learning_rate: float = parameter(0.08, 0, 1, LEARNING_MEANING)
    gap_steps: int = parameter(7, 0, 40, GAP_MEANING)


@dataclass(frozen=True)
class FilterOptions(RoadOptions):
    bending: float = parameter(
        0.04, 0.002, 0.3, "How fast the road's curvature changes, in radians a step."
    )


def advanced(states: Floats, step_px: float) -> Floats:
    """Move one state or many by a step (equation 3). The step is the chord of an arc."""
    heading, curvature = states[..., 2], states[..., 3]
    moved = states.copy()
    moved[..., :2] += step_px * unit(heading + curvature / 2)
    moved[..., 2] += curvature
    moved[..., 3] *= CURVATURE_KEPT
    return moved


def jacobian(state: Floats, step_px: float) -> Floats:
    """Return the Jacobian of `advanced`, in place of equation 6."""
    dx, dy = step_px * right_of(state[2] + state[3] / 2)
    return np.array(
        [[1, 0, dx, dx / 2], [0, 1, dy, dy / 2], [0, 0, 1, 1], [0, 0, 0, CURVATURE_KEPT]]
    )


@dataclass(frozen=True)
class Gaussian:
    mean: Floats
    covariance: Floats

    @property
    def spread_across(self) -> float:
        normal = right_of(self.mean[2])
        return float(np.sqrt(normal @ self.covariance[:2, :2] @ normal))


@dataclass(frozen=True)
class Road:
    """What a filter is given."""

    profiles: Profiles
    step_px: float
    start: Gaussian
    lost_below: float


@dataclass(frozen=True)
class Outcome:
    score: float
    match: Match
    sight: Glance  # the filter's own shapes


class Filter(Protocol):
    def advance(self) -> Outcome:
        """Take one step, and hold it."""

    def held(self) -> Floats:
        """The state at each step that is held, as best it is known now."""

    def release(self, count: int) -> None:
        """Forget the oldest `count` held steps, which have been committed."""


def follow_road(
    image: Image, line: Floats, options: RoadOptions, make_filter: Callable[[Road], Filter]
) -> Iterator[Step | Glance]:
    """Follow a road with the filter that `make_filter` builds.

    Steps are held back until good matches confirm them, so a run never ends in a guess.
    """
    seed = fit_band(image, line, options.width_px)
    step_px = seed.step_px(options.step_px)
    profiles, width_estimator = (
        Profiles(image, line, seed, step_px),
        WidthEstimator(image, seed.width),
    )
    normal = right_of(seed.heading)
    covariance = np.diag(
        [0.01, 0.01, seed.heading_error**2 + _FIRST_HEADING**2, _FIRST_CURVATURE**2]
    )
    covariance[:2, :2] += seed.click_error**2 * np.outer(normal, normal)
    start = Gaussian(np.array([*line[-1] + seed.offset * normal, seed.heading, 0]), covariance)
    needed = options.lost_below
    road_filter = make_filter(Road(profiles, step_px, start, needed))

    probation = _Probation(options, doubt=_DOUBT * seed.doubt)
    while not probation.is_over:
        outcome = road_filter.advance()
        margins = probation.judge(outcome.score - needed, outcome.match.has_data)
        yield partial(_sight, outcome, needed, probation.on_trial)
        for margin, state in zip(margins, road_filter.held(), strict=False):
            is_hidden = margin < 0
            if not is_hidden:
                profiles.learn(state[:2], state[2], options.learning_rate)
            width = width_estimator.measure(state[:2], state[2], is_hidden)
            yield Step(
                float(state[0]), float(state[1]), float(expit(10 * margin)), width, is_hidden
            )
        road_filter.release(len(margins))


class _Probation:
    """Decides which steps to commit.

    A margin is a step's score less the threshold. A good step that follows good steps is trusted.
    At the start, and after a gap, the margins must first add up to the amount that is owed.
    """

    def __init__(self, options: RoadOptions, doubt: float) -> None:
        self._gap_steps = options.gap_steps
        self._owed = _SURE_ABOVE + doubt
        self._held: list[float] = []
        self._trusted = 0  # how many of the held steps are trusted
        self.is_over = False

    @property
    def on_trial(self) -> list[float]:
        return self._held[self._trusted :]

    def judge(self, margin: float, has_data: bool) -> list[float]:
        """Record a new step, and return the margins of the steps now committed, oldest first."""
        self._held.append(margin)
        if margin < 0:
            self._owed = max(self._owed, min(self._owed + _OWED_FOR_A_GAP, _SURE_ABOVE))
        elif (owed := self._owed - margin) > 0:
            self._owed = owed
        else:
            self._owed, self._trusted = 0, len(self._held)
        on_trial = self.on_trial
        if not has_data and len(on_trial) <= 2 and (self._trusted or len(on_trial) == 1):
            self._trusted = len(self._held)  # go on to the edge, where no match can be complete
        self.is_over = (
            not has_data
            or sum(each < 0 for each in on_trial) > self._gap_steps
            or len(on_trial) > 2 * self._gap_steps + 8
        )
        count = min(self._trusted, max(0, len(self._held) - _LOOK_AHEAD * (not self.is_over)))
        committed, self._held = self._held[:count], self._held[count:]
        self._trusted -= count
        return committed


def _sight(outcome: Outcome, needed: float, on_trial: list[float]) -> Sight:
    own, match = outcome.sight(), outcome.match
    spacing = match.offsets[1] - match.offsets[0]
    points = grid(match.centre, match.heading, np.array([-1, 1]) * spacing, match.offsets)
    unseen = sum(margin < 0 for margin in on_trial)
    unproven = f" {unseen} of {len(on_trial)} steps on trial fell short." if on_trial else ""
    return Sight(
        f"{own.note} The bar is the match across the road: {outcome.score:.2f} here, "
        f"and {needed:.2f} is needed.{unproven}",
        Heat.of(np.tile(match.scores.max(axis=0), (2, 1)), points),
        own.outlines,
        paths=own.paths,
        dots=own.dots,
        weights=own.weights,
    )
