"""Fine-tune one U-Net with onnxruntime, so that it needs no PyTorch."""

from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from functools import partial

import loky
import numpy as np

from ...model.files import ModelKind, Weights, with_weights
from ..batches.line_sampler import BatchSampler
from ..batches.road_crops import Crops
from ..checkpoint import Arrays
from ..config import TrainingConfig
from ..data.tiles import TrainingTile
from ..loop import TakeStep
from .adam import Adam
from .gradients import CROP_CELLS, CROPS_AT_ONCE, VIEWS_AT_ONCE, Gradient, GradientGraph


class Tuner:
    """A `Learner` for the U-Net in `content`.

    A batch has parts, which draw from the groups of tiles in turn. Each part has its own random
    numbers, so the result does not depend on the number of threads.
    """

    def __init__(
        self,
        kind: ModelKind,
        content: bytes,
        groups: Sequence[Sequence[TrainingTile]],
        config: TrainingConfig,
        threads: int | None = None,
    ) -> None:
        self._kind, self._content, self._groups, self._config = kind, content, groups, config
        self._threads = threads or loky.cpu_count()
        self._graph = graph = GradientGraph(kind, content)
        self._adam = Adam({name: graph.first_weights[name] for name in graph.trained})

    def state(self) -> Arrays:
        return self._adam.state()

    def restore(self, state: Arrays, step: int) -> None:
        self._adam.restore(state, step)

    @contextmanager
    def started(self, step: int) -> Iterator[TakeStep]:
        parts = self._parts(np.random.default_rng([step, self._config.seed]))

        def take_step(rate: float) -> float:
            weights = self._graph.first_weights | self._adam.weights
            first, *others = found = list(threads.map(lambda part: part(weights), parts))
            total = {
                name: sum((each.gradients[name] for each in others), values)
                for name, values in first.gradients.items()
            }
            self._adam.descend(total, rate)
            return float(np.mean([each.loss for each in found]))

        # onnxruntime lets other threads run, so each core can have a part of the batch.
        with ThreadPoolExecutor(min(len(parts), self._threads)) as threads:
            yield take_step

    def content(self) -> bytes:
        """Return the model's file with the weights as they are now."""
        return with_weights(self._content, self._adam.weights)

    def _parts(self, rng: np.random.Generator) -> list[Callable[[Weights], Gradient]]:
        """Return functions that each give the gradient for one part of the next batch."""

        def of_views(sampler: BatchSampler, weights: Weights) -> Gradient:
            gradient = self._graph.run(weights, sampler.next(VIEWS_AT_ONCE))
            sampler.review(gradient.answer)
            return gradient

        def of_crops(crops: Crops, weights: Weights) -> Gradient:
            return self._graph.run(weights, crops.next(CROPS_AT_ONCE))

        config, is_lines = self._config, self._kind == "lines"
        count = config.batch // (VIEWS_AT_ONCE if is_lines else CROPS_AT_ONCE)
        sources = [
            (own, self._groups[n % len(self._groups)]) for n, own in enumerate(rng.spawn(count))
        ]
        if is_lines:
            return [partial(of_views, BatchSampler(*each, config, count)) for each in sources]
        return [partial(of_crops, Crops(*each, config, CROP_CELLS)) for each in sources]
