"""Lines keep their place through an import and an export."""

import json
import random

import numpy as np
import pytest
import rasterio.warp
from pyproj import CRS, Transformer
from pyproj.database import query_crs_info
from pyproj.exceptions import ProjError
from rasterio import Affine

from faintline.algorithms import open_image
from faintline.algorithms.exchange import formats
from faintline.algorithms.exchange.exporting import Choices
from faintline.algorithms.exchange.importing import read_lines
from faintline.algorithms.georeference.georeference import Georeference
from faintline.algorithms.network.graph import Network
from tests.networks import line
from tests.rasters import ramp, write

POINTS = (0, 0), (31.25, 7.5), (20, 40), (60, 33)
# Across 180°, a datum shift, axes to the south and west, grads, polar, feet.
ODD = 3338, 3832, 3460, 4272, 27700, 4267, 2065, 2053, 4807, 27572, 3031, 32661, 2263, 31467
EVERY = query_crs_info("EPSG", ["PROJECTED_CRS", "GEOGRAPHIC_2D_CRS"])
CODES = [*ODD, *(int(each.code) for each in random.Random(13).sample(EVERY, 60))]


def image_in(code, folder):
    """In the CRS's area of use, at 180° if that is in it. None if PROJ has no way there."""
    crs, chance = CRS(code), random.Random(code)
    west, south, east, north = crs.area_of_use.bounds
    place = 180 if east < west else chance.uniform(west, east), chance.uniform(south, north)
    try:
        centre = Transformer.from_crs(4326, crs, always_xy=True).transform(*place, errcheck=True)
    except ProjError:
        return None
    size = 1e-4 if crs.is_geographic else 10
    grid = Affine.translation(*centre) @ Affine.scale(size, -size) @ Affine.translation(-30, -20)
    return write(folder / f"{code}.tif", ramp(), crs=f"EPSG:{code}", transform=grid)


@pytest.fixture(scope="module")
def images(tmp_path_factory):
    folder = tmp_path_factory.mktemp("systems")
    made = {code: path for code in CODES if (path := image_in(code, folder))}
    assert len(made) > 0.9 * len(CODES)
    return made


def round_trip(folder, georeference, points, ending="geojson", crs="degrees"):
    path = folder / f"out.{ending}"
    formats.write(path, ending, Network([line("a", *points)]), georeference, Choices(crs))
    return [each.points for each in read_lines(path, "out", georeference).lines]


@pytest.mark.slow
@pytest.mark.parametrize(
    ("ending", "crs"),
    [("geojson", "degrees"), ("geojson", "image"), ("zip", "image"), ("gpkg", "image")],
)
def test_every_image_imports_its_own_export_where_it_was(images, tmp_path, ending, crs):
    for code, path in images.items():
        with open_image(path) as image:
            [back] = round_trip(tmp_path, image.georeference, POINTS, ending, crs)
        assert np.array(back) == pytest.approx(np.array(POINTS), abs=1e-3), code


@pytest.mark.slow
def test_every_image_lies_where_gdal_has_it(images):
    for code, path in images.items():
        with open_image(path) as image, rasterio.open(path) as file:
            xs, ys = zip(*(file.transform @ point for point in POINTS), strict=True)
            wanted = np.column_stack(rasterio.warp.transform(file.crs, "EPSG:4326", xs, ys))
            apart = (np.array(image.to_lonlat(POINTS)) - wanted + 180) % 360 - 180
        assert np.abs(apart).max() < 1e-7, code


MERCATOR = 20_037_508.342789244 / 180


