"""Tell radar from other imagery, since radar is shown and measured on a logarithmic scale."""

import numpy as np

from .raster import Raster

_PATCH_PX = 48
_MIN_SPECKLE = 0.15  # median |log ratio| of pixels two apart; optical scenes stay well under it


def is_linear_radar(raster: Raster) -> bool:
    """Whether values are radar amplitude or power, rather than already stretched or in decibels."""
    if raster.dtype == np.uint8 or raster.unit.lower() in ("db", "decibel", "decibels"):
        return False
    if not raster.says_radar and raster.band_count > 2:
        return False
    patches = raster.patches(_PATCH_PX) * raster.scale + raster.offset
    known = patches[np.isfinite(patches)]
    if known.size and np.mean(known < 0) > 0.05:
        return False
    return raster.says_radar or _has_speckle(patches)


def _has_speckle(patches: np.ndarray) -> bool:
    """Whether the patches have speckle: noise that is as strong in bright ground as in dark.

    Near pixels must also differ about as much as far ones do.
    """
    logs = np.log(np.where(patches > 0, patches, np.nan))
    level, near = logs[..., 2:] + logs[..., :-2], np.abs(logs[..., 2:] - logs[..., :-2])
    far = np.abs(logs[..., 12:] - logs[..., :-12])
    level, near, far = (values[np.isfinite(values)] for values in (level, near, far))
    if min(near.size, far.size) < 100:
        return False
    dark, bright = (float(np.median(h)) for h in np.array_split(near[np.argsort(level)], 2))
    is_fine_grained = bool(np.median(near) > 0.75 * np.median(far))
    return bright > _MIN_SPECKLE and dark < 2 * bright and is_fine_grained
