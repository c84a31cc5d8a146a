"""Combine the road model's answers at several scales into one chance for each cell."""

from dataclasses import replace

import numpy as np
from scipy import ndimage
from skimage import morphology

from ...geometry import Box, Floats
from ...imagery.image import Image
from ...model.inference import Model
from ..chains import Mask
from .response import Response, Scale, Window, planes_in, resample, response_to
from .skeleton import extend_past_data, thin

MAX_VIEW_CELLS = 1024**2  # the most cells of the raw view in one request

# Each pass is a multiple of the cell size, the quarter turns of the image, and a weight.
_PASSES = (1.0, 0, 1.0), (2**0.5, 1, 1.0), (2.0, 2, 0.4)
# One more pass is affordable where a cell holds many pixels.
_EXTRA_PASS, _EXTRA_FROM_PX = (2**0.25, 3, 1.0), 2.2
_MARGIN_CELLS = 8

_WIDE_RATIOS = 4.0, 8.0  # multiples of the cell size, at which highways are looked for
_WIDE_CELLS = 12.0  # a road wider than this can come apart into its lanes and shoulders
_WIDE_CHANCE, _WIDE_PEAK = 0.5, 0.8
_WIDE_ASPECT = 4  # a wide road is at least this many times as long as it is wide
_SEEN_CHANCE = 0.6
_MAX_EXPLAINED = 0.35  # the share of a wide road along which the usual passes may see a thin one
_HALF_WIDTH = 0.55  # a little over half, since a wide road's sides can look like thin roads
_RIDGE_CELLS = 1.5
_BESIDE_KNOWN_CELLS = 5
_ON_A_SURFACE = 0.45  # the chance across a road's surface, so that side roads can reach its centre


def fused_response(image: Image, window: Window, scale: Scale, model: Model) -> Response:
    """Return the mean answer of the passes, with one centre line along each very wide road."""
    passes = [*_PASSES, *[_EXTRA_PASS] * (scale.cell_px >= _EXTRA_FROM_PX)]
    answers = [_one_pass(image, window, scale, model, ratio, turns) for ratio, turns, _ in passes]
    chances, widths = np.nan_to_num(np.stack(answers, axis=1))
    weights = np.array([weight for *_, weight in passes], np.float32)[:, None, None]
    says = weights * (chances + 1e-3)
    # The mean of the square roots lowers what only one pass sees, which is seldom a road.
    usual = Response(
        ((weights * np.sqrt(chances)).sum(axis=0) / weights.sum()) ** 2,
        (says * widths).sum(0) / says.sum(0),
    )
    for ratio in _WIDE_RATIOS:
        wide = Response(*_one_pass(image, window, scale, model, ratio, 3))
        usual = _with_wide_roads(usual, wide, scale.cell_px, max(_WIDE_CELLS, 3 * ratio))
    return Response(np.where(np.isnan(answers[0][0]), np.nan, usual.chance), usual.width_px)


def chances_in(
    image: Image, box: Box, shape: tuple[int, int], scale: Scale, model: Model
) -> Floats:
    """Return the fused chance over a box of pixels, resampled to (rows, columns)."""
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
    """Run the model at `ratio` times the cell size.

    Return the chance and the width, resampled to the window's own cells.
    """
    other = replace(scale, cell_px=ratio * scale.cell_px)
    margin = _MARGIN_CELLS if ratio > 2 else 0
    seen = Window.around(window.box(scale.cell_px), other.cell_px, margin)
    answer = np.array(response_to(planes_in(image, seen, other.cell_px), other, model, turns))
    if ratio == 1:
        return answer
    return resample(answer, seen, other.cell_px, *window.centres(scale.cell_px))


def _with_wide_roads(usual: Response, wide: Response, cell_px: float, min_cells: float) -> Response:
    """Replace the usual answer with one ridge across each road that is over `min_cells` wide."""
    is_wide = wide.width_px > min_cells * cell_px
    if not (is_wide & (wide.chance > _WIDE_PEAK)).any():
        return usual
    # The model is unreliable in coarse cells beside no-data, so they take values from further in.
    is_inner = ndimage.minimum_filter(np.isfinite(wide.chance), int(min_cells) // 2 * 2 + 1)
    chance, width_px = (
        extend_past_data(np.where(is_inner, e, np.nan), 4 * min_cells) for e in wide
    )
    candidates = thin(chance > _WIDE_PEAK / 2, 1.5 * min_cells)
    candidates &= width_px > 0.8 * min_cells * cell_px
    centres = _unexplained(candidates, Response(chance, width_px), usual, cell_px, min_cells)
    if not centres.any():
        return usual
    away, nearest = ndimage.distance_transform_edt(~centres, return_indices=True)
    ridge = chance[tuple(nearest)] * np.exp(-((away / _RIDGE_CELLS) ** 2) / 2)
    share = np.clip((width_px[tuple(nearest)] / cell_px * _HALF_WIDTH + 2 - away) / 2, 0, 1)
    return Response(
        usual.chance + share * (ridge - usual.chance),
        np.where(away < 2 * _RIDGE_CELLS, width_px[tuple(nearest)], usual.width_px),
    )


def _unexplained(
    candidates: Mask, wide: Response, usual: Response, cell_px: float, min_cells: float
) -> Mask:
    """Return the long and sure centre lines along which the usual passes see no thinner road.

    In coarse cells the model overrates widths, and takes two carriageways for one road. So the
    usual answer is kept wherever it is sure.
    """
    is_seen = (usual.chance > _SEEN_CHANCE) & (usual.width_px < _WIDE_CELLS * cell_px)
    away = ndimage.distance_transform_edt(~is_seen) if is_seen.any() else np.inf
    is_explained = away < _HALF_WIDTH * wide.width_px / cell_px
    lines, count = ndimage.label(candidates, np.ones((3, 3)))
    is_kept = np.zeros(count + 1, bool)
    for number, part in enumerate(ndimage.find_objects(lines), 1):
        on = lines[part] == number
        cells_wide = np.median(wide.width_px[part][on]) / cell_px
        is_kept[number] = (
            cells_wide > min_cells
            and np.hypot(*on.shape) > _WIDE_ASPECT * cells_wide
            and wide.chance[part][on].max() > _WIDE_PEAK
            and is_explained[part][on].mean() < _MAX_EXPLAINED
        )
    return np.asarray(is_kept[lines])


def with_surfaces(response: Response, is_known: Mask, cell_px: float) -> Floats:
    """Return the chance, raised across known and very wide roads so that side roads reach them."""
    is_wide = (response.chance > _WIDE_CHANCE) & (response.width_px > _WIDE_CELLS * cell_px)
    is_on = ndimage.binary_dilation(is_known, morphology.disk(_BESIDE_KNOWN_CELLS))
    if is_wide.any():
        away, nearest = ndimage.distance_transform_edt(~is_wide, return_indices=True)
        is_on |= away < _HALF_WIDTH * response.width_px[tuple(nearest)] / cell_px + 3
    return np.asarray(np.maximum(response.chance, _ON_A_SURFACE * is_on), np.float32)
