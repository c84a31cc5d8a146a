"""Write the lossless, tiled copy with overviews that tiles and trackers read."""

import math
from collections import defaultdict
from collections.abc import Callable, Iterator
from contextlib import closing, contextmanager
from itertools import product
from pathlib import Path

import numpy as np
import rasterio
from rasterio.enums import ColorInterp, Resampling
from rasterio.io import DatasetWriter
from rasterio.windows import Window, union

from .disk_space import check_room_after
from .file_raster import RADAR_TAG, FileRaster
from .formats import MAX_PIXELS, MAX_VALUES, check_size, overviews_of
from .raster import Pixels, Raster
from .sparse_overviews import Halved
from .stretch import Appearance, appearance_of
from .tiles import TILE_PX, max_zoom

_VALUES_AT_ONCE = 2**24
_SAMPLED_VALUES = 2 * 10**6  # for the stretch
_COPYING_SHARE = 0.75  # of the time; overviews take the rest
_SQUARE_PX = 1024
_SPARSE_BELOW = 0.25  # of the image's area


def write_tiled_copy(
    raster: Raster, target: Path, report: Callable[[float], None] = lambda share: None
) -> Appearance:
    """Copy the raster window by window, and say how it is best shown. `report` gets 0 to 1."""
    windows, levels = _windows(raster), max_zoom(raster.width, raster.height)
    area = sum(window.width * window.height for window in windows)
    check_size(raster.name, (raster.width, raster.height), raster.band_count, area)
    whole = raster.width * raster.height
    is_past_a_limit = whole > MAX_PIXELS or whole * raster.band_count > MAX_VALUES
    is_sparse = area < _SPARSE_BELOW * whole or is_past_a_limit
    stride = math.ceil(math.sqrt(area * raster.band_count / _SAMPLED_VALUES))
    stride = min(stride, raster.width, raster.height, TILE_PX)
    samples = []
    with _created(target, raster) as copy:
        for done, window in enumerate(windows, 1):
            _write(copy, window, pixels := raster.read(window))
            samples.append(pixels[:, ::stride, ::stride].reshape(raster.band_count, -1).copy())
            report(_COPYING_SHARE * done / len(windows))
        if not is_sparse:
            copy.build_overviews([2**level for level in range(1, levels + 1)], Resampling.average)
    if is_sparse:
        _write_sparse_overviews(raster, target, levels)
    return appearance_of(raster, np.ma.concatenate(samples, axis=1))


def _write_sparse_overviews(raster: Raster, copy: Path, levels: int) -> None:
    (folder := overviews_of(copy)).mkdir()
    finer, footprints = copy, raster.footprints
    for level in range(1, levels + 1):
        with closing(Halved(FileRaster(finer, raster.name), footprints)) as halved:
            finer, footprints = folder / f"{level}.tif", halved.footprints
            with _created(finer, halved) as overview:
                for window in _windows(halved):
                    _write(overview, window, halved.read(window))


@contextmanager
def _created(target: Path, like: Raster) -> Iterator[DatasetWriter]:
    """Create a copy to write. If the disk fills, raise that OSError, whatever GDAL reports."""
    try:
        with _opened_to_write(target, like) as copy:
            yield copy
    finally:
        if target.exists():
            check_room_after(target)


@contextmanager
def _opened_to_write(target: Path, like: Raster) -> Iterator[DatasetWriter]:
    with (
        rasterio.Env(GDAL_TIFF_INTERNAL_MASK="YES", GDAL_TIFF_OVR_BLOCKSIZE=TILE_PX),
        rasterio.open(
            target,
            "w",
            driver="GTiff",
            width=like.width,
            height=like.height,
            count=like.band_count,
            dtype=like.dtype,
            photometric="MINISBLACK",
            interleave="pixel" if like.band_count <= 4 else "band",
            tiled=True,
            blockxsize=TILE_PX,
            blockysize=TILE_PX,
            sparse_ok=True,
            compress="zstd",
            zstd_level=1,
            predictor=3 if like.dtype.kind == "f" else 2,
            bigtiff="if_safer",
        ) as copy,
    ):
        # The copy must choose the same bands, and the same scale, as the original.
        copy.colorinterp = [
            ColorInterp.undefined if colour == ColorInterp.palette else colour
            for colour in like.colours
        ]
        copy.descriptions = like.descriptions
        count = like.band_count
        copy.scales, copy.offsets, copy.units = (
            [like.scale] * count,
            [like.offset] * count,
            [like.unit] * count,
        )
        if like.says_radar:
            copy.update_tags(**{RADAR_TAG: "yes"})
        yield copy


def _write(copy: DatasetWriter, window: Window, pixels: Pixels) -> None:
    copy.write(_stored(pixels), window=window)
    copy.write_mask(~np.ma.getmaskarray(pixels).all(axis=0), window=window)


def _windows(raster: Raster) -> list[Window]:
    """Return windows of whole blocks of the copy, which cover the raster's footprints.

    One file is read in strips, since many files are stored that way. A mosaic is read in squares,
    so that each of its files is needed only briefly.
    """
    blocks = max(1, _VALUES_AT_ONCE // (TILE_PX**2 * raster.band_count))
    width, height = TILE_PX * blocks, TILE_PX
    if len(footprints := raster.footprints) > 1:
        width = height = min(_SQUARE_PX, TILE_PX * math.isqrt(blocks))
    parts: dict[tuple[int, int], list[Window]] = defaultdict(list)
    for footprint in footprints:
        (top, bottom), (left, right) = (
            (first // TILE_PX * TILE_PX, math.ceil(last / TILE_PX) * TILE_PX)
            for first, last in footprint.toranges()
        )
        rows, columns = (
            range(top // height * height, bottom, height),
            range(left // width * width, right, width),
        )
        for y, x in product(rows, columns):
            spans = (max(y, top), min(y + height, bottom)), (max(x, left), min(x + width, right))
            parts[y, x].append(Window.from_slices(*spans))
    merged = (union(*parts[place]).crop(raster.height, raster.width) for place in sorted(parts))
    return [Window(*map(int, each.flatten())) for each in merged]


def _stored(pixels: Pixels) -> np.ndarray:
    """Return the values to write, with NaN or -32768 for no-data where the type has them.

    The file's mask is shared by all bands, so it cannot mark a gap in only one.
    """
    if pixels.dtype.kind == "f":
        return np.asarray(pixels.filled(np.nan))
    if pixels.dtype.kind == "i" and pixels.dtype.itemsize > 1:
        return np.asarray(pixels.filled(-32768))
    return np.asarray(pixels.data)
