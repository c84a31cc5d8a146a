"""Many files: `python -m tests.benchmarks.many [mosaic] [project]`."""

import resource
import shutil
import statistics
import sys
import tempfile
import time
from concurrent.futures import ProcessPoolExecutor
from contextlib import closing
from multiprocessing import get_context
from pathlib import Path

from playwright.sync_api import sync_playwright
from sqlalchemy import insert, select

from faintline.server.settings import Settings
from faintline.server.store.database import Database
from faintline.server.store.tables import ImageRow, SessionRow
from faintline.server.workers.executors import limit_gdal_cache
from faintline.server.workers.image_preparation import ImageFolder, prepare
from tests.rasters import DEGREES, UTM, scene, write
from tests.running import RunningServer

TILES, SIDE_PX, IMAGES = 1000, 256, 5000


def cost_of(source, folder):
    limit_gdal_cache()
    began = time.process_time()
    prepare(source, ImageFolder(folder))
    return time.process_time() - began, resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024


def mosaic(folder):
    values = [scene(shape=(SIDE_PX, SIDE_PX), seed=seed) for seed in range(3)]
    layouts = {
        "side by side": lambda n: divmod(n, 40),
        "on a diagonal": lambda n: (n // 2, (n + 1) // 2),
    }
    for name, place_of in layouts.items():
        source, target = folder / name, folder / f"{name} prepared"
        for each in (source, target):
            each.mkdir()
        for number in range(TILES):
            grid = UTM["transform"] @ UTM["transform"].translation(
                *(SIDE_PX * each for each in place_of(number))
            )
            write(source / f"{number}.tif", values, crs=UTM["crs"], transform=grid)
        with ProcessPoolExecutor(1, get_context("spawn")) as fresh:
            seconds, megabytes = fresh.submit(cost_of, source, target).result()
        print(f"{TILES:,} tiles {name}: {seconds:.0f} core-seconds, {megabytes:.0f} MB", flush=True)


def fill(server, folder):
    """Copies of one image's rows: half of the images are in a project."""
    image = server.add_image(write(folder / "a.tif", scene(), **DEGREES))
    project = server.add_project(image)
    with (
        closing(Database(Settings(server.data).database_url)) as database,
        database.writing() as transaction,
    ):
        [first], [session] = (
            transaction.execute(select(t.__table__)).mappings().all()
            for t in (ImageRow, SessionRow)
        )
        ids = [f"copy-{number}" for number in range(2 * IMAGES - 1)]
        transaction.execute(insert(ImageRow), [{**first, "id": id, "name": id} for id in ids])
        transaction.execute(
            insert(SessionRow), [{**session, "id": id, "image_id": id} for id in ids[: IMAGES - 1]]
        )
    for each in (*ids[:2], "copy-10", *ids[IMAGES - 1 : IMAGES + 40]):
        shutil.copytree(server.data / "images" / image["id"], server.data / "images" / each)
    return project


def project(folder):
    with RunningServer(folder / "data") as server, sync_playwright() as playwright:
        pages = {"The home page": "/", "The project's page": f"/projects/{fill(server, folder)}"}
        page, asked = (
            playwright.chromium.launch(executable_path=shutil.which("chromium")).new_page(),
            [],
        )
        page.on("request", lambda request: "thumbnail" in request.url and asked.append(request))
        for name, path in pages.items():
            waits = []
            for _ in range(5):
                asked.clear()
                began = time.perf_counter()
                page.goto(server.url + path)
                page.wait_for_selector("#images li")
                waits.append(time.perf_counter() - began)
                page.wait_for_timeout(300)
            print(f"{name}: {statistics.median(waits):.2f} s, {len(asked)} thumbnails", flush=True)
        page.get_by_role("button", name="Trace the next image").click()
        waits = []
        for _ in range(3):
            page.wait_for_selector(".leaflet-tile-loaded")
            page.wait_for_timeout(500)
            began = time.perf_counter()
            with page.expect_navigation():
                page.keyboard.press("PageDown")
            page.wait_for_selector(".leaflet-tile-loaded")
            waits.append(time.perf_counter() - began)
        print(f"From the key to the next image: {statistics.median(waits):.2f} s")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        for part in sys.argv[1:] or ("mosaic", "project"):
            {"mosaic": mosaic, "project": project}[part](Path(scratch))
