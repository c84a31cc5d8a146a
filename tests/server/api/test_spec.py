"""Requests made up from the spec."""

import pytest
import schemathesis
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st
from schemathesis import GenerationMode

from tests.teams import TeamServer

EXAMPLES = 8  # for each route, and each of right and wrong requests


@pytest.mark.timeout(600)
def test_no_request_gives_a_500(tmp_path):
    # A made-up address must never be looked up or contacted.
    with TeamServer(tmp_path / "data", "--no-fetching") as server:
        schema = schemathesis.openapi.from_dict(server.get("/api/openapi.json").json())
        session, admin = server.shared_session(), server.admin
        admin.edit(session, "add_line", points=[[1, 1], [90, 90]])
        admin.call("PUT", f"/api/sessions/{session}/areas", json={"columns": 2, "rows": 2})
        # Made-up ids would find nothing, and stop at the door.
        real = {
            "session_id": session,
            "image_id": server.image["id"],
            "person_id": server.people["viewer"].id,
        }
        operations = [each.ok() for each in schema.get_all_operations()]
        statuses = set()

        def try_out(operation, mode):
            @given(st.data())
            @settings(max_examples=EXAMPLES, suppress_health_check=list(HealthCheck))
            def attempt(data):
                case = data.draw(operation.as_strategy(generation_mode=mode))
                case.path_parameters |= {k: v for k, v in real.items() if k in case.path_parameters}
                headers, cookies = dict(admin.http.headers), admin.http.cookies.get_dict()
                response = case.call(server.url, headers=headers, cookies=cookies, timeout=120)
                assert response.status_code < 500, server.log.read_text()[-3000:]
                statuses.add(response.status_code)

            attempt()

        for operation in operations:
            has_input = operation.body or operation.query
            for mode in GenerationMode if has_input else [GenerationMode.POSITIVE]:
                try_out(operation, mode)
            for binned in (session, server.image["id"]):
                if operation.label == "POST /api/sign-out":
                    admin.sign_in()
                admin.call("POST", f"/api/bin/{binned}/restore")
    assert len(operations) > 50
    assert statuses >= {200, 201, 204, 400, 404, 409}
