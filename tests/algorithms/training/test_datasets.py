import json

import numpy as np
import pytest
from pyproj import Transformer

from faintline.algorithms.errors import BadLines
from faintline.algorithms.training.data.datasets import cases_in, read_case
from faintline.algorithms.training.data.holdout import hold_out
from faintline.algorithms.training.data.tiles import tiles_of
from faintline.algorithms.training.data.widths import with_widths
from tests.rasters import DEGREES, ROAD, in_degrees, scene, write

PIXELS = np.array([(100.0, 50), (300, 150)])
LINE = {"type": "LineString", "coordinates": in_degrees(PIXELS)}
FEATURE = {"type": "Feature", "properties": {"name": "Été"}, "geometry": LINE}
MERCATOR = Transformer.from_crs(4326, 3857, always_xy=True)


def collection(*geometries, **members):
    features = [{"type": "Feature", "properties": None, "geometry": g} for g in geometries]
    return {"type": "FeatureCollection", "features": features, **members}


def in_pixels(*lines):
    return collection(*({"type": "LineString", "coordinates": p} for p in lines), units="pixels")


@pytest.fixture
def read(tmp_path):
    image = write(tmp_path / "a.tif", scene(width=9), **DEGREES)

    def read_content(content, encoding="utf-8"):
        text = content if isinstance(content, str) else json.dumps(content, ensure_ascii=False)
        (tmp_path / "a.geojson").write_bytes(text.encode(encoding))
        return read_case(image, tmp_path / "a.geojson")

    return read_content


@pytest.mark.parametrize(
    "content",
    [
        LINE,
        FEATURE,
        collection(None, {"type": "Point", "coordinates": [10, 50]}, LINE),
        {"type": "MultiLineString", "coordinates": [[], LINE["coordinates"]]},
        {"type": "GeometryCollection", "geometries": [LINE]},
        {"type": "LineString", "coordinates": [[*p, 12.5] for p in LINE["coordinates"]]},
        f'\x1e{json.dumps(FEATURE)}\r\n\x1e{{"type": "Feature", "geometry": null}}\n',
        in_pixels(PIXELS.tolist()),
        collection(LINE, crs={"properties": {"name": "urn:ogc:def:crs:OGC:1.3:CRS84"}}),
        collection(
            {"type": "LineString", "coordinates": list(MERCATOR.itransform(LINE["coordinates"]))},
            crs={"type": "name", "properties": {"name": "urn:ogc:def:crs:EPSG::3857"}},
        ),
        {"image": "a.tif", "lines": [{"tolerance_px": 3, "points": PIXELS.tolist()}]},
    ],
)
def test_each_way_to_write_a_line_gives_its_pixels(read, content):
    [line] = read(content).lines
    assert line.points == pytest.approx(PIXELS, abs=1e-3)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-le", "cp1252"])
def test_any_usual_encoding_is_read(read, encoding):
    assert read(FEATURE, encoding).lines[0].points == pytest.approx(PIXELS)


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ("", "is empty"),
        ('{"type": "Feature",\n oops', "not JSON.* line 2"),
        ("[" * 100_000, "nested too deeply"),
        ("[" * 40 + "]" * 40, "more than 32 deep"),
        (collection({"type": "Point", "coordinates": [10, 50]}), "no LineString"),
        ({"type": "LineString", "coordinates": [[10, 50], [None, 3]]}, "not pairs of numbers"),
        ({**LINE, "coordinates": [p[::-1] for p in LINE["coordinates"]]}, "longitude comes before"),
        (collection(LINE, crs={"properties": {"name": "Mars"}}), "'Mars', is not known"),
        ({"lines": [{"points": [[1, 1], [9, 9]]}]}, "tolerance_px"),
    ],
    ids=range(9),
)
def test_a_bad_file_is_refused_by_name(read, content, cause):
    with pytest.raises(BadLines, match=rf"a\.geojson.*{cause}"):
        read(content)


def test_pieces_are_joined_straight_through_a_junction_and_cut_at_the_edge(read):
    #  a---b---c--|--d     | is the image's edge
    #      |
    #      e
    a, b, c, d, e = (10, 50), (200, 50), (400, 60), (800, 60), (200, 300)
    through, side = read(in_pixels([b, a], [b, e], [c, d], [b, c])).lines[::-1]
    assert side.points.tolist() == [list(b), list(e)]
    assert sorted(map(tuple, through.points)) == [a, b, c, (600, 60)]


def test_a_line_that_is_there_twice_counts_once(read):
    there = PIXELS.tolist()
    [line] = read(in_pixels(there, there[::-1], there)).lines
    assert len(line.points) == 2


def test_a_folder_may_hold_previews_and_files_with_no_lines(read, tmp_path):
    read(LINE)
    write(tmp_path / "a.png", scene()[:40], driver="PNG")
    (tmp_path / "a.json").write_text('{"sensor": "ours"}')
    (tmp_path / "b.geojson").write_text(json.dumps(collection()))
    [case], problems = cases_in(tmp_path)
    assert (case.image.name, len(case.lines)) == ("a.tif", 1)
    assert [problem.split()[0] for problem in problems] == ["a.json", "b.geojson"]


@pytest.mark.parametrize(
    ("given", "width"), [(7, 7), ("7.5", 7.5), ("wide", np.nan), (True, np.nan)]
)
def test_a_width_is_a_number_also_as_text(read, given, width):
    [line] = read({**FEATURE, "properties": {"width_px": given}}).lines
    assert line.width_px == pytest.approx(width, nan_ok=True)


def test_a_missing_width_is_measured(read):
    case = read(in_pixels(ROAD[::10].tolist()))
    assert with_widths(case).lines[0].width_px == pytest.approx(9, rel=0.25)
    assert with_widths(case, 4).lines[0].tolerance_px == 3


def test_what_is_held_back_is_not_in_the_plates(read, tmp_path):
    read(in_pixels(*([(10, y), (300 + y, y)] for y in range(20, 260, 30))))
    cases = hold_out([with_widths(case, 4) for case in cases_in(tmp_path)[0]], 8)
    [tile], [held_back] = tiles_of(cases.taught, is_complete=False), cases.unseen
    assert (len(tile.lines), len(held_back.lines)) == (6, 2)
    drawn = np.flatnonzero(tile.levels[1][3, :, 100])
    assert not {int(line.points[0, 1]) for line in held_back.lines} & set(drawn)
    assert len(drawn) == 12  # each line lies between two rows


@pytest.mark.parametrize(
    ("done", "boxes"), [([[0, 0, 300, 200]], [(0, 0, 300, 200)]), (True, []), ([[1, 2, 3]], [])]
)
def test_swept_ground_comes_with_the_lines(tmp_path, done, boxes):
    write(tmp_path / "a.tif", scene())
    (tmp_path / "a.geojson").write_text(json.dumps({**in_pixels(PIXELS.tolist()), "done": done}))
    [case], _ = cases_in(tmp_path)
    assert case.done == boxes
