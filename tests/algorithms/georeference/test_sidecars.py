import unicodedata

import numpy as np
import pytest
from pyproj import CRS

from faintline.algorithms import UnreadableImage, open_image
from tests.rasters import DEGREES, ramp, write

WORLD = "0.001\n0.0\n0.0\n-0.001\n10.0005\n49.9995\n"  # the first pixel's centre
PRJ = CRS.from_epsg(4326).to_wkt("WKT1_ESRI")


def placed(folder, world, names=("a.png", "a.pgw", "a.prj"), prj=None):
    image, world_file, prj_file = (folder / name for name in names)
    write(image, ramp(), "PNG")
    world_file.write_bytes(world)
    prj_file.write_bytes(prj or PRJ.encode())
    return image


def assert_in_place(path):
    with open_image(path) as image:
        assert image.to_lonlat([(20, 10)])[0] == pytest.approx((10.02, 49.99), abs=1e-9)


@pytest.mark.parametrize(
    "world",
    [
        WORLD.encode(),
        WORLD.replace("\n", "\r\n").encode(),
        WORLD.replace("\n", "\r").encode(),
        WORLD.replace(".", ",").encode(),
        WORLD.replace(".", ",").replace("\n", "\r\n").encode("utf-8-sig"),
        WORLD.encode("utf-16"),
        WORLD.encode("utf-16-be"),
        WORLD.replace("\n", " \t\n\n  ").encode() + b"\x1a",
        WORLD.replace("\n", "\xa0\n").encode("cp1252"),
        WORLD.replace("-", "−").strip().encode(),
        WORLD.replace("0.001", "1.0D-03").encode(),
    ],
)
def test_a_world_file_reads_the_same_however_it_was_saved(tmp_path, world):
    assert_in_place(placed(tmp_path, world))


def test_a_world_files_rotation_terms_are_in_its_own_order(tmp_path):
    with open_image(placed(tmp_path, b"1\n2\n3\n4\n12\n23")) as image:
        assert image.to_lonlat([(0, 0), (1, 0), (0, 1)]) == [(10, 20), (11, 22), (13, 24)]


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_a_prj_file_reads_the_same_however_it_was_saved(tmp_path, encoding):
    assert_in_place(placed(tmp_path, WORLD.encode(), prj=f"{PRJ}\r\n".encode(encoding)))


@pytest.mark.parametrize(
    "names",
    [
        ("Forêt d'été 1.PNG", "Forêt d'été 1.pgw", "FORÊT D'ÉTÉ 1.PRJ"),
        ("é.png", unicodedata.normalize("NFD", "é.pngw"), "é.png.prj"),
        ("a.b #1?.png", "a.b #1?.wld", "a.b #1?.prj"),
    ],
)
def test_sidecars_are_found_under_any_ordinary_name(tmp_path, names):
    assert_in_place(placed(tmp_path, WORLD.encode(), names))


def test_another_images_world_file_is_left_alone(tmp_path):
    with open_image(placed(tmp_path, WORLD.encode(), ("a.png", "a.jgw", "a.prj"))) as image:
        assert image.georeference.status == "none"


def test_a_files_own_grid_comes_before_a_world_file(tmp_path):
    path = write(tmp_path / "a.tif", ramp(), **DEGREES)
    (tmp_path / "a.tfw").write_text("1\n0\n0\n-1\n0\n0")
    with open_image(path) as image:
        assert image.to_lonlat([(0, 0)]) == [(10, 50)]


@pytest.mark.parametrize(
    ("world", "cause"),
    [
        ("", "six numbers"),
        ("1\n0\n0\n-1\n5", "six numbers"),
        ("1\n0\n0\n-1\nnan\n5", "Number 5"),
        ("1\n0\n0\n-1\n1e999\n5", "Number 5"),
        ("0.5\n0\n0\n-0.5\n500,000\n5", "two ways"),
        ("0\n0\n0\n0\n5\n5", "no area"),
    ],
)
def test_a_bad_world_file_is_named_with_its_fault(tmp_path, world, cause):
    with pytest.raises(UnreadableImage, match=cause) as error:
        open_image(placed(tmp_path, world.encode()))
    assert "a.pgw" in str(error.value)


def test_an_aux_file_gives_the_grid_the_crs_and_no_data(tmp_path):
    grid = DEGREES["transform"] @ DEGREES["transform"].scale(10)
    path = write(tmp_path / "a.webp", [ramp()] * 3, "WEBP", lossless=True)
    (tmp_path / "a.webp.aux.xml").write_text(
        f'<?xml version="1.0" encoding="UTF-16"?><PAMDataset><SRS>{PRJ}</SRS>'
        f"<GeoTransform>{', '.join(map(str, grid.to_gdal()))}</GeoTransform>"
        '<PAMRasterBand band="1"><NoDataValue>20</NoDataValue></PAMRasterBand></PAMDataset>',
        encoding="utf-16",
    )
    assert_in_place(path)
    with open_image(path) as image:
        assert [image.has_data(x, 0) for x in (0, 1)] == [False, True]


def test_a_mask_beside_the_image_hides_pixels(tmp_path):
    path = write(tmp_path / "a.tif", ramp())
    write(tmp_path / "a.tif.MSK", np.where(ramp() > 40, 255, 0).astype("uint8"))
    with open_image(path) as image:
        assert [image.has_data(x, 0) for x in (20, 21)] == [False, True]


def arcgis_aux(source, target, crs):
    def doubles(points):
        return "".join(f"<Double>{value}</Double>" for point in points for value in point)

    return (
        f'<PAMDataset><Metadata domain="xml:ESRI"><GeodataXform><SpatialReference><WKT>{crs}</WKT>'
        f"</SpatialReference><SourceGCPs>{doubles(source)}</SourceGCPs>"
        f"<TargetGCPs>{doubles(target)}</TargetGCPs></GeodataXform></Metadata></PAMDataset>"
    )


def test_arcgis_control_points_place_a_plain_image_unless_they_are_inches(tmp_path):
    path = write(tmp_path / "a.png", ramp(), "PNG")
    source, target = np.array([(0, 0), (60, 0), (0, -40)]), [(10, 50), (10.06, 50), (10, 49.96)]
    (tmp_path / "a.png.aux.xml").write_text(arcgis_aux(source, target, PRJ))
    assert_in_place(path)
    (tmp_path / "a.png.aux.xml").write_text(arcgis_aux(source / 300, target, PRJ))
    with open_image(path) as image:
        assert image.georeference.status == "none"


def test_the_crs_of_arcgis_control_points_is_not_applied_to_the_files_own_grid(tmp_path):
    path = write(tmp_path / "a.tif", ramp(), **DEGREES)
    source, target = [(10, 50), (11, 50), (10, 49)], [(0, 0), (9, 0), (0, -9)]
    (tmp_path / "a.tif.aux.xml").write_text(arcgis_aux(source, target, CRS(3857).to_wkt()))
    with open_image(path) as image:
        assert image.to_lonlat([(0, 0)]) == [(10, 50)]


@pytest.mark.parametrize("driver", ["BMP", "WEBP", "GIF", "JPEG", "GTiff"])
def test_a_world_file_places_an_image_of_any_format(tmp_path, driver):
    path = write(tmp_path / "a.image", [ramp()] * (1 if driver == "GIF" else 3), driver)
    (tmp_path / "a.wld").write_text(WORLD.replace("0.001", "1.0D-03"))
    (tmp_path / "a.image.aux.xml").write_text(f"<PAMDataset><SRS>{PRJ}</SRS></PAMDataset>")
    assert_in_place(path)
