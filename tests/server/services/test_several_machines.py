"""Against the real PostgreSQL, Redis and Dask."""

import subprocess
import uuid
from contextlib import closing
from dataclasses import replace

import pytest
from alembic.autogenerate import compare_metadata
from alembic.migration import MigrationContext
from distributed import Client
from sqlalchemy import select

from faintline.server.maintenance import backup
from faintline.server.settings import Settings
from faintline.server.store import identities, people
from faintline.server.store.database import Database
from faintline.server.store.tables import IdentityRow, Table
from tests import services
from tests.rasters import ROAD, scene, seed_on, write
from tests.running import FAINTLINE, RunningServer, Socket, until
from tests.teams import Person, TeamServer


@pytest.fixture(scope="module")
def new_database():
    with services.postgresql() as postgresql:
        yield postgresql.new_database


def rows_of(url):
    with closing(Database(url)) as database, database.engine.connect() as connection:
        assert compare_metadata(MigrationContext.configure(connection), Table.metadata) == []
        tables = Table.metadata.sorted_tables
        return {t.name: sorted(map(repr, connection.execute(t.select()))) for t in tables}


def test_two_servers_serve_one_session_and_killing_one_loses_nothing(new_database, tmp_path):
    with services.redis() as redis:
        shared = tmp_path / "data", "--database", new_database(), "--redis", redis.url
        with TeamServer(*shared, name="one") as one, TeamServer(*shared, name="other") as other:
            session = one.admin.add_session(one.image)
            here, there = one.newcomer("Noor", session_id=session), Person(other, "Admin")
            with Socket(here) as near, Socket(there) as far:
                for socket in (near, far):
                    assert socket.ask("watch", session_id=session)
                far.next_of("presence", lambda news: "Noor" in str(news))
                for sender, listener in ((here, far), (there, near)):
                    edit = sender.edit(session, "add_line", points=[[1, 1], [9, 9]], name="Été")
                    listener.next_of("edit", edit.json().__eq__)
                far.track(session, seed_on(ROAD))
                assert far.next_of("halt")["reason"] == "edge"

                guesses = [each.sign_in("wrong") for each in (here, Person(other, "Noor")) * 6]
                assert [each.status_code for each in guesses][9:11] == [401, 429]

                last = {"id": str(uuid.uuid4()), "points": [[5, 1], [1, 9]], "connect": True}
                confirmed = here.edit(session, "add_line", **last).json()
                one.kill()
                here.url = other.url  # as a proxy would turn to the one that lives
                assert here.edit(session, "add_line", **last).json() == confirmed
                assert (len(here.lines(session)), here.edit(session, "undo").ok) == (3, True)
                assert here.get(f"/api/images/{one.image['id']}/tiles/0/0/0").content


def test_a_project_works_on_postgresql(new_database, tmp_path):
    with TeamServer(tmp_path / "data", "--database", new_database()) as team:
        project = f"/api/projects/{(project_id := team.shared_project(team.image))}"
        owner, classes = team.people["owner"], [{"name": "Road", "colour": "#ff0000"}]
        session = owner.call("POST", f"{project}/next").json()["id"]
        owner.edit(session, "add_line", points=[[1, 1], [9, 9]])
        owner.call("PATCH", project, json={"classes": classes}).raise_for_status()
        owner.call("PUT", f"/api/sessions/{session}/status", json={"status": "done"})
        owner.call("DELETE", project).raise_for_status()
        owner.call("POST", f"/api/bin/{project_id}/restore").raise_for_status()
        assert owner.get(f"{project}?footprints=true").json()["counts"]["done"] == 1
        assert owner.get(f"{project}/lengths").json()["people"][0]["name"] == "Owner"
        assert owner.get("/api/images?outside_projects=true").json() == []
        assert len(owner.get(f"{project}/export.geojson?status=done").json()["features"]) == 1


def test_one_command_moves_an_installation_whole(team, new_database, tmp_path):
    session, person = team.shared_session(), team.people["annotator"]
    person.edit(session, "add_line", points=[[1, 1], [9, 9]], properties={"b": 1e-7, "a": "\0é"})
    comment = {"id": str(uuid.uuid4()), "text": "Look", "x": 1, "y": 1}
    person.call("POST", f"/api/sessions/{session}/comments", json=comment)
    team.admin.call("PUT", f"/api/sessions/{session}/areas", json={"columns": 2, "rows": 1})
    team.shared_project(team.image)
    backup.back_up(Settings(team.data), tmp_path / "all.zip")
    backup.restore(local := Settings(tmp_path / "data"), tmp_path / "all.zip")
    account = identities.ProviderAccount("https://id.example", "7", "Ann", "ann@example.org")
    with closing(Database(local.database_url)) as database, database.writing() as transaction:
        identities.link(transaction, people.person(transaction, person.id), account)
    before, url = rows_of(local.database_url), new_database()

    def faintline(*arguments):
        command = [FAINTLINE, *arguments, "--data", local.data]
        return subprocess.run(command, capture_output=True, text=True)

    assert faintline("move", "--database", url).returncode == 0
    assert rows_of(url) == before
    assert "Give its --database" in faintline("serve", "--no-browser").stderr
    with closing(Database(url)) as database, database.writing() as transaction:
        assert identities.sign_in(transaction, account, "No rule allows it.").id == person.id
        newcomer = identities.sign_in(transaction, replace(account, subject="8"), None)
        assert (
            transaction.scalar(select(IdentityRow.person_id).filter_by(origin="rule"))
            == newcomer.id
        )
    with TeamServer(local.data, "--database", url) as moved:
        again = Person(moved, person.name)
        assert again.lines(session) == person.lines(session)
        assert again.edit(session, "undo").ok
        assert again.call("GET", "/api/sessions/%00").status_code == 404

    backup.back_up(Settings(local.data, database=url), tmp_path / "later.zip")
    backup.restore(
        Settings(tmp_path / "again", database=(new := new_database())), tmp_path / "later.zip"
    )
    assert rows_of(new) == rows_of(url)


def test_dask_finds_the_lines_that_are_found_locally_though_a_worker_is_killed(server, tmp_path):
    paths = [(0, 100), (3100, 180)], [(0, 260), (3100, 240)]
    path = write(tmp_path / "long.tif", scene(*paths, shape=(320, 3100), contrast=25))

    def detected(on, meanwhile=lambda: None, kind="detect"):
        url = f"/api/sessions/{on.add_session(on.add_image(path))}"
        on.call("POST", f"{url}/jobs", json={"kind": kind})
        meanwhile()
        until(lambda: on.get(f"{url}/jobs").json()[0]["status"] != "running", 200)
        assert on.get(f"{url}/jobs").json()[0]["status"] == "done"
        return sorted(each["line"]["points"] for each in on.get(f"{url}/suggestions").json())

    with (
        services.dask(tmp_path) as (address, workers),
        Client(address, set_as_default=False) as client,
        RunningServer(tmp_path / "data", "--dask", address) as remote,
    ):
        client.wait_for_workers(2)

        def kill_a_busy_worker():
            until(lambda: all(client.processing().values()))
            workers[0].kill()

        on_dask = detected(remote, kill_a_busy_worker)
        assert len(client.nthreads()) == 1
        roads = detected(remote, kind="extract")
    assert (len(on_dask), len(roads)) == (2, 2)
    assert roads == detected(server, kind="extract")
    assert on_dask == detected(server)
