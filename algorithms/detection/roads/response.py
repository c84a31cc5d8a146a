"""The road model's output over part of an image, on a grid that all tiles share."""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy import ndimage
from scipy.special import expit

from ...geometry import Box, Floats, widened
from ...imagery.image import Image
from ...imagery.resampling import interpolated
from ...model.inference import Model
from ...model.roads import STRIDE, USUAL_WIDTH_CELLS

GRID_CELLS = 8  # the model's coarsest stride, in cells of the output


class Window(NamedTuple):
    """A rectangle in cells of the model's output.

    All four numbers are multiples of 8, so that overlapping windows get the same answers.
    """

    left: int
    top: int
    columns: int
    rows: int

    @classmethod
    def around(cls, box: Box, cell_px: float, margin_cells: float = 0) -> "Window":
        """Return the smallest window that holds a box of pixels and a margin."""
        left, top, right, bottom = (each / cell_px for each in widened(box, margin_cells * cell_px))
        left, top = (GRID_CELLS * math.floor(each / GRID_CELLS + 1e-9) for each in (left, top))
        right, bottom = (GRID_CELLS * math.ceil(e / GRID_CELLS - 1e-9) for e in (right, bottom))
        return cls(left, top, right - left, bottom - top)

    def box(self, cell_px: float) -> Box:
        right, bottom = self.left + self.columns, self.top + self.rows
        return self.left * cell_px, self.top * cell_px, right * cell_px, bottom * cell_px

    def centres(self, cell_px: float) -> tuple[Floats, Floats]:
        """Return the x of each column and the y of each row, in pixels."""
        xs, ys = self.left + np.arange(self.columns), self.top + np.arange(self.rows)
        return (xs + 0.5) * cell_px, (ys + 0.5) * cell_px


@dataclass(frozen=True)
class Scale:
    """How an image is shown to the model."""

    cell_px: float  # the side of one cell of the output
    means: tuple[float, ...] = (0, 0, 0)  # the mean of each of the three planes
    spread: float = 1.0  # of the brightness; 0 if the samples had no data, or only one value


class Response(NamedTuple):
    chance: Floats  # of a road's centre line; NaN where the image has no data
    width_px: Floats


def planes_in(image: Image, window: Window, cell_px: float) -> Floats:
    """Read a window as the model's three input planes, with NaN where there is no data."""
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


def is_flat(values: Floats) -> bool:
    """Return whether the values differ by no more than rounding. They must not all be NaN."""
    low, high = np.nanmin(values), np.nanmax(values)
    return bool(high - low <= 1e-5 * max(abs(low), abs(high)))


def response_to(planes: Floats, scale: Scale, model: Model, turns: int = 0) -> Response:
    """Run the road model on these planes.

    The planes are rotated by `turns` quarter turns, and the answer is rotated back. Each rotation
    gives a slightly different answer.
    """
    is_known = np.isfinite(planes[0, ::STRIDE, ::STRIDE])
    if not is_known.any() or is_flat(planes[0]):
        return Response(np.where(is_known, np.float32(0), np.nan), np.zeros(is_known.shape))
    if not scale.spread:  # the samples missed the few places that show something
        scale = Scale(scale.cell_px, np.nanmean(planes, axis=(1, 2)), float(np.nanstd(planes[0])))
    shown = np.nan_to_num((planes - np.reshape(scale.means, (3, 1, 1))) / scale.spread)
    shown = shown.clip(-8, 8).astype(np.float32)
    logits, log_widths = np.rot90(
        model.run_for_roads(np.rot90(shown, turns, (1, 2))), -turns, (1, 2)
    )
    chance = ndimage.gaussian_filter(expit(logits), 0.6)
    cells_wide = USUAL_WIDTH_CELLS * np.exp(log_widths)
    return Response(np.where(is_known, chance, np.nan), cells_wide * scale.cell_px / STRIDE)


def resample(values: Floats, window: Window, cell_px: float, xs: Floats, ys: Floats) -> Floats:
    """Interpolate planes of a window's cells at these columns and rows of pixels."""
    across = interpolated(values, xs / cell_px - 0.5 - window.left, axis=2)
    return interpolated(across, ys / cell_px - 0.5 - window.top, axis=1)
