"""A busy team: `python -m tests.benchmarks.crowd`.

8 people track for 1.5 s, stop, accept their line and pause for 0.5 s, over and over. Their pointers
and drafts go out ten times a second. 40 watch. Everybody loads 4 new tiles every 5 s. Then the same
again, while a detection job runs. The clients share the server's cores.
"""

import http.client
import json
import random
import tempfile
import threading
import time
import uuid
from collections import defaultdict
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing, suppress
from pathlib import Path
from queue import Empty, SimpleQueue

import numpy as np
import websocket

from tests.benchmarks.large import PERIOD, seed_at, write_scene
from tests.teams import TeamServer

SIDE, SECONDS = 16_384, 30
TRACKING, WATCHING = 8, 40


class Member:
    """On a bare websocket: Socket.IO clients would take more of the cores than the server."""

    def __init__(self, script, session, image, crowd):
        self.headers = {"Authorization": script.http.headers["Authorization"]}
        self.host, self.session, self.image, self.crowd = script.url[7:], session, image, crowd
        url = f"ws://{self.host}/socket.io/?EIO=4&transport=websocket"
        self.socket = websocket.create_connection(
            url, header=self.headers, skip_utf8_validation=True
        )
        self.socket.recv()
        self.socket.send("40")
        self.socket.recv()
        self.news, self.random = SimpleQueue(), random.Random(len(crowd.members))
        threading.Thread(target=self.listen, daemon=True).start()
        self.emit("watch")

    def emit(self, event, **data):
        self.socket.send("42" + json.dumps([event, {"session_id": self.session, **data}]))

    def listen(self):
        with suppress(websocket.WebSocketException, OSError):
            while text := self.socket.recv():
                if text == "2":
                    self.socket.send("3")
                elif text.startswith('42["edit"'):
                    self.crowd.seen[json.loads(text[2:])[1]["id"]].append(time.perf_counter())
                elif not text.startswith('42["presence"'):
                    self.news.put(text)

    def call(self, method, path, body=None):
        with closing(http.client.HTTPConnection(self.host)) as connection:
            headers = {**self.headers, "Content-Type": "application/json"}
            connection.request(method, path, body and json.dumps(body), headers)
            response = connection.getresponse()
            content = response.read()
            assert response.status < 300, content

    def look(self, until):
        time.sleep(self.random.uniform(0, 5))
        while time.perf_counter() < until:
            for _ in range(4):
                x, y = (self.random.randrange(SIDE // 256) for _ in range(2))
                started = time.perf_counter()
                self.call(
                    "GET", f"/api/images/{self.image['id']}/tiles/{self.image['max_zoom']}/{x}/{y}"
                )
                self.crowd.note("a tile", started)
            time.sleep(self.random.uniform(4, 6))

    def hear(self, event, steps):
        while not (text := self.news.get(timeout=30)).startswith(f'42["{event}"'):
            assert not text.startswith('42["halt"'), text
        steps.append(text)

    def track(self, until):
        time.sleep(self.random.uniform(0, 2))
        while time.perf_counter() < until:
            seed = seed_at(self.random.randrange(SIDE // 4), self.random.randrange(SIDE // PERIOD))
            run_id, started, steps = str(uuid.uuid4()), time.perf_counter(), []
            self.emit("track", run_id=run_id, points=seed)
            self.hear("step", steps)
            self.crowd.note("a first step", started)
            points = seed
            for _ in range(15):
                time.sleep(0.1)
                with suppress(Empty):
                    while True:
                        steps.append(self.news.get_nowait())
                drawn = [
                    json.loads(text[2:])[1]
                    for text in steps[len(points) - 2 :][:2]
                    if '"step"' in text[:10]
                ]
                new = [[step["x"], step["y"]] for step in drawn]
                self.emit("present", pointer=points[-1], track={"keep": len(points), "points": new})
                points = points + new
            if not any(text.startswith('42["halt"') for text in steps):
                started = time.perf_counter()
                self.emit("stop", run_id=run_id)
                self.hear("halt", steps)
                self.crowd.note("a stop", started)
            edit = {"id": run_id, "action": "add_line", "points": points, "connect": True}
            self.crowd.sent[run_id] = time.perf_counter()
            self.call("POST", f"/api/sessions/{self.session}/edits", edit)
            time.sleep(0.5)


class Crowd:
    def __init__(self, server, image):
        self.members, self.session = [], server.admin.add_session(image)
        self.waits, self.sent, self.seen = defaultdict(list), {}, defaultdict(list)
        for _ in range(TRACKING + WATCHING):
            script = server.newcomer(session_id=self.session).script()
            self.members.append(Member(script, self.session, image, self))

    def note(self, what, started):
        self.waits[what].append(time.perf_counter() - started)

    def work(self, title):
        until = time.perf_counter() + SECONDS
        tasks = [each.look for each in self.members] + [m.track for m in self.members[:TRACKING]]
        with ThreadPoolExecutor(len(tasks)) as pool:
            list(pool.map(lambda task: task(until), tasks))
        assert all(len(self.seen[each]) == len(self.members) for each in self.sent)
        self.waits["an edit, seen by all"] = [max(self.seen[e]) - at for e, at in self.sent.items()]
        print(f"{title}: median and 95th percentile in ms")
        for what, waits in sorted(self.waits.items()):
            print(
                f"  {what:22} {{:5.0f}} {{:5.0f}}  of {len(waits)}".format(
                    *np.percentile(waits, [50, 95]) * 1000
                )
            )
        self.waits.clear()
        self.sent.clear()


def main():
    with tempfile.TemporaryDirectory() as folder, TeamServer(Path(folder, "data")) as server:
        image = server.admin.add_image(write_scene(Path(folder, "scene.tif"), SIDE))
        crowd = Crowd(server, image)
        crowd.work("With no job")
        jobs = f"/api/sessions/{server.admin.add_session(image)}/jobs"
        server.admin.call("POST", jobs, json={"kind": "detect"}).raise_for_status()
        crowd.work("With a job")
        [job] = server.admin.get(jobs).json()
        print(f"The job is {job['status']}, at {job['progress']:.1%}")


if __name__ == "__main__":
    main()
