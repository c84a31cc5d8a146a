"""Pixels and their lines, held in memory at several scales, for training to cut views from."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import ClassVar, Self

import numpy as np
from numpy.typing import NDArray
from scipy import ndimage

from ..geometry import Floats, distances_along, resampled
from ..imagery.image import averaged
from ..model.inputs import View

FACTORS = (1, 2, 3, 4, 6, 8, 12)
LABEL_PX = 2


@dataclass(frozen=True)
class Reference:
    """A line that is known to be right."""

    TOLERANCE_SHARE: ClassVar[float] = 0.75  # of the width
    LEAST_TOLERANCE_PX: ClassVar[float] = 2.5

    points: Floats
    width_px: float

    @property
    def tolerance_px(self) -> float:
        """A trace within this distance is on the line."""
        return max(self.LEAST_TOLERANCE_PX, self.TOLERANCE_SHARE * self.width_px)

    @property
    def length(self) -> float:
        return float(distances_along(self.points)[-1])

    def dense(self) -> "Reference":
        """With a vertex in every pixel."""
        return Reference(resampled(self.points, 1), self.width_px)

    def moved(self, origin: Floats, factor: float) -> "Reference":
        return Reference((self.points - origin) / factor, self.width_px / factor)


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
