"""Deliveries, layers and projects, as people use them."""

import json

import numpy as np
from playwright.sync_api import expect

from tests.algorithms.georeference.test_registrations import points, tab
from tests.algorithms.imagery.test_overlays import box, kml, kmz
from tests.browser.editor import Editor, serious_faults
from tests.rasters import ROAD, UTM, distances, ramp, scene, tiles, write
from tests.teams import PASSWORD


def press(page, name):
    page.get_by_role("button", name=name, exact=True).last.click()


def test_tiles_become_a_mosaic_with_a_layer_that_is_tracked(page, empty_server, tmp_path):
    blank = scene(contrast=0)
    page.goto(empty_server.url)
    page.set_input_files(
        "#files", [write(tmp_path / f"T33_B0{n}.tif", blank, **UTM) for n in (2, 3, 4)]
    )
    expect(page.locator(".card")).to_contain_text("T33 (3 files)")
    page.set_input_files("#files", tiles(tmp_path / "survey", scene(), 2))
    press(page, "One mosaic")
    expect(page.get_by_role("button", name="Open tile_0 (2 files)")).to_be_visible()

    editor = Editor(
        page, empty_server, empty_server.add_session(empty_server.get("/api/images").json()[1])
    )
    press(page, "Display")
    press(page, "Add a layer")
    press(page, "Add")
    expect(page.locator("#image-name")).to_contain_text("tile_0")
    page.keyboard.press("Escape")
    page.locator("#map").focus()
    for name in ("T33", "tile_0"):
        editor.press("j")
        expect(page.locator("#image-name")).to_contain_text(name)
    editor.set_pace(256)
    editor.seed()
    editor.expect_halt("edge")
    assert np.median(distances(editor.accept(), ROAD)) < 1
    press(page, "Display")
    with page.expect_response(lambda response: "ranges=" in response.url and response.ok):
        press(page, "Stretch to the view")
    assert serious_faults(page) == []


def test_two_people_take_a_project_from_the_drop_to_the_export(new_page, team, tmp_path):
    def signed_in(name):
        (page := new_page()).goto(team.url)
        page.get_by_label("Name").fill(team.people[name].name)
        page.get_by_label("Password").fill(PASSWORD)
        page.keyboard.press("Enter")
        expect(page.locator("#drop")).to_be_visible()
        return page

    owner, annotator = signed_in("owner"), signed_in("annotator")
    tiles(tmp_path / "Valley", np.hstack([scene()] * 3), 3)
    owner.set_input_files("#folder", tmp_path / "Valley")
    press(owner, "A project")
    expect(owner.locator("#progress h2")).to_have_text("0 of 3 done")
    press(owner, "Instructions")
    owner.get_by_role("textbox", name="Instructions").fill("Trace <b>all</b> roads.")
    press(owner, "Save")
    press(owner, "Add a person")
    owner.get_by_role("dialog").get_by_label("Person").select_option(label="Annotator")
    press(owner, "Add")
    expect(owner.locator("#people")).to_contain_text("Annotator")
    expect(owner.locator("#images")).not_to_contain_text("preparing")

    annotator.reload()
    annotator.get_by_role("link", name="Valley").click()
    press(annotator, "Trace the next image")
    expect(annotator.get_by_role("dialog")).to_contain_text("Trace <b>all</b> roads.")
    press(annotator, "Close")
    press(owner, "Trace the next image")
    press(owner, "Close")
    expect(owner.locator("#image-name")).to_contain_text("tile_0_1")

    editor = Editor(annotator, team.people["annotator"], annotator.url[-36:])
    editor.by_hand((100, 100), (200, 100))
    editor.press("PageDown")
    expect(annotator.locator("#notice")).to_contain_text("Accept the draft first")
    editor.press("Enter")
    editor.open("tracker")
    annotator.locator("#method").select_option("ridge")
    annotator.locator("#map").focus()
    editor.press("PageDown")
    expect(annotator.locator("#image-name")).to_contain_text("tile_0_2")
    expect(annotator.locator("#method")).to_have_value("ridge")

    owner.get_by_role("button", name="Done, and next").click()
    expect(owner.locator("#progress h2")).to_have_text("2 of 3 done")
    expect(owner.locator("#by-person")).to_contain_text("Annotator")
    assert serious_faults(owner) == []
    press(owner, "Review the next")
    owner.get_by_role("button", name="Approve, and next").click()
    expect(owner.locator("#image-name")).to_contain_text("tile_0_1")
    owner.get_by_role("link", name="Valley").click()
    owner.get_by_label("Footprints").first.check()
    expect(owner.locator("polygon.approved")).to_have_count(1)
    press(owner, "Export")
    owner.get_by_role("dialog").get_by_label("Images").last.select_option("approved")
    with owner.expect_download() as download:
        press(owner, "Download")
    [feature] = json.loads(download.value.path().read_text())["features"]
    assert (feature["properties"]["image"], feature["properties"]["author"]) == (
        "tile_0_0.tif",
        "Annotator",
    )


def test_a_product_and_registered_scans_each_become_their_images(page, empty_server, tmp_path):
    (folder := tmp_path / "cogs").mkdir()
    for name in ("B02", "B03", "B04", "SCL", "TCI"):
        write(folder / f"{name}.tif", scene(), **UTM)
    page.goto(empty_server.url)
    page.set_input_files("#folder", folder)
    expect(page.locator(".card", has_text="cogs")).to_contain_text("SCL.tif, TCI.tif")

    files = [write(tmp_path / name, ramp(), "PNG") for name in ("a.png", "b.png")]
    files.append(kmz(tmp_path, {"doc.kml": kml({"c.png": box()}), "c.png": files[0].read_bytes()}))
    for name, text in {"a.tab": tab("a.png"), "b.png.points": points()}.items():
        (tmp_path / name).write_text(text)
        files.append(tmp_path / name)
    page.set_input_files("#files", files)
    for source in ("a.tab: grid", "b.png.points: 4 control points", "doc.kml: grid"):
        expect(page.locator(".card", has_text=f"From {source}")).to_have_count(1)
    expect(page.locator(".card", has_text="b.png.points")).to_contain_text("likely error up to 1.2")
    assert serious_faults(page) == []
