"""Single sign-on against a mock provider: who may enter, and what happens when it goes wrong."""

import base64
import html
import json
import re
import time
import uuid
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing
from dataclasses import replace
from urllib.parse import parse_qsl, urlsplit

import pytest
from joserfc import jwt
from joserfc.jwk import OctKey
from werkzeug import Response

from faintline.server.access import oidc
from faintline.server.access.oidc_claims import find_objection
from faintline.server.api import sign_on as sign_on_api
from faintline.server.app import create_server
from faintline.server.errors import ProviderFailed
from faintline.server.maintenance import backup
from faintline.server.settings import Settings
from tests.providers import CLIENT_ID, SECRET, MockProvider, new_key
from tests.running import Caller, until
from tests.services import free_port
from tests.teams import PASSWORD, Person, TeamServer

pytestmark = pytest.mark.slow

DESCRIPTION = "/.well-known/openid-configuration"


@pytest.fixture(scope="module")
def running_provider():
    with MockProvider() as running:
        yield running


@pytest.fixture(autouse=True)
def provider(running_provider):
    running_provider.reset()
    return running_provider


@pytest.fixture(scope="module")
def team(tmp_path_factory, running_provider):
    """Its first administrator has no password."""
    folder = tmp_path_factory.mktemp("sign-on")
    (folder / "secret").write_text(f"\ufeff{SECRET}\r\n", encoding="utf-8")
    flags = f"""--oidc-issuer {running_provider.url}/ --oidc-client-id {CLIENT_ID} --proxies 1
        --oidc-client-secret-file secret --oidc-allow-emails example.org --log-level debug
        --oidc-allow-groups mappers"""
    with TeamServer(folder / "data", *flags.split()) as running:
        running.provider = running_provider
        assert Visitor(running).sign_on(account(name="Early"))["is_admin"] is False
        running.admin = Visitor(running)
        assert running.admin.sign_on(stranger(name="Admin"), link=running.first_link)["is_admin"]
        yield running
        log = running.log.read_text()
        assert ("s3cret" in log, "Traceback" in log) == (False, False), log


def account(**claims):
    """The claims of a new account that the rules allow."""
    subject = uuid.uuid4().hex[:8]
    return {"sub": subject, "email": f"{subject}@example.org", "email_verified": True} | claims


def stranger(**claims):
    return account(email="somebody@elsewhere.example", **claims)


class Visitor(Caller):
    """A browser at an address of its own. Its steps return `/api/me`, or the page's complaint."""

    def __init__(self, team, person=None):
        super().__init__(team.url)
        self.provider, self.http = team.provider, person.http if person else self.http
        self.http.headers["X-Forwarded-For"] = f"2001:db8::{uuid.uuid4().hex[:4]}"

    def start(self, link=None, **body):
        body |= {"link": link.rsplit("/", 1)[-1]} if link else {}
        return self.call("POST", "/api/sign-on", json=body)

    def authorize(self, claims, sign=None, **body):
        return self.provider.authorize(self.start(**body).json()["url"], claims, sign)

    def finish(self, answer):
        response = self.call("GET", "/sign-on/callback", params=answer, allow_redirects=False)
        self.page = response.headers["Location"]
        if problem := re.search(r'class="problem"[^>]*>([^<]+)', self.call("GET", self.page).text):
            return html.unescape(problem[1])
        me = self.get("/api/me").json()
        self.id, self.http.headers["X-CSRF-Token"] = me["id"], me.pop("csrf_token")
        return me

    def sign_on(self, claims, sign=None, **body):
        return self.finish(self.authorize(claims, sign, **body))

    def link(self, claims):
        started = self.call("POST", "/api/me/identity", json={"password": PASSWORD})
        return self.finish(self.provider.authorize(started.json()["url"], claims))

    def unlink(self, password=PASSWORD):
        return self.call("POST", "/api/me/identity/unlink", json={"password": password})

    @property
    def is_signed_in(self):
        return self.call("GET", "/api/me").ok


def invitation(team, **grants):
    return team.admin.call("POST", "/api/invitations", json=grants).json()["url"]


def reset_link(team, person_id):
    return team.admin.call("POST", f"/api/people/{person_id}/reset").json()["url"]


def everybody(team):
    return team.admin.get("/api/people").json()


def verified(address):
    return {"email": address, "email_verified": True}


