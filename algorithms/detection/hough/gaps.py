"""Three ways to draw the connection from the end of one segment to the start of the next."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import scipy  # scipy.interpolate is slow to import, and is loaded when it is first used.
import shapely

from ...geometry import Floats, as_points, distances_along, heading_at_end, tail, unit
from ...imagery.image import Image
from ...model.predictor import Predictor, cell_for
from ...tracking.auto.connect import seen_path
from ...tracking.measurements.gabor import LINE_WIDTH
from ...tracking.run import track

# In cells.
_AIM, _HISTORY = 12, 80
_LEEWAY, _LEEWAY_SHARE = 2, 0.2  # how far a tracker's path may be from the plain curve
_ARRIVED = 2.5
# A Bayesian step under the first confidence counts as unseen. The second is the share of steps that
# may be unseen.
_UNSURE, _MAX_UNSEEN_SHARE = 0.5, 0.2


@dataclass(frozen=True, eq=False)
class Gap:
    before: Floats
    after: Floats
    factor: int  # pixels in a cell

    @property
    def length_px(self) -> float:
        return math.dist(self.before[-1], self.after[0])

    @property
    def ways(self) -> Floats:
        """The unit vectors along which the line leaves, and arrives."""
        ends = self.before, self.after[::-1]
        leaving, backwards = (heading_at_end(line, _AIM * self.factor) for line in ends)
        return np.array([unit(leaving), -unit(backwards)])

    @cached_property
    def curve(self) -> shapely.LineString:
        ends = self.before[-1], self.after[0]
        spline = scipy.interpolate.CubicHermiteSpline((0, 1), ends, self.length_px * self.ways)
        return shapely.LineString(spline(np.linspace(0, 1, 24)))

    def by_the_model(self, predictor: Predictor) -> shapely.LineString | None:
        cell_px = cell_for(LINE_WIDTH * self.factor)
        points = seen_path(predictor, self.before[-1], self.after[0], cell_px)
        path = None if points is None else shapely.LineString(points)
        return path if path and self.curve.hausdorff_distance(path) < self._leeway_px else None

    def by_bayes(self, image: Image) -> shapely.LineString | None:
        """Cross the gap with the Bayesian tracker, or return None if it does not arrive.

        As in Gao and Bischof's tracking paper, the first state is the segment's end (section 3.1),
        and the tracker stops if it leaves the vicinity of the detected line (section 3.4).
        """
        seed = tail(self.before, _HISTORY * self.factor).clip(0, (image.width, image.height))
        if distances_along(seed)[-1] < self.factor:
            return None
        goal, arriving = self.after[0], self.ways[1]
        vicinity = shapely.MultiLineString([self.curve, self.after])
        points, unseen = [self.before[-1]], 0
        for step in track(image, as_points(seed), "bayes", {"width_px": LINE_WIDTH * self.factor}):
            point = np.array([step.x, step.y])
            if vicinity.distance(shapely.Point(point)) > self._leeway_px:
                break
            if (point - goal) @ arriving > 0:
                miss = shapely.LineString([points[-1], point]).distance(shapely.Point(goal))
                is_right = miss <= _ARRIVED * self.factor and unseen <= _MAX_UNSEEN_SHARE * len(
                    points
                )
                return shapely.LineString([*points, goal]) if is_right else None
            points.append(point)
            unseen += step.bridged or step.confidence < _UNSURE
        return None

    @property
    def _leeway_px(self) -> float:
        return _LEEWAY * self.factor + _LEEWAY_SHARE * self.length_px
