"""Two people, each in a browser of their own."""

import pytest
from playwright.sync_api import expect

from tests.browser.editor import Editor, serious_faults
from tests.running import until
from tests.teams import PASSWORD, Person, TeamServer

TOP = [[100, 100], [300, 100], [500, 100]]
# What a page lacks when a team's server is reached over plain HTTP.
NO_SECURE_CONTEXT = "delete Navigator.prototype.locks; delete Crypto.prototype.randomUUID"


def sign_in(page, name):
    page.get_by_label("Name").fill(name)
    page.get_by_label("Password").fill(PASSWORD)
    page.get_by_role("button", name="Sign in").click()


@pytest.fixture
def session(team):
    return team.shared_session()


@pytest.fixture
def open_as(new_page, team, session):
    def open_for(person):
        page = new_page()
        page.add_init_script(NO_SECURE_CONTEXT)
        [cookie] = Person(team, person.name).http.cookies
        page.context.add_cookies([{"name": cookie.name, "value": cookie.value, "url": team.url}])
        return Editor(page, person, session)

    return open_for


@pytest.fixture
def ann(open_as, team):
    return open_as(team.people["annotator"])


@pytest.fixture
def rev(open_as, team):
    return open_as(team.people["reviewer"])


def go_offline(editor):
    editor.page.context.route("**/api/sessions/*/edits*", lambda route: route.abort())


def test_colleagues_see_each_other_their_drafts_and_their_edits(ann, rev):
    plain = rev.colour_at((200, 350))
    ann.by_hand((100, 350), (300, 350))
    until(lambda: abs(rev.colour_at((200, 350)) - plain).sum() > 60)
    ann.accept()
    expect(rev.page.locator("#count")).to_have_text("1 line")
    expect(rev.button("Undo")).to_be_disabled()

    rev.button("Annotator").click()
    ann.page.locator(".leaflet-control-zoom-in").click()
    expect(rev.page.locator("#zoom")).to_contain_text("33")  # twice the 166% that fits
    ann.page.close()
    expect(rev.button("Annotator")).to_have_count(0)


@pytest.mark.parametrize("choice", ["Apply mine anyway", "Keep mine as a new line"])
def test_the_second_edit_to_a_line_is_kept_and_its_author_chooses(ann, rev, choice):
    ann.given(TOP)
    go_offline(ann)
    ann.click((200, 100))
    ann.drag((300, 100), (300, 50))
    rev.click((200, 100))
    rev.drag((500, 100), (500, 150))
    [theirs] = rev.stored()
    ann.page.context.unroute_all()
    expect(ann.page.locator("#banner")).to_contain_text("by Reviewer")
    ann.reload()
    assert serious_faults(ann.page) == []
    ann.button(choice).click()
    mine = pytest.approx([300, 50], abs=1)
    if choice.startswith("Apply"):
        assert ann.stored() == [[TOP[0], mine, theirs[2]]]
    else:
        assert [line[1] for line in ann.stored()] == [TOP[1], mine]


def test_a_reviewer_returns_a_line_and_approves_an_area(team, session, ann, rev):
    team.admin.call("PUT", f"/api/sessions/{session}/areas", json={"columns": 2, "rows": 1})
    ann.given(TOP)
    rev.click((200, 100))
    rev.press("o")
    rev.page.get_by_label("Comment", exact=True).fill("<b>Too far north</b>")
    rev.press("Enter")
    ann.open("comments")
    expect(ann.button("<b>Too far north</b>")).to_be_visible()
    assert ann.server.lines(session)[0]["review"] == "returned"
    assert serious_faults(ann.page) == []
    ann.button("Resolve").click()
    expect(rev.page.locator("[aria-controls=comments]")).not_to_have_class("attention")
    rev.press("y")
    rev.stored()
    assert ann.server.lines(session)[0]["review"] == "approved"

    ann.open("areas")
    ann.button("Take the next area").click()
    ann.button("Mark 1 done, and take the next").click()
    rev.press("Escape")
    rev.open("areas")
    rev.button("Area 1: done, Annotator").click()
    rev.button("Approve").click()
    expect(ann.page.locator("#area-counts li")).to_have_text(["1 approved", "1 claimed"])
    assert serious_faults(rev.page) == []


def test_edits_made_offline_survive_a_reload_and_both_catch_up(ann, rev):
    ann.page.context.set_offline(True)
    ann.by_hand((100, 350), (300, 350))
    ann.press("Enter")
    expect(ann.saved).to_contain_text("1 change not saved")
    rev.given(TOP)
    go_offline(ann)
    ann.page.context.set_offline(False)
    ann.reload()
    expect(ann.saved).to_contain_text("1 change not saved")
    ann.page.context.unroute_all()
    assert len(ann.stored()) == 2
    for editor in (ann, rev):
        expect(editor.page.locator("#count")).to_have_text("2 lines")


