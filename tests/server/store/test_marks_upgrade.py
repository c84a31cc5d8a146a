"""A release's lines, undo and suggestions are whole once there are marks and hints."""

import pytest

from tests.rasters import scene, write
from tests.release import RELEASES, release_command
from tests.running import RunningServer, until


@pytest.mark.parametrize("release", RELEASES)
def test_a_release_s_suggestions_stay_on_offer_and_its_edits_can_be_undone(tmp_path, release):
    data, command = tmp_path / "data", release_command(tmp_path / "release", release)
    picture = scene([(0, 60), (300, 70)], width=3, contrast=25, shape=(128, 300))
    with RunningServer(data, command=command) as old:
        session = old.add_session(old.add_image(write(tmp_path / "a.tif", picture)))
        path = f"/api/sessions/{session}"
        old.edit(session, "add_line", points=[[5, 5], [90, 5]]).raise_for_status()
        old.call("POST", f"{path}/jobs", json={"kind": "detect"}).raise_for_status()
        until(lambda: old.get(f"{path}/jobs").json()[0]["status"] == "done", 200)
        lines, [suggestion] = old.lines(session), old.get(f"{path}/suggestions").json()
    with RunningServer(data) as new:
        assert (new.lines(session), new.get(f"{path}/suggestions").json()) == (lines, [suggestion])
        assert new.get(f"{path}/jobs").json()[0]["found"] == 1
        new.edit(session, "undo").raise_for_status()
        assert new.lines(session) == []
