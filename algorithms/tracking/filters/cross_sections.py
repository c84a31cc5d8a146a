"""Match cross-sections of the ground against those of the line so far."""

from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from ...geometry import Floats, directions, grid, resampled, right_of, tail
from ...imagery.image import Image
from ...imagery.patch import Window
from ..measurements.band_fit import COLOUR_GAIN
from ..measurements.ridge_fit import Seed

_SIDE = 12  # samples on each side of a profile's centre
_TURNS = np.radians([-16, -8, 0, 8, 16])
_ROWS = np.linspace(-0.5, 0.5, 13)  # positions along a section, as shares of its length

_SPAN_WIDTHS = 1.3  # a profile reaches this many of the line's widths to each side
_TAPER = 0.8  # the spread of the weights across a profile, as a share of its reach
_SECTION_STEPS = 2.2  # a section's length
_HISTORY_STEPS = 12  # the first reference is the mean over this many steps of the line so far
_ANCHOR = 0.3  # the share of the reference that stays as the seed had it, against drift

# A band is recognised by how much its flanks differ from it, and a thin ridge by being bright or
# dark.
_MIN_SPAN_PX = {"band": 12.0, "ridge": 9.5}
_SIGNED_GAIN = {"band": 0.7, "ridge": 1.2}
_UNLIKE_GAIN = 1.5
_SATURATION = 1.5  # in spreads of the ground: a car or a roof counts no more than this
_CONTRAST_SHARE = 0.5  # 0 would be plain correlation, which a faint echo of the road satisfies
_LEVEL_WEIGHT = 0.2  # the weight of a change in the road's own surface


@dataclass(frozen=True)
class Match:
    """How well the reference fits at each offset from a point, for a few headings. 1 is best."""

    centre: Floats
    heading: float
    offsets: Floats  # in pixels, to the right
    turns: Floats  # from the heading, in radians
    scores: Floats  # turn, offset
    has_data: bool

    def point(self, offset: float) -> Floats:
        return self.centre + offset * right_of(self.heading)

    def peak(self, spread_px: float, weight: float) -> tuple[float, float, float]:
        """Return the offset, turn and score of the best fit, preferring small offsets and turns.

        An offset of `spread_px`, or the largest turn, costs `weight` in the choice.
        """
        scores = self.scores - weight * (self.offsets / spread_px) ** 2
        scores -= weight * (self.turns[:, None] / self.turns[-1]) ** 2
        turn, at = np.unravel_index(scores.argmax(), scores.shape)
        offset = float(self.offsets[at])
        if 0 < at < len(self.offsets) - 1:
            left, middle, right = self.scores[turn, at - 1 : at + 2]
            if (bend := left - 2 * middle + right) < 0:
                shift = np.clip((left - right) / (2 * bend), -0.5, 0.5)
                offset += float(shift * (self.offsets[1] - self.offsets[0]))
        return offset, float(self.turns[turn]), float(self.scores[turn, at])


