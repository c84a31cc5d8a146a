"""Teach Find roads: fit its preferences, and tune its weights where that adds to them."""

from collections.abc import Generator, Sequence
from concurrent.futures import Executor
from contextlib import suppress

from ...errors import BadLines
from ...model.inference import Model
from ...model.preferences import RoadPreferences, with_preferences
from ..config import Progress
from ..data.datasets import Case
from ..data.holdout import Holdout
from ..data.widths import with_min_width
from .calibration import calibrate
from .fitting import fit_preferences
from .lessons import hold_out_fairly
from .road_trial import RoadTrial, Tally, plots_in
from .stages import Plan, Stages, as_part

_HELD_BACK = 3  # one part in this many
# People draw a pixel or two beside a line. At the scale of a thinner line that is many cells, and
# the model would learn to be sure of nothing.
_MIN_ROAD_PX = 7.0
_CLEAR_ERRORS, _CLEAR_SHARE = 0.7, 0.1  # a clear gain, in standard errors and of the actions left
_MIN_SHOWN_TOLERANCES = 100  # A figure from less line is not shown.


class RoadLearning:
    """It needs some finished ground or rejected suggestions, which show where there is no line."""

    def __init__(self, cases: Sequence[Case], start: Model, plan: Plan) -> None:
        self._cases, self._start = cases, start
        self._holdout: Holdout | None = None
        self.stages: Stages | None = None
        with suppress(BadLines):  # Preferences can be fitted with nothing held back.
            wide = [with_min_width(case, _MIN_ROAD_PX) for case in cases]
            self._holdout = hold_out_fairly(wide, _HELD_BACK, is_eligible=has_labelled_ground)
            self.stages = Stages("roads", start.file_for("roads"), self._holdout, plan)
        self.content: bytes | None = None  # the new file, if anything has changed
        self._preferences = start.road_preferences
        self._tallies: tuple[Tally, Tally] | None = None  # before and after, if weights were tuned

    def run(self, threads: Executor) -> Generator[Progress, None, None]:
        if plots := plots_in([case for case in self._cases if case.done], self._cases):
            fitting = fit_preferences(RoadTrial(plots, self._start, threads))
            fitted = (yield from as_part(fitting, 0, 0.17)).preferences
            if fitted != (self._preferences or RoadPreferences()):
                self._preferences = fitted
                self.content = with_preferences(self._start.file_for("roads"), fitted)
        if self._holdout and self.stages:
            with suppress(BadLines):  # The taught images have no data where their lines are.
                yield from self._tune(self._holdout, self.stages, threads)

    def report(self) -> str:
        if self._tallies:
            before, after = self._tallies
            if after.wanted < _MIN_SHOWN_TOLERANCES:
                return "Find roads has learned your lines."
            return (
                "Find roads is better. On ground that it was not taught, it found "
                f"{after.completeness:.0%} of your lines, against {before.completeness:.0%}, "
                f"and {after.correctness:.0%} of what it drew was right"
                + (f", against {before.correctness:.0%}." if before.found + before.wrong else ".")
            )
        if self.content:
            return "Find roads now has the scale and the boldness that suit your finished ground."
        return "Find roads stays as it was, since nothing that was tried did clearly better."

    def _tune(
        self, holdout: Holdout, stages: Stages, threads: Executor
    ) -> Generator[Progress, None, None]:
        tuned = yield from as_part(stages.first(), 0.17, 0.7)
        tried = Model({"roads": calibrate(tuned, holdout.taught)})
        plots = plots_in(holdout.unseen, self._cases)
        old, new = (RoadTrial(plots, model, threads) for model in (self._start, tried))
        # The tuned model is too sure on what it was taught, so its preferences need other ground.
        preferences = None
        if plots and all(plot.case.done for plot in plots):
            _, preferences, after = yield from as_part(fit_preferences(new), 0.7, 0.8)
        elif plots:
            after = new.tally(None)
        if not plots or not is_clear_gain(old.tally(self._preferences), after):
            return
        self._tallies = old.tally(self._start.road_preferences), after
        tuned = yield from as_part(stages.second(tuned), 0.83, 1)
        self.content = with_preferences(calibrate(tuned, holdout.taught), preferences)


def has_labelled_ground(case: Case) -> bool:
    return bool(case.done or case.rejected)


def is_clear_gain(before: Tally, after: Tally) -> bool:
    """Whether clearly fewer actions are left, and not just because next to nothing is found."""
    margin = max(_CLEAR_ERRORS * before.noise, _CLEAR_SHARE * before.actions)
    return before.actions - after.actions > margin and after.quality >= before.quality
