import pytest
import torch

from faintline.algorithms.training.pytorch.optimiser import Muon


@pytest.mark.parametrize("shape", [(16, 72), (40, 9)])
def test_muon_takes_the_steps_of_pytorchs_own(shape):
    torch.manual_seed(0)
    first, gradients, moves = torch.randn(shape), torch.randn(3, *shape), []
    for kind in (Muon, torch.optim.Muon):
        weights = first.clone()
        optimiser = kind([weights], lr=0.01, weight_decay=0.1, adjust_lr_fn="match_rms_adamw")
        for gradient in gradients:
            weights.grad = gradient.clone()
            optimiser.step()
        moves.append(weights - first)
    assert (moves[0] - moves[1]).norm() < 0.03 * moves[1].norm()  # which is bfloat16's error
