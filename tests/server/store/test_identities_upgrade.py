"""A release's team is whole once its people can have accounts at a provider."""

from contextlib import closing

import pytest

from faintline.server.settings import Settings
from faintline.server.store.database import Database
from faintline.server.store.tables import IdentityRow
from tests.release import RELEASES, release_command
from tests.teams import Person, TeamServer


@pytest.mark.parametrize("release", RELEASES)
def test_a_release_s_passwords_sign_ins_tokens_and_invitations_still_work(tmp_path, release):
    data, command = tmp_path / "data", release_command(tmp_path / "release", release)
    with TeamServer(data, command=command) as old:
        admin, script = old.admin, old.admin.script()
        invitation = admin.call("POST", "/api/invitations", json={}).json()["url"]
    with TeamServer(data) as new:
        admin.url = script.url = new.url
        for caller in (admin, script, Person(new, "Admin")):
            assert caller.get("/api/me").json()["id"] == admin.id
        assert Person(new, "Ann", invitation).get("/api/me").json()["name"] == "Ann"
    with closing(Database(Settings(data).database_url)) as database:
        account = {"issuer": "https://id.example", "subject": "7", "label": "ad@example.org"}
        with database.writing() as transaction:
            transaction.add(IdentityRow(person_id=admin.id, origin="linked", **account))
        with database.reading() as transaction:
            assert transaction.get(IdentityRow, admin.id).subject == "7"
