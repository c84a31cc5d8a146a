"""Link a whole area: each ridge segment that no line has passed yet seeds the ridge tracker."""

from collections.abc import Generator
from concurrent.futures import Executor
from itertools import takewhile

import numpy as np
import shapely

from ...geometry import Box, Floats, as_points, distances_along, resampled, rows_of_tiles
from ...imagery.image import Image
from ...imagery.patch import Patch
from ...model.inference import Model
from ...parallel.executors import Tasks, executor_for
from ...tracking.protocol import Step
from ...tracking.run import track
from ..novelty import REACH_PX, new_parts, reach_for
from ..overlaps import Known, stretches_within
from ..results import Detected, Findings, Stages
from .steger import RidgeSegment, ridge_segments

TILE_PX = 1024
_FACTORS = 1, 2, 4, 8  # pixels in a cell
_MARGIN_CELLS = 24
_AT_ONCE = 4  # fixed, so that the lines do not depend on the executor
_MAX_SEEDS = 400  # in a tile; a town must not take for ever
_MIN_LENGTH_WIDTHS = 16
_SURE_AT = 60.0  # the score of a seed whose line has a confidence of about two thirds


def search(
    image: Image,
    box: Box,
    model: Model,
    executor: Executor | None = None,
    *,
    ahead: int | None = None,
    tile_px: int = TILE_PX,
) -> Generator[Findings, None, None]:
    """Search the box tile by tile, and yield the lines of each.

    No model is used. A line is followed out of the tile of its seed, so seams do not cut it.
    """
    tiles = [tile for row in rows_of_tiles(box, tile_px) for tile in row]
    known = Known([])
    with executor_for(len(tiles), executor) as (chosen, _), Tasks(chosen) as tasks:
        # A generator, so that each task is given the lines known when it starts.
        calls = (
            (_link_tile, image, tile, box, known.near(shapely.box(*tile), REACH_PX))
            for tile in tiles
        )
        for done, (found, stages) in enumerate(tasks.in_order(calls, _AT_ONCE - 1), 1):
            # A task that ran beside this one may have come the same way.
            lines = [part for line in found for part in new_parts(line, known)]
            known.add(np.array(line.points) for line in lines)
            yield Findings(done / len(tiles), lines, stages)


def _link_tile(
    image: Image, tile: Box, box: Box, near: list[shapely.LineString]
) -> tuple[list[Detected], Stages]:
    seeds = sorted(_seeds_in(image, tile), key=lambda seed: -seed.score)[:_MAX_SEEDS]
    known, lines, used = Known(map(shapely.get_coordinates, near)), list[Detected](), []
    for seed in seeds:
        if known.near(shapely.Point(_middle(seed)), max(reach_for(seed.width_px), seed.width_px)):
            continue
        line = _line_from(image, seed, box)
        if distances_along(np.array(line.points))[-1] >= _MIN_LENGTH_WIDTHS * seed.width_px:
            inside = [line.part(*each) for each in stretches_within(np.array(line.points), box)]
            parts = [new for part in inside for new in new_parts(part, known)]
            known.add(np.array(part.points) for part in parts)
            lines += [part for part in parts if len(set(part.points)) > 1]
            used.append(seed.points)
    return lines, Stages([seed.points for seed in seeds], used)


def _seeds_in(image: Image, tile: Box) -> list[RidgeSegment]:
    corners, found = np.reshape(tile, (2, 2)), list[RidgeSegment]()
    for factor in _FACTORS:
        found += ridge_segments(Patch.around(image, corners, _MARGIN_CELLS * factor, factor))
    return [s for s in found if ((corners[0] <= _middle(s)) & (_middle(s) < corners[1])).all()]


def _middle(seed: RidgeSegment) -> Floats:
    return np.asarray(seed.points[len(seed.points) // 2])


def _line_from(image: Image, seed: RidgeSegment, box: Box) -> Detected:
    # A segment's last cells often bend away, at a junction or an end.
    body = resampled(seed.points[2:-2], 2 * seed.width_px).clip(0, (image.width, image.height))
    before, after = (_onwards(image, way, seed.width_px, box) for way in (body[::-1], body))
    before.reverse()
    points = [*((s.x, s.y) for s in before), *as_points(body), *((s.x, s.y) for s in after)]
    bridged = [False, *(s.bridged for s in before), *[False] * (len(body) - 1)]
    seen = np.mean([*(s.confidence for s in (*before, *after)), *[1] * len(body)])
    confidence = float(seen * (1 - np.exp(-seed.score / _SURE_AT)))
    return Detected(points, confidence, [*bridged, *(s.bridged for s in after)], seed.width_px)


def _onwards(image: Image, line: Floats, width_px: float, box: Box) -> list[Step]:
    run = track(image, as_points(line), "ridge", {"width_px": width_px})
    return list(takewhile(lambda s: box[0] <= s.x <= box[2] and box[1] <= s.y <= box[3], run))
