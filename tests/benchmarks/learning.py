"""What Find roads learns from four finished images of a suite, and what learning costs.

python -m tests.benchmarks.learning SUITE [MODEL_TO_WRITE]
"""

import resource
import sys
import time
from pathlib import Path

from faintline.algorithms import Example, adapt, extract, open_image, save_model
from faintline.algorithms.training.data.datasets import cases_in
from tests.planted import Tally


def shares(cases, model):
    tally = Tally()
    for case in cases:
        with case.open() as image:
            found = [line.points for line in extract(image, model=model)]
        tally.add([line.points for line in case.lines], found, case.lines[0].tolerance_px)
    return tally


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
