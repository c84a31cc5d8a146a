"""How both U-Nets' weights follow their gradients."""

from collections.abc import Sequence

import torch
from torch import Tensor, nn


class Optimiser:
    """Muon for the convolutions inside the U-Net, and AdamW for the rest."""

    def __init__(self, unet: nn.Module) -> None:
        self._weights = list(unet.parameters())
        self._stand_ins = [self._as_matrix(each.detach()) for each in self._weights]
        is_inner = [each.ndim == 4 and each.shape[2] > 1 for each in self._weights]
        inner = [each for each, yes in zip(self._stand_ins, is_inner, strict=True) if yes]
        rest = [each for each, yes in zip(self._stand_ins, is_inner, strict=True) if not yes]
        self.parts: list[torch.optim.Optimizer] = [
            torch.optim.Muon(inner, weight_decay=0.1, adjust_lr_fn="match_rms_adamw"),
            torch.optim.AdamW(rest, betas=(0.9, 0.99), weight_decay=0.01, foreach=True),
        ]

    @staticmethod
    def _as_matrix(values: Tensor) -> Tensor:
        """Muon takes only matrices. With channels last, this shares the weights' memory."""
        return values.permute(0, 2, 3, 1).flatten(1) if values.ndim == 4 else values

    def step(self, gradients: Sequence[Tensor], rate: float) -> None:
        for stand_in, gradient in zip(self._stand_ins, gradients, strict=True):
            stand_in.grad = self._as_matrix(gradient)
        nn.utils.clip_grad_norm_(self._stand_ins, 5.0, foreach=True)
        for part in self.parts:
            part.param_groups[0]["lr"] = rate
            part.step()
