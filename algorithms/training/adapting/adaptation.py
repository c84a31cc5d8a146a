"""Learn from a person's lines. docs/developing/learning.md describes the method."""

from collections.abc import Generator, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace

import loky

from ...model.files import ModelKind
from ...model.inference import Model
from ..config import Progress
from ..data.datasets import Case
from ..data.widths import with_usual_widths
from .lessons import weigh
from .line_learning import LineLearning
from .road_learning import RoadLearning
from .stages import Plan as Plan
from .stages import as_part

_LINES_SHARE = 0.45  # of the time, where Find roads is taught too
_MAX_THREADS = 4  # for the trials, each of which holds part of an image in memory


class Adaptation:
    """Teaches the line model, and Find roads too if the cases show where there is no line.

    Raises:
        BadLines: There is too little line to hold some back, or the images have no data there.
    """

    def __init__(self, cases: Sequence[Case], start: Model, plan: Plan) -> None:
        cases = weigh(with_usual_widths(cases, start))
        has_roads = any(case.has_labelled_ground for case in cases)
        if has_roads and plan.minutes:
            plan = replace(plan, minutes=plan.minutes / 2)
        self._start, self._threads = start, min(plan.threads or loky.cpu_count(), _MAX_THREADS)
        self.lines = LineLearning(cases, start, plan)
        self.roads = RoadLearning(cases, start, plan) if has_roads else None

    def run(self) -> Generator[Progress, None, None]:
        """Do the work. The other methods can be called once this has ended."""
        with ThreadPoolExecutor(self._threads) as threads:
            yield from as_part(self.lines.run(threads), 0, _LINES_SHARE if self.roads else 1)
            if self.roads:
                yield from as_part(self.roads.run(threads), _LINES_SHARE, 1)

    def delete_checkpoints(self) -> None:
        """Call this once the model is saved."""
        self.lines.stages.delete_checkpoints()
        if self.roads and self.roads.stages:
            self.roads.stages.delete_checkpoints()

    def best(self) -> Model:
        """Return the model to use. If nothing is kept, it is the very one that this began with."""
        return self._model(with_lines=self.lines.verdict.is_kept)

    def tuned(self) -> Model:
        """Return the same, but with the new line model even if that did worse."""
        return self._model(with_lines=True)

    def report(self) -> str:
        """Tell the person what has changed."""
        return " ".join(each.report() for each in (self.lines, self.roads) if each)

    def _model(self, with_lines: bool) -> Model:
        new: dict[ModelKind, bytes] = {"lines": self.lines.content} if with_lines else {}
        if self.roads and self.roads.content:
            new["roads"] = self.roads.content
        return Model(self._start.own_files | new) if new else self._start
