"""From a pasted address to an image, a project and a layer."""

import json
import threading

import pytest
from playwright.sync_api import expect

from tests.rasters import DEGREES
from tests.web.mock import MockServer

BOUNDS = [14.994, 59.997, 15.006, 60.003]


@pytest.fixture
def web():
    with MockServer() as server:
        about = {"name": "Web town", "attribution": "© <b>Town</b>", "bounds": BOUNDS}
        server.on("/town.json", {"tiles": [server.serve_tiles()], "maxzoom": 16, **about})
        yield server


def open_address(page, server, url):
    page.set_viewport_size({"width": 1366, "height": 650})
    page.goto(server.url)
    page.get_by_label("An address on the web").fill(url)
    page.get_by_role("button", name="Open", exact=True).click()
    return page.get_by_role("dialog")


def test_an_area_is_drawn_on_the_service_itself_and_fetched(page, server, web):
    dialog = open_address(page, server, f"{web.url}/town.json?key=sesame")
    expect(dialog).to_contain_text("© Town")
    page.wait_for_function(
        """() => [...document.querySelectorAll("#fetch-map canvas")]
          .some((tile) => tile.getContext("2d").getImageData(99, 99, 1, 1).data[3])"""
    )
    expect(dialog.get_by_role("button", name="Fetch")).to_be_disabled()
    # The box is drawn over the north-west quarter of the layer's outline.
    outline = page.locator("#fetch-map .coverage").bounding_box()
    dialog.get_by_role("button", name="Draw an area").click()
    page.mouse.move(outline["x"], outline["y"])
    page.mouse.down()
    page.mouse.move(outline["x"] + outline["width"] / 2, outline["y"] + outline["height"] / 2)
    page.mouse.up()
    expect(dialog).to_contain_text("pixels of 1.2 m")
    box = json.loads(f"[{page.locator('#fetch-box').input_value()}]")
    assert box == pytest.approx([14.994, 60, 15, 60.003], abs=1e-4)
    dialog.get_by_label("Pixel size").fill("2.5")
    page.keyboard.press("Tab")
    expect(dialog).to_contain_text("pixels of 2.39 m")
    size = page.locator("#fetch-estimate").inner_text().split(" pixels")[0]
    expect(dialog.get_by_role("button", name="Fetch")).to_be_in_viewport(ratio=1)
    dialog.get_by_role("button", name="Fetch").click()
    card = page.locator(".card", has=page.get_by_label("Open Web town"))
    expect(card).to_contain_text(size)
    expect(card).to_contain_text("© Town")
    expect(page.locator("#fetches li", has_text="Web town")).to_have_count(0)


def test_polygons_become_a_project_that_shows_progress_and_is_cancelled(
    page, server, web, tmp_path
):
    def triangle(x):
        return [[[x, 60], [x + 0.002, 60], [x, 60.001], [x, 60]]]

    go_on, polygons = threading.Event(), tmp_path / "farms.geojson"
    shapes = {"type": "MultiPolygon", "coordinates": list(map(triangle, (15, 15.2, 15.4)))}
    polygons.write_text(json.dumps(shapes))
    web.on(r"/tiles/16/3557\d/.*", lambda _: go_on.wait(60) and None)  # under the third
    dialog = open_address(page, server, web.url + "/tiles/{z}/{x}/{y}.png")
    dialog.get_by_label("Pixel size").fill("1.2")
    page.locator("#fetch-file").set_input_files(polygons)
    dialog.get_by_label("As a project of 3 tiles").check()
    dialog.get_by_label("Name").fill("Web farms")
    dialog.get_by_role("button", name="Fetch").click()
    row = page.locator("#fetches li", has_text="Web farms")
    expect(row).to_contain_text("Fetching Web farms")
    expect(row.locator("progress")).to_have_js_property("value", 2 / 3)
    row.get_by_role("button", name="Cancel").click()
    expect(row).to_have_count(0)
    go_on.set()
    [project] = (each for each in server.get("/api/projects").json() if each["name"] == "Web farms")
    assert project["counts"]["open"] == 2


def test_a_refusal_is_shown_and_a_header_cures_it(page, server, web):
    web.on(
        ".*", lambda asked: None if asked.headers.get("X-Key") == "k" else (401, "<i>No key</i>")
    )
    dialog = open_address(page, server, f"{web.url}/town.json")
    expect(dialog).to_contain_text("wrong or expired. It says: “No key”")
    dialog.get_by_label("Header").fill("X-Key: k")
    page.keyboard.press("Enter")
    expect(dialog.get_by_role("combobox", name="Layer")).to_contain_text("Web town")


def test_a_service_is_added_as_a_layer(open_editor, server, web):
    grid = DEGREES["transform"].from_gdal(14.998, 1e-5, 0, 60.001, 0, -5e-6)
    page = open_editor(server, profile=DEGREES | {"transform": grid}).page
    page.locator("#add-layer").dispatch_event("click")
    page.get_by_role("dialog").get_by_label("Image").select_option("A service on the web")
    page.get_by_label("Address").fill(f"{web.url}/town.json")
    with page.expect_response("**/api/fetches") as started:
        page.get_by_role("button", name="Add", exact=True).click()
    assert server.prepared(started.value.json()["image_ids"][0])["status"] == "ready"
    expect(page.locator("#image-name")).to_contain_text("Web town")
