"""The training loop. docs/developing/model.md says what it trains on."""

import time
from collections.abc import Iterator, Sequence
from concurrent.futures import ProcessPoolExecutor
from contextlib import ExitStack

import loky
import torch

from ..checkpoint import Checkpoint, Part
from ..config import Progress, TrainingConfig, rate_at
from ..data.tiles import TrainingTile
from . import worker
from .optimiser import Optimiser
from .unet import UNet

_CHECKPOINT_SECONDS = 30
_MAX_WORKERS = 4


def train(
    unet: UNet, tiles: Sequence[TrainingTile], config: TrainingConfig, checkpoint: Checkpoint
) -> Iterator[Progress]:
    """Changes `unet` step by step. It goes on from the checkpoint, if there is one."""
    unet.to(memory_format=torch.channels_last).share_memory()  # type: ignore[call-overload]
    optimiser = Optimiser(unet)
    parts: list[Part] = [unet, *optimiser.parts]
    step, seconds = checkpoint.restore(parts)
    began, saved = time.monotonic() - seconds, seconds

    # A small U-Net keeps cores busier with a share of the batch each than with shared layers.
    count = min(loky.cpu_count(), _MAX_WORKERS)
    gradients = [[torch.zeros_like(w) for w in unet.parameters()] for _ in range(count)]
    spawn = torch.multiprocessing.get_context("spawn")
    with ExitStack() as stack:
        stack.callback(torch.set_num_threads, torch.get_num_threads())
        torch.set_num_threads(1)
        workers = []
        for n in range(count):
            state = worker.WorkerState(unet, gradients[n], tiles, config, count, seed=(step, n))
            workers.append(
                stack.enter_context(ProcessPoolExecutor(1, spawn, worker.init_worker, (state,)))
            )

        stack.callback(lambda: checkpoint.save(parts, step, seconds))  # also on Ctrl+C
        while (done := config.done_after(step, seconds)) < 1:
            jobs = [each.submit(worker.compute_gradients) for each in workers]
            loss = sum(job.result() for job in jobs) / count
            rate = rate_at(done, config.rate)
            optimiser.step([sum(each[1:], each[0]) for each in zip(*gradients, strict=True)], rate)
            step, seconds = step + 1, time.monotonic() - began
            if seconds - saved > _CHECKPOINT_SECONDS:
                checkpoint.save(parts, step, saved := seconds)
            yield Progress(done, step, loss)
