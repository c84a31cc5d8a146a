"""Remake the pictures in docs/pictures, by following the tutorial: `make pictures`."""

import io
import shutil
import tempfile
from pathlib import Path

import PIL.Image
from playwright.sync_api import sync_playwright

from tests.browser.tutorial import follow_the_tutorial
from tests.running import RunningServer

PICTURES = Path(__file__).parents[2] / "docs" / "pictures"
FRAME_MS = 120
STILL_FRAMES = {"empty": 4, "draft": 10, "accepted": 10}  # in the animation


def screen(page):
    return PIL.Image.open(io.BytesIO(page.screenshot())).convert("RGB")


def take_pictures(page, server):
    frames = []

    def picture(name):
        page.wait_for_load_state("networkidle")
        page.wait_for_timeout(1000)  # for the tiles and the list of lines
        if name in STILL_FRAMES:
            frames.extend([screen(page)] * STILL_FRAMES[name])
        if name not in ("empty", "accepted"):
            screen(page).save(PICTURES / f"{name}.webp", quality=75)

    follow_the_tutorial(page, server, 32, picture, lambda: frames.append(screen(page)))
    first, *rest = (frame.resize((896, 560), PIL.Image.LANCZOS) for frame in frames)
    first.save(
        PICTURES / "trace.webp", save_all=True, append_images=rest, duration=FRAME_MS, quality=55
    )


def main():
    with (
        tempfile.TemporaryDirectory() as folder,
        RunningServer(Path(folder, "data"), sample=True) as server,
        sync_playwright() as playwright,
    ):
        browser = playwright.chromium.launch(executable_path=shutil.which("chromium"))
        take_pictures(browser.new_page(viewport={"width": 1280, "height": 800}), server)


if __name__ == "__main__":
    main()