@pytest.mark.parametrize(
    ("rules", "claims", "is_allowed"),
    [
        ({}, verified("ann@example.org") | {"groups": ["mappers", ""]}, False),
        ({"allow_everybody": True}, {}, True),
        ({"allow_emails": "bo@x.org, Ann@Example.org"}, verified("ann@EXAMPLE.org"), True),
        ({"allow_emails": "ann@example.org"}, verified("joann@example.org"), False),
        ({"allow_emails": "@example.org"}, verified("ann@example.org"), True),
        ({"allow_emails": "example.org"}, verified("ann@notexample.org"), False),
        ({"allow_emails": "example.org"}, verified("ann@sub.example.org"), False),
        ({"allow_emails": "example.org"}, verified("ann@example.org@x.org"), False),
        ({"allow_emails": "example.org"}, verified("example.org"), False),
        ({"allow_emails": "kew.org"}, verified("ann@\N{KELVIN SIGN}ew.org"), False),
        ({"allow_emails": "x.org"}, {"email": "ann@x.org"}, False),
        ({"allow_emails": "x.org"}, {"email": "ann@x.org", "email_verified": "false"}, False),
        ({"allow_emails": "x.org"}, {"email": "ann@x.org", "email_verified": "true"}, True),
        ({"allow_groups": "a, Map makers"}, {"groups": [{}, "Map makers"]}, True),
        ({"allow_groups": "map"}, {"groups": "map"}, True),
        ({"allow_groups": "map"}, {"groups": "mappers"}, False),
        ({"allow_groups": "map"}, {"roles": ["map"]}, False),
        ({"allow_groups": "map", "groups_claim": "a.roles"}, {"a": {"roles": ["map"]}}, True),
        ({"allow_groups": "map", "groups_claim": "x.org/g"}, {"x.org/g": ["map"]}, True),
    ],
)
def test_only_those_whom_a_rule_names_are_allowed(rules, claims, is_allowed):
    settings = Settings(**{f"oidc_{name}": value for name, value in rules.items()})
    assert (find_objection(settings, {"iss": "i", "sub": "s", **claims}) is None) == is_allowed


def test_a_person_is_known_by_subject_and_never_by_name_or_address(team):
    team.newcomer("Ann Lee")
    claims = account(name="ann  LEE")
    first = Visitor(team).sign_on(claims)
    assert (first["name"], first["has_password"]) == ("ann LEE (2)", False)
    assert Visitor(team).sign_on(claims | {"sub": "another"})["name"] == "ann LEE (3)"
    renamed = Visitor(team).sign_on(claims | {"name": "Ann Ng", "email": "ng@example.org"})
    assert renamed == first | {"identity": "ng@example.org"}


def test_any_name_becomes_a_visible_one_of_bounded_length(team, provider):
    def name_of(**claims):
        provider.userinfo = claims
        return Visitor(team).sign_on({"sub": uuid.uuid4().hex, "groups": ["mappers"]})["name"]

    assert name_of(name="\u202e<b>Bo\0\n\ud800Ek") == "<b>Bo Ek"
    assert name_of(name=["x"], preferred_username="bek") == "bek"
    assert name_of(name="\u200b", email="b.ek@example.org") == "b.ek"
    assert [name_of(name="é" * 500) for _ in range(2)] == ["é" * 60, "é" * 56 + " (2)"]


def test_admission_is_checked_at_each_sign_in_and_a_refusal_adds_nobody(team):
    before, claims = everybody(team), stranger()
    assert "somebody@elsewhere.example is not allowed" in Visitor(team).sign_on(claims)
    assert "no verified address" in Visitor(team).sign_on(account(email_verified=False))
    assert everybody(team) == before
    assert "id" in Visitor(team).sign_on(claims | {"groups": ["mappers"]})
    assert "is not allowed" in (visitor := Visitor(team)).sign_on(claims)
    assert not visitor.is_signed_in


def test_userinfo_can_give_the_address_but_cannot_verify_another(team, provider):
    provider.userinfo = verified("ann@example.org")
    assert Visitor(team).sign_on({"sub": "bare"})["identity"] == "ann@example.org"
    assert "no verified address" in Visitor(team).sign_on(account(email_verified=None))
    provider.userinfo = {"email": "ann@example.org"}
    assert "no verified address" in Visitor(team).sign_on(account(email=None))
    provider.answers["/userinfo"] = lambda: Response(status=401)
    assert "id" in Visitor(team).sign_on(account())


def test_a_name_cannot_pass_for_a_verified_address(team):
    claims = account(name="boss@example.org", email_verified=False, groups=["mappers"])
    assert Visitor(team).sign_on(claims)["identity"] == "(unverified) boss@example.org"


