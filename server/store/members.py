"""People's roles in sessions and projects, and what those let them do with images."""

from sqlalchemy import ColumnElement, CompoundSelect, Select, delete, or_, select, true, union_all
from sqlalchemy.orm import InstrumentedAttribute

from .database import Transaction
from .roles import Person, Role
from .tables import ImageRow, Json, MemberRow, PersonRow, ProjectMemberRow, ProjectRow, SessionRow


def role_in(transaction: Transaction, person: Person, session_id: str) -> Role | None:
    """Return the higher of the person's roles in a session and in its project.

    An administrator owns every session. Nobody has a role in a session that is in the bin.
    """
    if person.is_admin:
        query = select(SessionRow.id).filter_by(id=session_id, deleted_at=None)
        return Role.OWNER if transaction.scalar(query) else None
    labels = transaction.scalars(_roles_query(person, SessionRow.id == session_id))
    return max(map(Role.from_label, labels), default=None)


def role_on(transaction: Transaction, person: Person, image_id: str) -> Role | None:
    """Return the person's highest role in any session of an image.

    Whoever uploaded the image is an owner. A layer has the roles of its image.
    """
    if person.is_admin:
        return Role.OWNER
    image_id = transaction.scalar(select(ImageRow.layer_of).filter_by(id=image_id)) or image_id
    if can_change(transaction, person, image_id):
        return Role.OWNER
    labels = transaction.scalars(_roles_query(person, SessionRow.image_id == image_id))
    return max(map(Role.from_label, labels), default=None)


def role_in_project(transaction: Transaction, person: Person, project_id: str) -> Role | None:
    query = select(ProjectRow.id).filter_by(id=project_id, deleted_at=None)
    if person.is_admin:
        return Role.OWNER if transaction.scalar(query) else None
    roles = query.with_only_columns(ProjectMemberRow.role).select_from(ProjectRow)
    label = transaction.scalar(roles.join(ProjectMemberRow).filter_by(person_id=person.id))
    return Role.from_label(label) if label else None


def sees_image(person: Person) -> ColumnElement[bool]:
    """The condition for the images on which the person has a role."""
    shared = _roles_query(person, true(), SessionRow.image_id)
    return (
        true() if person.is_admin else or_(ImageRow.owner_id == person.id, ImageRow.id.in_(shared))
    )


def owns_project(person: Person) -> ColumnElement[bool]:
    """The condition for the projects that the person owns, in the bin or not."""
    return true() if person.is_admin else ProjectRow.id.in_(_projects_of(person))


def owns_session(person: Person) -> ColumnElement[bool]:
    """The condition for the sessions that the person owns, in the bin or not."""
    if person.is_admin:
        return true()
    own = select(MemberRow.session_id).filter_by(person_id=person.id, role=Role.OWNER.label)
    return or_(SessionRow.id.in_(own), SessionRow.project_id.in_(_projects_of(person)))


def _projects_of(person: Person) -> Select[str]:
    return select(ProjectMemberRow.project_id).filter_by(person_id=person.id, role=Role.OWNER.label)


def _roles_query(
    person: Person, which: ColumnElement[bool], column: InstrumentedAttribute[str] | None = None
) -> CompoundSelect[str]:
    """Return a query with a row for each role that the person has in the matching sessions.

    It selects the role, or `column` if that is given.
    """
    joins = (
        (MemberRow, MemberRow.session_id == SessionRow.id),
        (ProjectMemberRow, ProjectMemberRow.project_id == SessionRow.project_id),
    )
    return union_all(
        *(
            select(table.role if column is None else column)
            .select_from(SessionRow)
            .join(table, on)
            .where(table.person_id == person.id, SessionRow.deleted_at.is_(None), which)
            for table, on in joins
        )
    )


def can_change(transaction: Transaction, person: Person, image_id: str) -> bool:
    """Whether the person may rename or delete the image: its uploader, or an administrator."""
    own = select(ImageRow.id).filter_by(id=image_id, owner_id=person.id)
    return person.is_admin or transaction.scalar(own) is not None


def give(transaction: Transaction, session_id: str, person_id: str, role: Role | None) -> None:
    _give(transaction, MemberRow, role, session_id=session_id, person_id=person_id)


def give_in_project(
    transaction: Transaction, project_id: str, person_id: str, role: Role | None
) -> None:
    _give(transaction, ProjectMemberRow, role, project_id=project_id, person_id=person_id)


def _give(
    transaction: Transaction,
    table: type[MemberRow | ProjectMemberRow],
    role: Role | None,
    **place: str,
) -> None:
    transaction.execute(delete(table).filter_by(**place))
    if role:
        transaction.add(table(**place, role=role.label))


def of(transaction: Transaction, session_id: str) -> list[Json]:
    return _list_members(transaction, MemberRow, session_id=session_id)


def of_project(transaction: Transaction, project_id: str) -> list[Json]:
    return _list_members(transaction, ProjectMemberRow, project_id=project_id)


def _list_members(
    transaction: Transaction, table: type[MemberRow | ProjectMemberRow], **place: str
) -> list[Json]:
    query = select(PersonRow.id, PersonRow.name, table.role).join(table).filter_by(**place)
    return [row._asdict() for row in transaction.execute(query.order_by(PersonRow.folded_name))]
