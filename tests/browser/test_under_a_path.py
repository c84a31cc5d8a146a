"""Two servers under paths of one host, behind nginx with TLS.

nginx passes /lines on as it is, and strips /lines/Copy. The second server has a copy of the first
one's data, and its path is inside the first one's, so the two are as easy to mix up as can be.
"""

import json
import shutil
import sqlite3
from contextlib import ExitStack, closing
from types import SimpleNamespace

import numpy as np
import pytest
from playwright.sync_api import expect

from tests.browser.editor import Editor
from tests.proxy import nginx
from tests.rasters import DEGREES, ROAD, distances, scene, write
from tests.running import Caller
from tests.services import free_port
from tests.teams import PASSWORD, Person, TeamServer

PASSED_ON, STRIPPED = PREFIXES = "/lines", "/lines/Copy"


def copy_data(source, target):
    shutil.copytree(source, target, ignore=shutil.ignore_patterns("faintline.sqlite*"))
    original, copy = (sqlite3.connect(each / "faintline.sqlite") for each in (source, target))
    with closing(original), closing(copy):
        original.backup(copy)


@pytest.fixture(scope="module")
def host(tmp_path_factory):
    folder, ports = tmp_path_factory.mktemp("host"), {each: free_port() for each in PREFIXES}
    direct = {prefix: f"http://127.0.0.1:{port}" for prefix, port in ports.items()}
    proxy = nginx(folder, free_port(), {**direct, STRIPPED: f"{direct[STRIPPED]}/"})

    class PersonOverTls(Person):
        def call(self, *request, **options):
            return super().call(*request, verify=folder / "lines.pem", **options)

    def serve(name, prefix):
        options = "--url", proxy.url + prefix, "--proxies", "1", "--workers", "1"
        server = TeamServer(folder / name, *options)
        server.port = ports[prefix]
        stack.enter_context(server)
        server.url += prefix
        return server

    with ExitStack() as stack:
        stack.enter_context(proxy)
        first = serve("first", PASSED_ON)
        assert first.first_link.startswith(f"{proxy.url}/lines/join/")
        admin = PersonOverTls(first, "Admin", first.first_link)
        image = admin.add_image(write(folder / "both.tif", scene(), **DEGREES))
        sessions = [admin.add_session(image) for _ in range(2)]
        copy_data(first.data, folder / "copy")
        admins = {PASSED_ON: admin, STRIPPED: PersonOverTls(serve("copy", STRIPPED), "Admin")}
        log = folder / "access.log"
        yield SimpleNamespace(
            url=proxy.url, direct=direct, admins=admins, sessions=sessions, log=log
        )


@pytest.fixture
def page(browser, host):
    """A test fails if its page throws, leaves the paths, or asks for something that is missing."""
    size, start = {"width": 1280, "height": 800}, host.log.stat().st_size
    with browser.new_context(viewport=size, ignore_https_errors=True) as context:
        errors = []
        context.on("weberror", lambda error: errors.append(error.error))
        yield context.new_page()
    assert errors == []
    requests = [line.split() for line in host.log.read_text()[start:].splitlines()]
    assert [path for _, path in requests if not f"{path}/".startswith(f"{PASSED_ON}/")] == []
    assert [path for status, path in requests if status == "404"] == []


def press(page, name):
    page.get_by_role("button", name=name, exact=True).last.click()


def sign_in(page, name="Admin"):
    page.get_by_label("Name").fill(name)
    page.get_by_label("Password").fill(PASSWORD)
    press(page, "Sign in")


def sign_out(page):
    press(page, "Sign out")
    expect(page.get_by_role("button", name="Sign in", exact=True)).to_be_enabled()


def open_editor(page, host, prefix, session):
    page.goto(f"{host.url}{prefix}/account")
    sign_in(page)
    page.wait_for_url(f"{host.url}{prefix}/account")
    return Editor(page, host.admins[prefix], session)


