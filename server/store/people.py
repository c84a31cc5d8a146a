"""The people of a team, and the links by which they come."""

import unicodedata
from collections.abc import Sequence
from datetime import timedelta

from sqlalchemy import select

from faintline.algorithms.errors import Refused

from ..errors import NotFound
from . import keys, members
from .database import Transaction
from .records import new_id
from .roles import Role
from .tables import KeyRow, PersonRow, SessionRow

LINK_HOURS = 24  # of the first link, and of a reset
INVITATION_HOURS = 7 * 24


def folded(name: str) -> str:
    """Names that differ only in case, spacing or the form of a letter are the same."""
    return " ".join(unicodedata.normalize("NFKC", name).casefold().split())


def everyone(transaction: Transaction) -> Sequence[PersonRow]:
    return transaction.scalars(select(PersonRow).order_by(PersonRow.folded_name)).all()


def called(transaction: Transaction, name: str) -> PersonRow | None:
    return transaction.scalar(select(PersonRow).filter_by(folded_name=folded(name)))


def person(transaction: Transaction, person_id: str | None) -> PersonRow:
    if row := transaction.get(PersonRow, person_id):
        return row
    raise NotFound("There is no such person.")


def first_link(transaction: Transaction) -> str | None:
    """None once there has been an administrator."""
    if any(each.is_admin for each in everyone(transaction)):
        return None
    lifetime = timedelta(hours=LINK_HOURS)
    return keys.make(transaction, keys.FIRST, None, lifetime, grants={"is_admin": True})[0]


def invite(
    transaction: Transaction,
    inviter_id: str | None,
    hours: float = INVITATION_HOURS,
    label: str = "",
    **grants: object,
) -> tuple[str, KeyRow]:
    """`grants` can be is_admin, and a session_id with a role."""
    lifetime = timedelta(hours=hours)
    return keys.make(transaction, keys.INVITATION, inviter_id, lifetime, label, grants)


def reset(transaction: Transaction, row: PersonRow) -> str:
    """The old password, and all that it may have let somebody make, end now. Gives the link."""
    if row.is_disabled:
        raise Refused(f"{row.name} is disabled. Enable them first.")
    row.password_hash = None
    keys.revoke(transaction, person_id=row.id)
    return keys.make(transaction, keys.RESET, row.id, timedelta(hours=LINK_HOURS))[0]


def change(
    transaction: Transaction,
    row: PersonRow,
    is_admin: bool | None = None,
    is_disabled: bool | None = None,
) -> None:
    if is_admin is not None:
        row.is_admin = is_admin
    if is_disabled is not None:
        row.is_disabled = is_disabled
    if is_disabled:
        keys.revoke(transaction, person_id=row.id)
    elif is_admin is False:
        keys.revoke(transaction, person_id=row.id, kind=keys.INVITATION)


def follow_link(transaction: Transaction, secret: str, name: str, password_hash: str) -> PersonRow:
    """Use it up, and give the person whom it makes or whose password it sets."""
    link = keys.link(transaction, secret)
    transaction.delete(link)
    if link.kind == keys.RESET:
        row = person(transaction, link.person_id)
        row.password_hash = password_hash
        return row
    if called(transaction, name):
        raise Refused(f"Somebody is called {name.strip()} already. Choose another name.")
    grants = link.grants or {}
    row = PersonRow(id=new_id(), name=" ".join(name.split()), folded_name=folded(name))
    row.password_hash, row.is_admin = password_hash, bool(grants.get("is_admin"))
    transaction.add(row)
    transaction.flush()
    if row.is_admin:
        keys.revoke(transaction, kind=keys.FIRST)
    if grants.get("session_id") and transaction.get(SessionRow, grants["session_id"]):
        members.give(transaction, grants["session_id"], row.id, Role.called(grants["role"]))
    return row
