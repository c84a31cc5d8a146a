"""What comes in goes out, as GDAL reads it."""

import json
import sqlite3
from contextlib import closing
from datetime import UTC, datetime, timedelta, timezone

import numpy as np
import pyogrio.raw
import pytest
import shapely
from hypothesis import given
from hypothesis import strategies as st

from faintline.algorithms import FaintlineError
from faintline.algorithms.exchange import formats
from faintline.algorithms.exchange.exporting import Choices
from faintline.algorithms.exchange.importing import read_lines
from faintline.algorithms.network.graph import Network
from faintline.algorithms.network.line import Line
from faintline.algorithms.text.xml_tree import parse_xml
from tests.algorithms.exchange.conftest import IMAGE
from tests.networks import line
from tests.rasters import in_degrees

ID = 612345678901234561

WORDS = st.text("abcXYZ éßЖ道<>&\"'", min_size=1, max_size=30).map(lambda text: f"a{text}z")
ZONES = st.sampled_from([None, UTC, timezone(timedelta(hours=-3, minutes=-30))])
TIMES = st.datetimes(datetime(1900, 1, 1), datetime(2100, 1, 1), timezones=ZONES)
VALUES = {
    "object": WORDS | st.just("2020-05-01") | st.just("007"),
    "bool": st.booleans(),
    "int32": st.integers(-(10**8) + 1, 10**9 - 1),
    "int64": st.integers(0, 9) | st.integers(-(10**17) + 1, 10**18 - 1),
    "float64": st.integers(-(10**9), 10**9).map(lambda n: n / 64),
    "datetime64[D]": TIMES.map(lambda time: time.date().isoformat()),
    "datetime64[ms]": TIMES.map(lambda t: t.isoformat("T", "seconds").replace("+00:00", "Z")),
}
NAMES = st.lists(
    st.sampled_from(["ID", "Method", "fid", "geom", "straße", "lanes", "built", "nodes", "x_1"]),
    min_size=1,
    max_size=5,
    unique=True,
)


@st.composite
def tables(draw):
    """By name: the type, and three values."""
    dtypes = {name: draw(st.sampled_from(list(VALUES))) for name in draw(NAMES)}
    return {
        name: (dtype, [draw(st.none() | VALUES[dtype]) for _ in range(3)])
        for name, dtype in dtypes.items()
    }


def geopackage(path, table, ids=(1, 2, 3), id_column="row"):
    """The values are put in with SQL, so that no library of ours can round them."""
    path.unlink(missing_ok=True)
    shapes = [shapely.LineString(in_degrees([(9, y), (99, y)])) for y in range(len(ids))]
    pyogrio.raw.write(
        str(path),
        shapely.to_wkb(shapes),
        [
            np.array(ids),
            *(np.full(len(ids), "" if d == "object" else 0, d) for d, _ in table.values()),
        ],
        [id_column, *table],
        layer="roads",
        geometry_type="LineString",
        crs="EPSG:4326",
        layer_options={"FID": id_column, "GEOMETRY_NAME": "shape", "SPATIAL_INDEX": "NO"},
    )
    with closing(sqlite3.connect(path)) as database, database:
        for name, (_, values) in table.items():
            update = f'UPDATE roads SET "{name}" = ? WHERE "{id_column}" = ?'
            database.executemany(update, zip(values, ids, strict=True))
    return path


def imported(path, **options):
    lines = read_lines(path, path.name, IMAGE, **options).lines
    return [Line.from_json(json.loads(json.dumps(each.to_json()))) for each in lines]  # as stored


def exported(folder, ending, lines):
    path = folder / f"out.{ending}"
    return path, formats.write(path, ending, Network(lines), IMAGE, Choices())


