import os
import shutil

import pytest
from playwright.sync_api import expect, sync_playwright

from tests.browser.editor import Editor
from tests.rasters import DEGREES, scene, write
from tests.running import RunningServer, until

expect.set_options(timeout=30_000)

# The headless shell is Chromium without its windows, and needs half the processor time for a page.
CHROMIUMS = "chromium-headless-shell", "chromium", "chromium-browser", "google-chrome"


@pytest.fixture(scope="package")
def browser():
    installed = map(shutil.which, CHROMIUMS)
    path = os.environ.get("CHROMIUM") or next(filter(None, installed), None)
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=path)


@pytest.fixture
def new_page(browser):
    """A test fails if a page throws, or asks for anything but the server. They share nothing."""
    contexts, faults = [], []

    def make():
        contexts.append(context := browser.new_context(viewport={"width": 1280, "height": 800}))
        context.on("weberror", lambda error: faults.append(error.error))
        context.on("request", lambda r: "//127.0.0.1:" in r.url or faults.append(r.url))
        context.on("console", lambda m: "Security Policy" in m.text and faults.append(m.text))
        return context.new_page()

    yield make
    for context in contexts:
        context.close()
    assert faults == []


@pytest.fixture
def page(new_page):
    return new_page()


@pytest.fixture(scope="session")
def second_server(tmp_path_factory):
    with RunningServer(tmp_path_factory.mktemp("second")) as running:
        yield running


@pytest.fixture
def empty_server(second_server):
    """A shared server with no images, for a test that looks at the whole home page."""
    for listing in ("/api/images", "/api/bin"):
        for item in second_server.get(listing).json():
            second_server.call("DELETE", f"{listing}/{item['id']}").raise_for_status()
    until(lambda: not second_server.files())
    return second_server


@pytest.fixture
def open_editor(page, tmp_path):
    def open_on(server, values=None, profile=DEGREES):
        path = write(tmp_path / "road.tif", scene() if values is None else values, **profile)
        return Editor(page, server, server.add_session(server.add_image(path)))

    return open_on


@pytest.fixture
def editor(open_editor, server):
    return open_editor(server)
