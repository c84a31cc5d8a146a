"""WSGI middleware that checks Host and Origin before every request, the socket's included.

Another web page in the same browser can reach the server: directly, which shows in Origin, or by
pointing its own name at the server's address, which shows in Host. With no accounts it could then
do everything. A team's cookies are not sent under another name, so a team's server accepts any
Host.
"""

import json
import re
import threading
import time
from collections.abc import Callable, Iterable
from wsgiref.types import StartResponse, WSGIApplication, WSGIEnvironment

from werkzeug.wrappers import Response

from ..errors import Unreachable
from ..settings import Settings, is_loopback
from .gate import SIGN_IN_FIRST

SIGN_ON_CALLBACK = "/sign-on/callback"

_HOST = re.compile(r"(?:\[([0-9a-fA-F:]+)\]|([\w.-]+))(?::\d+)?")


class Guard:
    def __init__(
        self, app: WSGIApplication, settings: Settings, is_known: Callable[[WSGIEnvironment], bool]
    ) -> None:
        self._app, self._settings, self._is_known = app, settings, is_known
        self._sockets = threading.Semaphore(settings.sockets)
        self._requests: set[object] = set()
        self._is_closed = False

    def close(self, seconds: float) -> None:
        """Refuse new requests, and wait this long for those that are under way."""
        self._is_closed, deadline = True, time.monotonic() + seconds
        while self._requests and time.monotonic() < deadline:
            time.sleep(0.02)
        time.sleep(0.1)  # Leave time for the responses to be sent.

    def __call__(self, environ: WSGIEnvironment, start_response: StartResponse) -> Iterable[bytes]:
        if objection := self._objection(environ):
            return _refusal(403, objection)(environ, start_response)
        if self._is_closed:
            return _refusal(503, "The server is stopping.")(environ, start_response)
        if "\0" in environ.get("PATH_INFO", ""):  # PostgreSQL refuses a query that has a NUL.
            return _refusal(404, "There is nothing at this address.")(environ, start_response)
        is_socket = environ.get("PATH_INFO", "").startswith("/socket.io")
        try:
            # A stranger is refused before their socket can hold a thread.
            if is_socket and not self._is_known(environ):
                return _refusal(401, SIGN_IN_FIRST)(environ, start_response)
        except Unreachable as error:
            return _refusal(503, str(error))(environ, start_response)
        if not (is_socket and environ["REQUEST_METHOD"] == "GET"):
            self._requests.add(request := object())
            try:
                return self._app(environ, start_response)
            finally:
                self._requests.discard(request)
        # A socket's GET holds its thread for as long as the socket is open.
        if not self._sockets.acquire(blocking=False):
            busy = (
                f"{self._settings.sockets} sockets are open, which is the limit. Close some tabs."
            )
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
        own = [f"{environ['wsgi.url_scheme']}://{host}", self._settings.origin]
        # A browser may keep the Origin of the provider's form while it is redirected to the
        # callback. The callback has its own defence, which is the state in the cookie.
        is_callback = environ.get("PATH_INFO") == SIGN_ON_CALLBACK
        origin = None if is_callback else environ.get("HTTP_ORIGIN")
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
