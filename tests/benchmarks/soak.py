"""Edit while the server is killed: `python -m tests.benchmarks.soak`.

Clients behave as the editor does. They send an edit until it is answered, follow the socket, and
catch up from the log.
"""

import random
import tempfile
import threading
import time
import uuid
from collections import Counter
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from pathlib import Path

import psutil
import requests
import socketio

from tests.running import Socket, until
from tests.teams import TeamServer


class Client:
    def __init__(self, caller, session, seed):
        self.caller, self.session, self.random = caller, session, random.Random(seed)
        self.url = f"/api/sessions/{session}/edits"
        self.lines, self.revision, self.socket = {}, 0, None
        self.confirmed, self.refused, self.resent = {}, [], 0

    def work(self, count):
        while len(self.confirmed) < count:
            self.listen()
            edit = {"id": str(uuid.UUID(int=self.random.getrandbits(128))), **self.next_edit()}
            answer = self.insist("POST", self.url, json=edit)
            if answer.ok:
                self.confirmed[edit["id"]] = answer.json()["revision"]
                self.apply(answer.json())
            else:
                assert answer.status_code == 409, answer.text
                self.refused.append(edit["id"])

    def next_edit(self):
        def point():
            return [self.random.uniform(0, 600), self.random.uniform(0, 400)]

        if not self.lines or self.random.random() < 0.4:
            x, y = point()
            return {
                "action": "add_line",
                "points": [[x, y], [0.9 * x + 30, 0.9 * y + 20]],
                "connect": True,
            }
        line = self.random.choice(list(self.lines.values())[-10:])  # few, so that clients collide
        x, y = line["points"][0]
        named = {"lines": [{"id": line["id"], "version": line["version"]}]}
        return self.random.choice(
            [
                {"action": "move_vertex", "at": [x, y], "to": [x + 3, y + 2], **named},
                {"action": "describe_lines", "name": str(point()), **named},
                {"action": "delete_lines", **named},
                {"action": "undo"},
            ]
        )

    def insist(self, method, url, **options):
        def answered():
            with suppress(requests.RequestException):
                return [self.caller.call(method, url, **options)]
            self.resent += 1
            return None

        return until(answered, 120)[0]

    def listen(self):
        if not (self.socket and self.socket.client.connected):
            with suppress(socketio.exceptions.SocketIOError):
                self.socket = Socket(self.caller)
                self.socket.emit("watch", {"session_id": self.session})
        while self.socket and not self.socket.events.empty():
            name, data = self.socket.next()
            if name == "edit":
                self.apply(data)

    def apply(self, outcome):
        if outcome["revision"] > self.revision + 1:
            self.catch_up()
        if outcome["revision"] == self.revision + 1:
            self.revision += 1
            self.lines |= {line["id"]: line for line in outcome["lines"]}
            for line_id in outcome["deleted"]:
                del self.lines[line_id]

    def catch_up(self):
        """Gives the edits."""
        caught = []
        while edits := self.insist("GET", f"{self.url}?since={self.revision}").json()["edits"]:
            caught += edits
            for outcome in edits:
                self.apply(outcome)
        return caught


def kill_now_and_then(server, clients, edits, kills, is_over):
    """The process that holds the database is killed first, in the midst of whatever it does."""
    for number in range(1, kills + 1):
        while sum(len(each.confirmed) for each in clients) < number * edits / (kills + 1):
            if is_over.wait(0.003):
                return number - 1
        for process in psutil.Process(server.process.pid).children():
            process.kill()
        server.kill()
        server.start()
    return kills


def soak(data, people, edits, kills):
    with TeamServer(data) as server, ThreadPoolExecutor(people + 1) as pool:
        session, is_over = server.admin.add_session(server.image), threading.Event()
        callers = [server.newcomer(session_id=session).script() for _ in range(people)]
        clients = [Client(caller, session, seed) for seed, caller in enumerate(callers)]
        killed = pool.submit(kill_now_and_then, server, clients, edits, kills, is_over)
        try:
            list(pool.map(lambda client: client.work(edits // people), clients))
        finally:
            is_over.set()
        assert killed.result() == kills

        log = Client(server.admin, session, 0).catch_up()
        confirmed = {id: revision for each in clients for id, revision in each.confirmed.items()}
        assert Counter((e["id"], e["revision"]) for e in log) == Counter(confirmed.items())
        stored = {line["id"]: line for line in server.admin.lines(session)}
        for client in clients:
            client.catch_up()
            assert client.lines == stored
            client.socket.client.disconnect()
    return {
        "confirmed": len(confirmed),
        "refused": sum(len(each.refused) for each in clients),
        "requests sent again": sum(each.resent for each in clients),
        "lines": len(stored),
    }


if __name__ == "__main__":
    started = time.perf_counter()
    with tempfile.TemporaryDirectory() as folder:
        counts = soak(Path(folder, "data"), people=8, edits=2000, kills=10)
    print(f"Every confirmed edit is there once, and all clients agree: {counts}")
    print(f"{time.perf_counter() - started:.0f} s")
