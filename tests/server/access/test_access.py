"""Every route and every socket event, as everybody."""

import re
import uuid
from contextlib import closing

import pytest
import socketio
import websocket

from faintline.server.app import create_server
from faintline.server.settings import Settings
from tests.rasters import ROAD, seed_on
from tests.running import Caller, Socket, until
from tests.teams import ROLES

# In rising order. A stranger has an account, and no role.
CALLERS = ("nobody", "stranger", *ROLES, "admin")
IMAGE, SESSION = "/api/images/<image_id>", "/api/sessions/<session_id>"
PROJECT = "/api/projects/<project_id>"
LEAST = {
    "nobody": """
        GET /healthz, GET /api/openapi.json, GET /static/<filename>, GET /sign-in,
        GET /join/<secret>, POST /api/sign-in""",
    "stranger": """
        GET /, GET /account, GET /api/me, PUT /api/me/password, POST /api/sign-out,
        GET /api/me/tokens, POST /api/me/tokens, DELETE /api/me/tokens/<token_id>, GET /api/people,
        GET /api/methods, GET /api/images, POST /api/images, POST /api/sessions, GET /api/bin,
        POST /api/bin/<item_id>/restore, GET /api/projects, POST /api/projects,
        POST /api/fetches/layers, POST /api/fetches/preview, POST /api/fetches/area,
        POST /api/fetches/estimate, GET /api/fetches, POST /api/fetches,
        POST /api/fetches/<fetch_id>/retry, DELETE /api/fetches/<fetch_id>""",
    "viewer": f"""
        GET /sessions/<session_id>, GET {IMAGE}, GET {IMAGE}/ground, GET {IMAGE}/thumbnail,
        GET {IMAGE}/tiles/<z>/<x>/<y>, GET {IMAGE}/response/<z>/<x>/<y>, GET {SESSION},
        GET {SESSION}/checks, GET {SESSION}/lengths, GET {SESSION}/edits, GET {SESSION}/history,
        GET {SESSION}/export.geojson, GET {SESSION}/export.gpkg, GET {SESSION}/export.zip,
        GET {SESSION}/export.kml, GET {SESSION}/export.gpx, GET {SESSION}/export.osm,
        GET {PROJECT}/export.osm,
        GET {SESSION}/export.tif, GET {SESSION}/jobs, GET {SESSION}/jobs/<job_id>,
        GET {SESSION}/jobs/<job_id>/chances/<z>/<x>/<y>, GET {IMAGE}/mask,
        GET {SESSION}/suggestions, GET {SESSION}/stages, GET {SESSION}/members,
        GET {SESSION}/areas, GET {SESSION}/comments, GET {IMAGE}/stretch, GET {IMAGE}/layers,
        GET {SESSION}/status, GET /projects/<project_id>, GET {PROJECT}, GET {PROJECT}/members,
        GET {PROJECT}/lengths, GET {PROJECT}/export.geojson, GET {PROJECT}/export.gpkg,
        GET {PROJECT}/export.zip, GET {SESSION}/learning, GET {SESSION}/models/<model_id>,
        GET {PROJECT}/learning, GET {PROJECT}/models/<model_id>""",
    "annotator": f"""
        POST {SESSION}/alignment,
        POST {IMAGE}/connect, POST {IMAGE}/seed, POST {SESSION}/edits, POST {SESSION}/import,
        POST {SESSION}/jobs, POST {SESSION}/jobs/<job_id>/cancel, DELETE {SESSION}/suggestions,
        PATCH {SESSION}/suggestions,
        PATCH {SESSION}/suggestions/<suggestion_id>, POST {SESSION}/suggestions/restore,
        POST {SESSION}/areas/next, PATCH {SESSION}/areas/<number>, POST {SESSION}/comments,
        PATCH {SESSION}/comments/<comment_id>, PUT {SESSION}/status, POST {PROJECT}/next,
        POST {SESSION}/learning, POST {SESSION}/learning/cancel, POST {PROJECT}/learning,
        POST {PROJECT}/learning/cancel, PUT {SESSION}/learning/view""",
    "owner": f"""
        PATCH {SESSION}, DELETE {SESSION}, PUT {SESSION}/members/<person_id>,
        DELETE {SESSION}/members/<person_id>, PUT {SESSION}/areas, POST {IMAGE}/layers,
        DELETE {IMAGE}/layers/<layer_id>, PATCH {PROJECT}, DELETE {PROJECT}, POST {PROJECT}/images,
        DELETE {PROJECT}/images/<member_id>, PUT {PROJECT}/members/<person_id>,
        DELETE {PROJECT}/members/<person_id>, POST {PROJECT}/jobs, POST {PROJECT}/jobs/cancel,
        POST {PROJECT}/import, PUT {SESSION}/model, POST {SESSION}/models, PUT {PROJECT}/model,
        POST {PROJECT}/models, PATCH {SESSION}/learning, PATCH {PROJECT}/learning""",
    "admin": f"""
        PATCH {IMAGE}, DELETE {IMAGE}, PATCH /api/people/<person_id>,
        POST /api/people/<person_id>/reset, GET /api/invitations, POST /api/invitations,
        DELETE /api/invitations/<invitation_id>, DELETE /api/bin/<item_id>""",
}
ROUTES = {tuple(each.split()): who for who, text in LEAST.items() for each in text.split(",")}
EVENTS = {"watch": "viewer", "present": "viewer", "track": "annotator", "stop": "stranger"}


