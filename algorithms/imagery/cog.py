"""Recognise a GeoTIFF that is tiled and has overviews, and so needs no tiled copy."""

import math
from itertools import product

import numpy as np
from rasterio.windows import Window

from .file_raster import FileRaster
from .stretch import Appearance, appearance_of

_MAX_BLOCK_PX = 1024
_MAX_TOP_OVERVIEW_PX = 1024  # the side of the smallest overview
_MAX_OVERVIEW_RATIO = 4  # from one overview to the next
_MAX_INTERLEAVED_BANDS = 16  # a block holds every band, and is decoded whole to show three
_SAMPLED_BLOCKS, _SAMPLED_VALUES = 36, 2 * 10**6


def is_quick_to_read(raster: FileRaster) -> bool:
    """Tell whether a file can be read quickly at every zoom, without a tiled copy."""
    dataset = raster.dataset
    if dataset.driver != "GTiff" or not dataset.profile.get("tiled") or raster.has_sidecar_values:
        return False
    factors = [1, *dataset.overviews(1)]
    return (
        len(factors) > 1
        and max(dataset.block_shapes[0]) <= _MAX_BLOCK_PX
        and max(raster.width, raster.height) / factors[-1] <= _MAX_TOP_OVERVIEW_PX
        and max(np.divide(factors[1:], factors[:-1])) <= _MAX_OVERVIEW_RATIO + 0.1
        and (
            dataset.profile.get("interleave") != "pixel" or dataset.count <= _MAX_INTERLEAVED_BANDS
        )
    )


def sampled_appearance(raster: FileRaster) -> Appearance:
    """Work out a raster's appearance from full-resolution blocks all over it.

    Overviews are averaged, and would give too narrow a stretch.
    """
    height, width = raster.dataset.block_shapes[0]
    whole = Window(0, 0, raster.width, raster.height)
    rows, columns = math.ceil(raster.height / height), math.ceil(raster.width / width)
    # A scene can be a narrow swath in a frame of no-data.
    coarse = raster.read(whole, raster.natural_bands, (min(rows, 256), min(columns, 256)))
    filled = np.argwhere(~np.ma.getmaskarray(coarse).all(axis=0))
    cells = filled if len(filled) else np.array(list(product(*map(range, coarse.shape[1:]))))
    chosen = np.random.default_rng(0).permutation(cells)[:_SAMPLED_BLOCKS]
    stride = math.ceil(
        math.sqrt(len(chosen) * width * height * raster.band_count / _SAMPLED_VALUES)
    )
    samples = []
    for row, column in ((chosen + 0.5) * (rows, columns) // coarse.shape[1:]).astype(int).tolist():
        block = Window(column * width, row * height, width, height).intersection(whole)
        samples.append(
            raster.read(block)[:, ::stride, ::stride].reshape(raster.band_count, -1).copy()
        )
    return appearance_of(raster, np.ma.concatenate(samples, axis=1))
