"""KML, KMZ, GPX and DXF, as other programs write them."""

import io
import zipfile

import numpy as np
import pyogrio.raw
import pytest
import shapely

from faintline.algorithms import FaintlineError
from faintline.algorithms.exchange import formats
from faintline.algorithms.exchange.exporting import Choices
from faintline.algorithms.georeference.georeference import Georeference
from faintline.algorithms.network.graph import Network
from tests.algorithms.exchange.conftest import IMAGE
from tests.networks import line

PIXELS = [(10, 10), (200, 100)]

KML = """<?xml version="1.0" encoding="{encoding}"?>
<kml xmlns="http://earth.google.com/kml/2.1"><Document><Folder>
  <Placemark id="p7"><name> Große Straße </name>
    <ExtendedData><Data name="ref"><value>007</value></Data></ExtendedData>{geometry}
  </Placemark>
</Folder></Document></kml>"""
PATH = "<LineString><coordinates>\n 10.001,49.999,0\n\t10.02, 49.99, 0 </coordinates></LineString>"
TRACK = (
    "<gx:Track><gx:coord>10.001 49.999 3</gx:coord><gx:coord>10.02 49.99 4</gx:coord></gx:Track>"
)
GPX = """<?xml version="1.0" encoding="{encoding}"?>
<gpx version="1.0" xmlns="http://www.topografix.com/GPX/1/0">{geometry}</gpx>"""
POINTS = (
    '<{0} lat="49.999" lon="10.001"><ele>3</ele><name>A</name></{0}><{0} lon="10.02" lat="49.99"/>'
)
TRK = f"<trk><name>Große Straße</name><trkseg/><trkseg>{POINTS.format('trkpt')}</trkseg></trk>"
RTE = f"<rte><name>Große Straße</name>{POINTS.format('rtept')}</rte>"
DXF = (
    "0 SECTION 2 HEADER 9 $DWGCODEPAGE 3 ANSI_1252 0 ENDSEC 0 SECTION 2 ENTITIES "
    "0 LINE 8 Straße 10 10.001 20 49.999 11 10.02 21 49.99 0 ENDSEC 0 EOF "
).replace(" ", "\r\n")


def zipped(**members):
    with zipfile.ZipFile(buffer := io.BytesIO(), "w") as archive:
        for name, content in members.items():
            archive.writestr(name, content)
    return buffer.getvalue()


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "iso-8859-1", "cp850"])
@pytest.mark.parametrize(
    ("text", "geometry"),
    [
        (KML, PATH),
        (KML, TRACK),
        (KML, f"<MultiGeometry>{PATH}</MultiGeometry>"),
        (GPX, TRK),
        (GPX, RTE),
    ],
    ids=range(5),
)
def test_each_way_to_write_a_path_gives_the_line(read, text, geometry, encoding):
    found = read(text.format(encoding=encoding, geometry=geometry).encode(encoding))
    [only] = found.lines
    assert np.allclose(only.points, PIXELS)
    assert (only.name, found.notes) == ("Große Straße", [])
    assert only.properties == ({"ref": "007"} if text == KML else {})


def test_a_kmz_is_read_and_its_links_are_not_followed(read, tmp_path):
    kml = KML.format(encoding="utf-8", geometry=PATH)
    (tmp_path / "other.kml").write_text(kml)
    link = f"<NetworkLink><Link><href>{tmp_path / 'other.kml'}</href></Link></NetworkLink><Folder>"
    found = read(zipped(**{"doc.kml": kml.replace("<Folder>", link), "files/a.png": b""}))
    assert [each.id for each in found.lines] == ["p7"]
    assert "links to other files" in found.notes[0]


@pytest.mark.parametrize("encoding", ["cp1252", "utf-8", "utf-8-sig", "utf-16"])
def test_a_drawing_is_in_the_images_crs_and_its_layer_can_be_the_class(read, encoding):
    [only] = read(DXF.encode(encoding), labels={"class": "Layer"}).lines
    assert np.allclose(only.points, PIXELS)
    assert only.class_name == "Straße"


def test_a_drawings_paper_space_is_not_ground(read):
    line = "LINE 8 0 10 10.002 20 49.998 11 10.03 21 49.98"
    block = f"0 SECTION 2 BLOCKS 0 BLOCK 2 B 10 0 20 0 0 {line} 0 ENDBLK 0 ENDSEC"
    vertices = "0 VERTEX 67 1 10 10.01 20 49.99 0 VERTEX 67 1 10 10.02 20 49.98 0 SEQEND"
    paper = f"0 {line} 67 1 0 INSERT 67 1 2 B 10 0 20 0 0 POLYLINE 67 1 66 1 {vertices}"
    text = DXF.replace("\r\n", " ").replace(
        "0 SECTION 2 ENTITIES", f"{block} 0 SECTION 2 ENTITIES {paper}"
    )
    found = read(text.replace(" ", "\n").encode())
    assert np.allclose([each.points for each in found.lines], [PIXELS])
    assert [("paper space" in each.reason, each.count) for each in found.left] == [(True, 3)]


