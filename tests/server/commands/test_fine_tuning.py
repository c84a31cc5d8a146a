"""`faintline train --fine-tune` and `--accepted`, in an install that has no PyTorch."""

import re
import subprocess
import sys

from faintline.algorithms import load_model, open_image, track
from tests.fences import FENCES, fences
from tests.rasters import ROADS, seed_on, write

MAIN = """
from importlib.machinery import PathFinder
find = PathFinder.find_spec
PathFinder.find_spec = lambda name, *more: None if name == "torch" else find(name, *more)
from faintline.server.cli import main
main()
"""


def train(*arguments, steps=3):
    command = [sys.executable, "-c", MAIN, "train", f"--steps={steps}", *arguments]
    return subprocess.run(command, capture_output=True, text=True)


def test_fine_tuning_on_accepted_lines_reports_before_and_after(own_server, tmp_path):
    session = own_server.add_session(own_server.add_image(write(tmp_path / "a.tif", fences())))
    output = tmp_path / "ours.onnx"
    assert "no accepted lines" in train("--data", own_server.data, "-o", output).stderr
    for line in FENCES:
        own_server.edit(session, "add_line", points=line)
    result = train("--data", own_server.data, "-o", output, steps=30)
    assert "Holding back 6" in result.stderr
    before, after = re.search(r"before +(\d+)%.*\n *after +(\d+)%", result.stdout).groups()
    assert int(after) > max(80, int(before) + 20)

    with open_image(write(tmp_path / "new.tif", fences(4))) as image:
        *_, last = track(image, seed_on(ROADS[1]), model=load_model(output))
    assert last.x > 550  # The shipped model stops before 300.


def test_only_training_from_nothing_needs_pytorch(folder, tmp_path):
    assert "needs PyTorch" in train(folder, "-o", tmp_path / "a.onnx").stderr
    assert (
        "Tracking has learned your lines"
        in train(folder, "--fine-tune", "-o", tmp_path / "a.onnx").stdout
    )
    assert [path.name for path in tmp_path.iterdir()] == ["a.onnx"]
