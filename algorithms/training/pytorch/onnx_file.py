"""Write a U-Net to an ONNX file, and read it back. One file serves to run it and to train on."""

import logging
import warnings
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar

import onnx
import torch

from ...errors import BadModel
from ...model.files import (
    CHANNELS_KEY,
    FORMAT,
    FORMAT_KEY,
    HALF,
    ROADS_FORMAT,
    ModelKind,
    notes_in,
    parsed,
    weights_in,
)
from ...model.inference import load_model
from ...model.inputs import CHANNELS, COLUMNS, ROWS, SIZE_STEP
from .resnet_unet import ResNetUNet
from .unet import UNet

_Net = TypeVar("_Net", bound=torch.nn.Module)


def write_model(unet: UNet, path: Path) -> None:
    plain = UNet(unet.channels).eval()
    plain.load_state_dict(unet.state_dict())
    model = _for_any_size(plain, (2, CHANNELS, ROWS, COLUMNS), "views", ["heat", "widths"])
    channels = ",".join(map(str, unet.channels))
    _write(model, {FORMAT_KEY: FORMAT, CHANNELS_KEY: channels}, path)


def write_road_model(unet: ResNetUNet, path: Path) -> None:
    """Write the road model, with its convolutions' weights in 16 bits to halve the file."""
    plain = ResNetUNet().eval()
    plain.load_state_dict(unet.state_dict())
    model = _for_any_size(plain, (2, 3, 128, 128), "planes", ["roads"])
    for stored in model.graph.initializer:
        if len(stored.dims) == 4:
            name, values = stored.name, onnx.numpy_helper.to_array(stored)
            stored.CopyFrom(onnx.numpy_helper.from_array(values.astype("float16"), name + HALF))
            cast = onnx.helper.make_node("Cast", [stored.name], [name], to=onnx.TensorProto.FLOAT)
            model.graph.node.insert(0, cast)
    _write(model, {FORMAT_KEY: ROADS_FORMAT}, path)


def _for_any_size(
    unet: torch.nn.Module, shape: tuple[int, ...], input_name: str, output_names: list[str]
) -> onnx.ModelProto:
    count, rows, columns = (torch.export.Dim(name, max=1024) for name in ("n", "r", "c"))
    return exported(
        unet,
        (torch.zeros(shape),),
        [input_name],
        output_names,
        dynamic_shapes=({0: count, 2: SIZE_STEP * rows, 3: SIZE_STEP * columns},),
        optimize=False,  # Optimising would merge layers that further training needs apart.
    )


def exported(
    module: torch.nn.Module,
    example: tuple[torch.Tensor, ...],
    input_names: list[str],
    output_names: list[str],
    **options: Any,
) -> onnx.ModelProto:
    logging.getLogger("torch.onnx").setLevel(logging.ERROR)
    with warnings.catch_warnings(action="ignore"):
        program = torch.onnx.export(
            module,
            example,
            input_names=input_names,
            output_names=output_names,
            opset_version=18,
            verbose=False,
            **options,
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
    return _read(path, "lines", lambda notes: UNet(tuple(map(int, notes[CHANNELS_KEY].split(",")))))


def read_road_unet(path: Path) -> ResNetUNet:
    return _read(path, "roads", lambda _: ResNetUNet())


def _read(path: Path, kind: ModelKind, unet_for: Callable[[dict[str, str]], _Net]) -> _Net:
    own_files = load_model(path).own_files
    try:
        stored, unet = weights_in(own_files[kind]), unet_for(notes_in(parsed(own_files[kind])))
        for name, values in unet.state_dict().items():
            if not name.endswith("num_batches_tracked"):
                values.copy_(torch.tensor(stored[name]))
    except (KeyError, ValueError, RuntimeError) as error:
        raise BadModel(
            f"The model {path} runs, but cannot be trained further: "
            "it is for the other kind, or another tool has changed it."
        ) from error
    return unet
