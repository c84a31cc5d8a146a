"""The first thing that every request meets, the socket's included.

A web page in the same browser can reach the server: directly, which shows in Origin, or by pointing
its own name at the server's address, which shows in Host. With no accounts it could then do
everything. A team's cookies are not sent under another name, so there any Host will do.
"""

import json
import re
import threading
from collections.abc import Callable, Iterable
from wsgiref.types import StartResponse, WSGIApplication, WSGIEnvironment

from werkzeug.wrappers import Response

from .access.gate import SIGN_IN_FIRST
from .settings import MOST_SOCKETS, Settings, is_loopback

_HOST = re.compile(r"(?:\[([0-9a-fA-F:]+)\]|([\w.-]+))(?::\d+)?")


class Guard:
    def __init__(
        self, app: WSGIApplication, settings: Settings, is_known: Callable[[WSGIEnvironment], bool]
    ) -> None:
        self._app, self._settings, self._is_known = app, settings, is_known
        self._sockets = threading.Semaphore(MOST_SOCKETS)

    def __call__(self, environ: WSGIEnvironment, start_response: StartResponse) -> Iterable[bytes]:
        if objection := self._objection(environ):
            return _refusal(403, objection)(environ, start_response)
        is_socket = environ.get("PATH_INFO", "").startswith("/socket.io")
        if is_socket and not self._is_known(environ):  # before a stranger can hold a thread
            return _refusal(401, SIGN_IN_FIRST)(environ, start_response)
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

    def _objection(self, environ: WSGIEnvironment) -> str | None:
        host, is_a_team = environ.get("HTTP_HOST", "").lower(), self._settings.team
        name = _HOST.fullmatch(host)
        if not name or not (is_a_team or is_loopback(name[1] or name[2])):
            return "This Host is refused. Open faintline at localhost or 127.0.0.1."
        own = [f"{environ['wsgi.url_scheme']}://{host}", (self._settings.url or "").lower()]
        origin = environ.get("HTTP_ORIGIN")
        # An <img> on another site sends no Origin. Following a link from there is harmless.
        is_embedded_elsewhere = (
            environ.get("HTTP_SEC_FETCH_SITE") in ("cross-site", "same-site")
            and environ.get("HTTP_SEC_FETCH_DEST") != "document"
        )
        if is_embedded_elsewhere or (origin and origin.lower() not in own):
            cure = " Behind a proxy, start it with --url and --proxies." * is_a_team
            return f"This Origin is refused. Only faintline's own pages may call it.{cure}"
        return None


def _refusal(status: int, message: str) -> Response:
    return Response(json.dumps({"message": message}), status, mimetype="application/json")
