"""`faintline train --fine-tune` and `--accepted`, in an install that has no PyTorch."""

import re
import subprocess
import sys

import numpy as np

from faintline.algorithms.model.files import SHIPPED, weights_in
from tests.fences import FENCES

MAIN = """
from importlib.machinery import PathFinder
find = PathFinder.find_spec
PathFinder.find_spec = lambda name, *more: None if name == "torch" else find(name, *more)
from faintline.server.cli import main
main()
"""


def train(*arguments):
    command = [sys.executable, "-c", MAIN, "train", "--steps=3", *arguments]
    return subprocess.run(command, capture_output=True, text=True)


def test_fine_tuning_on_accepted_lines_reports_before_and_after(own_server, folder, tmp_path):
    session = own_server.add_session(own_server.add_image(folder / "roads.tif"))
    output = tmp_path / "ours.onnx"
    assert "no accepted lines" in train("--data", own_server.data, "-o", output).stderr
    for line in FENCES:
        own_server.edit(session, "add_line", points=line)
    result = train("--data", own_server.data, "-o", output)
    assert "Holding back 6" in result.stderr
    assert re.search(r"before +\d+%.*\n *after +\d+%", result.stdout)

    before, after = (weights_in(path.read_bytes()) for path in (SHIPPED, output))
    assert 0 < max(np.abs(after[name] - before[name]).max() for name in before) < 0.01


def test_only_training_from_nothing_needs_pytorch(folder, tmp_path):
    assert "needs PyTorch" in train(folder, "-o", tmp_path / "a.onnx").stderr
    assert "Keep the old model" in train(folder, "--fine-tune", "-o", tmp_path / "a.onnx").stdout
    assert [path.name for path in tmp_path.iterdir()] == ["a.onnx"]
