import io
import json
import subprocess

import numpy as np
import PIL.Image
import pytest

from tests.planted import Tally
from tests.rasters import DEGREES, distances, in_degrees, scene, write
from tests.running import FAINTLINE, Socket, until

UPPER, LOWER = [(0, 90), (600, 120)], [(0, 330), (600, 270)]


@pytest.fixture(scope="module")
def two_lines(tmp_path_factory):
    path = tmp_path_factory.mktemp("two") / "two.tif"
    return write(path, scene(UPPER, LOWER, width=3, contrast=25), **DEGREES)


@pytest.fixture(scope="module")
def long_file(tmp_path_factory):
    """A short line in the first of many tiles."""
    values = np.tile(scene(contrast=0, shape=(1024, 1024)), (14, 1))
    values[:400, :600] = scene(UPPER, width=3)
    return write(tmp_path_factory.mktemp("long") / "long.tif", values)


class Session:
    def __init__(self, server, path):
        self.server, self.image = server, server.add_image(path)
        self.id = server.add_session(self.image)

    def call(self, method, path, **options):
        return self.server.call(method, f"/api/sessions/{self.id}/{path}", **options)

    def start(self, kind="detect", **fields):
        return self.call("POST", "jobs", json={"kind": kind, **fields})

    def job(self):
        return self.call("GET", "jobs").json()[0]

    def run(self, *kind, **fields):
        assert self.start(*kind, **fields).status_code == 201
        until(lambda: self.job()["status"] != "running")
        assert self.job()["status"] == "done", self.job()
        return self.suggestions()

    def suggestions(self):
        return self.call("GET", "suggestions").json()


@pytest.fixture
def two(server, two_lines):
    return Session(server, two_lines)


def paths(suggestions):
    return [each["line"]["points"] for each in suggestions]


def test_a_job_leaves_suggestions_apart_from_the_lines_and_tells_watchers(server, two):
    with Socket(server) as socket:
        assert socket.client.call("watch", {"session_id": two.id})
        found, events = two.run(), [socket.next()]
        while events[-1][1].get("status") != "done":
            events.append(socket.next())
    assert Tally().add([UPPER, LOWER], paths(found)).completeness > 0.95
    assert server.lines(two.id) == []
    assert (two.job()["found"], two.job()["progress"]) == (2, 1)
    told = [each for name, data in events if name == "suggestions" for each in data["added"]]
    assert sorted(paths(told)) == sorted(paths(found))


def test_nothing_accepted_rejected_or_on_offer_is_suggested_again(server, two):
    first, second = two.run()
    assert two.run() == [first, second]
    two.call("PATCH", f"suggestions/{first['id']}", json={"state": "rejected"})
    assert two.suggestions() == [second]
    two.call("DELETE", "suggestions")
    assert two.suggestions() == []
    assert paths(two.run()) == paths([second])

    two.call("DELETE", "suggestions")
    server.edit(two.id, "add_line", points=second["line"]["points"])
    assert two.run() == []
    two.call("PATCH", f"suggestions/{first['id']}", json={"state": "open"})
    assert two.suggestions() == [first]


def test_only_the_rest_of_a_partly_accepted_line_is_suggested(server, two):
    server.edit(two.id, "add_line", points=[[0, 90], [300, 105]])
    [rest] = paths(two.run(box=[0, 0, 600, 200]))
    assert 300 < min(x for x, _ in rest) < 310
    assert distances(rest, UPPER).max() < 1.5


def test_a_wider_search_replaces_the_piece_that_a_box_found(two):
    [piece] = two.run(box=[100, 0, 300, 200])
    assert piece["id"] not in [each["id"] for each in two.run()]
    assert len(two.suggestions()) == 2


def test_searches_that_overlap_offer_no_stretch_twice(two):
    two.run(box=[0, 0, 400, 200])
    left, right = sorted(
        sorted(x for x, _ in path) for path in paths(two.run(box=[200, 0, 600, 200]))
    )
    assert 195 < left[-1] == right[0] < 210  # what lay outside the second box joins the new line


def test_a_search_replaces_what_was_open_where_it_ran(two):
    two.run()
    found = [each["line"] for each in two.run("link", box=[0, 0, 600, 200])]
    in_the_box = {(line["method"], line["points"][0][1] < 200) for line in found}
    assert in_the_box == {("link", True), ("detect", False)}


def test_a_deleted_line_is_not_suggested_again_until_that_is_undone(server, two):
    line = server.edit(two.id, "add_line", points=UPPER).json()["id"]
    server.edit(two.id, "delete_lines", lines=[{"id": line, "version": 1}])
    [lower] = paths(two.run())
    assert distances(lower, LOWER).max() < 1.5
    for _ in range(2):
        server.edit(two.id, "undo")
    assert len(two.run()) == 2


