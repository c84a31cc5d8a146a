import io
import json
import sqlite3
import subprocess
import zipfile
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing

import numpy as np
import pyogrio
import pytest

from faintline.algorithms.training.data.datasets import cases_in
from tests.backups import copy_by_backup
from tests.rasters import DEGREES, ROAD, distances, in_degrees, ramp, scene, write
from tests.running import FAINTLINE, RunningServer, until

ROADS = {"name": "Road", "colour": "#ff0000", "key": "1"}
LINE = [[10, 10], [110, 10]]


@pytest.fixture(scope="module")
def files(tmp_path_factory):
    """Three images side by side."""
    folder, place = tmp_path_factory.mktemp("survey"), DEGREES["transform"]
    grids = (place @ place.translation(600 * n, 0) for n in range(3))
    return [
        write(folder / f"{name}.tif", scene(), crs=4326, transform=grid)
        for name, grid in zip("abc", grids, strict=True)
    ]


@pytest.fixture(scope="module")
def images(server, files):
    return [server.add_image(path) for path in files]


@pytest.fixture(scope="module")
def namesakes(server, files, tmp_path_factory):
    """More images called a.tif: one at the same place, one beside it, and one with no place."""
    folder = tmp_path_factory.mktemp("namesakes")
    same = server.add_image(files[0])
    (folder / "a.tif").write_bytes(files[1].read_bytes())
    beside = server.add_image(folder / "a.tif")
    return [same, beside, server.add_image(write(folder / "a.tif", ramp()))]


@pytest.fixture
def project(server, images):
    return f"/api/projects/{server.add_project(*images)}"


def sessions_of(caller, project, query=""):
    return [each["id"] for each in caller.get(project + query).json()["sessions"]]


def mark(caller, session, status):
    return caller.call("PUT", f"/api/sessions/{session}/status", json={"status": status})


def imported(caller, project, content):
    return caller.call("POST", f"{project}/import", files={"file": ("a.geojson", content)})


def test_alone_one_works_through_the_images_in_order(server, images, project):
    a, b, c = sessions_of(server, project)
    again = server.call("POST", f"{project}/images", json={"image_ids": [images[0]["id"]]}).json()
    assert [each["image_id"] for each in again["sessions"]] == [each["id"] for each in images]

    def take():
        return server.call("POST", f"{project}/next").json()

    assert take()["id"] == take()["id"] == a
    assert mark(server, a, "done").ok  # with no lines
    server.edit(c, "add_line", points=LINE)  # which claims it
    assert (take()["id"], mark(server, c, "done").ok, take()["id"]) == (c, True, b)
    assert mark(server, a, "approved").ok
    counts = server.get(project).json()["counts"]
    assert counts == {"open": 0, "claimed": 1, "done": 1, "approved": 1, "returned": 0}
    assert (
        sessions_of(server, project, "?status=done")
        == sessions_of(server, project, "?search=C.T")
        == [c]
    )
    assert sessions_of(server, project, "?offset=1&limit=1") == [b]
    mark(server, b, "done")
    assert take()["message"] == "No image is free."


def test_two_people_never_get_the_same_image_and_a_returned_one_goes_back(team, files):
    project = f"/api/projects/{team.shared_project(*map(team.admin.add_image, files))}"
    annotator, reviewer, owner = people = [
        team.people[r] for r in ("annotator", "reviewer", "owner")
    ]
    with ThreadPoolExecutor() as threads:
        taken = list(
            threads.map(lambda each: each.call("POST", f"{project}/next").json()["id"], people)
        )
    assert len(set(taken)) == 3
    assert team.admin.call("POST", f"{project}/next").status_code == 409
    assert "Annotator's" in mark(owner, taken[0], "done").text
    assert annotator.edit(taken[0], "add_line", points=LINE).ok
    assert mark(annotator, taken[0], "done").ok
    assert mark(annotator, taken[0], "approved").status_code == 403
    assert reviewer.call("POST", f"{project}/next?review=true").json()["id"] == taken[0]
    assert mark(reviewer, taken[0], "returned").ok
    assert annotator.call("POST", f"{project}/next").json()["id"] == taken[0]
    [total] = reviewer.get(f"{project}/lengths").json()["people"]
    assert (total["name"], round(total["metres"])) == ("Annotator", 717)  # 0.01° at 50° N

    assert taken[0] in annotator.get("/api/images").text
    assert taken[0] not in annotator.get("/api/images?outside_projects=true").text
    owner.call("DELETE", f"{project}/members/{annotator.id}").raise_for_status()
    assert annotator.call("GET", f"/api/sessions/{taken[0]}").status_code == 404
    private = team.admin.add_session(team.image), team.admin.add_image(files[0])["id"]
    for body in ({"session_ids": private[:1]}, {"image_ids": private[1:]}):
        assert owner.call("POST", f"{project}/images", json=body).status_code == 404


