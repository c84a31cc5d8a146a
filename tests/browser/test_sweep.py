"""The walk over the ground that ends."""

import pytest
from playwright.sync_api import expect

from tests.browser.editor import Editor, serious_faults
from tests.rasters import DEGREES, scene, write

TALL = (1200, 800)  # two screenfuls at 100%


def swept_area(editor):
    editor.stored()
    marks = editor.server.get(f"/api/sessions/{editor.session}").json()["marks"]
    corners = (mark["points"] for mark in marks if mark["kind"] == "swept")
    return sum((x1 - x0) * (y1 - y0) for (x0, y0), (x1, y1) in corners)


def expect_progress(editor, words):
    expect(editor.page.locator("#sweep h2")).to_contain_text(words)


def test_the_sweep_ends_remembers_and_reopens_only_what_is_edited(open_editor, server):
    editor = open_editor(server, scene([(0, 300), (400, 300)], shape=TALL))
    editor.given([[0, 300], [400, 300]])
    editor.press("g")
    editor.expect_halt("A line ends here. 2 screenfuls left.")
    assert serious_faults(editor.page) == []
    editor.press("x")
    editor.press("Space")
    expect_progress(editor, "50% swept: 1 screenful left")
    assert editor.pixel_under(480, 400)[1] > 600
    editor.press("Control+z")
    expect_progress(editor, "0% swept: 2 screenfuls left")
    assert editor.pixel_under(480, 400)[1] < 600
    editor.press("Space")
    editor.stored()

    editor.reload()
    editor.press("g")
    expect_progress(editor, "50% swept: 1 screenful left")
    with editor.page.expect_response("**/checks?*") as answer:
        editor.page.locator("#sweep canvas").click(position={"x": 50, "y": 20})
    assert answer.value.json()["findings"]["loose_end"] == []
    for _ in range(2):
        editor.press("Space")
    expect(editor.page.locator("#notice")).to_contain_text("Nothing is left")
    assert swept_area(editor) == 800 * 1200

    editor.given([[0, 900], [100, 900]])
    editor.press("g")
    expect_progress(editor, "99% swept: 1 screenful left")
    assert editor.pixel_under(480, 400)[1] > 600


@pytest.mark.parametrize("key", ["t", "Enter"])
def test_at_a_loose_end_either_key_tracks_on(open_editor, server, key):
    editor = open_editor(server, scene([(0, 200), (600, 200)]))
    editor.given([[0, 200], [200, 200]])
    editor.set_pace(256)
    editor.press("g")
    expect(editor.button("Track on")).to_contain_text("Enter")
    editor.press(key)
    editor.expect_halt("image's edge")
    assert editor.accept()[-1] == pytest.approx([600, 200], abs=2)


def test_ground_with_no_data_is_not_walked(open_editor, server):
    values = scene(shape=TALL)
    values[500:] = 0
    editor = open_editor(server, values, {**DEGREES, "nodata": 0})
    editor.open("sweep")
    editor.page.wait_for_load_state("networkidle")
    editor.press("g")
    expect_progress(editor, "1 screenful left")
    editor.press("Space")
    assert swept_area(editor) == 800 * 1200


def test_page_down_asks_while_suggestions_are_open(page, server, tmp_path):
    image = server.add_image(write(tmp_path / "a.tif", scene(width=8)))
    project = server.add_project(image)
    [item] = server.get(f"/api/projects/{project}").json()["sessions"]
    editor = Editor(page, server, item["id"])
    editor.button("Find roads").click()
    expect(page.locator("#job")).to_contain_text("Done", timeout=60_000)
    editor.press("PageDown")
    expect(page.get_by_role("dialog")).to_contain_text("1 open suggestion, and 0 lines")
    editor.press("Enter")  # Cancel has the focus
    assert server.get(f"/api/sessions/{editor.session}/status").json() == {"status": "open"}
    editor.press("PageDown")
    editor.button("It is done").click()
    expect(page.locator("#progress h2")).to_have_text("1 of 1 done")
