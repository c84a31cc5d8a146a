"""Learn from my lines, on real servers."""

import signal
import sqlite3
from contextlib import closing

import pytest
import shapely

from faintline.algorithms.model.files import SHIPPED
from faintline.server.images.catalogue import Catalogue
from faintline.server.jobs.examples import traced_pixels
from faintline.server.store import records
from faintline.server.store.database import Database
from tests.backups import copy_by_backup
from tests.fences import FENCES, fences
from tests.rasters import ROADS, distances, seed_on, write
from tests.running import RunningServer, Socket, has_ended, until


def traced(server, folder, seed, project=None):
    image = server.add_image(write(folder / f"{seed}.tif", fences(seed)))
    session = server.add_session(image)
    if project:
        server.call("POST", f"{project}/images", json={"session_ids": [session]}).raise_for_status()
    for line in FENCES:
        server.edit(session, "add_line", points=line).raise_for_status()
    return session


def ended(server, owner):
    def state():
        found = server.get(f"{owner}/learning").json()
        return found["job"]["status"] != "running" and found

    return until(state, 280)


def reach(server, session):
    """How far across the image the tracker follows a fence."""
    with Socket(server) as socket:
        socket.track(session, seed_on(ROADS[1]))
        points = [(step["x"], step["y"]) for step in socket.until_halt()[0]]
    return max((x for x, y in points if distances([(x, y)], ROADS[1])[0] < 4), default=0)


def upload(server, owner, content, name="ours.onnx"):
    return server.call("POST", f"{owner}/models", files={"file": (name, content)})


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return tmp_path_factory.mktemp("learning")


@pytest.fixture(scope="module")
def server(folder):
    with RunningServer(folder / "data", "--learning-steps=2") as running:
        yield running


@pytest.fixture(scope="module")
def fresh(server, folder):
    """An image that nothing is learned from."""
    return server.add_image(write(folder / "fresh.tif", fences(9)))


@pytest.fixture(scope="module")
def project(server, fresh, learned_model_file):
    """A project that uses a model which has learned the fences."""
    project = f"/api/projects/{server.add_project(fresh)}"
    assert reach(server, new_session(server, project)) < 300
    upload(server, project, learned_model_file.read_bytes(), "fences.onnx").raise_for_status()
    return project


def new_session(server, project):
    [found] = server.get(f"{project}?search=fresh").json()["sessions"]
    return found["id"]


@pytest.mark.timeout(600)
def test_a_better_model_is_used_in_the_whole_project_and_nowhere_else(server, project, fresh):
    assert reach(server, new_session(server, project)) > 550
    assert reach(server, server.add_session(fresh)) < 300


def test_previews_find_roads_and_align_use_it(server, project, fresh):
    session, outside = new_session(server, project), server.add_session(fresh)

    def answers(session):
        url, (x, y) = f"/api/sessions/{session}", ROADS[1][300]
        click = {"x": x, "y": y, "session_id": session}
        seed = server.call("POST", f"/api/images/{fresh['id']}/seed", json=click).json()["points"]
        job = server.call("POST", f"{url}/jobs", json={"kind": "extract"}).json()["id"]
        until(lambda: server.get(f"{url}/jobs/{job}").json()["status"] == "done")
        found = [each["line"]["points"] for each in server.get(f"{url}/suggestions").json()]
        covered = shapely.MultiLineString(found).buffer(4) & shapely.MultiLineString(FENCES)
        has_found_fences = covered.length > shapely.MultiLineString(FENCES).length / 4
        beside = [[x, y + 6] for x, y in FENCES[1][::4]]
        server.edit(session, "add_line", points=beside)
        moved = server.call("POST", f"{url}/alignment", json={"reach_px": 15}).json()["moved"]
        return bool(seed), has_found_fences, moved[0]["points"] if moved else beside

    own, shipped = answers(session), answers(outside)
    assert (own[:2], shipped[:2]) == ((True, True), (False, False))
    assert distances(own[2], ROADS[1]).mean() < 2 < distances(shipped[2], ROADS[1]).mean()


