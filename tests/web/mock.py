"""A web server on loopback whose answers a test makes up."""

import json
import re
import select
import threading
from contextlib import suppress
from dataclasses import dataclass
from functools import cache
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from urllib.parse import parse_qsl, urlsplit

from tests.web.ground import draw_tile, encode


@dataclass
class Asked:
    path: str
    query: dict  # with names in lower case
    headers: dict
    body: object
    client_port: int
    sent_bytes: int = 0


@cache
def tile(z, x, y, size=256):
    return encode(draw_tile(int(z), int(x), int(y), size))


def ranged(data, asked, **headers):
    """Answer with the part of a file that is asked for."""
    if not (match := re.fullmatch(r"bytes=(\d+)-(\d+)", asked.headers.get("Range", ""))):
        return data
    first, last = int(match[1]), min(int(match[2]), len(data) - 1)
    headers["Content-Range"] = f"bytes {first}-{last}/{len(data)}"
    return 206, data[first : last + 1], headers


class MockServer(ThreadingHTTPServer):
    """`on(pattern, answer)` adds a route, which wins over earlier ones.

    An answer is a body, or (status, body) with optional headers, or a function of the request and
    the pattern's groups that returns one. None passes the request on to the earlier routes.
    """

    def __init__(self, tls=None):
        super().__init__(("127.0.0.1", 0), _Handler)
        if tls:
            self.socket = tls.wrap_socket(self.socket, server_side=True)
        self.url = f"http://127.0.0.1:{self.server_port}"
        self.routes, self.asked, self.open, self.max_open = [], [], 0, 0
        self.lock, self.sockets = threading.Lock(), set()
        threading.Thread(target=self.serve_forever, args=[0.01], daemon=True).start()

    def __exit__(self, *_):
        self.shutdown()
        self.server_close()

    @property
    def connections(self):
        """How many the clients have not closed, among those that have nothing to read."""
        sockets = [each for each in list(self.sockets) if each.fileno() >= 0]
        return len(sockets) - len(select.select(sockets, [], [], 0)[0])

    def on(self, pattern, answer):
        self.routes.insert(0, (re.compile(pattern), answer))

    def serve_tiles(self, zooms=range(17), size=256):
        """Return the template."""
        self.on(
            r"/tiles/(\d+)/(\d+)/(\d+)\.png",
            lambda _, z, x, y: tile(z, x, y, size) if int(z) in zooms else None,
        )
        return self.url + "/tiles/{z}/{x}/{y}.png"

    def serve_file(self, path):
        """Return its address."""
        data = path.read_bytes()
        self.on(f"/files/{path.name}", lambda asked: ranged(data, asked))
        return f"{self.url}/files/{path.name}"

    def answer(self, asked):
        for pattern, answer in self.routes:
            if match := pattern.fullmatch(asked.path):
                given = answer(asked, *match.groups()) if callable(answer) else answer
                if given is not None:
                    return (*given, {})[:3] if isinstance(given, tuple) else (200, given, {})
        return 404, "Not found", {}


class _Handler(BaseHTTPRequestHandler):
    protocol_version, disable_nagle_algorithm = "HTTP/1.1", True

    def handle(self):
        self.server.sockets.add(self.connection)
        with suppress(ConnectionError):
            super().handle()
        self.server.sockets.remove(self.connection)

    def do_GET(self):
        server, parts = self.server, urlsplit(self.path)
        content = self.rfile.read(int(self.headers.get("Content-Length", 0)))
        query = {k.lower(): v for k, v in parse_qsl(parts.query, keep_blank_values=True)}
        sent = dict(self.headers), json.loads(content or "null")
        asked = Asked(parts.path, query, *sent, self.client_address[1])
        with server.lock:
            server.asked.append(asked)
            server.open += 1
            server.max_open = max(server.max_open, server.open)
        try:
            status, body, headers = server.answer(asked)
        finally:
            with server.lock:
                server.open -= 1
        body = json.dumps(body) if isinstance(body, dict) else body
        body = body.encode() if isinstance(body, str) else body
        headers = {"Content-Length": len(body), **headers}
        self.send_response(status)
        for header in headers.items():
            self.send_header(*header)
        self.end_headers()
        if self.command != "HEAD":
            asked.sent_bytes = len(body)
            self.wfile.write(body)
        self.close_connection |= headers["Content-Length"] != len(body)

    do_POST = do_HEAD = do_GET

    def log_message(self, *_):
        pass