def test_rejections_can_all_be_taken_back(two):
    found = two.run()
    two.call("PATCH", "suggestions", json={"ids": [e["id"] for e in found], "state": "rejected"})
    assert two.suggestions() == []
    two.call("POST", "suggestions/restore")
    assert two.suggestions() == found


def test_grow_goes_on_from_the_chosen_lines(server, two):
    assert "no accepted line" in two.start("grow").json()["message"]
    upper = server.edit(two.id, "add_line", points=[[0, 90], [200, 100]]).json()["id"]
    server.edit(two.id, "add_line", points=[[0, 330], [200, 310]])
    [found] = two.run("grow", lines=[upper])
    assert found["line"]["method"] == "grow"
    assert 2 < found["line"]["width"][0] < 5
    assert two.start("grow", lines=["gone"]).status_code == 409
    assert Tally().add([[(200, 100), (600, 120)]], paths([found])).completeness > 0.95


def test_the_stages_can_be_seen(server, two):
    two.run()
    stages = two.call("GET", "stages?box=0,0,600,400").json()
    assert len(stages["segments"]) > len(stages["kept"]) >= 2
    assert Tally().add([UPPER, LOWER], stages["kept"]).correctness == 1
    tile = server.get(f"/api/images/{two.image['id']}/response/2/1/0").content
    brightness = np.array(PIL.Image.open(io.BytesIO(tile)).convert("RGB")).max(axis=2)
    rows = np.rint(90 + (256.5 + np.arange(256)) / 20 - 0.5).astype(int)
    assert brightness[rows, np.arange(256)].mean() > 3 * brightness.mean()


@pytest.mark.parametrize(
    ("fields", "cause"),
    [
        ({"kind": "guess"}, "kind"),
        ({"box": [1, 2]}, "four numbers"),
        ({"box": [700, 0, 800, 9]}, "none of"),
    ],
)
def test_a_bad_job_is_refused(server, road, session, fields, cause):
    answer = server.call("POST", f"/api/sessions/{session}/jobs", json={"kind": "detect", **fields})
    assert (answer.status_code, cause in answer.json()["message"]) == (400, True)


def test_a_job_can_be_cancelled_or_interrupted_and_keeps_what_it_found(own_server, long_file):
    long = Session(own_server, long_file)
    job = long.start().json()
    assert long.start().status_code == 409
    found = until(long.suggestions)
    assert long.call("POST", f"jobs/{job['id']}/cancel").json()["status"] == "cancelled"

    assert long.start().status_code == 201
    own_server.kill()
    own_server.start()
    again, cancelled = long.call("GET", "jobs").json()
    assert (again["status"], cancelled["status"]) == ("interrupted", "cancelled")
    assert cancelled["progress"] < 1
    assert "Run it again" in again["message"]
    assert long.run(box=[0, 0, 1024, 1024]) == found


def test_a_dead_worker_fails_the_job_and_not_the_next(own_server, long_file):
    long = Session(own_server, long_file)
    long.start()
    until(long.suggestions)
    next(process for process in own_server.descendants() if process.nice() == 19).kill()
    until(lambda: long.job()["status"] == "failed")
    assert "worker process ended" in long.job()["message"]
    assert len(long.run(box=[0, 0, 600, 400])) == 1


def shell(*arguments):
    return subprocess.run([FAINTLINE, "detect", *arguments], capture_output=True, text=True)


def test_the_shell_writes_degrees_and_a_picture(two_lines, tmp_path):
    run = shell(two_lines, "--overlay", tmp_path / "over.png", "--box", "0,0,600,200")
    [feature] = json.loads(run.stdout)["features"]
    ends = sorted(feature["geometry"]["coordinates"])
    assert np.allclose([ends[0], ends[-1]], in_degrees(UPPER), atol=10e-4)
    assert feature["properties"]["confidence"] > 0.5
    assert run.stderr == "1 line found.\n"
    red, green, _ = np.array(PIL.Image.open(tmp_path / "over.png"), int)[:, 300].T
    assert np.flatnonzero(red - green > 100).tolist() in ([104], [105])


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (["--box", "1,2"], "four numbers"),
        (["--overlay", "a.doc"], ".png"),
        (["-o", "nowhere/a.geojson"], "cannot be written"),
    ],
)
def test_the_shell_names_what_is_wrong(two_lines, arguments, cause):
    run = shell(two_lines, *arguments)
    assert (run.returncode > 0, cause in run.stderr, run.stdout) == (True, True, "")
