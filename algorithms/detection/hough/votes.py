"""What each cell says for a line in each direction, at one scale.

After Gao and Bischof, "Detection of Linear Structures in Remote-Sensed Images", sections 2.1 and
2.2. Lengths count cells of `factor` pixels.
"""

import math
from dataclasses import dataclass
from enum import Enum, auto
from typing import Self

import numpy as np
from scipy import ndimage

from ...geometry import Floats
from ...imagery.patch import Patch
from ...tracking.measurements.gabor import ORIENTATIONS, SIGMA, filtered

DIRECTIONS = np.arange(ORIENTATIONS) * np.pi / ORIENTATIONS
ALIKE_OVER = 2 * math.sqrt(math.pi) * SIGMA  # this length of votes is worth one independent vote

_BLOCK = 4
_GROUND_SIGMA = 8.0
_OWN_SHARE = 0.7  # a direction's own weight in its normalisation; the rest is the mean of all ten
_MAX_VOTE = 3.0
_FAINTEST = 1e-3  # of the tile's mean response: below this, a response is rounding
_BORDER = 3  # cells beside no-data, which do not vote
_BROAD, _RIM = 13, 4  # a blank area can have a dark outline


class Weighting(Enum):
    """How much a cell's vote counts for a line that is turned away from its orientation."""

    PLAIN = auto()  # every vote counts fully
    COSINE = auto()  # equation 3
    TUNED = auto()  # by the response of the filter along that line, which is far sharper


@dataclass(frozen=True)
class Votes:
    """`planes[i]` is for lines near DIRECTIONS[i]: positive for bright ones, and negative for dark.

    The ground's votes have a spread of about 1.
    """

    planes: Floats
    voters: np.ndarray  # the cells that are clear of no-data
    patch: Patch

    @classmethod
    def of(cls, patch: Patch, weighting: Weighting = Weighting.TUNED) -> Self:
        planes = filtered(patch.planes[0], 1.0)
        if weighting is not Weighting.TUNED:
            planes = _from_the_maps(planes, weighting)
        voters = patch.known & ~_blank_margins(patch.planes[0])
        if not voters.all():
            planes *= (voters := _voters(voters))
        return cls(_normalise_votes(planes, voters), voters, patch)

    def plane_for(self, heading: float) -> Floats:
        return np.asarray(self.planes[int(_nearest_direction(np.array(heading)))])

    def along(self, cells: Floats, headings: Floats) -> Floats:
        at = _nearest_direction(headings), cells[:, 1], cells[:, 0]
        return np.asarray(ndimage.map_coordinates(self.planes, at, order=1))

    def in_pixels(self, cells: Floats) -> Floats:
        return np.asarray((cells + self.patch.corner + 0.5) * self.patch.factor)


def sampled(plane: Floats, cells: Floats, outside: str = "constant") -> Floats:
    """Interpolate a plane at (column, row). The centres of cells have whole coordinates."""
    at = cells[..., 1], cells[..., 0]
    return np.asarray(ndimage.map_coordinates(plane, at, order=1, mode=outside))


def _nearest_direction(headings: Floats) -> np.ndarray:
    return np.asarray(np.rint(headings / np.pi * ORIENTATIONS).astype(int) % ORIENTATIONS)


def _from_the_maps(responses: Floats, weighting: Weighting) -> Floats:
    strongest = np.abs(responses).argmax(axis=0)
    texture = np.take_along_axis(responses, strongest[None], axis=0)  # g, with its sign
    weights = np.abs(np.cos(DIRECTIONS[:, None] - DIRECTIONS), dtype=np.float32)  # by theta and o
    return np.asarray(texture * (weights ** (weighting is Weighting.COSINE))[:, strongest])


def _blank_margins(brightness: Floats) -> np.ndarray:
    """Find undeclared no-data: broad areas of one value that lie beside textured ground."""
    is_flat = np.zeros(brightness.shape, bool)
    is_flat[1:, 1:] = (np.diff(brightness, axis=0)[:, 1:] == 0) & (np.diff(brightness)[1:] == 0)
    if not is_flat[::_BROAD, ::_BROAD].any():
        return np.zeros_like(is_flat)
    blank, textured = (ndimage.minimum_filter(each, _BROAD) for each in (is_flat, ~is_flat))
    beside = ndimage.maximum_filter(textured, 4 * _BROAD)  # a drawing's plain ground is not blank
    return np.asarray(ndimage.maximum_filter(blank, _BROAD + 2 * _RIM) & beside)


def _voters(known: np.ndarray) -> np.ndarray:
    without_dead_pixels = ndimage.maximum_filter(known, 3)
    return np.asarray(ndimage.minimum_filter(without_dead_pixels, 2 * _BORDER + 3))


def _normalise_votes(planes: Floats, known: np.ndarray) -> Floats:
    """Normalise the votes by the ground's local response, for each direction separately.

    Shadows and furrows favour one direction.
    """

    def nearby(plane: np.ndarray) -> Floats:
        padded = np.pad(plane, [(0, -size % _BLOCK) for size in plane.shape], "edge")
        strips = sum(padded[start::_BLOCK] for start in range(_BLOCK))
        blocks = sum(np.asarray(strips)[:, start::_BLOCK] for start in range(_BLOCK))
        return np.asarray(ndimage.gaussian_filter(blocks, _GROUND_SIGMA / _BLOCK))

    own = np.stack([nearby(np.abs(plane)) for plane in planes])
    own /= nearby(known.astype(np.float32)) + 1e-3
    typical = _OWN_SHARE * own + (1 - _OWN_SHARE) * own.mean(axis=0)
    gains = math.sqrt(2 / math.pi) / (typical + _FAINTEST * own.mean() + 1e-12)
    rows, columns = known.shape
    for plane, gain in zip(planes, gains, strict=True):
        plane *= gain.repeat(_BLOCK, axis=1).repeat(_BLOCK, axis=0)[:rows, :columns]
    return np.clip(planes, -_MAX_VOTE, _MAX_VOTE, out=planes)
