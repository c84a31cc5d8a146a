import json
import shutil
import sqlite3
import subprocess
import uuid
from contextlib import closing
from importlib.resources import files

import numpy as np
import pytest
from alembic import command
from alembic.config import Config
from hypothesis import given
from hypothesis import strategies as st
from sqlalchemy import create_engine

from faintline.server.store.grid_index import cell_of, cells_near
from tests.networks import random_request
from tests.rasters import ROAD, distances, in_degrees, seed_on
from tests.running import FAINTLINE, RunningServer


def state(server, session):
    stored = server.get(f"/api/sessions/{session}").json()
    assert stored["line_count"] == len(stored["lines"])
    return [{**line, "version": None} for line in stored["lines"]], stored["classes"]


def geojson(*lines):
    features = [
        {
            "type": "Feature",
            "properties": properties,
            "geometry": {"type": "LineString", "coordinates": in_degrees(points)},
        }
        for points, properties in lines
    ]
    return json.dumps({"type": "FeatureCollection", "features": features})


def upload(server, session, content, query=""):
    return server.call(
        "POST", f"/api/sessions/{session}/import{query}", files={"file": ("a.geojson", content)}
    )


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(4))
def test_random_edits_are_undone_exactly_and_the_log_replays_to_the_stored_state(
    server, session, seed
):
    rng, states = np.random.default_rng(seed), [state(server, session)]
    for _ in range(40):
        answer = server.edit(session, **random_request(rng, server.lines(session)))
        assert answer.status_code in (200, 409), answer.text
        states += [state(server, session)] if answer.ok else []
        assert state(server, session) == states[-1]
    assert len(states) > 20

    replayed = {}
    with closing(sqlite3.connect(server.data / "faintline.sqlite")) as database:
        log = "SELECT changes FROM edits WHERE session_id = ? ORDER BY revision"
        for change in (c for (row,) in database.execute(log, [session]) for c in json.loads(row)):
            assert replayed.get(change["line_id"]) == change["before"]
            replayed[change["line_id"]] = change["after"]
    assert [{**line, "version": None} for line in replayed.values() if line] == states[-1][0]

    for earlier in reversed(states[:-1]):
        assert server.edit(session, "undo").ok
        assert state(server, session) == earlier


PLACES = st.floats(-3000, 3000) | st.floats(-9e8, 9e8)
BOXES = st.tuples(PLACES, PLACES, PLACES, PLACES).map(
    lambda p: (min(p[::2]), min(p[1::2]), max(p[::2]), max(p[1::2]))
)


@given(BOXES, st.floats(0, 1), st.floats(0, 1), st.sampled_from([0, 5, 700, 1e5]))
def test_the_index_finds_a_line_from_any_box_that_meets_it(bounds, across, down, reach):
    x, y = bounds[0] + across * (bounds[2] - bounds[0]), bounds[1] + down * (bounds[3] - bounds[1])
    listed, ranges = cells_near((x, y, x + reach, y + reach))
    assert cell_of(bounds) in listed or any(a <= cell_of(bounds) <= b for a, b in ranges)


def test_an_import_is_one_edit_with_a_report_and_one_undo(server, session):
    content = geojson(
        ([(10, 10), (90, 10)], {"name": "<b>Été</b>", "class": "road", "lanes": 2}),
        ([(90, 10), (900, 50)], None),
        ([(700, 10), (900, 10)], None),
    )
    query = f"?id={uuid.uuid4()}"
    report = upload(server, session, content, query).json()
    assert (report["imported"], report["revision"]) == (2, 1)
    assert report["left"] == [{"reason": "It lies outside the image.", "count": 1, "features": [3]}]
    assert upload(server, session, content, query).json() == report
    assert "has this line already" in upload(server, session, content).json()["message"]
    (first, second), [road] = state(server, session)
    assert (first["name"], first["properties"], road["name"]) == (
        "<b>Été</b>",
        {"lanes": 2},
        "road",
    )
    assert second["points"][1] == pytest.approx([900, 50])
    server.edit(session, "undo")
    assert state(server, session) == ([], [])


def test_a_file_that_cannot_be_imported_changes_nothing(server, session):
    before = server.files()
    answer = upload(
        server, session, '{"type": "LineString", "coordinates": [[49.99, 10.01], [49.98, 10.02]]}'
    )
    assert (answer.status_code, "swapped" in answer.json()["message"]) == (400, True)
    assert (state(server, session), server.files()) == (([], []), before)


@pytest.mark.parametrize("ending", ["geojson", "gpkg", "zip"])
def test_an_export_imports_into_a_new_session(server, road, session, ending):
    server.edit(session, "add_line", points=[[0, 50], [99, 50]], name="Été", properties={"a": [1]})
    server.edit(session, "add_line", points=[[50, 0], [50, 99]], connect=True, **{"class": "rail"})
    other = server.add_session(road)
    exported = server.get(f"/api/sessions/{session}/export.{ending}?crs=pixel").content
    assert upload(server, other, exported).json()["imported"] == 2
    assert state(server, other) == state(server, session)


def test_checks_and_lengths_are_served(server, session):
    ids = [
        server.edit(session, "add_line", points=p).json()["id"]
        for p in ([[0, 50], [99, 50]], [[50, 0], [50, 100]])
    ]
    [crossing] = server.get(f"/api/sessions/{session}/checks").json()["findings"]["crossing"]
    assert (crossing["points"], crossing["line_ids"]) == ([[50, 50]], ids)
    metres = server.get(f"/api/sessions/{session}/lengths?since=1").json()["metres"]
    assert metres == {ids[1]: pytest.approx(1112.3, abs=0.1)}  # a hundredth of a degree, at 50 N


