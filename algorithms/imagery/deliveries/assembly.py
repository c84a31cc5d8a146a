"""Put several image files on one grid, by their georeferences and their names."""

import math
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import lru_cache

import numpy as np
import shapely
from pyproj import CRS

from ...errors import UnreadableImage
from ...geometry import Box, Floats
from ...georeference.georeference import Georeference
from ..formats import MOST_SIDE_PX
from ..mosaic import Band, Mosaic, Source
from ..raster import Raster
from . import products
from .members import ImageFile

_SAME_GROUND = 0.95  # of the area of both together
_MOST_COARSER = 16
_SKEW_PX = 0.1


@dataclass(frozen=True)
class _Tile:
    file: ImageFile
    raster: Raster  # closed
    georeference: Georeference
    place: Box = (0, 0, 0, 0)  # in the finest tile's pixels

    @property
    def name(self) -> str:
        return self.file.path.name

    @property
    def pixel_area(self) -> float:
        grid = self.georeference.grid
        return abs(float(np.linalg.det(_matrix(grid)))) if grid else 1 / self.raster.width


def assembled(name: str, files: Sequence[ImageFile]) -> tuple[Mosaic, Georeference]:
    # The finest are drawn last. Of equals, the last by name is, as in a GIS.
    tiles = sorted((_Tile(f, *f.described()) for f in files), key=lambda tile: tile.file.path)
    tiles.sort(key=lambda tile: -float(f"{tile.pixel_area:.5g}"))
    finest = tiles[-1]
    tiles = [replace(tile, place=_place(tile, finest)) for tile in tiles]
    corners = np.reshape([tile.place for tile in tiles], (-1, 2))
    low = np.floor(corners.min(axis=0) + 0.5)
    width, height = (np.floor(corners.max(axis=0) + 0.5) - low).astype(int).tolist()
    if max(width, height) > MOST_SIDE_PX:
        far = max(tiles, key=lambda tile: math.hypot(*tile.place[:2]))
        raise _apart(far, finest, f"they lie over {MOST_SIDE_PX:,} pixels apart")

    bands: list[Band] = []
    sources = []
    groups = _by_band(tiles)
    colours = products.colours_of(list(groups), finest.file.path)
    for (label, group), colour in zip(groups.items(), colours, strict=True):
        like = _checked(group).raster
        own = {len(bands) + band: band for band in like.all_bands}
        labels = zip(like.descriptions, like.colours, strict=True)
        bands += [Band(label, colour, like)] if label else [Band(*each, like) for each in labels]
        for tile in group:
            whole = 0, 0, tile.raster.width, tile.raster.height
            place = np.subtract(tile.place, [*low, *low]).tolist()
            sources.append(Source(tile.file.pixels, whole, tuple(place), own))
    georeference = replace(finest.georeference, width=width, height=height)
    if georeference.grid:
        moved = _matrix(georeference.grid) @ _matrix([1, 0, low[0], 0, 1, low[1]])
        georeference = replace(georeference, grid=moved[:2].ravel().tolist())
    return Mosaic(name, (width, height), bands, sources), georeference


def _place(tile: _Tile, finest: _Tile) -> Box:
    own, other = tile.georeference, finest.georeference
    if not (own.grid and other.grid):
        bands = [products.band_of(each.file.path) for each in (tile, finest)]
        is_alike = (own.width, own.height, own.status) == (other.width, other.height, other.status)
        if tile is finest or (is_alike and all(bands) and _is_placed_alike(own, other)):
            return 0, 0, other.width, other.height
        lacking = finest if own.grid else tile
        has = "no georeference" if lacking.georeference.status == "none" else "no map grid"
        raise _apart(tile, finest, f"{lacking.name} has {has}")
    if own.crs and other.crs and not _is_the_same(own.crs, other.crs):
        raise _apart(tile, finest, f"one is in {own.crs_name}, and the other in {other.crs_name}")
    if bool(own.crs) != bool(other.crs):
        raise _apart(tile, finest, "only one of them has a CRS")
    (a, b, left), (d, e, top), _ = np.linalg.solve(_matrix(other.grid), _matrix(own.grid)).tolist()
    if max(abs(b) * own.height, abs(d) * own.width) > _SKEW_PX or min(a, e) <= 0:
        raise _apart(tile, finest, "their grids are turned or mirrored against each other")
    if max(a, e) > _MOST_COARSER:
        raise _apart(tile, finest, f"the pixels of one are {max(a, e):.0f} times as large")
    return left, top, left + a * own.width, top + e * own.height


