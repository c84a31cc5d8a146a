"""How long and how hard to train, and how far a training is. None of it needs PyTorch."""

import math
from dataclasses import dataclass, replace

_WARM_UP, _COOL_DOWN = 0.015, 0.7  # shares of the training in which the rate rises, and falls


@dataclass(frozen=True)
class TrainingConfig:
    steps: int
    minutes: float  # on a slower machine, the schedule is squeezed into this time
    rate: float
    batch: int = 64
    generated_share: float = 0.5
    scenes: int = 500  # generated ones that are in use at a time
    varied_share: float = 1.0  # of the real samples, which are shown as by another sensor
    # Of the weights that it began with, in the result. It keeps some of what they alone knew.
    parent_share: float = 0.0
    # Of the road model's real crops: those that are coarser than a search would choose, and how
    # thin a road can be in them.
    coarse_share: float = 0.11
    min_cells_wide: float = 1.5
    seed: int = 0  # of the batches in fine-tuning
    channels: tuple[int, ...] = (32, 48, 80, 128)  # at a half of the view's size, a quarter, …

    def done_after(self, step: int, seconds: float) -> float:
        """The share of the schedule: 1 or more is the end."""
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
# A search also tries scales at which thin lines all but vanish. Untaught there, the model would see
# other things as clear roads, and the search would choose such a scale.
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
