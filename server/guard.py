"""The first thing that every request meets, the socket's included.

With no accounts, whatever reaches the server may do everything. A web page in the same browser can
reach it: directly, which shows in Origin, or by pointing its own name at loopback, which shows in
Host.
"""

import json
import re
import threading
from collections.abc import Iterable
from wsgiref.types import StartResponse, WSGIApplication, WSGIEnvironment

from werkzeug.wrappers import Response

from .settings import MOST_SOCKETS, is_loopback

_HOST = re.compile(r"(?:\[([0-9a-fA-F:]+)\]|([^:]+))(?::\d+)?")


class Guard:
    def __init__(self, app: WSGIApplication) -> None:
        self._app = app
        self._sockets = threading.Semaphore(MOST_SOCKETS)

    def __call__(self, environ: WSGIEnvironment, start_response: StartResponse) -> Iterable[bytes]:
        if objection := _objection(environ):
            return _refusal(403, objection)(environ, start_response)
        is_socket = environ.get("PATH_INFO", "").startswith("/socket.io")
        if not (is_socket and environ["REQUEST_METHOD"] == "GET"):
            return self._app(environ, start_response)
        # Such a request holds its thread for as long as the socket is open.
        if not self._sockets.acquire(blocking=False):
            busy = f"{MOST_SOCKETS} sockets are open, which is the limit. Close some tabs."
            return _refusal(503, busy)(environ, start_response)
        try:
            return self._app(environ, start_response)
        finally:
            self._sockets.release()


def _objection(environ: WSGIEnvironment) -> str | None:
    host = environ.get("HTTP_HOST", "")
    name = _HOST.fullmatch(host)
    if not name or not is_loopback(name[1] or name[2]):
        return "This Host is refused. Open faintline at localhost or 127.0.0.1."
    origin = environ.get("HTTP_ORIGIN")
    # An <img> on another site sends no Origin. Following a link from there is harmless.
    is_embedded_elsewhere = (
        environ.get("HTTP_SEC_FETCH_SITE") in ("cross-site", "same-site")
        and environ.get("HTTP_SEC_FETCH_DEST") != "document"
    )
    if is_embedded_elsewhere or (origin is not None and origin.lower() != f"http://{host}".lower()):
        return "This Origin is refused. Only faintline's own pages may call it."
    return None


def _refusal(status: int, message: str) -> Response:
    return Response(json.dumps({"message": message}), status, mimetype="application/json")
