"""Sign in and out, and look after one's own password and tokens."""

from collections.abc import Callable, Sequence
from datetime import timedelta
from functools import wraps
from typing import Any

from apiflask import APIBlueprint, Schema, fields, validators
from flask import g, request

from faintline.algorithms.errors import Refused

from ..access import gate, identity, passwords
from ..access.rate_limits import SignInLimits
from ..errors import BadRequest, Busy, Forbidden, NotFound, SignedOut
from ..settings import Settings
from ..store import identities, keys, people
from ..store.database import Database, Transaction
from ..store.tables import Json, KeyRow, PersonRow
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
    has_password = fields.Boolean()
    identity = fields.String(
        allow_none=True, metadata=description("Their account at the provider of single sign-on.")
    )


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
    settings: Settings, database: Database, limits: SignInLimits, recheck: Callable[[], None]
) -> APIBlueprint:
    api = APIBlueprint("accounts", __name__, url_prefix="/api")

    def rate_limited(view: Callable[..., Any]) -> Callable[..., Any]:
        @wraps(view)
        def limited(**arguments: Any) -> Any:
            with limits.attempt(request.remote_addr or "", _name_tried()):
                return view(**arguments)

        return limited

    def describe_me(transaction: Transaction, row: PersonRow) -> Json:
        return {
            "id": row.id,
            "name": row.name,
            "is_admin": row.is_admin,
            "has_password": row.password_hash is not None,
            "identity": identities.labels(transaction, settings.oidc_issuer).get(row.id),
        }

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
        # The log gets only a known name, because an unknown one may be a password.
        g.name_tried = known.name if known else None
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
            secret, me = start_sign_in(transaction, settings, row), describe_me(transaction, row)
        identity.sign_in(secret)
        g.name_tried = row.name
        return me | {"csrf_token": identity.csrf_token()}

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
        with database.reading() as transaction:
            me = describe_me(transaction, people.person(transaction, gate.person().id))
        return me | {"csrf_token": identity.csrf_token()}

    @api.put("/me/password")
    @api.input(PasswordChange, arg_name="change")
    @api.output({}, 204)
    def change_password(change: Json) -> None:
        """Change the caller's password. Their other sign-ins end."""
        stored = check_password(database, limits, change["old_password"], "old password")
        new_hash = passwords.hashed(change["password"])
        with database.writing() as transaction:
            row = people.person(transaction, gate.person().id)
            if row.password_hash != stored:
                raise BadRequest("The password has just been changed or reset elsewhere.")
            row.password_hash = new_hash
            end_other_sign_ins(transaction)
        recheck()

    @api.get("/me/tokens")
    @api.output(Key(many=True))
    def list_tokens() -> Sequence[KeyRow]:
        """List the caller's tokens."""
        with database.reading() as transaction:
            return keys.listed(transaction, keys.TOKEN, person_id=gate.person().id)

    @api.post("/me/tokens")
    @api.input(NewToken, arg_name="new")
    @api.output(Token, 201)
    def add_token(new: Json) -> Json:
        """Make a token for a script. It has the caller's roles."""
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


def start_sign_in(transaction: Transaction, settings: Settings, row: PersonRow) -> str:
    """Store a new sign-in of this person's, and return the secret for their cookie."""
    lifetime = timedelta(days=settings.sign_in_days)
    return keys.make(transaction, keys.SIGN_IN, row.id, lifetime)[0]


def end_other_sign_ins(transaction: Transaction) -> None:
    """End every sign-in of the person who is asking, except the one that they ask with."""
    me = gate.person()
    keys.revoke(transaction, KeyRow.id != me.key_id, person_id=me.id, kind=keys.SIGN_IN)


def check_password(
    database: Database, limits: SignInLimits, password: str, called: str = "password"
) -> str:
    """Check the present password of the person who is asking, and return its stored hash.

    Raises:
        Forbidden: The password is wrong. `called` is the message's word for it.
        Refused: They have no password. They cannot give themselves one, because it would let them
            in after the provider or the rules of admission have stopped doing so.
        Busy: There have been too many wrong tries.
    """
    me = gate.person()
    with database.reading() as transaction:
        stored = people.person(transaction, me.id).password_hash
    if stored is None:
        raise Refused("You have no password. An administrator can give you a link that sets one.")
    with limits.attempt(request.remote_addr or "", _counted_as(me.name)):
        if not passwords.matches(password, stored):
            raise Forbidden(f"The {called} is wrong.")
    return stored


def _name_tried() -> str:
    body = request.get_json(silent=True)
    given = body if isinstance(body, dict) else {}
    return _counted_as(given.get("link") or given.get("name"))


def _counted_as(name: object) -> str:
    return ascii(people.folded(str(name)[:200]))
