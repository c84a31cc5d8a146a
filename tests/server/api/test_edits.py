import uuid
from concurrent.futures import ThreadPoolExecutor

import pytest
import requests
from hypothesis import given
from hypothesis import strategies as st

POINTS = [[10.123456789012, 20], [30, 40.5]]


def test_a_line_is_stored_exactly_and_exported_in_degrees_or_pixels(server, session):
    evidence = {"confidence": [None, 0.5], "width": [None, 3], "bridged": [None, True]}
    outcome = server.edit(session, "add_line", points=POINTS, method="bayes", **evidence).json()
    line = {"id": outcome["id"], "version": 1, "points": POINTS, "method": "bayes", **evidence}
    assert server.lines(session) == outcome["lines"] == [line]
    export = f"/api/sessions/{session}/export.geojson"
    assert server.get(export).headers["Content-Type"] == "application/geo+json"
    assert server.get(export).json()["features"][0]["geometry"]["coordinates"][1] == [
        10.003,
        49.99595,
    ]
    assert (
        server.get(f"{export}?crs=pixel").json()["features"][0]["geometry"]["coordinates"] == POINTS
    )


def test_an_edit_that_is_sent_many_times_at_once_is_made_once(server, session):
    body = {"id": str(uuid.uuid4()), "action": "add_line", "points": POINTS}
    url = f"{server.url}/api/sessions/{session}/edits"
    with ThreadPoolExecutor(8) as threads:
        answers = list(threads.map(lambda _: requests.post(url, json=body).json(), range(16)))
    assert all(answer == answers[0] for answer in answers)
    assert len(server.lines(session)) == 1


def test_an_id_cannot_be_used_for_another_edit(server, session):
    edit_id = server.edit(session, "add_line", points=POINTS).json()["id"]
    assert server.edit(session, "add_line", id=edit_id, points=POINTS[::-1]).status_code == 409


def test_a_stale_version_is_refused(server, session):
    seen = [{"id": server.edit(session, "add_line", points=POINTS).json()["id"], "version": 1}]
    server.edit(session, "undo")
    server.edit(session, "redo")
    assert server.edit(session, "delete_lines", lines=seen).status_code == 409
    assert len(server.lines(session)) == 1


@pytest.mark.slow
@given(st.lists(st.sampled_from(["add_line", "delete_lines", "undo", "undo", "redo"]), max_size=16))
def test_undo_and_redo_behave_as_two_stacks_of_snapshots(server, road, actions):
    session = server.add_session(road)
    past, now, future = [], [], []
    for action in actions:
        if action in ("undo", "redo"):
            source, target = (past, future) if action == "undo" else (future, past)
            assert server.edit(session, action).status_code == (200 if source else 409)
            if source:
                target.append(now)
                now = source.pop()
        elif action == "add_line":
            added = server.edit(session, action, points=POINTS).json()["id"]
            past, now, future = [*past, now], [*now, added], []
        elif now:
            first = {key: server.lines(session)[0][key] for key in ("id", "version")}
            server.edit(session, action, lines=[first])
            past, now, future = [*past, now], now[1:], []
        stored = server.get(f"/api/sessions/{session}").json()
        assert [line["id"] for line in stored["lines"]] == now
        assert stored["line_count"] == len(now)
        assert (stored["can_undo"], stored["can_redo"]) == (bool(past), bool(future))


@pytest.mark.parametrize(
    ("fields", "cause"),
    [
        ({"id": "7"}, "id: Not a valid UUID"),
        ({"action": "paint"}, "add_line, delete_lines"),
        ({"points": [[1, 1]]}, "two points"),
        ({"points": [[1, 1], [601, 1]]}, "outside"),
        ({"points": [[1, 1], [True, 1]]}, "Point 2"),
        ({"points": {"x": 1}}, "list of"),
        ({"confidence": [1]}, "one entry for each point"),
        ({"confidence": [1, 2]}, "confidence.1"),
        ({"method": "\ud800"}, "control characters"),
        ({"action": "delete_lines"}, "needs `lines`"),
    ],
)
def test_a_bad_edit_names_its_cause_and_changes_nothing(server, session, fields, cause):
    response = server.edit(session, **{"action": "add_line", "points": POINTS, **fields})
    assert response.status_code == 400
    assert cause in response.json()["message"]
    assert server.get(f"/api/sessions/{session}").json()["revision"] == 0


@pytest.mark.parametrize(
    ("body", "cause"),
    [
        (b"{", "JSON"),
        (b"[]", "Invalid input type"),
        (b"\xff\xfe\xfd", "JSON"),
        (b"[" * 100_000, "nested too deeply"),
        (b'{"id": "%s", "action": "add_line", "points": [[1,1],[NaN,1]]}' % (b"1" * 32), "finite"),
    ],
    ids=range(5),
)
def test_a_bad_body_names_its_cause(server, session, body, cause):
    json = {"Content-Type": "application/json"}
    response = server.call("POST", f"/api/sessions/{session}/edits", data=body, headers=json)
    assert response.status_code == 400
    assert cause in response.json()["message"]


def test_a_name_stays_text_in_the_page_and_in_headers(server, road):
    session = server.add_session(road, '<b>Été</b>"; x=../')
    assert "&lt;b&gt;Été" in server.get(f"/sessions/{session}").text
    header = server.get(f"/api/sessions/{session}/export.geojson").headers["Content-Disposition"]
    assert header.startswith('attachment; filename="road.tif - b Ete b ; x=.geojson"')
