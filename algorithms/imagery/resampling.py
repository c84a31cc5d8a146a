"""Read a raster on another grid: one of another resolution, or that of another image."""

import math
from collections.abc import Sequence

import numpy as np
from pyproj.exceptions import ProjError
from rasterio.windows import Window
from scipy import ndimage

from ..errors import NoGeoreference, Refused
from ..geometry import Floats
from ..georeference.georeference import Georeference
from .radar import is_linear_radar
from .raster import Derived, Pixels, Raster, Shape, as_floats, as_pixels, no_data

_ON_THE_GRID = 0.01  # pixels
_KNOT_PX = 32  # between exact positions; those in between are interpolated
_PIECE_PX = 512
_TRIED_A_SIDE = 33


def scaled(raster: Raster, box: Floats, bands: Sequence[int], shape: Shape) -> Pixels:
    """Read the box between two corners in this shape. It may reach a little outside the raster."""
    size, whole = np.array([raster.width, raster.height]), np.rint(box).astype(int)
    is_aligned = (
        np.abs(box - whole).max() < _ON_THE_GRID and (whole[1] - whole[0] == shape[::-1]).all()
    )
    if is_aligned and whole.min() >= 0 and (whole[1] <= size).all():
        return raster.read(Window(*whole[0].tolist(), *shape[::-1]), bands)
    steps = (box[1] - box[0]) / shape[::-1]
    xs, ys = (box[0, i] + steps[i] * (np.arange(shape[1 - i]) + 0.5) for i in (0, 1))
    values, columns, rows = _around(raster, bands, xs, ys, float(steps.min()))
    return as_pixels(interpolated(interpolated(values, columns, 2), rows, 1), raster.dtype)


def interpolated(cells: Floats, places: Floats, axis: int) -> Floats:
    """Interpolate cells shaped (band, row, column) linearly along one axis.

    Beside a NaN, the nearer of the two cells is taken.
    """
    first = np.floor(places).astype(int)
    share = np.expand_dims((places - first).astype(np.float32), (0, 3 - axis))
    before, after = cells.take(first, axis, mode="clip"), cells.take(first + 1, axis, mode="clip")
    mixed = before + share * (after - before)
    return np.where(np.isnan(mixed), np.where(share < 0.5, before, after), mixed)


def _around(
    raster: Raster, bands: Sequence[int], xs: Floats, ys: Floats, apart_px: float
) -> tuple[Floats, Floats, Floats]:
    """The values around some points, reduced if those are far apart, and their columns and rows."""
    factor, size = max(1, math.floor(apart_px)), np.array([raster.width, raster.height])
    low = np.floor([xs.min() - factor, ys.min() - factor]).clip(0, size - 1).astype(int)
    high = np.ceil([xs.max() + factor, ys.max() + factor]).clip(low + 1, size).astype(int)
    columns, rows = np.ceil((high - low) / factor).astype(int).tolist()
    window = Window(*low.tolist(), *(high - low).tolist())
    values = as_floats(raster.read(window, bands, (rows, columns)))
    across, down = (high - low) / (columns, rows)
    return values, (xs - low[0]) / across - 0.5, (ys - low[1]) / down - 0.5


class Reprojected(Derived):
    """A raster on the grid of another image. Raises Refused unless they show the same ground."""

    def __init__(self, source: Raster, own: Georeference, grid: Georeference, name: str) -> None:
        super().__init__(source)
        self.name = name
        # Radar is recognised in the source, because resampling smooths its speckle away.
        self.says_radar = source.says_radar or is_linear_radar(source)
        self.width, self.height, self._own, self._grid = grid.width, grid.height, own, grid
        self._is_by_pixel = "none" in (own.status, grid.status)
        if self._is_by_pixel and (own.width, own.height) != (grid.width, grid.height):
            raise Refused("Without a georeference on both, a layer must be of the image's size.")
        if not self._is_by_pixel and (own.crs is None) != (grid.crs is None):
            raise Refused("One of the two images has no CRS yet. Give it that first.")
        try:
            self._footprint = self._overlap()
        except (ProjError, NoGeoreference) as error:
            raise Refused(f"{name} cannot be put into this image's CRS.") from error

    @property
    def footprints(self) -> Sequence[Window]:
        return [self._footprint]

    def read(
        self, window: Window, bands: Sequence[int] | None = None, shape: Shape | None = None
    ) -> Pixels:
        bands, shape = bands or self.all_bands, shape or (window.height, window.width)
        xs = window.col_off + (np.arange(shape[1]) + 0.5) * window.width / shape[1]
        ys = window.row_off + (np.arange(shape[0]) + 0.5) * window.height / shape[0]
        pixels = no_data(len(bands), shape, self.dtype)
        for top in range(0, shape[0], _PIECE_PX):
            for left in range(0, shape[1], _PIECE_PX):
                rows, columns = slice(top, top + _PIECE_PX), slice(left, left + _PIECE_PX)
                if (piece := self._piece(xs[columns], ys[rows], bands)) is not None:
                    pixels[:, rows, columns] = as_pixels(piece, self.dtype)
        return pixels

    def _piece(self, xs: Floats, ys: Floats, bands: Sequence[int]) -> Floats | None:
        knots = [np.linspace(v[0], v[-1] + 1, len(v) // _KNOT_PX + 2) for v in (xs, ys)]
        exact = self._moved(np.stack(np.meshgrid(*knots), axis=-1), self._grid, self._own)
        columns, rows = (
            np.interp(v, k, range(len(k))) for v, k in zip((xs, ys), knots, strict=True)
        )
        x, y = interpolated(interpolated(np.moveaxis(exact, -1, 0), columns, 2), rows, 1)
        is_inside = (x >= 0) & (x <= self._source.width) & (y >= 0) & (y <= self._source.height)
        if not is_inside.any():
            return None
        x, y = x[is_inside], y[is_inside]
        apart_px = np.nanmedian(np.hypot(*np.diff(exact, axis=1).T)) * (len(knots[0]) - 1) / len(xs)
        values, *at = _around(self._source, bands, x, y, float(np.nan_to_num(apart_px)))
        piece = np.full((len(bands), *is_inside.shape), np.nan, np.float32)
        for band, source in zip(piece, values, strict=True):
            band[is_inside] = ndimage.map_coordinates(source, at[::-1], order=1, mode="nearest")
        return piece

    def _moved(self, pixels: Floats, start: Georeference, goal: Georeference) -> Floats:
        if self._is_by_pixel:
            return pixels
        return start.to_pixels_of(goal, pixels.reshape(-1, 2)).reshape(pixels.shape)

    def _overlap(self) -> Window:
        """Return the window of the grid that the source covers.

        Points of each image are tried in the other, since either can be far smaller.
        """
        shares = np.indices((_TRIED_A_SIDE,) * 2).reshape(2, -1).T / (_TRIED_A_SIDE - 1)
        size, own_size = (np.array([g.width, g.height]) for g in (self._grid, self._own))
        there = self._moved(shares * size, self._grid, self._own)
        here = self._moved(shares * own_size, self._own, self._grid)
        points = np.vstack(
            [
                (shares * size)[((there > 0) & (there < own_size)).all(axis=1)],
                here[((here > 0) & (here < size)).all(axis=1)],
            ]
        )
        if not len(points):
            raise Refused(f"{self.name} shows none of this image's ground.")
        margin = 2 * size / _TRIED_A_SIDE
        corners = [points.min(axis=0) - margin, points.max(axis=0) + margin + 1]
        low, high = np.clip(corners, 0, size).astype(int)
        return Window(*low.tolist(), *(high - low).tolist())
