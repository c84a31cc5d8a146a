"""The detector's figures: `python -m tests.benchmarks.detection [PART...]`.

The parts are claims, noise, gabor, connections, methods, scene and grow. The last needs
`../shared/data`, and methods adds two of its suites where it is there.
"""

import json
import subprocess
import sys
import tempfile
import time
from collections import defaultdict
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from pathlib import Path

import numpy as np
import psutil
from scipy import ndimage
from skimage.filters import gabor as skimage_gabor

from faintline.algorithms import detect, load_model, open_image
from faintline.algorithms.detection.grow.search import grow
from faintline.algorithms.detection.hough.gaps import Gap
from faintline.algorithms.detection.hough.search import search
from faintline.algorithms.detection.hough.tiling import SearchOptions
from faintline.algorithms.detection.hough.votes import DIRECTIONS, Weighting
from faintline.algorithms.detection.methods import DETECTORS
from faintline.algorithms.geometry import distances_along, resampled
from faintline.algorithms.model.predictor import Predictor
from faintline.algorithms.tracking.measurements import gabor
from tests.conftest import SHARED
from tests.planted import LINELESS, Tally, planted, winding_path
from tests.rasters import distances, write
from tests.rasters import scene as line_scene
from tests.running import FAINTLINE

RECIPES = {
    "as shipped": SearchOptions(),
    "without the model's segments": SearchOptions(uses_ridges=False),
    "  and without the field": SearchOptions(uses_ridges=False, uses_the_field=False),
    "  with |cos| weights": SearchOptions(Weighting.COSINE, uses_ridges=False),
    "  with no weights": SearchOptions(Weighting.PLAIN, uses_ridges=False),
}


def whole(image):
    return 0, 0, image.width, image.height


def claims(folder):
    scenes = [planted(seed) for seed in range(10)]
    paths = [write(folder / f"{n}.tif", values) for n, (values, _) in enumerate(scenes)]
    for name, options in RECIPES.items():
        tally = Tally()
        for path, (_, lines) in zip(paths, scenes, strict=True):
            with open_image(path) as image:
                news = search(image, whole(image), load_model(), options=options)
                tally.add(lines, [line.points for each in news for line in each.lines])
        print(f"{name:32}{tally}", flush=True)


def noise(folder):
    for name, make in LINELESS.items():
        values = make(np.random.default_rng(77), (1500, 1500)).astype("float32")
        with open_image(write(folder / f"{name}.tif", values)) as image:
            length = sum(distances_along(np.array(line.points))[-1] for line in detect(image))
        print(f"{name:10}{length / values.size * 1e6:6.0f} px of false line per megapixel")


def gabor_stage(_folder):
    values = ndimage.gaussian_filter(planted(0, (1024, 1024))[0].astype("float32"), 0.5)

    def theirs():
        for direction in DIRECTIONS:
            sigmas = {"sigma_x": gabor.SIGMA, "sigma_y": gabor.SIGMA}
            skimage_gabor(values, 1 / gabor.WAVELENGTH, direction + np.pi / 2, **sigmas)

    def seconds(work):
        started = time.process_time()
        work()
        return time.process_time() - started

    ours = seconds(lambda: gabor.filtered(values, 1.0))  # with its kernels still to be made
    print(f"The Gabor bank is {seconds(theirs) / ours:.0f} times as fast as scikit-image's")


