"""An open image: its pixels as trackers see them, and its place on the Earth."""

import math
import os
import threading
import uuid
from collections import OrderedDict
from collections.abc import Iterable, Sequence
from contextlib import ExitStack
from dataclasses import replace
from functools import cached_property, lru_cache
from itertools import islice, product
from numbers import Integral
from pathlib import Path
from typing import Any, NamedTuple, Self

import numpy as np
from rasterio.windows import Window

from ..errors import BadParameter, NoGeoreference
from ..geometry import Floats, Point
from ..georeference.georeference import Georeference
from .deliveries.opening import open_delivery
from .radar import is_linear_radar
from .raster import Raster
from .relief import with_relief

_BLOCK_PX = 256
_SPARE_BLOCKS = 6
_COARSE_FACTOR = 4  # from here on, averaged blocks are cached, and not the pixels in them
_COARSE_BLOCK_PX, _MAX_COARSE_CELLS = 512, 600_000
_KEPT_OPEN_SECONDS = 60

AnyPath = str | os.PathLike[str]


def open_image(
    path: AnyPath | Iterable[AnyPath],
    *,
    crs: str | None = None,
    bands: Sequence[int] | None = None,
) -> "Image":
    """Open a raster with its sidecar files, or several files that make up one image.

    Args:
        path: An image file, or the tiles or band files of one image: a list of files, a folder,
            a zip, a tar, a KMZ or a VRT.
        crs: The CRS of an image that has map coordinates but states no CRS: a code such as
            "EPSG:32633", WKT or a PROJ string.
        bands: The one or three bands that trackers and searches see, counted from 1. The
            default is the bands that show the scene best, such as red, green and blue.

    Returns:
        The open `Image`. Close it, or use it in a `with` statement.

    Raises:
        UnreadableImage: A file is missing, damaged or of a kind that is not read, or the files
            do not make up one image.
        ImageTooLarge: The image is past a limit, such as on its pixels or its number of files.
            This is a kind of `UnreadableImage`.
        BadCRS: `crs` is not understood, contradicts the image's own CRS, or does not put the
            image on the Earth.
        BadParameter: `bands` are not one or three of the image's band numbers.
    """
    paths = [Path(path)] if isinstance(path, str | os.PathLike) else list(map(Path, path))
    with ExitStack() as held:
        found = open_delivery(paths, held)
        placed = found.georeference if crs is None else found.georeference.with_crs(crs)
        raster, notes = with_relief(found.raster, placed)
        placed = replace(placed, notes=[*placed.notes, *notes]) if notes else placed
        chosen = raster.natural_bands if bands is None else checked_bands(bands, raster.band_count)
        opening = _Opening(
            tuple(each.absolute() for each in found.paths), crs, chosen, uuid.uuid4()
        )
        return Image(raster, placed, found.sources, opening, held.pop_all())


def checked_bands(bands: Any, count: int) -> tuple[int, ...]:
    given = tuple(islice(bands, 4)) if isinstance(bands, Iterable) else ()
    are_whole = all(isinstance(band, Integral) and not isinstance(band, bool) for band in given)
    if len(given) not in (1, 3) or not are_whole or not all(1 <= band <= count for band in given):
        raise BadParameter(f"bands must be one or three numbers from 1 to {count}.")
    return tuple(map(int, given))


class _Opening(NamedTuple):
    paths: tuple[Path, ...]
    crs: str | None
    bands: tuple[int, ...]
    id: uuid.UUID  # tells apart two files that had one path


@lru_cache(2)
def _reopened(opening: _Opening) -> "Image":
    """Open a pickled image in a worker, and keep it open for the next tasks.

    It is kept only briefly, since an open file holds its disk space even after it is deleted.
    """
    expiry = threading.Timer(_KEPT_OPEN_SECONDS, _reopened.cache_clear)
    expiry.daemon = True
    expiry.start()
    return open_image(opening.paths, crs=opening.crs, bands=opening.bands)


