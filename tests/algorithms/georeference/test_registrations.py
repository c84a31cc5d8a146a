"""MapInfo's .tab, QGIS's .points, and the sidecars that are not used."""

import pytest
import rasterio
from pyproj import CRS, Transformer

from faintline.algorithms import UnreadableImage, open_image
from tests.rasters import DEGREES, UTM, ramp, write

CORNERS = [(0, 0), (60, 0), (60, 40), (0, 40)]
ZONE_33 = 'Earth Projection 8, 104, "m", 15, 0, 0.9996, 500000, 0'
WORLD = "0.001\n0\n0\n-0.001\n20.0005\n39.9995\n"


def in_metres(x, y):
    return 500_000 + 2 * x, 5_400_000 - 2 * y


def in_degrees(x, y):
    return 20 + x / 1000, 40 - y / 1000


def tab(image="a.tif", place=in_metres, system=ZONE_33, units="m"):
    points = ",\n".join(
        '  ({},{}) ({},{}) Label "Pt (1,2) é"'.format(*place(*each), *each) for each in CORNERS
    )
    return (
        f'!table\n!version 300\n\nDefinition Table\n  File "{image}"\n  Type "RASTER"\n{points}\n'
        f'  CoordSys {system}\n  Units "{units}"\n'
    )


def points(source=lambda x, y: (x, -y), crs=True):
    rows = [",".join(map(str, [*in_degrees(*p), *source(*p), 1, 0, 0, 0])) for p in CORNERS]
    header = [f"#CRS: {CRS(4326).to_wkt()}"] * crs + ["mapX,mapY,sourceX,sourceY,enable,dX,dY,r"]
    return "\n".join([*header, *rows, "55,55,30,-20,0,0,0,0", ""])


def assert_placed(path, lonlat=(20.02, 39.99), **options):
    with open_image(path, **options) as image:
        assert image.to_lonlat([(20, 10)])[0] == pytest.approx(lonlat, abs=1e-7)
        return image.georeference


@pytest.mark.parametrize(
    ("text", "encoding", "crs", "place"),
    [
        (tab(), "utf-8", 32633, in_metres),
        (tab().replace("\n", "\r\n").upper().replace('"M"', '"m"'), "cp1252", 32633, in_metres),
        (tab(r"C:\maps\A.TIF").replace("\n", "\r"), "utf-16", 32633, in_metres),
        (tab(place=in_degrees, system="Earth Projection 1, 104"), "utf-8", 4326, in_degrees),
        (tab(place=in_degrees, units="degree"), "utf-8-sig", 4326, in_degrees),
    ],
    ids=range(5),
)
def test_a_tab_file_places_its_image_however_it_was_saved(tmp_path, text, encoding, crs, place):
    write(tmp_path / "a.tif", ramp())
    (tmp_path / "a.TAB").write_bytes(text.encode(encoding))
    lonlat = Transformer.from_crs(crs, 4326, always_xy=True).transform(*place(20, 10))
    for named in ("a.tif", "a.TAB", ""):
        found = assert_placed(tmp_path / named, lonlat)
        assert (found.source, found.model, found.notes) == ("a.TAB", "grid", [])
        assert CRS(found.crs).to_epsg() == crs


def test_a_tab_file_keeps_its_datum_as_in_gdal(tmp_path):
    british = 'Earth Projection 8, 79, "m", -2, 49, 0.9996012717, 400000, -100000'
    path = write(tmp_path / "a.tif", ramp())
    (tmp_path / "a.tab").write_text(tab(place=lambda x, y: (4e5 + x, 3e5 - y), system=british))
    lonlat = Transformer.from_crs(27700, 4326, always_xy=True).transform(4e5 + 20, 3e5 - 10)
    with open_image(path) as image, rasterio.open(path) as gdal:
        assert image.to_lonlat([(20, 10)])[0] == pytest.approx(lonlat, abs=3e-4)
        assert image.georeference.grid == pytest.approx(gdal.transform[:6], abs=1e-9)