@pytest.mark.parametrize(
    ("crs", "grid"),
    [
        (4326, (1, 0, -180, 0, -1, 90)),
        (4326, (1, 0, 0, 0, -1, 90)),
        (4326, (1, 0, -330, 0, -1, 90)),
        (4322, (1, 0, 0, 0, -0.5, 45)),  # with a datum shift
        (3857, (MERCATOR, 0, -180 * MERCATOR, 0, -1e5, 9e6)),
        (3857, (MERCATOR, 0, 0, 0, -1e5, 9e6)),
        (3832, (MERCATOR, 0, -180 * MERCATOR, 0, -1e5, 9e6)),
    ],
)
def test_so_does_a_map_of_the_world(tmp_path, crs, grid):
    world, chance = Georeference(360, 180, grid, crs=CRS(crs).to_wkt()), np.random.default_rng(13)
    to_the_edges = [(0, 50), (100, 60)], [(250, 50), (360, 60)], [(170, 9), (180, 50), (190, 9)]
    for points in (*to_the_edges, *chance.uniform(1, (359, 179), (20, 3, 2)).tolist()):
        [back] = round_trip(tmp_path, world, list(map(tuple, points)))
        assert np.array(back) == pytest.approx(np.array(points), abs=1e-4)


def imported(folder, georeference, geometry, crs="EPSG:4326"):
    content = {**geometry, "crs": {"type": "name", "properties": {"name": crs}}}
    (folder / "in").write_text(json.dumps(content))
    return read_lines(folder / "in", "in", georeference)


def test_a_line_that_is_cut_at_a_maps_edge_is_not_joined_the_long_way(tmp_path):
    world = Georeference(360, 180, (1, 0, -180, 0, -1, 90), crs=CRS(4326).to_wkt())
    cut = {
        "type": "MultiLineString",
        "coordinates": [[[170, 45], [180, 45]], [[-180, 45], [-170, 45]]],
    }
    lines = imported(tmp_path, world, cut).lines
    assert [each.points for each in lines] == [((350, 45), (360, 45)), ((0, 45), (10, 45))]


def test_lines_go_to_the_images_crs_directly_and_out_again(tmp_path):
    """GDA2020 is 1.8 m from GDA94, and PROJ takes each to be WGS 84."""
    image = Georeference(100, 100, (0.1, 0, 334_000, 0, -0.1, 6_252_000), crs=CRS(7856).to_wkt())
    given = [[334_002, 6_251_994], [334_008, 6_251_994]]
    found = imported(tmp_path, image, {"type": "LineString", "coordinates": given}, "EPSG:28356")
    assert (found.lines[0].points[0], found.notes) == (pytest.approx((24.8, 45.8), abs=0.1), [])
    formats.write(tmp_path / "out", "geojson", Network(found.lines), image, Choices("EPSG:28356"))
    [feature] = json.loads((tmp_path / "out").read_text())["features"]
    assert np.array(feature["geometry"]["coordinates"]) == pytest.approx(np.array(given), abs=1e-4)


@pytest.mark.parametrize(
    ("crs", "corner", "words"),
    [
        ("EPSG:27700", (4e5, 3e5), "accurate to about 2 m. With uk_os_OSTN15"),
        ("+proj=utm +zone=33 +ellps=bessel", (5e5, 5e6), "no datum shift"),
        ("EPSG:32633", (5e5, 5e6), None),
        ("+proj=utm +zone=33 +ellps=WGS84", (5e5, 5e6), None),
    ],
)
def test_a_rough_transformation_is_reported_both_ways(tmp_path, crs, corner, words):
    image = Georeference(60, 40, (1, 0, corner[0], 0, -1, corner[1]), crs=CRS(crs).to_wkt())
    network, path = Network([line("a", *POINTS)]), tmp_path / "out"
    assert formats.write(path, "geojson", network, image, Choices("image")) == []
    notes = formats.write(path, "geojson", network, image, Choices())
    assert [words in note for note in notes] == [True] * bool(words)
    assert read_lines(path, "out", image).notes == notes


def test_a_shapefile_whose_prj_loses_the_datum_shift_says_so(tmp_path):
    crs = CRS("+proj=tmerc +lon_0=15 +x_0=500000 +ellps=bessel +towgs84=577,90,463,5.1,1.4,5.2,2.4")
    image = Georeference(60, 40, (1, 0, 5e5, 0, -1, 5e6), crs=crs.to_wkt())
    [note] = formats.write(
        tmp_path / "a", "zip", Network([line("a", *POINTS)]), image, Choices("image")
    )
    assert "m off" in note
    assert np.allclose(round_trip(tmp_path, image, POINTS, "zip", "image"), [POINTS])
