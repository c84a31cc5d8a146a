"""Recognise a terrain model, and give it bands in which a road or a ditch shows."""

import math
import re
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace

import numpy as np
from rasterio.enums import ColorInterp
from rasterio.windows import Window
from scipy import ndimage

from ..errors import NoGeoreference
from ..geometry import Floats
from ..georeference.georeference import LONLAT, WGS84, Georeference
from .heights import height_unit, metres_in
from .raster import RELIEF_BANDS, Derived, Pixels, Raster, Shape, as_floats, as_pixels

_PATCH_PX, _NEAR_PX, _FAR_PX = 64, 2, 32
# In a terrain model, far pixels differ at least this many times as much as near ones. On an even
# slope the ratio is 16.
_GROWTH, _GROWTH_WITH_A_HINT = 6.0, 3.0
_SMALL_STEP = 0.002  # as a share of the value; brightness never changes as little as this
_WORDS = re.compile(r"(?<![a-z])(dem|d[gtsh]m|mnt|srtm|elevation|terrain)(?![a-z])", re.IGNORECASE)
_CLIFF = 10  # a rise over its run
_LOCAL_PX = 5  # the spread of the smooth surface from which local relief is measured
_SUN = np.array([-0.5, -0.5, math.sqrt(0.5)])  # from the top left, 45° high


def with_relief(raster: Raster, georeference: Georeference) -> tuple[Raster, list[str]]:
    """Return a terrain model with its relief and notes on its units, or any other raster as is."""
    if georeference.status == "none" or not has_heights(raster):
        return raster, []
    unit, notes = height_unit(raster.unit, georeference.crs), []
    if georeference.crs is None and _has_cells_in_degrees(raster, georeference):
        georeference = replace(georeference, crs=LONLAT.to_wkt())
        notes.append("For its slopes, the cells are taken as degrees, since the file has no CRS.")
    relief = Relief(raster, _pixel_metres(georeference), unit.metres)
    return relief, [*filter(None, [unit.note]), *notes]


def _has_cells_in_degrees(raster: Raster, georeference: Georeference) -> bool:
    """Whether the coordinates could be degrees, and as metres would make all the ground a cliff."""
    corners = georeference.to_crs(np.array([(0.0, 0.0), (raster.width, raster.height)]))
    if (np.abs(corners) > (361, 91)).any():
        return False
    rise = _usual_difference(raster.patches(_PATCH_PX), _FAR_PX, 1) * abs(raster.scale) / _FAR_PX
    return rise > _CLIFF * min(_pixel_metres(georeference))


def has_heights(raster: Raster) -> bool:
    """Tell whether a raster is a terrain model, by how its differences grow with distance.

    Heights keep changing with distance. Brightness, and the tops of trees, soon stop.
    """
    is_too_small = min(raster.width, raster.height) < _PATCH_PX
    if raster.band_count > 1 or raster.dtype.itemsize == 1 or raster.says_radar or is_too_small:
        return False
    patches = raster.patches(_PATCH_PX)
    near, far, bend = (
        _usual_difference(patches, *each) for each in ((_NEAR_PX, 1), (_FAR_PX, 1), (_NEAR_PX, 2))
    )
    if not (near and bend):
        return False
    labels = f"{raster.name} {raster.descriptions[0]}"
    has_a_hint = metres_in(raster.unit) or (
        _WORDS.search(labels) or near < _SMALL_STEP * abs(np.nanmedian(patches))
    )
    return far / near > (_GROWTH_WITH_A_HINT if has_a_hint else _GROWTH)


def _usual_difference(patches: Floats, apart: int, order: int) -> float:
    """Return the mean absolute difference between pixels, without the largest tenth.

    A median would be 0 where heights are whole metres.
    """
    sizes = []
    for values in (patches, patches.swapaxes(1, 2)):
        for _ in range(order):
            values = values[..., apart:] - values[..., :-apart]
        sizes.append(np.abs(values[np.isfinite(values)]))
    ordered = np.sort(np.concatenate(sizes))
    return float(ordered[: len(ordered) * 9 // 10].mean()) if len(ordered) > 100 else 0.0


def _pixel_metres(georeference: Georeference) -> tuple[float, float]:
    """Return a pixel's width and height in metres. With no CRS, a map unit counts as a metre."""
    x, y = georeference.width / 2, georeference.height / 2
    pixels = np.array([(x, y), (x + 1, y), (x, y + 1)])
    with suppress(NoGeoreference):
        here, right, below = georeference.to_lonlat(pixels)
        return WGS84.inv(*here, *right)[2], WGS84.inv(*here, *below)[2]
    places = georeference.to_crs(pixels)
    return math.dist(places[0], places[1]), math.dist(places[0], places[2])


class Relief(Derived):
    """Height in metres, hillshade from 0 to 1, slope in degrees and local relief in metres."""

    def __init__(
        self, heights: Raster, pixel_metres: tuple[float, float], unit_metres: float
    ) -> None:
        super().__init__(heights)
        self._pixel_metres, self._unit_metres = pixel_metres, unit_metres
        self.dtype, self.descriptions = np.dtype(np.float32), RELIEF_BANDS
        self.colours = [ColorInterp.undefined] * len(RELIEF_BANDS)
        self.scale, self.offset, self.unit = 1.0, 0.0, ""

    def read(
        self, window: Window, bands: Sequence[int] | None = None, shape: Shape | None = None
    ) -> Pixels:
        source, shape = self._source, shape or (window.height, window.width)
        is_reduced = shape != (window.height, window.width)
        wider, inner = (
            (window, np.s_[..., :, :]) if is_reduced else self._around(window, 4 * _LOCAL_PX)
        )
        [stored] = as_floats(source.read(wider, [1], shape if is_reduced else None), float)
        heights = (stored * source.scale + source.offset) * self._unit_metres
        across, down = self._pixel_metres * np.divide((window.width, window.height), shape[::-1])
        right, below = _rise(heights) / across, _rise(heights.T).T / down
        steepness = np.hypot(right, below)
        ways = (
            lambda: heights,
            lambda: (_SUN[2] - _SUN[0] * right - _SUN[1] * below).clip(0) / np.hypot(1, steepness),
            lambda: np.degrees(np.arctan(steepness)),
            lambda: heights - _smoothed(heights),
        )
        values = np.stack([ways[band - 1]() for band in bands or self.all_bands])
        return as_pixels(values[inner], self.dtype)


def _rise(heights: Floats) -> Floats:
    """Return the rise per pixel to the right. Beside an edge or no-data, only one side counts."""
    steps = np.diff(heights, axis=1, prepend=np.nan, append=np.nan)
    before, after = steps[:, :-1], steps[:, 1:]
    both = np.where(np.isnan(before), after, before) + np.where(np.isnan(after), before, after)
    return np.where(np.isnan(heights), np.nan, np.nan_to_num(both) / 2)


def _smoothed(heights: Floats) -> Floats:
    total, share = (
        ndimage.gaussian_filter(each, _LOCAL_PX, mode="constant")
        for each in (np.nan_to_num(heights), np.isfinite(heights).astype(float))
    )
    return np.asarray(total / np.maximum(share, 1e-12))
