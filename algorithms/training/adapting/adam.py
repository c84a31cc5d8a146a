"""The optimiser of fine-tuning: Adam (Kingma and Ba, 2015), in NumPy."""

import math

import numpy as np

from ...model.files import Weights
from ..checkpoint import Arrays

_MEAN_DECAY, _SQUARE_DECAY = 0.9, 0.99  # the paper's two betas


class Adam:
    def __init__(self, weights: Weights) -> None:
        self.weights = {name: each.copy() for name, each in weights.items()}
        self._means = {name: np.zeros_like(each) for name, each in weights.items()}
        self._squares = {name: np.zeros_like(each) for name, each in weights.items()}
        self._step = 0

    def descend(self, gradients: Weights, rate: float) -> None:
        self._step += 1
        rate *= math.sqrt(1 - _SQUARE_DECAY**self._step) / (1 - _MEAN_DECAY**self._step)
        for name, gradient in gradients.items():
            mean, square = self._means[name], self._squares[name]
            mean += (1 - _MEAN_DECAY) * (gradient - mean)
            square += (1 - _SQUARE_DECAY) * (gradient * gradient - square)
            self.weights[name] -= rate * mean / (np.sqrt(square) + 1e-8)

    def state(self) -> Arrays:
        """Return the optimiser's own arrays, and not copies."""
        parts = {"weights": self.weights, "means": self._means, "squares": self._squares}
        return {f"{part}/{name}": each[name] for part, each in parts.items() for name in each}

    def restore(self, state: Arrays, step: int) -> None:
        self._step = step
        for name, values in self.state().items():
            values[...] = state[name]
