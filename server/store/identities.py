"""People's accounts at an OpenID Connect provider. A person has one at most.

An account is found by its issuer and subject alone. A name or an address can be reused or made up,
so neither ever leads to a person.
"""

from dataclasses import dataclass

from sqlalchemy import select

from faintline.algorithms.errors import Refused

from ..errors import Forbidden
from . import keys, people
from .database import Transaction
from .tables import IdentityRow, Origin, PersonRow


@dataclass(frozen=True)
class ProviderAccount:
    issuer: str
    subject: str
    name: str  # the name that a newcomer gets, if it is free
    label: str  # tells people which account this is


def sign_in(
    transaction: Transaction,
    account: ProviderAccount,
    objection: str | None,
    link_secret: str | None = None,
) -> PersonRow:
    """Return the person whom the account belongs to, and add them if they are new.

    Args:
        account: The account that the provider has vouched for.
        objection: Why no rule allows the account in, or None if one does.
        link_secret: A one-time link that the person is following. It is used up.

    Raises:
        Forbidden: The person is disabled, or is neither allowed, invited nor linked.
        NotFound: The link has been used, or has expired.
        Refused: The link resets one person, and the account is another's.
    """
    one_time = keys.link(transaction, link_secret) if link_secret else None
    if one_time and one_time.kind == keys.RESET:
        link(transaction, people.person(transaction, one_time.person_id), account)
    row = _find(transaction, account)
    if row is None:
        newcomer = people.add(transaction, people.free_name(transaction, account.name))
        row = _add(transaction, newcomer, account, Origin.RULE)
    person = people.person(transaction, row.person_id)
    if person.is_disabled:
        raise Forbidden(f"The account of {person.name} is disabled. Ask an administrator.")
    if one_time:
        people.use_link(transaction, one_time, person)
        if one_time.kind != keys.RESET and row.origin == Origin.RULE:
            row.origin = Origin.INVITATION
    if objection and row.origin == Origin.RULE:
        raise Forbidden(objection)  # The transaction is rolled back, with any newcomer.
    row.label = account.label
    return person


def link(transaction: Transaction, person: PersonRow, account: ProviderAccount) -> None:
    """Give the account to the person, in place of any other. Raise Refused if it is taken."""
    row = _find(transaction, account)
    if row and row.person_id != person.id:
        holder = people.person(transaction, row.person_id).name
        raise Refused(
            f"{account.label} already signs in here as {holder}. An administrator can unlink it."
        )
    if row is None:
        unlink(transaction, person.id)
        _add(transaction, person, account, Origin.LINKED)


def unlink(transaction: Transaction, person_id: str | None) -> bool:
    """Remove the person's account, and return whether they had one."""
    if row := transaction.get(IdentityRow, person_id):
        transaction.delete(row)
        transaction.flush()
    return row is not None


def labels(transaction: Transaction, issuer: str | None) -> dict[str, str]:
    """Return the label of each account at this provider, by the id of its person."""
    bare = (issuer or "").rstrip("/")
    query = select(IdentityRow).where(IdentityRow.issuer.in_([bare, f"{bare}/"]))
    return {row.person_id: row.label for row in transaction.scalars(query)}


def _find(transaction: Transaction, account: ProviderAccount) -> IdentityRow | None:
    query = select(IdentityRow).filter_by(issuer=account.issuer, subject=account.subject)
    return transaction.scalar(query)


def _add(
    transaction: Transaction, person: PersonRow, account: ProviderAccount, origin: Origin
) -> IdentityRow:
    row = IdentityRow(person_id=person.id, issuer=account.issuer, subject=account.subject)
    row.label, row.origin = account.label, origin
    transaction.add(row)
    transaction.flush()
    return row