class Image:
    """An open image, whose pixels are read as they are needed. `open_image` makes it.

    Points are (x, y) in pixels, with (0, 0) at the top-left corner of the top-left pixel. A `with`
    statement closes the image. Only `width`, `height`, `to_lonlat`, `from_lonlat` and `close` are
    public.

    Attributes:
        width: The number of columns of pixels.
        height: The number of rows of pixels.
    """

    def __init__(
        self,
        raster: Raster,
        georeference: Georeference,
        sources: Sequence[Path],
        opening: _Opening,
        held: ExitStack,
    ) -> None:
        self._opening, self._held = opening, held
        self.raster, self.georeference, self.sources = raster, georeference, sources
        self.width, self.height, self.bands = raster.width, raster.height, opening.bands
        self._blocks: OrderedDict[tuple[int, int], Floats] = OrderedDict()
        self._max_blocks = _SPARE_BLOCKS
        self._lock = threading.Lock()
        self._coarse_blocks: dict[tuple[int, int, int], Floats] = {}

    def __reduce__(self) -> tuple[Any, ...]:
        """Pickle the image as its paths. Another process opens the files again."""
        return _reopened, (self._opening,)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def close(self) -> None:
        """Close the image's files, and delete any that were unpacked from an archive."""
        self._blocks.clear()
        self._coarse_blocks.clear()
        self._held.close()

    def to_lonlat(self, points: Iterable[Sequence[float]]) -> list[Point]:
        """Convert pixels to longitude and latitude.

        Args:
            points: (x, y) in pixels. They may lie outside the image.

        Returns:
            A (longitude, latitude) for each point, in degrees of WGS 84.

        Raises:
            NoGeoreference: The image, or one of the points, has no known place on the Earth.
            BadPoints: The points are not pairs of finite numbers.
        """
        return self.georeference.to_lonlat(points)

    def from_lonlat(self, points: Iterable[Sequence[float]]) -> list[Point]:
        """Convert longitude and latitude to pixels.

        Args:
            points: (longitude, latitude) in degrees of WGS 84.

        Returns:
            An (x, y) for each point. It may lie outside the image.

        Raises:
            NoGeoreference: The image has no known place on the Earth, or a point has no place
                in the image's CRS.
            BadPoints: The points are not pairs of finite numbers.
        """
        return self.georeference.from_lonlat(points)

    @cached_property
    def is_radar(self) -> bool:
        return is_linear_radar(self.raster)

    @cached_property
    def pixel_m(self) -> float | None:
        """The ground size of a pixel in the middle of the image, if that is known."""
        try:
            size = self.georeference.surroundings(self.width / 2, self.height / 2).metres_per_pixel
        except NoGeoreference:
            return None
        return size if 0 < size < math.inf else None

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
        count = len(self.bands) if colour else 1
        if factor < _COARSE_FACTOR:
            return self._averaged(left, top, columns, rows, factor, count)
        side = max(1, _COARSE_BLOCK_PX // factor)
        cells = np.full((count, rows, columns), np.nan, np.float32)
        ys = range(max(top, 0) // side * side, min(top + rows, -(-self.height // factor)), side)
        xs = range(max(left, 0) // side * side, min(left + columns, -(-self.width // factor)), side)
        for y, x in product(ys, xs):
            if (block := self._coarse_blocks.get((factor, x, y))) is None:
                if len(self._coarse_blocks) * side**2 >= _MAX_COARSE_CELLS:
                    self._coarse_blocks.clear()
                block = self._averaged(x, y, side, side, factor, len(self.bands))
                self._coarse_blocks[factor, x, y] = block
            _paste(block[:count], cells, x - left, y - top)
        return cells

    def _averaged(
        self, left: int, top: int, columns: int, rows: int, factor: int, count: int
    ) -> Floats:
        x0, y0 = left * factor, top * factor
        x1, y1 = x0 + columns * factor, y0 + rows * factor
        pixels = np.full((count, y1 - y0, x1 - x0), np.nan, np.float32)
        ys = range(max(y0, 0) // _BLOCK_PX * _BLOCK_PX, min(y1, self.height), _BLOCK_PX)
        xs = range(max(x0, 0) // _BLOCK_PX * _BLOCK_PX, min(x1, self.width), _BLOCK_PX)
        self._max_blocks = max(self._max_blocks, len(xs) * len(ys) + _SPARE_BLOCKS)
        for y, x in product(ys, xs):
            block = self._block(x // _BLOCK_PX, y // _BLOCK_PX)
            _paste(block[:count], pixels, x - x0, y - y0)
        return pixels if factor == 1 else np.stack([averaged(plane, factor) for plane in pixels])

    def _block(self, column: int, row: int) -> Floats:
        """Return a block of planes, from a cache that holds little more than the largest window."""
        with self._lock:
            if (column, row) not in self._blocks:
                self._blocks[column, row] = self._read_block(column, row)
                if len(self._blocks) > self._max_blocks:
                    self._blocks.popitem(last=False)
            self._blocks.move_to_end((column, row))
            return self._blocks[column, row]

    def _read_block(self, column: int, row: int) -> Floats:
        x, y = column * _BLOCK_PX, row * _BLOCK_PX
        window = Window(x, y, min(_BLOCK_PX, self.width - x), min(_BLOCK_PX, self.height - y))
        read = self.raster.read(window, self.bands)
        missing, bands = np.ma.getmaskarray(read), read.filled(0).astype(np.float32)
        if self.is_radar:
            positive = bands[bands > 0]
            bands = np.log(np.maximum(bands, positive.min() if positive.size else 1)) * ~missing
        if missing.any():  # a band without a value takes the mean of the others
            known = (~missing).sum(axis=0, dtype=np.float32)
            bands = np.where(missing, bands.sum(axis=0) / np.where(known, known, np.nan), bands)
        return planes_of(bands) if len(bands) == 3 else bands


def _paste(block: Floats, into: Floats, x: int, y: int) -> None:
    """Copy the part of a block that fits, with the block's corner at this column and row."""
    part = block[:, max(-y, 0) : into.shape[1] - y, max(-x, 0) : into.shape[2] - x]
    row, column = max(y, 0), max(x, 0)
    into[:, row : row + part.shape[1], column : column + part.shape[2]] = part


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
