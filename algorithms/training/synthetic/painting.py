"""Paint a line on generated ground: its surface, its verges and houses, and what hides it."""

from dataclasses import dataclass
from typing import Self

import numpy as np
from numpy.typing import NDArray
from scipy import ndimage
from scipy.spatial import KDTree

from ...geometry import Floats, directions, right_of, unit
from .primitives import between
from .terrain import grain


@dataclass(frozen=True)
class Band:
    """The pixels near a path, with their place along and across it."""

    rows: NDArray[np.intp]
    columns: NDArray[np.intp]
    along: NDArray[np.intp]
    across: Floats
    distance: Floats  # as `across`, but round at the ends
    length: int

    @classmethod
    def around(cls, path: Floats, size: int, reach_px: float) -> Self:
        near = np.zeros((size, size), np.uint8)
        columns, rows = np.clip(path.astype(int), 0, size - 1).T
        near[rows, columns] = 1
        rows, columns = np.nonzero(ndimage.maximum_filter(near, 2 * int(reach_px) + 3))
        centres = np.column_stack([columns, rows]) + 0.5
        along = KDTree(path).query(centres)[1]
        away, heading = centres - path[along], directions(path)
        across = (away * right_of(heading)[along]).sum(axis=1)
        past = np.maximum(np.abs((away * unit(heading)[along]).sum(axis=1)) - 1, 0)
        return cls(rows, columns, along, across, np.hypot(across, past), len(path))

    def strip(self, width: Floats | float, offset: Floats | float = 0.0) -> Floats:
        """How much of each pixel a strip of this width covers."""
        apart = np.abs(np.copysign(self.distance, self.across) - offset)
        return np.asarray(np.clip(width / 2 + 0.5 - apart, 0, np.minimum(1, width)))

    def wavering(self, rng: np.random.Generator, span_px: float) -> Floats:
        """Noise that changes along the path, with a spread near 1."""
        knots = rng.standard_normal(int(self.length / span_px) + 2)
        return np.interp(np.arange(self.length) / span_px, np.arange(len(knots)), knots)[self.along]

    def pieces(self, rng: np.random.Generator, length_px: float) -> NDArray[np.intp]:
        """Number each pixel by its piece of the path, modulo 256. Pieces have about this length."""
        cuts = np.cumsum(rng.uniform(0.6, 1.4, self.length) / length_px)
        return (cuts.astype(np.intp) % 256)[self.along]

    def shown(self, rng: np.random.Generator, width_px: float) -> Floats:
        """Return how visible the line is at each pixel: 1, or about 0 in random gaps."""
        shown = np.ones(self.length)
        reach = max(1, width_px / 4)
        count = rng.poisson(self.length / (between(rng, 110, 900) * reach))
        for start in rng.integers(self.length, size=count):
            shown[start : start + int(between(rng, 5, 42) * reach)] = max(0, rng.normal(0, 0.2))
        return np.asarray(ndimage.uniform_filter1d(shown, 3)[self.along])


@dataclass(frozen=True)
class LineStyle:
    """What the lines of one scene have in common. Tones are in units of the ground's texture."""

    tone: Floats  # of each plane, against the ground
    cover: float  # 0 tints the ground, and 1 replaces it with a surface
    verge: float  # tone of a wider strip, or of one side
    is_built_up: bool
    overhang: float  # share of the line that trees and shadows hide

    @classmethod
    def random(cls, rng: np.random.Generator, contrast: float, is_built_up: bool) -> Self:
        return cls(
            tone=contrast * np.array([1, *rng.normal(0, 0.2, 2)]),
            cover=rng.uniform(0.75, 1) if is_built_up else rng.choice([0, rng.uniform(0.3, 1)]),
            verge=rng.normal(0, 0.55 * abs(contrast) + 0.3) * (rng.random() < 0.4 + is_built_up),
            is_built_up=is_built_up,
            overhang=rng.uniform(0, 0.35) * (rng.random() < 0.4),
        )


def paint(
    rng: np.random.Generator,
    planes: Floats,
    smooth: Floats,
    path: Floats,
    width: float,
    style: LineStyle,
) -> None:
    """Paint a line on the planes. `smooth` is the ground without texture, a surface's base tone."""
    size = planes.shape[1]
    reach = width * (3.6 if style.is_built_up else 1.7 if style.verge else 0.8) + 1
    band = Band.around(path, size, reach)
    pixels, plain = (each[:, band.rows, band.columns] for each in (planes, smooth))
    widths = width * np.exp(rng.uniform(0, 0.2) * band.wavering(rng, 10 * width))
    shown = band.shown(rng, width)
    if style.overhang:
        crowns = grain(rng, size, max(0.7, width * between(rng, 0.3, 1.2)))[band.rows, band.columns]
        shown = shown * np.clip(3 * (2 - 4.5 * style.overhang - crowns), 0, 1)
    if style.is_built_up:
        pixels = _with_houses(rng, band, pixels, plain, width)

    if style.verge:
        side = rng.choice([-1, 0, 0, 1])
        outer = widths * rng.uniform(1.3, 2.6)
        verge = band.strip(outer / (1 + abs(side)), side * outer / 3) * shown
        pixels[0] += style.verge * verge * (1 + 0.5 * band.wavering(rng, between(rng, 2, 30)))

    fading = np.exp(rng.uniform(0.05, 0.45) * band.wavering(rng, between(rng, 8, 80)))
    tone = style.tone[:, None] * between(rng, 0.7, 1.4) * fading
    if rng.random() < 0.12:  # the surface changes
        tone[0, band.along > rng.integers(band.length)] *= rng.uniform(-1, 2)
    surface = pixels + style.cover * (plain - pixels) + tone
    if width > 3 and rng.random() < 0.3:  # a median, or grass between wheel tracks
        surface[0] -= tone[0] * rng.uniform(0.3, 1.3) * band.strip(widths * rng.uniform(0.1, 0.35))
    if style.is_built_up:
        piece = band.pieces(rng, width / 2 + 1)
        vehicles = band.strip(width / 5, rng.uniform(-0.45, 0.45, 256)[piece] * width)
        surface[0] += vehicles * (rng.normal(0, 3, 256) * (rng.random(256) < 0.15))[piece]
    planes[:, band.rows, band.columns] = pixels + (surface - pixels) * band.strip(widths) * shown


def _with_houses(
    rng: np.random.Generator, band: Band, pixels: Floats, plain: Floats, width: float
) -> Floats:
    setback, contrast = rng.uniform(1.2, 2.3), between(rng, 1, 3.5)
    for side in (-1, 1):
        piece = band.pieces(rng, width * rng.uniform(0.7, 1.5) + 1)
        is_built = (np.arange(256) % 2 * (rng.random(256) < rng.uniform(0.3, 1.2)))[piece]
        offset = side * width * (setback + rng.normal(0, 0.15, 256)[piece])
        depth = width * rng.uniform(0.8, 1.8, 256)[piece]
        roofs = plain + (contrast * rng.normal(0.3, 1, (3, 256)) * [[1], [0.25], [0.15]])[:, piece]
        pixels = pixels + (roofs - pixels) * band.strip(depth, offset) * is_built
        pixels[0] -= contrast * band.strip(width / 4, offset + depth / 2) * is_built
    return pixels
