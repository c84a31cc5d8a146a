"""Requests made up from the spec, with real ids, so that they get past the check of access."""

import os
import re

import pytest
import schemathesis
from hypothesis import HealthCheck, Phase, given, settings
from hypothesis import strategies as st
from schemathesis import GenerationMode

from tests.running import FAINTLINE
from tests.server.api.real_ids import LINE, RealIds
from tests.teams import TeamServer

EXAMPLES = 8  # for each route, and each of right and wrong requests
EDITS = "POST /api/sessions/{session_id}/edits"  # It has some twenty actions, and gets more.
TURNED_AWAY = {401, 403, 404}
# These need a password that the fuzzer cannot guess.
ALWAYS_TURNED_AWAY = {"POST /api/sign-in", "PUT /api/me/password"}
FETCHING = "/api/fetches"  # These may refuse everything, since the server has --no-fetching.
# A route may also be given the other thing, which is of the same table.
ALIKE = {"image_id": "layer_id", "session_id": "member_id"}

# Every Python process of the server runs this first. A made-up address must never be contacted.
NO_NETWORK = """
import os, sys

os.nice = lambda _: 0  # The test waits for background jobs, which a busy machine would starve.

def refuse(event, arguments):
    is_outgoing = event in ("socket.connect", "socket.sendto") and isinstance(arguments[1], tuple)
    if is_outgoing or event in ("socket.getaddrinfo", "socket.gethostbyname"):
        print("Tried to reach", arguments, file=sys.stderr, flush=True)
        raise PermissionError("This server may not use the network.")

sys.addaudithook(refuse)
"""


@pytest.fixture
def server(tmp_path):
    (tmp_path / "sitecustomize.py").write_text(NO_NETWORK)
    path = os.pathsep.join(filter(None, [str(tmp_path), os.environ.get("PYTHONPATH")]))
    command = "env", f"PYTHONPATH={path}", FAINTLINE
    with TeamServer(tmp_path / "data", "--no-fetching", command=command) as running:
        yield running


def kind_of(name, operation):
    """A session and a project each have their own models."""
    if name == "model_id":
        return "project_model_id" if "{project_id}" in operation.path else "session_model_id"
    return name


def put_real_ids(case, ids, draw):
    """Most ids become real. Some stay made up, or become those of another kind."""
    names = re.findall(r"{(\w+)}", case.operation.path)
    for name in names:
        case.path_parameters[name] = ids[kind_of(name, case.operation)]
    if len(names) == 1 and names[0] in ALIKE and draw(st.integers(0, 2)) == 2:
        case.path_parameters[names[0]] = ids[ALIKE[names[0]]]
    for fields in (case.body, case.query):
        for name, value in fields.items() if isinstance(fields, dict) else ():
            kind = {"layer": "layer_id"}.get(name, name.removesuffix("s"))
            if case.operation.path.endswith("/model") and name == "id":
                kind = kind_of("model_id", case.operation)
            if case.operation.path.endswith("/suggestions") and name == "ids":
                kind = "suggestion_id"
            if kind.endswith("_id") and hasattr(ids, kind) and draw(st.integers(0, 3)) < 3:
                fields[name] = [ids[kind]] if isinstance(value, list) else ids[kind]
    if case.operation.label == EDITS and isinstance(case.body, dict):
        real = {"lines": ids.lines(case.path_parameters["session_id"]), "at": LINE[1]}
        case.body = case.body | real if draw(st.integers(0, 3)) < 3 else case.body


def undo(case, server, ids):
    """Put back what a request that succeeded has taken away, and stop what it has started."""
    operation, admin = case.operation, server.admin
    names = re.findall(r"{(\w+)}", operation.path)
    if operation.label == "POST /api/sign-out":
        admin.sign_in()
    elif operation.label == EDITS:  # Made-up lines can be very long, and slow to align.
        admin.edit(case.path_parameters["session_id"], "restore", revision=1).raise_for_status()
    elif operation.label.startswith("POST") and operation.path.endswith("/jobs"):
        for job in admin.get(case.formatted_path).json()[:1] if "session_id" in names else ():
            admin.call("POST", f"{case.formatted_path}/{job['id']}/cancel")
        admin.call("POST", f"{case.formatted_path}/cancel")
    elif "item_id" in names or (operation.label.startswith("DELETE") and operation.path[-1] == "}"):
        is_back = admin.call("POST", f"/api/bin/{case.path_parameters[names[-1]]}/restore").ok
        if not is_back and names[-1] != "person_id":  # A person outlasts their role.
            ids.forget(names[-1])
    elif operation.label.startswith("DELETE") and operation.path.endswith("/suggestions"):
        ids.forget("suggestion_id")
    elif operation.path.endswith("/areas") and operation.method.upper() == "PUT":
        ids.forget("number")


@pytest.mark.slow
@pytest.mark.timeout(1200)
def test_every_route_is_reached_and_none_gives_a_500(server):
    schema = schemathesis.openapi.from_dict(server.get("/api/openapi.json").json())
    operations = [each.ok() for each in schema.get_all_operations()]
    admin, ids, statuses = server.admin, RealIds(server), {}

    def send(case):
        headers, cookies = dict(admin.http.headers), admin.http.cookies.get_dict()
        response = case.call(server.url, headers=headers, cookies=cookies, timeout=120)
        assert response.status_code < 500, server.log.read_text()[-3000:]
        return response.status_code

    def try_out(operation, mode):
        count = EXAMPLES * (10 if operation.label == EDITS else 1)
        if re.search("/(alignment|chances)", operation.path) and mode is GenerationMode.POSITIVE:
            count = 1  # Each runs a U-Net for some seconds.
        if operation.path.endswith("/models") and mode is GenerationMode.POSITIVE:
            count = 1  # Each upload is the same file, and would push an older model out.

        # Each request changes the server, so a failing one cannot be replayed or made smaller.
        @given(st.data())
        @settings(
            max_examples=count, suppress_health_check=list(HealthCheck), phases=[Phase.generate]
        )
        def attempt(data):
            case = data.draw(operation.as_strategy(generation_mode=mode))
            made_up = dict(case.path_parameters)
            put_real_ids(case, ids, data.draw)
            if len(made_up) > 1 and data.draw(st.integers(0, 3)) == 3:
                last = re.findall(r"{(\w+)}", operation.path)[-1]
                case.path_parameters[last] = made_up[last]
            is_right = mode is GenerationMode.POSITIVE
            if is_right and operation.body and (file := ids.file(operation.path.split("/")[-1])):
                answer = admin.call("POST", case.formatted_path, params=case.query, files=file)
                assert (status := answer.status_code) < 500, server.log.read_text()[-3000:]
            else:
                status = send(case)
            if is_right:
                statuses.setdefault(operation.label, set()).add(status)
            if status < 300:
                undo(case, server, ids)

        attempt()

    for operation in operations:
        has_input = operation.body or operation.query
        for mode in GenerationMode if has_input else [GenerationMode.POSITIVE]:
            try_out(operation, mode)
    assert len(operations) > 50
    unreached = {each for each in statuses if statuses[each] <= TURNED_AWAY}
    assert {each for each in unreached if FETCHING not in each} <= ALWAYS_TURNED_AWAY
    assert set.union(*statuses.values()) >= {200, 201, 204, 400, 404, 409}
    assert "Tried to reach" not in server.log.read_text()
    assert "Traceback" not in server.log.read_text()
