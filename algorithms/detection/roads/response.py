"""The road model's output over part of an image, on a grid that all tiles share."""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy import ndimage
from scipy.special import expit

from ...geometry import Floats
from ...imagery.image import Image
from ...imagery.resampling import interpolated
from ...model.inference import Model
from ...model.roads import STRIDE, USUAL_WIDTH_CELLS


class Window(NamedTuple):
    """In cells of the output. All four are multiples of 8, so that overlapping windows agree."""

    left: int
    top: int
    columns: int
    rows: int


@dataclass(frozen=True)
class Scale:
    """How an image is shown to the model."""

    cell_px: float  # the side of one cell of the output
    means: tuple[float, ...] = (0, 0, 0)  # of the three planes
    spread: float = 1.0  # of the brightness


class Response(NamedTuple):
    chance: Floats  # of a road's centre line; NaN where the image has no data
    width_px: Floats


def planes_in(image: Image, window: Window, cell_px: float) -> Floats:
    """Three planes of the model's input cells, NaN where there is no data."""
    step = cell_px / STRIDE
    factor = max(1, math.floor(step + 0.25))
    xs, ys = (
        (STRIDE * first + np.arange(STRIDE * count) + 0.5) * step / factor - 0.5
        for first, count in ((window.left, window.columns), (window.top, window.rows))
    )
    left, top = math.floor(xs[0]), math.floor(ys[0])
    columns, rows = math.floor(xs[-1]) + 2 - left, math.floor(ys[-1]) + 2 - top
    cells = image.planes(left, top, columns, rows, factor, colour=True)
    cells = interpolated(interpolated(cells, xs - left, axis=2), ys - top, axis=1)
    return np.concatenate([cells, cells[:1] * 0, cells[:1] * 0])[:3]


def response_to(planes: Floats, scale: Scale, model: Model) -> Response:
    is_known = np.isfinite(planes[0, ::STRIDE, ::STRIDE])
    if not is_known.any():
        return Response(np.full(is_known.shape, np.nan, np.float32), np.zeros(is_known.shape))
    shown = np.nan_to_num((planes - np.reshape(scale.means, (3, 1, 1))) / scale.spread)
    shown = shown.clip(-8, 8).astype(np.float32)
    logits, log_widths = model.run_for_roads(shown)
    chance = ndimage.gaussian_filter(expit(logits), 0.6)
    cells_wide = USUAL_WIDTH_CELLS * np.exp(log_widths)
    return Response(np.where(is_known, chance, np.nan), cells_wide * scale.cell_px / STRIDE)
