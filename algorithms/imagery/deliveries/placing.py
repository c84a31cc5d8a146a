"""Where each file of a delivery lies, in the pixels of one of them."""

from collections import Counter
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import shapely
from pyproj import CRS
from pyproj.exceptions import ProjError

from ...errors import NoGeoreference
from ...geometry import Box, Floats
from ...georeference.control_points import as_grid
from ...georeference.crs import is_the_same_crs
from ...georeference.georeference import WGS84, Georeference
from ..raster import Raster
from .members import ImageFile

_SKEW_PX = 0.1
_AS_FINE = 1.2  # times the finest pixel's area; projections alone differ by less
# The points that are mapped to the reference, as shares of a tile.
_SHARES = np.indices((9, 9)).reshape(2, -1).T / 8
_NOWHERE = (1e12, 1e12, 1e12 + 1e3, 1e12 + 1e3)


@dataclass(frozen=True, eq=False)
class Tile:
    """One file of a mosaic: a part of its ground, one of its bands, or both."""

    file: ImageFile
    raster: Raster  # already closed; only its header is used
    georeference: Georeference
    place: Box = (0, 0, 0, 0)  # in the reference's pixels
    pixel_area: float = 1  # in the reference's pixels
    is_warped: bool = False  # its rows and columns do not run along the reference's

    @property
    def name(self) -> str:
        return self.file.path.name

    @cached_property
    def outline(self) -> shapely.Polygon:
        return shapely.box(*self.place)

    @property
    def is_on_a_map(self) -> bool:
        """Whether it can be joined to files of other ground."""
        return bool(self.georeference.grid or self.file.overlay)


def place_tiles(tiles: Sequence[Tile]) -> tuple[list[Tile], Georeference]:
    """Put tiles on the grid of the finest one.

    Args:
        tiles: Either all are on a map, or all are placed in the very same way.

    Returns:
        The tiles in the order of drawing, and the reference's georeference. The finest are drawn
        last. Of equals, the last by name is, as in a GIS.
    """
    tiles = sorted(tiles, key=lambda tile: tile.file.path)
    if not tiles[0].is_on_a_map:
        whole = 0, 0, tiles[0].raster.width, tiles[0].raster.height
        return [replace(tile, place=whole) for tile in tiles], tiles[-1].georeference
    reference = _reference([as_grid(tile.georeference, np.inf) for tile in tiles])
    placed = [_placed(tile, reference) for tile in tiles]
    return sorted(placed, key=lambda tile: -float(f"{tile.pixel_area:.5g}")), reference


def shifted(georeference: Georeference, box: Sequence[float]) -> Georeference:
    """Return the georeference of a box of whole pixels, which may reach outside the image."""
    moved = replace(georeference, width=int(box[2] - box[0]), height=int(box[3] - box[1]))
    if not georeference.grid:
        return moved
    grid = _matrix(georeference.grid) @ _matrix([1, 0, box[0], 0, 1, box[1]])
    return replace(moved, grid=grid[:2].ravel().tolist())


def shared_ground(one: Tile, other: Tile) -> float:
    """Return the area that both tiles cover, as a share of the area that either does."""
    return float((one.outline & other.outline).area / (one.outline | other.outline).area)


def _reference(grids: Sequence[Georeference]) -> Georeference:
    """Choose the finest grid.

    If several CRSs are about as fine, a projected one is preferred, and then the one with the most
    tiles, which leaves the fewest to warp.
    """
    ordered = sorted(grids, key=lambda each: -float(f"{_cell_area(each):.5g}"))
    finest = {each.crs or "": each for each in ordered}
    if all(is_the_same_crs(crs, ordered[-1].crs or "") for crs in finest):
        return ordered[-1]
    counts = Counter(each.crs for each in grids)
    areas = {crs: _ground_area(each) for crs, each in finest.items()}
    fine = [crs for crs in finest if areas[crs] <= _AS_FINE * min(areas.values())]
    return finest[max(fine, key=lambda crs: (CRS.from_wkt(crs).is_projected, counts[crs]))]


def _cell_area(georeference: Georeference) -> float:
    return abs(float(np.linalg.det(_matrix(georeference.grid or ()))))


def _ground_area(georeference: Georeference) -> float:
    """Return the area of the middle pixel in square metres, or infinity if it has no place."""
    x, y = georeference.width / 2, georeference.height / 2
    with suppress(NoGeoreference):
        corners = georeference.to_lonlat([(x, y), (x + 1, y), (x + 1, y + 1), (x, y + 1)])
        return abs(WGS84.polygon_area_perimeter(*np.transpose(corners))[0])
    return np.inf


def _placed(tile: Tile, reference: Georeference) -> Tile:
    own = tile.georeference
    size = np.array([own.width, own.height])
    if own.grid and is_the_same_crs(own.crs or "", reference.crs or ""):
        affine = np.linalg.solve(_matrix(reference.grid or ()), _matrix(own.grid))[:2].T
        there, bend_px = _SHARES * size @ affine[:2] + affine[2], 0.0
    else:
        try:
            there = own.to_pixels_of(reference, _SHARES * size)
        except (NoGeoreference, ProjError):
            there = np.full(_SHARES.shape, np.nan)
        if not np.isfinite(there).all():
            return replace(tile, place=_NOWHERE)
        design = np.column_stack([_SHARES * size, np.ones(len(_SHARES))])
        affine = np.linalg.lstsq(design, there)[0]
        bend_px = float(np.abs(design @ affine - there).max())
    (a, d), (b, e), (left, top) = affine.tolist()
    area = abs(a * e - b * d)
    if max(abs(b) * own.height, abs(d) * own.width, bend_px) <= _SKEW_PX and min(a, e) > 0:
        place = left, top, left + a * own.width, top + e * own.height
        return replace(tile, place=place, pixel_area=area, is_warped=False)
    low, high = np.floor(there.min(axis=0) + 0.5), np.floor(there.max(axis=0) + 0.5)
    place = (*low.tolist(), *np.maximum(high, low + 1).tolist())
    # A warped tile that is about as fine as the reference is drawn under the tiles that are not.
    area = _AS_FINE if 1 / _AS_FINE < area < _AS_FINE else area
    return replace(tile, place=place, pixel_area=area, is_warped=True)


def _matrix(grid: Sequence[float]) -> Floats:
    return np.reshape([*grid, 0, 0, 1], (3, 3))
