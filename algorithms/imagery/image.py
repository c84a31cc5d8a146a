"""An open image: its pixels as trackers see them, and its place on the Earth."""

import os
from collections.abc import Iterable, Sequence
from functools import cached_property, lru_cache
from pathlib import Path
from typing import Self

import numpy as np
from rasterio.windows import Window

from ..geometry import Floats, Point
from . import sidecars
from .georeference import Georeference
from .placement import read_georeference
from .radar import is_linear_radar
from .raster import Raster

_BLOCK_PX = 256
_CACHED_BLOCKS = 192  # 48 MiB


def open_image(path: str | os.PathLike[str], *, crs: str | None = None) -> "Image":
    """Open a raster with its sidecars. Give `crs` where it has map coordinates but no CRS."""
    path = Path(path)
    found = sidecars.beside(path)
    aux = sidecars.read_aux(found["aux"]) if "aux" in found else sidecars.Aux()
    raster = Raster(path, path.name, mask=found.get("mask"), nodata=aux.nodata)
    try:
        georeference = read_georeference(raster.dataset, path.name, found, aux)
        return Image(raster, georeference if crs is None else georeference.with_crs(crs))
    except BaseException:
        raster.close()
        raise


class Image:
    """Made by `open_image`. Public: width, height, to_lonlat, from_lonlat and close."""

    def __init__(self, raster: Raster, georeference: Georeference) -> None:
        self.raster = raster
        self.georeference = georeference
        self.width = raster.width
        self.height = raster.height
        self._block = lru_cache(_CACHED_BLOCKS)(self._read_block)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def close(self) -> None:
        self._block.cache_clear()
        self.raster.close()

    def to_lonlat(self, points: Iterable[Sequence[float]]) -> list[Point]:
        """Pixels (x, y) as (longitude, latitude) in WGS 84. Raises NoGeoreference if unknown."""
        return self.georeference.to_lonlat(points)

    def from_lonlat(self, points: Iterable[Sequence[float]]) -> list[Point]:
        """The inverse of `to_lonlat`."""
        return self.georeference.from_lonlat(points)

    @cached_property
    def is_radar(self) -> bool:
        return is_linear_radar(self.raster)

    def contains(self, x: float, y: float) -> bool:
        return 0 <= x <= self.width and 0 <= y <= self.height

    def has_data(self, x: float, y: float) -> bool:
        if not self.contains(x, y):
            return False
        row, column = min(int(y), self.height - 1), min(int(x), self.width - 1)
        block = self._block(column // _BLOCK_PX, row // _BLOCK_PX)
        return bool(np.isfinite(block[row % _BLOCK_PX, column % _BLOCK_PX]))

    def grey(self, left: int, top: int, columns: int, rows: int, factor: int = 1) -> Floats:
        """Brightness in cells of `factor` × `factor` pixels; all four bounds count cells.

        It is NaN outside the image and on no-data, and the logarithm for radar. Cells are averaged
        here and not read from overviews, so that a file and its tiled copy give the same run.
        """
        x0, y0 = left * factor, top * factor
        x1, y1 = x0 + columns * factor, y0 + rows * factor
        pixels = np.full((y1 - y0, x1 - x0), np.nan, np.float32)
        for y in range(max(y0, 0) // _BLOCK_PX * _BLOCK_PX, min(y1, self.height), _BLOCK_PX):
            for x in range(max(x0, 0) // _BLOCK_PX * _BLOCK_PX, min(x1, self.width), _BLOCK_PX):
                block = self._block(x // _BLOCK_PX, y // _BLOCK_PX)
                part = block[max(y0 - y, 0) : y1 - y, max(x0 - x, 0) : x1 - x]
                row, column = max(y - y0, 0), max(x - x0, 0)
                pixels[row : row + part.shape[0], column : column + part.shape[1]] = part
        return pixels if factor == 1 else _averaged(pixels, factor)

    def _read_block(self, column: int, row: int) -> Floats:
        x, y = column * _BLOCK_PX, row * _BLOCK_PX
        window = Window(x, y, min(_BLOCK_PX, self.width - x), min(_BLOCK_PX, self.height - y))
        bands = self.raster.read(window, self.raster.natural_bands)
        known = (~np.ma.getmaskarray(bands)).sum(axis=0, dtype=np.float32)
        grey: Floats = bands.filled(0).sum(axis=0, dtype=np.float32) / np.maximum(known, 1)
        if self.is_radar:
            positive = grey[grey > 0]
            grey = np.log(np.maximum(grey, positive.min() if positive.size else 1))
        grey[known == 0] = np.nan
        return grey


def _averaged(pixels: Floats, factor: int) -> Floats:
    """The mean of each cell's known pixels, or NaN where fewer than half are known."""

    def summed(values: np.ndarray) -> Floats:
        strips = values.reshape(-1, factor, values.shape[1]).sum(axis=1, dtype=np.float32)
        return np.asarray(strips.reshape(len(strips), -1, factor).sum(axis=2))

    known = np.isfinite(pixels)
    count = summed(known)
    mean = summed(np.where(known, pixels, 0)) / np.maximum(count, 1)
    return np.where(2 * count >= factor**2, mean, np.nan)