def scene(folder):
    for shape in ((2970, 3570), (5940, 7140)):
        values, lines = planted(1, shape, count=shape[0] // 150)
        path, output = write(folder / "scene.tif", values), folder / "lines.geojson"
        started, peak = time.perf_counter(), 0
        process = psutil.Popen([FAINTLINE, "detect", path, "-o", output], stderr=subprocess.DEVNULL)
        while process.poll() is None:
            with suppress(psutil.Error):
                family = [process, *process.children(recursive=True)]
                peak = max(peak, sum(each.memory_info().rss for each in family))
            time.sleep(0.1)
        took, tally = time.perf_counter() - started, Tally()
        found = [
            each["geometry"]["coordinates"] for each in json.loads(output.read_text())["features"]
        ]
        tally.add(lines, found)
        print(f"{shape[1]} x {shape[0]}: {took:.0f} s, {peak / 1e9:.2f} GB, {tally}", end="")
        print(f", {len(found)} lines for {len(lines)}", flush=True)


def growing(_folder):
    with_start, without = Tally(), Tally()
    for file in sorted((SHARED / "data" / "roads-1m").glob("*.json")):
        case = json.loads(file.read_text())
        lines = [np.array(line["points"]) for line in case["lines"]]
        lines.sort(key=lambda line: -distances_along(line)[-1])
        with open_image(file.with_name(case["image"])) as image:
            news = grow(image, lines[:1], whole(image), load_model())
            found = [line.points for each in news for line in each.lines]
        tolerance = max(line["tolerance_px"] for line in case["lines"])
        with_start.add(lines, [lines[0], *found], tolerance)
        without.add(lines[1:], found, tolerance)
    print(f"With the starting lines: {with_start}\nWithout them: {without}")


def connections(folder):
    """Each way draws spans of 70 px in gentle and winding lines, or leaves them to the spline."""
    kinds = {
        "clear": (40, False),
        "faint": (9, False),
        "very faint": (6, False),
        "hidden": (40, True),
    }
    for kind, (contrast, is_hidden) in kinds.items():
        errors = defaultdict(list)
        for seed in range(12):
            path = winding_path(np.random.default_rng(seed), (400, 900), 50 if seed % 2 else 130)
            spans = [(at, at + 70) for at in range(100, len(path) - 150, 170)]
            gaps = [(first + 10, last - 10) for first, last in spans] * is_hidden
            values = line_scene(
                path, width=2, contrast=contrast, gaps=gaps, shape=(400, 900), seed=seed
            )
            with open_image(write(folder / "gaps.tif", values)) as image:
                predictor = Predictor(image, load_model())
                for first, last in spans:
                    gap = Gap(path[first - 60 : first + 1], path[last : last + 60], 1)
                    model, bayes = gap.by_the_model(predictor), gap.by_bayes(image)
                    ways = {"spline": None, "model": model, "bayes": bayes}
                    ways |= {"model, bayes": model or bayes, "bayes, model": bayes or model}
                    for name, drawn in ways.items():
                        points = resampled(np.array((drawn or gap.curve).coords), 1)
                        errors[name].append(distances(points, path).max())
        means = (f"{name} {np.mean(each):.2f}" for name, each in errors.items())
        print(f"{kind:11} mean of the largest error, in px:", "; ".join(means), flush=True)


def winding(seed):
    rng = np.random.default_rng(seed)
    paths = [winding_path(rng, (600, 600), 45) for _ in range(2)]
    return line_scene(*paths, width=3, contrast=25, shape=(600, 600), seed=seed), paths


def cases_for_methods(folder):
    for name, make in (("faint, straight", planted), ("clear, winding", winding)):
        for seed in range(6):
            values, paths = make(seed)
            yield name, write(folder / "scene.tif", values), paths, 3
    for suite in ("pipelines", "faint"):
        for file in sorted((SHARED / "data" / suite).glob("*.json")):
            case = json.loads(file.read_text())
            lines, tolerances = zip(
                *((each["points"], each["tolerance_px"]) for each in case["lines"]), strict=True
            )
            yield suite, file.with_name(case["image"]), lines, max(tolerances)


def methods(folder):
    tallies, seconds = defaultdict(Tally), defaultdict(float)
    for name, path, lines, tolerance in cases_for_methods(folder):
        for method in DETECTORS:
            with open_image(path) as image, ThreadPoolExecutor(1) as thread:
                began = time.process_time()
                found = detect(image, method=method, executor=thread)
            seconds[method] += time.process_time() - began
            tallies[name, method].add(lines, [line.points for line in found], tolerance)
    for (name, method), tally in tallies.items():
        print(f"{name:16}{method:8}{tally}")
    print(f"linking takes {seconds['linking'] / seconds['hough']:.2f} times as long")


PARTS = {
    "claims": claims,
    "noise": noise,
    "gabor": gabor_stage,
    "connections": connections,
    "methods": methods,
    "scene": scene,
    "grow": growing,
}

if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        for part in sys.argv[1:] or PARTS:
            PARTS[part](Path(scratch))
