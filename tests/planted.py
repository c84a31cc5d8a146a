"""Generated scenes for the detector, and how its lines are scored."""

import numpy as np
from scipy import ndimage
from scipy.spatial import KDTree

from faintline.algorithms.geometry import resampled, unit
from faintline.algorithms.training.synthetic.primitives import (
    coverage,
    curve,
    ground,
    noise,
    speckled,
)

LINELESS = {
    "white": lambda rng, shape: rng.normal(size=shape),
    "fine": lambda rng, shape: noise(rng, shape, 1.5),
    "coarse": lambda rng, shape: noise(rng, shape, 6),
    "ground": ground,
    "speckle": lambda rng, shape: speckled(rng, np.exp(0.6 * ground(rng, shape)), 1),
    "streaks": lambda rng, shape: ndimage.gaussian_filter(rng.normal(size=shape), (1, 4)),
    "gullies": lambda rng, shape: np.abs(noise(rng, shape, 4)) + 0.3 * rng.normal(size=shape),
    "patches": lambda rng, shape: (noise(rng, shape, 12) > 0) + 0.2 * rng.normal(size=shape),
}


def bent_path(rng, shape):
    """From one side to another: straight, with a few bends."""
    size = np.array(shape[::-1])
    while True:
        turns = np.zeros(2 * max(shape))
        for start in rng.integers(80, max(shape), rng.integers(3)):
            length = rng.integers(20, 80)
            turns[start : start + length] += rng.uniform(-0.8, 0.8) / length
        axis = rng.integers(2)
        first = np.where(np.arange(2) == axis, 1, rng.uniform(0.1, 0.9) * size)
        path = first + np.cumsum(
            unit(axis * np.pi / 2 + rng.uniform(-0.7, 0.7) + turns.cumsum()), 0
        )
        path = path[: ((path < 1) | (path > size - 1)).any(axis=1).argmax()]
        if len(path) > 0.6 * min(shape):
            return path


def winding_path(rng, shape, bend_px=90):
    """From left to right, with a bend about this often."""
    xs = np.linspace(0, shape[1], round(shape[1] / bend_px) + 1)
    ys = shape[0] * rng.uniform(0.2, 0.8) + rng.normal(0, 0.2 * bend_px, len(xs))
    return curve(np.column_stack([xs, ys]))


def planted(seed, shape=(600, 600), count=3):
    """Lines 2 pixels wide, bright or dark, with gaps. Each differs from the ground by about the
    ground's own spread."""
    rng = np.random.default_rng(seed)
    values, paths = ground(rng, shape), [bent_path(rng, shape) for _ in range(count)]
    for path in paths:
        gaps = [
            (at, at + rng.uniform(10, 35)) for at in rng.uniform(0, len(path), len(path) // 300)
        ]
        contrast = rng.uniform(0.8, 1.3) * rng.choice([-1, 1])
        low = np.maximum(path.min(axis=0).astype(int) - 4, 0)
        part = values[low[1] : int(path[:, 1].max()) + 5, low[0] : int(path[:, 0].max()) + 5]
        part += contrast * coverage(part.shape, path - low, 2, gaps)
    return np.clip(120 + 20 * values, 1, 254).astype("uint8"), paths


class Tally:
    """Completeness and correctness, as shares of length."""

    def __init__(self):
        self._covered, self._correct = [], []

    def add(self, wanted, found, tolerance=3):
        wanted, found = (
            np.vstack([np.empty((0, 2)), *(resampled(np.array(line), 1) for line in lines)])
            for lines in (wanted, found)
        )
        self._covered += list(KDTree(found).query(wanted)[0] <= tolerance)
        self._correct += list(KDTree(wanted).query(found)[0] <= tolerance)
        return self

    @property
    def completeness(self):
        return np.mean(self._covered)

    @property
    def correctness(self):
        return np.mean(self._correct or [0])

    def __str__(self):
        return f"completeness {self.completeness:.2f}, correctness {self.correctness:.2f}"
