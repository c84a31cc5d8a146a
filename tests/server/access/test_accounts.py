import json
import sqlite3
import subprocess
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing

import pytest
import requests

from tests.running import FAINTLINE, Caller, RunningServer, Socket, until
from tests.teams import PASSWORD, Person, TeamServer


def follow(server, link, name="Somebody", password=PASSWORD, **options):
    body = {"link": link.rsplit("/", 1)[-1], "name": name, "password": password}
    return Caller(server.url).call("POST", "/api/sign-in", json=body, **options)


def shell(server, *arguments):
    command = [FAINTLINE, "people", *arguments, "--data", server.data]
    return subprocess.run(command, capture_output=True, text=True, check=True).stdout.strip()


@pytest.mark.slow
def test_a_folder_made_alone_opens_whole_for_a_team_behind_a_proxy(tmp_path, road_file):
    with RunningServer(tmp_path / "data") as alone:
        session = alone.add_session(alone.add_image(road_file))
        alone.edit(session, "add_line", points=[[1, 1], [9, 9]])
        lines = alone.lines(session)
        assert alone.call("POST", "/api/sign-in").status_code == 404

    with TeamServer(tmp_path / "data", "--proxies", "1", "--sign-in-days", "0.00005") as server:
        outside = {"X-Forwarded-Proto": "https", "X-Forwarded-Host": "lines.example"}
        outside["Origin"] = "https://lines.example"
        answer = follow(server, server.first_link, "Admin", headers=outside)
        flags = answer.headers["Set-Cookie"].split("; ")
        assert {"Secure", "HttpOnly", "SameSite=Lax"} <= set(flags)
        assert "max-age" in answer.headers["Strict-Transport-Security"]
        assert follow(server, server.first_link).status_code == 404

        admin = Person(server, "admin ")
        script = admin.script()
        assert script.lines(session) == lines
        assert len(script.get("/api/images").json()) == 1
        until(lambda: admin.call("GET", "/api/me").status_code == 401)


def test_forwarded_headers_count_for_nothing_unless_configured(team):
    outside = {"X-Forwarded-Proto": "https", "X-Forwarded-Host": "lines.example"}
    made = team.admin.call("POST", "/api/invitations", json={}, headers=outside)
    assert made.json()["url"].startswith(f"{team.url}/join/")
    policy = made.headers["Content-Security-Policy"]
    assert ("default-src 'self'" in policy, "unsafe" in policy) == (True, False)


def test_an_invitation_works_once_until_it_expires_or_is_revoked(team):
    def invite(**fields):
        return team.admin.call("POST", "/api/invitations", json=fields).json()

    link = invite()["url"]
    assert team.get(link.removeprefix(team.url)).ok
    assert "10 to" in follow(team, link, password="short").json()["message"]
    assert "already" in follow(team, link, "ADMIN").json()["message"]
    assert "visible" in follow(team, link, "Ad\u200bmin").json()["message"]
    assert follow(team, link, "Zoë").json()["is_admin"] is False
    revoked = invite()
    team.admin.call("DELETE", f"/api/invitations/{revoked['id']}")
    for spent in (link, revoked["url"], invite(hours=0)["url"]):
        assert "has expired" in follow(team, spent).json()["message"]


def test_a_password_is_the_same_however_its_accents_are_sent_and_no_secret_is_stored(team):
    person = team.newcomer()
    assert person.sign_in(PASSWORD.replace("é", "e\u0301")).ok
    token = person.script().http.headers["Authorization"].split()[1]
    with closing(sqlite3.connect(team.data / "faintline.sqlite")) as database:
        stored = "".join(database.iterdump())
    assert ("$argon2id$" in stored, PASSWORD in stored, token in stored) == (True, False, False)


@pytest.mark.slow
def test_guessing_is_cut_off_whatever_address_it_claims(team):
    person, statuses = team.newcomer(), []
    for attempt in range(11):
        person.http.headers["X-Forwarded-For"] = f"192.0.2.{attempt}"
        statuses.append(person.sign_in("a wrong password").status_code)
    assert statuses == [401] * 10 + [429]
    assert "Too many" in person.sign_in().json()["message"]
    assert Person(team, "Admin").get("/api/me").ok


@pytest.mark.slow
def test_changing_a_password_ends_the_other_sign_ins(team):
    person = team.newcomer()
    elsewhere, change = Person(team, person.name), {"password": "another long one"}
    for old, status in (("a wrong password", 403), (PASSWORD, 204)):
        body = change | {"old_password": old}
        assert person.call("PUT", "/api/me/password", json=body).status_code == status
    assert [each.call("GET", "/api/me").status_code for each in (person, elsewhere)] == [200, 401]
    assert (elsewhere.sign_in().ok, elsewhere.sign_in(change["password"]).ok) == (False, True)


def test_the_last_administrator_stays(team):
    for change in ({"is_admin": False}, {"is_disabled": True}):
        answer = team.admin.call("PATCH", f"/api/people/{team.admin.id}", json=change)
        assert "last administrator" in answer.json()["message"]


@pytest.mark.slow
def test_the_shell_invites_disables_and_resets(team):
    person = Person(team, "Noor", shell(team, "invite"))
    with Socket(person) as socket:
        shell(team, "disable", "noor")
        until(lambda: not socket.client.connected)
    assert person.sign_in().status_code == 401
    assert "Noor\tdisabled" in shell(team, "list")
    shell(team, "enable", "Noor")
    link = shell(team, "reset", "Noor")
    with pytest.raises(requests.HTTPError):
        Person(team, "Noor")
    assert follow(team, link).json()["name"] == "Noor"


@pytest.mark.parametrize(
    "body", [[], {"password": 1}, {"name": "\ud800", "password": "\ud800"}, {"password": ""}]
)
def test_a_malformed_sign_in_is_refused(team, body):
    headers = {"Content-Type": "application/json"}
    answer = team.call("POST", "/api/sign-in", data=json.dumps(body), headers=headers)
    assert answer.status_code in (400, 401)


@pytest.mark.slow
def test_of_forty_wrong_passwords_at_once_ten_are_checked(team):
    person = team.newcomer()
    assert all(person.sign_in().ok for _ in range(11))  # right ones do not count
    with ThreadPoolExecutor(40) as threads:
        answers = list(threads.map(person.sign_in, ["wrong"] * 40))
    assert sorted(each.status_code for each in answers) == [401] * 10 + [429] * 30
