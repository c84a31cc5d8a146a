"""The figures of Find roads: `python -m tests.benchmarks.roads`. Speed needs `../shared/data`."""

import json
import resource
import tempfile
import time
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor
from multiprocessing import get_context
from pathlib import Path

import numpy as np
import shapely

from faintline.algorithms import detect, extract, load_model, open_image
from faintline.algorithms.detection.grow.search import grow
from tests.conftest import SHARED
from tests.planted import LINELESS
from tests.rasters import STREETS, scene, write


def noise(folder):
    for name, make in LINELESS.items():
        values = make(np.random.default_rng(77), (1000, 1000)).astype("float32")
        with open_image(write(folder / f"{name}.tif", values)) as image:
            length = sum(shapely.LineString(line.points).length for line in extract(image))
        print(f"{name:10}{length:6.0f} px of false line per megapixel", flush=True)


def speed():
    case = min((SHARED / "data" / "roads-1m").glob("*.json"))
    path = case.with_name(json.loads(case.read_text())["image"])
    with open_image(path) as image, ThreadPoolExecutor(1) as thread:
        began = time.process_time()
        extract(image, executor=thread)
        ours = time.process_time() - began
        found = [np.array(line.points) for line in detect(image, executor=thread)]
        list(grow(image, found, (0, 0, image.width, image.height), load_model(), thread))
        theirs = time.process_time() - began - ours
        each = ours / image.width / image.height * 1e6
    print(f"{each:.1f} core-seconds a megapixel; Detect and Grow take {theirs / ours:.1f} times it")


def cost_of(path):
    with open_image(path) as image, ThreadPoolExecutor(1) as thread:
        began = time.process_time()
        extract(image, executor=thread)
    return time.process_time() - began, resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024


def growth(folder):
    town = np.tile(scene(*STREETS, width=8), (5, 3))
    for times in (1, 10):
        path = write(folder / f"{times}.tif", np.tile(town, (times, 1)), tiled=True)
        with ProcessPoolExecutor(1, get_context("spawn")) as fresh:
            seconds, megabytes = fresh.submit(cost_of, path).result()
        print(f"{town.size * times / 1e6:.1f} megapixels: {seconds:.1f} s, {megabytes:.0f} MB")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as name:
        noise(Path(name))
        growth(Path(name))
        speed()
