"""The particle filter of Zhao, Yang, Li and Lu, section 2.2.2. See road_model.py."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial

import numpy as np
from scipy import ndimage

from ...geometry import Floats, right_of
from ...imagery.image import Image
from ..parameters import parameter
from ..protocol import Glance, Step
from ..sight import Sight
from .road_model import FilterOptions, Gaussian, Outcome, Road, advanced, follow_road

_SHARPNESS = 16.0  # nats for each unit of match
_HIDDEN = 0.1  # the chance that the road is hidden, at a match that is just good enough
_WEAK_SHARPNESS = 5.0  # a match under the threshold still steers a little
_SHARP_BEND_CHANCE = 0.02
_SHARP_BEND = 0.15  # radians in a step
_HEADING_NOISE = 0.02  # radians in a step
_SIDE_NOISE = 0.6  # in samples of the profile
_ONE_ROUTE = 4  # samples of the profile: particles this near to each other are on the same road
_MAX_SEARCH_REACH = 5  # in steps


@dataclass(frozen=True)
class Options(FilterOptions):
    particles: int = parameter(600, 20, 10_000, "How many particles there are.")
    random_seed: int = parameter(0, 0, 9999, "The same number gives the same run.")


def follow(image: Image, line: Floats, options: Options) -> Iterator[Step | Glance]:
    rng = np.random.default_rng(options.random_seed)
    return follow_road(image, line, options, lambda road: Particles(road, road.start, options, rng))


class Particles:
    def __init__(
        self, road: Road, belief: Gaussian, options: Options, rng: np.random.Generator
    ) -> None:
        self._road, self._bending, self._rng = road, options.bending, rng
        root = np.linalg.cholesky(belief.covariance + 1e-9 * np.eye(4))
        self._states = belief.mean + rng.standard_normal((options.particles, 4)) @ root.T
        self._weights = np.full(options.particles, 1 / options.particles)
        self._past = np.empty((0, options.particles, 4))  # each particle's held steps

    @property
    def belief(self) -> Gaussian:
        return Gaussian(
            self._weights @ self._states,
            np.cov(self._states.T, aweights=self._weights + 1e-12, bias=True),
        )

    def advance(self) -> Outcome:
        road = self._road
        self._resample()
        states = self._states = advanced(self._noisy_states(), road.step_px)
        self._past = np.concatenate([self._past, states[None]])

        # One strip across the whole cloud serves every particle.
        x, y, heading, _ = self._weights @ states
        aside = (states[:, :2] - (x, y)) @ right_of(heading)
        reach = np.clip(
            np.abs(aside).max(), road.profiles.spacing, _MAX_SEARCH_REACH * road.step_px
        )
        match = road.profiles.match(np.array([x, y]), heading, float(reach))
        cells = [
            np.interp(values, axis, np.arange(len(axis)))
            for values, axis in ((states[:, 2] - heading, match.turns), (aside, match.offsets))
        ]
        scores = ndimage.map_coordinates(match.scores, cells, order=1) * (np.abs(aside) <= reach)

        margins = scores - road.lost_below
        hidden = _HIDDEN * np.exp(_WEAK_SHARPNESS * np.maximum(margins, -road.lost_below))
        weights = self._weights * (np.exp(_SHARPNESS * margins) + hidden)
        self._weights = weights / weights.sum()  # equation 11
        # The score is a high quantile and not the mean, so that it compares with the peak that the
        # Kalman filter reports.
        score = float(np.quantile(scores, 0.98, weights=self._weights, method="inverted_cdf"))
        return Outcome(score, match, partial(_sight, states, self._weights))

    def held(self) -> Floats:
        """Estimate the held states by equation 12, from the particles near the median route."""
        aside = self._states[:, :2] @ right_of(self._weights @ self._states[:, 2])
        order = np.argsort(aside)
        median = aside[order[np.searchsorted(np.cumsum(self._weights[order]), 0.5)]]
        near = self._weights * (np.abs(aside - median) <= _ONE_ROUTE * self._road.profiles.spacing)
        return np.asarray(near @ self._past / near.sum())

    def release(self, count: int) -> None:
        if count:
            # Drop the particles that came another way, or the line could jump sideways to them.
            apart = np.hypot(*(self._past[count - 1] - self.held()[count - 1])[:, :2].T)
            near = self._weights * (apart <= apart.min() + _ONE_ROUTE * self._road.profiles.spacing)
            self._weights = (near + 1e-300) / (near + 1e-300).sum()
        self._past = self._past[count:]

    def _noisy_states(self) -> Floats:
        """Return the states with equation 1's system noise. A few turn sharply, as roads do."""
        states, (bend, turn, slip) = (
            self._states.copy(),
            self._rng.standard_normal((3, len(self._states))),
        )
        is_sharp = self._rng.random(len(states)) < _SHARP_BEND_CHANCE
        states[:, 3] += bend * np.where(is_sharp, _SHARP_BEND, self._bending)
        states[:, 2] += turn * _HEADING_NOISE
        states[:, :2] += (slip * _SIDE_NOISE * self._road.profiles.spacing)[:, None] * right_of(
            states[:, 2]
        )
        return states

    def _resample(self) -> None:
        """Resample systematically, once the effective number of particles is under half."""
        count = len(self._weights)
        if 1 / (self._weights**2).sum() < count / 2:
            marks = (self._rng.random() + np.arange(count)) / count
            chosen = np.minimum(np.searchsorted(np.cumsum(self._weights), marks), count - 1)
            self._states, self._past = self._states[chosen], self._past[:, chosen]
            self._weights = np.full(count, 1 / count)


def _sight(states: Floats, weights: Floats) -> Sight:
    some = slice(None, None, max(1, len(states) // 300))
    return Sight("The dots are particles.", dots=states[some, :2], weights=weights[some])