def test_only_the_callback_is_open_to_the_provider_s_origin(team, provider):
    visitor, foreign = Visitor(team), {"headers": {"Origin": provider.url}}
    assert visitor.call("POST", "/api/sign-on", json={}, **foreign).status_code == 403
    answer = visitor.authorize(account())
    visitor.call("GET", "/sign-on/callback", params=answer, allow_redirects=False, **foreign)
    assert visitor.is_signed_in


def test_an_invitation_admits_one_account_for_good_and_gives_its_role(team):
    session, claims = team.admin.add_session(team.image), stranger()
    link = invitation(team, session_id=session, role="reviewer")
    guest, late = Visitor(team), Visitor(team)
    too_late = late.authorize(stranger(), link=link)
    me = guest.sign_on(claims, link=link)
    assert "has been used" in late.finish(too_late)
    assert late.start(link).status_code == 404
    assert Visitor(team).sign_on(claims) == me
    assert guest.sign_on(claims, link=invitation(team, session_id=session, role="viewer")) == me
    assert guest.get(f"/api/sessions/{session}").json()["role"] == "reviewer"


def test_a_disabled_person_stays_out_even_with_an_invitation(team):
    visitor, claims, link = Visitor(team), account(), invitation(team)
    path = f"/api/people/{visitor.sign_on(claims)['id']}"
    team.admin.call("PATCH", path, json={"is_disabled": True})
    assert "is disabled" in visitor.sign_on(claims)
    assert "is disabled" in visitor.sign_on(claims, link=link)
    assert (visitor.is_signed_in, visitor.page) == (False, urlsplit(link).path)
    team.admin.call("PATCH", path, json={"is_disabled": False})
    assert visitor.sign_on(claims, link=link)["id"] == visitor.id


def test_a_person_with_a_password_links_and_unlinks(team):
    person, claims = team.newcomer(), stranger()
    own, elsewhere = Visitor(team, person), Visitor(team)
    assert own.call("POST", "/api/me/identity", json={"password": "wrong"}).status_code == 403
    assert own.link(claims)["identity"] == claims["email"]
    assert elsewhere.sign_on(claims)["id"] == person.id
    assert f"signs in here as {person.name}" in Visitor(team, team.newcomer()).link(claims)
    assert (own.unlink("wrong").status_code, own.unlink().status_code) == (403, 204)
    assert (own.is_signed_in, elsewhere.is_signed_in) == (True, False)
    assert "is not allowed" in elsewhere.sign_on(claims)
    assert person.sign_in().ok


def test_a_reset_ends_what_the_password_linked_or_was_linking(team):
    person, linked, pending = team.newcomer(), stranger(), stranger()
    own = Visitor(team, person)
    own.link(linked)
    url = own.call("POST", "/api/me/identity", json={"password": PASSWORD}).json()["url"]
    link = reset_link(team, person.id)
    assert "nothing was linked" in own.finish(team.provider.authorize(url, pending))
    assert all("is not allowed" in Visitor(team).sign_on(each) for each in (linked, pending))
    me = Visitor(team).sign_on(pending, link=link)
    assert (me["id"], me["has_password"]) == (person.id, False)


def test_a_person_with_no_password_has_tokens_and_cannot_lock_themselves_out(team):
    visitor, claims = Visitor(team), account()
    me = visitor.sign_on(claims)
    assert Person.script(visitor).get("/api/me").json()["id"] == me["id"]
    change = {"old_password": "", "password": PASSWORD}
    for response in (visitor.unlink(""), visitor.call("PUT", "/api/me/password", json=change)):
        assert (response.status_code, "You have no password" in response.text) == (409, True)
    empty = {"name": me["name"], "password": ""}
    assert team.call("POST", "/api/sign-in", json=empty).status_code == 401
    assert Person(team, me["name"], reset_link(team, me["id"])).id == me["id"]
    assert Visitor(team).sign_on(claims) == me | {"has_password": True}


def test_only_an_administrator_sees_and_unlinks_the_accounts_of_others(team):
    double, person, claims = Visitor(team), team.newcomer(), account()
    path = f"/api/people/{double.sign_on(claims)['id']}/identity"
    assert claims["email"] in [each["identity"] for each in everybody(team)]
    assert claims["email"] not in person.get("/api/people").text
    script = Person.script(team.admin)
    assert [each.call("DELETE", path).status_code for each in (team, person, script)] == [
        401,
        403,
        403,
    ]
    for own_path in ("/api/me/identity", "/api/me/identity/unlink"):
        assert (
            person.script().call("POST", own_path, json={"password": PASSWORD}).status_code == 403
        )
    assert team.admin.call("DELETE", f"/api/people/{team.admin.id}/identity").status_code == 409
    assert team.admin.call("DELETE", path).ok
    assert not double.is_signed_in
    assert Visitor(team, person).link(claims)["id"] == person.id


