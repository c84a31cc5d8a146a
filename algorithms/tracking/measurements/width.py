"""Measure how wide a line is."""

import statistics
from collections import deque

import numpy as np

from ...geometry import Floats, grid
from ...imagery.image import Image
from ...imagery.patch import Window

_SIDE = 24  # samples on each side of the centre, which reach to 1.5 times the expected width
_REMEMBERED = 5


def edges(section: Floats) -> tuple[float, float] | None:
    """Find a line's two edges in a cross-section shaped (plane, across), or None if it is flat.

    An edge is where the colour is halfway from the centre's to the side's. Both are counted in
    samples outwards from the middle one.
    """
    middle = section.shape[1] // 2
    centre = section[:, middle - 2 : middle + 3].mean(axis=1, keepdims=True)
    unlike = np.linalg.norm(section - centre, axis=0)
    sides = unlike[middle::-1], unlike[middle:]
    # The side that differs less sets the level, or a bright roof nearby would widen the road.
    level = min(float(np.sort(side)[-len(side) // 3]) for side in sides) / 2
    if level <= 1e-6 * np.abs(section).max():
        return None
    found = []
    for side in sides:
        past = 2 + int(np.argmax(side[2:] >= level))
        rise = side[past] - side[past - 1]
        found.append(past - (min(1, (side[past] - level) / rise) if rise > 0 else 0))
    return float(found[0]), float(found[1])


class WidthEstimator:
    """The width along one line: the median of its last few measurements."""

    def __init__(self, image: Image, expected_px: float) -> None:
        self._expected_px = expected_px
        self._spacing = 1.5 * max(expected_px, 3) / _SIDE
        self._window = Window.for_samples(image, self._spacing, colour=True)
        self._recent: deque[float] = deque(maxlen=_REMEMBERED)

    def edges_px(self, centre: Floats, heading: float) -> tuple[float, float] | None:
        """How far the line reaches to the left and to the right of a point."""
        along = np.linspace(-1, 1, 7) * max(self._expected_px / 2, 4)
        points = grid(centre, heading, along, np.arange(-_SIDE, _SIDE + 1) * self._spacing)
        found = edges(np.median(self._window.at(points), axis=1))
        return found and (found[0] * self._spacing, found[1] * self._spacing)

    def measure(self, centre: Floats, heading: float, is_hidden: bool = False) -> float:
        if not is_hidden and (found := self.edges_px(centre, heading)):
            self._recent.append(sum(found))
        return statistics.median(self._recent or [self._expected_px])
