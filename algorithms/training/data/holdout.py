"""Choose the ground on which a model is tried, and which it is therefore not taught before.

Ground is held back and not single lines, since lines that cross or run side by side share pixels.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ...errors import BadLines
from ...geometry import Box, resampled
from .datasets import Case

_FAR = 1e9  # past every image
_SIDE_SHARE = 0.25  # of an image's length of line
_MIN_TOLERANCES = 10  # of line, to try a model on
_LEEWAY = 0.45, 1.7  # whole images may have this multiple of the share that is wanted


class Holdout(NamedTuple):
    taught: list[Case]
    unseen: list[Case]
    is_by_image: bool  # whole images are held back, so the taught ones have all their lines


def hold_out(
    cases: Sequence[Case], nth: int, judged: Sequence[Case] | None = None, min_unseen: int = 1
) -> Holdout:
    """Hold back every nth image, which tells best how the next will go, or else a side of each.

    Args:
        cases: The images with all their lines.
        nth: One image in this many is held back.
        judged: The same images with only the lines that a trial can use. An image that has none
            is always taught. By default, a trial can use all lines.
        min_unseen: If that gives fewer whole images than this, sides are held back.

    Raises:
        BadLines: There is too little line.
    """
    judged = cases if judged is None else judged
    lengths = np.array([length_in_tolerances([case]) for case in judged])
    eligible = np.flatnonzero(lengths)
    min_length, max_length = (each * lengths.sum() / nth for each in _LEEWAY)
    for first in reversed(range(nth if len(eligible) >= nth * min_unseen else 0)):
        chosen = eligible[first::nth].tolist()
        if max(min_length, _MIN_TOLERANCES) <= lengths[chosen].sum() <= max_length:
            taught = [case for index, case in enumerate(cases) if index not in chosen]
            return Holdout(taught, [cases[index] for index in chosen], is_by_image=True)

    sides = {index: _side_of(judged[index]) for index in eligible.tolist()}
    if length_in_tolerances([judged[n].within(box) for n, box in sides.items()]) < _MIN_TOLERANCES:
        raise BadLines("There is too little line to hold some back for a trial. Trace more first.")
    taught = [case.within(_rest(sides[n])) if n in sides else case for n, case in enumerate(cases)]
    return Holdout(taught, [cases[n].within(box) for n, box in sides.items()], is_by_image=False)


def length_in_tolerances(cases: Sequence[Case]) -> float:
    return sum(line.length / line.tolerance_px for case in cases for line in case.lines)


def _side_of(case: Case) -> Box:
    """Return the right or the bottom of an image, whichever cuts fewer lines."""
    points = np.concatenate([resampled(line.points, line.tolerance_px) for line in case.lines])
    x, y = np.quantile(points, 1 - _SIDE_SHARE, axis=0).tolist()

    def cost(side: Box) -> tuple[bool, int]:
        unseen, taught = case.within(side), case.within(_rest(side))
        share = length_in_tolerances([unseen]) / length_in_tolerances([case])
        return not 0.7 < share / _SIDE_SHARE < 1.4, len(unseen.lines) + len(taught.lines)

    return min((x, -_FAR, _FAR, _FAR), (-_FAR, y, _FAR, _FAR), key=cost)


def _rest(side: Box) -> Box:
    x, y = (_FAR if start == -_FAR else start - 1 for start in side[:2])
    return -_FAR, -_FAR, x, y