def test_one_can_go_back_to_the_shipped_model_and_forth_again(server, project):
    [model] = server.get(f"{project}/learning").json()["models"]
    for chosen in (None, model["id"]):
        assert server.call("PUT", f"{project}/model", json={"id": chosen}).status_code == 204
        assert (reach(server, new_session(server, project)) > 550) == bool(chosen)
    assert server.call("PUT", f"{project}/model", json={"id": "gone"}).status_code == 404


def test_a_downloaded_model_works_elsewhere_and_follows_its_session(server, project, fresh):
    [model] = server.get(f"{project}/learning").json()["models"]
    content, session = (
        server.get(f"{project}/models/{model['id']}").content,
        server.add_session(fresh),
    )
    owner = f"/api/sessions/{session}"
    assert server.call("GET", f"{owner}/models/{model['id']}").status_code == 404
    for wrong, cause in (
        (content[:-99], "is damaged"),
        (content.replace(content[9000:9004], b"ABCD", 1), "is damaged"),
        (b'{"type": "FeatureCollection"}', "not an ONNX file"),
    ):
        refusal = upload(server, owner, wrong, "<b>.onnx")
        assert refusal.status_code == 400
        assert f"<b>.onnx {'is damaged, or is ' * ('ONNX' in cause)}{cause}" in refusal.text
    assert server.get(f"{owner}/learning").json()["models"] == []
    assert upload(server, owner, content).status_code == 201
    assert reach(server, session) > 550

    other = f"/api/projects/{server.add_project()}"
    server.call("POST", f"{other}/images", json={"session_ids": [session]}).raise_for_status()
    [kept] = server.get(f"{other}/learning").json()["models"]
    assert (kept["name"], kept["is_used"]) == ("ours.onnx", False)


def test_a_backup_has_the_model_and_the_switch(server, project, tmp_path):
    session = new_session(server, project)
    server.call("PATCH", f"{project}/learning", json={"learns_unasked": False}).raise_for_status()
    copy_by_backup(server.data, tmp_path / "new")
    with RunningServer(tmp_path / "new", learns_unasked=True) as restored:
        assert reach(restored, session) > 550
        assert restored.get(f"{project}/learning").json()["learns_unasked"] is False


def test_the_eight_newest_models_are_kept(server, fresh):
    owner = f"/api/sessions/{server.add_session(fresh)}"
    for number in range(9):
        upload(server, owner, SHIPPED.read_bytes(), str(number)).raise_for_status()
    kept = server.get(f"{owner}/learning").json()["models"]
    assert [(each["name"], each["is_used"]) for each in kept] == [
        (name, name == "8") for name in "87654321"
    ]


def test_it_waits_until_there_is_enough_to_learn_from(server, fresh):
    owner = f"/api/sessions/{(session := server.add_session(fresh))}"
    server.edit(session, "add_line", points=[[0, 0], [400, 300]])
    assert server.get(f"{owner}/learning").json()["readiness"] == 0.25
    assert "too little" in server.call("POST", f"{owner}/learning", json={}).json()["message"]


@pytest.mark.parametrize("ending", ["cancelled", "failed", "killed", "stopped"])
def test_a_learning_that_does_not_finish_changes_nothing(tmp_path, ending):
    with RunningServer(tmp_path / "data", "--learning-steps=100000") as server:
        owner = f"/api/sessions/{(session := traced(server, tmp_path, 0))}"
        reach(server, session)
        others = server.workers()
        server.call("POST", f"{owner}/learning", json={}).raise_for_status()
        [process] = until(lambda: [each for each in server.workers() if each not in others])
        if ending == "cancelled":
            server.call("POST", f"{owner}/learning/cancel").raise_for_status()
        elif ending == "failed":
            process.kill()
        else:
            server.process.send_signal(signal.SIGKILL if ending == "killed" else signal.SIGTERM)
            server.process.wait(60)
            server.start()
            ending = "interrupted"
        state = ended(server, owner)
        assert (state["job"]["status"], state["models"]) == (ending, [])
        assert "The model in use has not changed." in state["job"]["message"]
        until(lambda: has_ended(process))
        assert server.call("POST", f"{owner}/learning", json={}).ok


