"""Export each U-Net's gradient as an ONNX graph, so that fine-tuning needs no PyTorch.

PyTorch derives the backward pass. A graph takes the weights as inputs, so it changes only with the
layers or the loss. `make gradients` runs this module, which writes them all.
"""

from collections.abc import Callable, Sequence
from itertools import pairwise, product
from pathlib import Path
from typing import Any

import torch
from torch import Tensor, nn
from torch.fx.experimental.proxy_tensor import make_fx
from torch.nn import functional

from ...model.inputs import CHANNELS, COLUMNS, ROWS, WIDTHS
from ...model.roads import STRIDE
from ..adapting import gradients
from ..config import FROM_NOTHING, TINY
from .losses import line_loss, road_loss
from .onnx_file import exported
from .resnet_unet import ResNetUNet
from .unet import UNet

Shapes = dict[str, tuple[int, ...]]

# The road model's first layer is not tuned. Its edge filters suit any image, and leaving it out
# saves a fifth of the time.
_FROZEN = "encoder.conv1.", "encoder.bn1."


def write_all(folder: Path = gradients.FOLDER) -> None:
    views, cells = gradients.VIEWS_AT_ONCE, (ROWS, COLUMNS)
    batch: Shapes = {
        "inputs": (views, CHANNELS, *cells),
        "heat": (views, 2, *cells),
        "weights": (views, 2, *cells),
        "widths": (views, len(WIDTHS)),
    }
    for channels in (FROM_NOTHING.channels, TINY.channels):
        name = gradients.line_graph_name(",".join(map(str, channels)))
        _write(UNet(channels), line_loss, batch, folder / name)
    crops, size = gradients.CROPS_AT_ONCE, gradients.CROP_CELLS
    batch = {
        "planes": (crops, 3, size, size),
        "road": (crops, size // STRIDE, size // STRIDE),
        "weights": (crops, size // STRIDE, size // STRIDE),
        "log_width": (crops, size // STRIDE, size // STRIDE),
    }
    _write(ResNetUNet(), road_loss, batch, folder / gradients.ROAD_GRAPH_NAME)


def _write(unet: nn.Module, loss_of: Callable[..., Tensor], batch: Shapes, path: Path) -> None:
    """Write the gradient graph of one U-Net.

    The graph's inputs are the batch, and then the weights under their names in a model's file.
    """
    state = unet.eval().state_dict(keep_vars=True)
    stored = {name: each for name, each in state.items() if each.is_floating_point()}
    trained = [name for name, _ in unet.named_parameters() if not name.startswith(_FROZEN)]
    _fold_normalisation(unet)
    new_names = {id(each): name for name, each in unet.state_dict(keep_vars=True).items()}

    def loss_and_answer(free: dict[str, Tensor], given: dict[str, Tensor]) -> tuple[Tensor, Tensor]:
        values = {new_names[id(each)]: (given | free)[name] for name, each in stored.items()}
        shown, *targets = (given[name] for name in batch)
        outputs = torch.func.functional_call(unet, values, shown)
        return loss_of(outputs, *targets), outputs[0] if isinstance(outputs, tuple) else outputs

    def step(*arrays: Tensor) -> tuple[Tensor, ...]:
        given = dict(zip([*batch, *stored], arrays, strict=True))
        derive = torch.func.grad_and_value(loss_and_answer, has_aux=True)
        gradients, (loss, answer) = derive({name: given[name] for name in trained}, given)
        return loss, answer, *gradients.values()

    example = (*map(torch.zeros, batch.values()), *(each.detach() for each in stored.values()))
    traced = make_fx(step, _LACKING_IN_ONNX)(*example)
    outputs = ["loss", "answer", *(gradients.PREFIX + name for name in trained)]
    model = exported(traced.eval(), example, [*batch, *stored], outputs, optimize=False)
    path.write_bytes(model.SerializeToString())


class _Folded(nn.Module):
    """A convolution and its batch normalisation as one layer, which saves passes over features.

    The normalisation keeps its stored statistics, since a few images would skew them.
    """

    def __init__(self, convolution: nn.Conv2d, norm: nn.BatchNorm2d) -> None:
        super().__init__()
        self.convolution, self.norm = convolution, norm

    def forward(self, features: Tensor) -> Tensor:
        layer, norm = self.convolution, self.norm
        assert norm.running_mean is not None
        assert norm.running_var is not None
        scale = norm.weight * (norm.running_var + norm.eps).rsqrt()
        weight, bias = layer.weight * scale.view(-1, 1, 1, 1), norm.bias - scale * norm.running_mean
        return functional.conv2d(
            features, weight, bias, layer.stride, layer.padding, layer.dilation
        )


def _fold_normalisation(unet: nn.Module) -> None:
    for module in list(unet.modules()):
        for (name, layer), (next_name, norm) in pairwise(list(module.named_children())):
            if isinstance(layer, nn.Conv2d) and isinstance(norm, nn.BatchNorm2d):
                module.add_module(name, _Folded(layer, norm))
                module.add_module(next_name, nn.Identity())


def _convolution_backward(
    gradient: Tensor,
    features: Tensor,
    weight: Tensor,
    _: Any,
    stride: Sequence[int],
    padding: Sequence[int],
    dilation: Sequence[int],
    *rest: Any,
) -> tuple[Tensor | None, ...]:
    """Return a convolution's gradients for its features, weights and bias. Kernels must be square.

    The weights' gradient takes one matrix product for each position in the kernel, which is far
    quicker than one large convolution.
    """
    (step, _), (pad, _), (gap, _), is_wanted = stride, padding, dilation, rest[-1]
    size, (rows, columns) = weight.shape[2], gradient.shape[2:]
    if step == 1:
        turned = weight.flip(2, 3).transpose(0, 1)
        of_features = functional.conv2d(gradient, turned, None, 1, gap * (size - 1) - pad, gap)
    else:
        extra = (features.shape[2] + 2 * pad - size) % step
        of_features = functional.conv_transpose2d(gradient, weight, None, step, pad, extra)
    padded = functional.pad(features, [pad] * 4).permute(0, 2, 3, 1)
    flat = gradient.transpose(0, 1).flatten(1)
    taps = [
        flat @ padded[:, y : y + step * rows : step, x : x + step * columns : step].flatten(0, 2)
        for y, x in product(range(0, gap * size, gap), repeat=2)
    ]
    gradients = of_features, torch.stack(taps, 2).view(weight.shape), flat.sum(1)
    return tuple(
        each if wanted else None for each, wanted in zip(gradients, is_wanted, strict=True)
    )


def _doubling_backward(gradient: Tensor, *_: Any) -> Tensor:
    return 4 * functional.avg_pool2d(gradient, 2)


# ONNX lacks these two operators of PyTorch, so they are rewritten with operators that it has.
_LACKING_IN_ONNX: dict[Any, Callable[..., Any]] = {
    torch.ops.aten.convolution_backward.default: _convolution_backward,
    torch.ops.aten.upsample_nearest2d_backward.default: _doubling_backward,
}

if __name__ == "__main__":
    write_all()
