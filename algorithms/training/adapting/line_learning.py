"""Teach the line model: tune it, try it on held-back lines, and then teach it those too."""

from collections.abc import Generator, Sequence
from concurrent.futures import Executor
from typing import NamedTuple

from ...model.files import blend
from ...model.inference import Model
from ..config import Progress
from ..data.datasets import Case
from .lessons import fair_lines, hold_out_fairly
from .line_trial import Course, Foresight, LineTrial
from .stages import Plan, Stages, as_part

# The result is a blend of the old weights and the tuned ones. Where tuning gains little, a small
# share of it keeps what the old model knew. So each share must gain this much for each unit of it.
SHARES, _SHARE_COST = (0.35, 1.0), 0.02
MAX_PLACES = 300  # at which a model is tried

_HELD_BACK = 4  # one part in this many
_MIN_UNSEEN = 2  # whole images; one odd image must not decide alone
_MIN_STRETCHES = 8  # A figure from fewer stretches of line is not shown.


class Verdict(NamedTuple):
    share: float  # of the tuned weights
    trial: LineTrial  # of the blend with that share
    is_kept: bool


class LineLearning:
    """Raises BadLines if there is too little line to hold some back."""

    def __init__(self, cases: Sequence[Case], start: Model, plan: Plan) -> None:
        self.holdout, self._start = hold_out_fairly(cases, _HELD_BACK, _MIN_UNSEEN), start
        self.stages = Stages("lines", start.file_for("lines"), self.holdout, plan)
        self.content = start.file_for("lines")  # the new file, whether or not it is kept
        self.verdict: Verdict

    def run(self, threads: Executor) -> Generator[Progress, None, None]:
        old = self.content
        tuned = yield from as_part(self.stages.first(), 0, 0.7)
        course = Course(fair_lines(self.holdout.unseen, 1 / _HELD_BACK), MAX_PLACES)

        def try_share(share: float) -> Foresight:
            return course.run(Model({"lines": blend(old, tuned, share)}) if share else self._start)

        before, *blends = threads.map(try_share, (0, *SHARES))
        self.verdict = judge([LineTrial(before, each, course.stretches) for each in blends])
        if self.verdict.is_kept:
            tuned = yield from as_part(self.stages.second(tuned), 0.77, 1)
        self.content = blend(old, tuned, self.verdict.share)

    def report(self) -> str:
        _, trial, is_kept = self.verdict
        if len(set(trial.stretches)) < _MIN_STRETCHES:
            said = "has learned your lines" if is_kept else "did worse, and stays as it was"
            return f"Tracking {said}. There was too little line to measure by how much."
        before, after = (f"{each.right.mean():.0%}" for each in (trial.before, trial.after))
        places = len(trial.stretches)
        seen = f"On lines that it was not taught, it knew the way at {after} of {places} places"
        if not is_kept:
            return f"The new tracker did worse, and is not used. {seen}, against {before} before."
        if trial.is_better and trial.after.right.mean() > trial.before.right.mean() + 0.01:
            return f"Tracking is better. {seen}, against {before} before."
        return f"Tracking has learned your lines, and does about as well as before. {seen}."


def judge(trials: Sequence[LineTrial]) -> Verdict:
    """Choose among the trials of SHARES. The new model is kept unless it is clearly worse."""
    share, trial = max(
        zip(SHARES, trials, strict=True), key=lambda e: e[1].gain - _SHARE_COST * e[0]
    )
    # A small share of harmful weights does little harm, which the whole of them shows more clearly.
    is_worse = trial.is_worse or (trial.gain <= 0 and trials[-1].is_worse)
    return Verdict(share, trials[-1] if is_worse else trial, not is_worse)
