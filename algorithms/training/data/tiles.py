"""Cut cases into tiles: pixels and lines in memory at several scales, to draw samples from."""

import math
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import product
from typing import NamedTuple, Self

import numpy as np
import shapely
from numpy.typing import NDArray
from rasterio.features import geometry_mask
from rasterio.transform import Affine
from scipy import ndimage

from ...geometry import Floats
from ...imagery.image import Image, averaged
from ...model.inputs import View
from .datasets import Case
from .references import Reference

FACTORS = (1, 2, 3, 4, 6, 8, 12)
LABEL_PX = 2
MAX_TILES = 128  # A tile takes about 27 MB, in each process that trains.

_TILE_CELLS = 1536
_STRIP_PX = 256
_REJECTED_WIDTHS = 1.5  # Ground this near to a rejected suggestion counts as completely labelled.
_WIDTH_MAP_PX = 4


@dataclass(frozen=True, eq=False)
class TrainingTile:
    """A part of an image at several scales, with its lines.

    `levels` maps each reduction factor to four planes: brightness, two colour differences, and a
    drawing of every line. NaN is no-data.
    """

    levels: dict[int, NDArray[np.float16]]
    lines: Sequence[Reference]  # the lines to learn from, with a vertex in every pixel
    is_generated: bool
    is_complete: bool  # every line in it is drawn, so that the rest is known to be ground
    source: str = ""  # tiles of one source, such as a folder, are of one kind
    labelled: NDArray[np.bool_] | None = None  # in cells of LABEL_PX: the parts that are complete
    rejected: Sequence[Reference] = ()  # rejected suggestions, with a vertex in every pixel

    @classmethod
    def of(
        cls,
        planes: Floats,
        lines: Sequence[Reference],
        others: Sequence[Reference] = (),
        *,
        factors: Sequence[int] = FACTORS,
        is_generated: bool = False,
        is_complete: bool = True,
        source: str = "",
    ) -> Self:
        """Build a tile. `others` are drawn in the fourth plane, but no sample follows them."""
        mean = np.nanmean(planes, axis=(1, 2), keepdims=True)
        planes = np.clip((planes - mean) / (np.nanstd(planes[0]) or 1), -1e3, 1e3)
        levels = {}
        for factor in factors:
            rows, columns = (size // factor for size in planes.shape[1:])
            if factor > 1 and min(rows, columns) < 8:
                break
            level = np.zeros((4, rows, columns), np.float32)
            for index, plane in enumerate(planes[:, : rows * factor, : columns * factor]):
                level[index] = plane if factor == 1 else averaged(plane, factor)
            view = View(np.full(2, factor / 2), factor * np.eye(2)[::-1], (rows, columns))
            if drawn := [*lines, *others]:
                level[3] = view.drawn(*(line.points for line in drawn))
            levels[factor] = level.astype(np.float16)
        return cls(levels, [line.dense() for line in lines], is_generated, is_complete, source)

    @cached_property
    def width_px(self) -> float:
        """The median width along all the tile's lines."""
        widths = [line.width_px for line in self.lines]
        return float(np.median(np.repeat(widths, [len(line.points) for line in self.lines])))

    def widths_at(self, points: Floats) -> Floats:
        """Return the width of the line that is nearest to each of these points."""
        last = np.array(self._width_map.shape[::-1]) - 1
        cells = np.clip(points // _WIDTH_MAP_PX, 0, last).astype(np.intp)
        return np.asarray(self._width_map[cells[..., 1], cells[..., 0]])

    @cached_property
    def _width_map(self) -> Floats:
        widths = np.zeros([size // _WIDTH_MAP_PX + 1 for size in self.levels[1].shape[1:]], "f4")
        if len({line.width_px for line in self.lines}) < 2:
            return np.full((1, 1), self.lines[0].width_px if self.lines else 1.0, np.float32)
        for line in sorted(self.lines, key=lambda line: line.width_px):
            cells = np.clip(line.points // _WIDTH_MAP_PX, 0, np.array(widths.shape[::-1]) - 1)
            widths[tuple(cells.astype(int).T[::-1])] = line.width_px
        _, nearest = ndimage.distance_transform_edt(widths == 0, return_indices=True)
        return np.asarray(widths[tuple(nearest)])

    def factor_for(self, cell_px: float) -> int:
        return max(factor for factor in self.levels if factor <= max(1, cell_px + 0.25))

    def has_data(self, point: Floats, margin_px: float) -> bool:
        return bool(np.isfinite(self.crop(1, point - margin_px, point + margin_px)[0][0]).all())

    def is_labelled(self, points: Floats) -> NDArray[np.bool_]:
        """Return for each point whether it is on ground where every line is drawn."""
        if self.labelled is None:
            return np.full(points.shape[:-1], self.is_complete)
        cells = np.moveaxis(points[..., ::-1] / LABEL_PX - 0.5, -1, 0)
        return np.asarray(ndimage.map_coordinates(self.labelled, cells, order=0))

    def sampled(self, points: Floats, factor: int) -> Floats:
        """Interpolate a level's four planes at a grid of points, shaped (row, column, 2)."""
        corners = points[[0, 0, -1, -1], [0, -1, 0, -1]]
        cells, corner = self.crop(factor, corners.min(axis=0), corners.max(axis=0))
        at = ((points - corner) / factor - 0.5).astype(np.float32)
        (right, column), (down, row) = np.modf(at[..., 0]), np.modf(at[..., 1])
        stride = cells.shape[2]
        first = row.astype(np.intp) * stride + column.astype(np.intp)
        flat = cells.reshape(len(cells), -1).astype(np.float32)
        a, b, c, d = (flat.take(first + step, axis=1) for step in (0, 1, stride, stride + 1))
        above, below = a + right * (b - a), c + right * (d - c)
        return np.asarray(above + down * (below - above))

    def crop(self, factor: int, low: Floats, high: Floats) -> tuple[Floats, Floats]:
        """Return the cells that cover a box of pixels, and their top-left corner in pixels.

        Cells outside the tile are NaN.
        """
        level = self.levels[factor]
        left, top = (math.floor(value / factor) - 1 for value in low)
        right, bottom = (math.ceil(value / factor) + 1 for value in high)
        cells = np.full((4, bottom - top, right - left), np.nan, np.float16)
        part = level[:, max(top, 0) : max(bottom, 0), max(left, 0) : max(right, 0)]
        row, column = max(-top, 0), max(-left, 0)
        cells[:, row : row + part.shape[1], column : column + part.shape[2]] = part
        return cells, factor * np.array([left, top], float)


class _Piece(NamedTuple):
    case: Case  # with only what lies in the piece
    corner: Floats
    factor: int


def tiles_of(
    cases: Sequence[Case], is_complete: bool, max_tiles: int = MAX_TILES
) -> Iterator[TrainingTile]:
    """Yield the parts of the images with the most labels, at a scale that shows the lines well.

    Together they take no more memory than `max_tiles` whole tiles.
    """
    usual_px = float(np.median([line.width_px for case in cases for line in case.lines]))
    pieces = [piece for case in cases for piece in _pieces(case, usual_px)]
    room = max_tiles * _TILE_CELLS**2
    pieces.sort(key=lambda piece: (not piece.case.lines, -_labelled_px(piece.case)))
    for case, corner, factor in pieces:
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
        if case.has_labelled_ground:
            rejected = [line.moved(corner, factor).dense() for line in case.rejected]
            labelled = _labelled(case, corner, factor, planes.shape[1:])
            tile = replace(tile, labelled=labelled, rejected=rejected)
        yield tile


def labelled_ground(case: Case) -> shapely.Geometry:
    """Return the ground that is known to have no lines other than the drawn ones."""
    around = (_around(line, _REJECTED_WIDTHS * line.width_px) for line in case.rejected)
    return shapely.union_all([*(shapely.box(*each) for each in case.done), *around])


def _around(line: Reference, reach_px: float) -> shapely.Geometry:
    return shapely.LineString(line.points).buffer(reach_px, cap_style="flat")


def _labelled_px(case: Case) -> float:
    area = sum(shapely.box(*each).area for each in case.done)
    length = sum(line.weight * line.length for line in (*case.lines, *case.rejected))
    return length + math.sqrt(area)


def _pieces(case: Case, usual_px: float) -> Iterator[_Piece]:
    width_px = np.median([line.width_px for line in case.lines] or usual_px)
    factor = max(1, int(width_px / 10))
    side = factor * _TILE_CELLS

    def places_of(points: Floats) -> Iterator[tuple[int, ...]]:
        first, last = points.min(axis=0) // side, np.ceil(points.max(axis=0) / side)
        spans = (range(int(a), max(int(b), int(a) + 1)) for a, b in zip(first, last, strict=True))
        return product(*spans)

    # Each place is cut from only the lines that are near it, as a scene can have many of both.
    near: dict[tuple[int, ...], list[Reference]] = defaultdict(list)
    for line in case.lines:
        for place in places_of(line.points):
            near[place].append(line)
    others = (*(line.points for line in case.rejected), *np.reshape(case.done, (-1, 2, 2)))
    for place in sorted(set(near).union(*map(places_of, others))):
        corner = side * np.array(place, float)
        part = replace(case, lines=near[place]).within((*corner, *(corner + side)))
        if _labelled_px(part):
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
