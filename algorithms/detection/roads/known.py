"""Roads that are already known, which steer a search and become part of its network."""

from collections.abc import Iterable, Mapping, Sequence
from itertools import islice
from typing import Any

import numpy as np
import shapely
from scipy import ndimage

from ...errors import BadPoints
from ...geometry import Box, Floats, finite_points, resampled
from ...imagery.image import Image
from ..chains import Mask
from .response import Response, Window

MAX_LINES = 100_000

_RIDGE_CELLS = 1.1  # the spread of a known road's ridge, which matches the model's ridges
_SLOPE_SHARE = 0.9
_CLEARED_CELLS = 3.5  # The chance is cleared this near to a known road, or the road would double.


def checked_lines(lines: Any, image: Image) -> list[Floats]:
    """Validate a caller's lines, and return them as arrays.

    Lines may run past the image. Raises BadPoints if one is malformed, or if all lie outside.
    """
    if lines is None:
        return []
    if isinstance(lines, str | bytes | Mapping) or not isinstance(lines, Iterable):
        raise BadPoints("like must be a list of lines, each a list of (x, y).")
    given = list(islice(lines, MAX_LINES + 1))
    if len(given) > MAX_LINES:
        raise BadPoints(f"like can have {MAX_LINES:,} lines at most.")
    checked, whole = [], shapely.box(0, 0, image.width, image.height)
    for number, line in enumerate(given, 1):
        try:
            points = finite_points(getattr(line, "points", line))
            if len(points) < 2:
                raise BadPoints("A line needs two points or more.")
        except BadPoints as error:
            raise BadPoints(f"Line {number} of like cannot be used. {error}") from error
        if len(set(points)) > 1:
            checked.append(np.array(points))
    if checked and not any(whole.intersects(shapely.LineString(line)) for line in checked):
        raise BadPoints("No line of like lies in the image. Give the points in pixels, as (x, y).")
    return checked


def parts_within(lines: shapely.STRtree, box: Box) -> list[Floats]:
    near = lines.geometries[np.sort(lines.query(shapely.box(*box)))]
    parts = shapely.get_parts(shapely.clip_by_rect(near, *box))
    return [shapely.get_coordinates(part) for part in parts if part.length]


def draw_known(response: Response, window: Window, cell_px: float, lines: Sequence[Floats]) -> Mask:
    """Replace the chance along these lines with a sure ridge, and return a mask of their cells."""
    is_on = np.zeros(response.chance.shape, bool)
    if not lines:
        return is_on
    points = np.concatenate([resampled(line / cell_px, 0.5) for line in lines]) - window[:2]
    columns, rows = np.clip(points, 0, np.subtract(window[2:], 1)).astype(int).T
    is_on[rows, columns] = True
    away = ndimage.distance_transform_edt(~is_on)
    ridge = np.exp(-((away / _RIDGE_CELLS) ** 2) / 2)
    # The flanks of the model's own ridge are cleared too, or they would look like a second road.
    cleared = np.nan_to_num(response.chance) * (away < _CLEARED_CELLS)
    is_slope = response.chance < _SLOPE_SHARE * ndimage.maximum_filter(cleared, 5)
    is_kept = (away >= _CLEARED_CELLS) & ~is_slope
    response.chance[:] = np.maximum(response.chance * is_kept, ridge)
    return np.asarray(away < 1.5)
