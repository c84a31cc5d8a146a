"""The weights and the optimiser during fine-tuning, in memory and on disk."""

import math
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Self
from zipfile import BadZipFile

import numpy as np

from ...errors import BadModel
from ...model.files import Weights

_MEAN_DECAY, _SQUARE_DECAY = 0.9, 0.99  # Adam's two betas
_PARTS = "weights", "means", "squares"


@dataclass
class TuningState:
    weights: Weights
    means: Weights  # of the recent gradients
    squares: Weights  # likewise, of their squares
    step: int = 0
    seconds: float = 0.0

    @classmethod
    def starting_at(cls, weights: Weights) -> Self:
        means, squares = ({n: np.zeros_like(each) for n, each in weights.items()} for _ in range(2))
        return cls({name: each.copy() for name, each in weights.items()}, means, squares)

    def descend(self, gradients: dict[str, Any], rate: float) -> None:
        """One step of Adam (Kingma and Ba, 2015)."""
        self.step += 1
        rate *= math.sqrt(1 - _SQUARE_DECAY**self.step) / (1 - _MEAN_DECAY**self.step)
        for name, gradient in gradients.items():
            mean, square = self.means[name], self.squares[name]
            mean += (1 - _MEAN_DECAY) * (gradient - mean)
            square += (1 - _SQUARE_DECAY) * (gradient * gradient - square)
            self.weights[name] -= rate * mean / (np.sqrt(square) + 1e-8)


@dataclass(frozen=True)
class Checkpoint:
    path: Path
    fingerprint: str  # of what is tuned, and on which images

    def save(self, state: TuningState) -> None:
        arrays: dict[str, Any] = {
            f"{part}/{name}": each for part in _PARTS for name, each in getattr(state, part).items()
        }
        partial = self.path.with_name(f"{self.path.name}.part")
        with partial.open("wb") as file:
            np.savez(
                file, fingerprint=self.fingerprint, step=state.step, seconds=state.seconds, **arrays
            )
        partial.replace(self.path)

    def restored(self) -> TuningState | None:
        if not self.path.exists():
            return None
        cure = "Delete it to start again, or choose another output."
        try:
            with np.load(self.path) as stored:
                if str(stored.get("fingerprint")) != self.fingerprint:
                    raise BadModel(f"The checkpoint {self.path} is of a different training. {cure}")
                weights, means, squares = (
                    {n.removeprefix(f"{part}/"): stored[n] for n in stored if n.startswith(part)}
                    for part in _PARTS
                )
                reached = int(stored["step"]), float(stored["seconds"])
        except (BadZipFile, EOFError, KeyError, ValueError) as error:
            raise BadModel(f"The checkpoint {self.path} is damaged. {cure}") from error
        return TuningState(weights, means, squares, *reached)
