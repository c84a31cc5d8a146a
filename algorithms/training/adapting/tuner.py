"""The loop that fine-tunes one U-Net."""

import time
from collections.abc import Callable, Generator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack
from functools import partial

import loky
import numpy as np

from ...model.files import ModelKind, Weights, with_weights
from ..batches.line_sampler import BatchSampler
from ..batches.road_crops import Crops
from ..config import Progress, TrainingConfig, rate_at
from ..data.tiles import TrainingTile
from .gradients import CROP_CELLS, CROPS_AT_ONCE, VIEWS_AT_ONCE, Gradient, GradientGraph
from .state import Checkpoint, TuningState

_CHECKPOINT_SECONDS = 30


class Tuner:
    """For the U-Net that `content` holds. It goes on from the checkpoint, if there is one."""

    def __init__(
        self,
        kind: ModelKind,
        content: bytes,
        config: TrainingConfig,
        checkpoint: Checkpoint | None = None,
    ) -> None:
        self._kind, self._content, self._config, self._checkpoint = (
            kind,
            content,
            config,
            checkpoint,
        )
        self._graph = graph = GradientGraph(kind, content)
        first = TuningState.starting_at({name: graph.first_weights[name] for name in graph.trained})
        self._state = (checkpoint and checkpoint.restored()) or first

    def run(self, tiles: Sequence[TrainingTile]) -> Generator[Progress, None, None]:
        state, config, shares = self._state, self._config, self._shares(tiles)
        began, saved = time.monotonic() - state.seconds, state.seconds
        with ExitStack() as stack:
            stack.callback(self._save)  # also on Ctrl+C
            # onnxruntime lets other threads run, so each core can have a share of the batch.
            threads = stack.enter_context(ThreadPoolExecutor(min(len(shares), loky.cpu_count())))
            while (done := config.done_after(state.step, state.seconds)) < 1:
                weights = self._graph.first_weights | state.weights
                found = [each.result() for each in [threads.submit(s, weights) for s in shares]]
                gradients = {
                    name: sum(each.gradients[name] for each in found) for name in state.weights
                }
                state.descend(gradients, rate_at(done, config.rate))
                state.seconds = time.monotonic() - began
                if state.seconds - saved > _CHECKPOINT_SECONDS:
                    saved = state.seconds
                    self._save()
                yield Progress(done, state.step, float(np.mean([each.loss for each in found])))

    def content(self) -> bytes:
        first, share = self._graph.first_weights, self._config.parent_share
        blended: Weights = {
            name: own + share * (first[name] - own) for name, own in self._state.weights.items()
        }
        return with_weights(self._content, blended)

    def _shares(self, tiles: Sequence[TrainingTile]) -> list[Callable[[Weights], Gradient]]:
        """Each gives the gradient for a part of the next batch."""

        def of_views(sampler: BatchSampler, weights: Weights) -> Gradient:
            gradient = self._graph.run(weights, sampler.next(VIEWS_AT_ONCE))
            sampler.review(gradient.answer)
            return gradient

        def of_crops(crops: Crops, weights: Weights) -> Gradient:
            return self._graph.run(weights, crops.next(CROPS_AT_ONCE))

        config, rng = self._config, np.random.default_rng(self._state.step)
        if self._kind == "lines":
            rngs = rng.spawn(config.batch // VIEWS_AT_ONCE)
            return [
                partial(of_views, BatchSampler(each, tiles, config, len(rngs))) for each in rngs
            ]
        rngs = rng.spawn(config.batch // CROPS_AT_ONCE)
        return [partial(of_crops, Crops(each, tiles, config, CROP_CELLS)) for each in rngs]

    def _save(self) -> None:
        if self._checkpoint:
            self._checkpoint.save(self._state)
