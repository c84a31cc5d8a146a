"""KML overlays and MBTiles."""

import io
import sqlite3
import zipfile
from contextlib import closing

import numpy as np
import PIL.Image
import pytest
import rasterio
import rasterio.shutil
from rasterio.windows import Window

from faintline.algorithms import UnreadableImage, open_image
from faintline.algorithms.georeference.georeference import WGS84
from faintline.algorithms.imagery import mbtiles
from tests.rasters import DEGREES, ramp, scene, write

COLOUR = np.stack([scene(seed=seed) for seed in range(3)])


def pixels_of(image):
    return image.raster.read(Window(0, 0, image.width, image.height), [1, 2, 3])


def png(values):
    PIL.Image.fromarray(np.dstack(values)).save(file := io.BytesIO(), "PNG")
    return file.getvalue()


def box(west=10, south=59.99, east=10.02, north=60, rotation=0):
    sides = {"north": north, "south": south, "east": east, "west": west, "rotation": rotation}
    return f"<LatLonBox>{''.join(f'<{k}>{v}</{k}>' for k, v in sides.items())}</LatLonBox>"


def kml(places, more=""):
    overlays = "".join(
        f"<GroundOverlay><Icon><href>{href}</href></Icon>{place}</GroundOverlay>"
        for href, place in places.items()
    )
    return f"<kml><Document>{more}{overlays}</Document></kml>"


def kmz(folder, files):
    with zipfile.ZipFile(path := folder / "a.kmz", "w") as archive:
        for name, content in files.items():
            archive.writestr(name, content)
    return path


def corners_of(image):
    return np.array(image.to_lonlat([(0, 0), (600, 0), (600, 400), (0, 400)]))


@pytest.mark.parametrize("href", ["files/a b.png", "files/a%20b.png", r"FILES\A B.PNG"])
def test_an_overlay_is_placed_and_keeps_its_pixels(tmp_path, href):
    files = {"doc.kml": kml({href: box()}), "files/a b.png": png(COLOUR), "n.png": png(COLOUR)}
    path = kmz(tmp_path, files)
    zipfile.ZipFile(path).extractall(tmp_path / "unpacked")
    for named in (tmp_path / "unpacked" / "doc.kml", path):
        with open_image(named) as image:
            assert (pixels_of(image) == COLOUR).all()
            assert corners_of(image)[::2] == pytest.approx(np.array([(10, 60), (10.02, 59.99)]))
    assert "n.png" in image.georeference.notes[0]


def test_a_rotation_is_anticlockwise_and_keeps_right_angles_on_the_ground(tmp_path):
    files = {"doc.kml": kml({"a.png": box(rotation=30)}), "a.png": png(COLOUR)}
    with open_image(kmz(tmp_path, files)) as image:
        first, second, _, fourth = corners_of(image)
        assert image.to_lonlat([(300, 200)])[0] == pytest.approx((10.01, 59.995))
    assert WGS84.inv(*first, *second)[::2] == pytest.approx((60, 1116), rel=0.003)
    assert WGS84.inv(*first, *fourth)[::2] == pytest.approx((150, 1114), rel=0.003)


def test_a_quad_starts_at_the_bottom_left_and_need_not_be_a_parallelogram(tmp_path):
    text = "10,50,0 10.03, 50.001,0\n10.02,50.012 10.002,50.01"
    quad = f"<gx:LatLonQuad><coordinates>{text}</coordinates></gx:LatLonQuad>"
    wanted = np.array([(10.002, 50.01), (10.02, 50.012), (10.03, 50.001), (10, 50)])
    with open_image(kmz(tmp_path, {"a.kml": kml({"a.png": quad}), "a.png": png(COLOUR)})) as image:
        assert corners_of(image) == pytest.approx(wanted, abs=1e-8)
        assert image.from_lonlat([wanted.mean(axis=0)])[0] == pytest.approx((300, 200), abs=0.01)


def test_an_overlay_can_cross_the_antimeridian(tmp_path):
    files = {"doc.kml": kml({"a.png": box(west=179.99, east=-179.99)}), "a.png": png(COLOUR)}
    with open_image(kmz(tmp_path, files)) as image:
        assert corners_of(image)[:2, 0] == pytest.approx([179.99, -179.99])


def test_a_super_overlay_gives_its_finest_level_though_its_corners_are_rounded(tmp_path):
    values = np.tile(COLOUR[:, :256, :512], (1, 2, 1))
    grid = rasterio.Affine(7.1234e-7, 0, 15.1234567, 0, -4.789e-7, 48.7654321)
    source = write(tmp_path / "a.tif", values, crs="EPSG:4326", transform=grid)
    rasterio.shutil.copy(source, tmp_path / "a.kmz", driver="KMLSUPEROVERLAY", format="PNG")
    with open_image(tmp_path / "a.kmz") as image:
        assert image.georeference.notes == []
        assert image.to_lonlat([(400, 100)])[0] == pytest.approx(grid @ (400, 100), abs=5e-7)
        assert pixels_of(image).tolist() == values.tolist()


