"""A model's file: an ONNX graph of one U-Net, which may carry the other one's file inside it.

`onnx` is imported only where it is needed, since tracking with the shipped model does without.
"""

import hashlib
from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Literal

import numpy as np

from ..geometry import Floats
from .field_count import check_field_count

if TYPE_CHECKING:
    from onnx import ModelProto, TensorProto

# One U-Net follows a line, and the other is that of Find roads.
ModelKind = Literal["lines", "roads"]
Weights = dict[str, Floats]

SHIPPED = Path(__file__).with_name("lines.onnx")
SHIPPED_ROADS = SHIPPED.with_name("roads.onnx")
MAX_BYTES = 100 * 2**20

# Keys in the file's metadata. A format fixes the input and output: see inputs.py and roads.py.
FORMAT_KEY, CHANNELS_KEY, CHECKSUM_KEY = (
    "faintline_format",
    "faintline_channels",
    "faintline_sha256",
)
FORMAT, ROADS_FORMAT, BOTH_FORMAT = "1", "roads 1", "lines and roads 1"
HALF = ".half"  # the suffix of the names of weights that are stored in 16 bits

_INNER = "faintline_roads"  # the initializer that holds the road model's file
_BLANK = b"-" * 64  # fills the checksum's place while the checksum is computed


def parsed(content: bytes) -> "ModelProto":
    """Parse an ONNX file.

    Raises ValueError, before using much memory, if the file has far more parts than a model.
    """
    import onnx

    check_field_count(content, onnx.ModelProto.DESCRIPTOR)
    return onnx.load_model_from_string(content)


def notes_in(model: "ModelProto") -> dict[str, str]:
    return {note.key: note.value for note in model.metadata_props}


def weights_in(content: bytes) -> Weights:
    """Return a file's weights in 32 bits, by the names that they have in PyTorch."""
    from onnx import numpy_helper

    stored = _stored_weights(content).items()
    return {name: numpy_helper.to_array(each).astype(np.float32) for name, each in stored}


def shapes_in(content: bytes) -> dict[str, tuple[int, ...]]:
    """Return the shapes that the file states for its weights, without decoding the weights."""
    return {name: tuple(each.dims) for name, each in _stored_weights(content).items()}


def _stored_weights(content: bytes) -> dict[str, "TensorProto"]:
    from onnx import TensorProto

    return {
        each.name.removesuffix(HALF): each
        for each in parsed(content).graph.initializer
        if each.data_type in (TensorProto.FLOAT, TensorProto.FLOAT16)
        and each.data_location == TensorProto.DEFAULT  # Weights in other files are ignored.
    }


def with_weights(content: bytes, weights: Weights) -> bytes:
    """Return a copy of the file, in which these weights replace those of the same names."""
    from onnx import helper, numpy_helper

    model = parsed(content)
    for each in model.graph.initializer:
        if (values := weights.get(each.name.removesuffix(HALF))) is not None:
            stored = values.astype(helper.tensor_dtype_to_np_dtype(each.data_type))
            each.CopyFrom(numpy_helper.from_array(stored, each.name))
    return with_notes(model, {})


def blend(old: bytes, new: bytes, share: float) -> bytes:
    """Return the new file with mixed weights: `share` of its own, and the rest from `old`."""
    before, after = weights_in(old), weights_in(new)
    return with_weights(new, {n: before[n] + share * (after[n] - before[n]) for n in after})


def joined(files: Mapping[ModelKind, bytes]) -> bytes:
    """Pack the files of one or both U-Nets into one file."""
    from onnx import numpy_helper

    if len(files) == 1:
        return next(iter(files.values()))
    model, inner = parsed(files["lines"]), np.frombuffer(files["roads"], np.uint8)
    model.graph.initializer.append(numpy_helper.from_array(inner, _INNER))
    return with_notes(model, {FORMAT_KEY: BOTH_FORMAT})


def separated(content: bytes) -> dict[ModelKind, bytes]:
    """Unpack what `joined` wrote. Raises LookupError if a part of the file is missing."""
    model = parsed(content)
    if (found := notes_in(model)[FORMAT_KEY]) != BOTH_FORMAT:
        return {"roads" if found == ROADS_FORMAT else "lines": content}
    places = {each.name: place for place, each in enumerate(model.graph.initializer)}
    roads = model.graph.initializer.pop(places[_INNER]).raw_data
    return {"lines": with_notes(model, {FORMAT_KEY: FORMAT}), "roads": roads}


def is_intact(content: bytes, notes: Mapping[str, str]) -> bool:
    """Return whether a file matches its checksum, since damaged weights would still run.

    Only fine-tuned files have a checksum. A file without one counts as intact.
    """
    if (stated := notes.get(CHECKSUM_KEY)) is None:
        return True
    # A shorter checksum could match all over the file, and replacing each match would take memory.
    if not isinstance(stated, str) or len(checksum := stated.encode()) != len(_BLANK):
        return False
    return _checksum(content.replace(checksum, _BLANK)) == checksum


def with_notes(model: "ModelProto", notes: Mapping[str, str]) -> bytes:
    from onnx import helper

    helper.set_model_props(model, {**notes_in(model), **notes, CHECKSUM_KEY: _BLANK.decode()})
    content: bytes = model.SerializeToString()
    return content.replace(_BLANK, _checksum(content))


def _checksum(content: bytes) -> bytes:
    return hashlib.sha256(content).hexdigest().encode()