def test_a_line_waits_while_its_session_is_in_the_bin(team, session, ann):
    ann.by_hand((100, 100), (300, 100))
    drawn = ann.draft()
    team.admin.call("DELETE", f"/api/sessions/{session}").raise_for_status()
    ann.press("Enter")
    expect(ann.saved).to_contain_text("1 change not saved")
    team.admin.call("POST", f"/api/bin/{session}/restore").raise_for_status()
    assert ann.stored() == [drawn]


def test_work_waits_for_its_own_authors_sign_in(team, session, ann):
    ann.page.context.clear_cookies()
    ann.by_hand((100, 100), (300, 100))
    ann.press("Enter")
    expect(ann.saved).to_contain_text("1 change not saved")
    expect(ann.page.locator("#banner")).to_contain_text("sign-in has ended")

    other = ann.page.context.new_page()
    other.goto(f"{team.url}/sessions/{session}")
    sign_in(other, "Reviewer")
    expect(other.locator("#saved")).to_have_text("All saved")
    with ann.page.expect_response("**/api/me"):
        pass
    assert ann.server.lines(session) == []

    ann.button("Sign in").click()
    ann.page.get_by_label("Password").fill(PASSWORD)
    ann.press("Enter")
    ann.stored()
    assert [line["author"] for line in ann.server.lines(session)] == ["Annotator"]


def test_an_owner_gives_roles_and_restores_and_a_viewer_only_looks(team, open_as):
    owner, viewer = open_as(team.people["owner"]), open_as(team.people["viewer"])
    viewer.click((300, 220))
    assert (viewer.draft(), viewer.button("Import").is_visible()) == ([], False)
    owner.open("team")
    owner.page.get_by_label("Role of Viewer").select_option("annotator")
    expect(viewer.button("Import")).to_be_visible()
    viewer.by_hand((100, 350), (300, 350))
    viewer.accept()
    owner.page.get_by_label("Role of Viewer").select_option("no access")
    expect(viewer.page.locator("#banner")).to_contain_text("no longer shared")

    owner.open("history")
    expect(owner.page.locator("#history li")).to_contain_text("Viewer,")
    owner.button("Go back to before").click()
    owner.button("Restore").click()
    assert owner.stored() == []


def test_a_form_waits_for_its_script(page, team):
    held = []
    page.route("**/sign-in.js", lambda route: held.append(route))
    page.goto(team.url, wait_until="commit")
    page.get_by_label("Name").fill(team.people["viewer"].name)
    page.get_by_label("Password").fill(PASSWORD)
    page.keyboard.press("Enter")
    expect(page.get_by_role("button", name="Sign in")).to_be_disabled()
    until(lambda: page.title() and held)[0].continue_()
    page.get_by_role("button", name="Sign in").click()
    expect(page.get_by_role("link", name="Viewer")).to_be_visible()


def test_a_team_begins_with_the_printed_link(new_page, tmp_path):
    def join(page, link, name):
        page.goto(link)
        page.get_by_label("Name").fill(name)
        for label in ("Password", "Once more"):
            page.get_by_label(label).fill(PASSWORD)
        assert serious_faults(page) == []
        page.keyboard.press("Enter")

    first, second = new_page(), new_page()
    with TeamServer(tmp_path / "data", sample=True) as server:
        join(first, server.first_link, "<b>Été</b>")
        first.get_by_role("button", name="Delete First trace").click()
        first.get_by_role("button", name="Delete", exact=True).click()
        first.get_by_text("Bin (1)").click()
        first.get_by_role("button", name="Restore First trace").click()
        expect(first.get_by_role("link", name="First trace")).to_be_visible()

        first.get_by_role("link", name="<b>Été</b>").click()
        first.get_by_label("Whom it is for").fill("A colleague")
        first.get_by_role("button", name="Make an invitation").click()
        join(second, first.get_by_role("textbox", name="The invitation").input_value(), "Noor")
        expect(second.locator("#nothing")).to_contain_text("Nothing is shared with you yet")
        first.reload()
        expect(first.locator("#people strong")).to_have_text(["<b>Été</b>", "Noor"])
        assert serious_faults(first) == []


def test_edits_that_wait_do_not_conflict_with_a_line_that_crosses_theirs(session, ann, rev):
    ann.given(TOP)
    go_offline(ann)
    ann.click((200, 100))
    for key in "rr":
        ann.press(key)
    rev.given([[400, 20], [400, 300]], connect=True)
    ann.page.context.unroute_all()
    assert ann.stored()[0] == [*TOP[:2], [400, 100], TOP[2]]


def test_a_name_that_a_colleague_gives_while_one_types_is_not_overwritten(session, ann, rev):
    ann.given(TOP)
    ann.click((200, 100))
    ann.press("l")
    ann.page.get_by_label("Name", exact=True).fill("Mine")
    [line] = ann.server.lines(session)
    rev.server.edit(
        session, "describe_lines", lines=[{"id": line["id"], "version": 1}], name="Theirs"
    )
    expect(ann.page.locator("#labels")).to_contain_text("By Reviewer")
    ann.press("Enter")
    expect(ann.page.locator("#banner")).to_contain_text("by Reviewer")
    assert ann.server.lines(session)[0]["name"] == "Theirs"