def test_classes_are_set_once_and_a_session_that_moves_in_keeps_its_own(server, road, project):
    a, b, _ = sessions_of(server, project)
    server.call("PATCH", project, json={"classes": [ROADS]}).raise_for_status()
    assert server.edit(a, "add_line", points=LINE, **{"class": "Road"}).ok
    assert server.edit(a, "set_classes", classes=[]).status_code == 409
    outside = server.add_session(road)
    server.edit(outside, "set_classes", classes=[{**ROADS, "name": "Ditch"}])
    server.call("POST", f"{project}/images", json={"session_ids": [outside]}).raise_for_status()
    change = {"classes": [{**ROADS, "name": "Street"}], "renamed": {"Road": "Street"}}
    server.call("PATCH", project, json=change).raise_for_status()
    names = [
        [c["name"] for c in server.get(f"/api/sessions/{s}").json()["classes"]]
        for s in (a, b, outside)
    ]
    assert names == [["Street"], ["Street"], ["Street", "Ditch"]]
    assert [each["name"] for each in server.get(f"{project}/lengths").json()["classes"]] == [
        "Street"
    ]
    assert server.call("PATCH", project, json={"classes": [ROADS, ROADS]}).status_code == 409
    server.call("DELETE", f"{project}/images/{a}").raise_for_status()
    assert (a in sessions_of(server, project), server.lines(a)[0]["class"]) == (False, "Street")


def test_an_import_is_shared_out_and_one_export_has_it_all(server, images, project, tmp_path):
    a, b, c = sessions_of(server, project)
    lines = [[(100, 50), (900, 50)], [(1300, 10), (1300, 90)], [(9000, 0), (9000, 9)]]
    geometries = ({"type": "LineString", "coordinates": in_degrees(each)} for each in lines)
    content = json.dumps(
        [{"geometry": each, "properties": {"image": "own"}} for each in geometries]
    )
    report = imported(server, project, content).json()
    assert (report["imported"], report["images"], report["left"][0]["features"]) == (3, 3, [3])
    wanted = [[(100, 50), (600, 50)], [(0, 50), (300, 50)], [(100, 10), (100, 90)]]
    assert np.allclose([server.lines(each)[0]["points"] for each in (a, b, c)], wanted, atol=1e-3)
    assert "has this line already" in imported(server, project, content).text

    whole = server.get(f"{project}/export.geojson")
    properties = [each["properties"] for each in whole.json()["features"]]
    assert [(p["image"], p["image_"]) for p in properties] == [(f"{n}.tif", "own") for n in "abc"]
    assert np.allclose(whole.json()["features"][2]["geometry"]["coordinates"], in_degrees(lines[1]))
    copy = f"/api/projects/{server.add_project(*images)}"
    assert imported(server, copy, whole.content).json()["imported"] == 3
    assert server.get(f"{copy}/export.geojson").json() == whole.json()

    mark(server, b, "done")
    (tmp_path / "a.gpkg").write_bytes(server.get(f"{project}/export.gpkg?status=done").content)
    assert pyogrio.raw.read(tmp_path / "a.gpkg", columns=["image"])[3][0].tolist() == ["b.tif"]
    assert server.get(f"{project}/export.geojson?status=approved").json()["features"] == []
    zipfile.ZipFile(io.BytesIO(server.get(f"{project}/export.zip").content)).extractall(
        tmp_path / "all"
    )
    cases, problems = cases_in(tmp_path / "all")
    assert ([case.image.name for case in cases], problems) == (["a.tif", "b.tif", "c.tif"], [])
    assert np.allclose(cases[2].lines[0].points, wanted[2], atol=1e-3)
    assert (tmp_path / "all" / "c_mask.tif").exists()


def points_by_session(server, project):
    """Those of each session's lines, by the id of its image."""
    return {
        each["image_id"]: [np.round(one["points"], 2).tolist() for one in server.lines(each["id"])]
        for each in server.get(project).json()["sessions"]
    }


@pytest.mark.slow
@pytest.mark.parametrize("ending", ["geojson", "gpkg"])
def test_images_with_one_name_get_their_own_lines_back(server, images, namesakes, ending):
    project, copy = (f"/api/projects/{server.add_project(images[0], *namesakes)}" for _ in "ab")
    for n, session in enumerate(sessions_of(server, project)):
        server.edit(session, "add_line", points=[[9, 10 + n], [50, 10 + n]]).raise_for_status()
    content = server.get(f"{project}/export.{ending}").content
    assert imported(server, copy, content).json()["imported"] == 4
    assert points_by_session(server, copy) == points_by_session(server, project)
    assert not any("properties" in server.lines(each)[0] for each in sessions_of(server, copy))
    assert "has this line already" in imported(server, project, content).text


