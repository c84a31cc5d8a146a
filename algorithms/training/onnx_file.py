"""A U-Net's weights, to and from the one file that both runs and is trained further."""

import logging
import warnings
from collections.abc import Callable
from pathlib import Path
from typing import TypeVar

import onnx
import torch

from ..errors import BadModel
from ..model.inference import FORMAT, FORMAT_KEY, ROADS_FORMAT, load_model
from ..model.inputs import CHANNELS, COLUMNS, ROWS, SIZE_STEP
from .roads.resnet_unet import ResNetUNet
from .unet import UNet

_CHANNELS_KEY = "faintline_channels"
_HALF = ".half"  # ends the name of weights that are stored in 16 bits
_Net = TypeVar("_Net", bound=torch.nn.Module)


def write_model(unet: UNet, path: Path) -> None:
    plain = UNet(unet.channels).eval()
    plain.load_state_dict(unet.state_dict())
    model = _exported(plain, (2, CHANNELS, ROWS, COLUMNS), "views", ["heat", "widths"])
    channels = ",".join(map(str, unet.channels))
    _write(model, {FORMAT_KEY: FORMAT, _CHANNELS_KEY: channels}, path)


def write_road_model(unet: ResNetUNet, path: Path) -> None:
    """The convolutions' weights are stored in 16 bits, which halves the file."""
    plain = ResNetUNet().eval()
    plain.load_state_dict(unet.state_dict())
    model = _exported(plain, (2, 3, 128, 128), "planes", ["roads"])
    for stored in model.graph.initializer:
        if len(stored.dims) == 4:
            name, values = stored.name, onnx.numpy_helper.to_array(stored)
            stored.CopyFrom(onnx.numpy_helper.from_array(values.astype("float16"), name + _HALF))
            cast = onnx.helper.make_node("Cast", [stored.name], [name], to=onnx.TensorProto.FLOAT)
            model.graph.node.insert(0, cast)
    _write(model, {FORMAT_KEY: ROADS_FORMAT}, path)


def _exported(
    unet: torch.nn.Module, shape: tuple[int, ...], input_name: str, output_names: list[str]
) -> onnx.ModelProto:
    count, rows, columns = (torch.export.Dim(name, max=1024) for name in ("n", "r", "c"))
    logging.getLogger("torch.onnx").setLevel(logging.ERROR)
    with warnings.catch_warnings(action="ignore"):
        program = torch.onnx.export(
            unet,
            (torch.zeros(shape),),
            input_names=[input_name],
            output_names=output_names,
            dynamic_shapes=({0: count, 2: SIZE_STEP * rows, 3: SIZE_STEP * columns},),
            opset_version=18,
            optimize=False,  # which would merge layers that further training needs apart
            verbose=False,
        )
    assert program is not None
    model: onnx.ModelProto = program.model_proto
    graph = model.graph
    # The exporter's notes hold the paths of source files on the machine that trained.
    for part in (graph, *graph.node, *graph.input, *graph.output, *graph.initializer):
        part.ClearField("metadata_props")
    graph.ClearField("value_info")
    return model


def _write(model: onnx.ModelProto, metadata: dict[str, str], path: Path) -> None:
    onnx.helper.set_model_props(model, metadata)
    partial = path.with_name(f"{path.name}.part")
    partial.write_bytes(model.SerializeToString())
    partial.replace(path)


def read_unet(path: Path) -> UNet:
    return _read(path, lambda notes: UNet(tuple(map(int, notes[_CHANNELS_KEY].split(",")))))


def read_road_unet(path: Path) -> ResNetUNet:
    return _read(path, lambda _: ResNetUNet())


def _read(path: Path, unet_for: Callable[[dict[str, str]], _Net]) -> _Net:
    load_model(path)  # for its refusals
    model = onnx.load_model_from_string(path.read_bytes())
    stored = {
        each.name.removesuffix(_HALF): onnx.numpy_helper.to_array(each)
        for each in model.graph.initializer
    }
    try:
        unet = unet_for({note.key: note.value for note in model.metadata_props})
        for name, values in unet.state_dict().items():
            if not name.endswith("num_batches_tracked"):
                values.copy_(torch.tensor(stored[name]))
    except (KeyError, ValueError, RuntimeError) as error:
        raise BadModel(
            f"The model {path} runs, but cannot be trained further: "
            "it is for the other job, or another tool has changed it."
        ) from error
    return unet
