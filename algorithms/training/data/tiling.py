"""Cut cases into the tiles that training holds in memory."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import product
from typing import NamedTuple

import numpy as np
import shapely
from numpy.typing import NDArray
from rasterio.features import geometry_mask
from rasterio.transform import Affine

from ...geometry import Floats
from ...imagery.image import Image
from .datasets import Case
from .tiles import LABEL_PX, Reference, TrainingTile

MAX_TILES = 128  # of about 27 MB each, in each process that trains

_TILE_CELLS = 1536
_STRIP_PX = 256
_REJECTED_WIDTHS = 1.5  # to each side of a rejected suggestion, there is no line that is not drawn


class _Piece(NamedTuple):
    case: Case  # with only what lies in the piece
    corner: Floats
    factor: int


def tiles_of(
    cases: Sequence[Case], is_complete: bool, most: int = MAX_TILES
) -> Iterator[TrainingTile]:
    """The parts of the images that have the most labels, at a scale that shows each line well.

    They take as much memory as `most` whole tiles.
    """
    usual_px = float(np.median([line.width_px for case in cases for line in case.lines]))
    pieces = [piece for case in cases for piece in _pieces(case, usual_px)]
    room = most * _TILE_CELLS**2
    for case, corner, factor in sorted(pieces, key=lambda piece: -_labelled_px(piece.case)):
        with case.open() as image:
            planes = _planes(image, corner, factor)
        if (room := room - planes[0].size) < 0:
            return
        if not np.isfinite(planes[0]).any():
            continue
        tile = TrainingTile.of(
            planes,
            [line.moved(corner, factor) for line in case.lines],
            is_complete=is_complete and case.is_complete,
            source=str(case.path.parent) if is_complete else "",
        )
        if case.done or case.rejected:
            rejected = [line.moved(corner, factor).dense() for line in case.rejected]
            labelled = _labelled(case, corner, factor, planes.shape[1:])
            tile = replace(tile, labelled=labelled, rejected=rejected)
        yield tile


def labelled_ground(case: Case) -> shapely.Geometry:
    """Where it is known that there is no line but those that are drawn."""
    around = (_around(line, _REJECTED_WIDTHS * line.width_px) for line in case.rejected)
    return shapely.union_all([*(shapely.box(*each) for each in case.done), *around])


def _around(line: Reference, reach_px: float) -> shapely.Geometry:
    return shapely.LineString(line.points).buffer(reach_px, cap_style="flat")


def _labelled_px(case: Case) -> float:
    area = sum(shapely.box(*each).area for each in case.done)
    return sum(line.length for line in (*case.lines, *case.rejected)) + math.sqrt(area)


def _pieces(case: Case, usual_px: float) -> Iterator[_Piece]:
    width_px = np.median([line.width_px for line in case.lines] or usual_px)
    factor = max(1, int(width_px / 10))
    side = factor * _TILE_CELLS
    places = set()
    lines = (*case.lines, *case.rejected)
    for points in (*(line.points for line in lines), *np.reshape(case.done, (-1, 2, 2))):
        first, last = points.min(axis=0) // side, np.ceil(points.max(axis=0) / side)
        spans = (range(int(a), max(int(b), int(a) + 1)) for a, b in zip(first, last, strict=True))
        places |= set(product(*spans))
    for place in sorted(places):
        corner = side * np.array(place, float)
        if _labelled_px(part := case.within((*corner, *(corner + side)))):
            yield _Piece(part, corner, factor)


def _planes(image: Image, corner: Floats, factor: int) -> Floats:
    size = (np.array([image.width, image.height]) - corner) // factor
    columns, rows = np.clip(size, 1, _TILE_CELLS).astype(int).tolist()
    left, top = (corner // factor).astype(int).tolist()
    strip = max(1, _STRIP_PX // factor)
    strips = [
        image.planes(left, top + row, columns, min(strip, rows - row), factor, colour=True)
        for row in range(0, rows, strip)
    ]
    return np.concatenate(strips, axis=1)


def _labelled(case: Case, corner: Floats, factor: int, shape: Sequence[int]) -> NDArray[np.bool_]:
    to_pixels = Affine(factor * LABEL_PX, 0, corner[0], 0, factor * LABEL_PX, corner[1])
    cells = [math.ceil(each / LABEL_PX) for each in shape]
    return np.asarray(geometry_mask([labelled_ground(case)], cells, to_pixels, invert=True))
