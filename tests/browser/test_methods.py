import numpy as np
import pytest
import shapely
from playwright.sync_api import expect

from faintline.algorithms import METHODS
from tests.benchmarks.claims import town
from tests.rasters import ROAD, distances, scene
from tests.running import until


def choose(editor, method):
    editor.open("tracker")
    editor.page.get_by_role("combobox", name="Method").select_option(method)
    editor.button("Trace").click()


def test_the_method_can_change_in_the_middle_of_a_run(editor):
    expect(editor.page.locator("#method option")).to_have_text(
        [f"{method.name}: {method.purpose}" for method in METHODS.values()]
    )
    choose(editor, "ridge")
    editor.set_pace(2)
    editor.seed()
    until(lambda: len(editor.draft()) > 3)
    choose(editor, "kalman")
    editor.set_pace(256)
    editor.expect_halt("image's edge")
    assert distances(editor.accept(), ROAD).max() < 2
    assert editor.download()[1]["features"][0]["properties"]["method"] == "ridge+kalman"


def test_a_parameter_is_checked_used_and_remembered(editor):
    choose(editor, "kalman")
    editor.open("tracker")
    for name, value in [("width_px", "2.5"), ("step_px", "20"), ("step_px", "99")]:
        editor.page.get_by_label(name).fill(value)
        editor.press("Tab")
    expect(editor.page.get_by_role("alert")).to_have_text(
        "step_px must be a number from 3 to 40. It is still 20."
    )
    editor.reload()
    editor.set_pace(256)
    editor.seed()
    editor.expect_halt("image's edge")
    assert np.median(np.hypot(*np.diff(editor.draft(), axis=0).T)) == pytest.approx(20, abs=0.5)


def test_the_switch_shows_why_a_run_has_stopped(open_editor, server):
    editor = open_editor(server, scene(ROAD[:300]))
    choose(editor, "ridge")
    editor.set_pace(256)
    editor.seed()
    editor.expect_halt("lost")
    beyond_the_end = ROAD[315] + (0, 8)
    assert np.ptp(editor.colour_at(beyond_the_end)) == 0
    editor.press("v")
    expect(editor.page.locator("#sight")).to_contain_text("ends the line")
    assert until(lambda: np.ptp(editor.colour_at(beyond_the_end)) > 15)


def test_one_click_tracks_a_branch_and_surfaces_can_be_seen_and_downloaded(open_editor, server):
    roads = [np.linspace((2.0, 300), (798, 300), 797), np.array([(400.0, 300), (400, 2)])]
    editor = open_editor(server, town(roads, [(0, 600)], tree_px=30))
    choose(editor, "texture")
    editor.set_pace(256)
    editor.seed([(20, 300), (90, 300)])
    editor.expect_halt("image's edge")
    editor.accept()
    editor.reload()

    def marker():
        red, green, blue = np.moveaxis(editor.screen()[50:700], -1, 0)
        return np.argwhere((green > 240) & (red < 160) & (blue < 110))

    until(lambda: len(marker()) > 50)
    row, column = np.median(marker(), axis=0)
    editor.page.mouse.click(float(column), float(row + 50))
    editor.expect_halt("image's edge")
    assert distances(editor.accept(), roads[1]).max() < 4
    assert until(lambda: not len(marker()))

    assert np.ptp(editor.colour_at((200, 304))) == 0
    editor.press("s")
    assert until(lambda: np.ptp(editor.colour_at((200, 304))) > 15)
    editor.page.get_by_role("button", name="Display").click()
    editor.button("Export").click()
    editor.page.get_by_label("Shapes").select_option("surface")
    main, _ = editor.download("Download")[1]["features"]
    assert shapely.geometry.shape(main["geometry"]).area * 1e8 == pytest.approx(780 * 12, rel=0.12)
    [[start, end]] = main["properties"]["bridged"]
    assert 560 < 20 + 780 * start < 600 < 20 + 780 * end < 640