def _matrix(grid: Sequence[float]) -> Floats:
    return np.reshape([*grid, 0, 0, 1], (3, 3))


def _is_placed_alike(one: Georeference, other: Georeference) -> bool:
    if one.control_points and other.control_points:
        first, second = np.array(one.control_points), np.array(other.control_points)
        return first.shape == second.shape and np.allclose(first, second, atol=1e-4)
    return one.rpcs == other.rpcs


@lru_cache(16)
def _is_the_same(one: str, other: str) -> bool:
    first, second = (CRS.from_wkt(each).to_2d() for each in (one, other))
    code = first.to_epsg()
    return first.equals(second, ignore_axis_order=True) or bool(code and code == second.to_epsg())


def _by_band(tiles: Sequence[_Tile]) -> dict[str, list[_Tile]]:
    """Under the name of their band, in order, or else all under no name."""
    if any(tile.raster.band_count > 1 for tile in tiles):
        return {"": list(tiles)}
    labels = [products.band_of(tile.file.path) or "" for tile in tiles]
    if not all(labels) and all(_share(tile, tiles[0]) > _SAME_GROUND for tile in tiles):
        labels = [label or tile.file.path.stem for label, tile in zip(labels, tiles, strict=True)]
    groups = defaultdict(list)
    for label, tile in zip(labels, tiles, strict=True):
        groups[label].append(tile)
    covered = [shapely.union_all([shapely.box(*t.place) for t in each]) for each in groups.values()]
    if all(labels) and shapely.intersection_all(covered).area > min(shapely.area(covered)) / 2:
        return {label: groups[label] for label in sorted(groups, key=products.band_order)}
    # Names such as B1 and B2 on different ground can be a survey's tiles. Others are bands.
    if (
        all(labels)
        and len(groups) > 1
        and not any(label[0] == "B" and label[1] in "123456789" for label in groups)
    ):
        one, other = (group[0] for group in list(groups.values())[:2])
        raise _apart(one, other, "they are different bands of different ground")
    return {"": list(tiles)}


def _checked(tiles: Sequence[_Tile]) -> _Tile:
    """That they can be tiles of one mosaic. Gives the finest."""
    last = tiles[-1]
    for tile in tiles:
        one, other = tile.raster, last.raster
        if one.band_count != other.band_count:
            raise _apart(tile, last, f"they have {one.band_count} and {other.band_count} bands")
        if one.dtype != other.dtype and not one.dtype.kind == other.dtype.kind == "f":
            raise _apart(tile, last, f"their values are {one.dtype} and {other.dtype}")
        if (one.scale, one.offset) != (other.scale, other.offset):
            raise _apart(tile, last, "their values have different scales")
    # Sentinel-2 has a band at several resolutions, and the finest hides the others.
    places: dict[tuple[float, ...], _Tile] = {}
    for tile in tiles:
        key = (*np.round(tile.place).tolist(), tile.raster.width)
        if (twin := places.setdefault(key, tile)) is not tile:
            raise _apart(twin, tile, "they cover the same ground. One can be a layer of the other")
    return last


def _share(one: _Tile, other: _Tile) -> float:
    first, second = shapely.box(*one.place), shapely.box(*other.place)
    return float((first & second).area / (first | second).area)


def _apart(one: _Tile, other: _Tile, cause: str) -> UnreadableImage:
    first, second = sorted([one.name, other.name])
    return UnreadableImage(
        f"{first} and {second} do not belong together: {cause}. Add one image at a time."
    )
