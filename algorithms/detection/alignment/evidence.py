"""How much the image looks like a line at each place to which a stretch could be shifted."""

import math
from collections.abc import Sequence
from functools import lru_cache
from itertools import product

import numpy as np
from scipy import ndimage

from ...geometry import Floats, distances_along, heading_of
from ...imagery.image import Image
from ...model.inference import Model
from ...model.inputs import COLUMNS, ROWS, View, rounded_up
from ...model.predictor import CELLS_WIDE, Predictor, Prompt
from ...model.roads import STRIDE, USUAL_WIDTH_CELLS
from ..roads.response import Window, planes_in, response_to
from ..roads.scale import scale_at
from .shifts import SHIFTS

_PIECE_CELLS = 72  # the length of stretch that one view covers
_OUTSIDE = np.array([-99.0, -99.0])  # a cell outside any view
_TILE_CELLS, _MARGIN_CELLS, _TILES_KEPT = 192, 24, 64


class Evidence:
    """The mean of the line model's heat, which knows faint lines, and the road model's chance."""

    def __init__(
        self, image: Image, model: Model, around: Floats, cell_px: float, reach_px: float
    ) -> None:
        """`cell_px` is the line model's cell.

        The image's brightness is measured `around` points.
        """
        self._image, self._model, self._predictor = image, model, Predictor(image, model)
        self.cell_px, self._reach_px = cell_px, reach_px
        road_cell_px = cell_px * CELLS_WIDE / USUAL_WIDTH_CELLS * STRIDE
        self._scale = scale_at(image, (*around.min(axis=0), *around.max(axis=0)), road_cell_px)
        self._tile = lru_cache(_TILES_KEPT)(self._road_tile)

    def along(self, points: Floats) -> Floats:
        """Return the evidence, from 0 to 1, for each evenly spaced point and each of SHIFTS."""
        parts = []
        for piece in self._pieces(points):
            places = piece[:, None, None] + self._reach_px * SHIFTS
            line = self._predictor.predict(self._search_around(piece)).at(places, of_any_line=True)
            parts.append((np.nan_to_num(line) + self._road_chance(places)) / 2)
        return np.concatenate(parts).astype(np.float16)

    def width_px(self, points: Floats) -> float:
        pieces = list(self._pieces(points))
        prompts = (Prompt(self._view(p), p[0], goal=p[-1]) for p in pieces[:: len(pieces) // 3 + 1])
        return float(np.median([self._predictor.predict(each).width_px for each in prompts]))

    def _pieces(self, points: Floats) -> Sequence[Floats]:
        count = math.ceil(distances_along(points)[-1] / self.cell_px / _PIECE_CELLS)
        return np.array_split(points, min(max(count, 1), max(len(points) // 2, 1)))

    def _view(self, piece: Floats, shape: tuple[int, int] = (ROWS, COLUMNS)) -> View:
        middle, heading = (piece[0] + piece[-1]) / 2, heading_of(piece[-1] - piece[0])
        return View.at(middle, heading, self.cell_px, (shape[0] - 1) / 2, shape)

    def _search_around(self, piece: Floats) -> Prompt:
        """Return a prompt for a view that covers a piece and its reach.

        The prompt's point lies outside the view, because the model favours a line that it is asked
        about.
        """
        furthest = abs(self._view(piece, (1, 1)).cells(piece)).max(axis=0)
        rows, columns = map(rounded_up, 2 * (furthest + self._reach_px / self.cell_px + 4))
        view = self._view(piece, (max(rows, COLUMNS), max(columns, COLUMNS)))
        return Prompt(view, view.pixels(_OUTSIDE))

    def _road_chance(self, places: Floats) -> Floats:
        cells = places / self._scale.cell_px - 0.5
        tiles, chance = cells // _TILE_CELLS, np.zeros(places.shape[:-1])
        spans = (range(int(each.min()), int(each.max()) + 1) for each in tiles.T)
        for column, row in product(*spans):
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
