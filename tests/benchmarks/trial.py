"""How often the trial of a line model keeps one that is better, and how often one that is worse.

python -m tests.benchmarks.trial SUITE MODEL...

Each model is a fine-tuned one that was taught none of the suite, or only every third image. The
truth is the share of clicks that it saves on lines of the other images. Each split gives the trial
a run of those lines, as long as the quarter that it would hold back of a person's work.
"""

import sys
from dataclasses import replace
from pathlib import Path

import numpy as np

from faintline.algorithms import load_model
from faintline.algorithms.model.files import blend
from faintline.algorithms.model.inference import Model
from faintline.algorithms.training.adapting.line_learning import (
    MIDDLE_SHARE,
    MIN_SHARE,
    TRIED_SHARES,
    judge,
)
from faintline.algorithms.training.adapting.line_trial import Course, Foresight, LineTrial
from faintline.algorithms.training.data.datasets import cases_in
from faintline.algorithms.training.data.holdout import length_in_tolerances
from faintline.algorithms.training.evaluation.tracing import Score, scores

SHARES = sorted([MIN_SHARE, MIDDLE_SHARE, *TRIED_SHARES])
TOLERANCES, PLACES = 1600, 960  # as densely as 300 places lie on 500 tolerances
SPLITS, SPLIT_PLACES = 200, (300, 75)


def first_lines(case, room):
    lines = []
    for line in case.lines:
        if room > 0:
            lines.append(line)
            room -= line.length / line.tolerance_px
    return replace(case, lines=lines)


def verdicts(course, before, blends, places):
    for first in np.random.default_rng(0).integers(len(course.stretches), size=SPLITS):
        chosen = (first + np.arange(places)) % len(course.stretches)
        old, *new = (Foresight(e.right[chosen], e.wrong[chosen]) for e in (before, *blends))
        yield judge(*(LineTrial(old, each, course.stretches[chosen]) for each in new))


def main(suite, *paths):
    cases = [case for number, case in enumerate(cases_in(Path(suite))[0]) if number % 3]
    cases = [first_lines(case, TOLERANCES / len(cases)) for case in cases]
    course = Course(cases, min(PLACES, PLACES * length_in_tolerances(cases) / TOLERANCES))
    shipped, before = load_model().file_for("lines"), course.run(load_model())
    score = sum(scores(cases, "auto"), Score())
    print(f"{suite}: the shipped model saves {score.saved:.2f} of {score.by_hand} clicks")
    for path in paths:
        tuned = load_model(path).file_for("lines")
        models = {share: Model({"lines": blend(shipped, tuned, share)}) for share in SHARES}
        saved = {s: sum(scores(cases, "auto", m), Score()).saved for s, m in models.items()}
        blends = [course.run(models[share]) for share in TRIED_SHARES]
        print(f"  {Path(path).name}:", *(f"{s:.0%} of it saves {e:.2f}." for s, e in saved.items()))
        for places in SPLIT_PLACES:
            kept = [e.share for e in verdicts(course, before, blends, places) if e.is_kept]
            shares = (f"{s:.0%} of it in {kept.count(s) / SPLITS:.0%}" for s in SHARES)
            print(f"    From {places} places it keeps", ", ".join(shares), "of splits", flush=True)


if __name__ == "__main__":
    main(*sys.argv[1:])
