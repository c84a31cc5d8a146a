import numpy as np
import pytest
import rasterio.shutil
from hypothesis import given
from hypothesis import strategies as st
from pyproj import CRS, Transformer
from rasterio import Affine
from rasterio.control import GroundControlPoint
from rasterio.rpc import RPC

from faintline.algorithms import BadCRS, BadPoints, NoGeoreference, open_image
from faintline.algorithms.georeference.georeference import Georeference
from tests.rasters import DEGREES, UTM, ramp, write

WGS84 = CRS.from_epsg(4326).to_wkt()


def opened(tmp_path, **profile):
    return open_image(write(tmp_path / "a.tif", ramp(), **profile))


def near(points, tolerance=1e-9):
    return pytest.approx(np.array(points, float), abs=tolerance)


def test_the_origin_is_the_corner_of_the_first_pixel_and_longitude_comes_first(tmp_path):
    with opened(tmp_path, **UTM) as image:
        assert image.to_lonlat([(0, 0)]) == near([(15, 0)])
        # 100 m east along the equator, less the zone's scale factor
        assert image.to_lonlat([(50, 0)]) == near([(15 + 100 / 0.9996 / 111_319.49, 0)])


@pytest.mark.parametrize(
    ("grid", "lonlat", "north"),
    [
        (Affine(0.001, 0, 10, 0, -0.002, 0), (10.02, -0.02), 0),  # pixels that are not square
        (Affine(0.001, 0, 10, 0, 0.001, 0), (10.02, 0.01), 180),  # south up
        (Affine(0, 0.001, 10, 0.001, 0, 0), (10.01, 0.02), 90),  # north to the right
        (Affine(0, -0.001, 10, -0.001, 0, 0), (9.99, -0.02), 270),
        (Affine(0.001, 0, 200, 0, -0.001, 0), (-159.98, -0.01), 0),  # longitudes from 0 to 360
    ],
)
def test_grids(tmp_path, grid, lonlat, north):
    with opened(tmp_path, crs="EPSG:4326", transform=grid) as image:
        assert image.to_lonlat([(20, 10)]) == near([lonlat])
        assert image.from_lonlat([lonlat]) == near([(20, 10)], 1e-6)
        around = image.georeference.surroundings(20, 10)
    assert (around.north - north + 180) % 360 == pytest.approx(180, abs=0.01)
    assert around.metres_per_pixel == pytest.approx(111, abs=0.5)


@given(
    crs=st.sampled_from(["EPSG:32660", "EPSG:3857", "EPSG:3031"]),
    turn=st.floats(0, 360),
    point=st.tuples(st.floats(0, 5000), st.floats(0, 5000)),
)
def test_from_lonlat_inverts_to_lonlat_even_across_the_antimeridian(crs, turn, point):
    on_it = (179.9, -70 if crs == "EPSG:3031" else 52)
    origin = Transformer.from_crs(4326, crs, always_xy=True).transform(*on_it)
    grid = Affine.translation(*origin) @ Affine.rotation(turn) @ Affine.scale(30, -20)
    georeference = Georeference(5000, 5000, grid=grid[:6], crs=CRS(crs).to_wkt())
    [lonlat] = georeference.to_lonlat([point])
    assert -180 <= lonlat[0] <= 180
    assert georeference.from_lonlat([lonlat]) == near([point], 1e-4)


@pytest.mark.parametrize(
    ("crs", "corner"),
    [("EPSG:32633", (4e5, 5e6)), ("EPSG:32660", (6.8e5, 5.8e6)), ("EPSG:3413", (-3e4, 2e4))],
    ids=["ordinary", "across the antimeridian", "around the pole"],
)
def test_control_points_place_the_pixels_between_them(tmp_path, crs, corner):
    to_degrees = Transformer.from_crs(crs, 4326, always_xy=True)

    def truth(x, y):
        return to_degrees.transform(corner[0] + 1000 * x, corner[1] - 1000 * y)

    pixels = [(x, y) for x in range(0, 61, 10) for y in range(0, 41, 10)]
    gcps = [GroundControlPoint(y, x, *truth(x, y)) for x, y in pixels]
    with opened(tmp_path, gcps=gcps, crs="EPSG:4326") as image:
        for pixel in [(13, 27), (55, 4)]:
            assert image.from_lonlat([truth(*pixel)]) == near([pixel], 0.02)
            assert image.from_lonlat(image.to_lonlat([pixel])) == near([pixel], 1e-5)


def test_control_points_at_the_corners_of_a_world_map_are_not_unwrapped():
    corners = [[0, 0, -180, 90], [360, 0, 180, 90], [0, 180, -180, -90], [360, 180, 180, -90]]
    world = Georeference(360, 180, control_points=corners, crs=WGS84)
    assert world.to_lonlat([(90, 45)]) == near([(-90, 45)])


def test_control_points_in_one_line_place_nothing(tmp_path):
    gcps = [GroundControlPoint(n, n, 10 + n, 50 - n) for n in range(4)]
    with opened(tmp_path, gcps=gcps, crs="EPSG:4326") as image:
        assert image.georeference.status == "none"


