"""Find the roads of an area, tile by tile. All that takes time is done on an executor."""

import math
from collections.abc import Generator, Sequence
from concurrent.futures import Executor

import numpy as np

from ...geometry import Box, checked_box
from ...imagery.image import Image
from ...model.inference import Model, checked_model
from ...parallel.executors import Tasks, executor_for
from ..chains import chains
from ..results import Detected, Findings
from .edges import Edge, network_from
from .response import Scale, Window, planes_in, response_to
from .scale import scale_of
from .skeleton import centre_lines

TILE_CELLS = 448
_MARGIN_CELLS = 48  # more than the model looks aside, and than a gap is long
_EDGE_CELLS = 16
_TASK_PX = 2_000_000  # less than this is not worth a process


def extract(
    image: Image,
    *,
    box: Sequence[float] | None = None,
    model: Model | None = None,
    executor: Executor | None = None,
) -> list[Detected]:
    """The road network in the image, or in a box (left, top, right, bottom). The surest come first.

    Lines that meet have a vertex at the very same coordinates.
    """
    area = checked_box(box, image.width, image.height)
    found = find_roads(image, area, checked_model(model), executor)
    return [line for news in found for line in news.lines]


def find_roads(
    image: Image,
    box: Box,
    model: Model,
    executor: Executor | None = None,
    *,
    ahead: int | None = None,
    tile_cells: int = TILE_CELLS,
) -> Generator[Findings, None, None]:
    """The lines come last, since any tile can join two networks. Closing this ends the work."""
    size = (box[2] - box[0]) * (box[3] - box[1]) / _TASK_PX
    with executor_for(max(size, 1), executor) as (chosen, workers), Tasks(chosen) as tasks:
        scale = tasks.submit(scale_of, image, box, model).result()
        tiles = _tiles(box, scale.cell_px, tile_cells)
        calls = ((edges_in, image, tile, box, scale, model) for tile in tiles)
        edges: list[Edge] = []
        for done, found in enumerate(tasks.in_order(calls, ahead or workers), 1):
            edges += found
            yield Findings(done / (len(tiles) + 1))
        lines = tasks.submit(network_from, edges, scale.cell_px, box).result()
    yield Findings(1.0, lines)


def edges_in(image: Image, tile: Window, box: Box, scale: Scale, model: Model) -> list[Edge]:
    # Past the box there is nothing to join, so less margin is worth computing there.
    starts, ends = np.array(tile[:2]), np.add(tile[:2], tile[2:])
    before = np.where(starts * scale.cell_px > box[:2], _MARGIN_CELLS, _EDGE_CELLS)
    after = np.where(ends * scale.cell_px < box[2:], _MARGIN_CELLS, _EDGE_CELLS)
    window = Window(*(starts - before).tolist(), *(tile[2:] + before + after).tolist())
    left, top = window[:2]
    chance, width_px = response_to(planes_in(image, window, scale.cell_px), scale, model)
    xs = (left + np.arange(window.columns) + 0.5) * scale.cell_px
    ys = (top + np.arange(window.rows) + 0.5) * scale.cell_px
    chance[:, (xs < box[0]) | (xs > box[2])] = chance[(ys < box[1]) | (ys > box[3])] = np.nan
    found = chains(centre_lines(chance), np.s_[before[1] : -after[1], before[0] : -after[0]])
    values = np.stack([chance.T, width_px.T], axis=-1)
    return [
        np.hstack([np.add(each, (left, top)), values[each[:, 0], each[:, 1]]]) for each in found
    ]


def _tiles(box: Box, cell_px: float, tile_cells: int) -> list[Window]:
    def spans(start: float, end: float) -> list[tuple[int, int]]:
        first, last = 8 * math.floor(start / cell_px / 8), 8 * math.ceil(end / cell_px / 8)
        size = 8 * math.ceil((last - first) / math.ceil((last - first) / tile_cells) / 8)
        return [(each, min(size, last - each)) for each in range(first, last, size)]

    return [
        Window(left, top, columns, rows)
        for top, rows in spans(box[1], box[3])
        for left, columns in spans(box[0], box[2])
    ]
