"""Where the lines of a generated scene run."""

import math

import numpy as np
from scipy import ndimage
from scipy.spatial import KDTree

from ...geometry import Floats, directions, right_of, unit
from .primitives import between

_MIN_LENGTH_PX = 30


def random_paths(rng: np.random.Generator, size: int, width_px: float) -> list[Floats]:
    """Lines that cross a square scene, or end in it, with side roads and neighbours."""
    reach = max(1.0, width_px / 3)  # wider lines bend more slowly, and lie further apart
    manner = rng.choice(["straight", "curved", "winding"], p=[0.42, 0.33, 0.25])
    is_grid = manner == "straight" and rng.random() < 0.35
    grid_heading = rng.uniform(0, np.pi)

    paths: list[Floats] = []
    for _ in range(rng.integers(3, 9) if is_grid else rng.integers(2, 5)):
        heading = grid_heading + rng.integers(2) * np.pi / 2 if is_grid else rng.uniform(0, np.pi)
        turns = _turns(rng, 3 * size, manner, reach) * (rng.random() < 0.3 if is_grid else 1)
        path = np.cumsum(unit(heading + turns - turns[len(turns) // 2]), axis=0)
        path += rng.uniform(0.12, 0.88, 2) * size - path[len(path) // 2]
        path = np.vstack(
            [
                _inside(path[len(path) // 2 :: -1], size)[:0:-1],
                _inside(path[len(path) // 2 :], size),
            ]
        )
        if rng.random() < 0.3:
            path = path[: int(len(path) * rng.uniform(0.5, 0.9))]
        if len(path) > _MIN_LENGTH_PX and not runs_along(path, paths, 2.5 * width_px + 3):
            paths.append(path)

    for _ in range(rng.integers(6) if paths else 0):
        trunk = paths[rng.integers(len(paths))]
        at = rng.integers(len(trunk))
        turn = np.pi / 2 if is_grid or rng.random() < 0.4 else rng.uniform(0.6, 2.5)
        turns = _turns(rng, int(between(rng, 40, 400) * reach), manner, reach)
        heading = directions(trunk)[at] + rng.choice([-1, 1]) * turn + turns - turns[0]
        path = _inside(trunk[at] + np.cumsum(unit(heading), axis=0), size)
        if len(path) > _MIN_LENGTH_PX and not runs_along(path, paths, 2.5 * width_px + 3):
            paths.append(path)

    if paths and manner != "winding" and rng.random() < 0.2:
        apart = rng.uniform(1.6, 6) * width_px + 4
        headings = ndimage.gaussian_filter1d(np.unwrap(directions(paths[0])), 8)
        beside = paths[0] + apart * right_of(headings)
        paths.append(beside[: int(len(beside) * rng.uniform(0.5, 1.3)) + 2])
    return paths


def lanes(rng: np.random.Generator, size: int, width_px: float) -> list[Floats]:
    """The lanes of a village: each leaves another at about a right angle, and ends at the next."""
    paths = random_paths(rng, size, width_px)[:2]
    block_px, crooked = width_px * between(rng, 5, 13), between(rng, 0.02, 0.25)
    for _ in range(rng.integers(10, 60) if paths else 0):
        trunk = paths[rng.integers(len(paths))]
        at, length = rng.integers(len(trunk)), int(block_px * between(rng, 1, 6))
        kinks = rng.normal(0, crooked, length) * (rng.random(length) < 2 / block_px)
        turn = rng.choice([-1, 1]) * np.pi / 2 + rng.normal(0, crooked)
        path = trunk[at] + np.cumsum(unit(directions(trunk)[at] + turn + np.cumsum(kinks)), axis=0)
        if len(path := _inside(path, size)) < block_px:
            continue
        apart = KDTree(np.concatenate(paths)).query(path)[0]
        meetings = np.flatnonzero((apart < 1) & (np.arange(len(path)) > block_px / 2))
        if len(meetings) and rng.random() < 0.75:
            path, apart = path[: meetings[0] + 1], apart[: meetings[0] + 1]
        if len(path) > 0.8 * block_px and np.median(apart) > 0.24 * block_px:
            paths.append(path)
    return paths


def companion(rng: np.random.Generator, path: Floats, width_px: float) -> Floats:
    """A line that runs beside the path for a while and veers off, as a bank or a hedge does."""
    start = rng.integers(max(1, len(path) - _MIN_LENGTH_PX))
    headings = ndimage.gaussian_filter1d(np.unwrap(directions(path)), 5)
    side, end = rng.choice([-1, 1]), start + int(between(rng, _MIN_LENGTH_PX, 200))
    apart = side * (rng.uniform(1, 2.5) * width_px + 1)
    beside = (path + apart * right_of(headings))[start:end]
    veer = side * np.minimum(np.arange(120) / between(rng, 15, 120), rng.uniform(0.3, 1.3))
    return np.vstack([beside, beside[-1] + np.cumsum(unit(headings[:end][-1] + veer), axis=0)])


def _turns(rng: np.random.Generator, length: int, manner: str, reach: float) -> Floats:
    """The heading in each pixel of a path."""
    bends = np.zeros(length)
    if manner != "straight":
        span = reach * (between(rng, 20, 70) if manner == "curved" else between(rng, 6, 25))
        drift = ndimage.gaussian_filter1d(rng.standard_normal(length), span, mode="wrap")
        swing = rng.uniform(0.08, 0.45) if manner == "curved" else rng.uniform(0.2, 0.7)
        bends += drift * math.sqrt(3.5 * span) * swing / (2.5 * span)
    for start in rng.integers(length, size=rng.poisson(length / (between(rng, 130, 700) * reach))):
        angle = rng.normal(0, 0.35) if rng.random() < 0.85 else rng.uniform(-1.6, 1.6)
        over = int(reach * between(rng, 3, 70) * (0.5 + abs(angle)))
        bends[start : start + over] += angle / over
    wobble = ndimage.gaussian_filter1d(rng.standard_normal(length), 2.5 * reach) * reach**0.5
    return np.asarray(np.cumsum(bends) + wobble * rng.uniform(0, 1.1) * (rng.random() < 0.2))


def _inside(path: Floats, size: int) -> Floats:
    is_outside = ((path < -2) | (path > size + 2)).any(axis=1)
    return path[: is_outside.argmax()] if is_outside.any() else path


def runs_along(path: Floats, others: list[Floats], within: float) -> bool:
    """Whether a path shares a long stretch with another. Such lines have no right answer."""
    for other in others:
        apart = np.abs(path[::4, None] - other[::4]).max(axis=2).min(axis=1)
        if 4 * np.count_nonzero(apart < within) > 7 * within:
            return True
    return False
