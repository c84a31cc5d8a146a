"""Combine the road model's answers at several scales into one chance for each cell."""

from dataclasses import replace

import numpy as np
from scipy import ndimage

from ...geometry import Box, Floats
from ...imagery.image import Image
from ...model.inference import Model
from .response import Response, Scale, Window, planes_in, resample, response_to

MAX_VIEW_CELLS = 1024**2  # of the raw view, in one request

# Each pass is a multiple of the cell size, the quarter turns of the image, and a weight.
_PASSES = (1.0, 0, 1.0), (2**0.5, 1, 1.0)
# A finer pass costs twice the first. That is affordable where a cell holds many pixels.
_FINER_PASS, _FINER_FROM_PX = (2**-0.5, 2, 1.0), 2.3
_MARGIN_CELLS = 8

_WIDE_RATIO = 3.5  # the cell size at which highways are looked for
_WIDE_CELLS = 12.0  # a road wider than this can come apart into its lanes and shoulders
_WIDE_CHANCE, _WIDE_PEAK = 0.6, 0.85
_WIDE_ASPECT = 4  # a wide road is at least this many times as long as it is wide
_ON_A_WIDE_ROAD = 0.2  # the chance beside its centre line, so that side roads can reach that


def fused_response(image: Image, window: Window, scale: Scale, model: Model) -> Response:
    """The mean answer of the passes, with one centre line along each very wide road."""
    passes = [*_PASSES, *[_FINER_PASS] * (scale.cell_px >= _FINER_FROM_PX)]
    answers = [_one_pass(image, window, scale, model, ratio, turns) for ratio, turns, _ in passes]
    chances, widths = np.nan_to_num(np.stack(answers, axis=1))
    weights = np.array([weight for *_, weight in passes], np.float32)[:, None, None]
    says = weights * (chances + 1e-3)
    usual = Response(
        (weights * chances).sum(axis=0) / weights.sum(), (says * widths).sum(0) / says.sum(0)
    )
    wide = Response(*np.nan_to_num(_one_pass(image, window, scale, model, _WIDE_RATIO, 3)))
    chance, width_px = _with_wide_roads(usual, wide, scale.cell_px)
    return Response(np.where(np.isnan(answers[0][0]), np.nan, chance), width_px)


def chances_in(
    image: Image, box: Box, shape: tuple[int, int], scale: Scale, model: Model
) -> Floats:
    """The fused chance over a box of pixels, resampled to (rows, columns)."""
    window = Window.around(box, scale.cell_px, 2 * _MARGIN_CELLS)
    chance = fused_response(image, window, scale, model).chance
    ys, xs = (
        low + (np.arange(count) + 0.5) * (high - low) / count
        for low, high, count in zip(box[1::-1], box[:1:-1], shape, strict=True)
    )
    if (shrinking := int((box[2] - box[0]) / shape[1] / scale.cell_px)) > 1:  # keep thin lines
        peaks = ndimage.maximum_filter(np.nan_to_num(chance), shrinking)
        chance = np.where(np.isnan(chance), np.nan, peaks)
    return np.asarray(resample(chance[None], window, scale.cell_px, xs, ys)[0])


def _one_pass(
    image: Image, window: Window, scale: Scale, model: Model, ratio: float, turns: int
) -> Floats:
    """The chance and the width at another cell size, on the window's own cells."""
    other = replace(scale, cell_px=ratio * scale.cell_px)
    margin = _MARGIN_CELLS if ratio > 2 else 0
    seen = Window.around(window.box(scale.cell_px), other.cell_px, margin)
    answer = np.array(response_to(planes_in(image, seen, other.cell_px), other, model, turns))
    if ratio == 1:
        return answer
    return resample(answer, seen, other.cell_px, *window.centres(scale.cell_px))


def _with_wide_roads(usual: Response, wide: Response, cell_px: float) -> Response:
    """Across a very wide road, the coarse answer replaces the usual one."""
    is_centre = (wide.chance > _WIDE_CHANCE) & (wide.width_px > _WIDE_CELLS * cell_px)
    patches, count = ndimage.label(is_centre, np.ones((3, 3)))
    is_road = np.zeros(count + 1, bool)
    for number, part in enumerate(ndimage.find_objects(patches), 1):
        inside = patches[part] == number
        length_px, width_px = cell_px * np.hypot(*inside.shape), wide.width_px[part][inside].mean()
        is_sure = wide.chance[part][inside].max() > _WIDE_PEAK
        is_road[number] = is_sure and length_px > _WIDE_ASPECT * width_px
    if not (is_centre := is_road[patches]).any():
        return usual
    away, nearest = ndimage.distance_transform_edt(~is_centre, return_indices=True)
    half_width = wide.width_px[tuple(nearest)] / cell_px / 2
    share = np.clip((half_width - away) / 2, 0, 1)
    chance = np.maximum(wide.chance**2 / _peaks(wide.chance), _ON_A_WIDE_ROAD)
    return Response(
        usual.chance + share * (chance - usual.chance),
        np.where(is_centre, wide.width_px, usual.width_px),
    )


def _peaks(chance: Floats) -> Floats:
    return np.asarray(ndimage.maximum_filter(chance, 4 * int(_WIDE_RATIO) + 1) + 1e-6)