@pytest.fixture(scope="module")
def known(tmp_path_factory):
    """The routes and the events that a team's server really has."""
    with closing(create_server(Settings(tmp_path_factory.mktemp("app"), team=True))) as made:
        routes = {
            (method, re.sub(r"<\w+:", "<", rule.rule))
            for rule in made.app.url_map.iter_rules()
            for method in rule.methods - {"HEAD", "OPTIONS"}
        }
        return routes, set(made.app.extensions["socketio"].server.handlers["/"])


@pytest.fixture(scope="module")
def callers(team):
    return {
        "nobody": Caller(team.url),
        "stranger": team.newcomer(),
        "admin": team.admin,
        **team.people,
    }


def may(caller, least):
    return CALLERS.index(caller) >= CALLERS.index(least)


def is_turned_away(response):
    is_hidden = response.status_code == 404 and "not shared with you" in response.text
    return is_hidden or response.status_code in (302, 401, 403)


@pytest.mark.slow
def test_every_route_and_event_is_held_to_its_role(team, callers, known):
    assert known == (set(ROUTES), {*EVENTS, "connect", "disconnect"})
    ids = {"image_id": team.image["id"], "session_id": team.shared_session()}
    ids["project_id"] = team.shared_project()
    wrong = []
    for (method, rule), least in ROUTES.items():
        path = re.sub(r"<(\w+)>", lambda part: ids.get(part[1], "0"), rule)
        for name, caller in callers.items():
            response = caller.call(method, path, allow_redirects=False)
            if is_turned_away(response) == may(name, least) or response.status_code >= 500:
                wrong.append((name, method, rule, response.status_code))
            if name == "nobody" and rule.startswith("/api") and least != "nobody":
                assert response.status_code == 401, rule
            if response.ok and method == "DELETE" and rule in (IMAGE, SESSION, PROJECT):
                team.admin.call("POST", f"/api/bin/{path[-36:]}/restore").raise_for_status()
            if response.ok and rule == "/api/sign-out":
                caller.sign_in().raise_for_status()
    assert wrong == []

    session = ids["session_id"]
    with pytest.raises(socketio.exceptions.ConnectionError):
        Socket(callers["nobody"])
    for name in CALLERS[1:]:
        with Socket(callers[name]) as socket:
            assert socket.ask("watch", session_id=session) == may(name, EVENTS["watch"])
            assert socket.ask("present", session_id=session) == may(name, EVENTS["present"])
            socket.track(session, seed_on(ROAD))
            socket.emit("stop", {"run_id": "run"})
            assert (socket.next_of("halt")["reason"] != "refused") == may(name, EVENTS["track"])


