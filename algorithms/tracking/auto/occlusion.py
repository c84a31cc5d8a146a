"""Tell where a line that has shown clearly is hidden."""

from collections import deque

import numpy as np

from ...geometry import Floats, directions, grid, resampled, tail
from ...imagery.image import Image
from ...imagery.patch import Window

_REMEMBERED = 24
_HIDDEN_BELOW = 0.3  # of the usual contrast
_STEADY = 0.22  # a line whose contrast varies more than this is never called hidden


class OcclusionDetector:
    def __init__(self, image: Image, line: Floats, width_px: float) -> None:
        unit = max(width_px, 2.5)
        self._along, self._across = np.linspace(-0.6, 0.6, 5) * unit, np.arange(-8, 9) * unit / 6
        self._window = Window.for_samples(image, unit / 4, colour=True)
        recent = resampled(tail(line, 8 * unit), unit)
        self._seen = deque(self._sections(recent, directions(recent)), _REMEMBERED)

    def is_hidden(self, point: Floats, heading: float, can_be: bool) -> bool:
        """Tell whether the line's contrast has dropped at a point.

        If `can_be` is false, the answer is no. A cross-section that is not hidden is remembered as
        part of the line's usual appearance.
        """
        [section] = self._sections(point[None], np.array([heading]))
        usual = np.mean(self._seen, axis=0)
        contrasts = np.array([*self._seen, section]) @ usual / (usual @ usual + 1e-30)
        is_steady = np.median(np.abs(contrasts[:-1] - 1)) < _STEADY
        if can_be and is_steady and contrasts[-1] < _HIDDEN_BELOW:
            return True
        self._seen.append(section)
        return False

    def _sections(self, points: Floats, headings: Floats) -> Floats:
        """Return symmetric cross-sections, since the ground on each side changes along the line."""
        values = self._window.at(grid(points, headings, self._along, self._across)).mean(axis=2)
        values = values.astype(float) + values[..., ::-1]
        values -= values.mean(axis=-1, keepdims=True)
        return np.asarray(np.moveaxis(values, 1, 0).reshape(len(points), -1))
