import json

import numpy as np

from tests.browser.firefox import firefox
from tests.rasters import DEGREES, ROAD, SHAPE, distances, scene, write
from tests.running import until


def test_trace_accept_reload_and_download_in_firefox(own_server, tmp_path):
    own_server.add_image(write(tmp_path / "road.tif", scene(), **DEGREES))
    with firefox(tmp_path) as tab:
        tab.open(own_server.url)
        tab.wait_for(".card .primary", "Start tracing")
        tab.click(".card .primary")
        tab.wait_for(".leaflet-tile-loaded")
        tab.wait_for("#saved", "All saved")

        left, top, width, height = tab.box("#map")
        zoom = float(tab.text("#zoom").rstrip("%")) / 100
        from_the_centre = ROAD[len(ROAD) // 2] - np.array(SHAPE[::-1]) / 2
        tab.click_at(*(left + width / 2, top + height / 2) + zoom * from_the_centre)
        tab.wait_for("#hint", "edge")
        tab.press_enter()
        tab.wait_for("#count", "1 line")

        tab.send("browsingContext.reload", wait="complete")
        tab.wait_for("#count", "1 line")
        tab.wait_for("#saved", "All saved")
        tab.click("#download")
        file = tmp_path / "road.tif - Session 1.geojson"
        [feature] = json.loads(until(lambda: file.exists() and file.read_text()))["features"]
        assert tab.errors == []
    pixels = (np.array(feature["geometry"]["coordinates"]) - (10, 50)) / (1e-4, -1e-4)
    assert distances(pixels, ROAD).max() < 2
    assert np.ptp(pixels[:, 0]) > 590
