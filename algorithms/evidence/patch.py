"""A piece of the image at a working scale, sampled between its pixels."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy import ndimage

from ..geometry import Floats
from ..imagery.image import Image


@dataclass(frozen=True)
class Patch:
    """Cells of `factor` × `factor` pixels, on a grid that does not depend on what was asked for."""

    values: Floats  # no-data is filled from the nearest data, so that a border is not a line
    known: NDArray[np.bool_]
    corner: NDArray[np.int64]  # in cells
    factor: int

    @classmethod
    def around(cls, image: Image, points: Floats, margin_px: float, factor: int) -> "Patch":
        flat = points.reshape(-1, 2)
        corner = np.floor((flat.min(axis=0) - margin_px) / factor).astype(int) - 1
        size = np.ceil((flat.max(axis=0) + margin_px) / factor).astype(int) + 1 - corner
        (left, top), (columns, rows) = corner.tolist(), size.tolist()
        values = image.grey(left, top, columns, rows, factor)
        known = np.isfinite(values)
        return cls(_filled(values, known), known, corner, factor)

    def cells(self, points: Floats) -> tuple[Floats, Floats]:
        """Rows and columns, whole at the centres of cells."""
        at = points / self.factor - self.corner - 0.5
        return at[..., 1], at[..., 0]

    def at(self, points: Floats) -> Floats:
        return np.asarray(
            ndimage.map_coordinates(self.values, self.cells(points), order=1, mode="nearest")
        )

    def is_known(self, points: Floats) -> NDArray[np.bool_]:
        rows, columns = self.cells(points)
        return np.asarray(self.known[np.rint(rows).astype(int), np.rint(columns).astype(int)])


def _filled(values: Floats, known: NDArray[np.bool_]) -> Floats:
    if known.all():
        return values
    if not known.any():
        return np.zeros_like(values)
    nearest = ndimage.distance_transform_edt(~known, return_distances=False, return_indices=True)
    # Smoothed, or each pixel of the border would be drawn out into a streak that looks like a line.
    return np.where(known, values, ndimage.uniform_filter(values[tuple(nearest)], 7))
