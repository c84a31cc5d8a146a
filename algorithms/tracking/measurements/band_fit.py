"""Read a road from the line so far: a band of one colour between two flanks that differ from it.

Unlike the ridge of ridge_fit.py, it may be brighter than one flank and darker than the other.
"""

from dataclasses import replace

import numpy as np
from scipy import ndimage

from ...geometry import Floats, cross_sections, resampled, tail
from ...imagery.image import Image
from ...imagery.patch import Window
from .gabor import LINE_WIDTH
from .ridge_fit import Seed, fit_ridge

COLOUR_GAIN = 2.2  # colour differences are smaller than those of brightness, and steadier

_HISTORY_PX = 200
_SIDE = 30  # samples on each side of the line
_SPACINGS_PX = (1.0, 2.5)
_WIDTHS = np.array([3, 4, 5, 6, 8, 10, 12, 15, 18, 22])  # in samples
_SMOOTHED = 5  # samples along the line
_WEAKER_FLANK = 0.8  # the weaker flank's share in the contrast, since both flanks must differ
_NARROW_BIAS = 0.2  # favours the narrower of two equal bands, as the wider includes the verges
_CLEAR_BAND = 0.3  # contrast
_SALIENCE_OF_CONTRAST = 12.0  # so that a band of contrast 0.5 is a clear seed


def fit_band(image: Image, line: Floats, width_px: float = 0) -> Seed:
    """Fit a band to the line so far, or a ridge if no band stands out.

    A width other than 0 is taken as given. The offset is 0 unless the clicks clearly missed, since
    a person may want one lane, or one kerb.
    """
    seed, recent = fit_ridge(image, line, width_px), tail(line, _HISTORY_PX)
    contrast, width, offset = max(_best_band(image, recent, spacing) for spacing in _SPACINGS_PX)
    if contrast >= _CLEAR_BAND:
        scale = seed.scale if width_px else width / LINE_WIDTH
        salience = max(seed.salience, _SALIENCE_OF_CONTRAST * contrast)
        seed = replace(seed, scale=scale, polarity=0, offset=offset, salience=salience)
    has_missed = not seed.doubt and abs(seed.offset) > 0.45 * seed.width
    return seed if has_missed else replace(seed, offset=0.0)


def _best_band(image: Image, line: Floats, spacing: float) -> tuple[float, float, float]:
    """Return the contrast, width and offset of the band that stands out most.

    The contrast is a log ratio: how much more the flanks differ from the line's colour than the
    band does.
    """
    centres = resampled(line, spacing)
    across = np.arange(-_SIDE, _SIDE + 1)
    points = cross_sections(centres, across * spacing)
    strip = Window.for_samples(image, spacing, colour=True).at(points).astype(float)
    strip[1:] *= COLOUR_GAIN
    strip = ndimage.uniform_filter1d(strip, _SMOOTHED, axis=1)
    surface = np.median(strip[..., _SIDE - 1 : _SIDE + 2], axis=(1, 2))
    distance = np.linalg.norm(strip - surface[:, None, None], axis=0)
    floor = 0.3 * float(distance.mean()) + 1e-5 * float(np.abs(strip).max()) + 1e-30
    sums = np.concatenate([[0], np.cumsum(np.log(distance + floor).mean(axis=0))])

    def mean(start: np.ndarray, end: np.ndarray) -> Floats:
        start, end = np.clip(start, 0, 2 * _SIDE), np.clip(end, 1, 2 * _SIDE + 1)
        return np.asarray((sums[end] - sums[start]) / np.maximum(end - start, 1))

    widths = _WIDTHS[:, None]
    starts = _SIDE - widths // 2 + np.arange(-8, 9)
    flank = np.maximum(3, widths // 2)
    left, right = mean(starts - flank, starts), mean(starts + widths, starts + widths + flank)
    flanks = _WEAKER_FLANK * np.minimum(left, right) + (1 - _WEAKER_FLANK) * np.maximum(left, right)
    offsets = starts + (widths - 1) / 2 - _SIDE
    contrast = (flanks - mean(starts, starts + widths)) * np.exp(
        -((offsets / (widths / 2 + 1)) ** 2)
    )
    contrast = contrast * (widths * spacing / 8) ** -_NARROW_BIAS
    best = np.unravel_index(contrast.argmax(), contrast.shape)
    return float(contrast[best]), float(_WIDTHS[best[0]] * spacing), float(offsets[best] * spacing)
