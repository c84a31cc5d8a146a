"""The training loop for the model of Find roads."""

import time
from collections.abc import Generator, Sequence
from pathlib import Path

import numpy as np
import torch
from torch import Tensor
from torch.nn import functional

from ...model.roads import USUAL_WIDTH_CELLS
from ..checkpoint import Checkpoint
from ..config import TrainingConfig
from ..datasets import Case, tiles_of
from ..onnx_file import write_road_model
from ..pipeline import fingerprint_of
from ..trainer import Progress
from ..worker import has_bfloat16
from .crops import Crops
from .resnet_unet import ResNetUNet

_CHECKPOINT_SECONDS = 60
_WARM_UP, _COOL_DOWN = 0.01, 0.7  # shares of the training in which the rate rises, and falls
_ENCODER_RATE = 0.5  # of the decoder's, so that more is left of what it knew
_WIDTH_WEIGHT = 0.15


def train_road_model(
    folders: Sequence[Sequence[Case]], config: TrainingConfig, output: Path, is_pretrained: bool
) -> Generator[Progress, None, None]:
    """It goes on from the checkpoint beside `output`, if there is one."""
    torch.manual_seed(0)
    unet = ResNetUNet().to(memory_format=torch.channels_last)  # type: ignore[call-overload]
    if is_pretrained:
        unet.load_pretrained()
    decoder = [w for name, w in unet.named_parameters() if not name.startswith("encoder")]
    groups = [{"params": list(unet.encoder.parameters())}, {"params": decoder}]
    optimiser = torch.optim.AdamW(groups, betas=(0.9, 0.99), weight_decay=0.03, fused=True)
    fingerprint = fingerprint_of([case for cases in folders for case in cases], config, None)
    checkpoint = Checkpoint(output.with_name(f"{output.name}.checkpoint"), fingerprint)
    step, seconds = checkpoint.restore([unet, optimiser])
    tiles = [list(tiles_of(cases, all(case.is_complete for case in cases))) for cases in folders]
    crops = Crops(np.random.default_rng(step), tiles)

    began, saved = time.monotonic() - seconds, seconds
    try:
        while (done := max(step / config.steps, seconds / 60 / config.minutes)) < 1:
            rate = config.rate * min((done + 1e-4) / _WARM_UP, 1, (1 - done) / _COOL_DOWN)
            for group, share in zip(optimiser.param_groups, (_ENCODER_RATE, 1), strict=True):
                group["lr"] = rate * share
            columns = zip(*(crops.next() for _ in range(config.batch)), strict=True)
            planes, *wanted = (torch.from_numpy(np.array(each, np.float32)) for each in columns)
            with torch.autocast("cpu", torch.bfloat16, enabled=has_bfloat16()):
                outputs = unet(planes.contiguous(memory_format=torch.channels_last))
            loss = _loss_of(outputs.float(), *wanted)
            optimiser.zero_grad()
            loss.backward()  # type: ignore[no-untyped-call]
            optimiser.step()
            step, seconds = step + 1, time.monotonic() - began
            if seconds - saved > _CHECKPOINT_SECONDS:
                checkpoint.save([unet, optimiser], step, saved := seconds)
            yield Progress(done, step, loss.item())
    finally:  # also on Ctrl+C
        checkpoint.save([unet, optimiser], step, seconds)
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
