import shutil
import sqlite3
import subprocess
import threading
import uuid
import zipfile
from contextlib import closing
from pathlib import Path
from unittest.mock import patch

import psutil
import pytest
import rasterio.shutil

from faintline.server.errors import BadBackup, CannotStart
from faintline.server.maintenance import backup
from faintline.server.settings import Settings
from tests.rasters import DEGREES, ramp, write
from tests.running import FAINTLINE, RunningServer
from tests.teams import Person, TeamServer


def faintline(*arguments):
    return subprocess.run([FAINTLINE, *arguments], capture_output=True, text=True, check=True)


def test_a_backup_made_during_work_brings_all_of_it_back(team, tmp_path):
    still, busy, person = team.shared_session(), team.shared_session(), team.people["annotator"]
    person.edit(still, "add_line", points=[[1, 1], [9, 9]], name="Été")
    comment = {"id": str(uuid.uuid4()), "text": "Look", "x": 1, "y": 1}
    person.call("POST", f"/api/sessions/{still}/comments", json=comment)
    team.admin.call("PUT", f"/api/sessions/{still}/areas", json={"columns": 2, "rows": 1})
    parts = ("", "/comments", "/areas", "/members", "/history")
    paths = [f"/api/sessions/{still}{part}" for part in parts] + [
        f"/api/images/{team.image['id']}/tiles/0/0/0"
    ]

    done, script = threading.Event(), person.script()

    def keep_editing():
        while not done.wait(0.05):
            script.edit(busy, "add_line", points=[[1, 1], [9, 9]])

    editing = threading.Thread(target=keep_editing)
    editing.start()
    try:
        faintline("backup", tmp_path / "all.zip", "--data", team.data)
    finally:
        done.set()
        editing.join()
    faintline("restore", tmp_path / "all.zip", "--data", tmp_path / "new")

    with TeamServer(tmp_path / "new") as restored:
        again = Person(restored, person.name)
        assert [again.get(path).content for path in paths] == [
            person.get(path).content for path in paths
        ]
        session = again.get(f"/api/sessions/{busy}").json()
        assert session["revision"] == len(session["lines"]) > 0
        assert again.edit(still, "undo").ok
    assert {p.name for p in restored.files()} == {p.name for p in team.files()}
    with pytest.raises(CannotStart, match="has data in it"):
        backup.restore(Settings(tmp_path / "new"), tmp_path / "all.zip")


def test_images_that_lack_files_are_named_and_all_lines_come_back(tmp_path, road_file):
    plain = write(tmp_path / "plain.tif", ramp((30, 300)), **DEGREES)
    in_place = [tmp_path / f"{name}.tif" for name in ("moved", "binned", "whole")]
    for path in in_place:
        rasterio.shutil.copy(plain, path, "COG", blocksize=256)
    with RunningServer(tmp_path / "data", *in_place) as server:
        for name in ("no-copy.tif", "no-folder.tif"):
            server.add_image(Path(shutil.copy(road_file, tmp_path / name)))
        listed = server.get("/api/images").json()
        images = {each["name"].removesuffix(".tif"): server.prepared(each["id"]) for each in listed}
        sessions = {name: server.add_session(image) for name, image in images.items()}
        for session in sessions.values():
            server.edit(session, "add_line", points=[[1, 1], [9, 9]]).raise_for_status()
        before = {name: server.lines(session) for name, session in sessions.items()}
        server.call("DELETE", f"/api/images/{images['binned']['id']}").raise_for_status()
    for path in in_place[:2]:
        path.rename(path.with_suffix(".away"))
    folders = {name: server.data / "images" / image["id"] for name, image in images.items()}
    shutil.rmtree(folders["no-folder"])
    # This opens, and then fails to be read, as a file on a bad sector does.
    (folders["no-copy"] / "tiled.tif").unlink()
    (folders["no-copy"] / "tiled.tif").symlink_to("/proc/self/mem")

    made = faintline("backup", tmp_path / "all.zip", "--data", server.data)
    warnings = []
    assert backup.restore(Settings(tmp_path / "new"), tmp_path / "all.zip", warnings.extend) == 1
    assert "WARNING: files of 4 images are missing" in made.stderr
    assert all(each in made.stderr for each in warnings)
    named = {each.partition(":")[0] for each in warnings}
    assert named == {"moved.tif", "binned.tif (in the bin)", "no-copy.tif", "no-folder.tif"}

    with RunningServer(tmp_path / "new") as restored:

        def tile(name):
            return restored.call("GET", f"/api/images/{images[name]['id']}/tiles/0/0/0")

        restored.call("POST", f"/api/bin/{images['binned']['id']}/restore").raise_for_status()
        assert {name: restored.lines(session) for name, session in sessions.items()} == before
        for session in sessions.values():
            assert restored.get(f"/api/sessions/{session}/export.geojson").json()["features"]
        assert restored.prepared(images["no-copy"]["id"])["status"] == "ready"
        assert (tile("whole").ok, tile("no-copy").ok) == (True, True)
        assert "The lines are safe" in tile("no-folder").text
        assert "Put it back" in tile("moved").text
        in_place[0].with_suffix(".away").rename(in_place[0])
        assert tile("moved").ok


