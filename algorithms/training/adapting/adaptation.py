"""Learn from a person's lines: hold some back, fine-tune on the rest, and try the result."""

import hashlib
import math
from collections.abc import Generator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from pathlib import Path

import numpy as np
from scipy.spatial import KDTree

from ...errors import BadLines
from ...geometry import Box
from ...model.files import ModelKind
from ...model.inference import Model
from ..config import FINE_TUNING, ROAD_FINE_TUNING, Progress, TrainingConfig
from ..data.datasets import Case
from ..data.holdout import Holdout, hold_out
from ..data.tiles import tiles_of
from ..data.widths import with_least_width, with_usual_widths
from .calibration import calibrated
from .state import Checkpoint
from .trials import FindingTrial, TracingTrial, finding_trial, tracing_trial
from .tuner import Tuner

_MAX_TILES = 14  # for their memory, and for the time that reading them takes
_TUNING_SHARE = 0.9  # of the progress; the rest is the trial
_MAX_SHARED = 0.3  # of a rejected suggestion, that may lie on accepted lines
# People draw a pixel or two beside a line. At the scale of a thinner one that is many cells, and
# Find roads would learn to be sure of nothing.
_MIN_ROAD_PX = 7.0


@dataclass(frozen=True)
class Plan:
    steps: int | None = None  # for each U-Net
    minutes: float | None = None  # for the steps of both; with `steps`, by default no limit
    earlier: Mapping[ModelKind, Sequence[Box | None]] = field(default_factory=dict)  # see hold_out
    threads: int | None = None  # by default one for each core; the result is the same
    checkpoints: Path | None = None  # what their names begin with


class Adaptation:
    """Find roads is taught too, if the cases show where there is no line.

    Raises BadLines if there is too little line to hold some back.
    """

    def __init__(self, cases: Sequence[Case], start: Model, plan: Plan) -> None:
        cases = [_with_true_rejections(case) for case in with_usual_widths(cases, start)]
        self._cases, self._start, self._plan = cases, start, plan
        self._tuned: dict[ModelKind, bytes] = {}
        self.trials: dict[ModelKind, TracingTrial | FindingTrial] = {}
        self.holdouts: dict[ModelKind, Holdout] = {
            "lines": hold_out(cases, plan.earlier.get("lines", ()))
        }
        with suppress(BadLines):
            have_ground = [bool(case.done or case.rejected) for case in cases]
            self.holdouts["roads"] = hold_out(cases, plan.earlier.get("roads", ()), have_ground)

    def run(self) -> Generator[Progress, None, None]:
        for number, kind in enumerate(self.holdouts):
            for progress in self._tune(kind):
                done = (number + _TUNING_SHARE * progress.done) / len(self.holdouts)
                yield replace(progress, done=done)
            trial = tracing_trial if kind == "lines" else finding_trial
            tuned = Model(self._start.own_files | {kind: self._tuned[kind]})
            self.trials[kind] = trial(self.holdouts[kind].unseen, self._start, tuned)
        for checkpoint in filter(None, map(self._checkpoint, self.holdouts)):
            checkpoint.path.unlink()

    def best(self) -> Model:
        """With each U-Net that did better. If none did, the very model that this began with."""
        better = {kind: self._tuned[kind] for kind, trial in self.trials.items() if trial.is_better}
        return Model(self._start.own_files | better) if better else self._start

    def tuned(self) -> Model:
        """As `best`, but with the new line model whether or not that did better."""
        return Model(self.best().own_files | {"lines": self._tuned["lines"]})

    def report(self) -> str:
        return " ".join(map(str, self.trials.values()))

    def _tune(self, kind: ModelKind) -> Generator[Progress, None, None]:
        taught = self.holdouts[kind].taught
        if kind == "roads":
            taught = [with_least_width(case, _MIN_ROAD_PX) for case in taught]
        tiles = list(tiles_of(taught, is_complete=False, most=_MAX_TILES))
        if not any(tile.lines for tile in tiles):
            raise BadLines("The images have no data where the lines are.")
        tuner = Tuner(kind, self._start.file_for(kind), self._config(kind), self._checkpoint(kind))
        yield from tuner.run(tiles)
        content = tuner.content()
        self._tuned[kind] = calibrated(content, taught) if kind == "roads" else content

    def _config(self, kind: ModelKind) -> TrainingConfig:
        usual = FINE_TUNING if kind == "lines" else ROAD_FINE_TUNING
        steps = self._plan.steps or usual.steps
        minutes = self._plan.minutes or (math.inf if self._plan.steps else usual.minutes)
        return replace(usual, steps=steps, minutes=minutes / len(self.holdouts))

    def _checkpoint(self, kind: ModelKind) -> Checkpoint | None:
        if (stem := self._plan.checkpoints) is None:
            return None
        # Not the lines: a team goes on accepting those while its training is interrupted.
        images = repr(sorted(str(case.path) for case in self._cases)).encode()
        path = stem.with_name(f"{stem.name}{'.roads' * (kind == 'roads')}.checkpoint")
        return Checkpoint(path, hashlib.sha256(self._start.file_for(kind) + images).hexdigest())


def _with_true_rejections(case: Case) -> Case:
    """People also reject a suggestion that is nearly right, and then trace that line themselves."""
    if not (case.lines and case.rejected):
        return case
    accepted = KDTree(np.concatenate([line.dense().points[::2] for line in case.lines]))
    shares = (
        np.mean(accepted.query(each.dense().points[::4])[0] < 2 * each.tolerance_px)
        for each in case.rejected
    )
    kept = [each for each, share in zip(case.rejected, shares, strict=True) if share <= _MAX_SHARED]
    return replace(case, rejected=kept)
