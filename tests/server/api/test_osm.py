"""OpenStreetMap through sessions, projects and the shell. `tests/osm.py` draws the map."""

import json
import subprocess

import pytest

from tests.osm import NODES, WAYS, as_pbf, osm_xml, read_osm
from tests.rasters import DEGREES, scene, write
from tests.running import FAINTLINE


def take(server, path, content):
    return server.call("POST", f"{path}/import", files={"file": ("map.osm", content)})


def export(server, path, query=""):
    answer = server.get(f"{path}/export.osm{query}")
    return read_osm(answer.content), " ".join(json.loads(answer.headers["Faintline-Notes"]))


@pytest.mark.slow
def test_the_shell_writes_what_the_server_sends(server, session, tmp_path):
    take(server, path := f"/api/sessions/{session}", osm_xml()).raise_for_status()
    server.edit(session, "add_line", points=[[400, 100], [400, 200]], connect=True)
    command = [FAINTLINE, "export", session, "--data", server.data, "--new-only"]
    run = subprocess.run([*command, "-o", tmp_path / "a.osm"], capture_output=True, text=True)
    found, notes = export(server, path, "?new_only=true")
    assert (read_osm((tmp_path / "a.osm").read_bytes()), list(found.ways)) == (found, [-1])
    assert run.stderr.split() == notes.split()


def test_a_way_that_was_deleted_here_is_still_known_to_be_on_the_map(server, session):
    path = f"/api/sessions/{session}"
    stem = take(server, path, osm_xml()).json()["lines"][1]
    server.edit(session, "delete_lines", lines=[{"id": stem["id"], "version": stem["version"]}])
    server.edit(session, "add_line", points=[[201, 110], [201, 290]])
    found, notes = export(server, path)
    assert found.ways[-1][1]["fixme"] == "This may double way 11."
    assert "Edit way 11 in JOSM" in notes


@pytest.mark.parametrize("is_pbf", [False, True])
def test_a_way_on_two_images_of_a_project_is_one_way(server, road, tmp_path, is_pbf):
    east = DEGREES["transform"] @ DEGREES["transform"].translation(600, 0)
    beside = server.add_image(write(tmp_path / "z.tif", scene(), crs=4326, transform=east))
    path = f"/api/projects/{server.add_project(road, beside)}"
    content = as_pbf(osm_xml(), tmp_path / "a.osm.pbf") if is_pbf else osm_xml()
    assert take(server, path, content).json()["imported"] == 3
    for each, x in zip(server.get(path).json()["sessions"], (550, 100), strict=True):
        server.edit(each["id"], "add_line", points=[[x, 100], [x, 200]], connect=True)
    found, _ = export(server, path)
    assert (list(found.ways), found.modified) == ([-1, -2, 10, 11], {"w10"})
    assert found.points(10)[3:] == [NODES[4], (550, 100), (700, 100), NODES[6]]
    assert found.ways[10][0][4:6] == [found.ways[-1][0][0], found.ways[-2][0][0]]
    assert found.ways[11] == WAYS[11]
    assert "has this line already" in take(server, path, content).text
