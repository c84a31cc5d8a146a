"""Compare a fine-tuned model with the one in use, on ground that it was not taught."""

import math
from collections.abc import Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, replace

import numpy as np
import shapely
from scipy.spatial import KDTree

from ...detection.roads.search import extract
from ...geometry import Box, Floats, resampled, widened
from ...model.inference import Model
from ..data.datasets import Case
from ..data.references import Reference
from ..data.tiles import labelled_ground
from ..data.widths import with_least_width
from ..evaluation.tracing import Score, scores

_MAX_TOLERANCES = 1500  # of line that is traced
_MAX_SQUARE_TOLERANCES = 400_000  # of ground that is searched
_MARGIN_TOLERANCES = 40  # around it, so that a road is not dropped for being cut short
_MIN_TOLERANCE_PX = 4.0  # people draw no more exactly, however thin the line
# A few lines are a noisy measure, so a new model must win by this share.
_CLEAR_GAIN = 0.1


@dataclass(frozen=True)
class TracingTrial:
    """Each line is traced from both its ends."""

    lines: int
    before: Score
    after: Score

    @property
    def is_better(self) -> bool:
        return self.before.clicks - self.after.clicks >= max(3, _CLEAR_GAIN * self.before.clicks)

    def __str__(self) -> str:
        before, after = (math.ceil(each.clicks / 2) for each in (self.before, self.after))
        return (
            f"On {_counted(self.lines, 'line')} that it had not seen, "
            f"{_counted(after, 'click')} instead of {before}. "
            f"{_verdict('tracking', self.is_better)}"
        )


@dataclass(frozen=True)
class Coverage:
    """Lengths in pixels. A line is wrong only where it is known that there is none."""

    wanted: float = 0
    found: float = 0
    wrong: float = 0

    @property
    def errors(self) -> float:
        return self.wanted - self.found + self.wrong

    @property
    def quality(self) -> float:
        """Completeness and correctness in one, from 0 to 1."""
        return self.found / (self.wanted + self.wrong or 1)


@dataclass(frozen=True)
class FindingTrial:
    before: Coverage
    after: Coverage

    @property
    def is_better(self) -> bool:
        gain = self.before.errors - self.after.errors
        is_clear = gain > _CLEAR_GAIN * max(self.before.errors, 0.2 * self.before.wanted)
        # Where much was wrong, a model that finds nothing would have fewer errors too.
        return is_clear and self.after.quality >= self.before.quality

    def __str__(self) -> str:
        before, after = (each.found / (each.wanted or 1) for each in (self.before, self.after))
        return (
            f"On ground that it had not seen, Find roads found {after:.0%} of the lines instead of "
            f"{before:.0%}, with {self.after.wrong:,.0f} px of wrong line "
            f"instead of {self.before.wrong:,.0f}. {_verdict('Find roads', self.is_better)}"
        )


def tracing_trial(cases: Sequence[Case], before: Model, after: Model) -> TracingTrial:
    chosen = list(_first_lines(list(map(_lenient, cases))))
    both_ways = [
        replace(case, lines=[*case.lines, *(replace(e, points=e.points[::-1]) for e in case.lines)])
        for case in chosen
    ]
    with ThreadPoolExecutor(2) as threads:
        totals = threads.map(lambda m: sum(scores(both_ways, "auto", m), Score()), (before, after))
        return TracingTrial(sum(len(case.lines) for case in chosen), *totals)


def finding_trial(cases: Sequence[Case], before: Model, after: Model) -> FindingTrial:
    def coverage(model: Model) -> Coverage:
        lengths = [_coverage(case, model, _MAX_SQUARE_TOLERANCES / len(cases)) for case in cases]
        return Coverage(*np.sum(lengths, axis=0).tolist())

    cases = [_lenient(case) for case in cases if case.lines]
    with ThreadPoolExecutor(2) as threads:
        return FindingTrial(*threads.map(coverage, (before, after)))


def _lenient(case: Case) -> Case:
    return with_least_width(case, _MIN_TOLERANCE_PX / Reference.TOLERANCE_SHARE)


def _first_lines(cases: Sequence[Case]) -> Iterator[Case]:
    """As much as a trial has time for, with a share for each image."""
    for case in cases:
        room, lines = _MAX_TOLERANCES / len(cases), []
        for line in sorted(case.lines, key=lambda line: -line.length):
            if room > 0:
                points = line.dense().points[: math.ceil(max(room, 100) * line.tolerance_px)]
                lines.append(replace(line, points=points))
                room -= max(len(points) / line.tolerance_px, 10)
        yield replace(case, lines=lines)


def _coverage(case: Case, model: Model, square_tolerances: float) -> tuple[float, float, float]:
    tolerance = float(np.median([line.tolerance_px for line in case.lines]))
    box = _searched(case, tolerance * math.sqrt(square_tolerances))
    case = case.within(box)
    with case.open() as image, ThreadPoolExecutor(1) as thread:
        around = widened(box, _MARGIN_TOLERANCES * tolerance)
        lines = extract(image, box=around, model=model, executor=thread)
    wanted = _every_pixel([line.points for line in case.lines])
    found = _every_pixel([np.array(line.points) for line in lines])
    is_found = KDTree(found).query(wanted)[0] <= tolerance
    is_wrong = shapely.contains_xy(labelled_ground(case), found) & (
        KDTree(wanted).query(found)[0] > tolerance
    )
    return len(wanted), is_found.sum(), is_wrong.sum()


def _searched(case: Case, max_px: float) -> Box:
    """Around all that is labelled, or if that is too large, around the longest line."""
    corners = np.reshape(case.done, (-1, 2))
    points = np.concatenate([corners, *(line.points for line in (*case.lines, *case.rejected))])
    low, high = points.min(axis=0) - 1, points.max(axis=0) + 1
    if np.prod(high - low) > max_px**2:
        longest = max(case.lines, key=lambda line: line.length).dense().points
        middle = longest[len(longest) // 2]
        low, high = np.maximum(low, middle - max_px / 2), np.minimum(high, middle + max_px / 2)
    return low[0], low[1], high[0], high[1]


def _every_pixel(lines: Sequence[Floats]) -> Floats:
    return np.concatenate([np.zeros((0, 2)), *(resampled(line, 1) for line in lines)])


def _verdict(user: str, is_better: bool) -> str:
    if is_better:
        return f"So {user} uses the new model."
    return f"That is no clear gain, so {user} stays as it was."


def _counted(count: int, thing: str) -> str:
    return f"{count:,} {thing}{'s' * (count != 1)}"
