"""A whole training: read the tiles, train, and write the model."""

import hashlib
import os
from collections.abc import Generator, Sequence
from pathlib import Path

import torch

from ...errors import BadLines
from ..checkpoint import Checkpoint
from ..config import Progress, TrainingConfig
from ..data.datasets import Case
from ..data.tiles import tiles_of
from ..data.validation import Split
from .onnx_file import read_unet, write_model
from .trainer import train
from .unet import UNet


def train_model(
    cases: Split, config: TrainingConfig, parent: Path | None, output: Path
) -> Generator[Progress, None, None]:
    """Starts from `parent`, or from nothing. All lines of the images should be drawn."""
    torch.manual_seed(0)
    unet = read_unet(parent) if parent else UNet(config.channels)
    tiles = list(tiles_of(cases.training, is_complete=cases.is_by_image))
    if not tiles:
        raise BadLines("The images have no data where the lines are.")
    fingerprint = fingerprint_of([*cases.training, *cases.held_back], config, parent)
    checkpoint = Checkpoint(output.with_name(f"{output.name}.checkpoint"), fingerprint)
    yield from train(unet, tiles, config, checkpoint)
    if parent and config.parent_share:
        for name, before in read_unet(parent).state_dict().items():
            if before.is_floating_point():
                unet.state_dict()[name].lerp_(before, config.parent_share)
    write_model(unet, output)
    checkpoint.path.unlink()


def fingerprint_of(cases: Sequence[Case], config: TrainingConfig, parent: Path | None) -> str:
    digest = hashlib.sha256(parent.read_bytes() if parent else b"")
    digest.update(  # in the words that stored checkpoints have
        f"Recipe(steps=0, minutes=0, rate={config.rate}, batch={config.batch}, "
        f"generated_share={config.generated_share}, scenes={config.scenes}, "
        f"keeps_statistics=False, channels={config.channels})".encode()
    )
    # Not the lines: a team goes on accepting those while its training is interrupted.
    digest.update(repr(sorted(os.fspath(case.path) for case in cases)).encode())
    return digest.hexdigest()
