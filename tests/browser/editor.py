"""The editor's page, as a person uses it."""

import io
import json
import re
from pathlib import Path

import numpy as np
import PIL.Image
from playwright.sync_api import expect

from tests.rasters import ROAD, seed_on

AXE = Path(__file__).parents[2] / "node_modules" / "axe-core" / "axe.min.js"


def serious_faults(page):
    page.evaluate(AXE.read_text())
    faults = page.evaluate("axe.run()")["violations"]
    return [
        (fault["id"], fault["nodes"][0]["html"])
        for fault in faults
        if fault["impact"] in ("serious", "critical")
    ]


class Editor:
    def __init__(self, page, server, session):
        self.page, self.server, self.session = page, server, session
        self.hint, self.saved = page.locator("#hint"), page.locator("#saved")
        self.press = page.keyboard.press
        page.goto(f"{server.url}/sessions/{session}")
        self.wait_for_the_map()

    def wait_for_the_map(self):
        expect(self.page.locator(".leaflet-tile-loaded").first).to_be_visible()
        expect(self.saved).not_to_contain_text("Connecting")

    def reload(self):
        self.page.reload()
        self.wait_for_the_map()

    def pixel_under(self, x, y):
        self.page.mouse.move(float(x), float(y))
        readout = self.page.inner_text("#readout")
        return np.array(re.match(r"x (\S+) +y (\S+)", readout).groups(), float)

    def on_screen(self, point):
        """Found from the readout, at two places."""
        a, b = self.pixel_under(440, 360), self.pixel_under(840, 400)
        return np.rint((440, 360) + (np.array(point) - a) * 400 / (b[0] - a[0])).tolist()

    def click(self, point, shift=False):
        x, y = self.on_screen(point)
        if shift:
            self.page.keyboard.down("Shift")
        self.page.mouse.click(x, y)
        self.page.keyboard.up("Shift")

    def drag(self, start, end, key=None):
        start, end = self.on_screen(start), self.on_screen(end)
        self.page.mouse.move(*start)
        if key:
            self.page.keyboard.down(key)
        self.page.mouse.down()
        self.page.mouse.move(*end, steps=3)
        self.page.mouse.up()
        if key:
            self.page.keyboard.up(key)

    def button(self, name):
        return self.page.get_by_role("button", name=name, exact=True)

    def open(self, section):
        """Open a section of the side panel by its id, with the buttons that lead to it."""
        tab = self.page.locator(f"#tabs [aria-controls={section}]")
        opener = self.page.locator(f"header [data-group={tab.get_attribute('data-group')}]")
        for control in (opener, tab):
            if control.get_attribute("aria-expanded") != "true":
                control.click()

    def unfold(self, summary):
        self.page.locator("summary", has_text=summary).click()

    def right_click(self, point, choice=None):
        """Open the menu at a place, and choose from it or else return what it offers."""
        self.page.mouse.click(*self.on_screen(point), button="right")
        expect(self.page.get_by_role("menu")).to_be_visible()
        if choice:
            return self.page.get_by_role("menuitem", name=choice, exact=True).click()
        items = self.page.get_by_role("menuitem")
        return items.evaluate_all("all => all.map((item) => item.firstChild.data)")

    def given(self, *lines, **fields):
        """Lines that come from elsewhere, as they are."""
        for points in lines:
            assert self.server.edit(self.session, "add_line", points=points, **fields).ok
        count = len(self.server.lines(self.session))
        expect(self.page.locator("#count")).to_contain_text(f"{count} line")

    def by_hand(self, *points):
        for point in points:
            self.click(point, shift=True)

    def set_pace(self, steps_a_second):
        self.page.get_by_label("Pace").fill(f"{np.log2(steps_a_second):g}")

    def seed(self, points=None):
        """Run one way: a first click with Shift does not look for the line by itself."""
        first, second = points or seed_on(ROAD)
        self.click(first, shift=True)
        self.click(second)

    def expect_halt(self, words):
        expect(self.hint).to_contain_text(words)

    def draft(self):
        """The draft as the browser keeps it."""
        stored = self.page.evaluate("localStorage.getItem(`faintline:${history.state.slot}`)")
        vertices = (stored and json.loads(stored)["draft"]) or []
        return [[vertex["x"], vertex["y"]] for vertex in vertices]

    def accept(self):
        self.press("Enter")
        return self.stored()[-1]

    def stored(self):
        expect(self.saved).to_have_text("All saved")
        return [line["points"] for line in self.server.lines(self.session)]

    def download(self, button="Download GeoJSON"):
        if button == "Download GeoJSON":
            self.open("sweep")
        with self.page.expect_download() as download:
            self.page.get_by_role("button", name=button).last.click()
        return download.value.suggested_filename, json.loads(download.value.path().read_text())

    def screen(self):
        return np.array(PIL.Image.open(io.BytesIO(self.page.screenshot())).convert("RGB"), int)

    def colour_at(self, point):
        x, y = map(int, self.on_screen(point))
        self.page.mouse.move(5, 5)
        return self.screen()[y, x]
