"""Every failure answers as JSON, with a `message` that names the cause."""

import errno
from collections.abc import Iterator
from concurrent.futures import BrokenExecutor
from typing import Any

from apiflask import APIFlask, HTTPError
from flask import request

from faintline.algorithms import errors as algorithms

from .. import errors as server
from ..settings import MAX_JSON_BYTES

Answer = tuple[dict[str, Any], int]

_STATUS: dict[type[Exception], int] = {
    algorithms.ImageTooLarge: 413,
    algorithms.NoGeoreference: 409,
    algorithms.Refused: 409,
    algorithms.MissingExtra: 409,
    server.Stale: 409,
    server.SignedOut: 401,
    server.Forbidden: 403,
    server.BadCsrfToken: 403,
    server.TooLarge: 413,
    server.Busy: 429,
    server.Failed: 503,
    server.Unreachable: 503,
    server.ProviderFailed: 503,
    server.NotFound: 404,
    server.NotReady: 409,
    server.NoSpace: 507,
}
# These errors also get a `reason`, because a client must handle them specially.
_REASONS: dict[type[Exception], str] = {server.Stale: "stale", server.BadCsrfToken: "csrf"}
_PLAINER = {
    404: "There is nothing at this address. {prefix}/api/openapi.json lists the routes.",
    413: f"The request is past the limit of {MAX_JSON_BYTES // 2**20} MiB.",
    500: "The server failed; its log says why. What was saved is safe.",
}


def register(app: APIFlask) -> None:
    app.register_error_handler(algorithms.FaintlineError, _respond_to_known)
    app.register_error_handler(RecursionError, _too_deep)
    app.register_error_handler(BrokenExecutor, _worker_died)
    app.register_error_handler(OSError, _disk_full)
    app.error_processor(_from_the_framework)


def _respond_to_known(error: Exception) -> Answer:
    reason = {"reason": _REASONS[type(error)]} if type(error) in _REASONS else {}
    return {"message": str(error), **reason}, _STATUS.get(type(error), 400)


def _too_deep(_error: Exception) -> Answer:
    return {"message": "The JSON is nested too deeply. A property can have 32 levels."}, 400


def _worker_died(_error: Exception) -> Answer:
    return {"message": "A worker process ended, perhaps for want of memory. Try again."}, 503


def _disk_full(error: Exception) -> Answer:
    if getattr(error, "errno", None) in (errno.ENOSPC, errno.EDQUOT, errno.EFBIG):
        return {"message": server.DISK_FULL}, 507
    raise error


def _from_the_framework(error: HTTPError) -> tuple[dict[str, Any], int, Any]:
    plainer = _PLAINER.get(error.status_code)
    message = plainer.format(prefix=request.script_root) if plainer else error.message
    if error.status_code == 400 and request.is_json and not error.detail:
        message = "The body is not valid JSON in UTF-8."
    if error.detail:
        message = " ".join(list(_complaints(error.detail))[:5])
        if "json" in error.detail and not request.is_json:
            message = "The body must be JSON, sent with Content-Type: application/json."
    return {"message": message}, error.status_code, error.headers


def _complaints(detail: Any, path: tuple[str, ...] = ()) -> Iterator[str]:
    if isinstance(detail, dict):
        for key, inner in detail.items():
            is_a_field = key not in ("json", "query", "_schema")
            yield from _complaints(inner, (*path, str(key)[:40]) if is_a_field else path)
    else:
        text = " ".join(map(str, detail)) if isinstance(detail, list) else str(detail)
        yield f"{'.'.join(path)}: {text}" if path else text
