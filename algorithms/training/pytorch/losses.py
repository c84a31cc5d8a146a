"""The loss functions of the two U-Nets. Each takes a U-Net's outputs, then a batch's targets."""

import math

from torch import Tensor
from torch.nn import functional

from ...model.roads import USUAL_WIDTH_CELLS

_HEAT_WEIGHT = 20.0  # few cells are on a line, so the mean over cells is small
_WIDTH_WEIGHT, _ROAD_WIDTH_WEIGHT = 0.06, 0.15


def line_loss(
    outputs: tuple[Tensor, Tensor], heat: Tensor, weights: Tensor, widths: Tensor
) -> Tensor:
    """Return the cross-entropy for where the lines are, plus that for the width."""
    heat_logits, width_logits = (each.float() for each in outputs)
    of_widths = -(widths * width_logits.log_softmax(1)).sum(1).mean()
    return _HEAT_WEIGHT * _entropy(heat_logits, heat, weights) + _WIDTH_WEIGHT * of_widths


def road_loss(outputs: Tensor, road: Tensor, weights: Tensor, log_width: Tensor) -> Tensor:
    """Return the cross-entropy and Dice loss for the roads, plus the error of their widths."""
    logits, widths = outputs.float().unbind(1)
    found = logits.sigmoid()
    dice = (2 * (weights * found * road).sum() + 1) / ((weights * (found**2 + road**2)).sum() + 1)
    error = (widths - (log_width - math.log(USUAL_WIDTH_CELLS))).abs()
    on_roads = (error * road).sum((1, 2)) / (road.sum((1, 2)) + 50)
    of_roads = 3 * _entropy(logits, road, weights) + 0.6 * (1 - dice)
    return of_roads + _ROAD_WIDTH_WEIGHT * on_roads.mean()


def _entropy(logits: Tensor, wanted: Tensor, weights: Tensor) -> Tensor:
    return functional.binary_cross_entropy_with_logits(logits, wanted, weights)
