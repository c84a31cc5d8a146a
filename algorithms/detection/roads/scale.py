"""Find the scale at which the model sees an image's roads best.

The model votes on a few windows at several scales. The ground size of a pixel, known roads and
the setting of other images each make some scales more likely, and none of them is needed.
"""

import math
from collections.abc import Sequence
from itertools import product
from typing import NamedTuple

import numpy as np
from scipy import ndimage

from ...errors import NoGeoreference
from ...geometry import Box, Floats, resampled
from ...imagery.image import Image
from ...model.inference import Model
from ...model.roads import STRIDE, USUAL_WIDTH_CELLS
from ..results import RoadSetting
from .response import Scale, Window, is_flat, planes_in, response_to

_TRIED_CELLS_PX = 1.25, 2.5, 5, 10  # which suit pixels of about 2 m and more, 1, 0.5 and 0.3 m
_MIN_CELL_PX, _MAX_CELL_PX = 0.8, 128.0
_FINER = 0.72  # the model does best with cells smaller than its widths ask for
_SAMPLE_CELLS, _SAMPLES_ACROSS = 96, 3
_STEPS_IN_AN_OCTAVE = 4
_KNOWN_WINDOWS = 4


class Guess(NamedTuple):
    scale: Scale
    known_chance: float | None = None  # the model's usual chance on the known roads


def guess_scale(
    image: Image,
    box: Box,
    model: Model,
    like: Sequence[Floats] = (),
    setting: RoadSetting | None = None,
) -> Guess:
    """Each scale that is tried votes for a road width, by how clearly it shows roads."""
    votes = [_vote(image, box, model, cell_px) for cell_px in _TRIED_CELLS_PX]
    wanted, weights = np.array(votes).T
    octaves = float(np.average(wanted, weights=weights + 1e-12))
    scale = scale_at(image, box, cell_for(2**octaves * USUAL_WIDTH_CELLS / STRIDE))
    return Guess(scale, known_chance(image, like, scale, model))


def known_chance(image: Image, lines: Sequence[Floats], scale: Scale, model: Model) -> float | None:
    """The model's median chance on these lines, in a few windows. None if they have no data."""
    if not lines:
        return None
    cells = np.concatenate([resampled(line / scale.cell_px, 2) for line in lines])
    cells = cells[((cells >= 0) & (cells * scale.cell_px < (image.width, image.height))).all(1)]
    count = min(_KNOWN_WINDOWS, math.ceil(4 * len(cells) / _SAMPLE_CELLS))
    peaks = [np.zeros(0)]
    for middle in cells[(2 * np.arange(count) + 1) * len(cells) // max(2 * count, 1)]:
        left, top = (middle - _SAMPLE_CELLS / 2).astype(int).tolist()
        window = Window(left, top, _SAMPLE_CELLS, _SAMPLE_CELLS)
        chance = response_to(planes_in(image, window, scale.cell_px), scale, model).chance
        near = cells[np.abs(cells - middle).max(axis=1) < 0.4 * _SAMPLE_CELLS] - (left, top)
        columns, rows = near.astype(int).T
        around = ndimage.maximum_filter(np.nan_to_num(chance), 3)[rows, columns]
        peaks.append(around[np.isfinite(chance[rows, columns])])
    found = np.concatenate(peaks)
    return float(np.median(found)) if found.size else None


def pixel_size_m(image: Image) -> float | None:
    """The ground size of a pixel in the middle of the image, if that is known."""
    try:
        size = image.georeference.surroundings(image.width / 2, image.height / 2).metres_per_pixel
    except NoGeoreference:
        return None
    return size if 0 < size < math.inf else None


def cell_for(width_px: float) -> float:
    """In pixels, to search for roads of this width."""
    octaves = math.log2(_FINER * width_px * STRIDE / USUAL_WIDTH_CELLS)
    step = round(octaves * _STEPS_IN_AN_OCTAVE) / _STEPS_IN_AN_OCTAVE
    return float(min(max(2**step, _MIN_CELL_PX), _MAX_CELL_PX))


def scale_at(image: Image, box: Box, cell_px: float) -> Scale:
    return _scale_from(_samples(image, box, cell_px), cell_px)


def _vote(image: Image, box: Box, model: Model, cell_px: float) -> tuple[float, float]:
    """The base 2 logarithm of the cell that would suit the roads that show, and a weight."""
    samples = _samples(image, box, cell_px)
    scale = _scale_from(samples, cell_px)
    chance, width_px = np.stack([response_to(each, scale, model) for each in samples], axis=1)
    is_road = chance > 0.15
    if not is_road.any():
        return math.log2(cell_px), 0.0
    sureness = chance[is_road] ** 4
    suited = np.log2(width_px[is_road] * STRIDE / USUAL_WIDTH_CELLS)
    wanted = float(np.average(suited, weights=sureness))
    clarity = sureness.sum() / ((chance[is_road] ** 2).sum() + 5)  # a few cells say little
    return wanted, float(clarity**6 * math.exp(-2 * (wanted - math.log2(cell_px)) ** 2))


def _samples(image: Image, box: Box, cell_px: float) -> list[Floats]:
    """Windows spread over the box. If most have no data, more are tried."""
    kept: list[Floats] = []
    for across in (_SAMPLES_ACROSS, 3 * _SAMPLES_ACROSS - 1):
        lefts, tops = (_starts(box[i] / cell_px, box[i + 2] / cell_px, across) for i in (0, 1))
        for left, top in product(lefts, tops):
            planes = planes_in(image, Window(left, top, _SAMPLE_CELLS, _SAMPLE_CELLS), cell_px)
            if np.isfinite(planes[0]).any() and len(kept) < _SAMPLES_ACROSS**2:
                kept.append(planes)
        if 2 * len(kept) >= len(lefts) * len(tops):
            break
    return kept or [planes]


def _starts(first: float, last: float, most: int) -> list[int]:
    count = min(most, max(1, round((last - first) / _SAMPLE_CELLS)))
    middles = first + (np.arange(count) + 0.5) * (last - first) / count
    return [round(middle - _SAMPLE_CELLS / 2) for middle in middles]


def _scale_from(samples: list[Floats], cell_px: float) -> Scale:
    values = np.concatenate([planes[:, np.isfinite(planes[0])] for planes in samples], axis=1)
    if not values.size or is_flat(values[0]):
        return Scale(cell_px, spread=0)
    means = np.nan_to_num(values).mean(axis=1, dtype=float)
    return Scale(cell_px, tuple(means.tolist()), float(values[0].std(dtype=float)))
