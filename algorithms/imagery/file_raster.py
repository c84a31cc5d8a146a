"""The pixels of one file."""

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
from .formats import identify, opened_dataset
from .raster import POLARISATIONS, RGB, Pixels, Raster, Shape

RADAR_TAG = "FAINTLINE_RADAR"
# How the names of these products' files begin. All three use 0 for no-data without declaring it.
SENTINEL_1 = re.compile(r"s1[a-d]-\w+-(grd|slc)-", re.IGNORECASE)
SENTINEL_2 = re.compile(r"(L2A_)?T\d\d[A-Z]{3}_", re.IGNORECASE)
LANDSAT = re.compile(r"L[COTEM]0?\d(_L\d|_(CU|AK|HI)_\d{6}|\d{13})", re.IGNORECASE)

# Planet and Maxar store blue first, and do not always say so. The numbers are of red, green, blue.
_BLUE_FIRST = {
    re.compile(r"_(analytic(ms)?|bgrn)(?![a-z])", re.IGNORECASE): {
        4: (3, 2, 1),
        5: (3, 2, 1),
        8: (6, 4, 2),
    },
    re.compile(r"^\d\d[a-z]{3}\d{8}-M[123][A-Z]S", re.IGNORECASE): {4: (3, 2, 1), 8: (5, 3, 2)},
}

# Values that mean no-data in files that forget to say so. Nothing measured is exactly one of them.
_UNDECLARED_NODATA = (-9999, -99999, -32767, -32768, -(2**31))
_MAX_MEASUREMENT = 1e30
_RADAR_WORDS = re.compile(
    rf"sentinel-1|terrasar|radarsat|palsar|iceye|capella|(?<![a-z])(sigma0|gamma0)|{RADAR_TAG}",
    re.IGNORECASE,
)
_DECODED_FROM_THE_TOP = ("PNG", "JPEG", "GIF", "WEBP")
_MAX_PIXELS_TO_VERIFY = 50 * 10**6
_ROWS_AT_ONCE = 256
_ALPHA_PATCH_PX, _ALPHA_LEVELS = 16, 8