def test_turned_tiles_join_on_their_own_turned_grid(tmp_path):
    grid = rasterio.Affine(1e-4, 0, 10, 0, -1e-4, 50) @ rasterio.Affine.rotation(20)
    places, files = {}, {}
    for left in (0, 300):
        corners = (grid @ (left + x, y) for x, y in ((0, 400), (300, 400), (300, 0), (0, 0)))
        text = " ".join(f"{east},{north}" for east, north in corners)
        places[f"{left}.png"] = f"<LatLonQuad><coordinates>{text}</coordinates></LatLonQuad>"
        files[f"{left}.png"] = png(COLOUR[..., left : left + 300])
    with open_image(kmz(tmp_path, {"doc.kml": kml(places), **files})) as image:
        assert pixels_of(image).tolist() == COLOUR.tolist()
        assert image.to_lonlat([(400, 100)])[0] == pytest.approx(grid @ (400, 100), abs=1e-9)


def test_overlays_side_by_side_join_whether_or_not_they_have_alpha(tmp_path):
    places = {"w.png": box(east=10.01), "e.png": box(west=10.01), "gone.png": box(west=10.015)}
    opaque = np.full((400, 300), 255, "uint8")
    halves = {"w.png": png(COLOUR[..., :300]), "e.png": png([*COLOUR[..., 300:], opaque])}
    with open_image(kmz(tmp_path, {"doc.kml": kml(places), **halves})) as image:
        assert (image.raster.band_count, pixels_of(image).tolist()) == (3, COLOUR.tolist())
        assert image.georeference.notes == ["doc.kml names gone.png, which is missing."]


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (kml({"../outside.png": box()}), "outside.png, which is missing"),
        (kml({"https://example.invalid/a.png": box()}), "Nothing is fetched"),
        (kml({"a.png": box(north="x")}), "where a number belongs"),
        (kml({"a.png": box(east=10)}), "do not enclose"),
        (kml({}, "<Placemark/>"), "import them into a session"),
        (
            kml({}, "<NetworkLink><Link><href>a.kml</href></Link></NetworkLink>"),
            "no ground overlay",
        ),
    ],
    ids=range(6),
)
def test_a_kml_file_that_gives_no_image_says_why(tmp_path, text, cause):
    (tmp_path / "outside.png").write_bytes(png(COLOUR))
    (folder := tmp_path / "in").mkdir()
    (folder / "a.kml").write_text(text)
    with pytest.raises(UnreadableImage, match=cause):
        open_image(folder / "a.kml")


def test_a_preview_that_a_kml_file_places_does_not_beat_the_image(tmp_path):
    write(tmp_path / "ortho.tif", COLOUR, **DEGREES)
    (tmp_path / "small.png").write_bytes(png(COLOUR[:, ::4, ::4]))
    (tmp_path / "doc.kml").write_text(kml({"small.png": box(10, 49.96, 10.06, 50)}))
    with open_image(tmp_path) as image:
        assert [each.name for each in image.sources] == ["ortho.tif"]


def changed(path, script):
    with closing(sqlite3.connect(path)) as database:
        database.executescript(script)
    return path


@pytest.fixture
def tile_file(tmp_path):
    source = write(tmp_path / "a.tif", COLOUR, **DEGREES)
    rasterio.shutil.copy(source, path := tmp_path / "a.mbtiles", driver="MBTiles")
    return path


@pytest.mark.parametrize(
    "script",
    [
        "INSERT INTO tiles SELECT 3, 1, 1, tile_data FROM tiles LIMIT 1",
        "ALTER TABLE tiles RENAME TO map; CREATE VIEW tiles AS SELECT * FROM map",
    ],
)
def test_mbtiles_give_gdals_pixels_and_place(tile_file, script):
    with rasterio.open(tile_file) as gdal:
        values, grid = gdal.read(), gdal.transform
    with open_image(changed(tile_file, script)) as image:
        assert pixels_of(image).filled(0).tolist() == (values[:3] * (values[3] > 0)).tolist()
        assert image.georeference.grid == pytest.approx(grid[:6], abs=grid.a / 2)
        assert image.to_lonlat([(0, 0)])[0] == pytest.approx((10, 50), abs=1e-4)


VIEW = "ALTER TABLE tiles RENAME TO map; CREATE VIEW tiles AS "


@pytest.mark.slow
@pytest.mark.parametrize(
    ("script", "cause"),
    [
        ("UPDATE tiles SET tile_data = x'1f8b0800'", "vector tiles"),
        ("UPDATE tiles SET tile_data = substr(tile_data, 1, 300)", "damaged"),
        ("UPDATE tiles SET zoom_level = 900", "damaged"),
        ("DELETE FROM tiles", "no tiles"),
        (
            f"{VIEW} WITH n AS (SELECT * FROM map UNION ALL SELECT * FROM n) SELECT * FROM n",
            "computes",
        ),
        (
            f"{VIEW} SELECT a.* FROM map a{', map' * 20} , map z WHERE a.tile_row + z.tile_row < 0",
            "takes over",
        ),
    ],
    ids=range(6),
)
def test_mbtiles_that_give_no_image_say_why(tile_file, script, cause, monkeypatch):
    monkeypatch.setattr(mbtiles, "MAX_QUERY_SECONDS", 1)
    with pytest.raises(UnreadableImage, match=cause):
        open_image(changed(tile_file, script))


def test_a_pdf_is_refused_with_the_way_to_convert_it(tmp_path):
    PIL.Image.fromarray(ramp()).save(tmp_path / "sheet.pdf")
    for named in (tmp_path, tmp_path / "sheet.pdf"):
        with pytest.raises(UnreadableImage, match=r"sheet\.pdf is a PDF.*gdal_translate"):
            open_image(named)
