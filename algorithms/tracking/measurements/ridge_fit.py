"""Read the line so far: where it is heading, how wide it is, and whether bright or dark."""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy import ndimage

from ...geometry import (
    Floats,
    cross_sections,
    directions,
    distances_along,
    resampled,
    right_of,
    tail,
)
from ...imagery.image import Image
from ...imagery.patch import Patch
from .gabor import LINE_WIDTH, SIGMA, carrier, reach

SCALES = (0.75, 1.0, 1.4, 2.0, 2.8, 4.0, 5.6, 8.0, 11.0, 16.0)  # lines from 2 to 40 pixels wide

_HISTORY_PX = 300  # of the line so far, from its tip
_MIN_AIM_PX = 5.0  # a shorter last segment says too little of the heading
_CLICK_PX = 1.2  # how far a click is from the centre of a thin line
_CLICK_SHARE = 0.2  # how far it is from that of a wide line, as a share of the width
_CLEAR = 6.0  # a seed with this salience or more is not doubted
_MISSED_PX = 1.9  # clicks further off than this were made in haste, or zoomed out
_MISS_CHANCE = 0.15

# Samples across the line, and the two filters for them. The unit is the scale.
_ACROSS = np.arange(-32, 33) / 2
_TAPS = np.arange(-2 * reach(1), 2 * reach(1) + 1) / 2
_EVEN = carrier(_TAPS, 0, 1)
_ODD = np.minimum(_EVEN, 0) * np.sign(_TAPS)  # one flank against the other


@dataclass(frozen=True)
class Seed:
    scale: float  # of the Gabor bank that fits the line
    polarity: int  # 1 for a bright line, -1 for a dark one, 0 for a band (band_fit.py)
    offset: float  # from the given points to the line's centre, in pixels to their right
    heading: float  # at the tip, in radians clockwise from the x axis
    straight_px: float  # the length over which that heading was taken
    salience: float  # how far the line stands out; the best fit to plain noise reaches about 4

    @property
    def width(self) -> float:
        return LINE_WIDTH * self.scale

    @property
    def doubt(self) -> float:
        """How far the salience falls short of a clear line's.

        Trackers ask for more evidence if so.
        """
        return max(0, _CLEAR - self.salience)

    @property
    def click_error(self) -> float:
        """The spread of a person's clicks around the line's centre, in pixels."""
        return _click_error(self.scale)

    def step_px(self, for_the_thinnest: float) -> float:
        return grown(for_the_thinnest, self.scale)

    @property
    def heading_error(self) -> float:
        return min(0.3, 2 * self.click_error / self.straight_px)


class _Fit(NamedTuple):
    salience: float
    scale: float
    polarity: int
    offset: float


def fit_ridge(image: Image, line: Floats, width_px: float = 0) -> Seed:
    """Fit a ridge at the scale and polarity at which the line so far stands out most.

    A width other than 0 fixes the scale.
    """
    scales = (max(width_px / LINE_WIDTH, SCALES[0]),) if width_px else SCALES
    recent = tail(line, _HISTORY_PX)
    fit = _best_fit(image, recent, scales)
    # Clicks beside a line favour a scale that is wide enough to cover both the clicks and the line.
    # So the fit is repeated from the centre that was found.
    move, centres = fit.offset, resampled(recent, 4)
    for _ in range(2):
        if abs(move) < _MISSED_PX:
            break
        again = _best_fit(image, centres + fit.offset * right_of(directions(centres)), scales)
        if again.polarity != fit.polarity:
            break
        move, fit = again.offset, again._replace(offset=fit.offset + again.offset)
    return Seed(fit.scale, fit.polarity, fit.offset, *aim(line), max(fit.salience, 0))


def aim(line: Floats) -> tuple[float, float]:
    """The heading at the tip, and the length over which it was taken."""
    last = tail(line, max(float(distances_along(line[-2:])[-1]), _MIN_AIM_PX))
    dx, dy = last[-1] - last[0]
    return math.atan2(dy, dx), max(math.hypot(dx, dy), 1)


def grown(for_the_thinnest: float, scale: float) -> float:
    """Scale a length for a wider line, less than in proportion: wide roads have tight bends too."""
    return float(for_the_thinnest * max(scale, 1) ** 0.6)


def _click_error(scale: float) -> float:
    return math.hypot(_CLICK_PX, _CLICK_SHARE * LINE_WIDTH * scale)


def _best_fit(image: Image, line: Floats, scales: tuple[float, ...]) -> _Fit:
    return max((_fit(image, line, scale) for scale in scales), key=lambda fit: fit.salience)


def _fit(image: Image, line: Floats, scale: float) -> _Fit:
    centres = resampled(line, scale)
    points = cross_sections(centres, _ACROSS * scale)
    patch = Patch.around(image, points, 0, max(1, int(scale / 1.4)))
    strip = ndimage.gaussian_filter1d(patch.at(points)[0].astype(float), SIGMA, axis=0)
    known = patch.is_known(points)
    if not known.any() or np.ptp(strip) <= 1e-6 * np.abs(strip).max():
        return _Fit(-math.inf, scale, 1, 0.0)

    even, odd = (ndimage.correlate1d(strip, kernel, axis=1) for kernel in (_EVEN, _ODD))
    energy = ndimage.gaussian_filter1d((even**2).mean(axis=1), 3 * SIGMA)
    spread = np.sqrt(energy + 1e-6 * energy.max() + 1e-300)[:, None]
    even, odd = ((known * response / spread).mean(axis=0) for response in (even, odd))

    # The even filter also answers an edge, and the ground beside a line. Those differ from one
    # flank only, which the odd filter shows.
    # A finer scale has more independent samples along the line, so the same mean says more.
    salience = (np.abs(even) - 1.5 * np.abs(odd)) * math.sqrt(len(centres))
    errors = _ACROSS * scale / _click_error(scale)
    nearness = (1 - _MISS_CHANCE) * np.exp(-(errors**2) / 2) + _MISS_CHANCE * np.exp(
        -(errors**2) / 32
    )
    best = int(np.argmax((np.maximum(salience, 0) + 1e-9) * nearness))
    polarity = 1 if even[best] >= 0 else -1
    return _Fit(salience[best] * nearness[best], scale, polarity, _ACROSS[best] * scale)