class FileRaster(Raster):
    """One file's pixels. A palette is read as RGB, and complex values as their amplitude."""

    def __init__(
        self,
        path: Path,
        name: str,
        mask: Path | None = None,
        nodata: Mapping[int, float] | None = None,
        header: Path | None = None,
    ) -> None:
        self.name = name
        self._lock = threading.Lock()  # GDAL's handles must not be used by two threads at once
        with ExitStack() as opened, isolated():
            self.gdal_input = identify(path, name, header)
            self.dataset = dataset = opened.enter_context(
                opened_dataset(path, name, self.gdal_input)
            )
            self.width, self.height = dataset.width, dataset.height
            self._mask = None
            if mask:
                self._mask = opened.enter_context(
                    opened_dataset(mask, mask.name, identify(mask, mask.name))
                )
                if self._mask.driver == "AAIGrid":  # see `verify`
                    raise UnreadableImage(f"{mask.name} is not a mask that GDAL wrote.")
                if self._mask.shape != dataset.shape:
                    raise UnreadableImage(f"{mask.name} is not the size of {name}. Leave it out.")
            self.nodata = self._nodata_values(nodata or {})
            self.has_sidecar_values = bool(mask or nodata)
            flags = dataset.mask_flag_enums[0]
            self._has_own_mask = MaskFlags.per_dataset in flags and MaskFlags.alpha not in flags
            self._palette = self._read_palette()
            self.has_palette = self._palette is not None
            stored = np.dtype(dataset.dtypes[0].replace("complex_int16", "complex64"))
            self.dtype = np.dtype(np.uint8) if self.has_palette else np.zeros(0, stored).real.dtype
            self.colours = RGB if self.has_palette else dataset.colorinterp
            self.descriptions = [None] * 3 if self.has_palette else dataset.descriptions
            self.scale, self.offset = dataset.scales[0], dataset.offsets[0]
            self.unit = dataset.units[0] or ""
            self.says_radar = self._says_radar()
            self._correct_a_false_alpha()
            self._name_a_vendors_colours()
            self._opened = opened.pop_all()

    def close(self) -> None:
        self._opened.close()

    def read(
        self, window: Window, bands: Sequence[int] | None = None, shape: Shape | None = None
    ) -> Pixels:
        bands = list(bands or self.all_bands)
        stored = [1] if self.has_palette else bands
        where = {"window": window, "out_shape": shape}
        try:
            with self._lock, isolated():
                values = self.dataset.read(stored, **where)
                hidden = [mask == 0 for mask in self._masks(where)]
        except RasterioError as error:
            raise damaged(self.name) from error
        missing = self._missing(values, self.nodata[np.array(stored) - 1])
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
                missing |= ~(np.abs(values) < _MAX_MEASUREMENT)
        if values.dtype.kind in "if":
            missing |= np.isin(values, _UNDECLARED_NODATA)
        if self.says_radar and values.dtype != np.uint8:
            missing |= values == 0  # the border of a swath
        return missing

    def _nodata_values(self, given: Mapping[int, float]) -> NDArray[np.float64]:
        """Return each band's no-data value, or NaN for none.

        Bands can differ: a PNG's transparent colour is three numbers.
        """
        dataset = self.dataset
        is_a_product = SENTINEL_2.match(self.name) or LANDSAT.match(self.name)
        is_16_bit_jp2 = dataset.driver == "JP2OpenJPEG" and dataset.dtypes[0] == "uint16"
        undeclared = 0 if is_16_bit_jp2 or (is_a_product and "uint" in dataset.dtypes[0]) else None
        own = (undeclared if each is None else each for each in dataset.nodatavals)
        # What a sidecar says of the first band alone is meant for all.
        return np.array([given.get(n, given.get(1, each)) for n, each in enumerate(own, 1)], float)

    def _correct_a_false_alpha(self) -> None:
        """Treat a band that is marked as alpha as data, unless its values look like transparency.

        Some programs mark any fourth band as alpha. A real one is mostly opaque or transparent.
        """
        stated = self.colours
        if ColorInterp.alpha not in stated[1:] or self.dataset.driver in _DECODED_FROM_THE_TOP:
            return
        self.colours = [ColorInterp.undefined if c == ColorInterp.alpha else c for c in stated]
        values = self.patches(_ALPHA_PATCH_PX, stated.index(ColorInterp.alpha, 1) + 1)
        shown = values[values > 0]
        if len(np.unique(shown)) < _ALPHA_LEVELS or np.mean(shown == shown.max()) > 0.3:
            self.colours = stated

    def _name_a_vendors_colours(self) -> None:
        if set(self.colours) & set(RGB):
            return
        for pattern, by_count in _BLUE_FIRST.items():
            if pattern.search(self.name) and (shown := by_count.get(self.band_count)):
                colours = dict(zip(shown, RGB, strict=True))
                self.colours = [colours.get(n, ColorInterp.undefined) for n in self.all_bands]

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
            or any(label.upper() in POLARISATIONS for label in labels)
            or bool(SENTINEL_1.match(self.name))
            or bool(_RADAR_WORDS.search(f"{self.dataset.tags()} {labels}"))
        )

    def verify(self) -> None:
        """Read the pixel that is stored last, which a cut-off file lacks, unless that is slow."""
        is_slow = self.dataset.driver in _DECODED_FROM_THE_TOP
        if self.dataset.driver == "AAIGrid":
            # Asked for a row past the end of a cut-off file, GDAL retries the earlier rows
            # recursively, and never finishes. If the rows are read in order, the first missing one
            # fails at once.
            for row in range(0, self.height, _ROWS_AT_ONCE):
                self.read(Window(0, row, 1, min(_ROWS_AT_ONCE, self.height - row)))
        elif not is_slow or self.width * self.height <= _MAX_PIXELS_TO_VERIFY:
            row = 0 if self.dataset.driver == "BMP" else self.height - 1  # BMP is stored bottom up
            self.read(Window(self.width - 1, row, 1, 1))
