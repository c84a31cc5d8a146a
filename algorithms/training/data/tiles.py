"""Pixels and their lines, held in memory at several scales, for training to cut views from."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import ClassVar, Self

import numpy as np
import shapely
from numpy.typing import NDArray
from scipy import ndimage

from ...geometry import Box, Floats, distances_along, resampled
from ...imagery.image import averaged
from ...model.inputs import View

FACTORS = (1, 2, 3, 4, 6, 8, 12)
LABEL_PX = 2

_SHORTEST_PX = 4
_WIDTH_MAP_PX = 4


@dataclass(frozen=True)
class Reference:
    """A line that is known to be right."""

    TOLERANCE_SHARE: ClassVar[float] = 0.75  # of the width
    MIN_TOLERANCE_PX: ClassVar[float] = 2.5

    points: Floats
    width_px: float

    @property
    def tolerance_px(self) -> float:
        """A trace within this distance is on the line."""
        return max(self.MIN_TOLERANCE_PX, self.TOLERANCE_SHARE * self.width_px)

    @property
    def length(self) -> float:
        return float(distances_along(self.points)[-1])

    def dense(self) -> "Reference":
        """With a vertex in every pixel."""
        return Reference(resampled(self.points, 1), self.width_px)

    def moved(self, origin: Floats, factor: float) -> "Reference":
        return Reference((self.points - origin) / factor, self.width_px / factor)


def clip_lines(lines: Sequence[Reference], box: Box) -> list[Reference]:
    """The parts of the lines that lie in the box."""
    parts, low, high = [], box[:2], box[2:]
    for line in lines:
        points = line.points
        if (points.max(axis=0) < low).any() or (points.min(axis=0) > high).any():
            continue
        if (points >= low).all() and (points <= high).all():
            parts.append(line)
        elif len(points) > 1:
            clipped = shapely.clip_by_rect(shapely.LineString(points), *low, *high)
            parts += [replace(line, points=np.array(p.coords)) for p in shapely.get_parts(clipped)]
    return [part for part in parts if part.length >= _SHORTEST_PX]


@dataclass(frozen=True, eq=False)
class TrainingTile:
    """Each level has brightness, two colour differences and every line drawn. NaN is no-data."""

    levels: dict[int, NDArray[np.float16]]
    lines: Sequence[Reference]  # to learn from, with a vertex in every pixel
    is_generated: bool
    is_complete: bool  # every line in it is drawn, so that the rest is known to be ground
    source: str = ""  # tiles of one source, such as a folder, are of one kind
    labelled: NDArray[np.bool_] | None = None  # in cells of LABEL_PX: the parts that are complete
    rejected: Sequence[Reference] = ()  # which look like lines and are none; as dense as `lines`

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
        """`others` are drawn, and not followed."""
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
        """The width of its usual line: the median along all its lines."""
        widths = [line.width_px for line in self.lines]
        return float(np.median(np.repeat(widths, [len(line.points) for line in self.lines])))

    def widths_at(self, points: Floats) -> Floats:
        """The width of the line that is nearest to each of these points."""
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
        """Whether a line at each of these points would have been drawn."""
        if self.labelled is None:
            return np.full(points.shape[:-1], self.is_complete)
        cells = np.moveaxis(points[..., ::-1] / LABEL_PX - 0.5, -1, 0)
        return np.asarray(ndimage.map_coordinates(self.labelled, cells, order=0))

    def sampled(self, points: Floats, factor: int) -> Floats:
        """A level's four planes, interpolated at a grid of points, shaped (row, column, 2)."""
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
        """The cells that cover a box of pixels, NaN past the tile, and their corner in pixels."""
        level = self.levels[factor]
        left, top = (math.floor(value / factor) - 1 for value in low)
        right, bottom = (math.ceil(value / factor) + 1 for value in high)
        cells = np.full((4, bottom - top, right - left), np.nan, np.float16)
        part = level[:, max(top, 0) : max(bottom, 0), max(left, 0) : max(right, 0)]
        row, column = max(-top, 0), max(-left, 0)
        cells[:, row : row + part.shape[1], column : column + part.shape[2]] = part
        return cells, factor * np.array([left, top], float)
