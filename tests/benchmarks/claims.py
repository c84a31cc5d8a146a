"""The papers' own claims, on generated scenes: `python -m tests.benchmarks.claims`.

tests/algorithms/tracking/test_claims.py holds the trackers to the same functions.
"""

import math
import tempfile
from contextlib import contextmanager
from pathlib import Path

import numpy as np
from scipy.spatial import KDTree

from faintline.algorithms import open_image, track
from faintline.algorithms.geometry import resampled, unit
from faintline.algorithms.training.synthetic.primitives import coverage, curve, ground, noise
from tests.rasters import ROAD, distances, scene, seed_on, shore, write


@contextmanager
def opened(values):
    with (
        tempfile.TemporaryDirectory() as folder,
        open_image(write(Path(folder) / "a.tif", values)) as image,
    ):
        yield image


def points_of(values, seed, method, parameters=None):
    with opened(values) as image:
        return np.array([seed[-1], *((s.x, s.y) for s in track(image, seed, method, parameters))])


def hidden_bend(degrees, gap_px):
    """A straight road that turns while it is hidden, from 200 pixels along it."""
    headings = np.radians(degrees) * np.clip((np.arange(420) - 200) / gap_px, 0, 1)
    return np.cumsum(unit(headings), axis=0) + np.array([5, 200])


def crossings(method, degrees, gap_px=50, scenes=10):
    """In how many scenes the method comes out of the occlusion on the road."""
    crossed = 0
    for number in range(scenes):
        road = hidden_bend(degrees * (-1) ** number, gap_px)
        values = scene(road, width=7, gaps=[(200, 200 + gap_px)], seed=number)
        points = points_of(values, seed_on(road, length=60), method)
        crossed += math.dist(points[-1], road[-1]) < 30 and distances(points, road).max() < 10
    return int(crossed)


def end_errors(scenes=10):
    """How far from its line's end the ridge tracker ends, in pixels."""
    ends = [200 + 29 * number for number in range(scenes)]
    runs = [points_of(scene(ROAD[:end], seed=end), seed_on(ROAD), "ridge") for end in ends]
    return np.array([math.dist(run[-1], ROAD[end]) for run, end in zip(runs, ends, strict=True)])


def edge_errors(scenes=10):
    """Each step's distance from a boundary under heavy noise, and the share of it followed."""
    errors, followed = [], []
    for number in range(scenes):
        speckle = np.random.default_rng(number).normal(0, 15, (400, 600))
        values = (shore(contrast=40, seed=number) + speckle).astype("float32")
        points = points_of(values, seed_on(ROAD), "edge")
        errors += list(distances(points[1:], ROAD))
        followed.append(points[-1, 0] / 600)
    return np.array(errors), float(np.mean(followed))


NETWORK = [
    curve([(2, 130), (250, 100), (500, 170), (798, 150)]),
    curve([(2, 430), (300, 470), (560, 400), (798, 440)]),
    curve([(250, 100), (262, 280), (300, 470)]),
    curve([(560, 400), (600, 500), (620, 598)]),
]
TREES = [(0, 150), (0, 420), (0, 650), (1, 130), (1, 450), (2, 180)]  # road, pixels along it


def town(roads=NETWORK, trees=TREES, tree_px=22, shape=(600, 800), seed=0):
    """Smooth roads 12 pixels wide on rough ground, with tree crowns over them."""
    rng = np.random.default_rng(seed)
    paved = np.max([coverage(shape, road, 12) for road in roads], axis=0)
    values = (1 - paved) * (100 + 18 * ground(rng, shape)) + paved * (
        170 + 3 * noise(rng, shape, 1)
    )
    rows, columns = np.indices(shape)
    for road, along in trees:
        x, y = roads[road][along]
        crown = np.hypot(columns - x, rows - y) < tree_px / 2
        values[crown] = (60 + 15 * noise(rng, shape, 1))[crown]
    return np.clip(values, 1, 255).astype("uint8")


def seeds_needed(lookups):
    """Seed the first untraced stretch and follow its branches, until 90% of the town is traced."""
    wanted = np.concatenate(NETWORK)
    is_traced, seeds = np.zeros(len(wanted), bool), 0
    trees = KDTree([NETWORK[road][along] for road, along in TREES])
    is_open = trees.query(wanted)[0] > 14
    with opened(town()) as image:
        while is_traced.mean() < 0.9 and seeds < 30:
            free = is_open & ~is_traced
            start = next(
                n
                for n in range(len(wanted) - 40)
                if free[n : n + 40].all() and math.dist(wanted[n], wanted[n + 39]) < 41
            )
            waiting, seeds = [(wanted[start], wanted[start + 39])], seeds + 1
            while waiting:
                seed = waiting.pop()
                if is_traced[KDTree(wanted).query(seed[1])[1]]:
                    continue
                steps = list(track(image, seed, "texture", {"lookups": lookups}))
                line = resampled(np.array([*seed, *((s.x, s.y) for s in steps)]), 1)
                is_traced |= KDTree(line).query(wanted)[0] < 6
                waiting += [branch for step in steps for branch in step.branches]
    return seeds


if __name__ == "__main__":
    for degrees in (0, 20, 35, 50):
        counts = {
            method: crossings(method, degrees) for method in ("kalman", "particle", "switching")
        }
        print(f"Of 10 occlusions of 50 px with a bend of {degrees} degrees, crossed: {counts}")
    ends, (errors, followed) = end_errors(), edge_errors()
    print(f"ridge ends {np.median(ends):.1f} px from the end (median), {ends.max():.1f} at most")
    print(f"edge: {errors.mean():.2f} px off, {errors.max():.2f} at most; {followed:.0%} followed")
    print(
        f"texture needs {seeds_needed(0)} seeds without look-ups, and {seeds_needed(3)} with them"
    )
