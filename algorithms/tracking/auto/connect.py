"""The path of a line between two points on it. Lengths without a unit count cells."""

import math
from collections.abc import Sequence
from functools import partial
from itertools import pairwise
from typing import NamedTuple

import numpy as np
import shapely
from skimage.graph import MCP_Geometric

from ...errors import BadPoints
from ...geometry import (
    Floats,
    Point,
    as_points,
    checked_points,
    click_slack,
    cross_sections,
    heading_of,
    resampled,
    smoothed,
)
from ...imagery.image import Image
from ...model.inference import Model, checked_model
from ...model.inputs import COLUMNS, ROWS, View, rounded_up
from ...model.predictor import PLAIN_AND_MIRRORED, Prediction, Predictor, Prompt, blended, cell_for

MAX_DISTANCE_PX = 2000

_TOO_SHORT_TO_BEND_PX = 4
_MIN_MEASURED_PX = 20  # the length from which the line so far shows its width
_ONE_VIEW = ROWS - 6  # the longest path that fits in a view of the size that the model knows
_PIECE = 100
_MAX_COLUMNS = 288
# A path is a line if the heat of any line along it reaches _LINE, which noise nearly does. It is
# good if its own heat reaches _GOOD.
_LINE, _GOOD = 0.46, 0.4
_DETOUR_TRUST = 0.75


class _Path(NamedTuple):
    points: Floats
    heat: float  # the heat of the prompted line that 85% of the path reaches
    any_line: float  # the median heat of any line along it

    @property
    def is_a_line(self) -> bool:
        """Whether the model sees a line here. It finds a path even in noise, but no line."""
        return self.any_line >= _LINE


def connect(
    image: Image, start: Sequence[float], end: Sequence[float], *, model: Model | None = None
) -> list[Point]:
    """Find the path of a line between two points on it.

    Args:
        image: An image from `open_image`.
        start: The first point, as (x, y) in pixels.
        end: The last point, at most 2,000 pixels from `start`. Either point is moved onto the
            image's edge if it lies just past it, as in `track`.
        model: A model from `load_model` or `adapt`. The default is the shipped one.

    Returns:
        The path's (x, y), with both ends. If no line is seen, the path is the two ends alone.

    Raises:
        BadPoints: A point is not two finite numbers or lies outside the image, or the points
            are too far apart.
        BadModel: `model` is not a `Model`, or cannot be run.
        UnreadableImage: The image's pixels cannot be read.
    """
    return path_from(image, [start], end, checked_model(model))


def path_from(
    image: Image, so_far: Sequence[Sequence[float]], end: Sequence[float], model: Model
) -> list[Point]:
    """Connect the last point of `so_far` to `end`, as `connect` does.

    The line's width is measured along `so_far`, if that is long enough.
    """
    size = image.width, image.height
    *line, goal = np.array(checked_points([*so_far, end], *size, click_slack(*size)))
    start = line[-1]
    if checked_reach(start, goal) < _TOO_SHORT_TO_BEND_PX:
        return as_points(np.array([start, goal]))

    predictor = Predictor(image, model)
    if math.dist(line[0], start) > _MIN_MEASURED_PX:
        cell_px = cell_for(predictor.width_along(np.array(line)))
    else:
        cell_px = cell_for(predictor.measure(partial(_width_prompts, start, goal)).width_px)
    path = shapely.LineString(_best_path(predictor, start, goal, cell_px))
    inner = shapely.simplify(path, 0.1 * cell_px).coords[1:-1]
    return as_points(np.clip(np.vstack([start, *inner, goal]), 0, size))


def seen_path(predictor: Predictor, start: Floats, goal: Floats, cell_px: float) -> Floats | None:
    """Find the path of a line of known width in one quick look, or None if it is not clear."""
    cell_px = max(cell_px, math.dist(start, goal) / _ONE_VIEW)
    path = _in_one_view(predictor, start, goal, cell_px, in_haste=True)
    return path.points if path.is_a_line and path.heat >= _GOOD else None


def checked_reach(start: Sequence[float], end: Sequence[float]) -> float:
    distance = math.dist(start, end)
    if distance > MAX_DISTANCE_PX:
        raise BadPoints(
            f"The points are {distance:,.0f} pixels apart, and can be connected over "
            f"{MAX_DISTANCE_PX:,} at most. Add a point between them."
        )
    return distance


def _width_prompts(start: Floats, goal: Floats, cell_px: float) -> list[Prompt]:
    if math.dist(start, goal) / cell_px <= _ONE_VIEW:
        return [_corridor(start, goal, cell_px)]
    return [Prompt(View.at(end, heading_of(goal - start), cell_px), end) for end in (start, goal)]