def test_a_tab_file_places_the_image_that_it_names_and_no_other(tmp_path):
    write(tmp_path / "scan.png", ramp(), "PNG")
    (tmp_path / "sheet.tab").write_text(tab("scan.png", in_degrees, "Earth Projection 1, 104"))
    assert_placed(tmp_path)
    with open_image(write(tmp_path / "sheet.tif", ramp())) as other:
        assert other.georeference.notes == ["sheet.tab is not used: it places scan.png."]
    (tmp_path / "scan.png").unlink()
    with pytest.raises(UnreadableImage, match=r"names scan\.png, which is missing"):
        open_image(tmp_path / "sheet.tab")


@pytest.mark.parametrize(
    ("name", "text", "profile", "options"),
    [
        ("a.tif.points", points(), {}, {}),
        ("a.points", "\ufeff" + points().replace("\n", "\r\n"), {}, {}),
        ("a.points", points(crs=False).replace(",", ";").replace(".", ","), {}, {"crs": "4326"}),
        ("a.points", points(crs=False).replace(",", "\t"), {}, {"crs": "4326"}),
        (
            "a.points",
            points(lambda x, y: (5e5 + 2 * x, -2 * y)),
            {"transform": UTM["transform"]},
            {},
        ),
    ],
    ids=range(5),
)
def test_qgis_points_place_an_image_without_those_that_are_off(
    tmp_path, name, text, profile, options
):
    (tmp_path / name).write_bytes(text.encode())
    found = assert_placed(write(tmp_path / "a.tif", ramp(), **profile), **options)
    assert (found.source, len(found.control_points)) == (name, 4)


@pytest.mark.parametrize(
    ("name", "text", "profile", "cause"),
    [
        ("a.tab", "!table\nDefinition Table\n  Type NATIVE\n", {}, "does not describe a raster"),
        ("a.tab", tab().replace("(60,0)", "(60 0)"), {}, "control points are not written"),
        ("a.tab", tab(), DEGREES, "gives another place"),
        ("a.tif.points", points() + "1,2,three,4", {}, "its line 8"),
        ("a.tif.points", points(lambda x, y: (9000 + x, -y)), {}, "do not lie in this image"),
        ("a.tif.points", "mapX,mapY\n1,2,3,-4,1\n5,6,7,-8,1", {}, "fewer than three"),
        ("a.tif.points", "#CRS: nonsense", {}, "not a known CRS"),
        ("a.kml", "<kml/>", {}, "no ground overlay"),
        ("a.map", "OziExplorer Map Data File", {}, "does not read that kind"),
        ("a.jgw", WORLD, {}, "ending does not go with a.tif"),
        ("a.tfw", WORLD, DEGREES, "gives another place"),
        ("a.prj", CRS(32633).to_wkt(), DEGREES, "gives another CRS"),
        ("a.prj", CRS(32633).to_wkt(), {}, "nothing gives the image map coordinates"),
        ("a.rpb", "", DEGREES, "a.tif comes before it"),
    ],
    ids=range(14),
)
def test_a_sidecar_that_is_not_used_is_named(tmp_path, name, text, profile, cause):
    (tmp_path / name).write_text(text)
    with open_image(write(tmp_path / "a.tif", ramp(), **profile)) as image:
        [note] = image.georeference.notes
        assert (name in note, cause in note) == (True, True), note
        assert image.georeference.status == ("located" if profile else "none")


def test_sidecars_that_repeat_the_images_own_place_need_no_note(tmp_path):
    (tmp_path / "a.tfw").write_text("2\n0\n0\n-2\n500001\n-1\n")
    (tmp_path / "a.prj").write_text(CRS(32633).to_wkt("WKT1_ESRI"))
    (tmp_path / "a.tab").write_text(tab(place=lambda x, y: (5e5 + 2 * x, -2 * y)))
    with open_image(write(tmp_path / "a.tif", ramp(), **UTM)) as image:
        assert (image.georeference.source, image.georeference.notes) == ("a.tif", [])


def test_a_sidecar_of_another_name_is_named_where_a_folders_image_has_no_place(tmp_path):
    write(tmp_path / "a.tif", ramp())
    (tmp_path / "a_modified.tif.points").write_text(points())
    with open_image(tmp_path) as image:
        assert "a_modified.tif.points" in image.georeference.notes[0]
