"""The Kalman filter while the match is good, and particles while it is not.

Zhao, Yang, Li and Lu leave this switch as future work. See road_model.py.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from ...geometry import Floats
from ...imagery.image import Image
from ..parameters import parameter
from ..protocol import Glance, Step
from . import kalman, particle
from .road_model import Outcome, Road, follow_road

_CALM_STEPS = 3  # good matches in a row, before the particles hand back
_ONE_ROUTE = 1.5  # in samples of the profile; a wider cloud may still cover several routes


@dataclass(frozen=True)
class Options(particle.Options):
    switch_below: float = parameter(0.8, 0.1, 1, "A match under this hands over to the particles.")


def follow(image: Image, line: Floats, options: Options) -> Iterator[Step | Glance]:
    return follow_road(image, line, options, lambda road: _Switch(road, options))


class _Switch:
    def __init__(self, road: Road, options: Options) -> None:
        self._road, self._options = road, options
        self._rng = np.random.default_rng(options.random_seed)
        self._filter: kalman.Kalman | particle.Particles = kalman.Kalman(road, road.start, options)
        self._inherited: Floats = np.empty((0, 4))  # held steps that an earlier filter took
        self._calm = 0

    def advance(self) -> Outcome:
        road, options = self._road, self._options
        if isinstance(self._filter, kalman.Kalman):
            belief, held = self._filter.belief, self.held()
            outcome = self._filter.advance()
            if outcome.score >= options.switch_below:
                return outcome
            # The particles take the doubtful step again, from before it.
            self._filter = particle.Particles(road, belief, options, self._rng)
            self._inherited, self._calm = held, 0
        outcome = self._filter.advance()
        self._calm = self._calm + 1 if outcome.score >= options.switch_below else 0
        belief = self._filter.belief
        if self._calm >= _CALM_STEPS and belief.spread_across < _ONE_ROUTE * road.profiles.spacing:
            self._inherited, self._filter = self.held(), kalman.Kalman(road, belief, options)
        return outcome

    def held(self) -> Floats:
        return np.concatenate([self._inherited, self._filter.held()])

    def release(self, count: int) -> None:
        self._filter.release(max(0, count - len(self._inherited)))
        self._inherited = self._inherited[count:]
