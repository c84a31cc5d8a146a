"""A whole scene: `python -m tests.benchmarks.scene [BANDS]`.

A striped GeoTIFF of 40,000 pixels a side is uploaded, prepared, viewed and tracked on. It needs
5 GB of disk for each band.
"""

import statistics
import sys
import tempfile
import threading
import time
from contextlib import suppress
from itertools import chain
from pathlib import Path

import numpy as np
import psutil

from faintline.server.workers.image_preparation import ImageFolder, adopt
from tests.benchmarks.large import seed_at, write_scene
from tests.benchmarks.waiting import first_step
from tests.running import RunningServer, Socket, until

SIDE = 40_000


class Memory(threading.Thread):
    """The most that all the server's processes have held at one time."""

    def __init__(self, server):
        super().__init__(daemon=True)
        self.server, self.most = server, np.zeros(2)

    def run(self):
        while self.server.process.poll() is None:
            with suppress(psutil.Error):
                every = [psutil.Process(self.server.process.pid), *self.server.descendants()]
                sizes = [(held.pss, held.rss) for held in (p.memory_full_info() for p in every)]
                self.most = np.maximum(self.most, np.sum(sizes, axis=0) / 1e9)
            time.sleep(0.25)


def upload(server, path):
    """As a stream, which `requests` does not do for a form."""
    head = b'--edge\r\nContent-Disposition: form-data; name="file"; filename="a.tif"\r\n\r\n'
    with path.open("rb") as file:
        body = chain([head], iter(lambda: file.read(2**20), b""), [b"\r\n--edge--\r\n"])
        kind = {"Content-Type": "multipart/form-data; boundary=edge"}
        return server.http.post(f"{server.url}/api/images", data=body, headers=kind).json()["id"]


def first_steps(server, image, rows):
    session, waits = server.add_session(image), []
    with Socket(server) as socket:
        for place in range(12):
            started = time.perf_counter()
            seed = seed_at(100 + 800 * (place // 3), place * 7 % rows)
            waits.append(1000 * (first_step(socket, session, seed) - started))
    return statistics.median(waits), max(waits)


def opening(server, image):
    """The time to open the large image's own tiled copy as a new image."""
    folder = ImageFolder(server.data.parent / "adopted")
    folder.path.mkdir()
    started = time.perf_counter()
    assert adopt(server.data / "images" / image["id"] / "tiled.tif", folder)
    return time.perf_counter() - started


def main(bands=1):
    with tempfile.TemporaryDirectory() as folder, RunningServer(Path(folder, "data")) as server:
        path = write_scene(Path(folder, "large.tif"), SIDE, int(bands))
        (memory := Memory(server)).start()
        started = time.perf_counter()
        url = f"/api/images/{upload(server, path)}"
        uploaded = time.perf_counter()
        until(lambda: time.sleep(1) or server.get(url).json()["status"] != "preparing", 3600)
        print(f"Uploaded in {uploaded - started:.0f} s", end=", ")
        print(f"prepared in {time.perf_counter() - uploaded:.0f} s")
        image, random = server.get(url).json(), np.random.default_rng(0)
        for z in range(image["max_zoom"] + 1):
            for x, y in random.integers(0, -(-SIDE // (256 << image["max_zoom"] - z)), (150, 2)):
                server.get(f"{url}/tiles/{z}/{x}/{y}")
        large = first_steps(server, image, SIDE // 1024)
        print(
            "Most memory: {:.2f} GB, or {:.2f} with shared pages counted in each".format(
                *memory.most
            )
        )
        small = first_steps(
            server, server.add_image(write_scene(Path(folder, "small.tif"), 3072, int(bands))), 3
        )
        print("A first step, median (worst): {:.0f} ({:.0f}) ms".format(*large), end="; ")
        print("{:.0f} ({:.0f}) on 3,072 pixels".format(*small))
        print(f"A tiled copy with overviews is ready in {opening(server, image):.2f} s")


if __name__ == "__main__":
    main(*sys.argv[1:])
