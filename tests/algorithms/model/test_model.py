import os
import subprocess
import sys

import numpy as np
import onnx
import pytest

from faintline.algorithms import BadModel, load_model
from faintline.algorithms.model.files import SHIPPED
from faintline.algorithms.model.inputs import View, mirrored, model_input, prompt_planes


def with_format(version):
    model = onnx.load(SHIPPED)
    onnx.helper.set_model_props(model, {"faintline_format": version} if version else {})
    return model.SerializeToString()


def with_nan_weights():
    model = onnx.load(SHIPPED)
    [bias] = [each for each in model.graph.initializer if each.name == "heat.bias"]
    bias.raw_data = np.full(8, np.nan, "float32").tobytes()
    return model.SerializeToString()


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (None, "cannot be read: No such file"),
        (lambda: b"", "not an ONNX file"),
        (lambda: b"version 1 of a pointer to a large file", "not an ONNX file"),
        (lambda: SHIPPED.read_bytes()[:1_000_000], "damaged"),
        (lambda: with_format(None), "not a faintline model"),
        (lambda: with_format("2"), "newer faintline"),
        (with_nan_weights, "no usable answer"),
    ],
)
def test_a_wrong_file_is_refused_by_name(tmp_path, content, cause):
    if content:
        (tmp_path / "mine.onnx").write_bytes(content())
    with pytest.raises(BadModel, match=rf"mine\.onnx.*{cause}"):
        load_model(tmp_path / "mine.onnx")


def test_the_shipped_model_is_small_and_names_no_source_file():
    assert SHIPPED.stat().st_size <= 5_000_000
    assert b".py" not in onnx.load(SHIPPED).graph.node[0].SerializeToString()
    assert b"site-packages" not in SHIPPED.read_bytes()


@pytest.mark.slow
def test_running_a_model_needs_no_pytorch_and_turns_telemetry_off():
    code = (
        "import os, sys, faintline.server.cli, faintline.algorithms as a;"
        "print('onnxruntime' in sys.modules, os.environ['ORT_DISABLE_TELEMETRY']);"
        "a.load_model(); print('torch' in sys.modules)"
    )
    environment = {k: v for k, v in os.environ.items() if k != "ORT_DISABLE_TELEMETRY"}
    printed = subprocess.check_output([sys.executable, "-c", code], env=environment, text=True)
    assert printed.split() == ["False", "1", "False"]


def test_a_view_puts_a_point_in_its_row_with_the_right_hand_side_to_the_right():
    view = View.at(np.array([100.0, 50]), heading=0, cell_px=2, row=10)
    assert view.cells(np.array([[100, 50], [120, 54]])) == pytest.approx(
        np.array([[10, 31.5], [20, 33.5]])
    )
    assert view.grid()[20, 33] == pytest.approx((120, 53))


def test_a_drawn_line_has_its_centre_where_the_line_is():
    view = View.at(np.zeros(2), heading=0, cell_px=1)
    row = view.drawn(np.array([[-20, 3.2], [20, 3.2]]))[44]
    assert row.sum() == pytest.approx(1, abs=0.02)
    assert row @ np.arange(64) / row.sum() == pytest.approx(31.5 + 3.2)


def test_mirroring_an_input_equals_asking_about_the_mirrored_scene():
    planes = np.random.default_rng(0).normal(size=(3, 128, 64)).astype("float32")
    view, known = View.at(np.zeros(2), 0, 1), np.ones((128, 64), bool)
    line, flip = np.array([[-30.0, 9], [0, 0]]), np.array([1, -1])
    plain = model_input(planes, known, prompt_planes(view, line[-1], line, None))
    other = model_input(planes[:, :, ::-1], known, prompt_planes(view, line[-1], line * flip, None))
    assert mirrored(plain) == pytest.approx(other, abs=1e-4)
