import io
import json
import zipfile

import pytest
import rasterio
from playwright.sync_api import expect

from tests.browser.editor import serious_faults
from tests.rasters import UTM, in_degrees

MARKUP = "<b>Été</b>"
TOP, STEM = [[100, 100], [500, 100]], [[300, 104], [300, 300]]


def feature(points, **properties):
    geometry = points and {"type": "LineString", "coordinates": points}
    return {"type": "Feature", "properties": properties, "geometry": geometry}


def choose_file(editor, *features):
    content = json.dumps({"type": "FeatureCollection", "features": features}).encode()
    file = {"name": f"{MARKUP[3:6]}.geojson", "mimeType": "application/json", "buffer": content}
    editor.page.set_input_files("#import-file", file)
    return editor.page.get_by_role("dialog")


def rows(editor, name="#list"):
    return editor.page.locator(f"{name} span")


def test_an_import_is_reported_and_is_one_undo(editor):
    lines = [feature(in_degrees(TOP), lanes=2), feature(None), feature(in_degrees(STEM))]
    dialog = choose_file(editor, *lines)
    expect(dialog).to_contain_text("2 lines taken from Été.geojson")
    expect(dialog).to_contain_text("1 feature left out (2)")
    editor.button("Close").click()
    assert len(editor.stored()) == 2
    editor.press("Control+z")
    assert editor.stored() == []


def test_swapped_coordinates_are_named_and_can_be_put_right(editor):
    dialog = choose_file(editor, feature([point[::-1] for point in in_degrees(TOP)]))
    expect(dialog).to_contain_text("look swapped")
    editor.page.get_by_label("Swap").check()
    editor.button("Import again").click()
    expect(editor.page.get_by_role("dialog", name="Imported", exact=True)).to_be_visible()
    assert editor.stored()[0][0] == pytest.approx(TOP[0], abs=0.01)


def test_classes_names_and_properties_are_given_and_stay_text(editor):
    editor.given(TOP, STEM)
    editor.open("class-list")
    editor.press("f")
    editor.button("Edit classes").click()
    editor.page.get_by_label("Class name").fill(MARKUP)
    editor.button("Save").click()
    editor.stored()
    editor.press("l")
    editor.click((200, 100))
    editor.press("1")
    editor.page.get_by_label("Name", exact=True).fill(MARKUP)
    editor.page.get_by_label("New property").fill(MARKUP)
    editor.page.get_by_label("Its value").fill("007")
    editor.press("Enter")
    editor.page.get_by_label("New property").fill("lanes")
    editor.page.get_by_label("Its value").fill("2")
    editor.press("Enter")
    editor.stored()
    line = editor.server.lines(editor.session)[0]
    assert (line["class"], line["name"]) == (MARKUP, MARKUP)
    assert line["properties"] == {MARKUP: "007", "lanes": 2}
    expect(rows(editor)).to_have_text([MARKUP, "Unnamed"])
    editor.open("class-list")
    # 400 pixels of 0.0001 degrees, at 50 degrees north
    expect(editor.page.locator("#classes li").first).to_contain_text("1 · 2.87 km")
    editor.button("Export").click()
    expect(editor.page.get_by_role("dialog")).to_contain_text(MARKUP)
    assert editor.page.locator("b").count() == 0


def test_enter_goes_to_the_name_and_enter_and_escape_leave_it(editor):
    editor.given(TOP)
    editor.click((200, 100))
    for text, key in (("Main road", "Enter"), ("Wrong", "Escape")):
        editor.press("Enter")
        editor.page.keyboard.type(text)
        editor.press(key)
        editor.stored()
    editor.press("r")
    assert editor.stored() == [TOP[::-1]]
    assert editor.server.lines(editor.session)[0]["name"] == "Main road"


def test_a_width_is_typed_in_metres_for_a_line_or_a_class(open_editor, server):
    editor = open_editor(server, profile=UTM)  # 2 m pixels
    editor.given(TOP)
    editor.given(STEM, **{"class": "track"})
    editor.click((200, 100))
    editor.press("l")
    editor.page.get_by_label("Width, m").fill("12,5")
    editor.press("Enter")
    editor.open("class-list")
    editor.button("Edit classes").click()
    editor.page.get_by_label("Class width").fill("3")
    editor.button("Save").click()
    editor.stored()
    widths = [line["width"] for line in server.lines(editor.session)]
    assert widths == [pytest.approx([6.25] * 2, abs=0.01), pytest.approx([1.5] * 2, abs=0.01)]


def test_a_new_line_gets_the_class_in_hand(editor):
    editor.given(TOP, **{"class": "track"})
    editor.press("1")
    editor.by_hand((100, 300), (200, 350))
    editor.accept()
    assert [line["class"] for line in editor.server.lines(editor.session)] == ["track"] * 2


