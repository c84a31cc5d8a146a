"""One training process: it makes its own lessons, and gives the gradient for them."""

import copy
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import torch
from torch import Tensor, nn
from torch.nn import functional

from ..parallel.processes import end_with_parent
from .batches import Batch, batch_of
from .config import Recipe
from .samples import Lesson, Pool, lesson_on, sequel
from .synthetic.scenes import generated_plate
from .tiles import Plate
from .unet import UNet

_STEPS_PER_SCENE = 7  # before a new generated scene takes the oldest one's place
_HEAT_WEIGHT = 20.0  # few cells are on a line, so the mean over cells is small
_WIDTH_WEIGHT = 0.06


@dataclass(frozen=True)
class Desk:
    """All that a process is given. The tensors are in memory that it shares with the trainer."""

    network: UNet
    gradients: Sequence[Tensor]
    plates: Sequence[Plate]
    recipe: Recipe
    pupils: int
    seed: tuple[int, int]


class _Pupil:
    def __init__(self, desk: Desk) -> None:
        self._desk, self._network = desk, desk.network.train()
        if desk.seed[1]:  # the first keeps the batch statistics, and the others only read weights
            self._network = copy.deepcopy(
                desk.network, {id(w): w for w in desk.network.parameters()}
            )
        for layer in self._network.modules():
            if desk.recipe.keeps_statistics and isinstance(layer, nn.BatchNorm2d):
                layer.eval()
        self._rng = np.random.default_rng(desk.seed)
        self._count = desk.recipe.batch // desk.pupils
        self._real = Pool(desk.plates)
        self._scenes: list[Plate] = []
        self._sequels: list[Lesson] = []
        self._steps = 0
        abilities = torch.cpu.get_capabilities()
        self._has_bfloat16 = bool(abilities.get("avx512_bf16") or abilities.get("amx_bf16"))

    def learn(self) -> float:
        lessons = self._next_lessons()
        batch = batch_of(self._rng, lessons)
        with torch.autocast("cpu", torch.bfloat16, enabled=self._has_bfloat16):
            heat, widths = self._network(batch.inputs)
        loss = loss_of(heat, widths, batch)
        gradients = torch.autograd.grad(loss, list(self._network.parameters()))
        for shared, gradient in zip(self._desk.gradients, gradients, strict=True):
            shared.copy_(gradient)
        own = zip(lessons, heat.detach()[:, 0].float().numpy(), strict=True)
        sequels = [found for each in own if (found := sequel(self._rng, *each))]
        self._sequels = sequels[: self._count // 10]
        return loss.item()

    def _next_lessons(self) -> list[Lesson]:
        rng, recipe = self._rng, self._desk.recipe
        most = recipe.scenes // self._desk.pupils + 1
        if len(self._scenes) < most // 3 or self._steps % _STEPS_PER_SCENE == 0:
            self._scenes = [generated_plate(rng, self._desk.plates), *self._scenes][:most]
            self._generated = Pool(self._scenes)
        self._steps += 1
        are_generated = rng.random(self._count - len(self._sequels)) < recipe.generated_share
        pools = [self._generated if each else self._real for each in are_generated]
        return [lesson_on(rng, *pool.line(rng)) for pool in pools] + self._sequels


def loss_of(heat: Tensor, widths: Tensor, batch: Batch) -> Tensor:
    of_heat = functional.binary_cross_entropy_with_logits(heat.float(), batch.heat, batch.weights)
    of_widths = functional.cross_entropy(widths.float(), batch.widths)
    return _HEAT_WEIGHT * of_heat + _WIDTH_WEIGHT * of_widths


_pupil: _Pupil


def sit_down(desk: Desk) -> None:
    """Start this process."""
    global _pupil
    end_with_parent()
    torch.set_num_threads(1)
    _pupil = _Pupil(desk)


def learn() -> float:
    return _pupil.learn()
