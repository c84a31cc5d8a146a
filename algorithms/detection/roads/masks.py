"""Turn a raster that is a mask, or a chance of road, into a network of lines with widths."""

import math
from collections.abc import Generator, Sequence
from concurrent.futures import Executor
from dataclasses import astuple
from typing import Any

import numpy as np
from scipy import ndimage

from ...geometry import Box, checked_box
from ...imagery.image import Image
from ...model.inference import Model
from ...parallel.executors import Tasks, executor_for
from ..results import Detected, Findings, RoadSetting
from .boldness import Costs, boldness_for, grade
from .edges import WIDTH_PX, Edge, edges_of, join_tiles
from .lines import lines_from
from .mask_values import MaskValues, read_chances, survey_mask
from .response import Response, Window
from .search import gather_edges, opening_lines, task_count
from .skeleton import MIN_CHANCE, close_gaps, extend_past_data, fill_holes, thin
from .tiles import MARGIN_CELLS, blank_outside, tiles_of, with_margin

_TILE_CELLS = 1024
_THIN_CELLS, _WIDE_CELLS = 4, 96  # a thin road's minimum width, and a wide road's maximum
# A spur that is shorter than this share of its road's width comes from a corner or a bump.
_SPUR_WIDTHS = 0.9
_USUAL_CELLS = 6  # costs grow with the usual road's width above this
_COSTS = Costs(loose_end=2.0, network=1.5, min_network_cells=8, hysteresis=0)
_EMPTY = "The mask marks no line here. Roads must be brighter than the ground, or have 1 for 0."


def vectorize(
    image: Image, *, box: Sequence[float] | None = None, executor: Executor | None = None
) -> list[Detected]:
    """Turn another model's result into a road network.

    Args:
        image: From `open_image`. Its values are 0 and 1, 0 and 255, or chances of a road.
        box: (left, top, right, bottom) in pixels, to use only that part.
        executor: Runs the tiles. By default, a large image gets a process for each core.

    Returns:
        The centre lines with their widths, as from `extract`.

    Raises:
        BadPoints: The box holds none of the image.
        BadParameter: The image is a photograph, and not a mask.
    """
    area = checked_box(box, image.width, image.height)
    return opening_lines(find_in_mask(image, area, None, executor))


def find_in_mask(
    image: Image,
    box: Box,
    model: Model | None = None,
    executor: Executor | None = None,
    *,
    ahead: int | None = None,
    tile_cells: int = _TILE_CELLS,
) -> Generator[Findings, None, None]:
    """Run `vectorize` as a search, which yields as `find_roads` does. `model` is ignored."""
    with executor_for(task_count(box) / 4, executor) as (chosen, workers), Tasks(chosen) as tasks:
        values = survey_mask(image, box, tasks, ahead or workers)
        cell_px = max(1, int(values.thin_px / _THIN_CELLS), math.ceil(values.wide_px / _WIDE_CELLS))
        wide = math.ceil(values.wide_px / cell_px)

        def call_for(tile: Window) -> tuple[Any, ...]:
            window = with_margin(tile, box, cell_px, MARGIN_CELLS + 2 * wide, wide + 4)
            return edges_in, image, tile, window, box, cell_px, values

        tiles = tiles_of(box, cell_px, tile_cells)
        edges = yield from gather_edges(tasks, tiles, call_for, cell_px, ahead or workers)
        found = tasks.submit(_network, edges, cell_px, values.usual_px, box).result()
    yield found


def edges_in(
    image: Image, tile: Window, window: Window, box: Box, cell_px: int, values: MaskValues
) -> list[Edge]:
    """Return the edges of one tile, found in a window that holds the tile and its margin."""
    chance = read_chances(image, window, cell_px, values)
    extended = extend_past_data(chance, values.wide_px / cell_px + 2).copy()
    blank_outside(chance, window, cell_px, box)
    if np.isnan(chance).all():
        return []
    usual_cells = values.usual_px / cell_px
    smooth = ndimage.gaussian_filter(extended, 0.12 * min(usual_cells, values.thin_px / cell_px))
    # A road's side is at half of its peak chance, so that a doubtful road gets its true width too.
    peaks = ndimage.maximum_filter(smooth, 2 * math.ceil(usual_cells) + 1)
    is_road = fill_holes(smooth > np.maximum(peaks / 2, MIN_CHANCE), usual_cells**2 / 2)
    cells_wide = 2 * ndimage.distance_transform_edt(is_road) - 0.5
    skeleton = thin(is_road, np.maximum(_SPUR_WIDTHS * cells_wide, 3))
    skeleton = close_gaps(skeleton, extended, np.isnan(chance))
    on_line = np.where(np.isnan(chance), np.nan, ndimage.maximum_filter(extended, 3))
    width_px = np.where(is_road, cells_wide, usual_cells) * cell_px
    edges = edges_of(skeleton, Response(on_line, width_px), window, tile)
    for edge in edges:
        edge[:, WIDTH_PX] = np.median(edge[:, WIDTH_PX])  # junctions are wider than their roads
    return edges


def _network(edges: Sequence[Edge], cell_px: int, usual_px: float, box: Box) -> Findings:
    size = max(1.0, usual_px / cell_px / _USUAL_CELLS)
    costs = Costs(*(size * each for each in astuple(_COSTS)))
    pieces, boldness = grade(join_tiles(edges, cell_px), costs), boldness_for(0.5)
    if pieces:  # Show the best lines even if the mask is nowhere sure.
        boldness = max(boldness, min(piece.boldness for piece in pieces))
    return Findings(
        1.0,
        lines_from(pieces, boldness, cell_px, box),
        setting=RoadSetting(cell_px, boldness),
        advice=None if pieces else _EMPTY,
    )
