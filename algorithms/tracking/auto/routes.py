"""Find the routes on which a line may continue, from the model's last few predictions."""

from collections import deque
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from ...geometry import Floats, cross_sections, smoothed, unit
from ...model.predictor import Prediction, blended

STRIDE = 2.0  # cells from one point of a route to the next
_RADII = STRIDE * np.arange(1, 19)
_ANGLES = np.radians(np.arange(-111, 112, 3))
_ACROSS = np.arange(-6, 7) / 2  # cells; a line this near to a route counts as on it
_FADE = 0.6  # each newer round of predictions multiplies an older one's weight by this
_FLOOR = 0.02  # added to the heat, so that a route can cross a spot that has none
_UNKNOWN_HEAT = 0.15  # so that a route can leave the data, and does not creep along its edge
_TURN_COST, _SWERVE_COST = 0.3, 0.25
_SWERVES = [_SWERVE_COST * ((_ANGLES[:, None] - _ANGLES) * r / STRIDE) ** 2 for r in _RADII[1:]]
_APART = 5.0  # cells between two routes that count as different


@dataclass(frozen=True)
class Route:
    points: Floats  # one on each of a set of rings around the tip
    chances: Floats  # the chance that the line passes each point, as far as there is data
    cell_px: float

    @property
    def known(self) -> float:
        """How many cells along the route have data."""
        return STRIDE * len(self.chances)

    def point_at(self, cells: float) -> Floats:
        return np.asarray(self.points[round(cells / STRIDE) - 1])

    def chance_at(self, cells: float) -> float:
        """Return the chance at this distance, or the last known chance if the data ends first."""
        return float(self.chances[: round(cells / STRIDE)][-1]) if self.known else 0

    def min_chance_within(self, cells: float) -> float:
        """Return the lowest chance up to this distance.

        The first point is left out, because it can miss the line when the tip lies beside the line.
        """
        return float(min(self.chances[1 : round(cells / STRIDE)], default=0))


class Forecast:
    def __init__(self) -> None:
        self._rounds: deque[list[Prediction]] = deque(maxlen=3)

    def add(self, predictions: list[Prediction]) -> None:
        self._rounds.appendleft(predictions)

    def heat(self, points: Floats, of_any_line: bool = False) -> Floats:
        """Blend the recent predictions at these points. The heat is NaN where no view has data."""
        heats = [
            prediction.at(points, of_any_line)
            for predictions in self._rounds
            for prediction in predictions
        ]
        says = [
            _FADE**age / len(predictions)
            for age, predictions in enumerate(self._rounds)
            for _ in predictions
        ]
        return blended(heats, says)

    def routes(
        self, tip: Floats, heading: float, cell_px: float, of_any_line: bool = False
    ) -> Iterator[Route]:
        """Yield routes from the tip, the likeliest first, by dynamic programming over the rings.

        Each later route keeps apart from the earlier ones in its outer half.
        """
        rings = tip + cell_px * _RADII[:, None, None] * unit(heading + _ANGLES)
        gains = np.log(np.nan_to_num(self.heat(rings, of_any_line), nan=_UNKNOWN_HEAT) + _FLOOR)
        totals, sources = gains[0] - _TURN_COST * _ANGLES**2, []
        every = np.arange(len(_ANGLES))
        for swerves, gain in zip(_SWERVES, gains[1:], strict=True):
            arriving = totals - swerves
            sources.append(arriving.argmax(axis=1))
            totals = arriving[every, sources[-1]] + gain
        columns = [every]
        for source in reversed(sources):
            columns.append(source[columns[-1]])
        paths = np.array(columns[::-1]).T  # one for each way out of the last ring

        while totals.max() > -np.inf:
            best = paths[totals.argmax()]
            yield self._centred(rings[np.arange(len(_RADII)), best], cell_px, of_any_line)
            apart = np.abs(_ANGLES[paths] - _ANGLES[best]) * _RADII
            totals = np.where(apart[:, len(_RADII) // 2 :].min(axis=1) > _APART, totals, -np.inf)

    def _centred(self, points: Floats, cell_px: float, of_any_line: bool) -> Route:
        points = smoothed(points, 0.7)
        sections = cross_sections(points, cell_px * _ACROSS)
        heat = self.heat(sections, of_any_line)
        count = int(np.argmax([*np.isnan(heat[:, len(_ACROSS) // 2]), True]))
        count -= 0 < count < len(points)  # the last point before no-data is seen only in part
        heat, of_any = _filled(heat[:count]), _filled(self.heat(sections[:count], of_any_line=True))
        weights = (heat**2 + 1e-6) * np.exp(-((_ACROSS / 2.5) ** 2) / 2)
        weights /= weights.sum(axis=1, keepdims=True)
        points[:count] = (sections[:count] * weights[..., None]).sum(axis=1)
        # The heat of any line can lower the chance, since it depends less on the line so far being
        # right.
        chances, of_any = (np.minimum(each.sum(axis=1) / 4, 1) for each in (heat, of_any))
        return Route(points, np.sqrt(chances * np.minimum(chances, of_any)), cell_px)


def _filled(sections: Floats) -> Floats:
    """Fill no-data in cross-sections from their other side, lest it push the line away."""
    return np.nan_to_num(np.where(np.isnan(sections), sections[:, ::-1], sections))