def _best_path(predictor: Predictor, start: Floats, goal: Floats, cell_px: float) -> Floats:
    """Return the best path that is a line, or a straight segment if there is none.

    The model does best in a single view, even with somewhat larger cells, so that is tried first.
    """
    views = math.dist(start, goal) / cell_px / _ONE_VIEW
    found = []
    if views <= 2:
        found.append(path := _in_one_view(predictor, start, goal, cell_px * max(1, views)))
        if path.heat >= _GOOD and path.is_a_line and views <= 1.4:
            return path.points
    path = _in_pieces(predictor, _in_a_wide_view(predictor, start, goal, cell_px), cell_px)
    # The model is always surer of short pieces than of a whole path, so their heat is discounted
    # where one view is enough.
    found.append(path._replace(heat=path.heat * (_DETOUR_TRUST if views <= 1 else 1)))
    lines = [path for path in found if path.is_a_line]
    return max(lines, key=lambda path: path.heat).points if lines else np.array([start, goal])


def _in_one_view(
    predictor: Predictor, start: Floats, goal: Floats, cell_px: float, in_haste: bool = False
) -> _Path:
    mirrors = ([False], [True]) if in_haste else (PLAIN_AND_MIRRORED, PLAIN_AND_MIRRORED)
    prediction = predictor.predict(_corridor(start, goal, cell_px), mirrors[0])
    wider = predictor.predict(_corridor(start, goal, 1.3 * cell_px), mirrors[1])
    heat = blended([prediction.this_line, wider.at(prediction.view.grid())], says=[2, 1])
    points = _centred(_cheapest(heat, prediction.view, start, goal), prediction)
    this_line, any_line = (np.nan_to_num(prediction.at(points, of_any)) for of_any in (False, True))
    return _Path(points, float(np.quantile(this_line, 0.15)), float(np.median(any_line)))


def _in_a_wide_view(predictor: Predictor, start: Floats, goal: Floats, cell_px: float) -> Floats:
    """Find a rough path in one large view.

    The heat of any line counts most, because far from both ends the model cannot tell which line is
    meant.
    """
    prediction = predictor.predict(_corridor(start, goal, cell_px, is_wide=True))
    heat = (prediction.any_line + np.sqrt(prediction.any_line * prediction.this_line)) / 2
    return _cheapest(heat, prediction.view, start, goal)


def _in_pieces(predictor: Predictor, rough: Floats, cell_px: float) -> _Path:
    """Refine a rough path in pieces: two at least, so that a deep bend fits their views."""
    ends = resampled(rough, min(_PIECE, 0.6 * len(rough)) * cell_px)
    pieces = [_in_one_view(predictor, a, b, cell_px, in_haste=True) for a, b in pairwise(ends)]
    points = np.vstack([rough[0], *(piece.points[1:] for piece in pieces)])
    heat, any_line = np.mean([(piece.heat, piece.any_line) for piece in pieces], axis=0).tolist()
    return _Path(smoothed(points, 1), heat, any_line)


def _corridor(start: Floats, goal: Floats, cell_px: float, is_wide: bool = False) -> Prompt:
    length = math.dist(start, goal) / cell_px
    rows = max(ROWS, rounded_up(length + 24)) if is_wide else ROWS
    columns = min(rounded_up(COLUMNS + 0.9 * length), _MAX_COLUMNS) if is_wide else COLUMNS
    middle = (start + goal) / 2
    view = View.at(middle, heading_of(goal - start), cell_px, (rows - 1) / 2, (rows, columns))
    return Prompt(view, start, goal=goal)


def _cheapest(heat: Floats, view: View, start: Floats, goal: Floats) -> Floats:
    """Return the least-cost path through the heat, smoothed, with a point in about every cell."""
    search = MCP_Geometric(np.clip(np.nan_to_num(heat), 0.003, 1) ** -0.5)
    first, last = np.rint(view.cells(np.array([start, goal]))).astype(int).tolist()
    search.find_costs([first], [last])
    inner = view.pixels(np.array(search.traceback(last), float)[1:-1])
    return smoothed(resampled(np.vstack([start, inner, goal]), view.cell_px), 2)


def _centred(path: Floats, prediction: Prediction) -> Floats:
    """Move a path onto the ridge of the heat, since the search and smoothing both cut bends."""
    sections = cross_sections(path, prediction.view.cell_px * np.linspace(-2, 2, 9))
    weights = np.nan_to_num(prediction.at(sections))[..., None] ** 2 + 0.01
    centres = (sections * weights).sum(axis=1) / weights.sum(axis=1)
    return smoothed(np.vstack([path[0], centres[1:-1], path[-1]]), 1)