def test_it_ends_only_on_a_local_path(team):
    visitor, claims = Visitor(team), account()
    for page in ("//x.example", "https://x.example", "/\\x.example", "/a/../b", "/a\n", "/a" * 999):
        visitor.sign_on(claims, next=page)
        assert visitor.page == "/"
    visitor.sign_on(claims, next="/account")
    assert visitor.page == "/account"


def test_an_answer_counts_once_and_only_in_the_browser_that_asked(team):
    visitor, other = Visitor(team), Visitor(team)
    answer, in_another_tab = (visitor.authorize(account()) for _ in range(2))
    others_state = other.authorize(account())["state"]
    assert "not begun in this browser" in other.finish(answer)
    assert "not begun in this browser" in visitor.finish(answer | {"state": "wrong"})
    assert "not begun in this browser" in visitor.finish({"code": answer["code"]})
    stolen = {"code": in_another_tab["code"], "state": others_state}
    assert "invalid_grant" in other.finish(stolen)  # The code belongs to another PKCE verifier.
    me = visitor.finish(answer)
    assert visitor.finish(answer) == me  # The Back button does no harm.
    visitor.call("POST", "/api/sign-out")
    assert "not begun in this browser" in visitor.finish(answer)


def unsigned(claims):
    parts = (json.dumps(part).encode() for part in ({"alg": "none"}, claims))
    return b".".join([*(base64.urlsafe_b64encode(p).rstrip(b"=") for p in parts), b""]).decode()


@pytest.mark.parametrize(
    ("claims", "words"),
    [
        ({"nonce": "another"}, "nonce"),
        ({"nonce": None}, "nonce"),
        ({"iss": "https://other.example"}, "'iss'"),
        ({"aud": "another"}, "'aud'"),
        ({"aud": "another", "azp": CLIENT_ID}, "'aud'"),
        ({"aud": ["another", CLIENT_ID], "azp": "another"}, "'azp'"),
        ({"exp": 1_700_000_000}, "expired"),
        ({"exp": None}, "'exp'"),
        ({"sub": None}, "'sub'"),
        ({"sub": ""}, "sub"),
        ({"sub": "a\0b"}, "no proper subject"),
        ({"at_hash": "another"}, "at_hash"),
    ],
)
def test_an_id_token_with_a_wrong_claim_is_refused(team, claims, words):
    visitor = Visitor(team)
    assert re.search(f"ID token.*{words}", visitor.sign_on(account(**claims)))
    assert not visitor.is_signed_in


def test_only_the_provider_s_present_key_signs(team, provider):
    claims, old = account(), provider.key
    me = Visitor(team).sign_on(claims)
    provider.key = new_key()
    assert Visitor(team).sign_on(claims) == me
    with_the_secret = OctKey.import_key(SECRET * 2)
    for sign, words in [
        (lambda c: provider.sign(c, new_key()), "bad_signature"),
        (lambda c: jwt.encode({"alg": "ES256", "kid": old.kid}, c, old), "No key"),
        (lambda c: jwt.encode({"alg": "HS256"}, c, with_the_secret), "algorithm"),
        (unsigned, "algorithm"),
        (lambda _: "nonsense", "ID token"),
        (lambda _: None, "no ID token"),
    ]:
        assert words in Visitor(team).sign_on(claims, sign)


@pytest.mark.parametrize("path", [DESCRIPTION, "/token", "/keys", "/userinfo"])
def test_a_provider_that_answers_nonsense_is_named(team, provider, path):
    elsewhere = {"Location": f"{provider.url}/moved"}
    for answer in [
        lambda: Response("Sorry", 500),
        lambda: Response("<html>"),
        lambda: Response("[]"),
        lambda: Response("{}"),
        lambda: Response("[" * 100_000),
        lambda: Response(b" " * (oidc.MAX_ANSWER_BYTES + 1) + b"{}"),
        lambda: Response(status=307, headers=elsewhere),
    ]:
        visitor = Visitor(team)
        provider.reset()
        query = visitor.authorize(account())
        provider.answers[path] = answer
        assert "The provider's answer cannot be used" in visitor.finish(query)


