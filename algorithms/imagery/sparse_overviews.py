"""Overviews for a copy that is mostly empty. GDAL's own would take time for all the empty ground.

Each level is a file in a folder beside the copy, and half the size of the one before.
"""

import math
from collections.abc import Sequence
from pathlib import Path

import numpy as np
from rasterio.windows import Window

from .file_raster import FileRaster
from .formats import overviews_of
from .image import averaged
from .raster import Derived, Pixels, Raster, Shape, as_floats, as_pixels
from .resampling import scaled


def open_copy(path: Path, name: str) -> Raster:
    """A tiled copy with its overviews, of whichever kind."""
    full = FileRaster(path, name)
    return _Pyramid(full, overviews_of(path)) if overviews_of(path).is_dir() else full


class Halved(Derived):
    def __init__(self, source: Raster, footprints: Sequence[Window]) -> None:
        super().__init__(source)
        self.width, self.height = math.ceil(source.width / 2), math.ceil(source.height / 2)
        self._footprints = [
            Window(w.col_off // 2, w.row_off // 2, w.width // 2 + 2, w.height // 2 + 2)
            for w in footprints
        ]

    @property
    def footprints(self) -> Sequence[Window]:
        return [each.crop(self.height, self.width) for each in self._footprints]

    def read(
        self, window: Window, bands: Sequence[int] | None = None, shape: Shape | None = None
    ) -> Pixels:
        doubled = Window(*(2 * each for each in window.flatten()))
        values = as_floats(
            self._source.read(doubled.crop(self._source.height, self._source.width), bands)
        )
        missing = (
            (0, 0),
            (0, doubled.height - values.shape[1]),
            (0, doubled.width - values.shape[2]),
        )
        halved = [averaged(band, 2) for band in np.pad(values, missing, "edge")]
        return as_pixels(np.stack(halved), self.dtype)


class _Pyramid(Derived):
    def __init__(self, full: Raster, folder: Path) -> None:
        super().__init__(full)
        files = sorted(folder.glob("*.tif"), key=lambda file: int(file.stem))
        self._levels = [full, *(FileRaster(file, full.name) for file in files)]

    def read(
        self, window: Window, bands: Sequence[int] | None = None, shape: Shape | None = None
    ) -> Pixels:
        if shape is None:
            return self._source.read(window, bands)
        factor = max(window.width / shape[1], window.height / shape[0], 1)
        level = min(int(math.log2(factor) + 0.01), len(self._levels) - 1)
        corner = np.array([window.col_off, window.row_off])
        box = np.array([corner, np.add(corner, (window.width, window.height))]) / 2**level
        return scaled(self._levels[level], box, bands or self.all_bands, shape)

    def close(self) -> None:
        for level in self._levels:
            level.close()
