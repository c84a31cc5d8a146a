"""The people of a team, and the one-time links by which they join."""

import unicodedata
from collections.abc import Sequence
from datetime import timedelta
from itertools import count

from sqlalchemy import delete, select

from faintline.algorithms.errors import Refused

from ..errors import NotFound
from ..settings import MAX_PERSON_CHARACTERS
from . import keys, members
from .database import Transaction
from .records import new_id
from .roles import Role
from .tables import IdentityRow, KeyRow, MemberRow, Origin, PersonRow, SessionRow

LINK_HOURS = 24  # how long the first administrator's link, or a reset link, lasts
INVITATION_HOURS = 7 * 24


def folded(name: str) -> str:
    """Return a name in the form used for comparing, which ignores case, spacing and Unicode
    form.
    """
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
    """Return the secret of a link that makes the first administrator, or None if there is one."""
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
    """Make an invitation, and return its secret and its row.

    `grants` can be is_admin, and a session_id with a role.
    """
    lifetime = timedelta(hours=hours)
    return keys.make(transaction, keys.INVITATION, inviter_id, lifetime, label, grants)


def reset(transaction: Transaction, row: PersonRow) -> str:
    """End the password and all that it may have let somebody make, and return a link's secret.

    That includes a linked account at the provider, but not one with which the person joined.
    """
    if row.is_disabled:
        raise Refused(f"{row.name} is disabled. Enable them first.")
    row.password_hash = None
    transaction.execute(delete(IdentityRow).filter_by(person_id=row.id, origin=Origin.LINKED))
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


def add(transaction: Transaction, name: str) -> PersonRow:
    """Add a person who has no password and no role. Raise Refused if the name is taken."""
    if called(transaction, name):
        raise Refused(f"Somebody is called {name.strip()} already. Choose another name.")
    row = PersonRow(id=new_id(), name=" ".join(name.split()), folded_name=folded(name))
    row.is_admin = False
    transaction.add(row)
    transaction.flush()
    return row


def free_name(transaction: Transaction, wanted: str) -> str:
    """Return the name, cut to the limit. If it is taken, it gets a number, as in "Ann (2)"."""
    endings = ("" if number == 1 else f" ({number})" for number in count(1))
    names = (wanted[: MAX_PERSON_CHARACTERS - len(ending)] + ending for ending in endings)
    return next(name for name in names if not called(transaction, name))


def follow_link(transaction: Transaction, secret: str, name: str, password_hash: str) -> PersonRow:
    """Use up a link, and return the person whom it adds or whose password it sets."""
    link = keys.link(transaction, secret)
    row = person(transaction, link.person_id) if link.kind == keys.RESET else add(transaction, name)
    row.password_hash = password_hash
    use_link(transaction, link, row)
    return row


def use_link(transaction: Transaction, link: KeyRow, row: PersonRow) -> None:
    """Delete a link, and give the person what it grants. They lose no right that they have."""
    transaction.delete(link)
    transaction.flush()
    grants = link.grants or {}
    if grants.get("is_admin"):
        row.is_admin = True
        keys.revoke(transaction, kind=keys.FIRST)
    if (session_id := grants.get("session_id")) and transaction.get(SessionRow, session_id):
        held = transaction.get(MemberRow, {"session_id": session_id, "person_id": row.id})
        role = Role.from_label(grants["role"])
        if held is None or Role.from_label(held.role) < role:
            members.give(transaction, session_id, row.id, role)
