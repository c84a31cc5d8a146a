"""The ground of a generated scene, as planes: brightness and two colour differences."""

from collections.abc import Sequence
from functools import cache

import numpy as np
from PIL import Image, ImageDraw
from scipy import ndimage

from ...geometry import Floats, right_of, unit
from ..data.references import Reference, clip_lines
from ..data.tiles import TrainingTile
from .primitives import between, noise, one_of

_GRAINS = 0.5 * 1.5 ** np.arange(11)
_SHEET = 1024


@cache
def _sheet(index: int) -> Floats:
    return noise(np.random.default_rng(index), (_SHEET, _SHEET), _GRAINS[index]).astype(np.float32)


def grain(rng: np.random.Generator, size: int, grain_px: float) -> Floats:
    """Return noise as `primitives.noise` does, but faster, by cutting it from a cached sheet."""
    sheet = _sheet(int(np.abs(np.log(_GRAINS / grain_px)).argmin()))
    top, left = rng.integers(_SHEET - size, size=2)
    cut = sheet[top : top + size, left : left + size]
    return (cut.T if rng.random() < 0.5 else cut) * np.float32(-1 if rng.random() < 0.5 else 1)


def borrowed(
    rng: np.random.Generator, size: int, tiles: Sequence[TrainingTile]
) -> tuple[Floats, list[Reference]] | None:
    """A piece of a real image with its own lines. None if no piece without holes turns up."""
    for _ in range(40 if tiles else 0):
        tile, factor = tiles[int(rng.integers(len(tiles)))], int(rng.choice([1, 1, 1, 2, 2, 3]))
        level = tile.levels.get(factor)
        if level is None or min(level.shape[1:]) < size or not tile.is_complete:
            continue
        top, left = (rng.integers(extent - size + 1) for extent in level.shape[1:])
        piece = level[:, top : top + size, left : left + size]
        if np.isnan(piece[0, ::8, ::8]).any():
            continue
        planes = np.nan_to_num(piece.astype(np.float32))
        if planes[3].mean() < rng.exponential(0.006):  # open country is preferred
            corner = factor * np.array([left, top], float)
            return planes[:3], [line.moved(corner, factor) for line in tile.lines]
    return None


