"""Sources on one grid: tiles side by side, files that are each a band, or both."""

import math
import threading
from collections import OrderedDict
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import shapely
from rasterio.enums import ColorInterp
from rasterio.windows import Window

from ..geometry import Box
from .formats import check_size
from .raster import POLARISATIONS, Pixels, Raster, Shape, no_data
from .resampling import scaled

_KEPT_OPEN = 48


@dataclass(frozen=True, eq=False)
class Source:
    open: Callable[[], Raster]
    part: Box  # of the file, in its pixels
    place: Box  # of that part, in the mosaic's pixels
    bands: Mapping[int, int]  # the file's band for each of the mosaic's that it gives


@dataclass(frozen=True)
class Band:
    description: str | None
    colour: ColorInterp
    like: Raster  # one of the band's files, for its type and units; it may be closed


class Mosaic(Raster):
    """Many files as one raster.

    Where they overlap, the last one that has data shows. Only a few of the files are open at a
    time.
    """

    def __init__(
        self, name: str, size: tuple[int, int], bands: Sequence[Band], sources: Sequence[Source]
    ) -> None:
        self.name, (self.width, self.height) = name, size
        self.descriptions = [band.description for band in bands]
        self.colours = [band.colour for band in bands]
        first = bands[0].like
        self.dtype = np.result_type(*(band.like.dtype for band in bands))
        self.says_radar = first.says_radar or bands[0].description in POLARISATIONS
        self.has_palette = first.has_palette
        self.scale, self.offset, self.unit = first.scale, first.offset, first.unit
        self._sources = sources
        self._index = shapely.STRtree([shapely.box(*source.place) for source in sources])
        self._open: OrderedDict[Source, Raster] = OrderedDict()
        self._lock = threading.Lock()
        covered = sum(each.width * each.height for each in self.footprints)
        check_size(name, size, len(bands), min(covered, math.prod(size)))

    @cached_property
    def footprints(self) -> Sequence[Window]:
        whole = Window(0, 0, self.width, self.height)
        found = (
            _cells_within(source.place, whole, (self.height, self.width))
            for source in self._sources
        )
        return list(dict.fromkeys(each for each in found if each)) or [whole]

    def read(
        self, window: Window, bands: Sequence[int] | None = None, shape: Shape | None = None
    ) -> Pixels:
        bands, shape = bands or self.all_bands, shape or (window.height, window.width)
        pixels = no_data(len(bands), shape, self.dtype)
        corner = np.array([window.col_off, window.row_off])
        cell_px = np.divide((window.width, window.height), shape[::-1])
        area = shapely.box(*corner, *(corner + cell_px * shape[::-1]))
        for source in (self._sources[number] for number in np.sort(self._index.query(area))):
            given = [index for index, band in enumerate(bands) if band in source.bands]
            if not given or not (cells := _cells_within(source.place, window, shape)):
                continue
            first = np.array([cells.col_off, cells.row_off])
            wanted = corner + cell_px * [first, np.add(first, (cells.width, cells.height))]
            place, part = np.reshape(source.place, (2, 2)), np.reshape(source.part, (2, 2))
            box = part[0] + (wanted - place[0]) * (part[1] - part[0]) / (place[1] - place[0])
            own = [source.bands[bands[index]] for index in given]
            with self._lock:
                read = scaled(self._opened(source), box, own, (cells.height, cells.width))
            for index, band in zip(given, read, strict=True):
                has_data = ~np.ma.getmaskarray(band)
                np.copyto(pixels.data[index][cells.toslices()], band.data, "unsafe", has_data)
                np.ma.getmaskarray(pixels)[index][cells.toslices()] &= ~has_data
        return pixels

    def close(self) -> None:
        with self._lock:
            while self._open:
                self._open.popitem()[1].close()

    def _opened(self, source: Source) -> Raster:
        if source not in self._open:
            self._open[source] = source.open()
            if len(self._open) > _KEPT_OPEN:
                self._open.popitem(last=False)[1].close()
        self._open.move_to_end(source)
        return self._open[source]


def _cells_within(box: Box, window: Window, shape: Shape) -> Window | None:
    """Return the cells whose centres lie in a box, when `window` is read in this shape."""
    cell_px = np.divide((window.width, window.height), shape[::-1])
    corners = (np.reshape(box, (2, 2)) - (window.col_off, window.row_off)) / cell_px
    # The nudge keeps two tiles that meet at a cell's very centre from both leaving it out.
    first, last = np.floor(corners + 0.5 - 1e-4).clip(0, shape[::-1]).astype(int)
    return Window(*first.tolist(), *(last - first).tolist()) if (last > first).all() else None
