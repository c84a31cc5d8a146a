"""How fast each method follows a line, on one core: `python -m tests.benchmarks.speed [METHOD...]`.

Time is processor time, from the call to the last step, in an image that was just opened. Memory is
the peak of what Python and NumPy allocate, in a run of its own.
"""

import sys
import tempfile
import time
import tracemalloc
from pathlib import Path

import numpy as np

from faintline.algorithms import METHODS, open_image, track
from tests.rasters import scene, shore, write

SHORT_PX, LONG_PX, SPARE_PX = 2_000, 20_000, 600


def follow(path, method, length):
    with open_image(path) as image:
        for step in track(image, [(300, road_y(300)), (350, road_y(350))], method):
            if step.x > 350 + length:
                return
    raise SystemExit(f"{method} lost the line")


def road_y(x):
    return 128 + 40 * np.sin(x / 130)


def seconds(*run):
    def once():
        started = time.process_time()
        follow(*run)
        return time.process_time() - started

    return min(once(), once())


def megabytes(*run):
    tracemalloc.start()
    follow(*run)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak / 2**20


def main():
    x = np.arange(LONG_PX + SPARE_PX, dtype=float)
    road, shape = np.column_stack([x, road_y(x)]), (256, len(x))
    print("method     px a second   10 times the line: time   memory")
    with tempfile.TemporaryDirectory() as folder:
        line = write(Path(folder, "line.tif"), [scene(road, width=7, shape=shape)] * 3, tiled=True)
        edge = write(Path(folder, "edge.tif"), [shore(road, shape=shape)] * 3, tiled=True)
        for method in sys.argv[1:] or METHODS:
            runs = [(edge if method == "edge" else line, method, n) for n in (SHORT_PX, LONG_PX)]
            short, long = (seconds(*run) for run in runs)
            little, much = (megabytes(*run) for run in runs)
            print(
                f"{method:10} {SHORT_PX / short:11,.0f} {long / short:24.1f}x {much / little:7.2f}x"
            )


if __name__ == "__main__":
    main()
