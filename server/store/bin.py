"""Deleted sessions and images. They keep their rows and files until they are purged."""

from sqlalchemy import select, update

from faintline.algorithms.errors import Refused

from ..errors import NotFound
from . import records
from .database import Transaction
from .roles import Person, Role
from .tables import ImageRow, MemberRow, SessionRow, now

Binned = ImageRow | SessionRow


def put(transaction: Transaction, row: Binned) -> None:
    """An image takes its sessions along. They get its time, by which they come back with it."""
    row.deleted_at = now()
    if isinstance(row, ImageRow):
        for session in records.sessions_of(transaction, row.id):
            session.deleted_at = row.deleted_at


def contents(transaction: Transaction, person: Person) -> list[Binned]:
    """What is theirs, the latest first. The sessions of a deleted image are part of it."""
    images = select(ImageRow).where(ImageRow.deleted_at.is_not(None))
    sessions = select(SessionRow).join(ImageRow)
    sessions = sessions.where(SessionRow.deleted_at.is_not(None), ImageRow.deleted_at.is_(None))
    if not person.is_admin:
        images = images.filter_by(owner_id=person.id)
        sessions = sessions.join(MemberRow).filter_by(person_id=person.id, role=Role.OWNER.label)
    rows: list[Binned] = [*transaction.scalars(images), *transaction.scalars(sessions)]
    return sorted(rows, key=lambda row: row.deleted_at or now(), reverse=True)


def item(transaction: Transaction, person: Person, item_id: str) -> Binned:
    for row in contents(transaction, person):
        if row.id == item_id:
            return row
    session = transaction.get(SessionRow, item_id)
    if session and session.deleted_at and person.is_admin:
        raise Refused("The session's image is in the bin. Restore that first.")
    raise NotFound("There is no such thing in the bin.")


def restore(transaction: Transaction, row: Binned) -> None:
    if isinstance(row, ImageRow):
        along = update(SessionRow).filter_by(image_id=row.id, deleted_at=row.deleted_at)
        transaction.execute(along.values(deleted_at=None))
    row.deleted_at = None