def test_a_projects_geopackage_keeps_columns_as_a_sessions_does(server, project, tmp_path):
    a, b, _ = sessions_of(server, project)
    own = [
        {"ID": 7, "Author": "Ann", "Length_m": 1.5, "seen": "2024-05-01T10:00:00+02:00"},
        {"ID": 8, "Author": "Bo", "Length_m": 2.5, "seen": "2024-05-02T11:00:00", "Image": "x"},
    ]
    for session, properties in zip((a, b), own, strict=True):
        server.edit(session, "add_line", points=LINE, properties=properties).raise_for_status()
    (path := tmp_path / "a.gpkg").write_bytes(server.get(f"{project}/export.gpkg").content)
    with closing(sqlite3.connect(path)) as file:
        rows = file.execute(
            "SELECT ID, Author, Length_m, replace(seen, '.000', ''), image, Image_ FROM lines"
        )
        # GDAL's versions differ in whether they write milliseconds of 0.
        assert rows.fetchall() == [
            (7, "Ann", 1.5, "2024-05-01T10:00:00+02:00", "a.tif", None),
            (8, "Bo", 2.5, "2024-05-02T11:00:00", "b.tif", "x"),
        ]


def test_lines_with_no_place_are_never_given_as_degrees(server, images, tmp_path):
    plain = server.add_image(write(tmp_path / "plain.tif", ramp()))
    alone, mixed = (
        f"/api/projects/{server.add_project(*more, plain)}" for more in ([], images[:1])
    )
    for project in (alone, mixed):
        server.edit(sessions_of(server, project)[-1], "add_line", points=[[1, 2], [3, 4]])
    assert server.get(f"{alone}/export.geojson").json()["units"] == "pixels"
    [feature] = server.get(f"{mixed}/export.geojson").json()["features"]
    assert (feature["geometry"], feature["properties"]["pixels"]) == (None, [[1, 2], [3, 4]])


@pytest.mark.slow
def test_one_job_searches_every_image_that_is_not_done(server, project):
    a, b, c = sessions_of(server, project)
    mark(server, b, "done")
    assert server.call("POST", f"{project}/jobs", json={"kind": "link"}).status_code == 201
    until(lambda: server.get(project).json()["job"]["status"] != "running")
    job = server.get(project).json()["job"]
    found = [server.get(f"/api/sessions/{each}/suggestions").json() for each in (a, b, c)]
    assert (job["status"], job["found"], list(map(len, found))) == ("done", 2, [1, 0, 1])
    assert distances(found[2][0]["line"]["points"], ROAD).max() < 2
    server.call("POST", f"{project}/jobs", json={"kind": "detect"})
    server.call("POST", f"{project}/jobs/cancel").raise_for_status()
    assert server.get(project).json()["job"]["status"] == "cancelled"


@pytest.mark.slow
def test_a_project_from_the_shell_goes_through_a_backup_and_the_bin(files, tmp_path):
    (bad := tmp_path / "bad.tif").write_text("Not an image")
    command = [FAINTLINE, "project", "Été", files[0].parent, bad, "--data", tmp_path / "data"]
    made = subprocess.run(command, capture_output=True, text=True, check=True)
    assert "Left out: bad.tif" in made.stderr
    copy_by_backup(tmp_path / "data", tmp_path / "new")
    project = f"/api/projects/{(project_id := made.stdout.strip())}"
    with RunningServer(tmp_path / "new") as server:
        until(
            lambda: (
                {each["image_status"] for each in server.get(project).json()["sessions"]}
                == {"ready"}
            )
        )
        first = server.get(project).json()["sessions"][0]
        server.edit(first["id"], "add_line", points=LINE)
        kept = server.add_session({"id": first["image_id"]})
        before = server.get(project).json()
        for method, path in (
            ("POST", f"/api/bin/{project_id}/restore"),
            ("DELETE", f"/api/bin/{project_id}"),
        ):
            assert server.get(project).json() == before
            server.call("DELETE", project).raise_for_status()
            assert [(e["kind"], e["name"]) for e in server.get("/api/bin").json()] == [
                ("project", "Été")
            ]
            assert server.call("GET", f"/api/sessions/{first['id']}").status_code == 404
            server.call(method, path).raise_for_status()
        [image] = server.get("/api/images").json()
        assert ([each["id"] for each in image["sessions"]], server.get("/api/bin").json()) == (
            [kept],
            [],
        )
    assert all(path.exists() for path in files)
