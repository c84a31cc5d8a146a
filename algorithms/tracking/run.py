"""Run a tracker, and halt it where every tracker must halt."""

import math
from collections.abc import Generator, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import takewhile

import numpy as np

from ..geometry import MAX_POINTS, Point, checked_line, click_slack
from ..imagery.image import Image
from ..model.inference import Model, checked_model
from .loops import LoopFinder
from .methods import method_named
from .protocol import Choice, Fork, Glance, Halt, News, Step
from .sight import Sight

_HOLE_PX = 3  # no-data shorter than this is a dead pixel, and is stepped over


def track(
    image: Image,
    points: Iterable[Sequence[float]],
    method: str = "auto",
    parameters: Mapping[str, float] | None = None,
    *,
    model: Model | None = None,
) -> "Run":
    """Continue a line from its last point.

    The arguments are checked at once. Each step is computed only when the run is asked for it.

    Args:
        image: An image from `open_image`.
        points: The line so far, as two or more (x, y) in pixels. A point just past the image's
            edge (by 1% of the image, 2 to 12 pixels) is moved onto the edge.
        method: The name of a tracker, one of `METHODS`.
        parameters: Values for some of the method's parameters, by name.
        model: A model from `load_model` or `adapt`. The default is the shipped one. Only the
            method "auto" uses a model.

    Returns:
        A `Run`, which yields the new steps and not the given points.

    Raises:
        UnknownMethod: No tracker has the name `method`.
        BadParameter: The method has no such parameter, or a value is out of its range.
        BadPoints: `points` are not 2 to 50,000 pairs of finite numbers, are all equal, or
            include one outside the image.
        BadModel: The method uses a model, and `model` is not a `Model` or cannot be run.
    """
    chosen = method_named(method)
    options = chosen.options_from(parameters)
    line = checked_line(points, image.width, image.height, click_slack(image.width, image.height))
    guide = checked_model(model) if chosen.is_learned else options
    return Run(image, line, chosen.follow(image, np.array(line), guide))


@dataclass
class _Notes:
    """The tracker's latest glance and choices.

    They are kept apart from the Run, because a generator that held the Run would form a reference
    cycle. An abandoned run's memory would then stay in use until the next garbage collection.
    """

    glance: Glance | None = None
    choices: tuple[Choice, ...] = ()


class Run(Iterator[Step]):
    """A lazy iterator over the new steps of a line. `track` makes it.

    Keep the image open while you iterate, because each step reads its pixels.

    Attributes:
        halt: Why the run ended, or None until it has ended.

    Raises:
        UnreadableImage: While iterating, if the image's pixels cannot be read.
    """

    def __init__(self, image: Image, seed: list[Point], tracker: Iterator[News]) -> None:
        self.seed = seed
        self.halt: Halt | None = None
        self._notes = _Notes()
        self._steps = _steps_until_halt(image, seed, _steps_of(image, tracker, self._notes))

    @property
    def choices(self) -> tuple[Choice, ...]:
        """The possible continuations at the place where the line was lost, from left to right.

        Each is a few (x, y): add them to the line, and call `track` again. There are none unless
        the method is "auto" and `halt` is `Halt.LOST`.
        """
        return self._notes.choices if self.halt is Halt.LOST else ()

    def __next__(self) -> Step:
        try:
            return next(self._steps)
        except StopIteration as end:
            self.halt = self.halt or end.value
            raise StopIteration from None

    def close(self) -> None:
        """End the run early. `halt` becomes `Halt.STOPPED`, unless the run had already ended."""
        self._steps.close()
        self.halt = self.halt or Halt.STOPPED

    def sight(self) -> Sight | None:
        """Return what the tracker saw last. After a halt, that shows why it halted."""
        return self._notes.glance() if self._notes.glance else None


def _steps_of(image: Image, tracker: Iterator[News], notes: _Notes) -> Iterator[Step]:
    for news in tracker:
        if isinstance(news, Step):
            yield news
        elif isinstance(news, Fork):
            cut = (tuple(takewhile(lambda p: image.has_data(*p), way)) for way in news.choices)
            notes.choices = tuple(filter(None, cut))
        else:
            notes.glance = news


def _steps_until_halt(
    image: Image, line: list[Point], steps: Iterator[Step]
) -> Generator[Step, None, Halt]:
    """Yield a tracker's steps until an edge, no-data, a loop or the limit, and return the halt."""
    tip, count = line[-1], len(line)
    trail = LoopFinder(line)
    if count >= MAX_POINTS:
        return Halt.LIMIT
    for step in steps:
        end, halt = _reach(image, tip, (step.x, step.y))
        if halt is None and (met := trail.rejoined_at(end, within=max(2.0, step.width / 2))):
            end, halt = (met if image.has_data(*met) else end), Halt.LOOP
        if math.dist(tip, end) >= 0.5 or halt is None:
            branches = tuple(b for b in step.branches if all(image.has_data(*p) for p in b))
            yield replace(step, x=end[0], y=end[1], branches=branches)
        tip, count = end, count + 1
        if halt or count >= MAX_POINTS:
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


def _why_no_further(image: Image, trail: LoopFinder) -> Halt:
    """Return why a tracker gave up: the edge or no-data if that is just ahead, else LOST."""
    tip, ahead = trail.ahead(2 * _HOLE_PX)
    return _reach(image, tip, ahead)[1] or Halt.LOST
