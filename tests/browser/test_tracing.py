import numpy as np
import pytest
from playwright.sync_api import expect

from tests.rasters import ROAD, distances, scene, seed_on
from tests.running import until


def near(points):
    return pytest.approx(np.array(points, float), abs=1)


def test_seed_stop_correct_resume_accept_reload_and_download(editor):
    editor.set_pace(2)
    editor.seed()
    until(lambda: editor.draft()[-1][0] > 70)
    editor.press("Space")
    editor.expect_halt("Stopped by you")
    seen = editor.draft()
    editor.page.wait_for_timeout(700)  # the server had sent every step by now
    assert editor.draft() == seen
    assert seen[-1][0] < 400

    editor.click(ROAD[65])
    assert editor.draft()[:-1] == seen[: len(editor.draft()) - 1]
    assert editor.draft()[-1] == near(ROAD[65])

    editor.set_pace(256)
    editor.press("Space")
    editor.expect_halt("image's edge")
    drawn = editor.draft()
    assert editor.accept() == drawn

    editor.reload()
    expect(editor.page.locator("#count")).to_have_text("1 line")
    name, collection = editor.download()
    [feature] = collection["features"]
    pixels = (np.array(feature["geometry"]["coordinates"]) - (10, 50)) * (1e4, -1e4)
    assert name == "road.tif - Roads.geojson"
    assert feature["properties"]["method"] == "auto"
    assert pixels == pytest.approx(np.array(drawn), abs=1e-4)
    assert distances(pixels, ROAD).max() < 1.5
    assert pixels[-1, 0] > 599


def test_a_click_beside_the_draft_cuts_back_and_goes_on_through_it(open_editor, server):
    #  ==========---------  the tracker goes straight on
    #             \  x      and the click is on the branch
    branch = np.array([(250, 200), (600, 375)])
    editor = open_editor(server, scene([(0, 200), (600, 200)], branch))
    editor.set_pace(256)
    editor.seed([(20, 200), (90, 200)])
    editor.expect_halt("image's edge")
    strayed = editor.draft()
    assert strayed[-1] == near((600, 200))

    editor.click((330, 240))
    until(lambda: editor.draft()[-1][0] > 599 and editor.draft()[-1][1] > 370)
    assert distances(editor.draft(), [(0, 200), *branch]).max() < 2
    editor.press("Control+z")
    assert editor.draft() == strayed


def test_the_other_way_runs_from_the_seed(editor):
    editor.set_pace(256)
    editor.seed(seed_on(ROAD, start=300))
    editor.expect_halt("image's edge")
    one_way = editor.draft()
    editor.press("r")
    until(lambda: editor.draft()[-1][0] < 1)
    assert editor.accept()[: len(one_way)] == one_way[::-1]


def test_vertices_by_hand_step_back_and_an_undoable_discard(editor):
    points = [(50, 50), (200, 60), (210, 330)]
    editor.by_hand(*points)
    assert editor.draft() == near(points)
    editor.press("Backspace")
    assert editor.draft() == near(points[:2])
    editor.press("Escape")
    assert editor.draft() == []
    editor.press("Control+z")
    editor.press("Control+z")
    assert editor.draft() == near(points)
    editor.press("Control+Shift+z")
    assert editor.accept() == near(points[:2])
    assert editor.server.lines(editor.session)[0]["method"] == "manual"


def test_select_delete_undo_and_redo_also_after_a_reload(editor):
    for y in (50, 350):
        editor.by_hand((50, y), (500, y))
        editor.accept()
    first, second = editor.stored()
    editor.click((300, 50))
    editor.expect_halt("1 line selected")
    editor.press("Delete")
    assert editor.stored() == [second]
    editor.reload()
    for keys, lines in [("z", [first, second]), ("z", [first]), ("Shift+z", [first, second])]:
        editor.press(f"Control+{keys}")
        assert editor.stored() == lines


def test_undo_after_a_reload_takes_the_draft_before_any_saved_line(editor):
    editor.by_hand((50, 50), (500, 50))
    saved = editor.accept()
    editor.by_hand((50, 350), (500, 350))
    editor.reload()
    editor.press("Control+z")
    assert (editor.draft(), editor.stored()) == ([], [saved])
    editor.press("Control+Shift+z")
    assert len(editor.draft()) == 2


def test_a_clicked_button_does_not_take_the_next_key(editor):
    editor.by_hand((50, 50), (200, 50), (300, 50))
    editor.page.get_by_role("button", name="Step back").click()
    assert len(editor.accept()) == 2


def test_the_map_follows_the_tip(editor):
    editor.set_pace(64)
    editor.by_hand(*seed_on(ROAD))
    editor.page.get_by_role("button", name="Zoom in").click()
    until(lambda: float(editor.page.inner_text("#zoom")[:-1]) > 300)
    assert editor.on_screen(ROAD[-1])[0] > 1500
    editor.press("Space")
    editor.expect_halt("image's edge")
    assert until(lambda: editor.on_screen(ROAD[-1])[0] < 1290)
