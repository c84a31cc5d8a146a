"""Upright rectangles."""

import math
from itertools import pairwise
from typing import Any

import numpy as np

from ..errors import BadPoints
from .points import checked_points

Box = tuple[float, float, float, float]  # left, top, right, bottom


def checked_box(box: Any, width: int, height: int) -> Box:
    """Validate a box from a caller, and clip it to the image. None means the whole image."""
    if box is None:
        return 0.0, 0.0, float(width), float(height)
    try:
        x0, y0, x1, y1 = box
        corners = checked_points([(x0, y0), (x1, y1)], width, height, slack=np.inf)
    except (TypeError, ValueError) as error:
        raise BadPoints("A box is four numbers in pixels: left, top, right, bottom.") from error
    (left, right), (top, bottom) = (sorted(axis) for axis in zip(*corners, strict=True))
    if min(right - left, bottom - top) < 1:
        raise BadPoints(f"The box holds none of the image, which is {width} × {height} pixels.")
    return left, top, right, bottom


def widened(box: Box, margin: float) -> Box:
    return box[0] - margin, box[1] - margin, box[2] + margin, box[3] + margin


def rows_of_tiles(box: Box, size: int) -> list[list[Box]]:
    xs, ys = (
        np.linspace(low, high, math.ceil((high - low) / size) + 1).tolist()
        for low, high in zip(box[:2], box[2:], strict=True)
    )
    return [[(x0, y0, x1, y1) for x0, x1 in pairwise(xs)] for y0, y1 in pairwise(ys)]
