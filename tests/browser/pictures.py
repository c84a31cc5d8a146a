"""Remake the pictures in docs/pictures, by following the tutorial: `make pictures`."""

import io
import shutil
import tempfile
from pathlib import Path

import PIL.Image
from playwright.sync_api import expect, sync_playwright

from faintline.algorithms.training.synthetic.demo_image import FAINT_LINE, ROAD, SIDE_ROAD, TRACK
from tests.browser.editor import Editor
from tests.running import RunningServer

PICTURES = Path(__file__).parents[2] / "docs" / "pictures"
FRAME_MS = 120


def screen(page):
    return PIL.Image.open(io.BytesIO(page.screenshot())).convert("RGB")


def follow_the_tutorial(page, server, folder):
    def save(name):
        screen(page).save(folder / f"{name}.webp", quality=75)

    def wait_for_the_halt(on_each_frame=lambda: None):
        expect(editor.button("Accept")).to_be_visible()
        while not page.locator("#hint strong").inner_text():
            on_each_frame()

    [image] = server.get("/api/images").json()
    server.prepared(image["id"])
    editor = Editor(page, server, image["sessions"][0]["id"])
    editor.set_pace(32)
    frames = [screen(page)] * 4
    editor.click(ROAD[500])
    wait_for_the_halt(lambda: frames.append(screen(page)))
    frames += [screen(page)] * 10
    save("draft")
    editor.accept()
    editor.press("f")
    frames += [screen(page)] * 10
    first, *rest = (frame.resize((896, 560), PIL.Image.LANCZOS) for frame in frames)
    first.save(
        folder / "trace.webp", save_all=True, append_images=rest, duration=FRAME_MS, quality=55
    )

    for line in (SIDE_ROAD, TRACK):
        editor.click(line[len(line) // 2])
        wait_for_the_halt()
        editor.accept()
    editor.seed([FAINT_LINE[150], FAINT_LINE[250]])
    wait_for_the_halt()
    editor.press("r")
    wait_for_the_halt()
    editor.accept()
    editor.press("l")
    editor.press("f")
    editor.click(ROAD[300])
    page.get_by_label("Name", exact=True).fill("Mill Road")
    editor.press("Enter")
    editor.stored()
    save("network")
    editor.button("Export").click()
    page.get_by_label("Format").select_option("gpkg")
    page.get_by_label("Thin to").fill("1")
    save("export")


def main():
    with (
        tempfile.TemporaryDirectory() as folder,
        RunningServer(Path(folder, "data"), sample=True) as server,
        sync_playwright() as playwright,
    ):
        browser = playwright.chromium.launch(executable_path=shutil.which("chromium"))
        follow_the_tutorial(
            browser.new_page(viewport={"width": 1280, "height": 800}), server, PICTURES
        )


if __name__ == "__main__":
    main()
