"""A full training of the line model. docs/developing/model.md says what it trains on."""

from collections.abc import Generator, Iterator, Sequence
from concurrent.futures import ProcessPoolExecutor
from contextlib import ExitStack, contextmanager
from pathlib import Path

import loky
import torch

from ...errors import BadLines
from ..config import Progress, TrainingConfig
from ..data.holdout import Holdout
from ..data.tiles import TrainingTile, tiles_of
from ..loop import TakeStep, run_steps
from . import worker
from .learner import TorchLearner, checkpoint_for
from .onnx_file import read_unet, write_model
from .unet import UNet

_MAX_WORKERS = 4


def train_line_model(
    cases: Holdout, config: TrainingConfig, parent: Path | None, output: Path
) -> Generator[Progress, None, None]:
    """Train the line model, yield the progress, and write the model to `output`.

    Training resumes from the checkpoint beside `output` if there is one. Otherwise it starts from
    `parent`, or from random weights. All lines of the images should be drawn.
    """
    torch.manual_seed(0)
    unet = read_unet(parent) if parent else UNet(config.channels)
    tiles = list(tiles_of(cases.taught, is_complete=cases.is_by_image))
    if not tiles:
        raise BadLines("The images have no data where the lines are.")
    checkpoint = checkpoint_for(output, [*cases.taught, *cases.unseen], config, parent)
    yield from run_steps(_LineLearner(unet, tiles, config), config, checkpoint)
    if parent and config.parent_share:
        for name, before in read_unet(parent).state_dict().items():
            if before.is_floating_point():
                unet.state_dict()[name].lerp_(before, config.parent_share)
    write_model(unet, output)
    checkpoint.delete()


class _LineLearner(TorchLearner):
    """Gives each core a process and a share of the batch, which suits a small U-Net best."""

    def __init__(self, unet: UNet, tiles: Sequence[TrainingTile], config: TrainingConfig) -> None:
        super().__init__(unet)
        self._unet, self._tiles, self._config = unet.share_memory(), tiles, config

    @contextmanager
    def started(self, step: int) -> Iterator[TakeStep]:
        unet, count = self._unet, min(loky.cpu_count(), _MAX_WORKERS)
        gradients = [[torch.zeros_like(w) for w in unet.parameters()] for _ in range(count)]
        spawn = torch.multiprocessing.get_context("spawn")
        workers: list[ProcessPoolExecutor] = []

        def take_step(rate: float) -> float:
            tasks = [each.submit(worker.compute_gradients) for each in workers]
            loss = sum(task.result() for task in tasks) / count
            self.optimiser.step([sum(e[1:], e[0]) for e in zip(*gradients, strict=True)], rate)
            return loss

        with ExitStack() as stack:
            stack.callback(torch.set_num_threads, torch.get_num_threads())
            torch.set_num_threads(1)
            for n, own in enumerate(gradients):
                state = worker.WorkerState(unet, own, self._tiles, self._config, count, (step, n))
                process = ProcessPoolExecutor(1, spawn, worker.init_worker, (state,))
                workers.append(stack.enter_context(process))
            yield take_step
