"""Make a fine-tuned road model as sure of its lines as the search expects.

Lines that were drawn a little beside their roads teach the model a wide, low ridge of chance. That
ridge lies in the right place, but the search would drop it as doubtful, because the search's
thresholds suit the shipped model.
"""

import math
from collections.abc import Sequence

import numpy as np
from scipy import ndimage
from scipy.special import logit

from ...detection.roads.response import Window, planes_in, response_to
from ...detection.roads.scale import cell_for, scale_at
from ...geometry import Floats
from ...model.files import weights_in, with_weights
from ...model.inference import Model
from ...model.roads import BIAS, STRIDE
from ..data.datasets import Case

_USUAL_CHANCE = 0.87  # about what the shipped model gives a clear road
_SHOWN_CHANCE = 0.2
_MAX_SHIFT = 1.5  # in logits; a model that needs more has not learned the lines
_WINDOWS, _WINDOW_CELLS = 32, 64
_REACH_CELLS = 3  # how far a ridge may lie from its drawn line


def calibrate(content: bytes, taught: Sequence[Case]) -> bytes:
    """Return the road model's file, with its chances raised if they are too low on these lines."""
    shift = logit(_USUAL_CHANCE) - logit(_median_chance(Model({"roads": content}), taught))
    bias = weights_in(content)[BIAS]
    bias[: STRIDE**2] += np.clip(shift, 0, _MAX_SHIFT)
    return with_weights(content, {BIAS: bias})


def _median_chance(model: Model, cases: Sequence[Case]) -> float:
    """Return the model's median chance along the lines, ignoring places where it sees none."""
    cases = [case for case in cases if case.lines]
    windows = math.ceil(_WINDOWS / len(cases))
    chances = np.concatenate([each for case in cases for each in _peaks(model, case, windows)])
    shown = chances[chances > _SHOWN_CHANCE]
    return float(np.median(shown)) if shown.size else _USUAL_CHANCE


def _peaks(model: Model, case: Case, windows: int) -> list[Floats]:
    cell_px = cell_for(float(np.median([line.width_px for line in case.lines])))
    cells = np.concatenate([line.dense().points for line in case.lines]) // cell_px
    found = []
    with case.open() as image:
        scale = scale_at(image, (0, 0, image.width, image.height), cell_px)
        for middle in cells[(2 * np.arange(windows) + 1) * len(cells) // (2 * windows)]:
            left, top = (middle - _WINDOW_CELLS // 2).astype(int).tolist()
            window = Window(left, top, _WINDOW_CELLS, _WINDOW_CELLS)
            chance = response_to(planes_in(image, window, cell_px), scale, model).chance
            peaks = ndimage.maximum_filter(np.nan_to_num(chance), 2 * _REACH_CELLS + 1)
            near = cells[np.abs(cells - middle).max(axis=1) < _WINDOW_CELLS // 4]
            columns, rows = (near - (left, top)).astype(int).T
            found.append(peaks[rows, columns])
    return found
