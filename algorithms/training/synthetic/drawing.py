"""Shapes drawn with Pillow at twice their size, so that their edges are smooth."""

from collections.abc import Sequence

import numpy as np
from PIL import Image, ImageDraw

from ...geometry import Floats, directions, right_of, unit

Colour = Floats | Sequence[float]  # red, green and blue, from 0 to 1
_OVERSAMPLING = 2


class Canvas:
    def __init__(self, size: int, background: Colour | Floats) -> None:
        """The background is one colour, or an array shaped (3, size, size)."""
        values = np.reshape(background, (3, 1, 1)) if np.ndim(background) == 1 else background
        picture = Image.fromarray(_bytes(np.moveaxis(np.asarray(values), 0, -1)))
        self._picture = picture.resize((_OVERSAMPLING * size,) * 2, Image.Resampling.BILINEAR)
        self._draw = ImageDraw.Draw(self._picture)

    def line(self, points: Floats, width_px: float, colour: Colour) -> None:
        self.lines([points], width_px, colour)

    def lines(self, lines: Sequence[Floats] | Floats, width_px: float, colour: Colour) -> None:
        width, fill = max(1, round(_OVERSAMPLING * width_px)), _fill(colour)
        for points in lines:
            self._draw.line(_flat(points), fill, width, "curve" if width > 5 else None)

    def polygon(self, corners: Floats, colour: Colour) -> None:
        self._draw.polygon(_flat(corners), _fill(colour))

    def discs(self, centres: Floats, radius_px: float, colour: Colour, is_filled: bool) -> None:
        fill = _fill(colour)
        for centre in (_OVERSAMPLING * centres).tolist():
            self._draw.circle(centre, _OVERSAMPLING * radius_px, fill if is_filled else None, fill)

    def stamp(self, mask: Image.Image, corner: Floats, colour: Colour) -> None:
        """Paint a colour through a mask, which must be drawn at the canvas's doubled size."""
        left, top = (_OVERSAMPLING * corner).astype(int).tolist()
        self._picture.paste(_fill(colour), (left, top), mask)

    def rgb(self) -> Floats:
        small = np.asarray(self._picture.reduce(_OVERSAMPLING), np.float32)
        return np.asarray(np.moveaxis(small, -1, 0) / np.float32(255))


def rectangle(centre: Floats, heading: float, length: float, depth: float) -> Floats:
    signs = np.array([[-1, -1], [1, -1], [1, 1], [-1, 1]]) * [length / 2, depth / 2]
    return np.asarray(centre + signs @ np.array([unit(heading), right_of(heading)]))


def beside(path: Floats, offset_px: float) -> Floats:
    return np.asarray(path + offset_px * right_of(directions(path)))


def dashes(path: Floats, on_px: int, off_px: int) -> list[Floats]:
    """Cut a path into dashes. The path must have a vertex in every pixel."""
    return [path[at : at + on_px + 1] for at in range(0, len(path) - 1, on_px + off_px)]


def _flat(points: Floats) -> list[float]:
    # Pillow truncates coordinates, so its pixel 0 covers 0 to 1, as ours does.
    return list((_OVERSAMPLING * points).ravel().tolist())


def _bytes(values: Floats) -> Floats:
    return np.asarray(np.clip(255 * values, 0, 255).astype(np.uint8))


def _fill(colour: Colour) -> tuple[int, ...]:
    return tuple(min(255, max(0, int(255 * each))) for each in colour)
