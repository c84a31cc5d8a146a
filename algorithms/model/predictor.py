"""Ask the learned model about an image: where a line runs, and how wide it is."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import ndimage
from scipy.special import softmax

from ..geometry import Floats, heading_at_end, tail
from ..imagery.image import Image
from ..imagery.patch import Window
from .inference import Model
from .inputs import BEHIND, ROWS, WIDTHS, View, mirrored, model_input, prompt_planes

CELLS_WIDE = 4.0  # a line is seen best when it is about this many cells wide
PLAIN_AND_MIRRORED = (False, True)  # a value for the `mirrors` argument of `predict`

_TELLING, _CLEAR, _CLEAR_CELLS = 0.6, 0.72, 50
_AIM_CELLS = 10
# Cell sizes at which the width is asked for.
_FIRST_CELL_PX, _TRIED_CELLS_PX = 2, (6, 1, 12, 24, 48)
_SUITED_CELLS_PX = 1, 1.4, 2, 3, 4, 6, 8, 12, 16, 24, 32, 48, 64, 96
_FINE_PIXEL_M, _ROAD_M = 0.15, 5.0  # with finer pixels, a road's size on the ground is tried too
_SAME_SCALE = 0.45  # octaves
_WIDTHS_PX = 2.0 ** np.arange(0, 8.8, 0.125)
# The prior on widths: about how often training shows each. An answer is evidence only as far as it
# differs from this prior.
_LOG_USUAL = np.log(np.exp(-((np.log2(WIDTHS / 3) / 0.8) ** 2) / 2) / 4.5 + 0.008)


@dataclass(frozen=True)
class Prompt:
    """A question for the model: a view, and the points that say which line in it is meant."""

    view: View
    start: Floats
    so_far: Floats | None = None
    goal: Floats | None = None

    @classmethod
    def onwards(cls, line: Floats, cell_px: float) -> "Prompt":
        """Return the prompt that asks where a line goes from its last point."""
        view = View.at(line[-1], heading_at_end(line, _AIM_CELLS * cell_px), cell_px)
        return cls(view, line[-1], so_far=tail(line, (BEHIND + 6) * cell_px))


@dataclass(frozen=True)
class Prediction:
    """The model's output for one view."""

    view: View
    this_line: Floats
    any_line: Floats
    log_widths: Floats

    @property
    def width_px(self) -> float:
        return self.view.cell_px * float(np.exp(np.exp(self.log_widths) @ np.log(WIDTHS)))

    @cached_property
    def clarity(self) -> float:
        """The mean heat of the hottest cells, which is near 0.8 if the prompted line is clear."""
        heat = np.nan_to_num(np.minimum(self.this_line, self.any_line)).ravel()
        return float(np.partition(heat, -_CLEAR_CELLS)[-_CLEAR_CELLS:].mean())

    def at(self, points: Floats, of_any_line: bool = False) -> Floats:
        """The heat at these points, and NaN outside the view."""
        cells = np.moveaxis(self.view.cells(points), -1, 0)
        heat = self.any_line if of_any_line else self.this_line
        return np.asarray(ndimage.map_coordinates(heat, cells, order=1, cval=np.nan))


class Measurement(NamedTuple):
    width_px: float
    predictions: list[Prediction]  # those made at the cell size that best suits the width


