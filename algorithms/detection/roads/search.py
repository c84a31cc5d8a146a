"""Find the roads of an area, tile by tile. All that takes time is done on an executor."""

from collections.abc import Callable, Generator, Iterable, Sequence
from concurrent.futures import Executor
from typing import Any

import numpy as np
import shapely

from ...errors import BadParameter
from ...geometry import Box, Floats, checked_box
from ...imagery.image import Image
from ...model.inference import Model, checked_model
from ...model.preferences import RoadPreferences
from ...parallel.executors import Tasks, executor_for
from ..results import Detected, Findings, RoadSetting
from .appearance import favour_wanted, with_appearance
from .boldness import Costs, Piece, grade
from .edges import CHANCE, Edge, edges_of, join_tiles
from .fusion import MAX_VIEW_CELLS, chances_in, fused_response, with_surfaces
from .known import checked_lines, draw_known, parts_within
from .lines import at_boldness, lines_from
from .opening import advice_for, opening_boldness
from .response import Scale, Window, planes_in
from .scale import Guess, guess_scale
from .skeleton import centre_lines
from .tiles import TILE_CELLS, blank_outside, tiles_of, with_margin
from .widths import measure_widths

_TASK_PX = 2_000_000  # less than this is not worth a process
_MIN_NETWORK_PX = 48
_PREVIEW_CHANCE, _PREVIEW_CELLS = 0.5, 4


def extract(
    image: Image,
    *,
    box: Sequence[float] | None = None,
    model: Model | None = None,
    executor: Executor | None = None,
    like: Iterable[Iterable[Sequence[float]]] | None = None,
) -> list[Detected]:
    """Find the road network of an image.

    Args:
        image: From `open_image`.
        box: (left, top, right, bottom) in pixels, to search only there.
        model: From `load_model` or `adapt`. By default, the shipped one.
        executor: Runs the tiles. By default, a large image gets a process for each core.
        like: Known roads of this image, each a list of (x, y). They choose the scale and how bold
            to be, and are part of the result.

    Returns:
        The lines, the surest first. Lines that meet have a vertex at the very same coordinates.

    Raises:
        BadPoints: The box holds none of the image, or `like` is not a list of lines in it.
        BadModel: `model` is not a model.
    """
    area = checked_box(box, image.width, image.height)
    known = checked_lines(like, image)
    return opening_lines(find_roads(image, area, checked_model(model), executor, like=known))


def opening_lines(findings: Iterable[Findings]) -> list[Detected]:
    """Run a search of graded lines to its end, and give the network at its opening boldness."""
    for news in findings:
        if news.setting:
            return at_boldness(news.lines, news.setting.boldness)
    return []


def find_roads(
    image: Image,
    box: Box,
    model: Model,
    executor: Executor | None = None,
    *,
    ahead: int | None = None,
    like: Sequence[Floats] = (),
    guesses: Sequence[Floats] = (),
    setting: RoadSetting | None = None,
    tile_cells: int = TILE_CELLS,
) -> Generator[Findings, None, None]:
    """Yield a preview of each tile, and last all lines, since any tile can join two networks.

    The lines include the doubtful ones: see `Detected.boldness`. `like` are known roads of this
    image. `guesses` are known too, but unchecked, so they join the network and choose nothing.
    `setting` is what suited other images of its kind; a model's own preferences take its place.
    Closing the generator ends the work.
    """
    like, preferred = [np.asarray(line, float) for line in like], model.road_preferences
    setting = None if preferred else setting
    with executor_for(task_count(box), executor) as (chosen, workers), Tasks(chosen) as tasks:
        guess = tasks.submit(guess_scale, image, box, model, like, setting, preferred).result()
        scale, index = (
            guess.scale,
            shapely.STRtree([shapely.LineString(line) for line in (*like, *guesses)]),
        )
        tiles = tiles_of(box, scale.cell_px, tile_cells)

        def call_for(tile: Window) -> tuple[Any, ...]:
            window = with_margin(tile, box, scale.cell_px)
            known = parts_within(index, window.box(scale.cell_px))
            return edges_in, image, tile, window, box, scale, model, known

        edges = yield from gather_edges(tasks, tiles, call_for, scale.cell_px, ahead or workers)
        found = tasks.submit(
            _network, edges, guess, preferred or setting, box, image.pixel_m
        ).result()
    yield found


