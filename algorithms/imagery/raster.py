"""Pixels on one grid, read in one form: real numbers, with no-data masked."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from typing import Any

import numpy as np
from rasterio.enums import ColorInterp
from rasterio.windows import Window

from ..geometry import Floats

Pixels = np.ma.MaskedArray[Any, np.dtype[Any]]  # band, row, column
Shape = tuple[int, int]  # rows, columns

RGB = (ColorInterp.red, ColorInterp.green, ColorInterp.blue)
POLARISATIONS = ("VV", "VH", "HH", "HV")
RELIEF_BANDS = ("Height", "Hillshade", "Slope", "Local relief")
_PATCHES_A_SIDE = 4


class Raster(ABC):
    name: str  # what messages call it
    width: int
    height: int
    dtype: np.dtype[Any]  # of what `read` gives
    colours: Sequence[ColorInterp]
    descriptions: Sequence[str | None]
    says_radar = False
    has_palette = False
    # A stored value of the first band, times the scale, plus the offset, is in this unit.
    scale, offset, unit = 1.0, 0.0, ""

    @abstractmethod
    def read(
        self, window: Window, bands: Sequence[int] | None = None, shape: Shape | None = None
    ) -> Pixels:
        """A window inside the image. A smaller `shape` is read from overviews, if there are any."""

    @abstractmethod
    def close(self) -> None: ...

    @property
    def band_count(self) -> int:
        return len(self.colours)

    @property
    def all_bands(self) -> range:
        return range(1, self.band_count + 1)

    @property
    def data_bands(self) -> list[int]:
        """All bands but alpha, counted from 1."""
        return [n for n in self.all_bands if self.colours[n - 1] != ColorInterp.alpha] or [1]

    @property
    def natural_bands(self) -> tuple[int, ...]:
        """The one or three bands, counted from 1, that show the scene best."""
        if tuple(self.descriptions) == RELIEF_BANDS:
            return (1 + RELIEF_BANDS.index("Slope"),)
        names = [(description or "").lower() for description in self.descriptions]
        for labels in (names, [colour.name for colour in self.colours]):
            if all(colour.name in labels for colour in RGB):
                return tuple(labels.index(colour.name) + 1 for colour in RGB)
        data = self.data_bands
        return tuple(data[:3] if len(data) >= 3 else data[:1])

    @property
    def footprints(self) -> Sequence[Window]:
        """The windows outside which the raster has no data."""
        return [Window(0, 0, self.width, self.height)]

    def patches(self, side_px: int, band: int = 1) -> Floats:
        """Return a few squares of stored values from all over the raster, to classify it by."""
        footprints = self.footprints
        width = min(side_px, *(each.width for each in footprints))
        height = min(side_px, *(each.height for each in footprints))
        found = []
        for number, (row, column) in enumerate(np.ndindex(_PATCHES_A_SIDE, _PATCHES_A_SIDE)):
            area = footprints[number * len(footprints) // _PATCHES_A_SIDE**2]
            left = area.col_off + int((column + 0.5) / _PATCHES_A_SIDE * (area.width - width))
            top = area.row_off + int((row + 0.5) / _PATCHES_A_SIDE * (area.height - height))
            found.append(as_floats(self.read(Window(left, top, width, height), [band]), float)[0])
        return np.stack(found)


class Derived(Raster):
    """A raster that is computed from another. It starts with a copy of that one's attributes."""

    def __init__(self, source: Raster) -> None:
        self._source = source
        self.name, self.width, self.height = source.name, source.width, source.height
        self.dtype, self.colours = source.dtype, source.colours
        self.descriptions = source.descriptions
        self.says_radar, self.has_palette = source.says_radar, source.has_palette
        self.scale, self.offset, self.unit = source.scale, source.offset, source.unit

    @property
    def footprints(self) -> Sequence[Window]:
        return self._source.footprints

    def close(self) -> None:
        self._source.close()

    def _around(self, window: Window, margin: int) -> tuple[Window, tuple[Any, slice, slice]]:
        """Return a window widened by a margin within the image, and the slices that undo that."""
        left, top = min(margin, window.col_off), min(margin, window.row_off)
        size = window.width + left + margin, window.height + top + margin
        wider = Window(window.col_off - left, window.row_off - top, *size)
        inner = np.s_[..., top : top + window.height, left : left + window.width]
        return wider.crop(self.height, self.width), inner


def as_floats(pixels: Pixels, dtype: type = np.float32) -> Floats:
    """Convert masked pixels to floats, with NaN for no-data."""
    return np.where(np.ma.getmaskarray(pixels), dtype(np.nan), pixels.filled(0).astype(dtype))


def as_pixels(values: Floats, dtype: np.dtype[Any]) -> Pixels:
    missing = np.isnan(values)
    known = np.where(missing, 0, values)
    return np.ma.MaskedArray(
        (known if dtype.kind == "f" else np.rint(known)).astype(dtype), missing
    )


def no_data(count: int, shape: Shape, dtype: np.dtype[Any]) -> Pixels:
    return np.ma.MaskedArray(np.zeros((count, *shape), dtype), np.ones((count, *shape), bool))
