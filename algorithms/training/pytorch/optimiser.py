"""The optimiser of both full trainings."""

import math
from collections.abc import Sequence

import torch
from torch import Tensor, nn


class Muon(torch.optim.Muon):
    """PyTorch's Muon, with its orthogonalisation in 32 bits.

    PyTorch does that in bfloat16, which takes most of a step's time on a CPU without bfloat16.
    """

    @torch.no_grad()
    def step(self, closure: None = None) -> None:  # type: ignore[override]
        for group in self.param_groups:
            rate, momentum = group["lr"], group["momentum"]
            for weights in group["params"]:
                state = self.state[weights]
                if "momentum_buffer" not in state:
                    state["momentum_buffer"] = torch.zeros_like(weights)
                velocity = state["momentum_buffer"].lerp_(weights.grad, 1 - momentum)
                update = orthogonalise(
                    weights.grad.lerp(velocity, momentum),  # Nesterov's momentum
                    group["ns_coefficients"],
                    group["ns_steps"],
                )
                size = 0.2 * math.sqrt(max(weights.shape))  # to match the size of AdamW's steps
                weights.mul_(1 - rate * group["weight_decay"]).add_(update, alpha=-rate * size)


def orthogonalise(matrix: Tensor, coefficients: Sequence[float], steps: int) -> Tensor:
    """Bring the singular values near 1 by Newton-Schulz iteration.

    The iteration runs on the Gram matrix, which is much smaller than a convolution's weights.
    """
    if matrix.shape[0] > matrix.shape[1]:
        return orthogonalise(matrix.T, coefficients, steps).T
    a, b, c = coefficients
    matrix = matrix / matrix.norm().clamp(min=1e-7)
    gram = matrix @ matrix.T
    identity = product = torch.eye(len(gram))
    for _ in range(steps):
        factor = torch.addmm(a * identity + b * gram, gram, gram, alpha=c)
        product, gram = factor @ product, factor @ gram @ factor
    return product @ matrix


class Optimiser:
    """Muon for the convolutions inside the U-Net, and AdamW for the rest."""

    def __init__(self, unet: nn.Module) -> None:
        self.weights = [each for each in unet.parameters() if each.requires_grad]
        self._stand_ins = [self._as_matrix(each.detach()) for each in self.weights]
        is_inner = [each.ndim == 4 and each.shape[2] > 1 for each in self.weights]
        inner = [each for each, yes in zip(self._stand_ins, is_inner, strict=True) if yes]
        rest = [each for each, yes in zip(self._stand_ins, is_inner, strict=True) if not yes]
        self.parts: list[torch.optim.Optimizer] = [
            Muon(inner, weight_decay=0.1, adjust_lr_fn="match_rms_adamw"),
            torch.optim.AdamW(rest, betas=(0.9, 0.99), weight_decay=0.01, foreach=True),
        ]

    @staticmethod
    def _as_matrix(values: Tensor) -> Tensor:
        """Flatten a convolution's weights to a matrix, since Muon takes only matrices.

        With the channels-last layout, the matrix shares the weights' memory.
        """
        return values.permute(0, 2, 3, 1).flatten(1) if values.ndim == 4 else values

    def step(self, gradients: Sequence[Tensor], rate: float) -> None:
        for stand_in, gradient in zip(self._stand_ins, gradients, strict=True):
            stand_in.grad = self._as_matrix(gradient)
        nn.utils.clip_grad_norm_(self._stand_ins, 5.0, foreach=True)
        for part in self.parts:
            part.param_groups[0]["lr"] = rate
            part.step()
