"""Find roads and vectorize as jobs: boldness, hints, steering, previews and the raw view."""

import io
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing

import numpy as np
import PIL.Image
import pytest
import shapely

from faintline.algorithms import Detected
from faintline.algorithms.detection.overlaps import Known
from faintline.server.images.catalogue import Catalogue
from faintline.server.jobs.offers import network_offers, new_lines
from faintline.server.jobs.steering import ProjectSettings
from faintline.server.store.database import Database
from tests.rasters import DEGREES, STREETS, chance_of_roads, scene, write
from tests.running import Socket, until
from tests.server.jobs.test_jobs import Session, paths


def graded(boldness, *points):
    return Detected(list(points), 0.8, [False] * len(points), 8.0, True, boldness)


def test_a_hidden_side_road_leaves_a_vertex_and_no_split():
    #  a---b- -c      b to c is less sure, and b to d is hidden at first
    #      :
    #      d
    a, b, c, d = (0.0, 0.0), (50.0, 0.25), (100.0, 0.0), (50.0, 50.0)
    road, hint = network_offers([graded(0, a, b), graded(0.1, b, c), graded(0.7, b, d)], 0.4)
    assert (road.line.points, road.boldness, road.is_hint) == ([a, b, c], [0, 0, 0.125], False)
    assert (hint.line.points, hint.boldness, hint.is_hint) == ([b, d], [0.75, 0.75], True)


def test_a_short_piece_is_known_only_if_it_runs_along_a_known_line():
    known = Known([np.array([(50, 0), (50, 100)]), np.array([(58, 0), (58, 100)])])
    along, across = graded(0, (48, 40), (48, 44)), graded(0, (46, 0), (50, 0))
    between = graded(0, (50, 70), (58, 70))
    assert new_lines([along, across, between], known) == [across, between]


def test_a_mask_is_recognised_and_its_doubtful_roads_are_hints_alone(server, road, tmp_path):
    mask = Session(server, write(tmp_path / "chances.tif", chance_of_roads()))
    guesses = [server.get(f"/api/images/{each['id']}/mask").json() for each in (mask.image, road)]
    assert guesses == [{"is_mask": True}, {"is_mask": False}]
    with Socket(server) as socket:
        assert socket.ask("watch", session_id=mask.id)
        found, told = mask.run("vectorize"), socket.next_of("suggestions")
    hints = [e for e in mask.call("GET", "suggestions?hints=true").json() if e not in found]
    assert (mask.job()["found"], len(told["added"])) == (len(found), len(found))
    assert sorted(paths(told["hints"]["added"])) == sorted(paths(hints))
    lengths = [shapely.MultiLineString(paths(each)).length for each in (found, hints)]
    assert lengths == pytest.approx([1000, 255], abs=15)
    assert all(each["line"]["width"][0] == pytest.approx(8, abs=2) for each in found + hints)
    vertices = [point for path in paths(found) for point in path]
    assert sum(end in vertices for path in paths(hints) for end in path) == 1

    for state in ("rejected", "open"):
        mask.call("PATCH", f"suggestions/{hints[0]['id']}", json={"state": state})
    assert mask.suggestions() == found


def test_find_roads_previews_its_tiles_and_then_has_a_raw_view(server, tmp_path):
    town = Session(server, write(tmp_path / "town.tif", scene(*STREETS, width=8), **DEGREES))
    with Socket(server) as socket:
        assert socket.ask("watch", session_id=town.id)
        found, seen = town.run("extract"), socket.next_of("provisional")["lines"]
    streets = shapely.MultiLineString(STREETS).buffer(6)
    assert streets.covers(shapely.MultiLineString(seen + paths(found)))
    assert 1 < town.job()["cell_px"] < 5
    tile = town.call("GET", f"jobs/{town.job()['id']}/chances/2/0/0").content
    green = np.array(PIL.Image.open(io.BytesIO(tile)))[:, 100, 1]
    assert (abs(green.argmax() - 122) <= 2, green.max() > 200, green[30] < 50) == (True,) * 3

    for each in found:
        server.edit(town.id, "add_line", points=each["line"]["points"])
    assert town.run("extract") == []
    assert "accepted, rejected or deleted already" in town.job()["message"]


def test_a_search_that_finds_nothing_says_what_to_try(server, tmp_path):
    empty = Session(server, write(tmp_path / "empty.tif", scene(contrast=0, shape=(200, 200))))
    assert empty.run("extract") == []
    assert "race one road" in empty.job()["message"]


def test_a_project_s_other_images_give_the_setting(server, tmp_path):
    pictures = scene(STREETS[0], width=40), scene(contrast=0, shape=(200, 200))
    images = [server.add_image(write(tmp_path / f"{n}.tif", p)) for n, p in enumerate(pictures)]
    path = f"/api/projects/{server.add_project(*images)}"
    traced, blank = (each["id"] for each in server.get(path).json()["sessions"])
    server.edit(traced, "add_line", points=STREETS[0])
    with (
        closing(Database(f"sqlite:///{server.data / 'faintline.sqlite'}")) as database,
        ThreadPoolExecutor(1) as executor,
    ):
        settings = ProjectSettings(database, Catalogue(server.data, database), executor)
        assert settings.for_session(traced, None) is None
        assert settings.for_session(blank, None).cell_px > 4  # as suits a road of 40 pixels

    server.call("PUT", f"/api/sessions/{traced}/status", json={"status": "done"})
    assert server.call("POST", f"{path}/jobs", json={"kind": "extract"}).ok
    until(lambda: server.get(path).json()["job"]["status"] != "running", 200)
    job = server.get(path).json()["job"]
    assert (job["status"], job["message"]) == ("done", None)
