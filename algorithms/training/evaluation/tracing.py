"""Count the clicks that a tracker saves, by tracing known lines as a person would."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, fields
from functools import partial

import numpy as np
from scipy.spatial import KDTree

from ...geometry import Floats, Point, as_points, heading_of, resampled, right_of
from ...imagery.image import Image
from ...model.inference import Model
from ...tracking.protocol import Step
from ...tracking.run import track
from ..data.datasets import Case
from ..data.references import Reference

_FURTHEST_CLICK_PX = 200
_END_TOLERANCES = 3  # this near to its end, a line is done
_PATIENCE = 20  # steps that get no further along

Follow = Callable[[list[Point]], Iterable[Step]]


@dataclass(frozen=True)
class Score:
    """Clicks are counted after the two that seed a line."""

    by_hand: int = 0
    stops: int = 0  # the tracker gave up: one click to go on
    strays: int = 0  # it left the line: one click to stop it, and one to go on
    overruns: int = 0  # it ran past the end: one click to cut it back
    length_px: float = 0
    tracked_px: float = 0
    error_px2: float = 0  # the area between what was tracked and the line

    def __add__(self, other: "Score") -> "Score":
        return Score(*(getattr(self, f.name) + getattr(other, f.name) for f in fields(self)))

    @property
    def clicks(self) -> int:
        return self.stops + 2 * self.strays + self.overruns

    @property
    def saved(self) -> float | None:
        """1 is perfect; below 0 is worse than no tracker. None if seeds draw all the lines."""
        return 1 - self.clicks / self.by_hand if self.by_hand else None

    @property
    def offset_px(self) -> float | None:
        return self.error_px2 / self.tracked_px if self.tracked_px else None


def scores(cases: Sequence[Case], method: str, model: Model | None = None) -> Iterator[Score]:
    """One for each line."""
    for case in cases:
        with case.open() as image:
            follow = partial(track, image, method=method, model=model)
            for line in case.lines:
                yield score_line(image, line, follow)


def score_line(image: Image, line: Reference, follow: Follow) -> Score:
    person = _Person(image, line)
    return person.trace(follow) + Score(by_hand=person.trace(lambda _: ()).clicks)


class _Person:
    """Places along the line are indices of `_path`, which has a point in every pixel."""

    def __init__(self, image: Image, line: Reference) -> None:
        self._path, self._tolerance = resampled(line.points, 1), line.tolerance_px
        tremor = np.random.default_rng(len(self._path)).normal(size=self._path.shape)
        aimed = self._path + tremor * self._tolerance / 6
        self._clicks = as_points(np.clip(aimed, 0, (image.width, image.height)))
        self._done = len(self._path) - 1 - _END_TOLERANCES * self._tolerance

    def trace(self, follow: Follow) -> Score:
        score = Score(length_px=len(self._path) - 1)
        at, drawn = 0, self._clicks[:1]
        while True:
            at = self._furthest_click(at)
            drawn.append(self._clicks[at])
            if at >= self._done:
                return score
            kept, has_left = self._watch(at, drawn[-1], follow(drawn[-2000:]))
            for point, place, offset in kept:
                score += Score(tracked_px=place - at, error_px2=offset * (place - at))
                drawn.append(point)
                at = place
            if at >= self._done:
                return score + Score(overruns=int(has_left))
            score += Score(strays=1) if has_left else Score(stops=1)

    def _furthest_click(self, at: int) -> int:
        """As far as the line stays within a third of the tolerance of one straight segment."""
        ahead = self._path[at : at + _FURTHEST_CLICK_PX + 1] - self._path[at]
        for count in range(3, len(ahead) + 1):
            aside = ahead[:count] @ right_of(heading_of(ahead[count - 1]))
            if np.abs(aside).max() > self._tolerance / 3:
                return at + count - 2
        return at + len(ahead) - 1

    def _watch(
        self, at: int, tip: Point, steps: Iterable[Step]
    ) -> tuple[list[tuple[Point, int, float]], bool]:
        """The good steps, each with its place and offset, and whether the tracker left the line."""
        kept: list[tuple[Point, int, float]] = []
        for step in steps:
            offsets, places = self._nearest(at, resampled(np.array([tip, (step.x, step.y)]), 1)[1:])
            slack = np.where(places == len(self._path) - 1, _END_TOLERANCES, 1)
            is_stuck = len(kept) > _PATIENCE and kept[-_PATIENCE][1] == places[-1]
            if is_stuck or (offsets > slack * self._tolerance).any():
                # A person cuts back to where it was still well on the line.
                while kept and kept[-1][2] > self._tolerance / 2 and kept[-1][1] < self._done:
                    kept.pop()
                return kept, True
            at, tip = int(places[-1]), (step.x, step.y)
            kept.append((tip, at, min(float(offsets.mean()), self._tolerance)))
        return kept, False

    def _nearest(self, at: int, points: Floats) -> tuple[Floats, Floats]:
        reach = 2 * len(points) + int(_END_TOLERANCES * self._tolerance)
        offsets, places = KDTree(self._path[at : at + reach]).query(points)
        return offsets, at + places
