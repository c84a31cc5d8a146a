import sys
from dataclasses import fields
from pathlib import Path

import pytest
from click.testing import CliRunner

from faintline.server.cli import main
from faintline.server.hosting import startup
from faintline.server.settings import Settings
from tests.services import free_port

ROOT = Path(__file__).parents[2]
OIDC = {"OIDC_ISSUER": "http://127.0.0.1:{port}", "OIDC_CLIENT_ID": "faintline"}


def test_a_flag_comes_before_its_variable(monkeypatch):
    served = []
    monkeypatch.setattr(startup, "serve", lambda settings, *_: served.append(settings))
    variables = {
        "FAINTLINE_PORT": "1",
        "FAINTLINE_TEAM": "yes",
        "FAINTLINE_URL": "HTTPS://Lines.example:443/",
    }
    result = CliRunner().invoke(
        main, ["serve", "--port", "2"], env=variables | {"FAINTLINE_TEEM": "1"}
    )
    assert served == [Settings(port=2, team=True, url="https://lines.example")]
    assert "FAINTLINE_TEEM is not a setting" in result.stderr


@pytest.mark.parametrize(
    ("url", "origin", "prefix"),
    [
        ("https://example.org/", "https://example.org", ""),
        ("https://example.org/lines", "https://example.org", "/lines"),
        (" HTTPS://Example.org:443/GIS//Lines/ ", "https://example.org", "/GIS/Lines"),
        ("http://[::1]:8080/a.b/", "http://[::1]:8080", "/a.b"),
    ],
)
def test_the_url_is_split_into_an_origin_and_a_path(url, origin, prefix):
    settings = Settings(url=url)
    assert (settings.origin, settings.path_prefix) == (origin, prefix)
    assert settings.link_to("secret", "http://127.0.0.1") == f"{origin}{prefix}/join/secret"


@pytest.mark.parametrize(
    ("variables", "words"),
    [
        ({"PORT": "many"}, "FAINTLINE_PORT"),
        ({"URL": "lines.example/path"}, "--url must be like"),
        ({"URL": "https://example.org/lines#top"}, "--url must be like"),
        ({"URL": "https://example.org/my lines"}, "cannot have 'my lines'"),
        ({"URL": "https://example.org/lines/.."}, "cannot have '..'"),
        ({"TEAM": "0", "PROXIES": "1"}, "Add --team"),
        ({"DATABASE": "mysql://host/name"}, "--database must be like"),
        ({"DATABASE": "postgresql://me:secret@127.0.0.1:{port}/name"}, "me:***@127.0.0.1"),
        ({"REDIS": "redis://127.0.0.1:{port}"}, "--database"),
        (
            {"DATABASE": "postgresql://127.0.0.1:{port}/name", "REDIS": "redis://127.0.0.1:{port}"},
            "Check --redis",
        ),
        ({"DASK": "tcp://127.0.0.1:{port}"}, "Check --dask"),
        ({"OIDC_ALLOW_GROUPS": "mappers"}, "needs --team, --oidc-issuer and --oidc-client-id"),
        (OIDC | {"TEAM": "0"}, "needs --team"),
        (OIDC | {"OIDC_ISSUER": "http://id.example"}, "--oidc-issuer must be like"),
        (OIDC | {"OIDC_ISSUER": "https://id.example/.well-known/x"}, "--oidc-issuer must be like"),
        (OIDC | {"OIDC_ALLOW_EMAILS": "*.example.org"}, "has '*.example.org'"),
        (OIDC | {"OIDC_CLIENT_SECRET_FILE": "missing"}, "cannot be read: No such file"),
        (OIDC | {"OIDC_CLIENT_SECRET_FILE": __file__}, "the secret alone"),
        (OIDC | {"OIDC_CLIENT_SECRET_FILE": "a", "OIDC_CLIENT_SECRET": "b"}, "not both"),
    ],
)
def test_a_wrong_setting_is_named_at_the_start(tmp_path, monkeypatch, variables, words):
    monkeypatch.setattr(startup.logs, "configure", lambda _: None)
    given = {"TEAM": "1", "PORT": "0", "DATA": str(tmp_path), **variables}
    env = {f"FAINTLINE_{name}": value.format(port=free_port()) for name, value in given.items()}
    result = CliRunner().invoke(main, ["serve"], env=env)
    assert (result.exit_code > 0, words in result.stderr) == (True, True), result.stderr


def test_single_sign_on_names_the_extra_that_it_lacks(tmp_path, monkeypatch):
    monkeypatch.setattr(startup.logs, "configure", lambda _: None)
    monkeypatch.setitem(sys.modules, "authlib", None)
    flags = ["--team", "--oidc-issuer", "http://127.0.0.1:1", "--oidc-client-id", "faintline"]
    result = CliRunner().invoke(main, ["serve", "--data", str(tmp_path), *flags])
    assert "pip install '.[oidc]'" in result.stderr


def test_the_docs_name_every_setting():
    pages = (ROOT / "docs" / "running" / name for name in ("deployment.md", "single-sign-on.md"))
    page = "".join(each.read_text() for each in pages)
    assert [
        f.name for f in fields(Settings) if f"| `--{f.name.replace('_', '-')}" not in page
    ] == []