class Predictor:
    def __init__(self, image: Image, model: Model) -> None:
        self._image, self._model = image, model
        self._windows: dict[int, Window] = {}

    def predict(self, prompt: Prompt, mirrors: Sequence[bool] = (False,)) -> Prediction:
        """Run the model on a view, on its mirror image or on both, and average the answers."""
        view = prompt.view
        planes, known = self._read(view)
        plain = model_input(
            planes, known, prompt_planes(view, prompt.start, prompt.so_far, prompt.goal)
        )
        answer = self._model.run(np.stack([mirrored(plain) if m else plain for m in mirrors]))
        this_line, any_line = (
            sum(heat[:, ::-1] if m else heat for heat, m in zip(heats, mirrors, strict=True))
            / np.float32(len(mirrors))
            for heats in answer[:2]
        )
        # Training teaches nothing about cells without data, or about a view of one colour.
        is_flat = not plain[:3].any()
        this_line, any_line = (
            np.where(known, 0 if is_flat else heat, np.nan) for heat in (this_line, any_line)
        )
        return Prediction(view, this_line, any_line, answer.log_widths.mean(axis=0))

    def width_along(self, line: Floats) -> float:
        return self.measure_along(line).width_px

    def measure_along(self, line: Floats) -> Measurement:
        return self.measure(lambda cell_px: [Prompt.onwards(line, cell_px)])

    def measure(self, prompts: Callable[[float], Sequence[Prompt]]) -> Measurement:
        """Estimate a line's width by running the model at several cell sizes.

        `prompts` gives the prompts for a cell size. Each round tries the size that suits the width
        found so far. While the line is unclear, much larger and smaller cells are tried as well.
        """
        asked: dict[float, list[Prediction]] = {}
        if (pixel_m := self._image.pixel_m) and pixel_m < _FINE_PIXEL_M:
            side_px = min(self._image.width, self._image.height)
            road_cell = _suited_cell(min(_ROAD_M / pixel_m, side_px / 8))
            asked[road_cell] = [self.predict(each) for each in prompts(road_cell)]
        cell_px: float | None = _FIRST_CELL_PX
        while cell_px is not None:
            asked[cell_px] = [self.predict(each) for each in prompts(cell_px)]
            width = _width_from(asked)
            cell_px = _next_cell(asked, _suited_cell(width), width)
        nearest = min(asked, key=lambda each: _octaves(each, cell_for(width)))
        return Measurement(width, asked[nearest])

    def _read(self, view: View) -> tuple[Floats, NDArray[np.bool_]]:
        factor = max(1, int(view.cell_px + 0.25))
        if factor not in self._windows:
            self._windows[factor] = Window(
                self._image, factor, 0, max(min(24 * factor, 64), 4 * factor), colour=True
            )
        points, window = view.grid(), self._windows[factor]
        # In slabs, so that a long view on a slant does not read the whole box around it.
        slabs = [points[row : row + ROWS] for row in range(0, len(points), ROWS)]
        read = [(window.at(slab), window.over(slab).is_known(slab)) for slab in slabs]
        planes, known = (np.concatenate(each, axis=-2) for each in zip(*read, strict=True))
        if not known.all():  # a dead pixel is filled in, and does not end a line
            known = ndimage.minimum_filter(ndimage.maximum_filter(known, 5), 5)
        return planes, known


def _width_from(asked: Mapping[float, Sequence[Prediction]]) -> float:
    evidence = np.zeros(len(_WIDTHS_PX))
    for cell_px, predictions in asked.items():
        log_widths = np.mean([each.log_widths for each in predictions], axis=0)
        ratio = np.log(np.exp(log_widths - _LOG_USUAL) + 0.05)
        # With cells that are too small, the sides of a wide line pass for thin but unclear lines.
        # So each answer is weighted by its clarity.
        say = _clarity(predictions) ** 3
        evidence += say * np.interp(np.log(_WIDTHS_PX / cell_px), np.log(WIDTHS), ratio)
    chances = softmax(evidence / (max(map(_clarity, asked.values())) ** 3 + 1e-9))
    return float(np.exp(chances @ np.log(_WIDTHS_PX)))


def _suited_cell(width_px: float) -> float:
    return min(_SUITED_CELLS_PX, key=lambda each: _octaves(each, cell_for(width_px)))


def _next_cell(
    asked: Mapping[float, Sequence[Prediction]], suited: float, width_px: float
) -> float | None:
    def is_new(cell_px: float) -> bool:
        return all(_octaves(cell_px, each) > _SAME_SCALE for each in asked)

    clarity, clearest = max((_clarity(each), cell_px) for cell_px, each in asked.items())
    suggested = [suited] if is_new(cell_for(width_px)) and suited not in asked else []
    if clarity > _CLEAR:
        return next(iter(suggested), None)
    others = [each for each in _TRIED_CELLS_PX if is_new(each) and each <= max(6, 2 * clearest)]
    return next(iter([*suggested, *others] if clarity > _TELLING else [*others, *suggested]), None)


def _clarity(predictions: Sequence[Prediction]) -> float:
    return float(np.mean([each.clarity for each in predictions]))


def _octaves(one: float, other: float) -> float:
    return abs(math.log2(one / other))


def blended(heats: Sequence[Floats], says: Sequence[float] | None = None) -> Floats:
    """Return the weighted mean of heat maps, ignoring NaN. `says` are the maps' weights."""
    stack = np.array(heats)
    weights = (~np.isnan(stack).T * np.array(says or 1.0)).T
    total = weights.sum(axis=0)
    return np.asarray(np.nansum(stack * weights, axis=0) / np.where(total > 0, total, np.nan))


def cell_for(width_px: float) -> float:
    return max(1.0, width_px / CELLS_WIDE)
