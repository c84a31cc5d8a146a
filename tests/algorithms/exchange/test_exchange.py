import io
import json
import sys
import uuid
import zipfile
from dataclasses import replace

import numpy as np
import pyogrio
import pytest
import rasterio
import shapely
from pyproj import CRS

from faintline.algorithms import FaintlineError
from faintline.algorithms.exchange import formats
from faintline.algorithms.exchange.exporting import Choices
from faintline.algorithms.exchange.importing import fit_to_network, read_lines
from faintline.algorithms.georeference.georeference import Georeference
from faintline.algorithms.network.graph import LineClass, Network
from tests.networks import line, meetings
from tests.rasters import in_degrees

WGS84, ZONE = (CRS.from_epsg(code).to_wkt() for code in (4326, 32633))
DEGREES = Georeference(600, 400, (1e-4, 0, 10, 0, -1e-4, 50), crs=WGS84)
UTM = Georeference(600, 400, (2, 0, 500_000, 0, -2, 5_000_000), crs=ZONE)
PACIFIC = Georeference(600, 400, (1e-4, 0, 179.97, 0, -1e-4, 5), crs=WGS84)
UNKNOWN, BARE = replace(UTM, crs=None), Georeference(600, 400)

ODD = {
    "id": 7,
    "Name": " Été ",
    "a very long key": [1, {"b": None}],
    "lanes": 2,
    "ok": True,
    "é": 0.1,
}
NETWORK = Network(
    [
        line("top", (10, 10), (200.123456, 20), (590, 30), name="<b>Été</b>",
             class_name="road", properties=ODD),
        line("stem", (200.123456, 20), (210, 200), (220, 900), method="auto", width=(None, 4, 4),
             confidence=(None, 0.5, 0.7), bridged=(False, True, False),
             properties={"lanes": "two"}),
        line("over", (100, 100), (400, 100), overpasses=((204.5, 100.0),), class_name="rail"),
    ],
    [LineClass("road", "#112233", "4"), LineClass("rail", "#445566")],
)  # fmt: skip
LINE = {"type": "LineString", "coordinates": [[10.001, 49.999], [10.02, 49.99]]}
FEATURE = {"type": "Feature", "properties": {"name": "Été", "n": 1}, "geometry": LINE}


@pytest.fixture
def read(tmp_path):
    def from_content(content, georeference=DEGREES, **options):
        data = content if isinstance(content, bytes) else json.dumps(content).encode()
        (tmp_path / "in").write_bytes(data)
        return read_lines(tmp_path / "in", "a.geojson", georeference, **options)

    return from_content


@pytest.fixture
def export(tmp_path):
    def as_bytes(ending, georeference=DEGREES, network=NETWORK, **choices):
        formats.write(tmp_path / f"out.{ending}", ending, network, georeference, Choices(**choices))
        return (tmp_path / f"out.{ending}").read_bytes()

    return as_bytes


def collection(*features, **members):
    return {"type": "FeatureCollection", "features": list(features), **members}


@pytest.mark.parametrize("ending", ["geojson", "gpkg", "zip"])
@pytest.mark.parametrize(
    ("georeference", "crs"),
    [(UTM, "degrees"), (UTM, "image"), (UTM, "pixel"), (DEGREES, "image"), (PACIFIC, "degrees"),
     (UNKNOWN, "image"), (BARE, "degrees"), (UTM, "EPSG:3035")],
)  # fmt: skip
def test_an_export_imports_as_the_same_graph_and_properties(
    read, export, ending, georeference, crs
):
    back = read(export(ending, georeference, crs=crs), georeference)
    assert (back.left, tuple(back.classes)) == ([], NETWORK.classes)
    assert meetings(back.lines) == meetings(NETWORK.values())
    for new, old in zip(back.lines, NETWORK.values(), strict=True):
        assert np.allclose(new.points, old.points, atol=1e-4, rtol=0)
        assert np.allclose(new.overpasses, old.overpasses, atol=1e-3)
        for field in ("id", "method", "name", "class_name", "bridged"):
            assert getattr(new, field) == getattr(old, field)
        assert json.dumps(new.properties, sort_keys=True) == json.dumps(
            old.properties, sort_keys=True
        )
    assert (back.lines[1].width, back.lines[1].confidence) == ((4,) * 3, (0.6,) * 3)


@pytest.mark.parametrize("ending", ["kml", "gpx"])
@pytest.mark.parametrize("georeference", [UTM, PACIFIC])
def test_so_does_an_export_for_the_field(read, export, ending, georeference):
    test_an_export_imports_as_the_same_graph_and_properties(
        read, export, ending, georeference, "degrees"
    )


