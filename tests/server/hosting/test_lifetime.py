"""Starting, being killed, and starting again."""

import shutil
import signal
import sqlite3
import subprocess
import sys
from contextlib import closing

import pytest
from alembic.autogenerate import compare_metadata
from alembic.migration import MigrationContext

from faintline.server.settings import Settings
from faintline.server.store.database import Database
from faintline.server.store.tables import Table
from tests.rasters import ROAD, seed_on
from tests.running import FAINTLINE, RunningServer, Socket, has_ended, until


def failure_to_serve(*arguments):
    command = [FAINTLINE, "serve", "--no-browser", *arguments]
    result = subprocess.run(command, capture_output=True, text=True, timeout=120)
    assert result.returncode == 1
    assert "Traceback" not in result.stderr
    return result.stderr


def test_kill_9_loses_no_confirmed_edit_and_leaves_no_process(own_server, road_file):
    session = own_server.add_session(own_server.add_image(road_file))
    added = [own_server.edit(session, "add_line", points=[[n, 0], [9, 9]]).json() for n in range(5)]
    descendants = own_server.descendants()
    own_server.kill()
    own_server.start()
    assert own_server.lines(session) == [outcome["lines"][0] for outcome in added]
    assert own_server.edit(session, "undo").json()["deleted"] == [added[-1]["id"]]
    assert until(lambda: all(map(has_ended, descendants)))


def test_preparing_goes_on_after_a_kill(own_server, road_file):
    image = own_server.upload(road_file).json()
    own_server.kill()
    assert image["status"] == "preparing"
    own_server.start()
    assert own_server.prepared(image["id"])["status"] == "ready"


@pytest.mark.parametrize("how", [signal.SIGINT, signal.SIGTERM])
def test_it_stops_quietly_with_a_socket_open(own_server, how):
    with Socket(own_server):
        descendants = own_server.descendants()
        own_server.process.send_signal(how)
        assert own_server.process.wait(60) == 0
    assert until(lambda: all(map(has_ended, descendants)))
    assert own_server.log.read_text().splitlines()[2:] == []


def test_the_sample_comes_with_the_first_start_only(tmp_path):
    with RunningServer(tmp_path / "my données 100%?", sample=True) as server:
        [image] = server.get("/api/images").json()
        assert [session["name"] for session in image["sessions"]] == ["First trace"]
        assert (server.data / "faintline.sqlite").exists()
        server.call("DELETE", f"/api/images/{image['id']}")
        server.kill()
        server.start()
        assert server.get("/api/images").json() == []


def test_a_file_is_opened_where_it_lies_and_is_never_touched(tmp_path, road_file):
    (tmp_path / "mine").mkdir()
    mine = shutil.copy(road_file, tmp_path / "mine" / "Scène 1.TIF")
    with RunningServer(tmp_path / "data", "mine/Scène 1.TIF") as server:
        page = server.first_page
        [image] = server.get("/api/images").json()
        assert server.prepared(image["id"])["status"] == "ready"
        assert page == f"/sessions/{image['sessions'][0]['id']}"
        assert {path.name for path in server.files()} == {"tiled.tif", "thumbnail.webp"}
        server.kill()
        server.start()
        assert server.first_page == page
        assert server.call("DELETE", f"/api/images/{image['id']}").ok
    assert list(mine.parent.iterdir()) == [mine]
    assert mine.read_bytes() == road_file.read_bytes()


def test_the_web_server_of_windows_and_macos_tracks_too(tmp_path, road_file):
    program = (
        "from faintline.server import cli; from faintline.server.hosting import startup;"
        "startup.run_gunicorn = startup.run_werkzeug; cli.main()"
    )
    with RunningServer(tmp_path / "data", command=(sys.executable, "-c", program)) as server:
        assert "Werkzeug" in server.get("/healthz").headers["Server"]
        session = server.add_session(server.add_image(road_file))
        with Socket(server) as socket:
            socket.track(session, seed_on(ROAD))
            assert socket.until_halt()[1]["reason"] == "edge"


def test_what_prevents_a_start_is_named(server, tmp_path):
    data = ["--data", tmp_path / "data"]
    assert "not a loopback" in failure_to_serve(*data, "--host", "0.0.0.0")
    assert "--port" in failure_to_serve(*data, "--port", server.port)
    assert "Another faintline" in failure_to_serve("--data", server.data, "--port", "0")
    assert "no.tif does not exist" in failure_to_serve(*data, "--port", "0", tmp_path / "no.tif")
    with closing(sqlite3.connect(tmp_path / "data" / "faintline.sqlite")) as database, database:
        database.execute("UPDATE alembic_version SET version_num = '9999'")
    assert "newer faintline" in failure_to_serve(*data, "--port", "0")


def test_the_migrations_make_the_tables_that_the_code_expects(tmp_path):
    with (
        closing(Database(Settings(tmp_path).database_url)) as db,
        db.engine.connect() as connection,
    ):
        assert compare_metadata(MigrationContext.configure(connection), Table.metadata) == []
