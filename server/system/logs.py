"""The log, on standard error. Passwords, invitation links and tokens are never written to it."""

import logging
import sys
import time

from flask import Flask, Response, g, request

from ..settings import Settings

log = logging.getLogger(__name__)

_SLOW_SECONDS = 2
# These requests are logged only at debug level. Edits are in the history already, and the others
# are sent at each move of the pointer or the map.
_FREQUENT = "edits.commit_edit", "previews.connect", "previews.seed", "web_services.draw_preview"


def configure(settings: Settings) -> None:
    formatter = logging.Formatter("%(asctime)s %(levelname)s %(message)s", "%Y-%m-%dT%H:%M:%SZ")
    formatter.converter = time.gmtime
    handler = logging.StreamHandler(sys.stderr)
    handler.setFormatter(formatter)
    logging.basicConfig(level=logging.WARNING, handlers=[handler])
    level = settings.log_level or ("info" if settings.team else "warning")
    logging.getLogger("faintline").setLevel(level.upper())


def note_requests(app: Flask) -> None:
    @app.before_request
    def begin() -> None:
        g.started = time.monotonic()

    @app.after_request
    def end(response: Response) -> Response:
        seconds = time.monotonic() - g.get("started", time.monotonic())
        is_a_change = request.method not in ("GET", "HEAD") and request.endpoint not in _FREQUENT
        is_notable = is_a_change or seconds > _SLOW_SECONDS or response.status_code in (403, 429)
        level = logging.INFO if is_notable else logging.DEBUG
        log.log(
            logging.WARNING if response.status_code >= 500 else level,
            "%s %r %d in %.0f ms, by %r from %r",
            request.method,
            "/join/…" if "/join/" in request.path else request.path[:200],
            response.status_code,
            1000 * seconds,
            g.person.name if "person" in g else g.get("name_tried"),
            request.remote_addr,
        )
        return response
