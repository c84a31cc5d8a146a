"""A release's edits can be sent again after an upgrade, and its exports can be imported."""

import json
import uuid
from types import SimpleNamespace

import pytest

from tests.rasters import DEGREES, in_degrees, ramp, write
from tests.release import RELEASES, release_command
from tests.running import RunningServer

PROPERTIES = {"lanes": [1, 2], "owner": {"name": "Noor"}}
LINE = json.dumps({"type": "LineString", "coordinates": in_degrees([(5, 30), (50, 30)])})


def send_all(server, session, ids):
    """Send an edit and an import with these ids, and return what each changed."""
    path, files = f"/api/sessions/{session}", {"file": ("a.geojson", LINE)}
    edit = {"id": ids[0], "action": "add_line", "points": [[5, 5], [50, 5]]}
    answers = [
        server.call("POST", f"{path}/edits", json=edit | {"properties": PROPERTIES}),
        server.call("POST", f"{path}/import", params={"id": ids[1]}, files=files),
    ]
    assert [each.status_code for each in answers] == [200, 200], answers[-1].text
    return [(each.json()["revision"], each.json()["lines"]) for each in answers]


@pytest.fixture(scope="module", params=RELEASES)
def upgraded(request, tmp_path_factory):
    """This version's server on a release's data, with what the release answered and exported."""
    folder, ids = tmp_path_factory.mktemp("upgrade"), [str(uuid.uuid4()) for _ in range(2)]
    command = release_command(folder / "release", request.param)
    with RunningServer(folder / "data", command=command) as old:
        image = old.add_image(write(folder / "a.tif", ramp(), **DEGREES))
        session = old.add_session(image)
        answers = send_all(old, session, ids)
        export = old.get(f"/api/sessions/{session}/export.gpkg").content
    with RunningServer(folder / "data") as server:
        yield SimpleNamespace(
            server=server, image=image, session=session, ids=ids, answers=answers, export=export
        )


def test_what_a_release_confirmed_can_be_sent_again(upgraded):
    assert send_all(upgraded.server, upgraded.session, upgraded.ids) == upgraded.answers
    assert len(upgraded.server.lines(upgraded.session)) == 2


def test_a_release_s_exports_come_back_with_their_values(upgraded):
    server, session = upgraded.server, upgraded.server.add_session(upgraded.image)
    files = {"file": ("a.gpkg", upgraded.export)}
    server.call("POST", f"/api/sessions/{session}/import", files=files).raise_for_status()
    assert server.lines(session)[0]["properties"] == PROPERTIES
