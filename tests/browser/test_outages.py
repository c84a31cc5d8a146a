"""The page recovers by itself."""

import json
import uuid

from playwright.sync_api import expect

from tests import services
from tests.browser.editor import Editor
from tests.running import RunningServer
from tests.teams import Person, TeamServer


def test_the_page_goes_on_when_the_database_is_back(open_editor, tmp_path):
    with (
        services.postgresql() as postgresql,
        RunningServer(tmp_path / "data", "--database", postgresql.new_database()) as server,
    ):
        editor = open_editor(server)
        with postgresql.stopped():
            editor.seed()
            editor.expect_halt("database does not answer")
            editor.press("Enter")
            expect(editor.saved).to_contain_text("not saved yet")
        assert len(editor.stored()) == 1


def test_a_page_gets_the_comments_of_a_redis_outage(page, tmp_path):
    with services.postgresql() as postgresql, services.redis() as redis:
        shared = tmp_path / "data", "--database", postgresql.new_database(), "--redis", redis.url
        with TeamServer(*shared, name="one") as one, TeamServer(*shared, name="other") as other:
            session, far = one.admin.add_session(one.image), Person(other, "Admin")
            cookies = [{"name": c.name, "value": c.value, "url": far.url} for c in far.http.cookies]
            page.context.add_cookies(cookies)
            Editor(page, far, session).open("comments")
            with redis.stopped():
                comment = {"id": str(uuid.uuid4()), "text": "Said meanwhile", "x": 1, "y": 1}
                assert one.admin.call("POST", f"/api/sessions/{session}/comments", json=comment).ok
            expect(page.locator("#comments")).to_contain_text("Said meanwhile")


def test_unsent_work_outlasts_its_session_and_can_be_imported_into_another(editor):
    server, page = editor.server, editor.page
    image = server.get(f"/api/sessions/{editor.session}").json()["image_id"]
    for place in ("sessions", "bin"):
        assert server.call("DELETE", f"/api/{place}/{editor.session}").ok
    editor.by_hand((50, 50), (500, 50))
    drawn = editor.draft()
    editor.press("Enter")
    _, from_the_editor = editor.download("Download my unsent work")
    page.goto(server.url)
    expect(page.locator("#unsent")).to_contain_text("1 unsent change")
    assert editor.download("Download")[1] == from_the_editor

    other = server.add_session({"id": image})
    file = {"file": ("unsent.geojson", json.dumps(from_the_editor))}
    assert server.call("POST", f"/api/sessions/{other}/import", files=file).ok
    assert [line["points"] for line in server.lines(other)] == [drawn]
