from playwright.sync_api import expect

from faintline.server.maintenance import backup
from faintline.server.settings import Settings
from tests.browser.editor import Editor
from tests.running import until


def test_a_draft_survives_a_reload_in_the_middle_of_a_run(editor):
    editor.set_pace(2)
    editor.seed()
    seen = until(lambda: len(editor.draft()) > 3 and editor.draft())
    editor.reload()
    editor.expect_halt("Your draft is back")
    assert editor.accept()[: len(seen)] == seen


def test_a_line_accepted_while_the_server_is_dead_is_not_called_saved_and_is_sent_later(
    open_editor, own_server
):
    editor = open_editor(own_server)
    editor.set_pace(256)
    editor.seed()
    editor.expect_halt("image's edge")
    own_server.kill()
    editor.expect_halt("waits for the server")
    drawn = editor.draft()
    editor.press("Enter")
    expect(editor.saved).to_contain_text("1 change not saved yet")
    expect(editor.page.locator("#count")).to_have_text("0 lines")

    later = editor.page.context.new_page()
    editor.page.close()
    own_server.start()
    assert Editor(later, own_server, editor.session).stored() == [drawn]


def test_tracking_resumes_after_a_restart_without_a_reload(open_editor, own_server):
    editor = open_editor(own_server)
    editor.set_pace(256)
    own_server.kill()
    editor.seed()
    own_server.start()
    editor.expect_halt("image's edge")
    assert editor.accept()[-1][0] > 599


def test_an_answer_that_is_lost_does_not_double_the_line(editor):
    def lose_the_answer(route):
        route.fetch()
        route.abort()

    editor.page.route("**/edits", lose_the_answer, times=1)
    editor.by_hand((50, 50), (500, 50))
    editor.accept()
    assert len(editor.stored()) == 1


def test_two_tabs_keep_their_own_drafts_and_share_their_lines(editor):
    editor.by_hand((50, 50), (500, 50))
    other = Editor(editor.page.context.new_page(), editor.server, editor.session)
    assert other.draft() == []
    other.by_hand((50, 350), (300, 350), (500, 350))
    editor.reload()
    assert (len(editor.draft()), len(other.draft())) == (2, 3)
    other.accept()
    expect(editor.page.locator("#count")).to_have_text("1 line")


def test_a_refused_line_becomes_the_draft_again(editor):
    editor.page.route("**/edits", lambda route: route.fulfill(status=400, json={"message": "No."}))
    editor.by_hand((50, 50), (500, 50))
    drawn = editor.draft()
    editor.press("Enter")
    expect(editor.page.get_by_role("alert")).to_contain_text("No.")
    assert editor.draft() == drawn


def test_undo_while_nothing_can_be_saved_takes_no_line(editor):
    editor.by_hand((50, 50), (500, 50))
    editor.accept()
    editor.page.route("**/edits", lambda route: route.abort())
    editor.by_hand((50, 350), (500, 350))
    editor.press("Enter")
    expect(editor.saved).to_contain_text("not saved yet")
    editor.press("Control+z")
    editor.press("Control+z")
    expect(editor.page.get_by_role("alert")).to_contain_text("The server is needed to undo")
    editor.page.unroute("**/edits")
    assert len(editor.stored()) == 2


def test_the_unsent_lines_of_every_closed_tab_are_sent(editor):
    context = editor.page.context
    tabs = [editor, Editor(context.new_page(), editor.server, editor.session)]
    for y, tab in zip((50, 350), tabs, strict=True):
        tab.page.route("**/edits", lambda route: route.abort())
        tab.by_hand((50, y), (500, y))
        tab.press("Enter")
        expect(tab.saved).to_contain_text("not saved yet")
    later = context.new_page()
    later.goto(editor.server.url)
    for tab in tabs:
        tab.page.close()
    until(lambda: later.evaluate("navigator.locks.query().then((locks) => !locks.held.length)"))
    assert len(Editor(later, editor.server, editor.session).stored()) == 2


def test_undo_takes_this_tabs_line_and_not_anothers(editor):
    editor.by_hand((50, 50), (500, 50))
    mine = editor.accept()
    editor.server.edit(editor.session, "add_line", points=[[1, 1], [9, 9]])
    editor.press("Control+z")
    assert editor.stored() == [[[1, 1], [9, 9]]]
    editor.press("Control+Shift+z")
    assert editor.stored() == [mine, [[1, 1], [9, 9]]]


def test_a_page_notices_an_older_backup_and_offers_the_lines_that_it_lacks(
    open_editor, own_server, tmp_path
):
    editor = open_editor(own_server)
    backup.back_up(Settings(own_server.data), tmp_path / "all.zip")
    editor.given([[10, 10], [90, 90]])
    own_server.kill()
    own_server.data = tmp_path / "restored"
    backup.restore(Settings(own_server.data), tmp_path / "all.zip")
    own_server.start()
    expect(editor.page.locator("#banner")).to_contain_text("lacks 1 line of yours")
    editor.button("Send it again").click()
    assert editor.stored() == [[[10, 10], [90, 90]]]
