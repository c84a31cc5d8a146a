"""Find the scale at which the model sees an image's roads best.

The model votes on a few windows at several scales. The ground size of a pixel, known roads and
the setting of other images each make some scales more likely, and none of them is needed.
"""

import math
from collections.abc import Iterable, Sequence
from itertools import product
from typing import NamedTuple

import numpy as np
from scipy import ndimage

from ...geometry import Box, Floats, resampled
from ...imagery.image import Image
from ...model.inference import Model
from ...model.preferences import RoadPreferences
from ..results import RoadSetting
from .response import Response, Scale, Window, is_flat, planes_in, response_to

MIN_CELL_PX, _MAX_CELL_PX = 0.8, 128.0
_USUAL_CELLS_PX = 1.25, 2.5, 5.0, 10.0  # which suit pixels of about 1 m and more, 0.6, 0.3 and 0.15
ROAD_CELLS = 5.0  # the model does best where a road is this many cells of its output wide
_USUAL_CELL_M = 1.5
_MIN_CELLS_ACROSS = 20  # of the box; in fewer, the model cannot tell a road
_STEPS_IN_AN_OCTAVE = 4

_SAMPLE_CELLS, _SAMPLES_ACROSS, _KNOWN_SAMPLES = 80, 3, 3
_MAX_SAMPLE_PX = 20_000_000  # at one scale; large cells are costly to read

_MIN_LIT_SHARE = 0.25  # with less, black is the ground on which lines are drawn

_CLEAR = 0.3  # a vote's clarity, at which no further scales are tried
_GROUND_SAY, _SETTING_SAY = 0.25, 1.5  # as a share of the strongest vote
_GROUND_OCTAVES = 1.2  # how far from the usual size on the ground a cell is still likely
_AGREEING_OCTAVES = 2.0
_PREFERRED_OCTAVES = 1.0  # Votes further than this from a fitted scale show another kind of image.
_SURE, _SURE_CELLS = 0.65, 60
_LANE_RATIOS, _MIN_LANE_M = (10, 3.6), 2.0  # how many times thinner than the widest roads


class Guess(NamedTuple):
    scale: Scale
    known_chance: float | None = None  # the model's usual chance on the known roads


class _Vote(NamedTuple):
    octaves: float  # the base 2 logarithm of the cell that would suit the roads that show
    clarity: float  # about 0.5 where roads show well, and 0 where none does
    weight: float
    sure_px: float = 0  # the width of the sure roads that suit this scale, if there are some


def guess_scale(
    image: Image,
    box: Box,
    model: Model,
    like: Sequence[Floats] = (),
    setting: RoadSetting | None = None,
    preferred: RoadPreferences | None = None,
) -> Guess:
    """Choose the scale of a search.

    `like` are known roads of this image, and `setting` suited other images of its kind. A
    `preferred` scale, which was fitted to finished ground, is taken unless the votes are far off.
    """
    largest = min(box[2] - box[0], box[3] - box[1]) / _MIN_CELLS_ACROSS
    largest = min(max(largest, _USUAL_CELLS_PX[2]), _MAX_CELL_PX)
    expected, say = _expected_cell(image.pixel_m, setting)
    expected = expected and min(max(expected, MIN_CELL_PX), largest)
    votes: dict[float, _Vote] = {}

    def ask(cells_px: Iterable[float]) -> None:
        for cell_px in (min(max(each, MIN_CELL_PX), largest) for each in cells_px):
            if all(abs(math.log2(cell_px / each)) > 0.6 for each in votes):
                votes[cell_px] = _vote(image, box, model, cell_px, like)

    def is_unclear() -> bool:
        return max(vote.clarity for vote in votes.values()) < _CLEAR

    ask([expected, expected / 2, 2 * expected] if expected else _USUAL_CELLS_PX)
    if is_unclear():
        ask(_USUAL_CELLS_PX)
    while (top := max(votes)) * 1.6 < largest and (
        votes[top].octaves > math.log2(top) or (is_unclear() and not expected)
    ):
        ask([2 * top])

    cell_px = _elect(list(votes.values()), expected, say)
    if not setting and (lanes_px := _lanes_beside(cell_px, list(votes.values()), image.pixel_m)):
        cell_px = cell_for(lanes_px)  # the search's coarsest pass then finds the wide roads
    if preferred and (wanted := preferred_cell(preferred, cell_px, image.pixel_m)) != cell_px:
        ask([wanted := min(wanted, largest)])
        elected = _elect(list(votes.values()), wanted, _SETTING_SAY)
        cell_px = wanted if abs(math.log2(elected / wanted)) <= _PREFERRED_OCTAVES else cell_px
    scale = scale_at(image, box, min(cell_px, largest))
    peaks, _ = _along_known(image, like, scale, model)
    return Guess(scale, float(np.median(peaks)) if peaks.size else None)


