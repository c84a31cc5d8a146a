"""Search an area, tile by tile. All that takes time is done on an executor."""

import math
from collections import deque
from collections.abc import Generator, Sequence
from concurrent.futures import Executor, Future
from itertools import islice

from ...geometry import Box, rows_of_tiles
from ...imagery.image import Image
from ...model.inference import Model
from ...parallel.executors import Tasks, executor_for
from ..results import Detected, Findings, Stages
from .connections import connect_candidates
from .segments import Segment
from .streaming import settle_segments
from .tiling import TILE_PX, SearchOptions, segments_in

_MIN_BATCH_TILES = 2  # tiles between two settlings
_SETTLINGS_IN_A_ROW = 4  # few, since each goes over the whole edge of the searched ground


def search(
    image: Image,
    box: Box,
    model: Model,
    executor: Executor | None = None,
    *,
    ahead: int | None = None,
    options: SearchOptions | None = None,
    tile_px: int = TILE_PX,
) -> Generator[Findings, None, None]:
    """Search the box, and yield each line as soon as no later tile can add to it.

    Closing the generator ends the work. `ahead` is how many tasks the executor can run at once. The
    lines do not depend on it.
    """
    options, rows = options or SearchOptions(), rows_of_tiles(box, tile_px)
    tiles = [tile for row in rows for tile in row]
    batch = max(_MIN_BATCH_TILES, math.ceil(len(rows[0]) / _SETTLINGS_IN_A_ROW))
    with executor_for(len(tiles), executor) as (chosen, workers), Tasks(chosen) as tasks:
        unstarted = (tasks.submit(segments_in, image, tile, model, options) for tile in tiles)
        running = deque(islice(unstarted, batch + (ahead or workers)))
        waiting: list[Segment] = []
        drawing: deque[Future[tuple[list[Detected], Stages]]] = deque()
        for done in range(1, len(tiles) + 1):
            waiting += running.popleft().result()
            stages, progress = Stages(), done / (len(tiles) + 1)
            if done % batch == 0 or done == len(tiles):
                to_come = _still_to_come(box, tiles[done:])
                settling = tasks.submit(settle_segments, image, waiting, to_come, options)
                running += islice(unstarted, batch)  # so that no worker idles meanwhile
                decided = settling.result()
                waiting = decided.waiting
                stages = Stages(segments=[each.points for each in decided.dropped])
                if decided.sketches:
                    drawing.append(
                        tasks.submit(connect_candidates, image, decided.sketches, box, model)
                    )
            yield Findings(progress, stages=stages)
            while drawing and (drawing[0].done() or done == len(tiles)):
                yield Findings(progress, *drawing.popleft().result())
    yield Findings(1.0)


def _still_to_come(box: Box, tiles: Sequence[Box]) -> list[Box]:
    """Return the ground not searched yet: the rest of this row of tiles, and all below it."""
    if not tiles:
        return []
    left, top, _, bottom = tiles[0]
    below = [(box[0], bottom, box[2], box[3])] if bottom < box[3] else []
    return [(left, top, box[2], bottom), *below]