def task_count(box: Box) -> float:
    return max((box[2] - box[0]) * (box[3] - box[1]) / _TASK_PX, 1)


def gather_edges(
    tasks: Tasks,
    tiles: Sequence[Window],
    call_for: Callable[[Window], tuple[Any, ...]],
    cell_px: float,
    ahead: int,
) -> Generator[Findings, None, list[Edge]]:
    """Run a task for each tile, yield a preview of each, and return the edges of all."""
    edges: list[Edge] = []
    for done, found in enumerate(tasks.in_order(map(call_for, tiles), ahead), 1):
        edges += found
        yield Findings(done / (len(tiles) + 1), preview=_preview(found, cell_px))
    return edges


def edges_in(
    image: Image,
    tile: Window,
    window: Window,
    box: Box,
    scale: Scale,
    model: Model,
    known: Sequence[Floats],
) -> list[Edge]:
    """The edges of one tile, found in a window that holds the tile and its margin."""
    response = fused_response(image, window, scale, model)
    is_known = draw_known(response, window, scale.cell_px, known)
    blank_outside(response.chance, window, scale.cell_px, box)
    passable = with_surfaces(response, is_known, scale.cell_px)
    skeleton = centre_lines(response.chance, passable)
    edges = edges_of(skeleton, response._replace(chance=passable), window, tile, is_known)
    planes = planes_in(image, window, scale.cell_px)
    planes = np.where(np.isnan(planes), np.reshape(scale.means, (3, 1, 1)), planes)
    for edge in edges:
        measure_widths(edge, planes, window, scale.cell_px)
    return with_appearance(edges, planes, window, scale)


def graded_pieces(
    edges: Sequence[Edge], cell_px: float, preferences: RoadPreferences | None
) -> list[Piece]:
    """Cut the joined edges of all tiles into pieces, each with the boldness that shows it."""
    costs = Costs(min_network_cells=max(Costs.min_network_cells, _MIN_NETWORK_PX / cell_px))
    return grade(favour_wanted(edges, preferences), costs)


def road_chances(
    image: Image, box: Box, shape: tuple[int, int], setting: RoadSetting, model: Model
) -> Floats:
    """The raw view: the chance of a road over a box, as (rows, columns), with NaN for no data.

    It costs as much as a search of that box, so a box of over MAX_VIEW_CELLS raises BadParameter.
    """
    if (box[2] - box[0]) * (box[3] - box[1]) > MAX_VIEW_CELLS * setting.cell_px**2:
        raise BadParameter("The model's view of so large an area takes too long. Zoom in.")
    return chances_in(
        image, box, shape, Scale(setting.cell_px, setting.means, setting.spread), model
    )


def _preview(edges: Sequence[Edge], cell_px: float) -> list[Floats]:
    sure = (e for e in edges if len(e) > _PREVIEW_CELLS and e[:, CHANCE].mean() > _PREVIEW_CHANCE)
    simple = shapely.simplify([shapely.LineString(edge[:, :2]) for edge in sure], 1)
    return [((shapely.get_coordinates(line) + 0.5) * cell_px).round(1) for line in simple]


def _network(
    edges: Sequence[Edge],
    guess: Guess,
    given: RoadPreferences | RoadSetting | None,
    box: Box,
    pixel_m: float | None,
) -> Findings:
    scale, edges = guess.scale, join_tiles(edges, guess.scale.cell_px)
    if isinstance(given, RoadPreferences):
        pieces = graded_pieces(edges, scale.cell_px, given)
        boldness = opening_boldness(pieces, guess.known_chance, bolder_by=given.bolder_by)
    else:
        pieces = graded_pieces(edges, scale.cell_px, None)
        boldness = opening_boldness(pieces, guess.known_chance, given)
    return Findings(
        1.0,
        lines_from(pieces, boldness, scale.cell_px, box),
        setting=RoadSetting(scale.cell_px, boldness, pixel_m, scale.means, scale.spread),
        advice=advice_for(pieces, boldness, guess, pixel_m),
    )
