import json
import uuid
from contextlib import closing
from datetime import timedelta

import pytest

from faintline.server.settings import Settings
from faintline.server.store.database import Database
from faintline.server.store.tables import AreaRow, now
from tests.running import Socket

ACROSS, DOWN = [[0, 100], [400, 100]], [[200, 0], [200, 300]]


@pytest.fixture
def session(team):
    return team.shared_session()


@pytest.fixture
def ann(team):
    return team.people["annotator"]


@pytest.fixture
def rev(team):
    return team.people["reviewer"]


def add(person, session, points, **fields):
    """As other edits name it."""
    outcome = person.edit(session, "add_line", points=points, **fields).json()
    return [{"id": outcome["id"], "version": outcome["revision"]}]


def test_of_two_edits_to_one_line_the_second_is_refused(session, ann, rev):
    line = add(ann, session, ACROSS)
    assert rev.edit(session, "describe_lines", lines=line, name="First").ok
    second = ann.edit(session, "reverse_lines", lines=line)
    assert (second.status_code, second.json()["reason"]) == (409, "stale")
    assert "by Reviewer" in second.json()["message"]


def test_a_line_that_only_gains_a_node_stays_its_authors_and_makes_no_conflict(session, ann, rev):
    line = add(ann, session, ACROSS)
    add(rev, session, DOWN, connect=True)
    assert [each["author"] for each in ann.lines(session)] == ["Annotator", "Reviewer"]
    assert ann.edit(session, "describe_lines", lines=line, name="Mine").ok
    assert rev.edit(session, "undo").ok
    [kept] = ann.lines(session)
    assert (kept["name"], len(kept["points"])) == ("Mine", 3)


def test_undo_takes_back_ones_own_edits_and_destroys_nobody_elses(session, ann, rev):
    first, theirs = add(ann, session, ACROSS), add(rev, session, DOWN)
    assert ann.edit(session, "undo", of=theirs[0]["id"]).status_code == 403
    assert ann.edit(session, "undo").json()["deleted"] == [first[0]["id"]]
    assert "nothing to undo" in ann.edit(session, "undo").json()["message"]
    add(rev, session, [[5, 5], [9, 9]])
    [back] = ann.edit(session, "redo").json()["lines"]
    rev.edit(session, "reverse_lines", lines=[{"id": back["id"], "version": back["version"]}])
    assert "changed since" in ann.edit(session, "undo").json()["message"]
    assert len(ann.lines(session)) == 3


def test_a_review_lasts_until_the_line_is_changed(session, ann, rev):
    line = add(ann, session, ACROSS)
    [judged] = rev.edit(session, "review_lines", lines=line, review="approved").json()["lines"]
    assert [judged[key] for key in ("author", "review", "reviewer")] == [
        "Annotator",
        "approved",
        "Reviewer",
    ]
    named = [{"id": judged["id"], "version": judged["version"]}]
    assert "review" not in ann.edit(session, "reverse_lines", lines=named).json()["lines"][0]


@pytest.mark.slow
@pytest.mark.parametrize("ending", ["geojson", "gpkg", "zip"])
def test_author_time_and_review_go_out_and_come_back(team, session, ann, rev, ending):
    def stamps(of):
        keys = "author", "edited_at", "review", "reviewer", "properties"
        return [[line.get(key) for key in keys] for line in ann.lines(of)]

    add(rev, session, DOWN, properties={"author": "A survey"})
    rev.edit(session, "review_lines", lines=add(ann, session, ACROSS), review="approved")
    file = {"file": (f"a.{ending}", ann.get(f"/api/sessions/{session}/export.{ending}").content)}
    by_reviewer, by_annotator = team.shared_session(), team.shared_session()
    rev.call("POST", f"/api/sessions/{by_reviewer}/import", files=file)
    assert stamps(by_reviewer) == stamps(session)
    report = ann.call("POST", f"/api/sessions/{by_annotator}/import", files=file).json()
    assert "reviews were left out" in report["notes"][-1]
    assert stamps(by_annotator)[1][:4] == [*stamps(session)[1][:2], None, None]


def test_history_shows_who_did_what_and_a_restore_is_a_new_edit(team, session, ann, rev):
    owner, line = team.people["owner"], add(ann, session, ACROSS)
    then = [{**each, "version": 4} for each in ann.lines(session)]
    rev.edit(session, "delete_lines", lines=line)
    add(rev, session, DOWN, **{"class": "rail"})
    assert owner.edit(session, "restore", revision=1).json()["classes"] == []
    assert ann.lines(session) == then
    history = ann.get(f"/api/sessions/{session}/history").json()
    assert [(each["author"], each["added"], each["deleted"]) for each in history] == [
        ("Owner", 1, 1),
        ("Reviewer", 1, 0),
        ("Reviewer", 0, 1),
        ("Annotator", 1, 0),
    ]
    owner.edit(session, "undo")
    assert [each["points"] for each in ann.lines(session)] == [DOWN]


