"""The parts of a generated scene: ground, paths, and lines painted along them."""

from collections.abc import Sequence
from typing import TypeVar

import numpy as np
import scipy  # scipy.interpolate is slow to import, and is loaded when it is first used.
from scipy import ndimage
from scipy.spatial import KDTree

from ...geometry import Floats, distances_along, resampled

Item = TypeVar("Item")


def one_of(rng: np.random.Generator, items: Sequence[Item]) -> Item:
    return items[int(rng.integers(len(items)))]


def between(rng: np.random.Generator, low: float, high: float) -> float:
    """A random size, with each doubling as likely as the next."""
    return float(low * (high / low) ** rng.random())


def noise(rng: np.random.Generator, shape: tuple[int, int], grain_px: float) -> Floats:
    """Smooth noise with a mean of 0 and a spread of 1."""
    values = ndimage.gaussian_filter(rng.standard_normal(shape), grain_px, mode="wrap")
    return np.asarray((values - values.mean()) / values.std())


def ground(rng: np.random.Generator, shape: tuple[int, int]) -> Floats:
    """Texture at several sizes, as land has, with a spread of 1."""
    values = sum(noise(rng, shape, grain) for grain in (0.6, 1.5, 4, 16))
    return np.asarray(values / np.std(values))


def speckled(rng: np.random.Generator, power: Floats, looks: float) -> Floats:
    """The amplitude that a radar measures of this power."""
    return np.asarray(np.sqrt(power * rng.gamma(looks, 1 / looks, power.shape)))


def curve(through: Sequence[Sequence[float]]) -> Floats:
    """A smooth path through the points, with a vertex in every pixel."""
    points = np.array(through, float)
    along = distances_along(points)
    spline = scipy.interpolate.CubicSpline(along, points, bc_type="natural")
    return resampled(spline(np.linspace(0, along[-1], int(along[-1]) + 2)), 1)


def coverage(
    shape: tuple[int, int],
    path: Floats,
    width_px: float,
    gaps: Sequence[tuple[float, float]] = (),
) -> Floats:
    """How much of each pixel a line covers. Gaps are (from, to), in pixels along the path."""
    points = resampled(path, 0.25)
    along = distances_along(points)
    near = np.zeros(shape, bool)
    columns, rows = np.clip(points.astype(int), 0, (shape[1] - 1, shape[0] - 1)).T
    near[rows, columns] = True
    rows, columns = np.nonzero(ndimage.maximum_filter(near, int(width_px) + 5))
    distance, nearest = KDTree(points).query(np.column_stack([columns, rows]) + 0.5)
    shares = np.clip(width_px / 2 + 0.5 - distance, 0, min(1, width_px))
    for start, end in gaps:
        shares[(along[nearest] > start) & (along[nearest] < end)] = 0
    covered = np.zeros(shape)
    covered[rows, columns] = shares
    return covered
