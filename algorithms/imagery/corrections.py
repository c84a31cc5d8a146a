"""Files whose stored values would mislead: negatives, and collars that lossy coding has blurred."""

from collections.abc import Sequence

import numpy as np
from rasterio.windows import Window
from scipy import ndimage

from .file_raster import FileRaster
from .raster import Derived, Pixels, Raster, Shape

_NEAR_NODATA = 40  # levels
_FRINGE_PX = 16  # JPEG's ringing stays within its blocks
_COLLAR_PX = 5  # no-data that is thinner than this is a shadow or a glint
_MIXED_PX = 1


def corrected(raster: FileRaster) -> Raster:
    structure, nodata = raster.dataset.tags(ns="IMAGE_STRUCTURE"), raster.nodata
    if structure.get("MINISWHITE") == "YES" and not raster.has_palette:
        return _Inverted(raster)
    coding = f"{raster.dataset.driver} {structure}"
    is_lossy = any(word in coding for word in ("JPEG'", "JPEG {", "WEBP", "LOSSY"))
    if is_lossy and raster.dtype == np.uint8 and set(nodata.tolist()) in ({0}, {255}):
        return _WithoutFringe(raster, int(nodata[0]))
    return raster


class _Inverted(Derived):
    """The negative of a raster, for a TIFF in which 0 is white."""

    def read(
        self, window: Window, bands: Sequence[int] | None = None, shape: Shape | None = None
    ) -> Pixels:
        pixels = self._source.read(window, bands, shape)
        return np.ma.MaskedArray(
            -pixels.data if self.dtype.kind == "f" else ~pixels.data, pixels.mask
        )


class _WithoutFringe(Derived):
    """Also masks the pixels that are near the no-data value and adjoin an area of no-data."""

    def __init__(self, source: Raster, nodata: int) -> None:
        super().__init__(source)
        self._nodata = nodata

    def read(
        self, window: Window, bands: Sequence[int] | None = None, shape: Shape | None = None
    ) -> Pixels:
        if shape and shape != (window.height, window.width):
            return self._source.read(window, bands, shape)
        wider, inner = self._around(window, _FRINGE_PX + _COLLAR_PX + _MIXED_PX)
        pixels = self._source.read(wider)
        missing = np.ma.getmaskarray(pixels).all(axis=0)
        collar = ndimage.minimum_filter(missing, _COLLAR_PX)
        if collar.any():
            is_near = (np.abs(pixels.data.astype(np.int16) - self._nodata) <= _NEAR_NODATA).all(0)
            collar = ndimage.binary_dilation(collar, np.ones((3, 3)), _FRINGE_PX, is_near)
            pixels.mask = pixels.mask | ndimage.maximum_filter(collar, 2 * _MIXED_PX + 1)
        chosen: Pixels = pixels[[band - 1 for band in bands or self.all_bands]][inner]
        return chosen
