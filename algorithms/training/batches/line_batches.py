"""Samples as arrays: what the model is shown, what it should answer, and how much that counts."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import ndimage

from ...geometry import Floats, heading_at_end, unit
from ...model.inputs import COLUMNS, ROWS, WIDTHS, model_input, prompt_planes
from ..synthetic.primitives import between
from ..synthetic.terrain import grain
from .line_samples import Sample

_ANY_LINE_WEIGHT = 0.4
_ROW, _COLUMN = np.indices((ROWS, COLUMNS), np.float32)


class Batch(NamedTuple):
    inputs: Floats
    heat: Floats  # the targets for the prompted line, and for any line
    weights: Floats
    widths: Floats  # a chance for each of WIDTHS; all 0 where there is no line


def batch_of(rng: np.random.Generator, samples: Sequence[Sample], varied_share: float = 1) -> Batch:
    """Build a batch. `varied_share` of the real samples get augmented, and all generated ones."""
    columns = zip(*(_example(rng, sample, varied_share) for sample in samples), strict=True)
    return Batch(*(np.stack(each) for each in columns))


def _example(
    rng: np.random.Generator, sample: Sample, varied_share: float
) -> tuple[Floats, Floats, Floats, Floats]:
    view, cells_wide = sample.view, sample.width_px / sample.cell_px
    tile, points = sample.tile, view.grid()
    planes = tile.sampled(points, tile.factor_for(sample.cell_px))
    known = np.isfinite(planes[0])
    planes = np.where(known, planes, np.float32(0))
    asked = prompt_planes(view, sample.start, sample.so_far, sample.goal)
    is_varied = tile.is_generated or rng.random() < varied_share
    shown = _augment(rng, planes[:3], tile.is_generated) if is_varied else planes[:3]
    inputs = model_input(shown, known, asked)

    heat = np.zeros((2, ROWS, COLUMNS), np.float32)
    heat[1] = planes[3]
    widths = np.zeros(len(WIDTHS), np.float32)
    if sample.answer is not None:
        heat[0] = view.drawn(sample.answer)
        octaves = np.log2(WIDTHS / np.clip(cells_wide, WIDTHS[0], WIDTHS[-1]))
        widths[:] = np.exp(-((octaves / 0.35) ** 2) / 2)
        widths /= widths.sum()

    weights = np.full_like(heat, _ANY_LINE_WEIGHT)
    weights[0] = _importance(sample)
    if not tile.is_complete:
        is_labelled = tile.is_labelled(points)
        # The ground beside a known line counts even here, since there is seldom another line on it.
        weights[1] *= is_labelled | (ndimage.maximum_filter(planes[3], 7) > 0.2)
        weights[0] *= is_labelled | ~_is_past_the_ends(sample)
    weights *= known * np.float32(1 if sample.answer is None or 0.8 < cells_wide < 10 else 0.2)
    return inputs, _softened(heat), weights, widths


def _softened(heat: Floats) -> Floats:
    """Blur lines into ridges that peak at about 0.9 and sum to 2 across, as labels are inexact."""
    heat[:, 1:-1] += (heat[:, :-2] + heat[:, 2:]) / 2
    heat[:, :, 1:-1] += (heat[:, :, :-2] + heat[:, :, 2:]) / 2
    return np.minimum(heat / 2, 1)


def _importance(sample: Sample) -> Floats | float:
    """Return each cell's weight in the loss.

    Cells near the tip, which decide a step, count most.
    """
    if sample.goal is not None:
        return 1.0
    row, column = sample.view.cells(sample.start).tolist()
    near = np.exp(np.sqrt((_ROW - row) ** 2 + (_COLUMN - column) ** 2) / -24)
    if sample.so_far is None:
        return np.asarray(0.1 + 2 * near**2)
    return np.asarray((0.35 + 3 * near) * np.where(row - 4 < _ROW, np.float32(1), np.float32(0.2)))


def _is_past_the_ends(sample: Sample) -> NDArray[np.bool_]:
    """Mark the cells past a line's ends, where it may go on though nobody drew it."""
    is_past = np.zeros((ROWS, COLUMNS), bool)
    if sample.answer is not None and sample.goal is None:
        cells = sample.view.cells(sample.answer)
        for way in (cells, cells[::-1]):
            (row, column), (down, right) = way[-1], unit(heading_at_end(way, 6))
            along = (_ROW - row) * down + (_COLUMN - column) * right
            is_past |= along > 0.7 * np.abs((_ROW - row) * right - (_COLUMN - column) * down) - 1
    return is_past


def _augment(rng: np.random.Generator, planes: Floats, is_generated: bool) -> Floats:
    """Augment planes, to show the same ground as another sensor, season or stretch might."""

    def texture(grain_px: float) -> Floats:
        return grain(rng, ROWS, grain_px)[:, :COLUMNS]

    grey = planes[0] - planes[0].mean()
    spread = float(grey.std()) + 1e-6
    grey, colour = grey / spread, planes[1:] / spread
    mixing = (np.eye(2) + rng.normal(0, 0.25, (2, 2))) * between(rng, 0.5, 1.8)
    if rng.random() < 0.1:  # false colour
        mixing = rng.normal(0, 1, (2, 2))
    grey += rng.normal(0, 0.4) * colour[0] + rng.normal(0, 0.4) * colour[1]
    colour = np.array([a * colour[0] + b * colour[1] for a, b in mixing.tolist()])
    if rng.random() < 0.5:
        bend = rng.choice([-1, 1]) * rng.uniform(0.05, 0.4)
        grey = np.expm1(float(bend) * np.clip(grey, -4, 4)) / float(bend)
    if rng.random() < 0.3:
        grey += rng.uniform(0, 0.6) * texture(between(rng, 5, 25))
    if rng.random() < (0.1 if is_generated else 0.15):
        grey = -grey
    if not is_generated and rng.random() < 0.08:  # as radar: smooth surfaces are dark, in speckle
        grey = -between(rng, 0.6, 1) * np.tanh(grey / 2) + rng.uniform(0.1, 0.4) * texture(0.6)
        return np.asarray(np.exp(grey) if rng.random() < 0.5 else grey)[None]
    if rng.random() < 0.25:  # softer or sharper
        around = (grey[:-2, 1:-1] + grey[2:, 1:-1] + grey[1:-1, :-2] + grey[1:-1, 2:]) / 4
        grey[1:-1, 1:-1] += rng.uniform(-0.7, 0.8) * (around - grey[1:-1, 1:-1])
    if rng.random() < 0.4:
        grey += math.sqrt(rng.random()) * 0.22 * texture(0.5)
    return grey[None] if rng.random() < 0.25 else np.concatenate([grey[None], colour])
