"""Secrets that stand for a person or a right: sign-ins, tokens and one-time links.

Only their digests are stored. They are long and random, so a quick hash is enough.
"""

import hashlib
import secrets
from collections.abc import Collection, Sequence
from datetime import timedelta

from sqlalchemy import ColumnElement, delete, or_, select

from ..errors import NotFound
from .database import Transaction
from .records import new_id
from .roles import Person
from .tables import Json, KeyRow, PersonRow, SecretRow, now

SIGN_IN, TOKEN = "sign_in", "token"
FIRST, INVITATION, RESET = LINKS = "first", "invitation", "reset"


def make(
    transaction: Transaction,
    kind: str,
    person_id: str | None,
    lifetime: timedelta | None,
    label: str = "",
    grants: Json | None = None,
) -> tuple[str, KeyRow]:
    """Make a key. Return its secret, which cannot be recovered later, and its row."""
    transaction.execute(delete(KeyRow).where(KeyRow.expires_at < now()))
    secret = secrets.token_urlsafe(32)
    row = KeyRow(id=new_id(), digest=_digest(secret), kind=kind, person_id=person_id, label=label)
    row.grants, row.expires_at = grants, None if lifetime is None else now() + lifetime
    transaction.add(row)
    transaction.flush()
    return secret, row


def holder(transaction: Transaction, kind: str, secret: str) -> Person | None:
    found = _holders(transaction, KeyRow.digest == _digest(secret), KeyRow.kind == kind)
    return found[0] if found else None


def holders(transaction: Transaction, key_ids: Collection[str]) -> dict[str | None, Person]:
    """Return the person behind each key that is still valid, by the key's id."""
    return {each.key_id: each for each in _holders(transaction, KeyRow.id.in_(key_ids))}


def link(transaction: Transaction, secret: str) -> KeyRow:
    query = select(KeyRow).filter_by(digest=_digest(secret)).where(KeyRow.kind.in_(LINKS))
    if row := transaction.scalar(query.where(_is_current())):
        return row
    raise NotFound("This link has been used, or has expired. Ask an administrator for a new one.")


def listed(transaction: Transaction, kind: str, **filters: str | None) -> Sequence[KeyRow]:
    query = select(KeyRow).filter_by(kind=kind, **filters).where(_is_current())
    return transaction.scalars(query.order_by(KeyRow.created_at)).all()


def revoke(transaction: Transaction, *conditions: ColumnElement[bool], **filters: object) -> int:
    """Delete the matching keys, and return how many there were."""
    gone = delete(KeyRow).filter_by(**filters).where(*conditions)
    return transaction.connection().execute(gone).rowcount


def cookie_secret(transaction: Transaction) -> str:
    """Return the secret that signs cookies, making it if need be.

    It is in the database, so that sign-ins outlast a restart and work on every server.
    """
    row = transaction.get(SecretRow, "cookies")
    if row is None:
        transaction.add(row := SecretRow(name="cookies", value=secrets.token_urlsafe(32)))
    return row.value


def _holders(transaction: Transaction, *conditions: ColumnElement[bool]) -> list[Person]:
    query = select(PersonRow.id, PersonRow.name, PersonRow.is_admin, KeyRow.id, KeyRow.kind)
    query = query.join(KeyRow).where(*conditions, _is_current(), ~PersonRow.is_disabled)
    return [
        Person(id, name, is_admin, key_id, kind == TOKEN)
        for id, name, is_admin, key_id, kind in transaction.execute(query)
    ]


def _is_current() -> ColumnElement[bool]:
    return or_(KeyRow.expires_at.is_(None), KeyRow.expires_at > now())


def _digest(secret: str) -> str:
    return hashlib.sha256(secret.encode(errors="replace")).hexdigest()
