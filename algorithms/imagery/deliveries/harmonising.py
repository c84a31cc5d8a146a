"""Make the tiles of a mosaic agree in their units, their offsets and the order of their bands."""

from collections.abc import Mapping, Sequence
from contextlib import closing
from copy import copy
from dataclasses import dataclass
from functools import lru_cache
from pathlib import Path

import numpy as np
from rasterio.windows import Window

from ..heights import height_unit, metres_in
from ..raster import Derived, Pixels, Raster, Shape
from ..relief import has_heights
from .placing import Tile


@dataclass(frozen=True)
class Conversion:
    """A stored value, times the gain, plus the shift, is a value in the unit."""

    gain: float
    shift: float
    unit: str


class Converted(Derived):
    """A raster whose values are given in their unit, and not as they are stored."""

    def __init__(self, source: Raster, conversion: Conversion) -> None:
        super().__init__(source)
        self._conversion = conversion
        self.dtype = np.result_type(source.dtype, np.float32)
        self.scale, self.offset, self.unit = 1.0, 0.0, conversion.unit

    def read(
        self, window: Window, bands: Sequence[int] | None = None, shape: Shape | None = None
    ) -> Pixels:
        pixels = self._source.read(window, bands, shape)
        values = pixels.filled(0) * np.float64(self._conversion.gain) + self._conversion.shift
        return np.ma.MaskedArray(values.astype(self.dtype), np.ma.getmaskarray(pixels))


def find_conversions(
    bands: Sequence[Sequence[Tile]], offsets: Mapping[Path, float]
) -> tuple[dict[Tile, Conversion], list[str]]:
    """Work out how each tile's values are to be converted.

    Args:
        bands: The tiles of each band.
        offsets: What a product's metadata says is to be added to a file's stored values.

    Returns:
        The conversions, and a note for the person. Both are empty if the tiles agree already.
    """
    metres = {tile: size for tiles in bands for tile, size in _height_units(tiles).items()}
    found = {}
    for tile in (tile for tiles in bands for tile in tiles):
        raster, size = tile.raster, metres.get(tile, 1.0)
        offset = raster.offset or offsets.get(tile.file.path, 0) * raster.scale
        found[tile] = Conversion(
            raster.scale * size, offset * size, "m" if tile in metres else raster.unit
        )
    if all(len({(found[t].gain, found[t].shift) for t in tiles}) == 1 for tiles in bands):
        return {}, []
    if metres:
        are_stated = all(metres_in(tile.raster.unit) for tile in metres)
        guess = "" if are_stated else " A file that states no unit is taken to have its CRS's."
        return found, [f"The tiles' heights have different units, and are now all metres.{guess}"]
    return found, [
        "The tiles store their values with different scales or offsets. Each is applied."
    ]


def matching_bands(raster: Raster, like: Raster) -> dict[int, int]:
    """Return the band of `raster` for each band of `like`: by name, by colour, or else in order."""
    own, wanted = raster.data_bands, like.data_bands
    names, wanted_names = (
        [(each.descriptions[band - 1] or "").strip().lower() for band in each.data_bands]
        for each in (raster, like)
    )
    if len(set(names)) == len(names) and set(names) == set(wanted_names):
        pairs = {band: own[names.index(n)] for band, n in zip(wanted, wanted_names, strict=True)}
    else:
        pairs = dict(zip(like.natural_bands, raster.natural_bands, strict=False))
        rest = [band for band in own if band not in pairs.values()]
        pairs |= dict(zip((band for band in wanted if band not in pairs), rest, strict=False))
    alphas = ([b for b in each.all_bands if b not in each.data_bands] for each in (like, raster))
    return pairs | dict(zip(*alphas, strict=False))


def common_layout(tiles: Sequence[Tile]) -> Raster:
    """Return the last tile's raster with the fewest bands, and a type that holds every tile's."""
    like = copy(min(reversed(tiles), key=lambda tile: tile.raster.band_count).raster)
    like.dtype = np.result_type(*{tile.raster.dtype for tile in tiles})
    like.has_palette = all(tile.raster.has_palette for tile in tiles)
    return like


def _height_units(tiles: Sequence[Tile]) -> dict[Tile, float]:
    """The metres in each tile's unit, if the tiles are heights in different units."""
    sizes = {tile: _metres(tile.raster.unit, tile.georeference.crs) for tile in tiles}
    if len(set(sizes.values())) == 1:
        return {}
    if any(metres_in(tile.raster.unit) for tile in tiles):
        return sizes
    largest = max(tiles, key=lambda tile: tile.raster.width * tile.raster.height)
    with closing(largest.file.pixels()) as raster:
        return sizes if has_heights(raster) else {}


@lru_cache(64)
def _metres(unit: str, crs: str | None) -> float:
    return height_unit(unit, crs).metres
