"""What differs on Windows, on an older Linux, and under Docker Compose."""

import os
import re
import shutil
import sqlite3
import subprocess
import sys
from contextlib import closing
from pathlib import Path

import pytest
import yaml

from faintline.server.errors import CannotStart
from faintline.server.hosting.web_servers import KEEP_ALIVE_SECONDS
from faintline.server.images.catalogue import Catalogue
from faintline.server.maintenance import backup
from faintline.server.settings import Settings
from faintline.server.store.database import Database
from faintline.server.store.engines import MIN_SQLITE_VERSION
from tests.running import FAINTLINE, RunningServer
from tests.teams import TeamServer

ROOT = Path(__file__).parents[3]


def test_a_team_works_on_the_oldest_sqlite(tmp_path):
    older = "env", f"LD_PRELOAD={ROOT / 'build' / 'oldest-sqlite.so'}"
    asking = [
        *older,
        sys.executable,
        "-c",
        "import sqlite3; print(sqlite3.sqlite_version_info[:2])",
    ]
    assert subprocess.check_output(asking, text=True).strip() == str(MIN_SQLITE_VERSION)
    with TeamServer(tmp_path / "data", command=(*older, FAINTLINE)) as server:
        session, person = server.shared_session(), server.people["annotator"]
        for points in ([[1, 1], [599, 399]], [[1, 399], [599, 1]]):
            assert person.edit(session, "add_line", points=points, connect=True).ok
        assert person.edit(session, "undo").ok
        assert server.admin.call(
            "PUT", f"/api/sessions/{session}/areas", json={"columns": 20, "rows": 20}
        ).ok
        script = person.script()
        assert person.call("DELETE", f"/api/me/tokens/{script.token_id}").ok
        assert script.call("GET", "/api/me").status_code == 401
        subprocess.run(
            [*older, FAINTLINE, "backup", tmp_path / "a.zip", "--data", server.data], check=True
        )


def test_a_sqlite_that_is_older_still_is_named(tmp_path, monkeypatch):
    monkeypatch.setattr(sqlite3, "sqlite_version_info", (3, 7, 17))
    with pytest.raises(CannotStart, match=r"needs 3\.26 or newer"):
        Database(Settings(tmp_path).database_url)


@pytest.fixture(scope="module")
def opened_in_place(tmp_path_factory, road_file):
    """A stopped server's data folder, and its one image, whose file lies elsewhere."""
    with RunningServer(tmp_path_factory.mktemp("there"), road_file) as there:
        return there.data, there.prepared(there.get("/api/images").json()[0]["id"])


@pytest.mark.parametrize("source", [r"C:\Scenes\road.tif", r"\\nas\road.tif", "/Volumes/road.tif"])
def test_a_backup_from_another_system_can_be_backed_up_again(tmp_path, opened_in_place, source):
    data, image = opened_in_place
    there = shutil.copytree(data, tmp_path / "there")
    with closing(sqlite3.connect(there / "faintline.sqlite")) as database, database:
        database.execute("UPDATE images SET source = ?", [source])
    for before, after in (("there", "here"), ("here", "again")):
        backup.back_up(Settings(tmp_path / before), tmp_path / "all.zip")
        backup.restore(Settings(tmp_path / after), tmp_path / "all.zip")
    assert (tmp_path / "again" / "images" / image["id"] / "tiled.tif").exists()


def test_the_pages_files_have_our_own_types_whatever_the_system_says(tmp_path):
    program = (
        "import mimetypes; [mimetypes.add_type('text/plain', e) for e in ('.js', '.css', '.svg')];"
        "from faintline.server import cli; cli.main()"
    )
    wanted = {
        "pages/home.js": "text/javascript",
        "styles/base.css": "text/css",
        "icon.svg": "image/svg",
    }
    with RunningServer(tmp_path / "data", command=(sys.executable, "-c", program)) as server:
        for name, media_type in wanted.items():
            assert server.get(f"/static/{name}").headers["Content-Type"].startswith(media_type)


def test_a_deleted_images_files_go_once_they_are_closed(tmp_path, road_file, monkeypatch):
    def refuse_as_windows_does(*_, **__):
        raise PermissionError

    with closing(Database(Settings(tmp_path).database_url)) as database:
        catalogue = Catalogue(tmp_path, database)
        folder = catalogue.folder(image_id := catalogue.open_in_place(road_file).id)
        folder.tiled.touch()
        with monkeypatch.context() as patched:
            patched.setattr(os, "unlink", refuse_as_windows_does)
            catalogue.delete(image_id)
        assert folder.tiled.exists()
        catalogue.sweep()
    assert not folder.path.exists()


def test_compose_finds_its_variables_in_the_env_file_and_its_proxy_lets_go_first():
    text = (ROOT / "compose.yaml").read_text()
    given = re.findall(r"^(\w+)=", (ROOT / ".env.example").read_text(), re.MULTILINE)
    assert set(re.findall(r"\$\{(\w+)", text)) == set(given)
    caddyfile = yaml.safe_load(text)["configs"]["proxy"]["content"]
    assert int(re.search(r"keepalive (\d+)s", caddyfile)[1]) < KEEP_ALIVE_SECONDS
