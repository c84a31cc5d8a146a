"""Choose the ground on which a fine-tuned model is tried, and which it is therefore not taught.

It is ground and not single lines, since lines that cross or run side by side share their pixels.
"""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ...errors import BadLines
from ...geometry import Box, resampled
from .datasets import Case

FAR = 1e9  # past every image
_ALL: Box = (-FAR, -FAR, FAR, FAR)
_SHARE, _MIN_SHARE, _MAX_SHARE = 0.25, 0.12, 0.42  # of the length of line
_MIN_TOLERANCES, _ENOUGH_TOLERANCES = 10, 1500  # of line, to try a model on


class Holdout(NamedTuple):
    taught: list[Case]
    unseen: list[Case]
    boxes: list[Box | None]  # what is held back of each case: all, one side, or nothing


def hold_out(
    cases: Sequence[Case], earlier: Sequence[Box | None] = (), are_fit: Sequence[bool] = ()
) -> Holdout:
    """From the cases that `are_fit` for a trial, by default all.

    `earlier` is what was held back for the model that the new one has to beat. That is kept if it
    can be, or the old model would be tried on lines that it was taught.
    """
    fit = [
        case if is_fit else replace(case, lines=[])
        for case, is_fit in zip(cases, are_fit or [True] * len(cases), strict=True)
    ]
    total = length_in_tolerances(fit)
    least = max(min(_MIN_SHARE * total, _ENOUGH_TOLERANCES / 2), _MIN_TOLERANCES)
    for boxes in (earlier, _whole_images(fit, total), [_side_of(case) for case in fit]):
        if any(boxes):
            holdout = _divided(cases, boxes)
            if least <= length_in_tolerances(holdout.unseen) <= _MAX_SHARE * total:
                return holdout
    raise BadLines("There is too little line to hold some back for a trial. Trace more first.")


def length_in_tolerances(cases: Sequence[Case]) -> float:
    return sum(line.length / line.tolerance_px for case in cases for line in case.lines)


def _whole_images(cases: Sequence[Case], total: float) -> list[Box | None]:
    """Those that come nearest to the share. They tell best how the next image will go."""
    missing = min(_SHARE * total, _ENOUGH_TOLERANCES)
    sizes = [length_in_tolerances([case]) for case in cases]
    boxes: list[Box | None] = [None] * len(cases)
    for index in sorted(range(len(cases)), key=lambda index: -sizes[index]):
        if 0 < sizes[index] < 1.5 * missing:
            boxes[index], missing = _ALL, missing - sizes[index]
    return boxes


def _side_of(case: Case) -> Box | None:
    """The right or the bottom of an image, whichever cuts fewer lines."""
    if not case.lines:
        return None
    points = np.concatenate([resampled(line.points, line.tolerance_px) for line in case.lines])
    share = min(_SHARE, _ENOUGH_TOLERANCES / len(points))
    x, y = np.quantile(points, 1 - share, axis=0).tolist()

    def cost(box: Box) -> tuple[bool, int]:
        taught, unseen, _ = _divided([case], [box])
        is_off = not 0.7 < length_in_tolerances(unseen) / length_in_tolerances([case]) / share < 1.4
        return is_off, sum(len(each.lines) for each in (*taught, *unseen))

    return min((x, -FAR, FAR, FAR), (-FAR, y, FAR, FAR), key=cost)


def _divided(cases: Sequence[Case], boxes: Sequence[Box | None]) -> Holdout:
    taught, unseen = [], []
    for case, box in zip(cases, boxes, strict=True):
        if box is None:
            taught.append(case)
            continue
        unseen.append(case.within(box))
        if box[:2] != _ALL[:2]:
            x, y = (FAR if start == -FAR else start - 1 for start in box[:2])
            taught.append(case.within((-FAR, -FAR, x, y)))
    return Holdout(taught, unseen, list(boxes))