def test_areas_are_claimed_done_reviewed_and_lapse(team, session, ann, rev):
    url = f"/api/sessions/{session}/areas"

    def mark(person, number, status):
        return person.call("PATCH", f"{url}/{number}", json={"status": status}).status_code

    def take(person):
        return person.call("POST", f"{url}/next").json()["number"]

    def idle(number, minutes):
        with closing(Database(Settings(team.data).database_url)) as db, db.writing() as rows:
            row = rows.get(AreaRow, (session, number))
            row.touched_at = min(row.touched_at, now()) - timedelta(minutes=minutes)

    cut = team.admin.call("PUT", url, json={"columns": 2, "rows": 2}).json()
    assert [each["box"] for each in cut][1:3] == [[300, 0, 600, 200], [0, 200, 300, 400]]
    assert [take(ann), take(rev), take(ann)] == [1, 2, 1]
    assert [mark(ann, 2, "claimed"), mark(ann, 2, "done"), mark(ann, 2, "open")] == [409, 409, 403]
    assert [mark(rev, 1, "approved"), mark(ann, 1, "done"), mark(ann, 1, "approved")] == [
        409,
        200,
        403,
    ]
    assert (mark(rev, 1, "returned"), take(ann)) == (200, 1)
    assert team.admin.call("PUT", url, json={"columns": 3, "rows": 3}).status_code == 409

    for number in (1, 2):
        idle(number, 20)
    add(ann, session, ACROSS)
    for number in (1, 2):
        idle(number, 20)
    assert [(a["status"], a["person"]) for a in ann.get(url).json()[:2]] == [
        ("claimed", "Annotator"),
        ("open", None),
    ]


def test_a_comment_is_kept_once_and_can_be_resolved(session, ann, rev):
    url, body = (
        f"/api/sessions/{session}/comments",
        {"id": str(uuid.uuid4()), "text": "A gap", "x": 5, "y": 6},
    )
    for _ in range(2):
        rev.call("POST", url, json=body).raise_for_status()
    ann.call("PATCH", f"{url}/{body['id']}", json={"is_resolved": True})
    [comment] = ann.get(url).json()
    assert comment.items() >= {**body, "author": "Reviewer", "resolved_by": "Annotator"}.items()


def test_deleted_things_wait_in_the_bin_and_come_back_whole(team, road_file, ann):
    owner = team.newcomer()
    image = owner.add_image(road_file)
    kept, binned = owner.add_session(image), owner.add_session(image)
    add(owner, kept, ACROSS)
    for path in (f"/api/sessions/{binned}", f"/api/images/{image['id']}"):
        assert owner.call("DELETE", path).ok
        assert owner.call("GET", path).status_code == 404
    assert ann.call("POST", f"/api/bin/{image['id']}/restore").status_code == 404
    assert owner.call("POST", f"/api/bin/{image['id']}/restore").ok
    assert [each["id"] for each in owner.get("/api/bin").json()] == [binned]
    assert owner.lines(kept)[0]["points"] == ACROSS
    assert owner.get(f"/api/images/{image['id']}/tiles/0/0/0").content

    owner.call("DELETE", f"/api/images/{image['id']}")
    assert team.admin.call("DELETE", f"/api/bin/{image['id']}").ok
    assert not (team.data / "images" / image["id"]).exists()


def test_watchers_see_who_comes_what_they_trace_and_that_they_leave(session, ann, rev):
    with Socket(rev) as watcher:
        watcher.ask("watch", session_id=session)
        with Socket(ann) as other:
            other.ask("watch", session_id=session)
            greeting = other.next_of("presence", lambda news: "you" in news)
            assert sorted(each["name"] for each in greeting["people"]) == ["Annotator", "Reviewer"]
            for keep, points in ((0, ACROSS), (1, [[7, 8]])):
                track = {"keep": keep, "points": points}
                assert other.ask("present", session_id=session, pointer=[3, 4], track=track)
                watcher.next_of("presence", lambda news, t=track: json.dumps(t) in json.dumps(news))
            assert not other.ask("present", session_id=session, pointer=["<b>", 4])
        watcher.next_of("presence", lambda news: news["left"] == [greeting["you"]])


def test_undo_leaves_a_node_on_which_a_colleagues_line_ends(session, ann, rev):
    add(rev, session, ACROSS)
    add(ann, session, [[200, 0], [200, 100]], connect=True)
    add(rev, session, [[200, 300], [200, 100]], connect=True)
    assert ann.edit(session, "undo").ok
    assert [[200, 100] in line["points"] for line in ann.lines(session)] == [True, True]


def test_a_change_of_classes_leaves_those_that_its_author_did_not_see(session, ann, rev):
    add(rev, session, ACROSS, **{"class": "track"})
    road = {"name": "road", "colour": "#123456", "key": "1"}
    classes = ann.edit(session, "set_classes", classes=[road], known=[]).json()["classes"]
    assert [(each["name"], each["key"]) for each in classes] == [("road", "1"), ("track", None)]
    assert ann.lines(session)[0]["class"] == "track"


def test_a_restore_takes_back_no_edit_that_was_not_seen_and_its_undo_needs_the_role(
    team, session, ann
):
    owner = team.people["owner"]
    for points in (ACROSS, DOWN):
        add(ann, session, points)
    assert "new edits" in owner.edit(session, "restore", revision=0, seen=1).json()["message"]
    assert owner.edit(session, "restore", revision=0, seen=2).ok
    assert owner.edit(session, "undo").ok
    team.admin.give(session, owner, "annotator")
    assert owner.edit(session, "redo").status_code == 403