def one_term(index, value=1.0):
    return [value * (n == index) for n in range(20)]


# Column 30 + 1000 (lon - 10) and row 20 - 1000 (lat - 50), counted from a pixel's centre.
RPCS = {
    **{"long_off": 10, "long_scale": 0.1, "samp_off": 30, "samp_scale": 100},
    **{"lat_off": 50, "lat_scale": 0.1, "line_off": 20, "line_scale": 100},
    **{"height_off": 800, "height_scale": 500},
    "samp_num_coeff": np.add(one_term(1), one_term(3, 0.2)).tolist(),  # height would move it
    "line_num_coeff": one_term(2, -1),
    "samp_den_coeff": one_term(0),
    "line_den_coeff": one_term(0),
}


@pytest.mark.parametrize("where", ["inside", "a_RPC.TXT", "a.RPB"])
def test_rpcs_are_taken_at_their_mean_height(tmp_path, where):
    option = {"inside": {}, "a_RPC.TXT": {"RPCTXT": "YES"}, "a.RPB": {"RPB": "YES"}}[where]
    path = write(tmp_path / "a.tif", ramp(), rpcs=RPC(**RPCS, err_bias=1, err_rand=1), **option)
    if option:
        write(tmp_path / "b.tif", ramp()).replace(path)
        assert (tmp_path / where).exists()
    with open_image(path) as image:
        assert image.to_lonlat([(40.5, 25.5)]) == near([(10.01, 49.995)], 1e-6)
        assert image.from_lonlat([(10.01, 49.995)]) == near([(40.5, 25.5)], 1e-3)


def test_rpcs_in_an_aux_file(tmp_path):
    source = write(tmp_path / "a.tif", ramp(), rpcs=RPC(**RPCS))
    rasterio.shutil.copy(source, tmp_path / "b.png", driver="PNG")
    with open_image(tmp_path / "b.png") as image:
        assert image.to_lonlat([(40.5, 25.5)]) == near([(10.01, 49.995)], 1e-6)


def test_a_missing_crs_is_asked_for_even_when_the_numbers_look_like_degrees(tmp_path):
    path = write(tmp_path / "a.tif", ramp(), transform=DEGREES["transform"])
    with open_image(path) as image, pytest.raises(NoGeoreference, match="in which CRS"):
        image.to_lonlat([(0, 0)])
    for crs in [
        "EPSG:4326",
        " epsg 4326",
        "4326",
        "urn:ogc:def:crs:EPSG::4326",
        "urn:ogc:def:crs:OGC:1.3:CRS84",
        "EPSG:4326+5773",
        "+init=epsg:4326",
        WGS84,
        "+proj=longlat +datum=WGS84",
    ]:
        with open_image(path, crs=crs) as image:
            assert image.to_lonlat([(10, 10)]) == near([(10.001, 49.999)])


@pytest.mark.parametrize(
    ("crs", "cause"),
    [
        ("EPSG:4326", "not on the Earth"),  # metres are not degrees
        ("EPSG:5703", "not on the Earth"),  # heights only
        ("EPSG:999999", "not a known CRS"),
        ("utm", "not a known CRS"),
        ("", "not a known CRS"),
        ("+proj=utm +zone=33 +nadgrids=/tmp/grid.gsb", "refers to a file"),
        ("+proj=utm +zone=33 +nadgrids=@null,a/../../grid.gsb", "refers to a file"),
    ],
)
def test_a_crs_that_cannot_be_right_is_refused(tmp_path, crs, cause):
    with pytest.raises(BadCRS, match=cause):
        open_image(write(tmp_path / "a.tif", ramp(), transform=UTM["transform"]), crs=crs)


def test_a_files_own_crs_is_not_overruled(tmp_path):
    with pytest.raises(BadCRS, match="states its own CRS"):
        open_image(write(tmp_path / "a.tif", ramp(), **UTM), crs="EPSG:32634")


def test_another_planet_has_no_longitude_and_latitude(tmp_path):
    mars = "+proj=eqc +R=3396190"
    with opened(tmp_path, crs=mars, transform=UTM["transform"]) as image:
        assert image.georeference.status == "not_earth"


def test_a_pixel_in_space_is_named(tmp_path):
    disk = {"crs": "+proj=geos +h=35786023", "transform": Affine(2e5, 0, -6e6, 0, -3e5, 6e6)}
    with opened(tmp_path, **disk) as image:
        assert image.to_lonlat([(30, 20)]) == near([(0, 0)])
        with pytest.raises(NoGeoreference, match=r"\(1, 2\) is not on the Earth"):
            image.to_lonlat([(30, 20), (1, 2)])


def test_no_points_and_bad_points(tmp_path):
    with opened(tmp_path, **UTM) as image:
        assert image.to_lonlat([]) == image.from_lonlat([]) == []
        for points in [(1, 2), [(1, 2, 3)], [(np.nan, 1)]]:
            with pytest.raises(BadPoints):
                image.to_lonlat(points)
