"""The loop of every training: the schedule, the checkpoints and the progress."""

import time
from collections.abc import Callable, Generator
from contextlib import AbstractContextManager
from typing import Protocol

from .checkpoint import Arrays, Checkpoint, Snapshot
from .config import Progress, TrainingConfig, rate_at

CHECKPOINT_SECONDS = 30

TakeStep = Callable[[float], float]  # takes a learning rate, and returns the batch's loss


class Learner(Protocol):
    """A U-Net with its optimiser and its supply of batches."""

    def state(self) -> Arrays: ...

    def restore(self, state: Arrays, step: int) -> None: ...

    def started(self, step: int) -> AbstractContextManager[TakeStep]:
        """Start the threads or processes. The batches are seeded by the steps taken so far."""


def run_steps(
    learner: Learner, config: TrainingConfig, checkpoint: Checkpoint | None
) -> Generator[Progress, None, None]:
    """Train to the end of the schedule, going on from the checkpoint if there is one."""
    step, seconds = 0, 0.0
    if checkpoint and (snapshot := checkpoint.load()):
        _, step, seconds = snapshot
        learner.restore(snapshot.arrays, step)
    began, saved = time.monotonic() - seconds, seconds

    def save() -> None:
        if checkpoint:
            checkpoint.save(Snapshot(learner.state(), step, seconds))

    with learner.started(step) as take_step:
        try:
            while (done := config.done_after(step, seconds)) < 1:
                loss = take_step(rate_at(done, config.rate))
                step, seconds = step + 1, time.monotonic() - began
                if seconds - saved > CHECKPOINT_SECONDS:
                    saved = seconds
                    save()
                yield Progress(done, step, loss)
        finally:  # also on Ctrl+C
            save()