def test_an_image_that_is_purged_during_a_backup_is_not_missed(server, road_file, tmp_path):
    image, add_image, warnings = server.add_image(road_file), backup.add_image, []
    server.call("DELETE", f"/api/images/{image['id']}").raise_for_status()

    def purge_first(archive, row, folder):
        if row.id == image["id"]:
            server.call("DELETE", f"/api/bin/{row.id}").raise_for_status()
        return add_image(archive, row, folder)

    with patch.object(backup, "add_image", purge_first):
        backup.back_up(Settings(server.data), tmp_path / "all.zip", warnings.extend)
    assert not any(image["id"] in each for each in warnings)
    with zipfile.ZipFile(tmp_path / "all.zip") as archive:
        saved = archive.extract("faintline.sqlite", tmp_path)
    with closing(sqlite3.connect(saved)) as database:
        assert (image["id"],) not in database.execute("SELECT id FROM images")


def test_a_damaged_backup_is_refused_and_a_strange_one_stays_in_its_folder(team, tmp_path):
    team.shared_session()
    backup.back_up(Settings(team.data), tmp_path / "all.zip")
    whole = (tmp_path / "all.zip").read_bytes()
    middle = len(whole) // 2
    for content in (b"", whole[:middle], whole[:middle] + b"?" * 50 + whole[middle + 50 :]):
        (tmp_path / "bad.zip").write_bytes(content)
        with pytest.raises(BadBackup, match="damaged"):
            backup.restore(Settings(tmp_path / "new"), tmp_path / "bad.zip")
    with zipfile.ZipFile(tmp_path / "bad.zip", "w", zipfile.ZIP_BZIP2) as archive:
        archive.writestr("faintline-backup.json", '{"format": 1}')
    with pytest.raises(BadBackup, match="packed anew"):
        backup.restore(Settings(tmp_path / "new"), tmp_path / "bad.zip")
    with zipfile.ZipFile(tmp_path / "all.zip", "a") as archive:
        archive.writestr("images/../../../escaped", "")
    assert backup.restore(Settings(tmp_path / "new"), tmp_path / "all.zip") > 0
    assert list(tmp_path.rglob("escaped")) == []


def test_a_full_disk_gives_a_clear_error_and_no_damage(own_server, road_file):
    """The limit on a file's size stands in for the disk."""
    session = own_server.add_session(own_server.add_image(road_file))
    own_server.edit(session, "add_line", points=[[1, 1], [9, 9]])
    before, files = own_server.lines(session), own_server.files()
    [worker] = psutil.Process(own_server.process.pid).children()
    unlimited = worker.rlimit(psutil.RLIMIT_FSIZE)
    worker.rlimit(psutil.RLIMIT_FSIZE, (4096, unlimited[1]))
    edit = {"id": str(uuid.uuid4()), "points": [[2, 2], [8, 9]]}
    for answer in (own_server.edit(session, "add_line", **edit), own_server.upload(road_file)):
        assert (answer.status_code, "disk is full" in answer.json()["message"]) == (507, True)
    assert (own_server.lines(session), own_server.files()) == (before, files)

    worker.rlimit(psutil.RLIMIT_FSIZE, unlimited)
    assert own_server.edit(session, "add_line", **edit).json()["revision"] == 2
    with closing(sqlite3.connect(own_server.data / "faintline.sqlite")) as database:
        assert database.execute("PRAGMA integrity_check").fetchall() == [("ok",)]
