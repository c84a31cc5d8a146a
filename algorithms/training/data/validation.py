"""Hold some lines back from training, to score the result on."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

from ...errors import BadLines
from .datasets import Case

_IMAGES_FOR_EACH_HELD_BACK = 8
_LINES_FOR_EACH_HELD_BACK = 4


@dataclass(frozen=True)
class Split:
    training: Sequence[Case]
    held_back: Sequence[Case]
    is_by_image: bool


def split(cases: Sequence[Case]) -> Split:
    """Whole images where there are enough, since lines of one image have much in common."""
    nth = _IMAGES_FOR_EACH_HELD_BACK
    if len(cases) >= nth:
        training = [case for number, case in enumerate(cases, 1) if number % nth]
        return Split(training, cases[nth - 1 :: nth], is_by_image=True)
    lines = sorted(
        ((index, line) for index, case in enumerate(cases) for line in case.lines),
        key=lambda each: -each[1].length,
    )
    if len(lines) < 2:
        raise BadLines("Training needs two lines or more, since some are held back to test it.")

    def part(is_held_back: bool) -> list[Case]:
        chosen = [
            each
            for rank, each in enumerate(lines)
            if (rank % _LINES_FOR_EACH_HELD_BACK == 1) == is_held_back
        ]
        parts = [
            replace(case, lines=[line for owner, line in chosen if owner == index])
            for index, case in enumerate(cases)
        ]
        return [case for case in parts if case.lines]

    return Split(part(False), part(True), is_by_image=False)
