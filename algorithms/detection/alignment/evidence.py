"""How much the image looks like a line at each place to which a stretch could be shifted."""

import math
from collections.abc import Iterator, Sequence
from functools import lru_cache

import numpy as np
from scipy import ndimage

from ...geometry import Floats, distances_along, heading_of
from ...imagery.image import Image
from ...model.inference import Model
from ...model.inputs import COLUMNS, ROWS, SIZE_STEP, View
from ...model.predictor import CELLS_WIDE, Predictor, Prompt
from ...model.roads import STRIDE, USUAL_WIDTH_CELLS
from ..roads.response import Window, planes_in, response_to
from ..roads.scale import scale_at
from .shifts import SHIFTS

_PIECE_CELLS = 72  # of a stretch, in one view
_OUTSIDE = np.array([-99.0, -99.0])  # a view
_TILE_CELLS, _MARGIN_CELLS, _TILES_KEPT = 192, 24, 64


class Evidence:
    """The mean of two opinions: the line model's, which knows faint lines, and the road model's."""

    def __init__(
        self, image: Image, model: Model, around: Floats, cell_px: float, reach_px: float
    ) -> None:
        """`cell_px` suits the line model. The image's brightness is taken `around` these points."""
        self._image, self._model, self._predictor = image, model, Predictor(image, model)
        self.cell_px, self._reach_px = cell_px, reach_px
        road_cell_px = cell_px * CELLS_WIDE / USUAL_WIDTH_CELLS * STRIDE
        self._scale = scale_at(image, (*around.min(axis=0), *around.max(axis=0)), road_cell_px)
        self._tile = lru_cache(_TILES_KEPT)(self._road_tile)

    def along(self, points: Floats) -> Floats:
        """From 0 to 1, for each of these evenly spaced points and each of the SHIFTS."""
        parts = []
        for piece in self._pieces(points):
            places = piece[:, None, None] + self._reach_px * SHIFTS
            line = self._predictor.predict(self._prompt(piece)).at(places, of_any_line=True)
            parts.append((np.nan_to_num(line) + self._road_chance(places)) / 2)
        return np.concatenate(parts).astype(np.float16)

    def width_px(self, points: Floats) -> float:
        pieces = list(self._pieces(points))
        prompts = (self._prompt(piece, is_plain=True) for piece in pieces[:: len(pieces) // 3 + 1])
        return float(np.median([self._predictor.predict(each).width_px for each in prompts]))

    def _pieces(self, points: Floats) -> Sequence[Floats]:
        count = math.ceil(distances_along(points)[-1] / self.cell_px / _PIECE_CELLS)
        return np.array_split(points, min(max(count, 1), max(len(points) // 2, 1)))

    def _prompt(self, piece: Floats, is_plain: bool = False) -> Prompt:
        start, goal = piece[0], piece[-1]
        middle, heading = (start + goal) / 2, heading_of(goal - start)
        shape = ROWS, COLUMNS
        if not is_plain:
            cells = View.at(middle, heading, self.cell_px, 0, (1, 1)).cells(piece)
            needed = 2 * (abs(cells).max(axis=0) + self._reach_px / self.cell_px + 4)
            rows, columns = (SIZE_STEP * math.ceil(each / SIZE_STEP) for each in needed)
            shape = max(rows, COLUMNS), max(columns, COLUMNS)
        view = View.at(middle, heading, self.cell_px, (shape[0] - 1) / 2, shape)
        # The model leans towards a line that it is asked about, so a search shows it none.
        return Prompt(view, start, goal=goal) if is_plain else Prompt(view, view.pixels(_OUTSIDE))

    def _road_chance(self, places: Floats) -> Floats:
        cells = places / self._scale.cell_px - 0.5
        tiles, chance = cells // _TILE_CELLS, np.zeros(places.shape[:-1])
        for column, row in _between(tiles.min(axis=(0, 1, 2)), tiles.max(axis=(0, 1, 2))):
            if (is_here := (tiles == (column, row)).all(axis=-1)).any():
                within = cells[is_here] % _TILE_CELLS + _MARGIN_CELLS
                tile = self._tile(column, row)
                chance[is_here] = ndimage.map_coordinates(tile, within.T[::-1], order=1)
        return chance

    def _road_tile(self, column: int, row: int) -> Floats:
        left, top = (each * _TILE_CELLS - _MARGIN_CELLS for each in (column, row))
        size = _TILE_CELLS + 2 * _MARGIN_CELLS
        planes = planes_in(self._image, Window(left, top, size, size), self._scale.cell_px)
        return np.nan_to_num(response_to(planes, self._scale, self._model).chance)


def _between(first: Floats, last: Floats) -> Iterator[tuple[int, int]]:
    for row in range(int(first[1]), int(last[1]) + 1):
        yield from ((column, row) for column in range(int(first[0]), int(last[0]) + 1))
