"""CSV, FlatGeobuf, File Geodatabase, and a Shapefile's code pages."""

import io
import zipfile

import numpy as np
import pyogrio.raw
import pytest
import shapely

from faintline.algorithms import FaintlineError
from tests.algorithms.exchange.test_field_formats import PIXELS, zipped

WKT = "LINESTRING (10.001 49.999,10.02 49.99)"
OWN = {"width": 3.5, "ref": "007"}


def write_layer(path, columns, wkt=WKT, **options):
    shapes = shapely.to_wkb([shapely.from_wkt(wkt)])
    arrays = [np.array([v], object if isinstance(v, str) else None) for v in columns.values()]
    kind = shapely.from_wkt(wkt).geom_type
    options = {"geometry_type": kind, "crs": "EPSG:4326", **options}
    pyogrio.raw.write(str(path), shapes, arrays, list(columns), **options)
    return path


CSV = f'WKT,name,width,ref\n"{WKT}",Été,3.5,007\n'


@pytest.mark.parametrize(
    "content",
    [
        *(CSV.encode(each) for each in ("utf-8", "utf-8-sig", "utf-16", "cp1252")),
        CSV.replace("\n", "\r\n") + "\r\n,,,\r\n",
        CSV.replace("\n", "\r"),
        f"sep=;\nWKT;name;width;ref\n{WKT};Été;3,5;007",
        f"WKT\tname\twidth\tref\n{WKT}\tÉté\t3.5E+00\t007",
        f"Roads, as of May;;;\n\n;name;width;ref;geom;\n;Été;3,5;007;{WKT};\n",
        f"name, the_geom, width, ref\nÉté, {WKT}, 3.5, 007",
        f'"WKT,name,width,ref"\n"""{WKT}"",Été,3.5,007"\n',
        CSV.replace(WKT, "LineStringZ (10.001 49.999 5, 10.02 49.99 6)"),
        CSV.replace(WKT, "SRID=4326;MULTILINESTRING((10.001 49.999,\n10.02 49.99))"),
    ],
    ids=range(13),
)
def test_a_csv_is_the_same_however_it_was_saved(read, content):
    found = read(content if isinstance(content, bytes) else content.encode())
    [only] = found.lines
    assert np.allclose(only.points, PIXELS)
    assert (only.name, only.properties, found.left) == ("Été", OWN, [])


def test_a_csv_needs_no_header_and_its_srid_counts(read):
    [only] = read(
        b'"SRID=3857;LINESTRING(1113306.227 6446102.660,1115421.298 6444544.192)",7'
    ).lines
    assert np.allclose(only.points, PIXELS, atol=0.01)
    assert only.properties == {"field_2": 7}


def test_a_bad_row_of_a_csv_is_left_out_with_its_reason(read):
    long = f"LINESTRING ({'10.001 49.999,' * 3000}"[:32_767]
    deep = "GEOMETRYCOLLECTION(" * 5000 + WKT + ")" * 5000
    rows = [WKT, "", long, deep, "POINT (10 50)", "CIRCULARSTRING (0 0,1 1,2 0)", "#REF!"]
    found = read("\n".join(["n,WKT", *(f'"1,234","{each}"' for each in rows)]).encode())
    assert [each.properties for each in found.lines] == [{"n": "1,234"}]
    causes = "no geometry", "spreadsheet has cut", "nested", "Point", "curves", "not valid WKT"
    assert all(cause in left.reason for cause, left in zip(causes, found.left, strict=True))


def test_a_flatgeobuf_is_read(read, tmp_path):
    data = write_layer(tmp_path / "a.fgb", {"name": "Été", **OWN}).read_bytes()
    [only] = read(data).lines
    assert np.allclose(only.points, PIXELS)
    assert (only.name, only.properties) == ("Été", OWN)
    with pytest.raises(FaintlineError, match="damaged"):
        read(data[:-20])


@pytest.mark.parametrize("folder", ["", "Survey/Roads.GDB/", "roads.gdb\\"])
def test_a_zipped_geodatabase_is_read_with_all_its_layers(read, tmp_path, folder):
    path, options = tmp_path / "a.gdb", {"driver": "OpenFileGDB"}
    write_layer(path, {"n": 1.0}, "POINT (10 50)", layer="wells", **options)
    write_layer(path, {"name": "Été", **OWN}, layer="roads", append=True, **options)
    found = read(zipped(**{folder + each.name: each.read_bytes() for each in path.iterdir()}))
    [only] = found.lines
    assert np.allclose(only.points, PIXELS, atol=1e-3)
    assert (only.name, only.properties) == ("Été", {"OBJECTID": 1, **OWN})
    assert found.notes == ["Features are numbered through the layers wells, roads."]


def shapefile(folder, raw, cpg, header_code=0):
    """Its one cell, and its column's name, have the bytes `raw`."""
    text = raw.decode("latin-1")
    write_layer(folder / "r.shp", {text[:4]: text}, encoding="ISO-8859-1")
    table = bytearray((folder / "r.dbf").read_bytes())
    table[29] = header_code
    with zipfile.ZipFile(buffer := io.BytesIO(), "w") as archive:
        archive.writestr("r.dbf", table)
        archive.writestr("r.cpg", cpg)
        for ending in ("shp", "shx", "prj"):
            archive.write(folder / f"r.{ending}", f"r.{ending}")
    return buffer.getvalue()


@pytest.mark.parametrize(
    ("cpg", "codec", "text"),
    [
        *((cpg, "utf-8", "Straße Łódź") for cpg in ("65001", "utf8", "\ufeffUTF-8\r\n", "System")),
        *((cpg, "cp1250", "Straße Łódź") for cpg in ("ANSI 1250", "1250", "windows-1250")),
        *((cpg, "iso8859-2", "Straße Łódź") for cpg in ("88592", "ISO 8859-2", "28592")),
        ("OEM 866", "cp866", "Улица Мира"),
        ("KOI8-R", "koi8-r", "Улица Мира"),
        ("28605", "iso8859-15", "Cœur €"),
        ("SJIS", "cp932", "表参道①"),
        ("936", "gbk", "长安街"),
        ("Big5", "big5", "中山路"),
    ],
)
def test_a_code_page_is_read_however_it_is_spelt(read, tmp_path, cpg, codec, text):
    found = read(shapefile(tmp_path, raw := text.encode(codec), cpg))
    assert (found.lines[0].properties, found.notes) == ({raw[:4].decode(codec): text}, [])


def test_a_code_page_comes_from_the_header_or_is_guessed_with_a_note(read, tmp_path):
    found = read(shapefile(tmp_path, "Мира".encode("cp1251"), "", header_code=0xC9))
    assert (found.lines[0].properties, found.notes) == ({"Мира": "Мира"}, [])
    for cpg in ("UTF-8", "Klingon", "rot13"):
        found = read(shapefile(tmp_path, "Café".encode("cp1252"), cpg))
        assert found.lines[0].properties == {"Café": "Café"}
        assert "Windows-1252" in found.notes[0]