def test_the_list_is_searched_and_sorted(editor):
    editor.given(TOP, name="Route 10", properties={"surface": "Pavé"})
    editor.given(STEM, name="Route 9")
    editor.press("l")
    editor.page.get_by_label("Sort by").select_option("name")
    expect(rows(editor)).to_have_text(["Route 9", "Route 10"])
    editor.page.get_by_label("Sort by").select_option("longest")
    expect(rows(editor)).to_have_text(["Route 10", "Route 9"])
    editor.page.get_by_label("Search").fill("surface=pave")
    expect(rows(editor)).to_have_text(["Route 10"])
    rows(editor).click()
    editor.expect_halt("1 line selected")


def test_a_check_zooms_to_its_place_and_offers_the_cure(editor):
    editor.given(TOP, STEM)
    editor.press("k")
    editor.button("A line ends 4.0 px from another.").click()
    left, top, width, height = editor.page.locator("#map").bounding_box().values()
    middle = editor.pixel_under(left + width / 2, top + height / 2)
    assert middle == pytest.approx([300, 102], abs=2)
    editor.button("Join them").click()
    expect(editor.page.locator("#checks")).to_contain_text("Nothing to mend")
    assert all([300, 100] in line for line in editor.stored())


def test_the_export_dialog_gives_each_format_and_filters_by_class(editor):
    def export(kind):
        editor.button("Export").click()
        editor.page.get_by_label("Format").select_option(kind)
        editor.page.get_by_role("dialog").get_by_label("No class").uncheck()
        with editor.page.expect_download() as download:
            editor.button("Download").click()
        return download.value.path().read_bytes()

    editor.given(TOP, **{"class": "road"})
    editor.given(STEM)
    assert len(json.loads(export("geojson"))["features"]) == 1
    assert export("gpkg").startswith(b"SQLite")
    assert any(n.endswith(".shp") for n in zipfile.ZipFile(io.BytesIO(export("zip"))).namelist())
    with rasterio.open(io.BytesIO(export("tif"))) as mask:
        assert mask.read(1)[[100, 200], 300].tolist() == [1, 0]


def test_axe_finds_nothing_serious(editor):
    editor.given(TOP, STEM, properties={"lanes": 2}, **{"class": "road"})
    editor.click((200, 100))
    editor.press(".")
    for key, shown in (("l", "#list li"), ("k", "#findings li"), ("d", "#find"), ("?", ".keys")):
        editor.press(key)
        expect(editor.page.locator(shown).first).to_be_visible()
        assert serious_faults(editor.page) == [], key
    editor.press("Escape")
    for section in ("tracker", "sweep", "class-list"):
        editor.open(section)
        assert serious_faults(editor.page) == [], section
    for name in ("Export", "Edit classes", "Display"):
        editor.button(name).click()
        assert serious_faults(editor.page) == [], name
        editor.press("Escape")
    editor.page.goto(editor.server.url)
    expect(editor.page.locator(".card").first).to_be_visible()
    assert serious_faults(editor.page) == []


def test_tab_reaches_every_control(editor):
    editor.given(TOP, properties={"lanes": 2})
    editor.click((200, 100))
    editor.press("l")
    expect(rows(editor)).to_have_count(1)
    controls = editor.page.locator(":is(a, button, input, select):visible:not(:disabled)")
    for _ in range(controls.count() + 5):
        editor.press("Tab")
        editor.page.evaluate("document.activeElement.wasReached = true")
    assert (
        controls.evaluate_all("all => all.filter(c => !c.wasReached).map(c => c.outerHTML)") == []
    )


def test_tab_commits_a_box_and_goes_on_to_the_next_and_leaves_the_untouched_alone(editor):
    editor.given(TOP, properties={"lanes": 2, "note": "two\nrows"})
    editor.click((200, 100))
    editor.press("l")
    editor.page.get_by_label("Name", exact=True).fill("Main")
    editor.press("Tab")
    editor.page.wait_for_timeout(100)
    expect(editor.page.get_by_label("Width, m")).to_be_focused()
    editor.press("Tab")
    expect(editor.page.get_by_label("Value of lanes")).to_be_focused()
    for key in ("Control+a", "4", "Tab", "Tab", "Tab"):
        editor.press(key)
    expect(editor.page.get_by_role("button", name="Remove note")).to_be_focused()
    editor.stored()
    [line] = editor.server.lines(editor.session)
    assert (line["name"], line["properties"]) == ("Main", {"lanes": 4, "note": "two\nrows"})


def test_undo_takes_back_an_import_and_not_the_draft_that_was_open(editor):
    editor.by_hand((100, 300), (200, 350))
    choose_file(editor, feature(in_degrees(TOP)))
    editor.button("Close").click()
    editor.press("Control+z")
    expect(editor.page.locator("#count")).to_have_text("0 lines")
    assert len(editor.draft()) == 2