@pytest.mark.parametrize(
    "coordinates",
    [
        "{0},{1}, {2},{3}, {4},{5}",
        "{0},{1},\n{2},{3},\n{4},{5},",
        "{0},{1},{2},{3},{4},{5}",
        "{0}, {1}, {2}, {3}, {4}, {5}",
        "{0},{1} , {2},{3} , {4},{5}",
        "{0},{1},0, {2},{3},0, {4},{5},0",
        "{0},{1},12.5,{2},{3},12.5,{4},{5},13",
        "{0}, {1}, 0 {2}, {3}, 0 {4}, {5}, 0",
        "{0},{1},0 0,0,0 {2},{3},0 {4},{5},0",
    ],
)
def test_a_kml_path_has_its_points_wherever_the_commas_are(read, coordinates):
    text = coordinates.format(10.001, 49.999, 10.02, 49.99, 10.03, 49.98)
    geometry = f"<LineString><coordinates>{text}</coordinates></LineString>"
    [only] = read(KML.format(encoding="utf-8", geometry=geometry).encode()).lines
    assert np.allclose(only.points, [*PIXELS, (300, 200)])


@pytest.mark.parametrize("text", ["10,001,49,999 10,02,49,99", "10.1,10.2,10.3,10.4,10.2,10.4"])
def test_kml_commas_that_can_be_read_in_two_ways_are_not_guessed_at(read, text):
    geometry = f"<LineString><coordinates>{text}</coordinates></LineString>"
    with pytest.raises(FaintlineError, match="not pairs of numbers"):
        read(KML.format(encoding="utf-8", geometry=geometry).encode())


WALK = [(round(10.001 + n / 2000, 4), 49.999) for n in range(6)]


def recording(kind, fixes):
    if kind == "gpx":
        points = "".join(f'<trkpt lon="{x}" lat="{y}"/>' for x, y in fixes)
        return GPX.format(encoding="utf-8", geometry=f"<trk><trkseg>{points}</trkseg></trk>")
    points = "".join(f"<gx:coord>{x} {y} 0</gx:coord>" for x, y in fixes)
    return KML.format(encoding="utf-8", geometry=f"<gx:Track>{points}</gx:Track>")


@pytest.mark.parametrize("kind", ["gpx", "kml"])
@pytest.mark.parametrize("at", [0, 1, 3, 6])
@pytest.mark.parametrize(
    "bad",
    [[(0, 0)], [(0, 0)] * 9, [("", "")], [("NaN", "NaN")], [(10, 99)], [(10.001, 0), (12, 48)]],
)
def test_bad_gps_fixes_are_left_out_and_counted(read, kind, at, bad):
    found = read(recording(kind, [*WALK[:at], *bad, *WALK[at:]]).encode())
    assert np.allclose(found.lines[0].points, [(10 + 5 * n, 10) for n in range(6)])
    assert found.notes[0].startswith(f"{len(bad)} GPS fix")


def test_a_recording_that_resumes_far_away_keeps_all_its_fixes(read):
    found = read(recording("gpx", [*WALK, *((x + 1, y) for x, y in WALK)]).encode())
    assert (len(found.lines[0].points), found.notes) == (12, [])


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (b"<kml><Placemark>", "damaged XML"),
        (b'<!DOCTYPE kml [<!ENTITY a SYSTEM "other.kml">]><kml>&a;</kml>', "declares entities"),
        (b"<kml>" + b"<Folder>" * 200, "more than 100 deep"),
        (b"<svg/>", "neither KML nor GPX"),
        (b"AC1032\0\0", "Save it as DXF"),
        (b"x,y\n1,2", "Use GeoJSON"),
        (zipped(readme="hello"), "no Shapefile and no KML"),
        (zipped(**{"xl/workbook.xml": ""}), "Save it as CSV"),
        (DXF.encode()[:110], "damaged"),
    ],
    ids=range(9),
)
def test_a_file_that_cannot_be_used_says_why(read, content, cause):
    with pytest.raises(FaintlineError, match=cause):
        read(content)


@pytest.mark.parametrize("ending", ["kml", "gpx"])
def test_gdal_finds_an_export_in_its_place_and_by_its_name(tmp_path, ending):
    path, network = tmp_path / f"a.{ending}", Network([line("a", *PIXELS, name="<A> & ]]>")])
    formats.write(path, ending, network, IMAGE, Choices())
    meta, _, shapes, columns = pyogrio.raw.read(path, layer="tracks" if ending == "gpx" else None)
    assert shapely.get_coordinates(shapely.from_wkb(shapes)).tolist() == [
        [10.001, 49.999],
        [10.02, 49.99],
    ]
    assert columns[[each.lower() for each in meta["fields"]].index("name")].tolist() == [
        "<A> & ]]>"
    ]
    with pytest.raises(FaintlineError, match="needs degrees"):
        formats.write(path, ending, network, Georeference(600, 400), Choices())


def test_a_column_that_two_schemas_type_differently_is_text(read):
    schemas = "".join(
        f'<Schema><SimpleField name="ref" type="{t}"/></Schema>' for t in ("string", "int")
    )
    kml = KML.format(encoding="utf-8", geometry=PATH).replace("<Folder>", f"{schemas}<Folder>")
    assert read(kml.encode()).lines[0].properties == {"ref": "007"}
