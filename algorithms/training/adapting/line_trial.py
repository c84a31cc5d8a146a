"""Judge a line model by how well it predicts the way on, at many places along known lines.

Tracing those lines would take only a few clicks, which are too few to tell two models apart.
"""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.spatial import KDTree

from ...geometry import Floats, heading_at_end
from ...model.inference import Model
from ...model.predictor import Predictor, Prompt, cell_for
from ...tracking.auto.lookahead import AHEAD, STEP
from ...tracking.auto.routes import STRIDE, Forecast
from ..data.datasets import Case
from ..data.holdout import length_in_tolerances
from ..data.references import Reference

_MIN_TOLERANCE_PX = 4.0  # People draw no more exactly, however thin the line.
_BEHIND_CELLS = 8, 40  # the least and the most of the line so far that the model is shown
_SHAKE = 1 / 6  # of the tolerance, by which the line so far lies beside the reference
_UNSURE, _SURE = 0.5, 0.8  # chances of a route, between which the tracker may or may not go on
_STRETCH_TOLERANCES = 12  # Places that are nearer to each other than this share their luck.
_CLEAR_ERRORS, _CLEAR_COST = 1.5, 0.01  # a clear difference, in standard errors and at the least


class Place(NamedTuple):
    so_far: Floats  # ends at the place
    onward: Floats  # the reference from there on, with a point in every pixel
    tolerance_px: float
    stretch: tuple[int, int]  # the number of its line, and of the stretch along that


class Foresight(NamedTuple):
    """For each place, the chances that the tracker would go on rightly, and that it would stray."""

    right: Floats
    wrong: Floats

    @property
    def costs(self) -> Floats:
        """The clicks to expect at each place: a stop costs one, and a stray two."""
        return np.asarray(1 - self.right + self.wrong)


@dataclass(frozen=True)
class LineTrial:
    before: Foresight
    after: Foresight
    stretches: NDArray[np.intp]  # for each place, a number that it shares with its neighbours

    @property
    def gain(self) -> float:
        """The clicks that the new model saves at the mean place."""
        return float(np.mean(self.before.costs - self.after.costs)) if self.stretches.size else 0

    @property
    def margin(self) -> float:
        """A gain or a loss is clear if it is larger than this."""
        gains = self.before.costs - self.after.costs - self.gain
        if (count := len(set(self.stretches))) < 2:
            return math.inf
        sums = np.bincount(self.stretches, gains)
        error = math.sqrt(np.sum(sums**2) * count / (count - 1)) / len(gains)
        return max(_CLEAR_ERRORS * error, _CLEAR_COST)

    @property
    def is_better(self) -> bool:
        return self.gain > self.margin

    @property
    def is_promising(self) -> bool:
        """Whether there is at least half of a clear gain."""
        return self.gain > self.margin / 2

    @property
    def is_worse(self) -> bool:
        return self.gain < -self.margin


class Course:
    """The places along the lines of some images, which are the same for every model."""

    def __init__(self, cases: Sequence[Case], max_places: int) -> None:
        spacing = max(1.0, 2 * length_in_tolerances(cases) / max_places)
        rng = np.random.default_rng(0)
        self._cases = [(case, list(_places(rng, case.lines, spacing))) for case in cases]
        names = [(n, *each.stretch) for n, (_, own) in enumerate(self._cases) for each in own]
        numbers = {name: number for number, name in enumerate(dict.fromkeys(names))}
        self.stretches = np.array([numbers[name] for name in names], np.intp)

    def run(self, model: Model) -> Foresight:
        outcomes: list[tuple[float, float]] = []
        for case, places in self._cases:
            if places:
                with case.open() as image:
                    predictor = Predictor(image, model)
                    outcomes += (_outcome(predictor, place) for place in places)
        return Foresight(*np.reshape(outcomes, (-1, 2)).T)


def _places(
    rng: np.random.Generator, lines: Sequence[Reference], spacing: float
) -> Iterator[Place]:
    """Yield a place every `spacing` tolerances along each line, in both directions."""
    for number, line in enumerate(lines):
        path, cell_px = line.dense().points, cell_for(line.width_px)
        min_behind, max_behind = (math.ceil(each * cell_px) for each in _BEHIND_CELLS)
        tolerance, gap = max(line.tolerance_px, _MIN_TOLERANCE_PX), spacing * line.tolerance_px
        for way in (path, path[::-1]):
            tips = np.arange(min_behind + rng.uniform(0, gap), len(path) - AHEAD * cell_px, gap)
            for tip in tips.astype(int).tolist():
                so_far = way[tip : max(tip - max_behind, 0) : -round(STEP * cell_px)][::-1]
                along = tip if way is path else len(path) - tip
                yield Place(
                    so_far + rng.normal(0, _SHAKE * line.tolerance_px, 2),
                    way[tip : tip + math.ceil(3 * AHEAD * cell_px)],
                    tolerance,
                    (number, int(along / tolerance / _STRETCH_TOLERANCES)),
                )


def _outcome(predictor: Predictor, place: Place) -> tuple[float, float]:
    so_far, onward, tolerance_px, _ = place
    # As at a seed, the model has to tell the line's width, and with that its own scale.
    cell_px, forecast = cell_for(predictor.width_along(so_far)), Forecast()
    forecast.add([predictor.predict(Prompt.onwards(so_far, cell_px))])
    route = next(forecast.routes(so_far[-1], heading_at_end(so_far, 10 * cell_px), cell_px))
    goes_on = float(np.interp(route.chance_at(AHEAD), (_UNSURE, _SURE), (0, 1)))
    reach = min(AHEAD, len(onward) / cell_px)
    offsets, _ = KDTree(onward).query(route.points[: max(1, int(reach / STRIDE))])
    return (goes_on, 0) if offsets.max() <= tolerance_px else (0, goes_on)
