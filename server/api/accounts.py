"""Sign in and out, and look after one's own password and tokens."""

from collections.abc import Callable, Sequence
from datetime import timedelta
from functools import wraps
from typing import Any

from apiflask import APIBlueprint, Schema, fields, validators
from flask import g, request

from ..access import gate, identity, passwords
from ..access.rate_limits import PasswordLimits
from ..errors import BadRequest, Busy, Forbidden, NotFound, SignedOut
from ..settings import Settings
from ..store import keys, people
from ..store.database import Database
from ..store.tables import Json, KeyRow
from .schemas import Time, description, person_name, plain_text

MAX_TOKENS = 50  # for one person

_WRONG = "The name or the password is wrong, or the account is disabled."


class SignIn(Schema):
    name = fields.String(validate=plain_text, metadata=description("Not needed with a reset link."))
    password = fields.String(required=True)
    link = fields.String(
        metadata=description("A link's last part. The password is then a new one.")
    )


class Me(Schema):
    id = fields.String()
    name = fields.String()
    is_admin = fields.Boolean()
    csrf_token = fields.String(metadata=description(f"With a cookie, for {identity.CSRF_HEADER}."))


class PasswordChange(Schema):
    old_password = fields.String(required=True)
    password = fields.String(required=True)


class NewToken(Schema):
    label = fields.String(required=True, validate=plain_text)
    days = fields.Float(validate=validators.Range(0, 3650), metadata=description("Else for ever."))


class Key(Schema):
    id = fields.String()
    label = fields.String()
    created_at = Time()
    expires_at = Time(allow_none=True)


class Token(Key):
    token = fields.String(metadata=description("It is shown only now."))


def routes(
    settings: Settings, database: Database, limits: PasswordLimits, recheck: Callable[[], None]
) -> APIBlueprint:
    api = APIBlueprint("accounts", __name__, url_prefix="/api")

    def rate_limited(view: Callable[..., Any]) -> Callable[..., Any]:
        @wraps(view)
        def limited(**arguments: Any) -> Any:
            with limits.attempt(request.remote_addr or "", _name_tried()):
                return view(**arguments)

        return limited

    @api.post("/sign-in")
    @rate_limited
    @api.input(SignIn, arg_name="given")
    @api.output(Me)
    def sign_in(given: Json) -> Json:
        """Sign in with a password, or follow a one-time link. It sets a cookie."""
        name, link = given.get("name", ""), given.get("link")
        with database.reading() as transaction:
            if link is not None and keys.link(transaction, link).kind != keys.RESET:
                person_name(name)
            known = people.called(transaction, name)
        g.name_tried = (
            known.name if known else None
        )  # for the log: an unknown one may be a password
        known_id, checked = (known.id, known.password_hash) if known else (None, None)
        new_hash = "" if link is None else passwords.hashed(given["password"])
        if link is None and not passwords.matches(given["password"], checked):
            raise SignedOut(_WRONG)
        with database.writing() as transaction:
            if link is not None:
                row = people.follow_link(transaction, link, name, new_hash)
            else:
                row = people.person(transaction, known_id)
            if row.is_disabled or row.password_hash != (new_hash or checked):
                raise SignedOut(_WRONG)
            lifetime = timedelta(days=settings.sign_in_days)
            secret, _ = keys.make(transaction, keys.SIGN_IN, row.id, lifetime)
        identity.sign_in(secret)
        g.name_tried = row.name
        return _me(row.id, row.name, row.is_admin)

    @api.post("/sign-out")
    @api.output({}, 204)
    def sign_out() -> None:
        """End this sign-in."""
        with database.writing() as transaction:
            keys.revoke(transaction, id=gate.person().key_id, kind=keys.SIGN_IN)
        identity.sign_out()
        recheck()

    @api.get("/me")
    @api.output(Me)
    def get_me() -> Json:
        """Say who is signed in."""
        me = gate.person()
        return _me(me.id, me.name, me.is_admin)

    @api.put("/me/password")
    @rate_limited
    @api.input(PasswordChange, arg_name="change")
    @api.output({}, 204)
    def change_password(change: Json) -> None:
        """Change one's password. Every other sign-in ends."""
        me = gate.person()
        with database.reading() as transaction:
            stored = people.person(transaction, me.id).password_hash
        if not passwords.matches(change["old_password"], stored):
            raise Forbidden("The old password is wrong.")
        new_hash = passwords.hashed(change["password"])
        with database.writing() as transaction:
            row = people.person(transaction, me.id)
            if row.password_hash != stored:
                raise BadRequest("The password has just been changed or reset elsewhere.")
            row.password_hash = new_hash
            keys.revoke(transaction, KeyRow.id != me.key_id, person_id=me.id, kind=keys.SIGN_IN)
        recheck()

    @api.get("/me/tokens")
    @api.output(Key(many=True))
    def list_tokens() -> Sequence[KeyRow]:
        """List one's tokens."""
        with database.reading() as transaction:
            return keys.listed(transaction, keys.TOKEN, person_id=gate.person().id)

    @api.post("/me/tokens")
    @api.input(NewToken, arg_name="new")
    @api.output(Token, 201)
    def add_token(new: Json) -> Json:
        """Make a token for a script. It has one's roles."""
        me, lifetime = gate.person(), timedelta(days=new["days"]) if "days" in new else None
        with database.writing() as transaction:
            if len(keys.listed(transaction, keys.TOKEN, person_id=me.id)) >= MAX_TOKENS:
                raise Busy(f"A person can have {MAX_TOKENS} tokens. Revoke one first.")
            secret, row = keys.make(transaction, keys.TOKEN, me.id, lifetime, new["label"])
        return {**vars(row), "token": secret}

    @api.delete("/me/tokens/<token_id>")
    @api.output({}, 204)
    def revoke_token(token_id: str) -> None:
        """Revoke a token."""
        with database.writing() as transaction:
            if not keys.revoke(
                transaction, id=token_id, kind=keys.TOKEN, person_id=gate.person().id
            ):
                raise NotFound("You have no such token.")
        recheck()

    return api


def _me(id: str | None, name: str | None, is_admin: bool) -> Json:
    return {"id": id, "name": name, "is_admin": is_admin, "csrf_token": identity.csrf_token()}


def _name_tried() -> str:
    body = request.get_json(silent=True)
    given = body if isinstance(body, dict) else {}
    is_signing_in = request.method == "POST"
    name = (given.get("link") or given.get("name")) if is_signing_in else gate.person().name
    return ascii(people.folded(str(name)[:200]))