@pytest.mark.parametrize("ending", ["geojson", "gpkg", "zip"])
def test_gdal_reads_an_export_in_the_images_crs(export, ending, tmp_path):
    path = tmp_path / f"read.{ending}"
    path.write_bytes(export(ending, UTM, crs="image", classes=["road"]))
    meta, _, shapes, _ = pyogrio.raw.read(path)
    assert CRS(meta["crs"]).to_epsg() == 32633
    assert shapely.from_wkb(shapes[0]).coords[0] == (500_020, 4_999_980)
    path.write_bytes(export(ending, UTM, classes=["none such"]))
    assert len(pyogrio.raw.read(path)[2]) == 0


def test_node_ids_rebuild_the_graph_and_hold_across_filters(export):
    def edges(**choices):
        features = json.loads(export("geojson", **choices))["features"]
        return {f["id"]: f["properties"]["nodes"] for f in features}

    assert edges() == {"top": [1, 2, 3], "stem": [2, 4], "over": [5, 6]}
    assert edges(classes=["rail", ""]) == {"stem": [2, 4], "over": [5, 6]}
    assert edges(classes=["road"], is_split=True) == {"top:1": [1, 2], "top:2": [2, 3]}


def test_a_lines_own_property_keeps_its_name(export):
    properties = json.loads(export("geojson"))["features"][0]["properties"]
    assert (properties["id"], properties["faintline_id"]) == (7, "top")


def test_a_mask_is_on_the_images_grid_with_a_value_for_each_class(export):
    with rasterio.open(io.BytesIO(export("tif", UTM, width_px=6))) as file:
        mask = file.read(1)
        assert (tuple(file.transform)[:6], file.crs.to_epsg()) == (UTM.grid, 32633)
        assert (mask.shape, file.tags()["CLASS_2"]) == ((400, 600), "rail")
    assert np.flatnonzero(mask[:, 300] == 2).tolist() == [97, 98, 99, 100, 101, 102]
    assert np.flatnonzero(mask[340] == 3).tolist() == [210, 211, 212, 213]


def test_a_thinned_export_keeps_its_junctions_and_its_measurements(export):
    #  a.....b.....c     b is on the straight way from a to c
    #        |
    xs = np.arange(10, 590, 7.0)
    top = line("top", *zip(xs, 20 + 0.3 * np.sin(xs), strict=True), confidence=tuple(xs / 1000))
    network = Network([top, line("stem", top.points[40], (300, 200))])
    thin, whole = (
        json.loads(export("geojson", network=network, crs="pixel", tolerance_px=px))["features"][0]
        for px in (1, None)
    )
    assert thin["geometry"]["coordinates"] == [list(top.points[n]) for n in (0, 40, -1)]
    for key in ("confidence", "nodes"):
        assert thin["properties"][key] == whole["properties"][key]


@pytest.mark.parametrize("ending", ["geojson", "gpkg", "zip", "kml", "gpx", "osm", "tif"])
def test_an_export_has_the_imagerys_credit(export, ending):
    content = export(ending, replace(UTM, credit="© Survey Office"))
    if ending == "zip":
        content = zipfile.ZipFile(io.BytesIO(content)).read("attribution.txt")
    assert "© Survey Office".encode() in content


def test_polygons_are_taken_as_outlines_only_when_asked(read):
    rings = [in_degrees([(n, n), (99 - n, n), (50, 99 - n), (n, n)]) for n in (0, 20)]
    both = collection(FEATURE, {"type": "MultiPolygon", "coordinates": [rings]})
    assert [(left.count, left.features) for left in read(both).left] == [(1, [2])]
    _, outer, hole = read(both, outlines=True).lines
    assert np.allclose(hole.points, [(20, 20), (79, 20), (50, 79), (20, 20)])
    assert outer.points[0] == outer.points[-1]


TEXT = json.dumps(collection(FEATURE), ensure_ascii=False)
HEIGHTS = {**LINE, "coordinates": [[*p, 12.5] for p in LINE["coordinates"]]}


@pytest.mark.parametrize(
    "content",
    [
        *(TEXT.encode(each) for each in ("utf-8", "utf-8-sig", "utf-16", "utf-16-be", "cp1252")),
        FEATURE,
        [FEATURE],
        b"\x1e" + json.dumps(FEATURE).encode() + b"\r\n",
        {**FEATURE, "geometry": HEIGHTS},
        {**FEATURE, "geometry": {"type": "MultiLineString", "coordinates": [LINE["coordinates"]]}},
        {**FEATURE, "geometry": {"type": "GeometryCollection", "geometries": [LINE]}},
        collection(
            FEATURE, crs={"type": "name", "properties": {"name": "urn:ogc:def:crs:EPSG::4326"}}
        ),
    ],
    ids=range(12),
)
def test_geojson_is_the_same_however_it_was_saved(read, content):
    [only] = read(content).lines
    assert np.allclose(only.points, [(10, 10), (200, 100)])
    assert (only.name, only.properties, only.method) == ("Été", {"n": 1}, "import")


