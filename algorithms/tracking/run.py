"""Run a tracker, and halt it where every tracker must halt."""

import math
from collections.abc import Generator, Iterable, Iterator, Mapping, Sequence
from dataclasses import replace

import numpy as np

from ..geometry import MOST_POINTS, Point, checked_line
from ..imagery.image import Image
from .methods import method_named
from .protocol import Glance, Halt, Step
from .sight import Sight
from .trail import Trail

_HOLE_PX = 3  # no-data shorter than this is a dead pixel, and is stepped over


def track(
    image: Image,
    points: Iterable[Sequence[float]],
    method: str = "auto",
    parameters: Mapping[str, float] | None = None,
) -> "Run":
    """Continue the line so far, two points or more, from its last point.

    Bad arguments raise at once. Each step is computed only when it is asked for.
    """
    chosen = method_named(method)
    options = chosen.options_from(parameters)
    # A click on a line that starts at the image's edge can land just past it.
    slack = min(max(0.01 * max(image.width, image.height), 2), 12)
    line = checked_line(points, image.width, image.height, slack)
    return Run(image, line, chosen.follow(image, np.array(line), options))


class Run(Iterator[Step]):
    """The new steps of a line. `halt` is None until they end, and then says why."""

    def __init__(self, image: Image, seed: list[Point], tracker: Iterator[Step | Glance]) -> None:
        self.seed = seed
        self.halt: Halt | None = None
        # A list that the generator shares: a reference to the run would be a cycle, and would keep
        # an abandoned run's memory until Python looks for cycles.
        self._glance: list[Glance] = []
        self._steps = _supervised(image, seed, _steps_of(tracker, self._glance))

    def __next__(self) -> Step:
        try:
            return next(self._steps)
        except StopIteration as end:
            self.halt = self.halt or end.value
            raise StopIteration from None

    def close(self) -> None:
        """Stop early. Ceasing to ask does as well."""
        self._steps.close()
        self.halt = self.halt or Halt.STOPPED

    def sight(self) -> Sight | None:
        """What the tracker saw last. Once it has halted, that shows why."""
        return self._glance[0]() if self._glance else None


def _steps_of(tracker: Iterator[Step | Glance], last_glance: list[Glance]) -> Iterator[Step]:
    for news in tracker:
        if isinstance(news, Step):
            yield news
        else:
            last_glance[:] = [news]


def _supervised(
    image: Image, line: list[Point], steps: Iterator[Step]
) -> Generator[Step, None, Halt]:
    tip, count = line[-1], len(line)
    trail = Trail(line)
    if count >= MOST_POINTS:
        return Halt.LIMIT
    for step in steps:
        end, halt = _reach(image, tip, (step.x, step.y))
        if halt is None and (met := trail.rejoined_at(end, within=max(2.0, step.width / 2))):
            end, halt = (met if image.has_data(*met) else end), Halt.LOOP
        if math.dist(tip, end) >= 0.5 or halt is None:
            branches = tuple(b for b in step.branches if all(image.has_data(*p) for p in b))
            yield replace(step, x=end[0], y=end[1], branches=branches)
        tip, count = end, count + 1
        if halt or count >= MOST_POINTS:
            return halt or Halt.LIMIT
        trail.extend(end)
    return _why_no_further(image, trail)


def _reach(image: Image, start: Point, end: Point) -> tuple[Point, Halt | None]:
    """How far a step gets before the image's edge or no-data, and which of them it met."""
    reached, missing = start, 0
    for x, y in np.linspace(start, end, math.ceil(2 * math.dist(start, end)) + 2)[1:].tolist():
        if not image.contains(x, y):
            return reached, Halt.NO_DATA if missing else Halt.EDGE
        if image.has_data(x, y):
            reached, missing = (x, y), 0
        elif (missing := missing + 1) > 2 * _HOLE_PX:
            return reached, Halt.NO_DATA
    if missing and (reached == start or not _has_data_beyond(image, start, end)):
        return reached, Halt.NO_DATA
    return reached, None


def _has_data_beyond(image: Image, start: Point, end: Point) -> bool:
    share = _HOLE_PX / math.dist(start, end)
    return image.has_data(*(b + (b - a) * share for a, b in zip(start, end, strict=True)))


def _why_no_further(image: Image, trail: Trail) -> Halt:
    """A tracker that gives up right at the edge, or on no-data, did not lose the line."""
    tip, ahead = trail.ahead(2 * _HOLE_PX)
    return _reach(image, tip, ahead)[1] or Halt.LOST
