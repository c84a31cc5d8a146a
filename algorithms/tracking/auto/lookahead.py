"""The part of `auto` that goes ahead of the committed steps, and asks the model as it goes.

Lengths without a unit count the cells of a view, so they grow with the line's width.
"""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from ...geometry import Floats, heading_at_end, outline, tail, unit
from ...imagery.image import Image
from ...model.inference import Model
from ...model.predictor import PLAIN_AND_MIRRORED, Prediction, Predictor, Prompt, cell_for
from ..measurements.width import WidthEstimator
from ..protocol import Choice, Step
from ..sight import Heat, Sight
from .branches import Branches, ways_on
from .occlusion import OcclusionDetector
from .one_click import read_line
from .routes import STRIDE, Forecast, Route

STEP = 4.0
AHEAD = 14.0  # the distance at which a route's chance decides whether to go on
CERTAIN = 0.85

_POINTS_IN_A_STEP = round(STEP / STRIDE)
_AIM = 10
_REMEMBERED = 80  # how much of the line so far is kept
_SCALES = (1.0, 1.45)  # factors of the cell size; an easy stretch needs only the first
_EASY, _EASY_FOR = 0.9, 26
_ADAPTATION = 0.1  # the weight of each prediction in the running width
# A line is seen above the first heat of any line, and hidden below the second. Between the two, its
# cross-section decides.
_SEEN_ABOVE, _UNSEEN_BELOW = 0.72, 0.15
_WIDTH_LEEWAY = 1.5  # a measured width is trusted within this factor of the model's


class Lookahead:
    def __init__(self, image: Image, model: Model, line: Floats) -> None:
        self._predictor = Predictor(image, model)
        self._line, self.width_px, self.has_seen_the_line = read_line(self._predictor, line)
        self._width_estimator, self._occlusion = (
            WidthEstimator(image, self.width_px),
            OcclusionDetector(image, self._line, self.width_px),
        )
        self._forecast, self._branches = Forecast(), Branches()
        self._rounds, self._was_easy = 0, True
        self._last = Step(0, 0, confidence=0.5, width=self.width_px)
        self._prediction: Prediction

    @property
    def _cell_px(self) -> float:
        return cell_for(self.width_px)

    @property
    def _stance(self) -> tuple[Floats, float, float]:
        return self._line[-1], heading_at_end(self._line, _AIM * self._cell_px), self._cell_px

    def look_ahead(self) -> tuple[Route, Route | None]:
        """Return the best route from the tip, and the second best unless the best is certain."""
        self._line, self._rounds = tail(self._line, _REMEMBERED * self._cell_px), self._rounds + 1
        if self._was_easy:
            best = next(self._routes((1.0,), mirrors=[self._rounds % 2 == 0]))
        if not self._was_easy or best.min_chance_within(AHEAD) < CERTAIN:
            best = next(routes := self._routes(_SCALES, PLAIN_AND_MIRRORED))
        self._was_easy = best.min_chance_within(_EASY_FOR) >= _EASY
        if best.min_chance_within(AHEAD) < CERTAIN:
            return best, next(routes, None)
        self.width_px *= (self._prediction.width_px / self.width_px) ** _ADAPTATION
        return best, None

    def _routes(self, scales: Sequence[float], mirrors: Sequence[bool]) -> Iterator[Route]:
        prompts = [Prompt.onwards(self._line, self._cell_px * scale) for scale in scales]
        predictions = [self._predictor.predict(each, mirrors) for each in prompts]
        self._prediction = predictions[0]
        self._forecast.add(predictions)
        return self._forecast.routes(*self._stance)

    def step(self, route: Route, steps: int) -> Step:
        """Extend the line to the point `steps` steps along the route, and return that step."""
        index = steps * _POINTS_IN_A_STEP - 1
        point = route.points[index]
        self._line = np.vstack([self._line, point])
        heading = heading_at_end(self._line, 2 * STEP * route.cell_px)
        heat = self._prediction.at(point[None], of_any_line=True)[0]
        is_hidden = (
            self._occlusion.is_hidden(point, heading, can_be=heat < _SEEN_ABOVE)
            or heat < _UNSEEN_BELOW
        )
        low, high = self.width_px / _WIDTH_LEEWAY, self.width_px * _WIDTH_LEEWAY
        width = min(max(self._width_estimator.measure(point, heading, is_hidden), low), high)
        branches = self._branches.along(
            self._prediction, route, index + 1 - _POINTS_IN_A_STEP, index
        )
        x, y = point.tolist()
        self._last = Step(x, y, float(route.chances[index]), width, bool(is_hidden), branches)
        return self._last

    def step_off_the_data(self) -> Step:
        """Return a step straight ahead and off the data. The run cuts it at the edge."""
        tip, heading, cell_px = self._stance
        x, y = (tip + 2 * STEP * cell_px * unit(heading)).tolist()
        return replace(self._last, x=x, y=y, branches=())

    def ways_on(self, steps_back: int) -> tuple[Choice, ...]:
        self._line = self._line[: max(2, len(self._line) - steps_back)]
        return ways_on(self._forecast, *self._stance)

    def sight(self, note: str, routes: list[Route]) -> Sight:
        points = self._prediction.view.grid()
        heat = Heat.of(np.nan_to_num(self._forecast.heat(points)), points)
        return Sight(note, heat, [outline(points)], paths=[route.points for route in routes])
