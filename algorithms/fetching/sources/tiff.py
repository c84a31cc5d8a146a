"""Read pixels from a TIFF, and move them onto another grid."""

import numpy as np
from rasterio import Affine
from rasterio.enums import ColorInterp, Resampling
from rasterio.io import DatasetReader
from rasterio.warp import reproject
from rasterio.windows import Window

from ...imagery.raster import Pixels, Shape, as_floats, as_pixels
from ..area import load_crs
from .protocol import Bands, Piece

SIGNATURES = b"II*\0", b"MM\0*", b"II+\0", b"MM\0+"


def read_piece(dataset: DatasetReader, window: Window | None = None) -> Piece:
    """Read all bands. A palette becomes red, green and blue, and complex values their amplitude."""
    pixels = dataset.read(window=window, masked=True)
    values, missing = pixels.data, np.ma.getmaskarray(pixels)
    if dataset.colorinterp[0] == ColorInterp.palette:
        palette = np.array(list(dataset.colormap(1).values()), np.uint8)
        colours = np.moveaxis(palette.take(values[0], axis=0, mode="clip"), -1, 0)
        missing = np.repeat(missing[:1] | (colours[3:] == 0), 3, axis=0)
        return Piece(np.ma.MaskedArray(colours[:3], missing))
    values = np.abs(values) if np.iscomplexobj(values) else values
    missing = missing | np.isnan(values) if values.dtype.kind == "f" else missing
    # Pure red is a colour, although two of its bands are 0. An alpha band is never masked itself.
    is_data = [colour != ColorInterp.alpha for colour in dataset.colorinterp]
    missing = np.repeat(missing[is_data].all(axis=0, keepdims=True), dataset.count, axis=0)
    bands = Bands(
        dataset.colorinterp,
        dataset.descriptions,
        dataset.scales,
        dataset.offsets,
        dataset.units,
        dataset.nodata,
    )
    return Piece(np.ma.MaskedArray(values, missing), bands)


def warp(
    pixels: Pixels,
    own: tuple[str, Affine],
    target: tuple[str, Affine],
    shape: Shape,
    resampling: Resampling = Resampling.bilinear,
) -> Pixels:
    """Resample pixels from their own CRS and transform to those of the target."""
    result = np.full((len(pixels), *shape), np.nan, np.float32)
    reproject(
        as_floats(pixels),
        result,
        src_crs=load_crs(own[0]).to_wkt(),
        src_transform=own[1],
        dst_crs=load_crs(target[0]).to_wkt(),
        dst_transform=target[1],
        src_nodata=np.nan,
        dst_nodata=np.nan,
        resampling=resampling,
    )
    return as_pixels(result, pixels.dtype)
