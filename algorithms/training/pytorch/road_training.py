"""A full training of the road model."""

from collections.abc import Generator, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path

import numpy as np
import torch

from ..batches.road_crops import Crops
from ..config import Progress, TrainingConfig
from ..data.datasets import Case
from ..data.tiles import tiles_of
from ..loop import TakeStep, run_steps
from .learner import TorchLearner, checkpoint_for
from .losses import road_loss
from .onnx_file import read_road_unet, write_road_model
from .resnet_unet import ResNetUNet
from .worker import has_bfloat16


def train_road_model(
    cases: Sequence[Case],
    config: TrainingConfig,
    output: Path,
    is_pretrained: bool,
    parent: Path | None = None,
) -> Generator[Progress, None, None]:
    """Train the road model, yield the progress, and write the model to `output`.

    Training resumes from the checkpoint beside `output` if there is one. Otherwise it starts from
    `parent`, from ImageNet weights if `is_pretrained`, or from random weights.
    """
    torch.manual_seed(0)
    unet = read_road_unet(parent) if parent else ResNetUNet()
    if parent:
        unet.freeze_first_stages()
    elif is_pretrained:
        unet.load_pretrained()
    checkpoint = checkpoint_for(output, cases, config, parent)
    yield from run_steps(_RoadLearner(unet, cases, config), config, checkpoint)
    write_road_model(unet, output)
    checkpoint.delete()


class _RoadLearner(TorchLearner):
    def __init__(self, unet: ResNetUNet, cases: Sequence[Case], config: TrainingConfig) -> None:
        super().__init__(unet)
        self._unet, self._cases, self._config = unet, cases, config

    @contextmanager
    def started(self, step: int) -> Iterator[TakeStep]:
        tiles = list(tiles_of(self._cases, is_complete=True))
        crops = Crops(np.random.default_rng(step), tiles, self._config)

        def take_step(rate: float) -> float:
            planes, *wanted = map(torch.from_numpy, crops.next(self._config.batch))
            with torch.autocast("cpu", torch.bfloat16, enabled=has_bfloat16()):
                outputs = self._unet(planes.contiguous(memory_format=torch.channels_last))
            loss = road_loss(outputs, *wanted)
            self.optimiser.step(torch.autograd.grad(loss, self.optimiser.weights), rate)
            return loss.item()

        yield take_step