def preferred_cell(preferred: RoadPreferences, own_px: float, pixel_m: float | None) -> float:
    """Return the cell size that preferences ask for, where the votes chose `own_px`."""
    if not preferred.cell_px:
        return own_px
    fitted_px, _ = _expected_cell(pixel_m, RoadSetting(preferred.cell_px, 0, preferred.pixel_m))
    return max(fitted_px, MIN_CELL_PX if preferred.is_fixed else own_px)


def cell_for(width_px: float) -> float:
    """In pixels, to search for roads of this width."""
    step = round(math.log2(width_px / ROAD_CELLS) * _STEPS_IN_AN_OCTAVE) / _STEPS_IN_AN_OCTAVE
    return float(min(max(2**step, MIN_CELL_PX), _MAX_CELL_PX))


def scale_at(image: Image, box: Box, cell_px: float) -> Scale:
    return _scale_from(_samples(image, box, cell_px), cell_px)


def _expected_cell(pixel_m: float | None, setting: RoadSetting | None) -> tuple[float, float]:
    """The cell size that is likely before the model has looked, and its say. Else both are 0."""
    if setting:
        ratio = setting.pixel_m / pixel_m if setting.pixel_m and pixel_m else 1
        return setting.cell_px * ratio, _SETTING_SAY
    return (max(_USUAL_CELL_M / pixel_m, 1.0), _GROUND_SAY) if pixel_m else (0, 0)


def _elect(votes: Sequence[_Vote], expected: float, say: float) -> float:
    """The mean cell size of the votes that agree with the strongest, and of the expected one."""
    octaves, weights = np.array([(vote.octaves, vote.weight) for vote in votes]).T
    if expected:
        weights = weights / (1 + ((octaves - math.log2(expected)) / _GROUND_OCTAVES) ** 2)
    if weights.max() < 1e-9:
        return expected or _USUAL_CELLS_PX[1]
    weights[np.abs(octaves - octaves[weights.argmax()]) > _AGREEING_OCTAVES] = 0
    if expected:
        octaves = np.append(octaves, math.log2(expected))
        weights = np.append(weights, say * weights.max())
    return cell_for(ROAD_CELLS * 2 ** float(np.average(octaves, weights=weights)))


def _lanes_beside(cell_px: float, votes: Sequence[_Vote], pixel_m: float | None) -> float | None:
    """The width of sure roads that are too thin to show in these cells, if there are any."""
    least, most = (cell_px * ROAD_CELLS / each for each in _LANE_RATIOS)
    least = max(least, _MIN_LANE_M / pixel_m if pixel_m else 0)
    return max((v.sure_px for v in votes if least <= v.sure_px <= most), default=None)


