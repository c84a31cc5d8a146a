"""How much longer the first step takes while the server learns unasked.

Run `python -m tests.benchmarks.waiting_while_learning [ROUNDS]`. Idle and learning alternate on
one warm server, each at a place that it has not read before. The learning is the usual one,
and has begun its steps.
"""

import statistics
import sys
import tempfile
import time
from pathlib import Path

from tests.benchmarks.waiting import first_step, on_road
from tests.rasters import scene, write
from tests.running import RunningServer, Socket, until

PLACES = range(600, 13_000, 600)
PAUSE_SECONDS = 0.2  # between runs, in which learning has a core to itself again


def waits(server, path):
    session, found = server.add_session(server.add_image(path)), []
    with Socket(server) as socket:
        for x in PLACES:
            time.sleep(PAUSE_SECONDS)
            started = time.perf_counter()
            arrived = first_step(socket, session, [on_road(x), on_road(x + 50)])
            found.append(1000 * (arrived - started))
    return found[1:]


def waits_while_learning(server, path, road):
    session = server.add_session(server.add_image(path))
    url = f"/api/sessions/{session}/learning"
    for start in range(0, 12_000, 1000):
        server.edit(session, "add_line", points=road[start : start + 900 : 10]).raise_for_status()
    until(lambda: (server.get(url).json()["job"] or {}).get("seconds_left"), 900)
    found = waits(server, path)
    assert server.get(url).json()["job"]["status"] == "running", "Learning ended too soon."
    server.call("PATCH", url, json={"learns_unasked": False}).raise_for_status()
    return found


def main(rounds=3):
    road, idle, learning = [on_road(x) for x in range(14_000)], [], []
    with tempfile.TemporaryDirectory() as name:
        values = scene(road, width=8, shape=(1024, 14_000))
        path = write(Path(name) / "road.tif", [values] * 3, tiled=True)
        with RunningServer(Path(name) / "data", learns_unasked=True) as server:
            for _ in range(rounds):
                idle += waits(server, path)
                learning += waits_while_learning(server, path, road)
    print(f"The first step, in ms, of {len(idle)} runs each     idle  learning  ratio")
    for label, measure in (("median", statistics.median), ("95th percentile", percentile_95)):
        without, during = measure(idle), measure(learning)
        print(f"{label:38} {without:8.1f} {during:9.1f} {during / without:6.2f}")


def percentile_95(values):
    return statistics.quantiles(values, n=20)[-1]


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