@pytest.mark.parametrize(
    ("fields", "cause"),
    [
        ({"action": "move_vertex", "at": [1, 1]}, "needs `to`"),
        ({"action": "move_vertex", "at": [1, 1], "to": [1e10, 0]}, "from the image"),
        ({"action": "split_line", "at": "there"}, "pair of finite numbers"),
        ({"action": "retrace", "points": [[1, 1]]}, "needs 2 to"),
        ({"action": "describe_lines", "name": "a\nb"}, "control characters"),
        ({"action": "describe_lines", "properties": {"a": "x" * 200_000}}, "limit"),
        ({"action": "set_classes", "classes": [{"name": "a", "colour": "red"}]}, "#rrggbb"),
    ],
    ids=range(7),
)
def test_a_malformed_action_names_its_cause(server, session, fields, cause):
    answer = server.edit(session, lines=[{"id": "a", "version": 1}], **fields)
    assert (answer.status_code, cause in answer.json()["message"]) == (400, True), answer.text


def shell(*arguments):
    return subprocess.run([FAINTLINE, *map(str, arguments)], capture_output=True, text=True)


@pytest.mark.slow
def test_the_shell_exports_while_the_server_runs(server, road, tmp_path):
    session = server.add_session(road, "For the shell")
    server.edit(session, "add_line", points=[[0, 50], [99, 50]], **{"class": "rail"})
    run = shell("export", "For the shell", "--data", server.data, "--class", "rail")
    assert json.loads(run.stdout) == server.get(f"/api/sessions/{session}/export.geojson").json()
    assert shell("export", session, "--data", server.data, "-o", tmp_path / "m.tif").returncode == 0
    assert (tmp_path / "m.tif").read_bytes() == server.get(
        f"/api/sessions/{session}/export.tif"
    ).content
    assert session in shell("export", "Elsewhere", "--data", server.data).stderr


@pytest.mark.slow
def test_a_file_of_seeds_is_tracked_and_those_that_fail_are_named(road_file, tmp_path):
    seeds = json.loads(geojson((seed_on(ROAD), {"name": "Elm"}), ([(700, 9), (800, 9)], None)))
    for point in (ROAD[300], (300, 40)):
        geometry = {"type": "Point", "coordinates": in_degrees(point)}
        seeds["features"].append({"type": "Feature", "geometry": geometry})
    (tmp_path / "seeds.geojson").write_text(json.dumps(seeds))
    run = shell("track", road_file, "--seeds", tmp_path / "seeds.geojson")
    named, both_ways = json.loads(run.stdout)["features"]
    pixels = (np.array(both_ways["geometry"]["coordinates"]) - (10, 50)) * (1e4, -1e4)
    assert (named["properties"]["name"], np.ptp(pixels[:, 0]) > 595) == ("Elm", True)
    assert distances(pixels, ROAD).max() < 2
    assert run.stderr.splitlines() == [
        "Seed 2 failed. It lies outside the image.",
        "Seed 4 failed. No clear line passes this point. Give two points along it.",
        "2 of 4 seeds tracked.",
    ]
    assert run.returncode == 1


@pytest.mark.slow
def test_a_data_folder_of_the_first_format_opens_whole_and_can_be_edited(server, road, tmp_path):
    data = tmp_path / "data"
    shutil.copytree(server.data / "images" / road["id"], data / "images" / road["id"])
    config, engine = Config(), create_engine(f"sqlite:///{data}/faintline.sqlite")
    config.set_main_option("script_location", str(files("faintline.server") / "store/migrations"))
    with engine.begin() as config.attributes["connection"]:
        command.upgrade(config, "0001")
    engine.dispose()
    old = {"id": str(uuid.uuid4()), "points": [[0, 50], [300, 50]], "method": "auto"}
    old |= {"confidence": [None, 0.5], "width": [None, 3], "bridged": [False, True]}
    change, when = (
        json.dumps([{"line_id": old["id"], "before": None, "after": old}]),
        "2026-01-02 03:04:05",
    )
    with closing(sqlite3.connect(data / "faintline.sqlite")) as database, database:
        database.execute("ATTACH ? AS now", [str(server.data / "faintline.sqlite")])
        columns = ", ".join(row[1] for row in database.execute("PRAGMA main.table_info(images)"))
        database.execute(
            f"INSERT INTO main.images SELECT {columns} FROM now.images WHERE id = ?", [road["id"]]
        )
        database.execute(
            "INSERT INTO main.sessions VALUES ('s', ?, 'Old', 1, 1, ?, ?)", [road["id"], when, when]
        )
        database.execute(
            "INSERT INTO main.lines VALUES ('s', ?, 1, 1, ?)", [old["id"], json.dumps(old)]
        )
        database.execute(
            "INSERT INTO main.edits VALUES ('s', 1, ?, 'add_line', '', ?, 1, NULL, ?)",
            [old["id"], change, when],
        )

    with RunningServer(data) as upgraded:
        assert upgraded.lines("s") == [{**old, "version": 1}]
        upgraded.edit("s", "add_line", points=[[250, 0], [250, 99]], connect=True)
        assert upgraded.lines("s")[0]["points"] == [[0, 50], [250, 50], [300, 50]]
        assert [upgraded.edit("s", "undo").ok for _ in range(2)] == [True, True]
        assert upgraded.lines("s") == []
