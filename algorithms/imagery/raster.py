"""Read windows of any raster in one form: real numbers, with no-data masked."""

import re
import threading
from collections.abc import Mapping, Sequence
from contextlib import ExitStack
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray
from rasterio.enums import ColorInterp, MaskFlags
from rasterio.errors import RasterioError
from rasterio.windows import Window

from ..errors import UnreadableImage
from ..gdal import damaged, isolated
from .formats import open_dataset

Pixels = np.ma.MaskedArray[Any, np.dtype[Any]]  # band, row, column

RGB = (ColorInterp.red, ColorInterp.green, ColorInterp.blue)
RADAR_TAG = "FAINTLINE_RADAR"

# Values that mean no-data in files that forget to say so. Nothing measured is exactly one of them.
_UNDECLARED_NODATA = (-9999, -99999, -32767, -32768, -(2**31))
_LARGEST_MEASUREMENT = 1e30
_RADAR_WORDS = re.compile(
    rf"sentinel-1|terrasar|radarsat|palsar|iceye|capella|(?<![a-z])(sigma0|gamma0)|{RADAR_TAG}",
    re.IGNORECASE,
)
_DECODED_FROM_THE_TOP = ("PNG", "JPEG", "GIF", "WEBP")
_MOST_PIXELS_TO_VERIFY = 50 * 10**6


class Raster:
    """A palette reads as red, green and blue, and complex values as their amplitude."""

    def __init__(
        self,
        path: Path,
        name: str,
        mask: Path | None = None,
        nodata: Mapping[int, float] | None = None,
    ) -> None:
        self.name = name
        self._lock = threading.Lock()  # GDAL's handles must not be used by two threads at once
        with ExitStack() as opened, isolated():
            self.dataset = dataset = opened.enter_context(open_dataset(path, name))
            self.width: int = dataset.width
            self.height: int = dataset.height
            self._mask = opened.enter_context(open_dataset(mask, mask.name)) if mask else None
            if mask and self._mask and self._mask.shape != dataset.shape:
                raise UnreadableImage(f"{mask.name} is not the size of {name}. Leave it out.")
            # One for each band: a PNG's transparent colour is three numbers. NaN equals nothing.
            given = nodata or {}  # what is said of the first band alone is meant for all
            stated = [
                given.get(n, given.get(1, own)) for n, own in enumerate(dataset.nodatavals, 1)
            ]
            self._nodata = np.array(stated, float)
            self.has_sidecar_values = bool(mask or nodata)
            self._has_own_mask = dataset.mask_flag_enums[0] == [MaskFlags.per_dataset]
            self._palette = self._read_palette()
            self.has_palette = self._palette is not None
            self.colours: Sequence[ColorInterp] = RGB if self.has_palette else dataset.colorinterp
            described = [None] * 3 if self.has_palette else dataset.descriptions
            self.descriptions: Sequence[str | None] = described
            self.says_radar = self._says_radar()
            self._verify_the_end()
            self.close = opened.pop_all().close

    @property
    def band_count(self) -> int:
        return len(self.colours)

    @property
    def natural_bands(self) -> tuple[int, ...]:
        """The one or three bands, counted from 1, that show the scene best."""
        bands = range(1, self.band_count + 1)
        names = [(description or "").lower() for description in self.descriptions]
        for labels in (names, [colour.name for colour in self.colours]):
            if all(colour.name in labels for colour in RGB):
                return tuple(labels.index(colour.name) + 1 for colour in RGB)
        data = [band for band in bands if self.colours[band - 1] != ColorInterp.alpha] or [1]
        return tuple(data[:3] if len(data) >= 3 else data[:1])

    def read(
        self,
        window: Window,
        bands: Sequence[int] | None = None,
        shape: tuple[int, int] | None = None,
    ) -> Pixels:
        """A window inside the image. A smaller `shape` is read from overviews, if there are any."""
        bands = list(bands or range(1, self.band_count + 1))
        stored = [1] if self.has_palette else bands
        where = {"window": window, "out_shape": shape}
        try:
            with self._lock, isolated():
                values = self.dataset.read(stored, **where)
                hidden = [mask == 0 for mask in self._masks(where)]
        except RasterioError as error:
            raise damaged(self.name) from error
        missing = self._missing(values, self._nodata[np.array(stored) - 1])
        for mask in hidden:
            missing |= mask
        if self._palette is not None:
            colours = np.moveaxis(self._palette.take(values[0], axis=0, mode="clip"), -1, 0)
            values = colours[[band - 1 for band in bands]]
            missing = np.repeat(missing | (colours[3] == 0), len(bands), axis=0)
        return np.ma.MaskedArray(np.abs(values) if np.iscomplexobj(values) else values, missing)

    def _masks(self, where: dict[str, Any]) -> list[NDArray[Any]]:
        masks = [self._mask.read(1, **where)] if self._mask else []
        if self._has_own_mask:
            masks.append(self.dataset.read_masks(1, **where))
        elif ColorInterp.alpha in self.colours[1:]:
            masks.append(self.dataset.read(self.colours.index(ColorInterp.alpha, 1) + 1, **where))
        return masks

    def _missing(self, values: NDArray[Any], nodata: NDArray[Any]) -> NDArray[np.bool_]:
        if values.dtype == np.uint8 and np.isnan(nodata).all():
            return np.zeros(values.shape, bool)
        with np.errstate(over="ignore", invalid="ignore"):
            as_stored = nodata.astype(values.dtype) if values.dtype.kind == "f" else nodata
            missing: NDArray[np.bool_] = values == as_stored[:, None, None]
            if values.dtype.kind in "iu" and (nodata >= 0).all():
                missing[:] = missing.all(axis=0)  # pure red is a colour, though two bands are 0
            if values.dtype.kind in "fc":
                missing |= ~(np.abs(values) < _LARGEST_MEASUREMENT)
        if values.dtype.kind in "if":
            missing |= np.isin(values, _UNDECLARED_NODATA)
        if self.says_radar and values.dtype != np.uint8:
            missing |= values == 0  # the border of a swath
        return missing

    def _read_palette(self) -> NDArray[np.uint8] | None:
        if self.dataset.colorinterp[0] != ColorInterp.palette:
            return None
        try:
            entries = self.dataset.colormap(1)
        except ValueError:
            return None
        return np.array([entries[index] for index in range(len(entries))], np.uint8)

    def _says_radar(self) -> bool:
        labels = [description or "" for description in self.descriptions]
        return (
            self.dataset.dtypes[0].startswith("complex")
            or any(label.upper() in ("HH", "HV", "VH", "VV") for label in labels)
            or bool(_RADAR_WORDS.search(f"{self.dataset.tags()} {labels}"))
        )

    def _verify_the_end(self) -> None:
        """Read the pixel that is stored last, which a cut-off file lacks, unless that is slow."""
        is_slow = self.dataset.driver in _DECODED_FROM_THE_TOP
        if not is_slow or self.width * self.height <= _MOST_PIXELS_TO_VERIFY:
            row = 0 if self.dataset.driver == "BMP" else self.height - 1  # BMP is stored bottom up
            self.read(Window(self.width - 1, row, 1, 1))
