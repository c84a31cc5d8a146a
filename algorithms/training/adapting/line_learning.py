"""Teach the line model: tune it, try it on held-back lines, and then teach it those too."""

from collections.abc import Generator, Sequence
from concurrent.futures import Executor
from typing import NamedTuple

from ...errors import BadLines
from ...model.files import blend
from ...model.inference import Model
from ..config import Progress
from ..data.datasets import Case
from .lessons import fair_lines, hold_out_fairly
from .line_trial import Course, Foresight, LineTrial
from .stages import Plan, Stages, as_part

# The result has a share of the tuned weights, and the rest of the old ones. Tuning costs some of
# what the old model knew of other ground, so the share is only as large as the trial supports.
TRIED_SHARES, MIN_SHARE, MIDDLE_SHARE = (0.35, 1.0), 0.1, 0.65
MAX_PLACES = 300  # at which a model is tried
_MIN_PLACES, _PLACES_PER_STEP = 30, 2  # A very short training gets a short trial.

_LARGE_GAIN = 0.05  # in clicks for each place
_HELD_BACK = 4  # one part in this many
_MIN_UNSEEN = 2  # whole images; one odd image must not decide alone
_MIN_STRETCHES = 8  # A figure from fewer stretches of line is not shown.


class Verdict(NamedTuple):
    share: float  # of the tuned weights
    trial: LineTrial  # of that share, or of the next larger one that was tried
    is_kept: bool


class LineLearning:
    """Raises BadLines if there is too little line to hold some back."""

    def __init__(self, cases: Sequence[Case], start: Model, plan: Plan) -> None:
        self._start = start
        self.holdout = hold_out_fairly(cases, _HELD_BACK, min_unseen=_MIN_UNSEEN)
        judged = fair_lines(self.holdout.unseen, 1 / _HELD_BACK)
        places = max(_PLACES_PER_STEP * (plan.steps or MAX_PLACES), _MIN_PLACES)
        self._course = Course(judged, min(places, MAX_PLACES))
        if not self._course.stretches.size:
            raise BadLines("The lines are too short to try a model on. Trace some longer ones.")
        self.stages = Stages("lines", start.file_for("lines"), self.holdout, plan)
        self.content = start.file_for("lines")  # the new file, whether or not it is kept
        self.verdict: Verdict

    def run(self, threads: Executor) -> Generator[Progress, None, None]:
        old, course = self.content, self._course
        tuned = yield from as_part(self.stages.first(), 0, 0.7)

        def try_share(share: float) -> Foresight:
            return course.run(Model({"lines": blend(old, tuned, share)}) if share else self._start)

        before, *blends = threads.map(try_share, (0, *TRIED_SHARES))
        self.verdict = judge(*(LineTrial(before, each, course.stretches) for each in blends))
        if self.verdict.is_kept:
            tuned = yield from as_part(self.stages.second(tuned), 0.77, 1)
        self.content = blend(old, tuned, self.verdict.share)

    def report(self) -> str:
        _, trial, is_kept = self.verdict
        before, after = (round(100 * each.right.mean()) for each in (trial.before, trial.after))
        measured = (
            f" On lines that were held back, it knew the way at {after}% of "
            f"{len(trial.stretches)} places, against {before}% before."
        )
        if not (has_figures := len(set(trial.stretches)) >= _MIN_STRETCHES):
            measured = " There was too little line to measure by how much."
        if not is_kept:  # A model can also be worse by straying, which these figures do not show.
            evidence = measured if after < before else ""
            return "The new tracker did worse, and is not used." + evidence
        if has_figures and trial.is_better and after > before:
            return "Tracking is better." + measured
        return "Tracking has learned your lines." + measured


def judge(blended: LineTrial, whole: LineTrial) -> Verdict:
    """Choose a share by the trials of TRIED_SHARES, and keep it unless it is clearly worse."""
    further = LineTrial(blended.after, whole.after, whole.stretches)
    if further.is_promising and whole.gain > 0:
        # The held-back lines mostly share their images with taught ones, which flatters the whole.
        is_large = further.is_better and further.gain > _LARGE_GAIN
        return Verdict(TRIED_SHARES[1] if is_large else MIDDLE_SHARE, whole, is_kept=True)
    if blended.is_promising:
        return Verdict(TRIED_SHARES[0], blended, is_kept=True)
    # A small share of harmful weights does little harm, which the whole of them shows more clearly.
    if blended.gain <= 0 and whole.is_worse:
        return Verdict(MIN_SHARE, whole, is_kept=False)
    return Verdict(MIN_SHARE, blended, is_kept=not blended.is_worse)
