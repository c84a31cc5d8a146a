import json

import numpy as np

from tests.browser.firefox import DOWN, ENTER, firefox
from tests.rasters import DEGREES, ROAD, SHAPE, distances, scene, write
from tests.running import until


def test_trace_accept_reload_name_sweep_and_download_in_firefox(empty_server, tmp_path):
    empty_server.add_image(write(tmp_path / "road.tif", scene(), **DEGREES))
    with firefox(tmp_path) as tab:
        tab.open(empty_server.url)
        tab.wait_for(".card .primary", "Start tracing")
        tab.click(".card .primary")
        tab.wait_for(".leaflet-tile-loaded")
        tab.wait_for("#saved", "All saved")

        left, top, width, height = tab.box("#map")
        zoom = float(tab.text("#zoom").rstrip("%")) / 100
        from_the_centre = ROAD[len(ROAD) // 2] - np.array(SHAPE[::-1]) / 2
        on_the_road = (left + width / 2, top + height / 2) + zoom * from_the_centre
        tab.click_at(*on_the_road)
        tab.wait_for("#hint", "edge")
        tab.press(ENTER)
        tab.wait_for("#count", "1 line")

        tab.send("browsingContext.reload", wait="complete")
        tab.wait_for("#count", "1 line")
        tab.wait_for("#saved", "All saved")
        tab.wait_for(".leaflet-tile-loaded")
        tab.click_at(*on_the_road, button=2)
        tab.wait_for("#menu", "Delete stretch")
        for key in (DOWN, ENTER, "A", "1", ENTER, "g"):  # the menu's first command is Name
            tab.press(key)
        tab.wait_for("#sweep h2", "0% swept")
        for _ in range(int(tab.text("#sweep h2").split()[-3])):
            tab.press(" ")
        tab.wait_for("#sweep h2", "100% swept")
        tab.click("#download")
        file = tmp_path / "road.tif - Session 1.geojson"
        [feature] = json.loads(until(lambda: file.exists() and file.read_text()))["features"]
        assert tab.errors == []
    assert feature["properties"]["name"] == "A1"
    pixels = (np.array(feature["geometry"]["coordinates"]) - (10, 50)) / (1e-4, -1e-4)
    assert distances(pixels, ROAD).max() < 2
    assert np.ptp(pixels[:, 0]) > 590
