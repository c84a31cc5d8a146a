import re

import numpy as np
import pytest
from playwright.sync_api import expect

from tests.rasters import DEGREES, UTM, scene
from tests.running import until


def test_the_readout_and_the_picture_agree_on_where_a_pixel_is(open_editor, server):
    values = np.full((41, 61), 50, "uint8")
    values[20, 30] = 250
    editor = open_editor(server, values)
    rows, columns = np.nonzero(editor.screen()[100:700, 200:1100].min(axis=2) > 128)
    assert editor.pixel_under(200 + columns.min(), 100 + rows.min()) == pytest.approx(
        (30, 20), abs=0.11
    )
    assert editor.pixel_under(201 + columns.max(), 101 + rows.max()) == pytest.approx(
        (31, 21), abs=0.11
    )
    expect(editor.page.locator("#readout")).to_contain_text(
        re.compile(r"49\.997[89]\d*° N, 10\.003[01]\d*° E")
    )
    # Crisp: the pixel is a square of one colour, and only its outline can fall between two.
    shades = editor.screen()[300:450, 560:720, 0]
    assert ((shades > 0) & (shades < 255)).sum() <= 4 * (np.ptp(rows) + 2)


@pytest.mark.parametrize("wheel", [-37, -110, 23])
def test_tiles_meet_without_a_seam_at_any_zoom(open_editor, server, wheel):
    values = np.full((1500, 2100), 100, "uint8")
    values[:9], values[-9:] = 0, 200
    editor = open_editor(server, values)
    before = editor.page.inner_text("#zoom")
    editor.page.mouse.move(611, 377)
    editor.page.mouse.wheel(0, wheel)
    expect(editor.page.locator("#zoom")).not_to_have_text(before)
    assert until(lambda: np.ptp(editor.screen()[200:560, 350:900]) <= 3)


def test_one_notch_of_the_wheel_zooms_about_one_and_a_half_times(editor):
    before = editor.page.inner_text("#zoom")
    editor.page.mouse.move(611, 377)
    editor.page.mouse.wheel(0, -120)
    expect(editor.page.locator("#zoom")).not_to_have_text(before)
    assert 1.3 < float(editor.page.inner_text("#zoom")[:-1]) / float(before[:-1]) < 1.8


def test_the_scale_bar_is_as_long_as_it_says(open_editor, server):
    editor = open_editor(server, profile=UTM)
    expect(editor.page.locator("#scale")).to_have_text("100 m")
    hundred_metres = editor.on_screen((150, 0))[0] - editor.on_screen((100, 0))[0]
    assert editor.page.locator("#scale").bounding_box()["width"] == pytest.approx(
        hundred_metres, abs=1.5
    )


def test_the_north_arrow_points_down_on_a_south_up_grid(open_editor, server):
    grid = DEGREES["transform"] @ DEGREES["transform"].scale(1, -1)
    editor = open_editor(server, profile={**DEGREES, "transform": grid})
    expect(editor.page.locator("#north")).to_have_css("rotate", "180deg")


def test_a_line_is_drawn_where_it_lies_and_h_hides_it(editor):
    editor.by_hand((50, 50), (500, 50))
    editor.accept()
    red, green, blue = editor.colour_at((300, 50))
    assert min(red, blue) > green + 30
    editor.page.keyboard.down("h")
    assert until(lambda: np.ptp(editor.colour_at((300, 50))) == 0)


def test_bands_and_gamma_change_the_picture_and_are_remembered(open_editor, server):
    editor = open_editor(server, [scene(), 255 - scene(), scene(seed=1)])
    assert np.ptp(editor.colour_at((150, 170))) > 50
    editor.page.get_by_role("button", name="Display").click()
    editor.page.locator("[name=mode]").select_option("One band as grey")
    editor.page.locator("#bands select").first.select_option("Green")
    until(lambda: np.ptp(editor.colour_at((150, 170))) == 0)
    dark = editor.colour_at((150, 170))[0]
    editor.page.get_by_label("Gamma").fill("1.5")
    editor.reload()
    assert until(lambda: editor.colour_at((150, 170)).min() > dark + 40)


def test_a_download_asks_for_a_missing_crs(open_editor, server):
    editor = open_editor(server, profile={"transform": UTM["transform"]})
    editor.by_hand((50, 50), (500, 50))
    editor.accept()
    editor.open("sweep")
    editor.page.get_by_role("button", name="Download GeoJSON").click()
    name, collection = editor.download("Download in pixels")
    assert ("pixels" in name, collection["units"]) == (True, "pixels")

    editor.page.get_by_role("button", name="Download GeoJSON").click()
    editor.page.get_by_role("textbox", name="CRS").fill("EPSG:4326")
    editor.press("Enter")
    expect(editor.page.get_by_role("dialog")).to_contain_text("not on the Earth")
    editor.page.get_by_role("textbox", name="CRS").fill("EPSG:32633")
    [feature] = editor.download("Set the CRS")[1]["features"]
    assert feature["properties"]["length_m"] == pytest.approx(900, abs=3)


def test_the_map_holds_still_when_a_draft_begins_at_any_window_width(editor):
    for width in (400, 700, 900, 960, 1024, 1100, 1280):
        editor.page.set_viewport_size({"width": width, "height": 800})
        before = editor.page.locator("#map").bounding_box()
        editor.page.mouse.click(300, 400)
        expect(editor.page.get_by_role("button", name="Accept", exact=True)).to_be_in_viewport()
        assert editor.page.locator("#map").bounding_box() == before
        editor.press("Escape")
