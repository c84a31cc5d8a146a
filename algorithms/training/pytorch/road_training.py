"""The training loop for the model of Find roads."""

import time
from collections.abc import Generator, Sequence
from pathlib import Path

import numpy as np
import torch

from ..batches.road_crops import Crops
from ..checkpoint import Checkpoint, Part
from ..config import Progress, TrainingConfig, rate_at
from ..data.datasets import Case
from ..data.tiles import tiles_of
from .line_training import fingerprint_of
from .losses import road_loss
from .onnx_file import read_road_unet, write_road_model
from .optimiser import Optimiser
from .resnet_unet import ResNetUNet
from .worker import has_bfloat16

_CHECKPOINT_SECONDS = 60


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
    if parent:
        unet.freeze_first_stages()
    unet.to(memory_format=torch.channels_last)  # type: ignore[call-overload]
    optimiser = Optimiser(unet)
    parts: list[Part] = [unet, *optimiser.parts]
    fingerprint = fingerprint_of(cases, config, parent)
    checkpoint = Checkpoint(output.with_name(f"{output.name}.checkpoint"), fingerprint)
    step, seconds = checkpoint.restore(parts)
    crops = Crops(np.random.default_rng(step), list(tiles_of(cases, is_complete=True)), config)

    began, saved = time.monotonic() - seconds, seconds
    try:
        while (done := config.done_after(step, seconds)) < 1:
            planes, *wanted = map(torch.from_numpy, crops.next(config.batch))
            with torch.autocast("cpu", torch.bfloat16, enabled=has_bfloat16()):
                outputs = unet(planes.contiguous(memory_format=torch.channels_last))
            loss = road_loss(outputs, *wanted)
            gradients = torch.autograd.grad(loss, optimiser.weights)
            optimiser.step(gradients, rate_at(done, config.rate))
            step, seconds = step + 1, time.monotonic() - began
            if seconds - saved > _CHECKPOINT_SECONDS:
                checkpoint.save(parts, step, saved := seconds)
            yield Progress(done, step, loss.item())
    finally:  # also on Ctrl+C
        checkpoint.save(parts, step, seconds)
    write_road_model(unet, output)
    checkpoint.path.unlink()
