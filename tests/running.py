"""The real server in a process of its own, and clients for it."""

import os
import queue
import re
import subprocess
import sys
import time
import uuid
from contextlib import suppress
from pathlib import Path

import psutil
import requests
import socketio

FAINTLINE = str(Path(sys.executable).with_name("faintline"))


def until(condition, seconds=200):
    """Wait for a condition. The limit only ends a hang: no test measures time.

    It is long because searches run at the lowest priority, and so stand still while the other
    test process uses both cores.
    """
    started = time.monotonic()
    while not (result := condition()):
        waited = time.monotonic() - started
        assert waited < seconds, "gave up waiting"
        # A long wait asks less often, since answering takes time from the work that is awaited.
        time.sleep(min(0.03 + waited / 30, 0.25))
    return result


def has_ended(process):
    with suppress(psutil.NoSuchProcess):
        return process.status() == psutil.STATUS_ZOMBIE
    return True


class Caller:
    def __init__(self, url=None):
        self.url = url
        self.http = requests.Session()
        self.http.trust_env = False
        # A kept connection can time out at the very moment that a test uses it again.
        self.http.headers["Connection"] = "close"

    def call(self, method, path, **options):
        return self.http.request(method, self.url + path, timeout=60, **options)

    def get(self, path, **options):
        response = self.call("GET", path, **options)
        assert response.ok, response.text
        return response

    def upload(self, *paths):
        files = [("file", (path.name, path.read_bytes())) for path in paths]
        return self.call("POST", "/api/images", files=files)

    def prepared(self, image_id):
        def settled():
            image = self.get(f"/api/images/{image_id}").json()
            return image["status"] != "preparing" and image

        return until(settled)

    def add_image(self, *paths):
        response = self.upload(*paths)
        assert response.status_code == 201, response.text
        image = self.prepared(response.json()["id"])
        assert image["status"] == "ready", image["message"]
        return image

    def add_session(self, image, name="Roads"):
        body = {"image_id": image["id"], "name": name}
        return self.call("POST", "/api/sessions", json=body).json()["id"]

    def add_project(self, *images, name="Survey"):
        project = self.call("POST", "/api/projects", json={"name": name}).json()["id"]
        body = {"image_ids": [image["id"] for image in images]}
        self.call("POST", f"/api/projects/{project}/images", json=body).raise_for_status()
        return project

    def edit(self, session, action, **fields):
        body = {"id": str(uuid.uuid4()), "action": action, **fields}
        return self.call("POST", f"/api/sessions/{session}/edits", json=body)

    def lines(self, session):
        return self.get(f"/api/sessions/{session}").json()["lines"]


class RunningServer(Caller):
    def __init__(
        self, data, *arguments, command=(FAINTLINE,), sample=False, name=None, learns_unasked=False
    ):
        # It is a variable and not a flag, since the releases would refuse a flag.
        self.variables = {} if learns_unasked else {"FAINTLINE_NO_UNASKED_LEARNING": "1"}
        self.data, self.arguments, self.command, self.port = data, arguments, command, 0
        self.log = data.with_name(f"{name or data.name}.log")
        super().__init__()
        if not sample:
            data.mkdir(exist_ok=True)
            (data / "sample-was-made").touch()

    def __enter__(self):
        self.start()
        return self

    def __exit__(self, *_):
        self.kill()

    def start(self):
        options = ["--data", self.data, "--port", str(self.port), "--no-browser"]
        with self.log.open("w") as log:
            self.process = subprocess.Popen(
                [*self.command, "serve", *self.arguments, *options],
                stdout=log,
                stderr=log,
                cwd=self.data.parent,
                env=os.environ | self.variables,
            )

        def announced():
            assert self.process.poll() is None, self.log.read_text()
            return re.search(r"(https?://[\d.]+:(\d+))(/\S*)\n", self.log.read_text())

        self.url, self.port, self.first_page = until(announced).groups()

    def kill(self):
        """kill -9, of the one process that a person sees."""
        self.process.kill()
        self.process.wait()
        self.http.close()

    def descendants(self):
        return psutil.Process(self.process.pid).children(recursive=True)

    def workers(self):
        """Those that the fork server has made."""
        found = []
        for each in self.descendants():
            with suppress(psutil.NoSuchProcess):
                if "forkserver" in " ".join(each.parent().cmdline()):
                    found.append(each)
        return found

    def files(self):
        """Unlike `rglob`, `os.walk` passes over a folder that is removed meanwhile."""
        found = (each for name in ("images", "incoming") for each in os.walk(self.data / name))
        return {Path(folder, name) for folder, _, names in found for name in names}


class Socket:
    def __init__(self, server, **options):
        self.events = queue.Queue()
        self.client = socketio.Client(reconnection=False, handle_sigint=False)
        # The client would run each handler in a thread of its own, and so lose the order.
        trigger = self.client.eio._trigger_event
        self.client.eio._trigger_event = lambda *a, **k: trigger(*a, **{**k, "run_async": False})
        self.client.on("*", lambda name, data: self.events.put((name, data)))
        given = {k: v for k, v in server.http.headers.items() if k == "Authorization"}
        given["Cookie"] = "; ".join(f"{each.name}={each.value}" for each in server.http.cookies)
        options = {"headers": given, **options}
        self.client.connect(server.url, transports=["websocket"], wait_timeout=30, **options)
        self.emit = self.client.emit

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.client.disconnect()

    def next(self):
        return self.events.get(timeout=60)

    def next_of(self, name, where=lambda _: True):
        while (event := self.next())[0] != name or not where(event[1]):
            pass
        return event[1]

    def ask(self, event, **data):
        return self.client.call(event, data, timeout=60)

    def until_halt(self):
        steps = []
        while (event := self.next())[0] != "halt":
            steps.append(event[1])
        return steps, event[1]

    def track(self, session, points, run_id="run", **more):
        self.emit("track", {"session_id": session, "run_id": run_id, "points": points, **more})
