"""The two stages of fine-tuning a U-Net: before its trial, and after it with all the lines."""

import hashlib
from collections.abc import Generator, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import TypeVar

from ...errors import BadLines
from ...model.files import ModelKind
from ..checkpoint import Checkpoint
from ..config import FINE_TUNING, ROAD_FINE_TUNING, Progress
from ..data.datasets import Case
from ..data.holdout import Holdout
from ..data.tiles import TrainingTile, tiles_of
from ..loop import run_steps
from .tuner import Tuner

_MAX_TAUGHT_TILES, _MAX_UNSEEN_TILES = 11, 4  # for their memory, and the time that reading takes
_SECOND_STEPS, _SECOND_RATE = 1 / 3, 0.6  # as shares of the first stage's

_Result = TypeVar("_Result")


@dataclass(frozen=True)
class Plan:
    steps: int | None = None  # of each U-Net's first stage
    minutes: float | None = None  # for all steps together; by default there is no limit
    threads: int | None = None  # by default one for each core; the result is the same
    checkpoints: Path | None = None  # what their names begin with


class Stages:
    """Each stage is a generator that yields its progress and returns the U-Net's new file."""

    def __init__(self, kind: ModelKind, start: bytes, holdout: Holdout, plan: Plan) -> None:
        self._kind, self._start, self.holdout, self._plan = kind, start, holdout, plan
        usual = FINE_TUNING if kind == "lines" else ROAD_FINE_TUNING
        minutes = plan.minutes / (1 + _SECOND_STEPS) if plan.minutes else usual.minutes
        self._config = replace(usual, steps=plan.steps or usual.steps, minutes=minutes)
        self._taught: list[TrainingTile] = []

    def first(self) -> Generator[Progress, None, bytes]:
        """Teach what is not held back. Raises BadLines if the images have no data there."""
        self._taught = _tiles(self.holdout.taught, _MAX_TAUGHT_TILES)
        if not self._taught:
            raise BadLines("The images have no data where the lines are.")
        tuner = Tuner(self._kind, self._start, [self._taught], self._config, self._plan.threads)
        yield from run_steps(tuner, self._config, self._checkpoint(""))
        return tuner.content()

    def second(self, content: bytes) -> Generator[Progress, None, bytes]:
        """Go on with the held-back lines as half of each batch, so that they catch up."""
        first = self._config
        config = replace(
            first,
            steps=max(1, round(_SECOND_STEPS * first.steps)),
            minutes=_SECOND_STEPS * first.minutes,
            rate=_SECOND_RATE * first.rate,
            seed=first.seed + 1,
        )
        groups = [self._taught, _tiles(self.holdout.unseen, _MAX_UNSEEN_TILES) or self._taught]
        tuner = Tuner(self._kind, content, groups, config, self._plan.threads)
        for progress in run_steps(tuner, config, self._checkpoint(".all")):
            yield replace(progress, step=first.steps + progress.step)
        self._taught = []
        return tuner.content()

    def delete_checkpoints(self) -> None:
        for checkpoint in filter(None, map(self._checkpoint, ("", ".all"))):
            checkpoint.delete()

    def _checkpoint(self, stage: str) -> Checkpoint | None:
        if (stem := self._plan.checkpoints) is None:
            return None
        # The lines are left out, since a team goes on accepting lines during an interruption.
        cases = self.holdout.taught + self.holdout.unseen * self.holdout.is_by_image
        images = repr(sorted(str(case.path) for case in cases)).encode()
        name = f"{stem.name}{'.roads' * (self._kind == 'roads')}{stage}.checkpoint"
        return Checkpoint(stem.with_name(name), hashlib.sha256(self._start + images).hexdigest())


def as_part(
    work: Generator[Progress | float, None, _Result],
    first: float,
    last: float,
) -> Generator[Progress, None, _Result]:
    """Run some work as the part of a larger one that lies between two shares of its progress."""
    try:
        while True:
            news = next(work)
            progress = news if isinstance(news, Progress) else Progress(news)
            yield replace(progress, done=first + (last - first) * progress.done)
    except StopIteration as end:
        result: _Result = end.value
        return result
    finally:
        work.close()


def _tiles(cases: Sequence[Case], count: int) -> list[TrainingTile]:
    tiles = list(tiles_of(cases, is_complete=False, max_tiles=count))
    return tiles if any(tile.lines for tile in tiles) else []
