"""Models and checkpoints of fine-tuning that the releases wrote."""

import subprocess
from itertools import islice
from pathlib import Path

import numpy as np
import pytest

from faintline.algorithms import extract, load_model, open_image, track
from faintline.algorithms.model.files import weights_in
from faintline.algorithms.training.adapting.adaptation import Adaptation, Plan
from faintline.algorithms.training.data.datasets import Case
from faintline.algorithms.training.data.references import Reference
from tests.rasters import ROADS, distances, scene, seed_on, write
from tests.release import release_command

# Run by the second release. The first has no other model than one of the format that it ships.
LEARN = """
import sys, numpy as np
from itertools import islice
from pathlib import Path
from faintline.algorithms import load_model, save_model
from faintline.algorithms.model.files import weights_in, with_weights
from faintline.algorithms.model.inference import Model
from faintline.algorithms.training.adapting.adaptation import Adaptation, Plan
from faintline.algorithms.training.datasets import Case
from faintline.algorithms.training.tiles import Reference
folder = Path(sys.argv[1])
shipped = {kind: load_model().file_for(kind) for kind in ("lines", "roads")}
model = Model({kind: with_weights(each, weights_in(each)) for kind, each in shipped.items()})
save_model(model, folder / "9c1d2d7.onnx")
case = Case(folder / "roads.tif", [Reference(np.load(folder / "road.npy"), 8)])
plan = Plan(9, checkpoints=folder / "next.onnx")
steps = Adaptation([case], load_model(folder / "9c1d2d7.onnx"), plan).run()
list(islice(steps, 2))
steps.close()
"""


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("released")
    write(folder / "roads.tif", scene(ROADS[1], width=8))
    np.save(folder / "road.npy", ROADS[1])
    python = release_command(folder / "release", "9c1d2d7")[:-1]
    subprocess.run([*python, LEARN, folder], check=True, cwd=folder)
    show = ["git", "show", "c29c033:algorithms/evidence/lines.onnx"]
    (folder / "c29c033.onnx").write_bytes(subprocess.check_output(show, cwd=Path(__file__).parent))
    return folder


@pytest.mark.parametrize(
    ("release", "kinds"), [("c29c033", ["lines"]), ("9c1d2d7", ["lines", "roads"])]
)
def test_a_released_model_loads_runs_and_learns_on(folder, release, kinds):
    old = load_model(folder / f"{release}.onnx")
    done = [(0, 0, 600, 400)] if "roads" in kinds else []
    case = Case(folder / "roads.tif", [Reference(ROADS[1], 8)], done=done)
    adaptation = Adaptation([case], old, Plan(steps=2))
    steps = [each.step for each in adaptation.run()]
    assert steps.count(2) == len(kinds)

    new = adaptation.best()
    before, after = (weights_in(each.file_for("lines")) for each in (old, new))
    assert 0 < max(np.abs(after[name] - before[name]).max() for name in before) < 0.01
    with open_image(folder / "roads.tif") as image:
        for model in (old, new):
            points = [(step.x, step.y) for step in track(image, seed_on(ROADS[1]), model=model)]
            assert points[-1][0] > 590
            assert distances(points, ROADS[1]).max() < 3
            [road] = extract(image, model=model)
            assert distances(road.points, ROADS[1]).max() < 3


def test_fine_tuning_goes_on_from_a_released_checkpoint(folder):
    case = Case(folder / "roads.tif", [Reference(ROADS[1], 8)])
    plan = Plan(9, checkpoints=folder / "next.onnx")
    steps = Adaptation([case], load_model(folder / "9c1d2d7.onnx"), plan).run()
    assert [each.step for each in islice(steps, 1)] == [3]
    steps.close()
