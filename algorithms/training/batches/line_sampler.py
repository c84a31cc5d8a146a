"""An endless supply of batches for the line model: real lines, generated ones, and its mistakes."""

from collections.abc import Sequence

import numpy as np

from ...geometry import Floats
from ..config import TrainingConfig
from ..data.tiles import TrainingTile
from ..synthetic.scenes import generated_tile
from .line_batches import Batch, batch_of
from .line_samples import LineSampler, Sample, hard_example, sample_on

_SAMPLES_PER_SCENE = 128  # before a new generated scene takes the oldest one's place


class BatchSampler:
    def __init__(
        self,
        rng: np.random.Generator,
        tiles: Sequence[TrainingTile],
        config: TrainingConfig,
        workers: int,
    ) -> None:
        """Make the sampler of one worker. The `workers` share out the configured scenes."""
        self._rng, self._tiles, self._config = rng, tiles, config
        self._real = LineSampler(tiles)
        self._max_scenes = config.scenes // workers + 1
        self._scenes: list[TrainingTile] = []
        self._samples: list[Sample] = []
        self._hard_examples: list[Sample] = []

    def next(self, count: int) -> Batch:
        rng = self._rng
        if len(self._scenes) < self._max_scenes // 3 or rng.random() < count / _SAMPLES_PER_SCENE:
            self._scenes = [generated_tile(rng, self._tiles), *self._scenes][: self._max_scenes]
            self._generated = LineSampler(self._scenes)
        are_generated = rng.random(count - len(self._hard_examples)) < self._config.generated_share
        pools = [self._generated if each else self._real for each in are_generated]
        self._samples = [sample_on(rng, *pool.line(rng)) for pool in pools] + self._hard_examples
        return batch_of(rng, self._samples, self._config.varied_share)

    def review(self, logits: Floats) -> None:
        """Take the model's heat for the last batch, and put some of its wrong steps in the next."""
        own = zip(self._samples, logits[:, 0], strict=True)
        found = [example for each in own if (example := hard_example(self._rng, *each))]
        self._hard_examples = found[: max(1, len(self._samples) // 10)]
