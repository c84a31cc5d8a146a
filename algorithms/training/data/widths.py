"""Give a width to the lines that came without one. A line's width sets its scale and tolerance."""

import math
from collections.abc import Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from ...geometry import Floats, resampled
from ...model.inference import Model, load_model
from ...model.predictor import Predictor, Prompt
from .datasets import Case
from .references import Reference

_MAX_MEASURED = 48  # about how many lines are measured for fine-tuning, in all images together


def with_widths(case: Case, width_px: float | None = None) -> Case:
    """Give every line `width_px`, or else let the shipped model measure the lines without one."""
    if width_px is not None:
        return replace(case, lines=[replace(line, width_px=width_px) for line in case.lines])
    return _measured(case, load_model(), len(case.lines))


def with_min_width(case: Case, min_px: float) -> Case:
    lines = [replace(line, width_px=max(line.width_px, min_px)) for line in case.lines]
    return replace(case, lines=lines)


def with_usual_widths(cases: Sequence[Case], model: Model) -> list[Case]:
    """Fill in the missing widths in bounded time.

    Only the longest lines are measured. The others get the median width of their image.
    """
    with_lines = sum(bool(case.lines) for case in cases)
    cases = [_measured(case, model, math.ceil(_MAX_MEASURED / (with_lines or 1))) for case in cases]
    overall = _median([line for case in cases for line in case.lines], Reference.MIN_TOLERANCE_PX)

    def filled(lines: Sequence[Reference], usual: float) -> list[Reference]:
        return [
            replace(each, width_px=usual) if math.isnan(each.width_px) else each for each in lines
        ]

    usual = [_median(case.lines, overall) for case in cases]
    return [
        replace(case, lines=filled(case.lines, width), rejected=filled(case.rejected, width))
        for case, width in zip(cases, usual, strict=True)
    ]


def _median(lines: Sequence[Reference], otherwise: float) -> float:
    known = [line.width_px for line in lines if not math.isnan(line.width_px)]
    return float(np.median(known or otherwise))


def _measured(case: Case, model: Model, max_lines: int) -> Case:
    lines = list(case.lines)
    longest = sorted(range(len(lines)), key=lambda index: -lines[index].length)[:max_lines]
    if unknown := [index for index in longest if math.isnan(lines[index].width_px)]:
        with case.open() as image:
            predictor = Predictor(image, model)
            for index in unknown:
                found = predictor.measure(partial(_along, lines[index].points))
                lines[index] = replace(lines[index], width_px=found.width_px)
    return replace(case, lines=lines)


def _along(line: Floats, cell_px: float) -> list[Prompt]:
    points = resampled(line, cell_px)
    ends = np.maximum(len(points) * np.array([1, 2]) // 3, 2)
    return [Prompt.onwards(points[:end], cell_px) for end in ends]
