"""How a large network feels: `python -m tests.benchmarks.editing`.

Chromium opens a town of 20,000 lines, each of 12 points, on an image of 8,192 pixels a side.
"""

import json
import shutil
import statistics
import tempfile
import time
from pathlib import Path

import numpy as np
from playwright.sync_api import sync_playwright

from tests.browser.editor import Editor
from tests.rasters import UTM, ramp, write
from tests.running import RunningServer

SIDE = 8192

# From a key's press to the end of the frame that shows what it did.
TIME_KEYS = """() => {
  window.waits = [];
  addEventListener("keydown", ({ timeStamp }) => requestAnimationFrame(() =>
    setTimeout(() => waits.push(performance.now() - timeStamp))));
}"""
TIME_FRAMES = """() => {
  window.frames_ = [];
  const note = (now) => { frames_.push(now); requestAnimationFrame(note); };
  requestAnimationFrame(note);
}"""
HAS_LINES = """() => [...document.querySelectorAll("#map canvas")].some((c) => !c.hidden)
  && /\\d,000 lines/.test(document.querySelector("#count").textContent)"""


def town(blocks):
    """Streets between the corners of 80 px blocks: twice the square of `blocks`."""
    random, shares = np.random.default_rng(0), np.linspace(0, 1, 12)[:, None]
    for x, y in np.ndindex(blocks, blocks):
        for way in np.eye(2):
            points = 80 * (np.array([x, y]) + shares * way) + 50
            points[1:-1] += random.normal(0, 0.7, (10, 2))
            geometry = {"type": "LineString", "coordinates": points.round(3).tolist()}
            properties = {"class": f"class {y % 4}", "name": f"Street {x} {y}"}
            yield {"type": "Feature", "geometry": geometry, "properties": properties}


def session_with(server, image, blocks):
    session = server.add_session(image)
    content = {"type": "FeatureCollection", "units": "pixels", "features": list(town(blocks))}
    files = {"file": ("town.geojson", json.dumps(content))}
    server.call("POST", f"/api/sessions/{session}/import", files=files).raise_for_status()
    return session


def edit_ms(server, session):
    waits = []
    for step in range(40):
        points = [[60 + step, 20], [60 + step, 150]]
        started = time.perf_counter()
        server.edit(session, "add_line", points=points, connect=True).raise_for_status()
        waits.append(1000 * (time.perf_counter() - started))
        server.edit(session, "undo")
    return statistics.median(waits)


def spread(times):
    return f"median {np.median(times):.0f} ms, 95th percentile {np.percentile(times, 95):.0f} ms"


def in_the_view(editor, name):
    page = editor.page
    editor.click((4050, 4090))
    page.evaluate("waits.length = 0")
    for key in "1234" * 5:
        editor.press(key)
        page.wait_for_timeout(150)
    print(f"An edit shows, {name}: {spread(page.evaluate('waits'))}")
    editor.press("Escape")
    page.mouse.move(300, 300)
    page.mouse.down()
    page.evaluate("frames_.length = 0")
    for turn in np.linspace(0, 2 * np.pi, 120):
        page.mouse.move(500 - 200 * np.cos(turn), 300 + 200 * np.sin(turn))
    print(f"A frame of a pan, {name}: {spread(np.diff(page.evaluate('frames_')))}")
    page.wait_for_timeout(300)
    page.mouse.up()


def main():
    with (
        tempfile.TemporaryDirectory() as folder,
        RunningServer(Path(folder, "data")) as server,
        sync_playwright() as playwright,
    ):
        image = server.add_image(write(Path(folder, "town.tif"), ramp((SIDE, SIDE)), **UTM))
        small, large = (session_with(server, image, blocks) for blocks in (10, 100))
        few, many = edit_ms(server, small), edit_ms(server, large)
        print(f"An edit on the server: {few:.1f} ms among 200 lines, {many:.1f} among 20,000")

        browser = playwright.chromium.launch(executable_path=shutil.which("chromium"))
        page = browser.new_page(viewport={"width": 1280, "height": 800})
        started = time.perf_counter()
        editor = Editor(page, server, large)
        while not page.evaluate(HAS_LINES):
            page.wait_for_timeout(10)
        print(f"The session opens in {time.perf_counter() - started:.1f} s")
        page.evaluate(TIME_KEYS)
        page.evaluate(TIME_FRAMES)
        in_the_view(editor, "all in view")
        for _ in range(3):
            editor.press("+")
            page.wait_for_timeout(800)
        in_the_view(editor, "8 times closer")


if __name__ == "__main__":
    main()
