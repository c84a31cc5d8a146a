"""`faintline train` and `train-roads`, from the shell to a server that uses the result."""

import re
import signal
import subprocess
from functools import partial
from itertools import takewhile

import psutil
import pytest
import torch
from click.testing import CliRunner

from faintline.algorithms import extract, load_model, open_image, track
from faintline.algorithms.model.files import SHIPPED
from faintline.algorithms.training.pytorch.onnx_file import read_unet, write_model
from faintline.server.cli import main
from tests.rasters import ROAD, STREETS, distances, scene, seed_on, write
from tests.release import RELEASES, release_command
from tests.running import FAINTLINE, RunningServer, Socket, has_ended, until


def run(*arguments):
    return CliRunner().invoke(main, list(map(str, arguments)), catch_exceptions=False)


def interrupt(command, at):
    """Press Ctrl+C at this share of a training, and return the first step that it reported."""
    # A shell starts a job in the background with SIGINT ignored, and its children inherit that.
    heed = partial(signal.signal, signal.SIGINT, signal.SIG_DFL)
    with subprocess.Popen(command, stderr=subprocess.PIPE, text=True, preexec_fn=heed) as training:
        said = "".join(takewhile(lambda line: at not in line, training.stderr))
        workers = psutil.Process(training.pid).children()
        training.send_signal(signal.SIGINT)
        assert "same command" in training.stderr.read()
    until(lambda: all(map(has_ended, workers)))
    return int(re.search(r"Step (\d+)", said)[1])


@pytest.fixture(scope="module")
def tiny(folder, tmp_path_factory):
    """Begun by the last release, and interrupted twice."""
    output = tmp_path_factory.mktemp("tiny") / "tiny.onnx"
    arguments = "train", folder, "-o", output, "--tiny", "--minutes=60"
    command = [FAINTLINE, *arguments]
    release = release_command(tmp_path_factory.mktemp("release"), RELEASES[-1])
    interrupt([*release, *arguments], at="10%")
    assert interrupt(command, at="20%") > 20
    assert [path.name for path in output.parent.iterdir()] == ["tiny.onnx.checkpoint"]

    refused = run("train", folder, "-o", output, "--fine-tune")
    assert "different training" in refused.stderr
    second = subprocess.run(command, capture_output=True, text=True, check=True)
    assert int(re.search(r"Step (\d+)", second.stderr)[1]) > 40
    assert re.search(r"after +-?\d+%", second.stdout)
    assert list(output.parent.iterdir()) == [output]
    return output


@pytest.mark.timeout(900)
def test_a_tiny_model_learns_to_follow_a_line_and_the_server_uses_it(tiny, road_file, tmp_path):
    with open_image(road_file) as image:
        own, shipped = (
            [[step.x, step.y] for step in track(image, seed_on(ROAD), model=model)]
            for model in (load_model(tiny), None)
        )
    assert own[-1][0] > 300
    assert distances(own, ROAD).mean() < 1.5
    assert own != shipped

    with RunningServer(tmp_path / "data", "--model", tiny) as server, Socket(server) as socket:
        socket.track(server.add_session(server.add_image(road_file)), seed_on(ROAD))
        assert [[step["x"], step["y"]] for step in socket.until_halt()[0]] == own


def test_a_tiny_model_can_be_fine_tuned(tiny, folder, tmp_path):
    assert not run(
        "train", folder, "--model", tiny, "-o", tmp_path / "a.onnx", "--steps=2"
    ).exit_code
    assert read_unet(tmp_path / "a.onnx").channels == read_unet(tiny).channels


def test_weights_survive_the_file_and_answer_as_in_pytorch(tmp_path):
    unet = read_unet(SHIPPED).eval()
    write_model(unet, tmp_path / "copy.onnx")
    inputs = torch.randn(2, 8, 160, 96, generator=torch.Generator().manual_seed(0))
    expected = unet(inputs)[0][:, 0].sigmoid().detach().numpy()
    for path in (SHIPPED, tmp_path / "copy.onnx"):
        assert load_model(path).run(inputs.numpy()).this_line == pytest.approx(expected, abs=1e-3)


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (["train", "-o", "a.onnx"], "Give a FOLDER"),
        (["train", "FOLDER", "-o", "a.tif"], "ends in .onnx"),
        (["train", "FOLDER", "-o", "no/a.onnx"], "not a folder that can be written"),
        (["train", "FOLDER", "-o", SHIPPED, "--fine-tune"], "overwrite the model"),
        (["train", "FOLDER", "-o", "a.onnx", "--minutes=nan"], "not a number"),
        (["train", "FOLDER", "-o", "a.onnx", "--model=gone.onnx"], "gone.onnx cannot be read"),
        (["train", ".", "-o", "a.onnx"], "has no lines"),
        (["train", "--data=.", "-o", "a.onnx"], "not a faintline data folder"),
        (["serve", "--model=gone.onnx", "--data=data"], "gone.onnx cannot be read"),
        (["evaluate", "FOLDER/roads.tif", "gone.geojson"], "gone.geojson cannot be read"),
    ],
)
def test_a_failure_names_its_cause_and_writes_nothing(
    folder, tmp_path, monkeypatch, arguments, cause
):
    monkeypatch.chdir(tmp_path)
    result = run(*(str(argument).replace("FOLDER", str(folder)) for argument in arguments))
    assert result.exit_code
    assert cause in result.stderr
    assert not list(tmp_path.iterdir())


def test_a_road_model_is_trained_and_takes_the_place_of_the_shipped_one(folder, tmp_path):
    done = run("train-roads", folder, "-o", tmp_path / "roads.onnx", "--steps=2", "--from-nothing")
    assert done.exit_code == 0, done.stderr
    with open_image(write(tmp_path / "town.tif", scene(*STREETS, width=8))) as image:
        assert extract(image, model=load_model(tmp_path / "roads.onnx")) != extract(image)
