"""A project's export goes back to the images that it came from, also on another server."""

import json
from dataclasses import replace

import pytest
from pyproj import CRS

from faintline.algorithms.exchange import formats
from faintline.algorithms.exchange.distributing import Target, distribute_lines
from faintline.algorithms.exchange.exporting import Choices
from faintline.algorithms.exchange.line_sets import LineSet, TracedImage
from faintline.algorithms.georeference.georeference import Georeference
from tests.networks import line

WEST = Georeference(600, 400, (1e-4, 0, 10, 0, -1e-4, 50), crs=CRS(4326).to_wkt())
EAST = replace(WEST, grid=(1e-4, 0, 10.06, 0, -1e-4, 50))


@pytest.fixture
def round_trip(tmp_path):
    def run(exported, present, has_keys=True):
        """Each image has one line, which runs a little past its east edge."""
        images = [
            TracedImage(place, [line(key, (9, 9 + n), (620, 9 + n))], name="a.tif", key=key)
            for n, (key, place) in enumerate(exported.items())
        ]
        path = tmp_path / "all.geojson"
        formats.write_line_set(path, "geojson", LineSet(images, (), is_project=True), Choices())
        content = json.loads(path.read_text())
        for feature in () if has_keys else content["features"]:
            del feature["properties"]["faintline_image"]
        path.write_text(json.dumps(content))
        corners = [(0, 0), (600, 0), (600, 400), (0, 400)]
        targets = [Target("a.tif", g, g.to_lonlat(corners), key) for key, g in present.items()]
        found, rest = distribute_lines(path, path.name, targets)
        taken = {targets[i].key: [each.id for each in own.lines] for i, own in found.items()}
        return taken, [(each.count, "several images" in each.reason) for each in rest.left]

    return run


@pytest.mark.parametrize("has_keys", [True, False])
def test_namesakes_with_new_keys_are_told_apart_by_their_places(round_trip, has_keys):
    result = round_trip({"w": WEST, "e": EAST}, {"1": EAST, "2": WEST}, has_keys)
    assert result == ({"1": ["e"], "2": ["w"]}, [])


@pytest.mark.parametrize("has_keys", [True, False])
def test_namesakes_at_one_place_are_not_guessed_at(round_trip, has_keys):
    result = round_trip({"old": WEST, "new": WEST}, {"1": WEST, "2": WEST}, has_keys)
    assert result == ({}, [(2, True)])


def test_an_image_does_not_get_the_lines_of_a_namesake_that_is_missing(round_trip):
    assert round_trip({"old": WEST, "new": WEST}, {"new": WEST}) == ({"new": ["new"]}, [(1, True)])
    assert round_trip({"old": WEST, "new": WEST}, {"1": WEST}) == ({}, [(2, True)])
