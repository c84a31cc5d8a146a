"""`faintline fetch`."""

import subprocess
import threading

import pytest
from click.testing import CliRunner

from faintline.algorithms import open_image
from faintline.server.cli import main
from tests.running import FAINTLINE, until
from tests.web.ground import BOX, Fetched
from tests.web.mock import MockServer

BBOX = "--bbox", ",".join(map(str, BOX))


@pytest.fixture
def web():
    with MockServer() as server:
        yield server


def fetch(*arguments):
    return CliRunner().invoke(main, ["fetch", *map(str, arguments)])


def test_the_result_is_an_ordinary_image_with_a_credit_and_no_key(web, tmp_path):
    url, output = web.serve_tiles() + "?key=sesame", tmp_path / "scene.tif"
    result = fetch(url, *BBOX, "--resolution", 2.4, "--header", "X-Key: open-up", "-o", output)
    assert "pixels of 2.39 m" in result.output
    x, y = Fetched(output).check().pixel_of(15, 60)
    with open_image(output) as image:
        assert image.from_lonlat([(15, 60)])[0] == pytest.approx((x, y), abs=1e-4)
        assert image.georeference.credit == "127.0.0.1"
    assert web.asked[-1].headers["X-Key"] == "open-up"
    assert b"sesame" not in output.read_bytes() + result.output_bytes
    assert list(tmp_path.iterdir()) == [output]


def test_a_failed_fetch_leaves_the_old_file_and_nothing_else(web, tmp_path):
    url, output = web.serve_tiles(), tmp_path / "scene.tif"
    output.write_text("old")
    web.on("/tiles/16/35499/19031.png", "<h1>Maintenance</h1>")
    result = fetch(url, *BBOX, "-o", output)
    assert result.exit_code == 1
    assert "Maintenance" in result.output
    assert [each.read_text() for each in tmp_path.iterdir()] == ["old"]


@pytest.mark.slow
def test_after_a_kill_the_same_command_asks_only_for_the_rest(web, tmp_path):
    url, output, go_on = web.serve_tiles(), tmp_path / "scene.tif", threading.Event()
    web.on("/tiles/16/35499/19031.png", lambda _: go_on.wait(60) and None)
    arguments = [url, *BBOX, "--resolution", "1.2", "-o", output]
    with subprocess.Popen([FAINTLINE, "fetch", *arguments]) as process:
        until(lambda: len(list(tmp_path.glob(".*/" + "?" * 40))) == 3)
        process.kill()
    assert not output.exists()
    go_on.set()
    web.asked.clear()
    assert fetch(*arguments).exit_code == 0
    assert [each.path for each in web.asked] == ["/tiles/16/35499/19031.png"]
    Fetched(output).check()


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["--bbox", "15,60,14,61"], "west less than east"),
        (["--bbox", "500000,6650000,501000,6651000"], "in degrees"),
        (["--bbox", "15,nan,16,61"], "in degrees"),
        (["--bbox", "15,60"], "four numbers"),
        ([], "either --bbox or --area"),
        (["--area", "gone.geojson"], "gone.geojson"),
        ([*BBOX, "--resolution", "0"], "not in the range"),
        ([*BBOX, "--header", "key"], "a name and a value"),
        (["--bbox", "-10,40,20,60"], "The limit for one image"),
    ],
)
def test_bad_arguments_are_explained(web, tmp_path, arguments, message):
    result = fetch(web.serve_tiles(), *arguments, "-o", tmp_path / "scene.tif")
    assert result.exit_code in (1, 2)
    assert message in result.output
    assert list(tmp_path.iterdir()) == []