def test_from_an_invitation_to_a_download_no_request_leaves_the_path(page, host, tmp_path):
    admin, home = host.admins[PASSED_ON], f"{host.url}{PASSED_ON}/"
    page.goto(admin.call("POST", "/api/invitations", json={}).json()["url"])
    page.get_by_label("Name").fill("Noor")
    for label in ("Password", "Once more"):
        page.get_by_label(label).fill(PASSWORD)
    press(page, "Join the team")
    page.wait_for_url(home)

    page.set_input_files("#files", write(tmp_path / "road.tif", scene(), **DEGREES))
    page.wait_for_function("() => document.querySelector('.card img')?.naturalWidth")
    press(page, "Open road.tif")
    page.wait_for_url(f"{home}sessions/*")
    editor = Editor(page, admin, page.url.rsplit("/", 1)[1])
    editor.set_pace(256)
    editor.seed()
    editor.expect_halt("edge")
    assert np.median(distances(editor.accept(), ROAD)) < 1
    assert len(editor.download()[1]["features"]) == 1

    page.get_by_role("link", name="faintline").click()
    expect(page.locator(".card", has_text="road.tif")).to_be_visible()
    press(page, "New project")
    page.get_by_role("dialog").get_by_role("textbox").fill("Valley")
    page.keyboard.press("Enter")
    page.wait_for_url(f"{home}projects/*")
    project = page.url
    page.set_input_files("#files", tmp_path / "road.tif")
    expect(page.locator("#images")).to_contain_text("road.tif")
    expect(page.locator("#images")).not_to_contain_text("preparing")
    for ending in ("geojson", "zip"):
        press(page, "Export")
        page.get_by_label("Format").select_option(ending)
        with page.expect_download() as download:
            press(page, "Download")
        assert download.value.suggested_filename == f"Valley.{ending}"
        assert download.value.failure() is None
    page.locator("#images a").click()
    page.wait_for_url(f"{home}sessions/*")

    page.goto(home.removesuffix("/"))
    page.get_by_role("link", name="Noor: account").click()
    page.wait_for_url(f"{home}account")
    sign_out(page)
    page.goto(project)
    sign_in(page, "Noor")
    page.wait_for_url(project)
    assert f"101 {PASSED_ON}/socket.io/" in host.log.read_text()


@pytest.mark.parametrize("prefix", PREFIXES)
def test_scripts_and_health_checks_are_told_of_the_path(host, prefix):
    admin, port = host.admins[prefix], Caller(host.direct[prefix])
    for caller, route in [(admin, "/healthz"), (port, "/healthz"), (port, f"{prefix}/healthz")]:
        assert caller.get(route).json() == {"status": "ok"}
    assert port.get("/api/openapi.json").json()["servers"] == [{"url": host.url + prefix}]
    missing = admin.call("GET", "/api/nothing")
    assert f" {prefix}/api/openapi.json" in missing.json()["message"]
    assert "Strict-Transport-Security" not in missing.headers
    moved = port.call("GET", "/account", allow_redirects=False)
    assert moved.headers["Location"] == f"{prefix}/sign-in?next=/account"


def test_two_servers_keep_their_sign_ins_and_unsaved_work_apart(page, host):
    session = host.sessions[0]
    first = open_editor(page, host, PASSED_ON, session)
    first.by_hand((100, 100), (300, 100))
    copy = open_editor(page, host, STRIPPED, session)
    copy.by_hand((100, 300), (300, 300))
    assert copy.accept() == pytest.approx(np.array([[100, 300], [300, 300]]), abs=1)
    cookies = page.context.cookies()
    assert sorted(cookie["path"] for cookie in cookies) == list(PREFIXES)
    assert len({cookie["name"] for cookie in cookies}) == 2

    page.goto(f"{host.url}{STRIPPED}/account")
    sign_out(page)
    first = Editor(page, host.admins[PASSED_ON], session)
    assert first.server.lines(session) == []
    assert first.accept() == pytest.approx(np.array([[100, 100], [300, 100]]), abs=1)


def test_work_that_a_release_left_at_the_root_comes_along_once(page, host):
    session, unsent = host.sessions[1], [[10, 10], [90, 10]]
    edit = {"id": "0b0e7a4c-52c1-4a55-9d4e-6f6c2f1d8a01", "action": "add_line", "points": unsent}
    draft = [{"x": 100, "y": 300}, {"x": 300, "y": 300}]
    record = {"format": 1, "person": "Admin", "draft": draft, "bases": [], "refused": []}
    record["outbox"] = [
        edit | {"method": "manual"} | dict.fromkeys(["confidence", "width", "bridged"], [None] * 2)
    ]
    key = f"faintline:work:{session}:gone"
    page.goto(f"{host.url}{PASSED_ON}/sign-in")
    page.evaluate("([key, text]) => localStorage.setItem(key, text)", [key, json.dumps(record)])

    editor = open_editor(page, host, PASSED_ON, session)
    editor.accept()
    editor.reload()
    editor.press("Enter")
    assert editor.stored() == [unsent, [[100, 300], [300, 300]]]
    assert json.loads(page.evaluate("(key) => localStorage.getItem(key)", key)) == record
