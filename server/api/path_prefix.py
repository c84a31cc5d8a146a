"""Serve the app under the path of `--url`, such as the `/lines` of https://example.org/lines."""

from collections.abc import Iterable
from wsgiref.types import StartResponse, WSGIApplication, WSGIEnvironment


def under_prefix(app: WSGIApplication, prefix: str) -> WSGIApplication:
    """Wrap `app` so that every URL that it builds begins with `prefix`.

    A request is answered whether or not its path has the prefix, since some proxies strip it, and
    a health check comes to the port directly.
    """

    def answer(environ: WSGIEnvironment, start_response: StartResponse) -> Iterable[bytes]:
        path = environ.get("PATH_INFO", "")
        if f"{path}/".startswith(f"{prefix}/"):
            path = path.removeprefix(prefix)
        # A proxy that replaces the prefix with a slash leaves two slashes.
        environ.update(SCRIPT_NAME=prefix, PATH_INFO=f"/{path.lstrip('/')}")
        return app(environ, start_response)

    return answer if prefix else app
