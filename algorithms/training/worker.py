"""One training process: it makes its own samples, and gives the gradient for them."""

import copy
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache

import numpy as np
import torch
from torch import Tensor, nn
from torch.nn import functional

from ..parallel.processes import end_with_parent
from .batches import Batch, batch_of
from .config import TrainingConfig
from .samples import LineSampler, Sample, hard_example, sample_on
from .synthetic.scenes import generated_tile
from .tiles import TrainingTile
from .unet import UNet

_STEPS_PER_SCENE = 4  # before a new generated scene takes the oldest one's place
_HEAT_WEIGHT = 20.0  # few cells are on a line, so the mean over cells is small
_WIDTH_WEIGHT = 0.06


@dataclass(frozen=True)
class WorkerState:
    """All that a process is given. The tensors are in memory that it shares with the trainer."""

    unet: UNet
    gradients: Sequence[Tensor]
    tiles: Sequence[TrainingTile]
    config: TrainingConfig
    workers: int
    seed: tuple[int, int]


class _Worker:
    def __init__(self, state: WorkerState) -> None:
        self._state, self._unet = state, state.unet.train()
        if state.seed[1]:  # the first keeps the batch statistics, and the others only read weights
            self._unet = copy.deepcopy(state.unet, {id(w): w for w in state.unet.parameters()})
        for layer in self._unet.modules():
            if state.config.keeps_statistics and isinstance(layer, nn.BatchNorm2d):
                layer.eval()
        self._rng = np.random.default_rng(state.seed)
        self._count = state.config.batch // state.workers
        self._real = LineSampler(state.tiles)
        self._scenes: list[TrainingTile] = []
        self._hard_examples: list[Sample] = []
        self._steps = 0

    def compute_gradients(self) -> float:
        samples = self._next_samples()
        batch = batch_of(self._rng, samples)
        with torch.autocast("cpu", torch.bfloat16, enabled=has_bfloat16()):
            heat, widths = self._unet(batch.inputs)
        loss = loss_of(heat, widths, batch)
        gradients = torch.autograd.grad(loss, list(self._unet.parameters()))
        for shared, gradient in zip(self._state.gradients, gradients, strict=True):
            shared.copy_(gradient)
        own = zip(samples, heat.detach()[:, 0].float().numpy(), strict=True)
        hard_examples = [found for each in own if (found := hard_example(self._rng, *each))]
        self._hard_examples = hard_examples[: self._count // 10]
        return loss.item()

    def _next_samples(self) -> list[Sample]:
        rng, config = self._rng, self._state.config
        most = config.scenes // self._state.workers + 1
        if len(self._scenes) < most // 3 or self._steps % _STEPS_PER_SCENE == 0:
            self._scenes = [generated_tile(rng, self._state.tiles), *self._scenes][:most]
            self._generated = LineSampler(self._scenes)
        self._steps += 1
        are_generated = rng.random(self._count - len(self._hard_examples)) < config.generated_share
        pools = [self._generated if each else self._real for each in are_generated]
        return [sample_on(rng, *pool.line(rng)) for pool in pools] + self._hard_examples


@cache
def has_bfloat16() -> bool:
    """Whether it is quicker than 32 bits. On Intel's processors that takes AMX."""
    abilities = torch.cpu.get_capabilities()
    is_intel = "Intel" in str(abilities.get("cpu_name"))
    return bool(abilities.get("amx_bf16" if is_intel else "avx512_bf16"))


def loss_of(heat: Tensor, widths: Tensor, batch: Batch) -> Tensor:
    of_heat = functional.binary_cross_entropy_with_logits(heat.float(), batch.heat, batch.weights)
    of_widths = functional.cross_entropy(widths.float(), batch.widths)
    return _HEAT_WEIGHT * of_heat + _WIDTH_WEIGHT * of_widths


_worker: _Worker


def init_worker(state: WorkerState) -> None:
    """Start this process."""
    global _worker
    end_with_parent()
    torch.set_num_threads(1)
    _worker = _Worker(state)


def compute_gradients() -> float:
    return _worker.compute_gradients()
