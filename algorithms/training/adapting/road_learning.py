"""Teach Find roads: fit its preferences, and tune its weights where that adds to them."""

from collections.abc import Generator, Sequence
from concurrent.futures import Executor
from contextlib import suppress
from dataclasses import replace

from ...errors import BadLines
from ...model.inference import Model
from ...model.preferences import RoadPreferences, with_preferences
from ..config import Progress
from ..data.datasets import Case
from ..data.holdout import Holdout, length_in_tolerances
from ..data.widths import with_min_width
from .calibration import calibrate
from .fitting import fit_preferences
from .lessons import hold_out_fairly, on_finished_ground
from .road_trial import RoadTrial, Tally, plots_in
from .stages import Plan, Stages, as_part

_HELD_BACK = 3  # one part in this many
# People draw a pixel or two beside a line. At the scale of a thinner line that is many cells, and
# the model would learn to be sure of nothing.
_MIN_ROAD_PX = 7.0
_CLEAR_ERRORS, _CLEAR_SHARE = 0.7, 0.1  # a clear gain, in standard errors and of the actions left
_MIN_TOLERANCES = 100  # of line, to fit preferences to or to give a figure from


class RoadLearning:
    """It needs some finished ground or rejected suggestions, which show where there is no line."""

    def __init__(self, cases: Sequence[Case], start: Model, plan: Plan) -> None:
        self._cases, self._start = cases, start
        self.stages: Stages | None = None
        with suppress(BadLines):  # Preferences can be fitted with nothing held back.
            self.stages = Stages("roads", start.file_for("roads"), _hold_out(cases), plan)
        self.content: bytes | None = None  # the new file, if anything has changed
        self._preferences = start.road_preferences
        self._report = "Find roads stays as it was."

    def run(self, threads: Executor) -> Generator[Progress, None, None]:
        yield from as_part(self._fit(threads), 0, 0.17)
        if self.stages:
            with suppress(BadLines):  # The taught images have no data where their lines are.
                yield from self._tune(self.stages, threads)

    def report(self) -> str:
        return self._report

    def _fit(self, threads: Executor) -> Generator[float, None, None]:
        plots = plots_in([case for case in self._cases if case.done], self._cases)
        if length_in_tolerances([on_finished_ground(e.case) for e in plots]) < _MIN_TOLERANCES:
            return  # With next to no line wanted, finding nothing would suit the ground best.
        trial = RoadTrial(plots, self._start, threads)
        _, fitted, tally = yield from fit_preferences(trial)
        # Earlier preferences may be from more ground, or from ground that the weights had not seen.
        if self._preferences and not is_clear_gain(trial.tally(self._preferences), tally):
            return
        if (wanted := None if fitted == RoadPreferences() else fitted) != self._preferences:
            self._preferences = wanted
            self.content = with_preferences(self._start.file_for("roads"), wanted)
            self._report = "Find roads now has the settings that suit your finished ground."

    def _tune(self, stages: Stages, threads: Executor) -> Generator[Progress, None, None]:
        taught, unseen, _ = stages.holdout
        finished = [case for case in unseen if case.done]
        if not (plots := plots_in(finished or unseen, self._cases)):
            return
        tuned = yield from as_part(stages.first(), 0.17, 0.7)
        old = RoadTrial(plots, self._start, threads)
        new = RoadTrial(plots, Model({"roads": calibrate(tuned, taught)}), threads)
        # The tuned model is too sure on what it was taught, so its preferences need other ground.
        # They are then judged on that same ground, so the cost of fitting them counts against them.
        preferences = self._preferences
        if finished:
            cost, preferences, after = yield from as_part(fit_preferences(new), 0.7, 0.8)
            after = after._replace(actions=max(cost, after.actions))
        else:
            after = new.tally(preferences)
        if is_clear_gain(old.tally(self._preferences), after):
            before = old.tally(self._start.road_preferences)
            tuned = yield from as_part(stages.second(tuned), 0.83, 1)
            self.content = with_preferences(calibrate(tuned, taught), preferences)
            self._report = _describe_gain(before, after, is_finished=bool(finished))


def _hold_out(cases: Sequence[Case]) -> Holdout:
    """Hold back part of the finished ground, or without any, of the images with rejections."""
    wide = [with_min_width(case, _MIN_ROAD_PX) for case in cases]
    with suppress(BadLines):
        return hold_out_fairly(wide, _HELD_BACK, list(map(on_finished_ground, wide)))
    usable = [case if case.rejected else replace(case, lines=[]) for case in wide]
    return hold_out_fairly(wide, _HELD_BACK, usable)


def _describe_gain(before: Tally, after: Tally, is_finished: bool) -> str:
    if after.wanted < _MIN_TOLERANCES:
        return "Find roads has learned your lines."
    said = (
        f"Find roads is better. On ground that was held back, it found {after.completeness:.0%} of "
        f"your lines, against {before.completeness:.0%} before."
    )
    # Only finished ground shows all that is wrong.
    if is_finished and before.found + before.wrong:
        said += f" Of what it drew, {after.correctness:.0%} was right,"
        said += f" against {before.correctness:.0%}."
    return said


def is_clear_gain(before: Tally, after: Tally) -> bool:
    """Whether clearly fewer actions are left, and not just because next to nothing is found."""
    margin = max(_CLEAR_ERRORS * before.noise, _CLEAR_SHARE * before.actions)
    return before.actions - after.actions > margin and after.quality >= before.quality
