"""What each release has put in its bin is still there, and comes back whole."""

import pytest

from tests.rasters import DEGREES, ramp, write
from tests.release import RELEASES, release_command
from tests.running import RunningServer
from tests.teams import Person, TeamServer

LINE = [[1, 1], [9, 9]]


def entries(caller):
    return {
        each["id"]: (each["kind"], each["line_count"]) for each in caller.get("/api/bin").json()
    }


def restore(caller, item_id):
    caller.call("POST", f"/api/bin/{item_id}/restore").raise_for_status()


@pytest.fixture
def file(tmp_path):
    return write(tmp_path / "a.tif", ramp(), **DEGREES)


def test_the_first_release_s_sessions_and_images_keep_their_entries(tmp_path, file):
    data, release = tmp_path / "data", release_command(tmp_path / "release", RELEASES[0])
    with TeamServer(data, command=release) as old:
        image = old.admin.add_image(file)
        alone, along = old.admin.add_session(image), old.admin.add_session(image)
        for session in (alone, along):
            old.admin.edit(session, "add_line", points=LINE).raise_for_status()
        before = old.admin.lines(alone)
        for path in (f"/api/sessions/{alone}", f"/api/images/{image['id']}"):
            old.admin.call("DELETE", path).raise_for_status()
    with TeamServer(data) as new:
        admin = Person(new, "Admin")
        assert entries(admin) == {alone: ("session", 1), image["id"]: ("image", 1)}
        admin.call("DELETE", f"/api/bin/{image['id']}").raise_for_status()
        restore(admin, alone)
        assert admin.lines(alone) == before
        assert admin.call("GET", f"/api/sessions/{along}").status_code == 404
        assert admin.get(f"/api/images/{image['id']}/tiles/0/0/0").content


def test_projects_that_shared_an_image_in_the_second_release_keep_their_lines(tmp_path, file):
    data, release = tmp_path / "data", release_command(tmp_path / "release", RELEASES[1])

    def real_and_trial_in_the_bin(server):
        image = server.add_image(file)
        real, trial = server.add_project(image, name="Real"), server.add_project(image)
        [session] = server.get(f"/api/projects/{real}").json()["sessions"]
        server.edit(session["id"], "add_line", points=LINE).raise_for_status()
        for project in (real, trial):
            server.call("DELETE", f"/api/projects/{project}").raise_for_status()
        return real, trial, session["id"]

    with RunningServer(data, command=release) as old:
        real, trial, session = real_and_trial_in_the_bin(old)
        # The release restores this project with no session, and lists that session nowhere.
        emptied, other_trial, hidden = real_and_trial_in_the_bin(old)
        restore(old, emptied)
        assert old.get(f"/api/projects/{emptied}").json()["sessions"] == []
    with RunningServer(data) as new:
        assert entries(new) == {
            real: ("project", 1),
            trial: ("project", 0),
            other_trial: ("project", 0),
            hidden: ("session", 1),
        }
        for project in (trial, other_trial):
            new.call("DELETE", f"/api/bin/{project}").raise_for_status()
        for item, project, own in ((real, real, session), (hidden, emptied, hidden)):
            restore(new, item)
            [listed] = new.get(f"/api/projects/{project}").json()["sessions"]
            assert (listed["id"], new.lines(own)[0]["points"]) == (own, LINE)
            assert new.get(f"/api/images/{listed['image_id']}/tiles/0/0/0").content
        assert entries(new) == {}
