"""The training loop. docs/developing/model.md says what it trains on."""

import os
import time
from collections.abc import Iterator, Sequence
from concurrent.futures import ProcessPoolExecutor
from contextlib import ExitStack
from dataclasses import dataclass

import torch
from torch import Tensor, nn

from . import worker
from .checkpoint import Checkpoint, Part
from .config import TrainingConfig
from .tiles import TrainingTile
from .unet import UNet

_CHECKPOINT_SECONDS = 30
_WARM_UP, _COOL_DOWN = 0.015, 0.7  # shares of the training in which the rate rises, and falls
_MOST_WORKERS = 4


@dataclass(frozen=True)
class Progress:
    done: float  # 0 to 1
    step: int
    loss: float


def train(
    unet: UNet, tiles: Sequence[TrainingTile], config: TrainingConfig, checkpoint: Checkpoint
) -> Iterator[Progress]:
    """Changes `unet` step by step. It goes on from the checkpoint, if there is one."""
    unet.to(memory_format=torch.channels_last).share_memory()  # type: ignore[call-overload]
    optimiser = _Optimiser(unet)
    parts: list[Part] = [unet, *optimiser.parts]
    step, seconds = checkpoint.restore(parts)
    began, saved = time.monotonic() - seconds, seconds

    # A small U-Net keeps cores busier with a share of the batch each than with shared layers.
    count = min(os.cpu_count() or 1, _MOST_WORKERS)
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
        while (done := max(step / config.steps, seconds / 60 / config.minutes)) < 1:
            jobs = [each.submit(worker.compute_gradients) for each in workers]
            loss = sum(job.result() for job in jobs) / count
            rate = config.rate * min((done + 1e-4) / _WARM_UP, 1, (1 - done) / _COOL_DOWN)
            optimiser.step([sum(each[1:], each[0]) for each in zip(*gradients, strict=True)], rate)
            step, seconds = step + 1, time.monotonic() - began
            if seconds - saved > _CHECKPOINT_SECONDS:
                checkpoint.save(parts, step, saved := seconds)
            yield Progress(done, step, loss)


class _Optimiser:
    """Muon for the convolutions inside the U-Net, and AdamW for the rest."""

    def __init__(self, unet: UNet) -> None:
        self._weights = list(unet.parameters())
        self._stand_ins = [self._as_matrix(each.detach()) for each in self._weights]
        is_inner = [each.ndim == 4 and each.shape[2] > 1 for each in self._weights]
        inner = [each for each, yes in zip(self._stand_ins, is_inner, strict=True) if yes]
        rest = [each for each, yes in zip(self._stand_ins, is_inner, strict=True) if not yes]
        self.parts: list[torch.optim.Optimizer] = [
            torch.optim.Muon(inner, weight_decay=0.1, adjust_lr_fn="match_rms_adamw"),
            torch.optim.AdamW(rest, betas=(0.9, 0.99), weight_decay=0.01, foreach=True),
        ]

    @staticmethod
    def _as_matrix(values: Tensor) -> Tensor:
        """Muon takes only matrices. With channels last, this shares the weights' memory."""
        return values.permute(0, 2, 3, 1).flatten(1) if values.ndim == 4 else values

    def step(self, gradients: Sequence[Tensor], rate: float) -> None:
        for stand_in, gradient in zip(self._stand_ins, gradients, strict=True):
            stand_in.grad = self._as_matrix(gradient)
        nn.utils.clip_grad_norm_(self._stand_ins, 5.0, foreach=True)
        for part in self.parts:
            part.param_groups[0]["lr"] = rate
            part.step()