@pytest.mark.timeout(600)
def test_a_model_that_is_chosen_while_a_project_learns_stays_in_use(server, folder):
    project = f"/api/projects/{server.add_project()}"
    session = traced(server, folder, 0, project)
    assert server.call("POST", f"/api/sessions/{session}/learning", json={}).status_code == 201
    assert "already" in server.call("POST", f"{project}/learning", json={}).json()["message"]
    server.call("PUT", f"{project}/model", json={"id": None}).raise_for_status()
    state = ended(server, project)
    [model] = state["models"]
    assert (state["job"]["status"], model["is_used"], model["is_unasked"]) == ("done", False, False)
    assert model["report"].startswith("Tracking ")
    assert "another was chosen meanwhile" in state["job"]["message"]


def test_it_learns_on_the_bands_and_the_layer_that_were_traced_on(server, tmp_path):
    image = server.add_image(write(tmp_path / "three.tif", [fences()] * 3))
    layers, session = f"/api/images/{image['id']}/layers", server.add_session(image)
    layer = server.prepared(
        server.call("POST", layers, json={"image_id": image["id"]}).json()["id"]
    )

    def view(**shown):
        with (
            closing(Database(f"sqlite:///{server.data / 'faintline.sqlite'}")) as database,
            database.reading() as transaction,
        ):
            row, catalogue = records.session(transaction, session), Catalogue(server.data, database)
            found = traced_pixels(transaction, catalogue, row, shown)
        return layer["id"] in found.path.parts, found.bands

    def set_view(**shown):
        return server.call("PUT", f"/api/sessions/{session}/learning/view", json=shown).status_code

    assert view() == (False, (1, 2, 3))
    with Socket(server) as socket:
        socket.track(session, seed_on(ROADS[1]), bands=[2])
        until(lambda: view() == (False, (2,)))
    assert (set_view(layer=layer["id"], bands=[3]), set_view(bands=[4])) == (204, 400)
    assert (view(), view(bands=[1])) == ((True, (3,)), (False, (1,)))
    server.call("DELETE", f"{layers}/{layer['id']}").raise_for_status()
    assert view() == (False, (1, 2, 3))


def test_a_project_s_search_keeps_the_model_that_it_began_with(server, fresh, tmp_path):
    other = server.add_image(write(tmp_path / "other.tif", fences(3)[:200, :200]))
    project = f"/api/projects/{server.add_project(fresh, other)}"
    first, second = (upload(server, project, SHIPPED.read_bytes()).json()["id"] for _ in "ab")
    sessions = [each["id"] for each in server.get(project).json()["sessions"]]
    server.call("POST", f"{project}/jobs", json={"kind": "extract"}).raise_for_status()
    until(lambda: server.get(f"/api/sessions/{sessions[0]}/jobs").json())
    server.call("PUT", f"{project}/model", json={"id": first}).raise_for_status()
    until(lambda: server.get(project).json()["job"]["status"] == "done", 200)
    with closing(sqlite3.connect(server.data / "faintline.sqlite")) as connection:
        query = "SELECT json_extract(setting, '$.model') FROM jobs WHERE session_id IN (?, ?)"
        assert connection.execute(query, sessions).fetchall() == [(second,), (second,)]


def test_a_role_in_one_session_gives_no_say_over_the_project(team):
    project = f"/api/projects/{team.admin.add_project(team.image)}"
    [session], guest = team.admin.get(project).json()["sessions"], team.newcomer()
    team.admin.give(session["id"], guest, "owner")
    owner = f"/api/sessions/{session['id']}"
    model = upload(team.admin, project, SHIPPED.read_bytes()).json()["id"]
    assert guest.get(f"{owner}/learning").json()["role"] is None
    for method, path, body in (
        ("POST", "learning", {}),
        ("PATCH", "learning", {"learns_unasked": False}),
        ("PUT", "model", {"id": None}),
        ("GET", f"models/{model}", None),
    ):
        assert "not shared with you" in guest.call(method, f"{owner}/{path}", json=body).text
    click = {"x": 9, "y": 9, "session_id": team.admin.add_session(team.image)}
    assert guest.call("POST", f"/api/images/{team.image['id']}/seed", json=click).status_code == 404
