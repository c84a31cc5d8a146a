"""The settings, the schedule and the progress of a training. This module needs no PyTorch."""

import math
from dataclasses import dataclass, replace

_WARM_UP, _COOL_DOWN = 0.015, 0.7  # shares of the training in which the rate rises, and falls


@dataclass(frozen=True)
class TrainingConfig:
    steps: int
    minutes: float  # on a slower machine, the schedule is squeezed into this time
    rate: float  # the highest learning rate
    batch: int = 64
    generated_share: float = 0.5
    scenes: int = 500  # how many generated scenes are in use at a time
    varied_share: float = 1.0  # the share of real samples that are augmented
    # The share of the starting weights in the result, so that some of what they knew is kept.
    parent_share: float = 0.0
    # The share of the road model's real crops that are coarser than a search would choose, and the
    # minimum width of a road in those crops.
    coarse_share: float = 0.11
    min_cells_wide: float = 1.5
    seed: int = 0  # seeds the batches in fine-tuning
    # The line model's channels at each level: at half of the view's size, at a quarter, and so on.
    channels: tuple[int, ...] = (32, 48, 80, 128)

    def done_after(self, step: int, seconds: float) -> float:
        """Return the share of the schedule that is done. At 1 or more, the training ends."""
        return max(step / self.steps, seconds / 60 / self.minutes)


FROM_NOTHING = TrainingConfig(steps=20_000, minutes=75, rate=3e-3)
CONTINUED = TrainingConfig(
    steps=20_000, minutes=100, rate=1.7e-3, generated_share=0.56, parent_share=0.35
)
TINY = TrainingConfig(
    steps=200, minutes=5, rate=1e-2, batch=16, scenes=24, channels=(8, 12, 16, 24)
)
ROADS = TrainingConfig(
    steps=40_000, minutes=100, rate=1e-3, batch=16, generated_share=0.3, scenes=300
)
FINE_TUNING = TrainingConfig(
    steps=450,
    minutes=math.inf,
    rate=4e-4,
    batch=16,
    generated_share=0.25,
    scenes=60,
    varied_share=0.3,
)
# A search also tries scales at which thin lines all but vanish. Unless the model is taught at those
# scales, it takes other things for clear roads there, and the search then chooses such a scale.
ROAD_FINE_TUNING = replace(
    FINE_TUNING,
    steps=300,
    batch=8,
    generated_share=0.12,
    scenes=30,
    coarse_share=0.25,
    min_cells_wide=0.45,
)


@dataclass(frozen=True)
class Progress:
    done: float  # 0 to 1
    step: int = 0  # 0 while a model is being tried
    loss: float = 0.0


def rate_at(done: float, highest: float) -> float:
    return highest * min((done + 1e-4) / _WARM_UP, 1, (1 - done) / _COOL_DOWN)
