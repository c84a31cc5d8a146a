"""Write the lossless, tiled copy with overviews that tiles and trackers read."""

import math
from collections.abc import Callable, Iterator
from pathlib import Path

import numpy as np
import rasterio
from rasterio.enums import ColorInterp, Resampling
from rasterio.windows import Window

from .image import Image
from .raster import RADAR_TAG, Pixels, Raster
from .stretch import Appearance, appearance_of
from .tiles import TILE_PX, max_zoom

_VALUES_AT_ONCE = 2**24
_SAMPLED_VALUES = 2 * 10**6  # for the stretch
_COPYING_SHARE = 0.75  # of the time; overviews take the rest


def write_tiled_copy(
    image: Image, target: Path, report: Callable[[float], None] = lambda share: None
) -> Appearance:
    """Copy the image window by window, and say how it is best shown. `report` gets 0 to 1."""
    raster = image.raster
    stride = math.ceil(
        math.sqrt(raster.width * raster.height * raster.band_count / _SAMPLED_VALUES)
    )
    stride = min(stride, raster.width, raster.height, TILE_PX)
    dtype = raster.read(Window(0, 0, 1, 1)).dtype
    samples = []
    with (
        rasterio.Env(GDAL_TIFF_INTERNAL_MASK="YES", GDAL_TIFF_OVR_BLOCKSIZE=TILE_PX),
        rasterio.open(
            target,
            "w",
            driver="GTiff",
            width=raster.width,
            height=raster.height,
            count=raster.band_count,
            dtype=dtype,
            photometric="MINISBLACK",
            interleave="pixel" if raster.band_count <= 4 else "band",
            tiled=True,
            blockxsize=TILE_PX,
            blockysize=TILE_PX,
            compress="zstd",
            zstd_level=1,
            predictor=3 if dtype.kind == "f" else 2,
            bigtiff="if_safer",
        ) as copy,
    ):
        # The copy must choose the same bands, and the same scale, as the original.
        copy.colorinterp = [
            ColorInterp.undefined if colour == ColorInterp.palette else colour
            for colour in raster.colours
        ]
        copy.descriptions = raster.descriptions
        if raster.says_radar:
            copy.update_tags(**{RADAR_TAG: "yes"})
        windows = list(_windows(raster))
        for done, window in enumerate(windows, 1):
            pixels = raster.read(window)
            copy.write(_stored(pixels), window=window)
            copy.write_mask(~np.ma.getmaskarray(pixels).all(axis=0), window=window)
            samples.append(pixels[:, ::stride, ::stride].reshape(raster.band_count, -1).copy())
            report(_COPYING_SHARE * done / len(windows))
        levels = max_zoom(raster.width, raster.height)
        copy.build_overviews([2**level for level in range(1, levels + 1)], Resampling.average)
    return appearance_of(image, np.ma.concatenate(samples, axis=1))


def _windows(raster: Raster) -> Iterator[Window]:
    columns = TILE_PX * max(1, _VALUES_AT_ONCE // (TILE_PX**2 * raster.band_count))
    for y in range(0, raster.height, TILE_PX):
        for x in range(0, raster.width, columns):
            yield Window(x, y, min(columns, raster.width - x), min(TILE_PX, raster.height - y))


def _stored(pixels: Pixels) -> np.ndarray:
    """The mask covers all bands at once. Where one band lacks a value, the value must say so."""
    if pixels.dtype.kind == "f":
        return np.asarray(pixels.filled(np.nan))
    if pixels.dtype.kind == "i" and pixels.dtype.itemsize > 1:
        return np.asarray(pixels.filled(-32768))
    return np.asarray(pixels.data)
