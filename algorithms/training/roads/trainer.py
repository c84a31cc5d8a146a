"""The training loop for the model of Find roads."""

import time
from collections.abc import Generator, Sequence
from pathlib import Path

import numpy as np
import torch
from torch import Tensor
from torch.nn import functional

from ...model.roads import USUAL_WIDTH_CELLS
from ..checkpoint import Checkpoint, Part
from ..config import TrainingConfig
from ..datasets import Case, tiles_of
from ..onnx_file import read_road_unet, write_road_model
from ..optimiser import Optimiser, rate_at
from ..pipeline import fingerprint_of
from ..trainer import Progress
from ..worker import has_bfloat16
from .crops import Crops
from .resnet_unet import ResNetUNet

_CHECKPOINT_SECONDS = 60
_WIDTH_WEIGHT = 0.15


def train_road_model(
    cases: Sequence[Case],
    config: TrainingConfig,
    output: Path,
    is_pretrained: bool,
    parent: Path | None = None,
) -> Generator[Progress, None, None]:
    """It goes on from the checkpoint beside `output`, if there is one, or else from `parent`."""
    torch.manual_seed(0)
    unet = read_road_unet(parent) if parent else ResNetUNet()
    if is_pretrained and not parent:
        unet.load_pretrained()
    unet.to(memory_format=torch.channels_last)  # type: ignore[call-overload]
    optimiser = Optimiser(unet)
    parts: list[Part] = [unet, *optimiser.parts]
    fingerprint = fingerprint_of(cases, config, parent)
    checkpoint = Checkpoint(output.with_name(f"{output.name}.checkpoint"), fingerprint)
    step, seconds = checkpoint.restore(parts)
    crops = Crops(np.random.default_rng(step), list(tiles_of(cases, is_complete=True)))

    began, saved = time.monotonic() - seconds, seconds
    try:
        while (done := max(step / config.steps, seconds / 60 / config.minutes)) < 1:
            columns = zip(*(crops.next() for _ in range(config.batch)), strict=True)
            planes, *wanted = (torch.from_numpy(np.array(each, np.float32)) for each in columns)
            with torch.autocast("cpu", torch.bfloat16, enabled=has_bfloat16()):
                outputs = unet(planes.contiguous(memory_format=torch.channels_last))
            loss = _loss_of(outputs.float(), *wanted)
            gradients = torch.autograd.grad(loss, list(unet.parameters()))
            optimiser.step(gradients, rate_at(done, config.rate))
            step, seconds = step + 1, time.monotonic() - began
            if seconds - saved > _CHECKPOINT_SECONDS:
                checkpoint.save(parts, step, saved := seconds)
            yield Progress(done, step, loss.item())
    finally:  # also on Ctrl+C
        checkpoint.save(parts, step, seconds)
    write_road_model(unet, output)
    checkpoint.path.unlink()


def _loss_of(outputs: Tensor, road: Tensor, weights: Tensor, log_width: Tensor) -> Tensor:
    """Cross-entropy and Dice for the roads, and the error of the widths on them."""
    logits, widths = outputs.unbind(1)
    entropy = functional.binary_cross_entropy_with_logits(logits, road, weights)
    found = logits.sigmoid()
    dice = (2 * (weights * found * road).sum() + 1) / ((weights * (found**2 + road**2)).sum() + 1)
    error = (widths - (log_width[..., None] - np.log(USUAL_WIDTH_CELLS))).abs()
    on_roads = (error * road).sum((1, 2)) / (road.sum((1, 2)) + 50)
    loss: Tensor = 3 * entropy + (1 - dice) * 0.6 + _WIDTH_WEIGHT * on_roads.mean()
    return loss
