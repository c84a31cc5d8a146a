import json
import re
import shutil
from pathlib import Path

import pytest
from click.testing import CliRunner

from faintline.algorithms import METHODS, load_model
from faintline.algorithms.training.evaluation import cases
from faintline.server.cli import main
from faintline.server.commands import evaluate
from tests.rasters import DEGREES, STREETS, in_degrees, scene, write


def run(*arguments):
    return CliRunner().invoke(main, list(map(str, arguments)), catch_exceptions=False)


@pytest.mark.slow
def test_evaluate_ranks_every_method(folder):
    files = folder / "roads.tif", folder / "roads.geojson"
    scores = json.loads(run("evaluate", *files, "--json").stdout)
    assert set(scores) == set(METHODS)
    assert list(scores)[-1] == "edge"
    assert scores["auto"]["saved"] == 1
    table = run("evaluate", *files, "--method=edge", "--method=auto", "--tolerance=3").stdout
    assert re.search(r"auto +100% +0 .*\n *edge ", table)


def write_lines(path, lines, **members):
    shapes = [{"type": "LineString", "coordinates": in_degrees(line)} for line in lines]
    features = [{"type": "Feature", "properties": {}, "geometry": shape} for shape in shapes]
    path.write_text(json.dumps({"type": "FeatureCollection", "features": features, **members}))
    return path


@pytest.fixture
def streets(tmp_path):
    """A folder of two images of STREETS. Only the left half of the second is finished."""
    (folder := tmp_path / "streets").mkdir()
    for name, members in {"[b]": {}, "half": {"done": [[0, 0, 300, 400]]}}.items():
        write(folder / f"{name}.tif", scene(*STREETS, width=8), **DEGREES)
        write_lines(folder / f"{name}.geojson", STREETS, **members)
    return folder


@pytest.mark.slow
def test_find_roads_scores_as_the_file_that_extract_writes(streets, tmp_path):
    files, found = (streets / "[b].tif", streets / "[b].geojson"), tmp_path / "found.gpkg"
    direct = json.loads(run("evaluate", *files, "--network", "--json").stdout)
    assert direct["images"] == {"[b].tif": direct["all"]}
    assert min(direct["all"][name] for name in ("completeness", "correctness", "apls")) > 0.9
    assert direct["all"]["actions"] == 2
    run("extract", files[0], "-o", found)
    from_file = json.loads(run("evaluate", *files, "--found", found, "--json").stdout)
    assert from_file["all"] == pytest.approx(direct["all"], rel=0.01)


def test_a_folder_has_a_row_for_each_image_and_counts_only_finished_ground(streets, tmp_path):
    write_lines(tmp_path / "[b].geojson", [])
    write_lines(tmp_path / "half.geojson", [*STREETS[:2], [(400, 20), (580, 20)]])
    table = run("evaluate", streets, "--found", tmp_path, "--tolerance=6").stdout
    # With nothing found, the tracker follows each of three lines to its end: 2 + 3 * 3 of 13.
    assert re.search(r"\[b\].tif +15% +0.00 +0% +- +3 +0 +0", table)
    assert re.search(r"half.tif +\d+% +1.00 +100% +100% +0 +0 +0", table)
    # Of the 1,258 px in one image and the 702 px in the left half of the other, the last are found.
    assert re.search(r"all +\d+% +0.50 +36% +100% +3 +0 +0", table)


@pytest.mark.slow
def test_the_trackers_are_scored_on_an_archive_of_images(folder, tmp_path):
    archive = shutil.make_archive(tmp_path / "project", "zip", folder)
    scores = json.loads(run("evaluate", archive, "--method=auto", "--json").stdout)
    assert scores["auto"]["saved"] == 1


def test_the_model_is_the_one_that_is_given(streets, monkeypatch):
    model, used = load_model(), []
    monkeypatch.setattr(evaluate, "load_model", {Path("ours.onnx"): model}.get)
    monkeypatch.setattr(cases, "extract", lambda image, model: used.append(model) or [])
    monkeypatch.setattr(cases, "track", lambda image, points, model: used.append(model) or [])
    run("evaluate", streets, "--network", "--model=ours.onnx", "--tolerance=6")
    assert len(used) > 2
    assert all(each is model for each in used)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["half.tif"], "Missing argument 'LINES'"),
        ([".", "--network", "--method=auto"], "--method chooses a tracker"),
        ([".", "--found=half.geojson"], "several images need a folder"),
        ([".", "--found=.."], "has no file of lines such as [b].geojson"),
        (["half.tif", "half.geojson", "--found=../far.geojson"], "far.geojson"),
        (["half.tif", "half.geojson", "--found=absent.geojson"], "absent.geojson"),
    ],
)
def test_a_mistake_is_named(streets, monkeypatch, arguments, message):
    write_lines(streets.parent / "far.geojson", [[(5000, 5000), (6000, 5000)]])
    monkeypatch.chdir(streets)
    result = run("evaluate", *arguments)
    assert (result.exit_code > 0, result.stdout) == (True, "")
    assert message in result.stderr
