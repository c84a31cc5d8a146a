"""How long a person waits for the default tracker: `python -m tests.benchmarks.waiting`.

Each figure is the time from a request to its answer, through a warm server on loopback, at places
that the server has not read before. The last release is measured in the same run.
"""

import statistics
import tempfile
import time
from pathlib import Path

import numpy as np

from tests.rasters import scene, write
from tests.release import release_command
from tests.running import RunningServer, Socket

PLACES = range(600, 13_000, 1200)


def on_road(x):
    return [float(x), float(512 + 40 * np.sin(x / 130))]


def first_step(socket, session, seed):
    socket.track(session, seed)
    assert socket.next()[0] == "step"
    arrived = time.perf_counter()
    socket.emit("stop", {"run_id": "run"})
    socket.until_halt()
    return arrived


def measure(server, path):
    def asked(route, **body):
        return server.call("POST", f"/api/images/{image['id']}/{route}", json=body).json()["points"]

    def two_clicks(x):
        return first_step(socket, session, [on_road(x), on_road(x + 50)])

    def one_click(x):
        return first_step(socket, session, asked("seed", x=x, y=on_road(x)[1]))

    def preview(x):
        asked("connect", points=[on_road(x - 50), on_road(x)], to=on_road(x + 300))
        return time.perf_counter()

    def following(x):
        socket.track(session, [on_road(x), on_road(x + 50)])
        socket.next_of("step", lambda step: step["x"] > x + 1000)
        arrived = time.perf_counter()
        socket.emit("stop", {"run_id": "run"})
        socket.until_halt()
        return arrived

    for job in (two_clicks, one_click, preview, following):
        image, waits = server.add_image(path), []
        session = server.add_session(image)
        with Socket(server) as socket:
            for x in PLACES:
                started = time.perf_counter()
                waits.append(1000 * (job(x) - started))
        yield f"{statistics.median(waits[1:]):5.0f} ({max(waits[1:]):3.0f})"


def main():
    road = [on_road(x) for x in range(14_000)]
    print("Median (worst) in ms")
    print("width            two clicks    one click   300 px preview   1,000 px of line")
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        with (
            RunningServer(folder / "old", command=release_command(folder / "release")) as release,
            RunningServer(folder / "new") as server,
        ):
            for width in (2, 8, 30):
                values = scene(road, width=width, shape=(1024, 14_000))
                path = write(folder / "road.tif", [values] * 3, tiled=True)
                for label, each in (("release", release), ("now", server)):
                    print(f"{width:5} {label:7}", *measure(each, path), sep="  ", flush=True)


if __name__ == "__main__":
    main()
