import json

import numpy as np
import pytest
import shapely
from pyproj import CRS

from faintline.algorithms import NoGeoreference
from faintline.algorithms.exchange.exporting import Choices
from faintline.algorithms.exchange.formats.geojson import to_geojson
from faintline.algorithms.georeference.georeference import Georeference
from faintline.algorithms.network.line import Line

METRES_IN_A_DEGREE = 111_319.491  # along the equator


def degrees(west, north, width=100, size=0.01):
    grid = (size, 0, west, 0, -size, north)
    return Georeference(width, 100, grid=grid, crs=CRS.from_epsg(4326).to_wkt())


def exported(points, georeference, **options):
    return json.loads(to_geojson([Line("a", points, "bayes")], georeference, Choices(**options)))


def test_a_line_has_longitude_first_and_its_id_method_and_length():
    assert exported(((0, 0), (100, 0)), degrees(10, 0)) == {
        "type": "FeatureCollection",
        "features": [
            {
                "type": "Feature",
                "id": "a",
                "properties": {
                    "id": "a",
                    "method": "bayes",
                    "length_m": METRES_IN_A_DEGREE,
                    "length_px": 100,
                    "width_px": None,
                    "confidence": None,
                    "bridged": [],
                    "class": None,
                    "name": None,
                    "start_node": 1,
                    "end_node": 2,
                    "nodes": [1, 2],
                    "overpasses": [],
                    **dict.fromkeys(("author", "edited_at", "review", "reviewer")),
                },
                "geometry": {"type": "LineString", "coordinates": [[10, 0], [11, 0]]},
            }
        ],
    }


def test_a_line_is_cut_each_time_it_crosses_the_antimeridian():
    #  a----|----b
    #       |  /
    #    c--|-'
    [feature] = exported(((0, 0), (100, 20), (25, 50)), degrees(179.5, 0))["features"]
    assert feature["geometry"] == {
        "type": "MultiLineString",
        "coordinates": [
            [[179.5, 0], [180, -0.1]],
            [[-180, -0.1], [-179.5, -0.2], [-180, -0.4]],
            [[180, -0.4], [179.75, -0.5]],
        ],
    }
    length = np.hypot(1, 0.2) + np.hypot(0.75, 0.3)
    assert feature["properties"]["length_m"] == pytest.approx(length * METRES_IN_A_DEGREE, rel=1e-3)


def test_a_line_that_starts_on_the_antimeridian_is_not_cut():
    [feature] = exported(((50, 0), (100, 0)), degrees(179.5, 0))["features"]
    assert feature["geometry"] == {"type": "LineString", "coordinates": [[-180, 0], [-179.5, 0]]}


def test_a_long_segment_on_a_world_map_goes_the_way_it_was_drawn():
    [feature] = exported(((10, 0), (350, 0)), degrees(-180, 0, 360, 1))["features"]
    assert feature["geometry"]["coordinates"] == [[-170, 0], [170, 0]]
    assert feature["properties"]["length_m"] == pytest.approx(340 * METRES_IN_A_DEGREE)


def test_without_a_georeference_it_is_pixels_and_says_so():
    collection = exported(((0.5, 1), (3.5, 5)), Georeference(9, 9))
    [feature] = collection["features"]
    assert collection["units"] == "pixels"
    assert "no georeference" in collection["note"]
    assert feature["geometry"]["coordinates"] == [[0.5, 1], [3.5, 5]]
    assert (feature["properties"]["length_m"], feature["properties"]["length_px"]) == (None, 5)


def test_a_line_off_the_earth_is_named_and_can_still_be_had_in_pixels():
    past_the_pole, points = degrees(0, 90.2), ((0, 0), (0, 50))
    with pytest.raises(NoGeoreference, match=r"Line a .* export in pixels"):
        exported(points, past_the_pole)
    [feature] = exported(points, past_the_pole, crs="pixel")["features"]
    assert feature["geometry"]["coordinates"] == [[0, 0], [0, 50]]


def test_bridged_stretches_are_marked_as_shares_of_the_length():
    #  o---o- -o- -o---o- -o
    points = tuple((20.0 * n, 0.0) for n in range(6))
    line = Line("a", points, bridged=(None, False, True, True, False, True))
    [feature] = json.loads(to_geojson([line], degrees(10, 0)))["features"]
    assert feature["properties"]["bridged"] == [[0.2, 0.6], [0.8, 1]]


def surface(line, georeference, **options):
    [feature] = json.loads(to_geojson([line], georeference, Choices(as_surfaces=True, **options)))[
        "features"
    ]
    return feature["geometry"] and shapely.geometry.shape(feature["geometry"])


def test_a_surface_follows_the_widths_and_stays_in_the_image():
    line = Line("a", ((0, 50), (20, 50), (60, 50), (100, 50)), width=(None, 4, 10, None))
    found = surface(line, degrees(10, 0), crs="pixel")
    assert found.bounds == (0, 45, 100, 55)
    assert found.area == pytest.approx(20 * 4 + 40 * 7 + 40 * 10, rel=0.01)


def test_a_ring_roads_surface_has_a_hole_and_is_wound_as_the_rfc_asks():
    ring = Line("a", ((20, 20), (80, 20), (80, 80), (20, 80), (20, 20)), width=(6,) * 5)
    found = surface(ring, degrees(10, 0))
    assert found.bounds == pytest.approx((10.17, -0.83, 10.83, -0.17))
    assert [found.exterior.is_ccw, *(hole.is_ccw for hole in found.interiors)] == [True, False]


def test_a_surface_is_cut_at_the_antimeridian():
    found = surface(Line("a", ((0, 50), (100, 50)), width=(10, 10)), degrees(179.5, 0))
    bounds = np.array(sorted(part.bounds for part in found.geoms))
    assert bounds == pytest.approx(
        np.array([(-180, -0.55, -179.5, -0.45), (179.5, -0.55, 180, -0.45)])
    )


def test_a_line_with_no_width_has_no_surface():
    assert surface(Line("a", ((0, 0), (9, 9))), degrees(10, 0)) is None
