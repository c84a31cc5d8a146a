"""`faintline extract` and `align`."""

import json

import pytest
import shapely
from click.testing import CliRunner

from faintline.algorithms import open_image
from faintline.server.cli import main
from tests.rasters import DEGREES, STREETS, in_degrees, scene, write


def run(*arguments):
    result = CliRunner().invoke(main, list(map(str, arguments)), catch_exceptions=False)
    assert result.exit_code == 0, result.stderr
    return result


@pytest.mark.slow
def test_a_network_is_extracted_and_an_old_map_aligned(tmp_path):
    image = write(tmp_path / "town.tif", scene(*STREETS, width=8), **DEGREES)
    assert len(json.loads(run("extract", image).stdout)["features"]) == 6

    def feature(name, points):
        geometry = shapely.LineString(in_degrees(points)).__geo_interface__
        return {"type": "Feature", "geometry": geometry, "properties": {"name": name}}

    old = [feature("Main", [(20, 130), (580, 165)]), feature("Gone", [(60, 300), (120, 380)])]
    (tmp_path / "old.json").write_text(json.dumps({"type": "FeatureCollection", "features": old}))
    result = run("align", image, tmp_path / "old.json", "--reach", 25)
    moved, gone = json.loads(result.stdout)["features"]
    assert "Feature 2 does not show" in result.stderr
    assert [each["properties"]["name"] for each in (moved, gone)] == ["Main", "Gone"]
    with open_image(image) as opened:
        pixels = opened.from_lonlat(moved["geometry"]["coordinates"])
    assert shapely.distance(shapely.points(pixels), shapely.LineString(STREETS[0])).max() < 3
