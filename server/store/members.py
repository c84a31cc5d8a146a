"""People's roles in sessions, and what those let them do with images."""

from sqlalchemy import delete, select

from .database import Transaction
from .roles import Person, Role
from .tables import ImageRow, Json, MemberRow, PersonRow, SessionRow


def role_in(transaction: Transaction, person: Person, session_id: str) -> Role | None:
    """An administrator owns every session. Nobody has a role in one that is in the bin."""
    query = select(SessionRow.id).filter_by(id=session_id, deleted_at=None)
    if person.is_admin:
        return Role.OWNER if transaction.scalar(query) else None
    roles = query.with_only_columns(MemberRow.role).select_from(SessionRow).join(MemberRow)
    label = transaction.scalar(roles.where(MemberRow.person_id == person.id))
    return Role.called(label) if label else None


def role_on(transaction: Transaction, person: Person, image_id: str) -> Role | None:
    """The highest in any of its sessions. Whoever uploaded it is an owner."""
    if person.is_admin:
        return Role.OWNER
    roles = select(MemberRow.role).filter_by(person_id=person.id).join(SessionRow)
    labels = transaction.scalars(roles.filter_by(image_id=image_id, deleted_at=None)).all()
    if keeps(transaction, person, image_id):
        return Role.OWNER
    return max(map(Role.called, labels), default=None)


def keeps(transaction: Transaction, person: Person, image_id: str) -> bool:
    """May rename or delete the image."""
    own = select(ImageRow.id).filter_by(id=image_id, owner_id=person.id)
    return person.is_admin or transaction.scalar(own) is not None


def give(transaction: Transaction, session_id: str, person_id: str, role: Role | None) -> None:
    transaction.execute(delete(MemberRow).filter_by(session_id=session_id, person_id=person_id))
    if role:
        transaction.add(MemberRow(session_id=session_id, person_id=person_id, role=role.label))


def of(transaction: Transaction, session_id: str) -> list[Json]:
    query = select(PersonRow.id, PersonRow.name, MemberRow.role).join(MemberRow)
    rows = transaction.execute(
        query.filter_by(session_id=session_id).order_by(PersonRow.folded_name)
    )
    return [row._asdict() for row in rows]