def open_ground(
    rng: np.random.Generator, size: int, tiles: Sequence[TrainingTile]
) -> tuple[Floats, list[Reference]] | None:
    """Real ground with few roads or none, and those roads. None if no such piece turns up.

    A piece that is too small is mirrored, so that small images of other places can serve too.
    """
    tiles = [tile for tile in tiles if tile.is_complete and tile.lines]
    if not tiles:
        return None
    source = one_of(rng, sorted({tile.source for tile in tiles}))
    alike = [tile for tile in tiles if tile.source == source]
    for attempt in range(24):
        tile = one_of(rng, alike if attempt < 12 else tiles)
        factor = tile.factor_for(tile.width_px / between(rng, 6, 11))
        level = tile.levels[factor]
        if (side := min(*level.shape[1:], size if attempt % 2 else size // 2)) < size // 3:
            continue
        top, left = (rng.integers(extent - side + 1) for extent in level.shape[1:])
        piece = level[:, top : top + side, left : left + side].astype(np.float32)
        if np.isnan(piece).any() or piece[0].std() < 0.15:  # no data, or water
            continue
        if not piece[3].any():
            return np.pad(piece[:3], [(0, 0), *[(0, size - side)] * 2], "symmetric"), []
        if side == size and piece[3].mean() < rng.exponential(0.004):
            lines = [line.moved(factor * np.array([left, top]), factor) for line in tile.lines]
            return piece[:3], [line.dense() for line in clip_lines(lines, (0, 0, size, size))]
    return None


def rough(rng: np.random.Generator, size: int) -> Floats:
    """Texture at several sizes."""
    slope = rng.uniform(-0.6, 0.5)
    sizes = (between(rng, 0.5, 1), between(rng, 1.2, 2.5), between(rng, 3, 8), 20)
    values = sum(grain(rng, size, each) * np.float32(each**slope) for each in sizes)
    planes = np.zeros((3, size, size), np.float32)
    planes[0] = values / np.std(values)
    if rng.random() < 0.3:  # ridges and gullies, which look like pieces of line
        planes[0] += rng.normal(0, 1.3) * np.abs(grain(rng, size, between(rng, 3, 14)))
    for plane in planes[1:]:
        plane += rng.normal(0, 0.15) * planes[0] + 0.12 * grain(rng, size, between(rng, 2, 20))
    return planes


def fields(rng: np.random.Generator, size: int, paths: Sequence[Floats]) -> Floats:
    """Parcels, each with its own tone and rows. Many of them end at the lines."""
    y, x = np.indices((size, size), np.float32)
    parcels = np.zeros((size, size), np.intp)
    turn = rng.uniform(0, np.pi)
    for _ in range(rng.integers(4, 16)):
        dx, dy = unit(turn + rng.integers(2) * np.pi / 2 + rng.normal(0, 0.15))
        (cx, cy), side = rng.uniform(0, size, 2), between(rng, 25, 250)
        is_inside = (np.abs((x - cx) * float(dx) + (y - cy) * float(dy)) < side) & (
            np.abs((y - cy) * float(dx) - (x - cx) * float(dy)) < side * rng.uniform(0.3, 1)
        )
        parcels[is_inside] = rng.integers(64)
    for path in paths[:3]:
        if rng.random() < 0.6:
            far = path[[-1, 0]] + 3 * size * right_of(np.arctan2(*(path[-1] - path[0])[::-1]))
            half = Image.new("L", (size, size))
            ImageDraw.Draw(half).polygon(np.vstack([path[::2], far]).ravel().tolist(), fill=1)
            parcels += 17 * np.asarray(half)
    parcels %= 64

    def each(values: Floats) -> Floats:
        return values.astype(np.float32)[parcels]

    planes = rough(rng, size) * each(rng.lognormal(-0.3, 0.6, 64))
    rows = unit(turn + rng.integers(2, size=64) * np.pi / 2) * rng.uniform(0.5, 2, (64, 1))
    strength = rng.exponential(0.7, 64) * (rng.random(64) < 0.3)
    planes[0] += each(strength) * np.sin(x * each(rows[:, 0]) + y * each(rows[:, 1]))
    contrast = between(rng, 0.7, 5)
    for plane, share in zip(planes, (1, 0.3, 0.2), strict=True):
        plane += each(rng.normal(0, contrast * share, 64))
    return planes


def canopy(rng: np.random.Generator, size: int, cleared: Floats) -> Floats:
    """Return planes that show the heights of trees, with no trees where `cleared` is 1."""
    radius = between(rng, 1.0, 3.8)
    stand = grain(rng, size, between(rng, 6, 40))
    density = between(rng, 0.15, 1.3) / radius**2 * np.clip(1 + rng.uniform(0, 0.6) * stand, 0, 2)
    stands = rng.random((size, size), np.float32) < density * (1 - cleared)
    tops = stands * rng.uniform(rng.uniform(0.2, 0.8), 1.2, (size, size)) * np.exp(0.25 * stand)
    reach = int(radius + 1)
    offsets = np.arange(-reach, reach + 1) / radius
    squared = offsets[:, None] ** 2 + offsets**2
    crown = -rng.uniform(0.1, 0.7) * squared - 2 * np.maximum(squared - 1.2, 0)
    heights = ndimage.grey_dilation(tops.astype(np.float32), structure=crown)
    planes = np.zeros((3, size, size), np.float32)
    planes[0] = 4 * heights + rng.uniform(0, 0.25) * grain(rng, size, 0.7)
    if rng.random() < 0.4:  # lit from one side, as in a photograph
        planes[0] += rng.uniform(0.5, 2) * np.gradient(planes[0], axis=int(rng.integers(2)))
        planes[0] *= rng.choice([-1, 1])
    return planes