def test_what_is_left_out_is_counted_with_its_reason(read):
    def with_geometry(kind, coordinates):
        return {
            "type": "Feature",
            "properties": None,
            "geometry": {"type": kind, "coordinates": coordinates},
        }

    found = read(
        collection(
            with_geometry("LineString", [[9.99, 49.99], [10.01, 49.99]]),
            {"type": "Feature", "properties": {}, "geometry": None},
            with_geometry("Point", [10, 50]),
            with_geometry("LineString", [[11, 49], [12, 49]]),
            with_geometry("LineString", [[10.01, 49.99], [10.01, 49.99]]),
            with_geometry("LineString", [[10.01, 49.99], [None, 3]]),
            with_geometry("Point", [10, 50]),
        )
    )
    assert np.allclose(found.lines[0].points, [(-100, 100), (100, 100)])
    assert [(each.reason, each.features) for each in found.left] == [
        ("It has no geometry.", [2]),
        ("It is a Point, and not a line.", [3, 7]),
        ("It lies outside the image.", [4]),
        ("All its points are the same.", [5]),
        ("Its positions are not pairs of numbers.", [6]),
    ]


def test_values_that_json_cannot_hold_do_not_spoil_the_export(read, export):
    odd = {**FEATURE, "properties": {"x": float("nan"), "y": "\ud800", "name": 5}}
    [feature] = json.loads(export("geojson", network=Network(read(odd).lines)))["features"]
    assert [feature["properties"][key] for key in ("x", "y", "name")] == [None, "?", 5]


def moved(*points):
    return {**LINE, "coordinates": list(points)}


SWAPPED = moved(*(p[::-1] for p in LINE["coordinates"]))


@pytest.mark.parametrize(
    ("content", "georeference", "cause"),
    [
        (SWAPPED, DEGREES, "look swapped"),
        (moved([2, 3], [2.1, 3]), DEGREES, "begins at 2, 3, and the image is at longitude 10.03"),
        (moved([500_010, 4_999_900], [500_090, 4_999_900]), UTM, "the CRS `image`"),
        (moved([200, 300], [400, 300]), UTM, "like pixels"),
        (LINE, UNKNOWN, "set the image's CRS"),
        (collection(), DEGREES, "has no lines"),
        ({"type": "Topology", "arcs": []}, DEGREES, "TopoJSON"),
        (b"<?xml version='1.0'?><kml/>", DEGREES, "KML"),
        (b"PK\x03\x04 and no more", DEGREES, "damaged"),
        (b"SQLite format 3\0 and no more", DEGREES, "damaged"),
        (b"\0\0\x27\x0a" + bytes(99), DEGREES, "Zip it with"),
        (b"[" * 50 + b"]" * 50, DEGREES, "more than 32 deep"),
    ],
    ids=range(12),
)
def test_a_file_that_cannot_be_used_says_why(read, content, georeference, cause):
    with pytest.raises(FaintlineError, match=cause):
        read(content, georeference)


def test_a_swap_or_a_crs_mends_such_a_file(read):
    assert np.allclose(read(SWAPPED, swap=True).lines[0].points, [(10, 10), (200, 100)])
    on_the_map = moved([500_010, 4_999_900], [500_090, 4_999_900])
    for crs in ("image", "EPSG:32633"):
        assert read(on_the_map, UTM, crs=crs).lines[0].points == ((5, 50), (45, 50))


@pytest.mark.parametrize("encoding", ["UTF-8", "CP1252"])
def test_a_shapefile_in_a_folder_with_no_code_page_is_read(read, tmp_path, encoding):
    shape = shapely.to_wkb([shapely.LineString(LINE["coordinates"])])
    names = [np.array(["Été"], object)]
    options = {"geometry_type": "LineString", "crs": "EPSG:4326", "encoding": encoding}
    pyogrio.raw.write(str(tmp_path / "r.shp"), shape, names, ["name"], **options)
    with zipfile.ZipFile(buffer := io.BytesIO(), "w") as archive:
        archive.writestr("__MACOSX/roads/._R.SHP", b"junk")
        for ending in ("shp", "shx", "dbf", "prj"):
            archive.write(tmp_path / f"r.{ending}", f"roads/R.{ending.upper()}")
    [only] = read(buffer.getvalue()).lines
    assert (only.name, np.round(only.points).tolist()) == ("Été", [[10, 10], [200, 100]])


def test_without_pyogrio_the_cure_is_named(export, monkeypatch):
    monkeypatch.setitem(sys.modules, "pyogrio.raw", None)
    with pytest.raises(FaintlineError, match="pip install pyogrio"):
        export("gpkg")


def test_an_import_joins_what_is_there_and_does_not_repeat_it(read, export):
    there = Network([NETWORK["top"], line("stem", (1, 1), (2, 2))])
    fitted = fit_to_network(there, read(export("geojson", UTM), UTM), uuid.uuid4())
    stem, over = fitted.lines
    assert (stem.points[0], stem.id != "stem", over.id) == (NETWORK["top"].points[1], True, "over")
    assert [each.reason for each in fitted.left] == ["The session has this line already."]