def _vote(image: Image, box: Box, model: Model, cell_px: float, like: Sequence[Floats]) -> _Vote:
    samples = _samples(image, box, cell_px)
    scale = _scale_from(samples, cell_px)
    peaks, on_known = _along_known(image, like, scale, model)
    responses = [*(response_to(each, scale, model) for each in samples), *on_known]
    chance, width_px = np.concatenate([np.reshape(each, (2, -1)) for each in responses], axis=1)
    if not (is_road := chance > 0.15).any():
        return _Vote(math.log2(cell_px), 0.0, 0.0)
    sureness = chance[is_road] ** 4
    octaves = float(np.average(np.log2(width_px[is_road] / ROAD_CELLS), weights=sureness))
    clarity = float(sureness.sum() / ((chance[is_road] ** 2).sum() + 5))  # a few cells say little
    # The model overrates widths in cells that are too large, so a finer look is trusted more.
    fit = math.exp(-2 * (octaves - math.log2(cell_px) - 0.25) ** 2)
    shows_known = (float(peaks.mean()) + 0.05) ** 3 if peaks.size else 1
    suited = width_px[
        (chance > _SURE) & (np.abs(np.log2(width_px / cell_px / ROAD_CELLS + 1e-9)) < 0.8)
    ]
    sure_px = float(np.median(suited)) if len(suited) >= _SURE_CELLS else 0
    return _Vote(octaves, clarity, clarity**4 * fit * shows_known, sure_px)


def _along_known(
    image: Image, lines: Sequence[Floats], scale: Scale, model: Model
) -> tuple[Floats, list[Response]]:
    """The chances at places along these lines, and the responses in the windows that hold those."""
    cells = np.concatenate([np.zeros((0, 2)), *(resampled(e / scale.cell_px, 2) for e in lines)])
    cells = cells[((cells >= 0) & (cells * scale.cell_px < (image.width, image.height))).all(1)]
    count = min(_KNOWN_SAMPLES, math.ceil(2 * len(cells) / _SAMPLE_CELLS))
    peaks, responses = [np.zeros(0)], []
    for middle in cells[(2 * np.arange(count) + 1) * len(cells) // max(2 * count, 1)]:
        left, top = (middle - _SAMPLE_CELLS / 2).astype(int).tolist()
        window = Window(left, top, _SAMPLE_CELLS, _SAMPLE_CELLS)
        responses.append(response_to(planes_in(image, window, scale.cell_px), scale, model))
        chance = responses[-1].chance
        near = cells[np.abs(cells - middle).max(axis=1) < 0.45 * _SAMPLE_CELLS] - (left, top)
        columns, rows = near.astype(int).T
        around = ndimage.maximum_filter(np.nan_to_num(chance), 3)[rows, columns]
        peaks.append(around[np.isfinite(chance[rows, columns])])
    return np.concatenate(peaks), responses


def _samples(image: Image, box: Box, cell_px: float) -> list[Floats]:
    """Windows spread over the box. If most have no data, more are tried."""
    most = int(math.sqrt(_MAX_SAMPLE_PX) / (_SAMPLE_CELLS * cell_px))
    most = min(max(most, 1), _SAMPLES_ACROSS)
    columns, rows = (min(each, _SAMPLE_CELLS) for each in Window.around(box, cell_px)[2:])
    kept: list[Floats] = []
    for across in (most, 3 * most - 1):
        lefts, tops = (
            _starts(box[axis] / cell_px, box[axis + 2] / cell_px, size, across)
            for axis, size in enumerate((columns, rows))
        )
        for left, top in product(lefts, tops):
            planes = planes_in(image, Window(left, top, columns, rows), cell_px)
            if np.isfinite(planes[0]).any() and len(kept) < most**2:
                kept.append(planes)
        if 2 * len(kept) >= len(lefts) * len(tops):
            break
    return kept or [planes]


def _starts(first: float, last: float, size: int, most: int) -> list[int]:
    count = min(most, max(1, round((last - first) / size)))
    middles = first + (np.arange(count) + 0.5) * (last - first) / count
    return [round(middle - size / 2) for middle in middles]


def _scale_from(samples: list[Floats], cell_px: float) -> Scale:
    values = np.concatenate([planes[:, np.isfinite(planes[0])] for planes in samples], axis=1)
    if not values.size or is_flat(values[0]):
        return Scale(cell_px, spread=0)
    # Black is often no-data that the file does not declare, and would hide the image's contrast.
    if (is_lit := values[0] != 0).mean() > _MIN_LIT_SHARE and not is_flat(values[0, is_lit]):
        values = values[:, is_lit]
    means = np.nan_to_num(values).mean(axis=1, dtype=float)
    return Scale(cell_px, tuple(means.tolist()), float(values[0].std(dtype=float)))
