import re
from pathlib import Path

import pytest
from werkzeug.test import Client
from werkzeug.wrappers import Request, Response

from faintline.server.api.path_prefix import under_prefix

ROOT = Path(__file__).parents[3]


@Request.application
def echo(request):
    return Response(f"{request.environ['SCRIPT_NAME']} {request.environ['PATH_INFO']}")


@pytest.mark.parametrize(
    ("path", "route"),
    [
        ("/sign", "/"),
        ("/sign/", "/"),
        ("/", "/"),
        ("/sign/api/me", "/api/me"),
        ("/api/me", "/api/me"),
        ("//socket.io/", "/socket.io/"),
        ("/sign-in", "/sign-in"),
        ("/sign/sign-in", "/sign-in"),
    ],
)
def test_a_route_is_found_with_or_without_the_prefix(path, route):
    answer = Client(under_prefix(echo, "/sign")).get(environ_overrides={"PATH_INFO": path})
    assert answer.text == f"/sign {route}"


def test_no_page_or_style_has_an_address_that_begins_at_the_root():
    """Templates use `url_for`, and scripts use `urlOf`."""
    from_the_root = r"""(\b(href|src|action)\s*[=:]|url\(|\b(assign|fetch)\(|\bfrom )\s*["'`]?/"""
    files = [*ROOT.glob("templates/*.html"), *ROOT.glob("static/*/**/*.[cj]s*")]
    own = [file for file in files if "vendor" not in file.parts]
    assert len(own) > 100
    assert [file.name for file in own if re.search(from_the_root, file.read_text())] == []
