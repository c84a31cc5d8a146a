"""Formats that name other files, values that are not what they seem, and terrain."""

import sqlite3
from contextlib import closing

import numpy as np
import pytest
import rasterio
import rasterio.shutil
from rasterio.enums import ColorInterp
from rasterio.windows import Window

from faintline.algorithms import UnreadableImage, open_image, track
from faintline.algorithms.errors import Refused
from faintline.algorithms.imagery.resampling import Reprojected
from faintline.algorithms.training.synthetic.terrain import canopy
from tests.rasters import DEGREES, ROAD, UTM, distances, ramp, scene, seed_on, terrain, write

FORMATS = {
    "ENVI": "dat",
    "EHdr": "bil",
    "HFA": "img",
    "NITF": "ntf",
    "AAIGrid": "asc",
    "GPKG": "gpkg",
}


def read(image, shape=None):
    return image.raster.read(Window(0, 0, image.width, image.height), shape=shape)


def saved_as(folder, driver, values=None):
    source = write(folder / "source.tif", ramp() if values is None else values, **DEGREES)
    rasterio.shutil.copy(source, path := folder / f"a.{FORMATS[driver]}", driver=driver)
    for aux in folder.glob("*.aux.xml"):
        aux.unlink()
    return path


@pytest.mark.parametrize("driver", FORMATS)
def test_a_format_opens_in_its_place_and_a_cut_off_file_is_named(tmp_path, driver):
    path = saved_as(tmp_path, driver, scene())
    with open_image(path) as image:
        assert (read(image)[0] == scene()).all()
        # NITF rounds its corners to seconds of arc.
        assert image.to_lonlat([(0, 0)])[0] == pytest.approx(
            (10, 50), abs=2e-4 if driver == "NITF" else 1e-9
        )
    path.write_bytes(path.read_bytes()[: path.stat().st_size // 2])
    with pytest.raises(UnreadableImage, match=path.name), open_image(path) as image:
        read(image)


@pytest.mark.parametrize("driver", FORMATS)
def test_a_format_sees_no_file_beside_it(tmp_path, driver):
    path = saved_as(tmp_path, driver, np.full((40, 60), 7, "uint8"))
    write(tmp_path / f"{path.name}.ovr", np.full((20, 30), 99, "uint8"))
    with open_image(path) as image:
        assert read(image, (20, 30))[0].max() == 7
        assert all(name.startswith("/vsisparse//vsimem/") for name in image.raster.dataset.files)


def test_erdas_does_not_follow_the_name_of_a_file_of_overviews(tmp_path):
    path = saved_as(tmp_path, "HFA", np.full((400, 600), 99, "uint8"))
    with rasterio.Env(HFA_USE_RRD="YES"), rasterio.open(path, "r+") as file:
        file.build_overviews([2])
    with rasterio.open(path, "r+") as file:
        file.write(np.full((1, 400, 600), 7, "uint8"))
    with rasterio.open(path) as plain, open_image(path) as image:
        assert (plain.read(out_shape=(200, 300)).max(), read(image, (200, 300)).max()) == (99, 7)


def test_a_geopackage_whose_tiles_are_a_view_is_refused(tmp_path):
    with closing(sqlite3.connect(path := saved_as(tmp_path, "GPKG"))) as database:
        database.executescript("ALTER TABLE a RENAME TO b; CREATE VIEW a AS SELECT * FROM b")
    with pytest.raises(UnreadableImage, match="holds no image"):
        open_image(path)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
@pytest.mark.parametrize(
    ("driver", "text"), [("ENVI", "a.hdr"), ("EHdr", "a.hdr"), ("AAIGrid", "a.asc")]
)
def test_text_that_an_editor_saved_gives_the_same(tmp_path, driver, text, encoding):
    path, file = saved_as(tmp_path, driver), tmp_path / text
    file.write_bytes(file.read_text().replace("\n", "\r\n").encode(encoding))
    with open_image(path) as image:
        assert (read(image) == ramp()).all()


def test_a_raw_file_asks_for_its_header(tmp_path):
    path = saved_as(tmp_path, "ENVI")
    path.with_suffix(".hdr").unlink()
    with pytest.raises(UnreadableImage, match=r"Add a\.hdr"):
        open_image(path)


def test_infrared_that_is_marked_as_alpha_is_a_band_and_a_real_alpha_is_not(tmp_path):
    infrared, alpha = scene(grain=30), np.full((400, 600), 255, "uint8")
    infrared[:50] = alpha[:50] = 0
    for fourth, has_data in ((infrared, True), (alpha, False)):
        path = write(tmp_path / "a.tif", [scene()] * 3 + [fourth], photometric="RGB", alpha="YES")
        with open_image(path) as image:
            assert image.has_data(5, 5) == has_data
            assert (image.raster.colours[3] != ColorInterp.alpha) == has_data


def test_white_is_zero(tmp_path):
    with open_image(write(tmp_path / "a.tif", 255 - ramp(), photometric="MINISWHITE")) as image:
        assert (read(image) == ramp()).all()


def test_a_collar_in_jpeg_leaves_no_fringe(tmp_path):
    rows, columns = np.indices((400, 600))
    inside = 0.3 * rows + 420 - columns
    values = np.stack([scene() * (inside > 0)] * 3).astype("uint8")
    with open_image(write(tmp_path / "a.tif", values, nodata=0, compress="JPEG")) as image:
        [brightness] = image.planes(0, 0, 600, 400)
        assert np.isnan(brightness[inside < 0]).all()
        assert np.isfinite(brightness[inside > 4]).all()
        *_, last = run = track(image, seed_on(ROAD))
        assert (run.halt, last.x > 485) == ("no_data", True)


def test_undeclared_no_data(tmp_path):
    values = np.stack([ramp()] * 3)
    values[:, :5], values[0, 5:9] = 255, 255
    triple = write(
        tmp_path / "a.tif", values, edit=lambda f: f.update_tags(NODATA_VALUES="255 255 255")
    )
    band = write(tmp_path / "T33TWK_B04_10m.tif", ramp(dtype="uint16") * (values[1] < 255))
    for path in (triple, band):
        with open_image(path) as image:
            assert (image.has_data(3, 3), image.has_data(3, 7)) == (False, True)


@pytest.mark.parametrize("stated", [{"units": ["dB"]}, {"scales": [0.001], "offsets": [-50]}])
def test_decibels_as_scaled_integers_are_not_taken_for_power(tmp_path, stated):
    def edit(file):
        for name, value in {"descriptions": ["VV"], **stated}.items():
            setattr(file, name, value)

    with open_image(write(tmp_path / "a.tif", ramp(dtype="uint16") * 200, edit=edit)) as image:
        assert not image.is_radar


def test_a_terrain_model_is_tracked_on_its_slope(tmp_path):
    with open_image(write(tmp_path / "a.tif", terrain(), **UTM)) as image:
        assert image.raster.descriptions[image.bands[0] - 1] == "Slope"
        height, shade, slope, local = read(image)[:, 20:100]
        assert (height == terrain()[20:100]).all()
        # It rises by a quarter towards the bottom, and so faces the light at the top left.
        assert slope.mean() == pytest.approx(np.degrees(np.arctan(0.25)), abs=0.5)
        assert shade.mean() == pytest.approx((0.707 + 0.5 * 0.25) / np.hypot(1, 0.25), abs=0.01)
        assert abs(local).mean() < 0.1
        assert (image.raster.read(Window(100, 30, 50, 50)) == read(image)[:, 30:80, 100:150]).all()
        steps = [(step.x, step.y) for step in track(image, seed_on(ROAD))]
    assert steps[-1][0] > 590
    assert distances(steps, ROAD).max() < 3


def test_trees_and_photographs_are_no_terrain(tmp_path):
    trees = canopy(np.random.default_rng(0), 400, np.zeros((400, 400)))[0]
    for values in (trees, scene().astype("uint16") * 40):
        with open_image(write(tmp_path / "a.tif", values, **UTM)) as image:
            assert image.raster.band_count == 1


def test_a_layer_in_another_crs_lands_on_the_same_ground(tmp_path):
    rows, columns = np.indices((200, 200), "float32") + 0.5
    place = {"crs": "EPSG:4326", "transform": rasterio.Affine(4e-5, 0, 15.001, 0, -4e-5, 0.001)}
    with (
        open_image(write(tmp_path / "grid.tif", scene(), **UTM)) as image,
        open_image(write(tmp_path / "other.tif", [columns, rows], **place)) as other,
        open_image(write(tmp_path / "far.tif", scene(), **DEGREES)) as far,
    ):
        layer = Reprojected(other.raster, other.georeference, image.georeference, "other")
        values = layer.read(Window(0, 0, 600, 400))
        [wanted] = other.from_lonlat(image.to_lonlat([(300.5, 100.5)]))
        assert values[:, 100, 300].tolist() == pytest.approx(wanted, abs=0.01)
        assert values[0, 100, 10] is np.ma.masked
        with pytest.raises(Refused, match="none of this image's ground"):
            Reprojected(far.raster, far.georeference, image.georeference, "far")
