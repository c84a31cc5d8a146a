"""Tell radar from other imagery, since radar is shown and measured on a logarithmic scale."""

import numpy as np
from rasterio.windows import Window

from .raster import Raster

_PATCH_PX = 48
_PATCHES_A_SIDE = 4
_LEAST_SPECKLE = 0.15  # median |log ratio| of pixels two apart; optical scenes stay well under it


def is_linear_radar(raster: Raster) -> bool:
    """Whether values are radar amplitude or power, rather than already stretched or in decibels."""
    if raster.has_palette or raster.dataset.dtypes[0] == "uint8":
        return False
    if not raster.says_radar and raster.band_count > 2:
        return False
    patches = _patches(raster)
    known = patches[np.isfinite(patches)]
    if known.size and np.mean(known < 0) > 0.05:
        return False
    return raster.says_radar or _has_speckle(patches)


def _patches(raster: Raster) -> np.ndarray:
    width, height = min(_PATCH_PX, raster.width), min(_PATCH_PX, raster.height)
    shares = (np.arange(_PATCHES_A_SIDE) + 0.5) / _PATCHES_A_SIDE
    windows = [
        Window(int(x * (raster.width - width)), int(y * (raster.height - height)), width, height)
        for y in shares
        for x in shares
    ]
    return np.stack([raster.read(w, [1])[0].astype(float).filled(np.nan) for w in windows])


def _has_speckle(patches: np.ndarray) -> bool:
    """Speckle is as rough in bright ground as in dark, and as rough nearby as farther off."""
    logs = np.log(np.where(patches > 0, patches, np.nan))
    level, near = logs[..., 2:] + logs[..., :-2], np.abs(logs[..., 2:] - logs[..., :-2])
    far = np.abs(logs[..., 12:] - logs[..., :-12])
    level, near, far = (values[np.isfinite(values)] for values in (level, near, far))
    if min(near.size, far.size) < 100:
        return False
    dark, bright = (float(np.median(h)) for h in np.array_split(near[np.argsort(level)], 2))
    is_fine_grained = bool(np.median(near) > 0.75 * np.median(far))
    return bright > _LEAST_SPECKLE and dark < 2 * bright and is_fine_grained
