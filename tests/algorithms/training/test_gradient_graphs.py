"""The graphs that ship must be those of today's U-Nets and losses. `make gradients` renews them."""

import numpy as np
import pytest
import torch

from faintline.algorithms.model.files import SHIPPED, SHIPPED_ROADS
from faintline.algorithms.training.adapting import gradients
from faintline.algorithms.training.batches.line_sampler import BatchSampler
from faintline.algorithms.training.batches.road_crops import Crops
from faintline.algorithms.training.config import FINE_TUNING, TINY
from faintline.algorithms.training.data.references import Reference
from faintline.algorithms.training.data.tiles import TrainingTile
from faintline.algorithms.training.pytorch.losses import line_loss, road_loss
from faintline.algorithms.training.pytorch.onnx_file import read_road_unet, read_unet, write_model
from faintline.algorithms.training.pytorch.unet import UNet
from tests.rasters import ROAD, scene


@pytest.mark.parametrize("kind", ["lines", "tiny", "roads"])
def test_a_graph_gives_the_loss_and_the_gradient_that_pytorch_does(kind, tmp_path):
    rng, path = np.random.default_rng(0), SHIPPED
    tiles = [TrainingTile.of(scene()[None].astype("float32"), [Reference(ROAD, 4)])]
    if kind == "tiny":
        torch.manual_seed(0)
        write_model(UNet(TINY.channels), path := tmp_path / "tiny.onnx")
    if kind == "roads":
        path, unet, loss_of = SHIPPED_ROADS, read_road_unet(SHIPPED_ROADS), road_loss
        batch = Crops(rng, tiles, FINE_TUNING, gradients.CROP_CELLS).next(gradients.CROPS_AT_ONCE)
    else:
        unet, loss_of = read_unet(path), line_loss
        batch = BatchSampler(rng, tiles, FINE_TUNING, 2).next(gradients.VIEWS_AT_ONCE)
    inputs, *targets = map(torch.from_numpy, batch)
    loss = loss_of(unet.eval()(inputs), *targets)
    loss.backward()

    graph = gradients.GradientGraph("roads" if kind == "roads" else "lines", path.read_bytes())
    found = graph.run(graph.first_weights, batch)
    assert found.loss == pytest.approx(loss.item(), rel=1e-4)
    wanted = {name: each.grad.numpy() for name, each in unet.named_parameters()}
    frozen = {"encoder.conv1.weight", "encoder.bn1.weight", "encoder.bn1.bias"}
    assert set(found.gradients) == set(wanted) - frozen
    for name, gradient in found.gradients.items():
        assert np.linalg.norm(gradient - wanted[name]) < 0.01 * np.linalg.norm(wanted[name]), name


def test_no_graph_names_a_source_file():
    assert [b".py" in path.read_bytes() for path in gradients.FOLDER.iterdir()] == [False] * 3
