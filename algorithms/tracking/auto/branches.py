"""Find other lines that the model sees: branches along a line, and continuations from its tip."""

import math
from collections import deque
from itertools import islice

import numpy as np

from ...geometry import Floats, as_points, directions, distances_along, right_of, unit
from ...model.predictor import Prediction
from ..protocol import Branch, Choice
from .routes import STRIDE, Forecast, Route

_TURNS = np.radians([side * turn for side in (1, -1) for turn in range(40, 141, 10)])
_RAY = np.arange(4.0, 17, 2)  # cells
_BRANCH_HEAT = 0.42
_SAME_BRANCH = 9.0  # cells between the far ends of two rays
_CHOICE_CELLS = 24
_CHOICE_CHANCE = 0.4
_MAX_CHOICES = 4


class Branches:
    def __init__(self) -> None:
        self._recent: deque[Floats] = deque(maxlen=6)

    def along(
        self, prediction: Prediction, route: Route, first: int, last: int
    ) -> tuple[Branch, ...]:
        """Return the new branches that leave the route between its points `first` and `last`."""
        cell_px, starts = prediction.view.cell_px, route.points[first : last + 5]
        turns = directions(route.points)[first : last + 5, None] + _TURNS
        rays = starts[:, None, None] + cell_px * _RAY[:, None] * unit(turns)[:, :, None]
        heat = np.nan_to_num(prediction.at(rays, of_any_line=True) - prediction.at(rays))
        scores = (heat.mean(axis=2) + heat.min(axis=2)) / 2
        found = []
        for side in np.split(np.arange(len(_TURNS)), 2):
            start, turn = np.unravel_index(scores[:, side].argmax(), (len(starts), len(side)))
            far = rays[start, side[turn], -1]
            is_new = all(math.dist(far, old) > _SAME_BRANCH * cell_px for old in self._recent)
            # A branch that scores best further along the route is left for a later step.
            if is_new and first + start <= last and scores[start, side[turn]] > _BRANCH_HEAT:
                self._recent.append(far)
                junction, end = as_points(np.array([starts[start], far]))
                found.append((junction, end))
        return tuple(found)


def ways_on(forecast: Forecast, tip: Floats, heading: float, cell_px: float) -> tuple[Choice, ...]:
    """Return the clear lines that continue from the tip, ordered from left to right."""
    count = round(_CHOICE_CELLS / STRIDE)
    paths: list[Floats] = []
    for route in islice(forecast.routes(tip, heading, cell_px, of_any_line=True), _MAX_CHOICES):
        chances, points = route.chances[:count], route.points[: min(count, len(route.chances))]
        if len(chances) < count // 2 or np.sort(chances)[1] < _CHOICE_CHANCE:
            continue
        is_direct = distances_along(points)[-1] < 1.5 * _CHOICE_CELLS * cell_px
        if is_direct and all(math.dist(points[-1], other[-1]) > 4 * cell_px for other in paths):
            paths.append(points[(len(points) - 1) % 2 :: 2])
    paths.sort(key=lambda path: float((path[-1] - tip) @ right_of(heading)))
    return tuple(tuple(as_points(path)) for path in paths)
