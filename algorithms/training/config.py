"""How long and how hard to train. Reading this needs no PyTorch."""

from dataclasses import dataclass, field


@dataclass(frozen=True)
class TrainingConfig:
    steps: int
    minutes: float  # on a slower machine, the schedule is squeezed into this time
    rate: float
    batch: int = 64
    generated_share: float = 0.5
    scenes: int = 500  # generated ones that are in use at a time
    keeps_statistics: bool = False  # of the batch normalisation, which a few images would skew
    # Of the weights that it began with, in the result. It keeps some of what they alone knew.
    parent_share: float = field(default=0.0, repr=False)
    channels: tuple[int, ...] = (32, 48, 80, 128)  # at a half of the view's size, a quarter, …


FROM_NOTHING = TrainingConfig(steps=20_000, minutes=75, rate=3e-3)
CONTINUED = TrainingConfig(
    steps=20_000, minutes=100, rate=1.7e-3, generated_share=0.56, parent_share=0.35
)
FINE_TUNING = TrainingConfig(
    steps=1200, minutes=10, rate=4e-4, generated_share=0.3, scenes=120, keeps_statistics=True
)
TINY = TrainingConfig(
    steps=200, minutes=5, rate=1e-2, batch=16, scenes=24, channels=(8, 12, 16, 24)
)
ROADS = TrainingConfig(steps=40_000, minutes=100, rate=1e-3, batch=16)
