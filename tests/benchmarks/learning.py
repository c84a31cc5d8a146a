"""What Find roads learns from four finished images of a suite, and what learning costs.

python -m tests.benchmarks.learning SUITE [MODEL_TO_WRITE]
"""

import resource
import sys
import time
from pathlib import Path

import numpy as np
from scipy.spatial import KDTree

from faintline.algorithms import Example, adapt, extract, open_image, save_model
from faintline.algorithms.geometry import resampled
from faintline.algorithms.training.datasets import cases_in


def every_pixel(lines):
    return np.concatenate([np.zeros((0, 2)), *(resampled(np.array(e.points), 1) for e in lines)])


def shares(cases, model):
    """Of the reference's length that is found, and of what is found that lies on the reference."""
    covered, correct = [], []
    for case in cases:
        with case.open() as image:
            found, wanted = every_pixel(extract(image, model=model)), every_pixel(case.lines)
        tolerance = case.lines[0].tolerance_px
        covered += list(KDTree(found).query(wanted)[0] <= tolerance)
        correct += list(KDTree(wanted).query(found)[0] <= tolerance)
    return f"completeness {np.mean(covered):.2f}, correctness {np.mean(correct or [0]):.2f}"


def main(suite, output=None):
    cases, _ = cases_in(Path(suite))
    taught, examples = cases[::3][:4], []
    for case in taught:
        image, lines = open_image(case.image), [line.points for line in case.lines]
        examples.append(Example(image, lines, done=[(0, 0, image.width, image.height)]))
    began = time.perf_counter()
    model = adapt(examples)
    megabytes = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024
    print(f"{time.perf_counter() - began:.0f} s, {megabytes:.0f} MB; new: {list(model.own_files)}")
    if output:
        save_model(model, output)
    others = [case for case in cases if all(case is not each for each in taught)]
    print(f"before: {shares(others, None)}\nafter:  {shares(others, model)}")


if __name__ == "__main__":
    main(*sys.argv[1:])
