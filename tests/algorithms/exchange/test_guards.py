"""A file of lines cannot reach other files, run for ever, or spend memory before it is refused."""

import sqlite3
import struct
import tracemalloc
import zipfile
from contextlib import closing

import numpy as np
import pyogrio
import pytest

from faintline.algorithms import FaintlineError
from faintline.algorithms.exchange import formats, isolation
from faintline.algorithms.exchange.formats import ogr
from tests.algorithms.exchange.test_field_formats import DXF
from tests.algorithms.exchange.test_tables import write_layer


@pytest.fixture
def vrt(tmp_path):
    """It names a file that is no part of the upload."""
    other = write_layer(tmp_path / "other.geojson", {"secret": "yes"})
    layer = f'<OGRVRTLayer name="other"><SrcDataSource>{other}</SrcDataSource></OGRVRTLayer>'
    return f"<OGRVRTDataSource>{layer}</OGRVRTDataSource>"


@pytest.mark.parametrize("driver", ["DXF", "GPKG", "FlatGeobuf", "OpenFileGDB", "ESRI Shapefile"])
def test_no_other_driver_can_claim_a_file(tmp_path, vrt, driver):
    (path := tmp_path / "lines").write_text(vrt)
    assert pyogrio.read_info(path)["fields"].tolist() == ["secret"]
    with pytest.raises(FaintlineError, match="damaged, or is no"):
        ogr.read_layers(path, driver, "roads")


def test_a_drawing_is_a_drawing_whatever_its_comment_says(vrt):
    [only] = formats.read(f"999\n{vrt}\n{DXF}".encode(), "a.dxf").features
    assert np.allclose(only.points, [(10.001, 49.999), (10.02, 49.99)])
    assert "secret" not in only.properties


def with_view(path, query):
    write_layer(path, {}, layer="roads", layer_options={"SPATIAL_INDEX": "NO"})
    with closing(sqlite3.connect(path)) as file, file:
        file.execute(f"CREATE VIEW shown AS {query}")
        for table in ("gpkg_contents", "gpkg_geometry_columns"):
            file.execute(f"UPDATE {table} SET table_name = 'shown'")
    return path.read_bytes()


def test_an_endless_view_is_ended_and_an_ordinary_one_is_then_read(tmp_path, monkeypatch):
    numbers = "WITH RECURSIVE n(i) AS (SELECT 1 UNION ALL SELECT i + 1 FROM n)"
    endless = with_view(tmp_path / "a.gpkg", f"{numbers} SELECT i AS fid, geom FROM n, roads")
    monkeypatch.setattr(ogr, "BASE_SECONDS", 0.3)
    with pytest.raises(FaintlineError, match="never ends"):
        formats.read(endless, "a.gpkg")
    monkeypatch.undo()
    ordinary = with_view(tmp_path / "b.gpkg", "SELECT fid, geom FROM roads")
    assert len(formats.read(ordinary, "b.gpkg").features) == 1


@pytest.mark.parametrize(
    ("body", "error", "cause"),
    [
        (f"bytearray({isolation.MAX_MEMORY_BYTES})", isolation.LimitReached, "4 GiB"),
        ("__import__('os').kill(__import__('os').getpid(), 9)", isolation.ReaderFailed, "crashed"),
    ],
)
def test_a_reader_that_takes_all_memory_or_dies_is_reported(tmp_path, body, error, cause):
    (script := tmp_path / "reader.py").write_text(f"def read():\n    {body}")
    with pytest.raises(error, match=cause):
        isolation.run_isolated(str(script), (), 60, {})


@pytest.mark.parametrize("member", ["a.kml", "a.shp", "a.gdb/a00000001.gdbtable"])
@pytest.mark.parametrize("stated_size", [100, 900 * 2**20])
def test_a_zip_with_a_false_size_is_refused_in_little_memory(tmp_path, member, stated_size):
    with zipfile.ZipFile(tmp_path / "a.zip", "w", zipfile.ZIP_BZIP2, compresslevel=1) as archive:
        archive.writestr(member, bytes(16 * 2**20))
    data = bytearray((tmp_path / "a.zip").read_bytes())
    struct.pack_into("<I", data, data.rindex(b"PK\1\2") + 24, stated_size)
    tracemalloc.start()
    try:
        with pytest.raises(FaintlineError, match=r"damaged|past the limit"):
            formats.read(bytes(data), "a.zip")
        assert tracemalloc.get_traced_memory()[1] < 4 * 2**20
    finally:
        tracemalloc.stop()