@pytest.mark.parametrize(("action", "least"), [("review_lines", "reviewer"), ("restore", "owner")])
def test_some_edits_need_more_than_an_annotator(team, callers, action, least):
    session = team.shared_session()
    for name in ROLES:
        [line] = team.admin.edit(session, "add_line", points=[[1, 1], [9, 9]]).json()["lines"]
        named = [{"id": line["id"], "version": line["version"]}]
        response = callers[name].edit(session, action, lines=named, review="approved", revision=0)
        assert response.status_code == (200 if may(name, least) else 403)


def test_only_an_owner_starts_a_session_and_lists_show_only_what_is_shared(team, callers):
    shared, private = team.shared_session(), team.admin.add_session(team.image)
    for name in CALLERS[1:]:
        body = {"image_id": team.image["id"]}
        assert callers[name].call("POST", "/api/sessions", json=body).ok == may(name, "owner")
        listed = callers[name].get("/api/images").text
        assert (shared in listed, private in listed) == (may(name, "viewer"), name == "admin")


def test_a_route_that_does_not_exist_tells_nobody_so(team):
    assert team.call("GET", "/api/nothing").status_code == 401
    assert team.admin.call("GET", "/api/nothing").status_code == 404


def test_a_socket_with_no_sign_in_is_refused_before_it_holds_a_thread(team):
    url = team.url.replace("http", "ws") + "/socket.io/?EIO=4&transport=websocket"
    with pytest.raises(websocket.WebSocketBadStatusException, match="401"):
        websocket.create_connection(url, timeout=60)


@pytest.mark.parametrize("loss", ["role", "token", "sign-in", "disabled", "reset", "bin"])
def test_losing_access_closes_an_open_socket(team, loss):
    session = team.shared_session()
    person = team.newcomer(session_id=session, role="viewer")
    caller = person.script() if loss == "token" else person
    with Socket(caller) as socket, Socket(team.people["viewer"]) as other:
        assert socket.ask("watch", session_id=session)
        who, method, path, body = {
            "role": (team.admin, "DELETE", f"/api/sessions/{session}/members/{person.id}", None),
            "token": (person, "DELETE", f"/api/me/tokens/{getattr(caller, 'token_id', '')}", None),
            "sign-in": (person, "POST", "/api/sign-out", None),
            "disabled": (team.admin, "PATCH", f"/api/people/{person.id}", {"is_disabled": True}),
            "reset": (team.admin, "POST", f"/api/people/{person.id}/reset", None),
            "bin": (team.admin, "DELETE", f"/api/sessions/{session}", None),
        }[loss]
        who.call(method, path, json=body).raise_for_status()
        until(lambda: not socket.client.connected)
        assert other.client.connected
    assert is_turned_away(caller.call("GET", f"/api/sessions/{session}"))


def test_a_change_with_a_cookie_needs_the_csrf_token_and_the_own_origin(team):
    session, person = team.shared_session(), team.people["annotator"]

    def status(caller, **headers):
        body = {"id": str(uuid.uuid4()), "action": "add_line", "points": [[1, 1], [9, 9]]}
        return caller.call(
            "POST", f"/api/sessions/{session}/edits", json=body, headers=headers
        ).status_code

    assert status(person, **{"X-CSRF-Token": None}) == 403
    assert status(person, **{"X-CSRF-Token": team.admin.http.headers["X-CSRF-Token"]}) == 403
    assert status(person, Origin="http://elsewhere.example") == 403
    assert (status(person, Origin=team.url), status(person.script())) == (200, 200)


def test_a_token_cannot_make_another_key(team):
    script = team.admin.script()
    for path in ("/api/me/tokens", "/api/invitations", f"/api/people/{team.admin.id}/reset"):
        assert script.call("POST", path, json={"label": "More"}).status_code == 403