def test_a_denial_and_other_faults_each_say_what_happened(team, provider):
    visitor = Visitor(team)
    denial = {"error": "access_denied", "error_description": "<b>No</b>"}
    assert "It says: <b>No</b>" in visitor.finish(visitor.authorize({}, next="/account") | denial)
    assert visitor.page == "/sign-in?next=/account"
    assert "another issuer" in visitor.finish(visitor.authorize(account()) | {"iss": "https://x"})
    provider.takes_secret_in = "nothing"
    assert "client id or secret" in visitor.sign_on(account())
    provider.takes_secret_in, provider.userinfo = "form", {"sub": "another"}
    assert "about another person" in visitor.sign_on(account())
    for metadata, words in [
        ({"issuer": "https://other.example"}, "calls itself https://other.example"),
        ({"authorization_endpoint": "javascript:alert(1)"}, "no https address"),
        ({"token_endpoint": "http://id.example/token"}, "no https address"),
    ]:
        provider.metadata = metadata
        assert words in visitor.start().json()["message"]


def test_a_provider_that_hangs_holds_few_threads_and_passwords_go_on_working(team, provider):
    person = team.newcomer()
    with ThreadPoolExecutor(oidc.MAX_WAITING) as pool, provider.hanging(DESCRIPTION) as waiting:
        starts = [pool.submit(Visitor(team).start) for _ in range(oidc.MAX_WAITING)]
        until(lambda: len(waiting) == oidc.MAX_WAITING)
        assert "waiting for the provider" in Visitor(team).start().text
        assert person.sign_in().ok
    assert {each.result().status_code for each in starts} == {503}
    assert "id" in Visitor(team).sign_on(account())


def test_a_silent_or_dripping_provider_is_given_up_on(provider, monkeypatch):
    def drip():
        for _ in range(600):
            time.sleep(0.05)
            yield b" "

    def start():
        settings = Settings(oidc_issuer=provider.url, oidc_client_id=CLIENT_ID)
        oidc.Provider(settings).authorization_url("https://lines.example", oidc.new_challenge())

    monkeypatch.setattr(oidc, "TIMEOUT_SECONDS", 0.3)
    with provider.hanging(DESCRIPTION), pytest.raises(ProviderFailed, match="did not answer"):
        start()
    provider.answers[DESCRIPTION] = lambda: Response(drip())
    with pytest.raises(ProviderFailed, match="did not answer"):
        start()


def test_one_address_is_limited_and_can_still_use_a_password(team):
    person = team.newcomer()
    visitor = Visitor(team, person)
    statuses = [visitor.start("made-up").status_code for _ in range(301)]
    assert statuses == [404] * 300 + [429]
    assert person.sign_in().ok
    assert Visitor(team).start().ok


def test_a_restored_server_finishes_what_another_began_and_knows_the_issuer(
    team, provider, tmp_path, monkeypatch
):
    visitor, claims = Visitor(team), stranger()
    me = Visitor(team).sign_on(claims, link=invitation(team))
    backup.back_up(Settings(team.data), tmp_path / "all.zip")
    backup.restore(Settings(tmp_path / "data"), tmp_path / "all.zip")
    settings = Settings(tmp_path / "data", team=True, url=team.url, oidc_issuer=provider.url)
    settings = replace(settings, oidc_client_id=CLIENT_ID, oidc_client_secret=SECRET)
    assert SECRET not in repr(settings)

    with closing(create_server(settings)) as second:

        def finish():
            """Begin on the first server, and return the page that the second one ends on."""
            url = visitor.start(next="/account").json()["url"]
            assert dict(parse_qsl(urlsplit(url).query))["scope"] == "openid profile email"
            client = second.app.test_client()
            for cookie in visitor.http.cookies:
                client.set_cookie(cookie.name, cookie.value)
            answer = provider.authorize(url, claims)
            return client.get("/sign-on/callback", query_string=answer, follow_redirects=True).text

        assert f'data-person="{me["name"]}"' in finish()
        claims["iss"] = provider.metadata["issuer"] = f"{provider.url}/"
        assert "is not allowed" in finish()  # The same subject of another issuer is a stranger.
        monkeypatch.setattr(sign_on_api, "ATTEMPT_MINUTES", 0)
        assert "in the last 0 minutes" in finish()


def test_the_server_starts_while_the_provider_is_down(tmp_path):
    issuer = f"http://127.0.0.1:{free_port()}"
    settings = Settings(tmp_path, team=True, oidc_issuer=issuer, oidc_client_id=CLIENT_ID)
    settings.check_for_serving()
    with closing(create_server(settings)) as server:
        client = server.app.test_client()
        assert settings.oidc_label in client.get("/sign-in").text
        response = client.post("/api/sign-on", json={})
    assert (response.status_code, "cannot be reached" in response.text) == (503, True)
