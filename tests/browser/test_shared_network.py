"""A real network, from the folder `shared` beside the checkout."""

import numpy as np
import pyogrio
import shapely
from playwright.sync_api import expect
from scipy.sparse.csgraph import connected_components

from tests.browser.editor import Editor
from tests.conftest import SHARED

WIDE = SHARED / "data" / "wide"


def islands(path):
    """Their sizes, as GDAL reads the file."""
    lines = [set(shapely.from_wkb(each).coords) for each in pyogrio.raw.read(path)[2]]
    labels = connected_components(np.array([[len(a & b) for a in lines] for b in lines]))[1]
    return sorted(np.bincount(labels).tolist())


def test_an_imported_network_is_joined_up_by_tracking(page, server, tmp_path):
    editor = Editor(page, server, server.add_session(server.add_image(WIDE / "vegas_pan16.tif")))
    page.set_input_files("#import-file", WIDE / "vegas_pan16.geojson")
    editor.button("Close").click()
    assert islands(WIDE / "vegas_pan16.geojson") == [1, 3, 5]

    # A lane leads south from a corner of the northern streets to the main road.
    editor.set_pace(256)
    editor.by_hand((751, 184), (752, 440))
    editor.click((751, 520))
    editor.expect_halt("Joined a line")
    editor.accept()
    expect(page.locator("#count")).to_have_text("10 lines")

    path = tmp_path / "network.geojson"
    path.write_bytes(server.get(f"/api/sessions/{editor.session}/export.geojson").content)
    assert islands(path) == [1, 9]  # one street comes in from beyond the image, and ends