def as_gdal_reads(path):
    """Row by row, since pyogrio makes floats of a column that has a null."""
    layer = {"layer": "tracks"} if path.suffix == ".gpx" else {}
    options = {"datetime_as_string": True, "read_geometry": False, **layer}
    meta, _, _, whole = pyogrio.raw.read(path, **options)
    rows = [
        pyogrio.raw.read(path, skip_features=n, max_features=1, **options)[3]
        for n in range(len(whole[0]))
    ]
    cells = [[cell.tolist()[0] for cell in row] for row in rows]
    return {
        name.removeprefix("ogr_"): (
            dtype,
            [None if repr(row[n]) == "nan" else row[n] for row in cells],
        )
        for n, (name, dtype) in enumerate(zip(meta["fields"], meta["dtypes"], strict=True))
    }


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::RuntimeWarning")  # GDAL's, of a time that is not in UTC
@pytest.mark.parametrize("ending", ["geojson", "gpkg", "zip", "kml", "gpx"])
@given(table=tables())
def test_a_random_table_goes_through_each_format(tmp_path, ending, table):
    lines = imported(geopackage(tmp_path / "in.gpkg", table))
    path, notes = exported(tmp_path, ending, lines)
    read = as_gdal_reads(path)
    for name, (dtype, values) in table.items():
        is_reported = any("as text" in note and name in note for note in notes)
        assert not is_reported or ending in ("zip", "kml", "gpx")
        if is_reported:
            values = [v if v is None or isinstance(v, str) else json.dumps(v) for v in values]
        elif ending in ("gpkg", "zip"):  # the others have fewer types, or state none
            assert read[name][0] == dtype
        # GDAL gives each placemark an `id` of its own, and numbers a column of that name.
        found = read.get(f"{name}2", read.get(name, (None, [None] * 3)))[1]
        if ending == "gpx" and (is_reported or "007" in values):  # its reader guesses the types
            written = parse_xml(path.read_text()).iterfind("trk/extensions")
            found = [each.findtext(name) for each in written]
        assert found == values
    for back, before in zip(imported(path), lines, strict=True):
        given_values = {k: v for k, v in before.properties.items() if v is not None}
        assert {k: v for k, v in back.properties.items() if v is not None} == given_values


@pytest.mark.parametrize("ending", ["geojson", "gpkg", "zip"])
def test_feature_ids_are_kept_beside_new_lines(tmp_path, ending):
    lines = imported(geopackage(tmp_path / "in.gpkg", {}, (501, 777), "fid"))
    path, _ = exported(tmp_path, ending, [*lines, line("new", (1, 1), (5, 5))])
    if ending == "zip":
        assert as_gdal_reads(path)["fid"] == ("int64", [501, 777, None])
    else:
        assert pyogrio.raw.read(path, return_fids=True)[1].tolist()[:2] == [501, 777]
    assert [each.feature_id for each in imported(path)] == [501, 777, None]


def test_name_and_class_count_in_any_case_and_can_be_chosen(tmp_path):
    table = {
        "NAME": ("object", ["Mill Lane", "", None]),
        "Class": ("object", ["track", "road", None]),
        "ID": ("object", ["7", "8", "9"]),
        "grade": ("int32", [1, 2, None]),
    }
    source = geopackage(tmp_path / "in.gpkg", table)
    lines = imported(source)
    assert [(e.name, e.class_name) for e in lines] == [
        ("Mill Lane", "track"),
        (None, "road"),
        (None, None),
    ]
    read = as_gdal_reads(exported(tmp_path, "gpkg", lines)[0])
    assert (read["name"], read["class"], read["ID"]) == (table["NAME"], table["Class"], table["ID"])

    lines = imported(source, labels={"name": "", "class": "grade"})
    assert [(each.name, each.class_name) for each in lines] == [
        (None, "1"),
        (None, "2"),
        (None, None),
    ]
    read = as_gdal_reads(exported(tmp_path, "gpkg", lines)[0])
    assert (read["grade"], read["Class"]) == (table["grade"], table["Class"])
    with pytest.raises(FaintlineError, match=r"no column 'street'.*NAME"):
        imported(source, labels={"name": "street"})


