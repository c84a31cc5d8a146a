"""A piece of the image at a working scale, sampled between its pixels."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy import ndimage

from ..geometry import Floats
from .image import Image


@dataclass(frozen=True)
class Patch:
    """Cells of `factor` × `factor` pixels, on a grid that does not depend on what was asked for."""

    planes: Floats  # as Image.planes, with no-data filled so that a border is not a line
    known: NDArray[np.bool_]
    corner: NDArray[np.int64]  # in cells
    factor: int

    @classmethod
    def around(
        cls, image: Image, points: Floats, margin_px: float, factor: int, colour: bool = False
    ) -> "Patch":
        low, high = _bounds(points)
        corner = np.floor((low - margin_px) / factor).astype(int) - 1
        size = np.ceil((high + margin_px) / factor).astype(int) + 1 - corner
        (left, top), (columns, rows) = corner.tolist(), size.tolist()
        return cls.of(image.planes(left, top, columns, rows, factor, colour), corner, factor)

    @classmethod
    def of(cls, planes: Floats, corner: NDArray[np.int64], factor: int) -> "Patch":
        """Make a patch from planes that are NaN where there is no data."""
        known = np.isfinite(planes[0])
        return cls(_filled(planes, known), known, corner, factor)

    def cells(self, points: Floats) -> tuple[Floats, Floats]:
        """Convert pixels to rows and columns. The centres of cells have whole coordinates."""
        at = points / self.factor - self.corner - 0.5
        return at[..., 1], at[..., 0]

    def at(self, points: Floats) -> Floats:
        """Each plane's values, shaped (plane, …)."""
        cells = np.array(self.cells(points))
        return np.stack(
            [
                ndimage.map_coordinates(plane, cells, order=1, mode="nearest")
                for plane in self.planes
            ]
        )

    def is_known(self, points: Floats) -> NDArray[np.bool_]:
        rows, columns = self.cells(points)
        return np.asarray(self.known[np.rint(rows).astype(int), np.rint(columns).astype(int)])


class Window:
    """A patch that is read again when points fall outside it, with slack so that this is rare."""

    def __init__(
        self, image: Image, factor: int, margin_px: float, slack_px: float, colour: bool = False
    ) -> None:
        self._image, self._factor, self._colour = image, factor, colour
        self._margin_px, self._slack_px = margin_px, slack_px
        self._covered = np.array([[np.inf] * 2, [-np.inf] * 2])

    @classmethod
    def for_samples(cls, image: Image, spacing_px: float, colour: bool = False) -> "Window":
        """Return a window with cells about as large as the samples' spacing.

        Every pixel then counts in some sample.
        """
        factor = max(1, int(spacing_px + 0.25))
        return cls(image, factor, margin_px=0, slack_px=40 * factor, colour=colour)

    def over(self, points: Floats) -> Patch:
        low, high = _bounds(points)
        if (low < self._covered[0]).any() or (high > self._covered[1]).any():
            self._covered = np.array([low - self._slack_px, high + self._slack_px])
            self._patch = Patch.around(
                self._image, self._covered, self._margin_px, self._factor, self._colour
            )
        return self._patch

    def at(self, points: Floats) -> Floats:
        return self.over(points).at(points)

    def has_data(self, point: Floats) -> bool:
        return bool(self.over(point).is_known(point))


def _bounds(points: Floats) -> tuple[Floats, Floats]:
    x, y = points[..., 0], points[..., 1]
    return np.array([x.min(), y.min()]), np.array([x.max(), y.max()])


def _filled(planes: Floats, known: NDArray[np.bool_]) -> Floats:
    if known.all():
        return planes
    if not known.any():
        return np.zeros_like(planes)
    nearest = ndimage.distance_transform_edt(~known, return_distances=False, return_indices=True)
    # The fill is smoothed, or each pixel of the border would be drawn out into a streak that looks
    # like a line.
    drawn_out = ndimage.uniform_filter(planes[:, nearest[0], nearest[1]], (1, 7, 7))
    return np.where(known, planes, drawn_out)