class Profiles:
    """The reference profile of a line, and the search for it in the image.

    A profile has the image's planes, measured from the colour of the line's surface, and one more
    plane for how unlike that surface each pixel is. The extra plane stays the same when a lawn
    beside a road gives way to a dark wood. Sections are averaged along the line, which also reduces
    speckle.
    """

    def __init__(self, image: Image, line: Floats, seed: Seed, step_px: float) -> None:
        kind = "ridge" if seed.polarity else "band"
        self.spacing = max(_SPAN_WIDTHS * seed.width, _MIN_SPAN_PX[kind]) / _SIDE
        self._signed_gain = _SIGNED_GAIN[kind]
        self._window = Window.for_samples(image, self.spacing, colour=True)
        self._along = _ROWS * _SECTION_STEPS * step_px
        self._across = np.arange(-_SIDE, _SIDE + 1) * self.spacing
        self._core = np.abs(self._across) <= max(seed.width / 4, self.spacing)
        self._taper = np.exp(-0.5 * (self._across / self._across[-1] / _TAPER) ** 2)

        centres = resampled(tail(line, _HISTORY_STEPS * step_px), step_px / 2)
        headings = directions(centres)
        raw = self._raw(centres + seed.offset * right_of(headings), headings, self._across)
        surface = raw[..., self._core].reshape(len(raw), -1)
        self._surface = np.median(surface, axis=1)
        floor = 1e-6 * float(np.abs(raw).max()) + 1e-30
        # The standard deviation is about 1.5 times the median absolute deviation.
        self._ground_spread = max(float(np.median(self._distance(raw))) * 1.5, floor)
        own_spread = float(np.median(self._distance(surface))) * 1.5
        self._surface_spread = max(own_spread, 0.3 * self._ground_spread)

        sections = self._sections(raw)
        self._learned = self._anchor = sections.mean(axis=1)
        self._variance = sections.var(axis=1).sum(axis=0)

    def match(self, centre: Floats, heading: float, reach_px: float) -> Match:
        reach = int(np.ceil(reach_px / self.spacing))
        across = np.arange(-_SIDE - reach, _SIDE + reach + 1) * self.spacing
        strips = self._sections(self._raw(centre, heading + _TURNS, across))
        scores = self._similarity(sliding_window_view(strips, len(self._across), axis=-1))
        has_data = self._window.has_data(centre)
        # What lies past the data is filled in, and a match with it would pull the last step aside.
        return Match(centre, heading, across[_SIDE:-_SIDE], _TURNS, scores * has_data, has_data)

    def learn(self, centre: Floats, heading: float, rate: float) -> None:
        raw = self._raw(centre, heading, self._across)
        section = self._sections(raw)
        change = section - self._learned
        self._variance = self._variance + rate * ((change**2).sum(axis=0) - self._variance)
        self._learned = self._learned + rate * change
        self._surface = self._surface + rate * (
            np.median(raw[..., self._core], axis=(1, 2)) - self._surface
        )

    def _raw(self, centre: Floats, heading: Floats | float, across: Floats) -> Floats:
        """Sample the image's planes in a strip, shaped (plane, …, along, across)."""
        values = self._window.at(grid(centre, heading, self._along, across)).astype(float)
        values[1:] *= COLOUR_GAIN
        return values

    def _from_surface(self, raw: Floats) -> Floats:
        return np.asarray((raw.T - self._surface).T)

    def _distance(self, raw: Floats) -> Floats:
        return np.asarray(np.sqrt((self._from_surface(raw) ** 2).sum(axis=0)))

    def _sections(self, raw: Floats) -> Floats:
        """Average strips along the line into profiles, shaped (plane, …, across)."""
        signed = _SATURATION * np.tanh(
            self._from_surface(raw) / (_SATURATION * self._ground_spread)
        )
        unlike = 1 - np.exp(-0.5 * (self._distance(raw) / self._surface_spread) ** 2)
        return np.asarray(
            np.concatenate([self._signed_gain * signed, _UNLIKE_GAIN * unlike[None]]).mean(axis=-2)
        )

    def _similarity(self, sections: Floats) -> Floats:
        """Return each section's normalised correlation with the reference.

        It is lowered where the contrast or the surface itself differs. A place across the profile
        weighs more the less it has varied.
        """
        reference = _ANCHOR * self._anchor + (1 - _ANCHOR) * self._learned
        weights = self._taper / (self._variance + self._variance.mean() + 1e-3)
        weights /= weights.sum()
        found = sections - (sections @ weights)[..., None]
        wanted = reference - (reference @ weights)[:, None]
        shared = np.einsum("p...u,pu->...", found, wanted * weights)
        own, theirs = (found**2 @ weights).sum(axis=0), (wanted**2 @ weights).sum()
        level = sections[..., self._core].mean(axis=-1).T - reference[:, self._core].mean(axis=-1)
        norm = (1 - _CONTRAST_SHARE) * np.sqrt(own * theirs) + _CONTRAST_SHARE * (own + theirs) / 2
        return np.asarray(shared / (norm + _LEVEL_WEIGHT * (level.T**2).sum(axis=0) + 1e-4))
