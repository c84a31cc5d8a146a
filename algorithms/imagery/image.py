"""An open image: its pixels as trackers see them, and its place on the Earth."""

import math
import os
import threading
import uuid
from collections import OrderedDict
from collections.abc import Iterable, Sequence
from functools import cached_property, lru_cache
from itertools import product
from pathlib import Path
from typing import Any, Self

import numpy as np
from rasterio.windows import Window

from ..geometry import Floats, Point
from ..georeference import sidecars
from ..georeference.aux_file import Aux, read_aux
from ..georeference.georeference import Georeference
from ..georeference.reading import read_georeference
from .radar import is_linear_radar
from .raster import Raster

_BLOCK_PX = 256
_SPARE_BLOCKS = 6
_KEPT_OPEN_SECONDS = 60


def open_image(path: str | os.PathLike[str], *, crs: str | None = None) -> "Image":
    """Open a raster with its sidecars. Give `crs` where it has map coordinates but no CRS."""
    path = Path(path)
    found = sidecars.beside(path)
    aux = read_aux(found["aux"]) if "aux" in found else Aux()
    raster = Raster(path, path.name, mask=found.get("mask"), nodata=aux.nodata)
    try:
        georeference = read_georeference(raster.dataset, path, found, aux)
        placed = georeference if crs is None else georeference.with_crs(crs)
        return Image(raster, placed, (path.absolute(), crs, uuid.uuid4()))
    except BaseException:
        raster.close()
        raise


_Opening = tuple[Path, str | None, uuid.UUID]  # the id tells apart two files that had one path


@lru_cache(2)
def _reopened(opening: _Opening) -> "Image":
    """Not for long, since an open file keeps its disk space after it is deleted."""
    expiry = threading.Timer(_KEPT_OPEN_SECONDS, _reopened.cache_clear)
    expiry.daemon = True
    expiry.start()
    return open_image(opening[0], crs=opening[1])


class Image:
    """Made by `open_image`. Public: width, height, to_lonlat, from_lonlat and close."""

    def __init__(self, raster: Raster, georeference: Georeference, opening: _Opening) -> None:
        self._opening = opening
        self.raster = raster
        self.georeference = georeference
        self.width = raster.width
        self.height = raster.height
        self._bands = raster.natural_bands
        self._blocks: OrderedDict[tuple[int, int], Floats] = OrderedDict()
        self._most_blocks = _SPARE_BLOCKS
        self._lock = threading.Lock()

    def __reduce__(self) -> tuple[Any, ...]:
        """Another process opens the file again, and keeps it open for the next task."""
        return _reopened, (self._opening,)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def close(self) -> None:
        self._blocks.clear()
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
        return math.isfinite(block[0, row % _BLOCK_PX, column % _BLOCK_PX])

    def planes(
        self, left: int, top: int, columns: int, rows: int, factor: int = 1, colour: bool = False
    ) -> Floats:
        """Brightness, and with `colour` two colour differences if the image has them.

        Values are means of cells of `factor` × `factor` pixels, and all four bounds count cells.
        They are NaN outside the image and on no-data, and logarithms for radar. Cells are averaged
        here and not read from overviews, so that a file and its tiled copy give the same run.
        """
        count = len(self._bands) if colour else 1
        x0, y0 = left * factor, top * factor
        x1, y1 = x0 + columns * factor, y0 + rows * factor
        pixels = np.full((count, y1 - y0, x1 - x0), np.nan, np.float32)
        ys = range(max(y0, 0) // _BLOCK_PX * _BLOCK_PX, min(y1, self.height), _BLOCK_PX)
        xs = range(max(x0, 0) // _BLOCK_PX * _BLOCK_PX, min(x1, self.width), _BLOCK_PX)
        self._most_blocks = max(self._most_blocks, len(xs) * len(ys) + _SPARE_BLOCKS)
        for y, x in product(ys, xs):
            block = self._block(x // _BLOCK_PX, y // _BLOCK_PX)
            part = block[:count, max(y0 - y, 0) : y1 - y, max(x0 - x, 0) : x1 - x]
            row, column = max(y - y0, 0), max(x - x0, 0)
            pixels[:, row : row + part.shape[1], column : column + part.shape[2]] = part
        return pixels if factor == 1 else np.stack([averaged(plane, factor) for plane in pixels])

    def _block(self, column: int, row: int) -> Floats:
        """The cache holds little more than the largest window, however far a line goes."""
        with self._lock:
            if (column, row) not in self._blocks:
                self._blocks[column, row] = self._read_block(column, row)
                if len(self._blocks) > self._most_blocks:
                    self._blocks.popitem(last=False)
            self._blocks.move_to_end((column, row))
            return self._blocks[column, row]

    def _read_block(self, column: int, row: int) -> Floats:
        x, y = column * _BLOCK_PX, row * _BLOCK_PX
        window = Window(x, y, min(_BLOCK_PX, self.width - x), min(_BLOCK_PX, self.height - y))
        read = self.raster.read(window, self._bands)
        missing, bands = np.ma.getmaskarray(read), read.filled(0).astype(np.float32)
        if self.is_radar:
            positive = bands[bands > 0]
            bands = np.log(np.maximum(bands, positive.min() if positive.size else 1)) * ~missing
        if missing.any():  # a band without a value takes the mean of the others
            known = (~missing).sum(axis=0, dtype=np.float32)
            bands = np.where(missing, bands.sum(axis=0) / np.where(known, known, np.nan), bands)
        return planes_of(bands) if len(bands) == 3 else bands


def planes_of(rgb: Floats) -> Floats:
    """Brightness and two colour differences."""
    red, green, blue = rgb
    both, planes = red + blue, np.empty_like(rgb)
    np.divide(both + green, 3, out=planes[0])
    np.divide(red - blue, 2, out=planes[1])
    np.divide(2 * green - both, 4, out=planes[2])
    return planes


def averaged(pixels: Floats, factor: int) -> Floats:
    """The mean of each cell's known pixels, or NaN where fewer than half are known."""

    def summed(values: np.ndarray) -> Floats:
        strips = values.reshape(-1, factor, values.shape[1]).sum(axis=1, dtype=np.float32)
        return np.asarray(sum(strips[:, start::factor] for start in range(factor)))

    known = np.isfinite(pixels)
    if known.all():
        return summed(pixels) / factor**2
    count = summed(known)
    mean = summed(np.where(known, pixels, 0)) / np.maximum(count, 1)
    return np.where(2 * count >= factor**2, mean, np.nan)
