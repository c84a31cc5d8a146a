"""How often one click seeds a line: `python -m tests.benchmarks.seeds SUITE...`.

A suite is a folder of cases, as in `../shared/data`. Each line is clicked at 30% and at 70% of its
length, with a shake of a sixth of its tolerance. A seed is right if it lies within that tolerance.
"""

import sys
from collections import Counter
from pathlib import Path

import numpy as np

from faintline.algorithms import load_model, open_image
from faintline.algorithms.geometry import points_at
from faintline.algorithms.tracking.auto.one_click import seed_at
from faintline.algorithms.training.data.datasets import cases_in
from tests.rasters import distances


def outcomes(suite):
    rng = np.random.default_rng(0)
    for case in cases_in(suite)[0]:
        with open_image(case.image) as image:
            for line in case.lines:
                for place in points_at(line.points, line.length * np.array([0.3, 0.7])):
                    click = place + rng.normal(0, line.tolerance_px / 6, 2)
                    inside = tuple(click.clip(0, (image.width, image.height)))
                    if not (seed := seed_at(image, inside, load_model())):
                        yield "none"
                    else:
                        is_on = distances(seed, line.points).max() <= line.tolerance_px
                        yield "right" if is_on else "wrong"


if __name__ == "__main__":
    for folder in map(Path, sys.argv[1:]):
        counts = Counter(outcomes(folder))
        right, wrong = (counts[each] / counts.total() for each in ("right", "wrong"))
        print(
            f"{folder.name:12}right {right:.2f}, wrong {wrong:.3f}, of {counts.total()}", flush=True
        )
