"""A training process, which draws its own samples and computes the gradients for them."""

import copy
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache

import numpy as np
import torch
from torch import Tensor

from ...parallel.processes import end_with_parent
from ..batches.line_sampler import BatchSampler
from ..config import TrainingConfig
from ..data.tiles import TrainingTile
from .losses import line_loss
from .unet import UNet


@dataclass(frozen=True)
class WorkerState:
    """All that a worker process is given. It shares the tensors' memory with the trainer."""

    unet: UNet
    gradients: Sequence[Tensor]
    tiles: Sequence[TrainingTile]
    config: TrainingConfig
    workers: int
    seed: tuple[int, int]


class _Worker:
    def __init__(self, state: WorkerState) -> None:
        self._state, self._unet = state, state.unet.train()
        # Only the first worker updates the shared batch statistics. The others share just weights.
        if state.seed[1]:
            self._unet = copy.deepcopy(state.unet, {id(w): w for w in state.unet.parameters()})
        rng = np.random.default_rng(state.seed)
        self._sampler = BatchSampler(rng, state.tiles, state.config, state.workers)

    def compute_gradients(self) -> float:
        batch = self._sampler.next(self._state.config.batch // self._state.workers)
        inputs, *targets = map(torch.from_numpy, batch)
        with torch.autocast("cpu", torch.bfloat16, enabled=has_bfloat16()):
            heat, widths = self._unet(inputs)
        loss = line_loss((heat, widths), *targets)
        gradients = torch.autograd.grad(loss, list(self._unet.parameters()))
        for shared, gradient in zip(self._state.gradients, gradients, strict=True):
            shared.copy_(gradient)
        self._sampler.review(heat.detach().float().numpy())
        return loss.item()


@cache
def has_bfloat16() -> bool:
    """Return whether bfloat16 is quicker than 32 bits here. Intel's processors need AMX for it."""
    abilities = torch.cpu.get_capabilities()
    is_intel = "Intel" in str(abilities.get("cpu_name"))
    return bool(abilities.get("amx_bf16" if is_intel else "avx512_bf16"))


_worker: _Worker


def init_worker(state: WorkerState) -> None:
    """Set up this process as a worker, which ends when its parent does."""
    global _worker
    end_with_parent()
    torch.set_num_threads(1)
    _worker = _Worker(state)


def compute_gradients() -> float:
    return _worker.compute_gradients()
