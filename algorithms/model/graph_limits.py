"""Work out what a model's graph would cost, before any of it is run.

A graph is a program, and a few bytes of it can ask for any time and memory. The size of every
tensor follows from that of the input, so one pass over the nodes gives both.
"""

import math
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from ..errors import BadModel
from . import files
from .inputs import CHANNELS, COLUMNS, ROWS

if TYPE_CHECKING:
    from onnx import ModelProto, NodeProto, TensorProto, TypeProto

# Both limits are for one input of the shape below. They admit a U-Net as wide as a file can hold.
MAX_TENSOR_BYTES = 256 * 2**20  # all the results together, beside a 32-bit copy of the weights
MAX_MULTIPLICATIONS = 10**11

_INPUT_SHAPES = {"lines": (1, CHANNELS, ROWS, COLUMNS), "roads": (1, 3, 32, 32)}
_MAX_SHAPE_VALUES = 64  # A tensor this small may give another's shape, so its values are needed.
_OPERATORS = """
    Abs Add AveragePool BatchNormalization Cast CastLike Clip Concat Constant ConstantOfShape Conv
    ConvTranspose DepthToSpace Div Elu Erf Exp Expand Flatten Gather Gemm GlobalAveragePool
    GlobalMaxPool HardSigmoid HardSwish Identity InstanceNormalization LayerNormalization LeakyRelu
    Log MatMul Max MaxPool Min Mul Neg Pad Pow PRelu ReduceMax ReduceMean ReduceMin ReduceSum Relu
    Reshape Resize SequenceAt Shape Sigmoid Slice Softmax Softplus SpaceToDepth Split
    SplitToSequence Sqrt Squeeze Sub Tanh Transpose Unsqueeze
"""


class _PastLimit(Exception):
    """A graph is refused. The message completes a sentence that begins with the model's name."""


def check_graph(kind: files.ModelKind, content: bytes, name: str, cure: str) -> None:
    """Raise BadModel unless the U-Net in `content` runs in bounded time and memory."""
    try:
        _check_cost(files.parsed(content), _INPUT_SHAPES[kind], MAX_TENSOR_BYTES + 2 * len(content))
    except _PastLimit as error:
        raise BadModel(f"The model {name} {error}. {cure}") from None
    except Exception as error:  # The errors of onnx share no other base.
        raise BadModel(f"The model {name} is damaged: its layers do not fit. {cure}") from error


def _check_cost(model: "ModelProto", input_shape: Sequence[int], max_bytes: int) -> None:
    from onnx import TensorProto, defs, helper, shape_inference

    graph, allowed = model.graph, set(_OPERATORS.split())
    if model.functions or graph.sparse_initializer:
        raise _PastLimit("has parts that no faintline model has")
    version = max(each.version for each in model.opset_import if not each.domain)
    types = {graph.input[0].name: helper.make_tensor_type_proto(TensorProto.FLOAT, input_shape)}
    values: dict[str, TensorProto] = {}
    for stored in graph.initializer:
        types[stored.name] = helper.make_tensor_type_proto(stored.data_type, stored.dims)
        if _is_small(types[stored.name]) and stored.data_location == TensorProto.DEFAULT:
            values[stored.name] = stored
    weight_bytes = sum(_byte_count(types[each.name]) for each in graph.initializer)
    if weight_bytes > files.MAX_BYTES:
        raise _PastLimit("is damaged: it names more weights than a file can hold")

    tensor_bytes = multiplications = 0
    for node in graph.node:
        if node.domain or node.op_type not in allowed:
            raise _PastLimit(f"has a layer that no faintline model has, {node.op_type[:40]!r}")
        inputs = {name: types[name] for name in node.input if name}
        known = {name: values[name] for name in inputs if name in values}
        schema = defs.get_schema(node.op_type, version)
        outputs = shape_inference.infer_node_outputs(schema, node, inputs, known)
        types |= outputs
        sized = inputs if node.op_type == "SplitToSequence" else outputs  # Its parts are copies.
        tensor_bytes += sum(map(_byte_count, sized.values()))
        multiplications += _multiplications(node, types)
        if tensor_bytes > max_bytes or multiplications > MAX_MULTIPLICATIONS:
            raise _PastLimit("would take far more memory or time than a faintline model does")
        if all(map(_is_small, outputs.values())):
            values |= _constant_outputs(node, version, inputs, known)


def _shape(tensor: "TypeProto") -> list[int]:
    if not tensor.tensor_type.HasField("shape"):
        raise _PastLimit("has a layer whose size cannot be told")
    sizes = [
        each.dim_value if each.HasField("dim_value") else -1
        for each in tensor.tensor_type.shape.dim
    ]
    if min(sizes, default=0) < 0:
        raise _PastLimit("has a layer whose size cannot be told")
    return sizes


def _is_small(tensor: "TypeProto") -> bool:
    return tensor.HasField("tensor_type") and math.prod(_shape(tensor)) <= _MAX_SHAPE_VALUES


def _byte_count(tensor: "TypeProto") -> int:
    from onnx import TensorProto, helper

    if tensor.tensor_type.elem_type == TensorProto.STRING:  # One value could have any size.
        raise _PastLimit("has parts that no faintline model has")
    count = math.prod(_shape(tensor))
    return count * helper.tensor_dtype_to_np_dtype(tensor.tensor_type.elem_type).itemsize


def _multiplications(node: "NodeProto", types: dict[str, "TypeProto"]) -> int:
    """Count a node's multiplications, or return 0 if its tensors' size bounds its work."""

    def size(name: str) -> int:
        return math.prod(_shape(types[name]))

    if node.op_type in ("Conv", "ConvTranspose"):
        filtered = node.output[0] if node.op_type == "Conv" else node.input[0]
        return size(filtered) * math.prod(_shape(types[node.input[1]])[1:])
    if node.op_type in ("Gemm", "MatMul"):
        return size(node.output[0]) * max(_shape(types[node.input[0]])[-2:])
    window = [each.ints for each in node.attribute if each.name == "kernel_shape"]
    return size(node.output[0]) * abs(math.prod(window[0])) if window else 0


def _constant_outputs(
    node: "NodeProto", version: int, inputs: dict[str, "TypeProto"], known: dict[str, "TensorProto"]
) -> dict[str, "TensorProto"]:
    """Give the values of a node's small outputs, if they do not depend on the pixels."""
    from onnx import TensorProto, helper, numpy_helper
    from onnx.reference import ReferenceEvaluator

    if any(each.t.data_location != TensorProto.DEFAULT for each in node.attribute):
        raise _PastLimit("names another file")
    feeds: dict[str, Any] = {name: numpy_helper.to_array(each) for name, each in known.items()}
    if node.op_type in ("Shape", "CastLike"):  # These do not read the values of their last input.
        last = inputs[node.input[-1]]
        zero = np.zeros((), helper.tensor_dtype_to_np_dtype(last.tensor_type.elem_type))
        feeds.setdefault(node.input[-1], np.broadcast_to(zero, _shape(last)))
    # A filter never gives a shape, and its padding could be of any size.
    if feeds.keys() != inputs.keys() or node.op_type.endswith(("Pool", "Conv", "ConvTranspose")):
        return {}
    with np.errstate(all="ignore"):
        results = ReferenceEvaluator(node, opsets={"": version}).run(None, feeds)
    pairs = zip(node.output, results, strict=True)
    return {name: numpy_helper.from_array(np.asarray(each), name) for name, each in pairs}
