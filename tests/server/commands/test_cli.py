import json
from pathlib import Path

import numpy as np
import pytest
from click.testing import CliRunner

from faintline.server.cli import main
from tests.rasters import DEGREES, ROAD, distances, in_degrees, scene, seed_on, write

SEEDS = [f"--seed={x},{y}" for x, y in seed_on(ROAD)]


def run(*arguments):
    return CliRunner().invoke(main, ["track", *map(str, arguments)], catch_exceptions=False)


def coordinates(text):
    [feature] = json.loads(text)["features"]
    return np.array(feature["geometry"]["coordinates"])


def test_it_writes_the_line_in_degrees_and_says_why_it_ended(road_file, tmp_path):
    result = run(road_file, *SEEDS)
    pixels = (coordinates(result.stdout) - (10, 50)) * (1e4, -1e4)
    assert pixels[:2] == pytest.approx(np.array(seed_on(ROAD)), abs=1e-4)
    assert pixels[-1, 0] > 599
    assert distances(pixels, ROAD).max() < 1.5
    assert "image's edge" in result.stderr

    assert run(road_file, *SEEDS, "-o", tmp_path / "out.geojson").stdout == ""
    assert (coordinates((tmp_path / "out.geojson").read_text()) == coordinates(result.stdout)).all()


@pytest.mark.slow
def test_without_a_crs_it_writes_pixels_and_asks_for_one(tmp_path):
    path = write(tmp_path / "a.tif", scene(), transform=DEGREES["transform"])
    result = run(path, *SEEDS)
    assert "pixels" in result.stderr
    assert "--crs" in result.stderr
    assert coordinates(result.stdout)[-1, 0] > 599
    assert coordinates(run(path, *SEEDS, "--crs", "EPSG:4326").stdout)[-1, 0] > 10.0599


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (["--seed=1,1"], "twice"),
        (["--seed=1,1", "--seed=1;2"], "not X,Y"),
        (["--seed=1,1", "--seed=nan,2"], "finite"),
        (["--seed=1,1", "--seed=900,2"], "outside"),
        ([*SEEDS, "--method=magic"], "bayes"),
        ([*SEEDS, "--method=particle", "--particles=5"], "whole number from 20 to 10000, not 5"),
        ([*SEEDS, "--method=kalman", "--particles=50"], "kalman has no parameter 'particles'"),
        ([*SEEDS, "-o", "no/such/folder.geojson"], "cannot be written"),
        ([*SEEDS, "-o", "IMAGE"], "overwrite the image"),
    ],
)
def test_a_failure_names_its_cause_and_keeps_an_old_output(road_file, tmp_path, arguments, cause):
    (tmp_path / "old").write_text("old")
    arguments = [road_file if argument == "IMAGE" else argument for argument in arguments]
    result = run(road_file, "-o", tmp_path / "old", *arguments)
    assert result.exit_code
    assert cause in result.stderr
    assert (tmp_path / "old").read_text() == "old"


def test_parameters_are_options_and_a_surface_can_be_written(road_file):
    result = run(road_file, *SEEDS, "--method=kalman", "--step-px=20", "--width-px=2.5")
    pixels = (coordinates(result.stdout) - (10, 50)) * (1e4, -1e4)
    assert np.median(np.hypot(*np.diff(pixels, axis=0).T)) == pytest.approx(20, abs=0.5)
    [feature] = json.loads(run(road_file, *SEEDS, "--surface").stdout)["features"]
    assert feature["geometry"]["type"] == "Polygon"


def test_the_page_of_parameters_is_what_the_command_prints():
    page = (Path(__file__).parents[3] / "docs" / "using" / "parameters.md").read_text()
    printed = CliRunner().invoke(main, ["methods"]).stdout
    assert "`--particles`: How many" in printed
    assert page[page.index("## ") :] == printed, "run `make docs`"


def test_commands_warn_as_the_page_does(road_file, tmp_path):
    seed = {"type": "LineString", "coordinates": in_degrees(seed_on(ROAD))}
    feature = {"type": "Feature", "properties": {"name": "Шоссе"}, "geometry": seed}
    (seeds := tmp_path / "a.geojson").write_bytes(
        json.dumps(feature, ensure_ascii=False).encode("cp1251")
    )
    for command in (
        ["track", road_file, "--seeds", seeds, "-o", tmp_path / "a.kml", "--simplify", "1"],
        ["evaluate", road_file, seeds, "--method", "ridge"],
    ):
        result = CliRunner().invoke(main, list(map(str, command)))
        assert (result.exit_code, "read as Windows-1252" in result.stderr) == (0, True)
    assert "<LineString>" in (tmp_path / "a.kml").read_text()
