"""A model's file cannot take much memory or time, whatever it holds."""

import json
import subprocess
import sys
from pathlib import Path

import numpy as np
import onnx
import pytest
from onnx import TensorProto, helper, numpy_helper

from faintline.algorithms import load_model
from faintline.algorithms.model import field_count, files, graph_limits
from faintline.algorithms.model.untrusted import with_trusted_graphs
from tests.release import RELEASES

ROOT = Path(__file__).parents[3]
# This prints what loading and uploading each file said, and how much that added to the peak memory.
TRY_EACH = """
import json, resource, sys
from pathlib import Path
from faintline.algorithms import BadModel, load_model
from faintline.algorithms.model.files import SHIPPED
from faintline.algorithms.model.untrusted import with_trusted_graphs

def upload(path):
    return with_trusted_graphs(path.read_bytes(), path.name, load_model())

def peak_mb():
    return int(Path("/proc/self/status").read_text().split("VmHWM:")[1].split()[0]) / 1024

def outcome(take, path):
    try:
        return take(path) and "taken"
    except BadModel as error:
        return str(error)

resource.setrlimit(resource.RLIMIT_DATA, (2**31, 2**31))
resource.setrlimit(resource.RLIMIT_CPU, (60, 60))
load_model(SHIPPED), upload(SHIPPED)
before, said = peak_mb(), {}
for path in Path(sys.argv[1]).iterdir():
    said[path.stem] = [outcome(take, path) for take in (load_model, upload)]
print(json.dumps([said, peak_mb() - before]))
"""


def field(number, content):
    """One protobuf field that holds a message or bytes."""
    length, prefix = len(content), bytearray([number << 3 | 2])
    while length > 127:
        prefix.append(length & 127 | 128)
        length >>= 7
    return bytes([*prefix, length]) + content


def shipped_with(*nodes, notes=(), **tensors):
    model = onnx.load(files.SHIPPED)
    model.graph.node.extend(nodes)
    for name, values in tensors.items():
        constant = numpy_helper.from_array(np.array(values))
        model.graph.node.insert(0, helper.make_node("Constant", [], [name], value=constant))
    helper.set_model_props(model, {**files.notes_in(model), **dict(notes)})
    return model.SerializeToString()


def oversized_files():
    graph, node, attribute, initializer, int64_data, notes = 7, 1, 5, 5, 7, 14
    shipped, many = files.SHIPPED.read_bytes(), 2_500_000
    empty_nodes = field(graph, field(node, b"") * many)
    nested = b""
    for _ in range(20):
        nested = field(node, field(attribute, field(6, nested)))
    return {
        "empty nodes": empty_nodes,
        "empty attributes": shipped + field(graph, field(node, field(attribute, b"") * many)),
        "empty weights": shipped + field(graph, field(initializer, b"") * many),
        "empty notes": shipped + field(notes, b"") * many,
        "packed numbers": shipped
        + field(graph, field(initializer, field(int64_data, bytes(many)))),
        "nested graphs": shipped + field(graph, nested),
        "inner file": files.joined({"lines": shipped, "roads": empty_nodes}),
        "short checksum": shipped_with(notes={files.CHECKSUM_KEY: "a", "filler": "a" * 2 * many}),
    }


def costly_graphs():
    make, one = helper.make_node, np.float32(1)
    flag = [helper.make_tensor_value_info(name, TensorProto.BOOL, []) for name in ("on", "still")]
    turn = helper.make_tensor_value_info("turn", TensorProto.INT64, [])
    body = helper.make_graph([make("Identity", ["on"], ["still"])], "", [turn, flag[0]], flag[1:])
    wide = make("Expand", ["one", "size"], ["wide"])
    return {
        "endless loop": shipped_with(make("Loop", ["", "yes"], ["end"], body=body), yes=True),
        "huge tensor": shipped_with(wide, one=one, size=[2**14, 2**14]),
        "computed size": shipped_with(
            make("Mul", ["side", "side"], ["size"]), wide, one=one, side=[2**7, 2**7]
        ),
        "many tensors": shipped_with(
            *(make("Expand", ["one", "size"], [f"wide{n}"]) for n in range(99)),
            one=one,
            size=[2**24],
        ),
        "huge filter": shipped_with(
            wide,
            make("Conv", ["wide", "wide"], ["slow"], auto_pad="SAME_UPPER"),
            one=one,
            size=[1, 1, 2000, 2000],
        ),
    }


@pytest.mark.slow
def test_a_file_that_would_take_much_memory_or_time_is_refused_at_once(tmp_path):
    oversized, costly = oversized_files(), costly_graphs()
    for name, content in (oversized | costly).items():
        (tmp_path / f"{name}.onnx").write_bytes(content)
    printed = subprocess.check_output([sys.executable, "-c", TRY_EACH, tmp_path])
    said, added_mb = json.loads(printed)
    for name in oversized:
        assert all(f"{name}.onnx is damaged" in each for each in said[name]), said[name]
    for name in costly:
        loaded, uploaded = said[name]
        assert ("'Loop'" if name == "endless loop" else "far more memory or time") in loaded
        assert uploaded == "taken"  # An upload's graph is left behind.
    assert added_mb < 100


@pytest.mark.parametrize(
    ("release", "path"),
    [
        (RELEASES[0], "algorithms/evidence/lines.onnx"),
        (RELEASES[1], "algorithms/model/lines.onnx"),
        (RELEASES[1], "algorithms/model/roads.onnx"),
    ],
)
def test_the_models_of_each_release_load_and_can_be_uploaded(tmp_path, release, path):
    content = subprocess.check_output(["git", "show", f"{release}:{path}"], cwd=ROOT)
    (tmp_path / "old.onnx").write_bytes(content)
    [(job, loaded)] = load_model(tmp_path / "old.onnx").own_files.items()
    assert loaded == content
    uploaded = with_trusted_graphs(content, "old.onnx", load_model()).file_for(job)
    np.testing.assert_equal(files.weights_in(uploaded), files.weights_in(content))


@pytest.mark.parametrize(
    ("job", "path"), [("lines", files.SHIPPED), ("roads", files.SHIPPED_ROADS)]
)
def test_the_shipped_models_are_far_within_the_limits(monkeypatch, job, path):
    monkeypatch.setattr(field_count, "MAX_FIELDS", field_count.MAX_FIELDS // 10)
    monkeypatch.setattr(graph_limits, "MAX_TENSOR_BYTES", graph_limits.MAX_TENSOR_BYTES // 5)
    monkeypatch.setattr(graph_limits, "MAX_MULTIPLICATIONS", graph_limits.MAX_MULTIPLICATIONS // 30)
    graph_limits.check_graph(job, path.read_bytes(), path.name, "")