def test_a_shapefile_has_plain_values_and_says_what_it_shortened(tmp_path):
    first = {
        "surface": "asphalt",
        "slope": 0.0037521307560270363,
        "story": "é" * 130,
        "n": 2**63 - 1,
    }
    second = {"surface": "", "slope": 0.5, "a very long key": 1} | {f"c{n}": n for n in range(300)}
    lines = [
        line("a", (0, 0), (9, 9), properties=first),
        line("b", (0, 5), (9, 1), properties=second),
    ]
    path, notes = exported(tmp_path, "zip", lines)
    read = as_gdal_reads(path)
    assert read["surface"] == ("object", ["asphalt", None])
    assert read["slope"] == ("float64", [0.003752130756027, 0.5])
    assert (read["story"][1][0], read["n"][1][0]) == ("é" * 127, str(2**63 - 1))
    for words, note in zip(
        [
            "a very long key as a_very_lon",
            "type of n,",
            "surface, slope, story in full",
            "lacks c232",
        ],
        notes,
        strict=True,
    ):
        assert words in note
    assert first.items() <= imported(path)[0].properties.items()


def test_a_value_that_a_gis_has_edited_is_not_put_back_from_the_legend(tmp_path):
    lines = [
        line(str(n), (0, n), (9, n), properties={"lanes": v}) for n, v in enumerate([2, 3, "x"])
    ]
    path, _ = exported(tmp_path, "kml", lines)
    path.write_text(path.read_text().replace('"lanes">3<', '"lanes">4<'))
    assert [each.properties["lanes"] for each in imported(path)] == [2, "4", "x"]


def test_a_shapefiles_19_digit_ids_are_read_whole(tmp_path):
    shapes = shapely.to_wkb([shapely.LineString(in_degrees([(9, y), (99, y)])) for y in (1, 2)])
    options = {
        "geometry_type": "LineString",
        "crs": "EPSG:4326",
        "field_mask": [np.array([False, True])],
    }
    path = tmp_path / "in.shp.zip"
    pyogrio.raw.write(str(path), shapes, [np.array([ID * 10 + 1, 0])], ["osm"], **options)
    assert [each.properties for each in imported(path)] == [{"osm": ID * 10 + 1}, {"osm": None}]


@pytest.mark.parametrize(
    ("values", "dtype", "wanted"),
    [
        (["2020/01/02", "2021-03-04"], "datetime64[D]", ["2020-01-02", "2021-03-04"]),
        (
            ["2020-01-02 03:04:05", "2021-03-04"],
            "datetime64[ms]",
            ["2020-01-02T03:04:05", "2021-03-04T00:00:00"],
        ),
        (
            ["2020-01-02T03:04:05.123456Z", None],
            "datetime64[ms]",
            ["2020-01-02T03:04:05.123Z", None],
        ),
    ],
)
def test_text_that_gdal_takes_for_a_time_is_one(tmp_path, values, dtype, wanted):
    lines = [line(str(n), (0, n), (9, n), properties={"at": v}) for n, v in enumerate(values)]
    path, notes = exported(tmp_path, "gpkg", lines)
    assert (as_gdal_reads(path)["at"], bool(notes)) == ((dtype, wanted), "123456" in values[0])
    assert [each.properties.get("at") for each in imported(path)] == values


@pytest.mark.parametrize("ending", ["kml", "gpx"])
def test_columns_that_are_named_like_a_formats_elements_come_back(tmp_path, ending):
    properties = {"time": "morning", "ele": 412, "visibility": "good", "begin": "foo"}
    path, _ = exported(tmp_path, ending, [line("a", (0, 0), (9, 9), properties=properties)])
    assert imported(path)[0].properties == properties


def test_a_number_among_names_is_a_name(tmp_path):
    geometry = {"type": "LineString", "coordinates": in_degrees([(1, 1), (9, 9)])}
    features = [{"properties": {"name": name}, "geometry": geometry} for name in ("A1", 66)]
    (tmp_path / "in").write_text(json.dumps(features))
    assert [each.name for each in imported(tmp_path / "in")] == ["A1", "66"]
