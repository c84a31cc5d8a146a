"""Cut an area into tiles of cells, each with the margin that it needs."""

import math

import numpy as np

from ...geometry import Box, Floats
from .response import GRID_CELLS, Window

TILE_CELLS = 448
MARGIN_CELLS = 48  # This exceeds both the model's reach and the longest gap that is closed.
_SPARE_SHARE = 0.2
_EDGE_CELLS = 8  # past the box there is nothing to join, so less margin is worth computing there


def tiles_of(box: Box, cell_px: float, tile_cells: int) -> list[Window]:
    whole = Window.around(box, cell_px)

    def spans(first: int, count: int) -> list[tuple[int, int]]:
        # One tile that is a little too large costs less than two with their margins.
        tiles = max(1, math.ceil(count / tile_cells - _SPARE_SHARE))
        size = GRID_CELLS * math.ceil(count / tiles / GRID_CELLS)
        return [(first + each, min(size, count - each)) for each in range(0, count, size)]

    return [
        Window(left, top, columns, rows)
        for top, rows in spans(whole.top, whole.rows)
        for left, columns in spans(whole.left, whole.columns)
    ]


def with_margin(
    tile: Window, box: Box, cell_px: float, inner: int = MARGIN_CELLS, outer: int = _EDGE_CELLS
) -> Window:
    """Widen a tile by `inner` cells towards other tiles, and by `outer` cells past the box."""
    starts, ends = np.array(tile[:2]), np.add(tile[:2], tile[2:])
    before = np.where(starts * cell_px > box[:2], inner, outer)
    after = np.where(ends * cell_px < box[2:], inner, outer)
    return Window(*(starts - before).tolist(), *(tile[2:] + before + after).tolist())


def blank_outside(values: Floats, window: Window, cell_px: float, box: Box) -> None:
    """Set the cells outside the box to NaN."""
    xs, ys = window.centres(cell_px)
    values[:, (xs < box[0]) | (xs > box[2])] = values[(ys < box[1]) | (ys > box[3])] = np.nan
