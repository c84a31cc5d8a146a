import numpy as np
import pytest
from playwright.sync_api import expect

from tests.rasters import distances, scene
from tests.running import until

PATHS = [[(0, y), (600, y + 20)] for y in (60, 180, 300)]


@pytest.fixture
def finder(open_editor, server):
    editor = open_editor(server, scene(*PATHS, width=3, contrast=25))
    editor.press("d")
    editor.press("f")
    return editor


def search(editor, where="In the whole image", button="Detect"):
    editor.page.get_by_label("Where").select_option(label=where)
    if not editor.button(button).is_visible():
        editor.unfold("Other searches")
    editor.page.get_by_role("button", name=button, exact=True).click()


def expect_offers(editor, text):
    expect(editor.page.locator("#offers")).to_have_text(text)


def test_suggestions_are_reviewed_by_key_and_kept_across_a_reload(finder):
    search(finder)
    expect_offers(finder, "3 suggestions")
    finder.press("n")
    expect(finder.hint).to_contain_text("Suggestion 1 of 3")
    finder.press("Enter")
    expect(finder.hint).to_contain_text("Suggestion 1 of 2")
    finder.press("Delete")
    expect(finder.hint).to_contain_text("Suggestion 1 of 1")
    [line] = finder.stored()
    assert min(distances(line, path).max() for path in PATHS) < 1.5

    finder.reload()
    expect_offers(finder, "1 suggestion")
    search(finder)
    expect(finder.page.locator("#job")).to_contain_text("Done: 1 suggestion")
    expect_offers(finder, "1 suggestion")


def test_undo_takes_back_a_rejection_and_an_acceptance(finder):
    search(finder)
    expect_offers(finder, "3 suggestions")
    for key in ("n", "Enter", "Delete"):
        finder.press(key)
    finder.stored()
    finder.press("Control+z")
    expect_offers(finder, "2 suggestions")
    finder.press("Control+z")
    expect_offers(finder, "3 suggestions")
    assert finder.stored() == []


def test_a_drawn_box_is_searched_and_its_line_tracked_on(finder):
    search(finder, "In a box that I draw")
    start, end = finder.on_screen((200, 140)), finder.on_screen((400, 240))
    finder.page.mouse.move(*start)
    finder.page.mouse.down()
    finder.page.mouse.move(*end, steps=4)
    finder.page.mouse.up()
    expect_offers(finder, "1 suggestion")
    finder.set_pace(256)
    finder.click((300, 190))
    finder.press("t")
    expect(finder.page.get_by_role("button", name="Resume")).to_be_visible()
    xs = np.array(finder.accept())[:, 0]
    assert (xs.min() < 5, xs.max() > 595, len(finder.stored())) == (True, True, 1)
    expect_offers(finder, "0 suggestions")


def test_a_line_traced_by_hand_takes_its_suggestion_away(finder):
    search(finder, "In the view")
    expect_offers(finder, "3 suggestions")
    finder.by_hand((1, 60), (599, 80))
    finder.accept()
    expect_offers(finder, "2 suggestions")


def test_a_deleted_line_does_not_come_back_and_a_box_rejects(finder):
    search(finder)
    expect_offers(finder, "3 suggestions")
    finder.button("Reject in a box").click()
    finder.drag((5, 150), (595, 390))
    expect_offers(finder, "1 suggestion")
    finder.right_click((300, 70), "Accept")
    finder.stored()
    finder.right_click((300, 70), "Delete line")
    assert finder.stored() == []
    finder.reload()
    expect_offers(finder, "0 suggestions")
    finder.button("Restore rejected").click()
    finder.button("Restore").click()
    expect_offers(finder, "3 suggestions")


def test_the_slider_hides_the_unsure(open_editor, server):
    short = scene([(250, 300), (370, 300)], width=2, contrast=14)
    editor = open_editor(server, np.maximum(scene(PATHS[0], width=3), short))
    editor.press("d")
    search(editor)
    expect_offers(editor, "2 suggestions")
    editor.page.get_by_label("Fewer or more").fill("5")
    expect_offers(editor, "1 of 2 suggestions")


@pytest.mark.parametrize("stage", ["response", "segments", "kept"])
def test_a_stage_is_drawn(finder, stage):
    search(finder)
    expect_offers(finder, "3 suggestions")
    finder.unfold("Stages")
    before = finder.screen()[60:700, :900]
    with finder.page.expect_response(
        lambda response: "/stages" in response.url or "/response/" in response.url
    ):
        finder.page.check(f"[name={stage}]")
    until(lambda: (np.abs(finder.screen()[60:700, :900] - before).max(axis=2) > 60).sum() > 1000)


def test_an_interrupted_job_says_so_and_runs_again(open_editor, own_server):
    editor = open_editor(own_server, np.tile(scene(contrast=0, shape=(1024, 1024)), (6, 1)))
    editor.press("d")
    search(editor)
    expect(editor.page.locator("#job")).to_contain_text("Searching")
    own_server.kill()
    own_server.start()
    expect(editor.page.locator("#job")).to_contain_text("The server stopped")
    editor.page.get_by_role("button", name="Run again").click()
    editor.page.get_by_role("button", name="Cancel").click()
    expect(editor.page.locator("#job")).to_contain_text("Cancelled")
