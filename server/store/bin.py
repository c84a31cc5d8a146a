"""Deleted sessions, images and projects. They keep their rows and files until they are purged."""

from sqlalchemy import Select, delete, or_, select, update

from faintline.algorithms.errors import Refused

from ..errors import NotFound
from . import records
from .database import Transaction
from .roles import Person, Role
from .tables import ImageRow, MemberRow, ProjectMemberRow, ProjectRow, SessionRow, now

Binned = ImageRow | SessionRow | ProjectRow
KINDS = {ImageRow: "image", SessionRow: "session", ProjectRow: "project"}


def put(transaction: Transaction, row: ImageRow | SessionRow) -> None:
    """An image takes its sessions along. They get its time, by which they come back with it."""
    row.deleted_at = now()
    if isinstance(row, ImageRow):
        for session in records.sessions_of(transaction, row.id):
            session.deleted_at = row.deleted_at


def put_project(transaction: Transaction, row: ProjectRow, person: Person) -> None:
    """It takes its sessions along, and the person's images that are then left with none."""
    row.deleted_at = now()
    own = update(SessionRow).filter_by(project_id=row.id, deleted_at=None)
    transaction.execute(own.values(deleted_at=row.deleted_at))
    used = select(SessionRow.image_id).filter_by(deleted_at=None)
    images = update(ImageRow).filter_by(deleted_at=None)
    images = images.where(ImageRow.id.in_(_images_of(row)), ImageRow.id.not_in(used))
    images = images if person.is_admin else images.filter_by(owner_id=person.id)
    transaction.execute(images.values(deleted_at=row.deleted_at))


def contents(transaction: Transaction, person: Person) -> list[Binned]:
    """What is theirs, the latest first. What went with an image or a project is part of it."""
    projects = select(ProjectRow).where(ProjectRow.deleted_at.is_not(None))
    images = select(ImageRow).where(ImageRow.deleted_at.is_not(None))
    sessions = select(SessionRow).join(ImageRow)
    sessions = sessions.where(SessionRow.deleted_at.is_not(None), ImageRow.deleted_at.is_(None))
    images = images.where(
        ImageRow.deleted_at.not_in(projects.with_only_columns(ProjectRow.deleted_at))
    )
    binned = projects.with_only_columns(ProjectRow.id)
    sessions = sessions.where(
        or_(SessionRow.project_id.is_(None), SessionRow.project_id.not_in(binned))
    )
    if not person.is_admin:
        owner = {"person_id": person.id, "role": Role.OWNER.label}
        own_sessions = select(MemberRow.session_id).filter_by(**owner)
        own_projects = select(ProjectMemberRow.project_id).filter_by(**owner)
        images = images.filter_by(owner_id=person.id)
        projects = projects.where(ProjectRow.id.in_(own_projects))
        sessions = sessions.where(
            or_(SessionRow.id.in_(own_sessions), SessionRow.project_id.in_(own_projects))
        )
    rows: list[Binned] = [
        *transaction.scalars(projects),
        *transaction.scalars(images),
        *transaction.scalars(sessions),
    ]
    return sorted(rows, key=lambda row: row.deleted_at or now(), reverse=True)


def item(transaction: Transaction, person: Person, item_id: str) -> Binned:
    for row in contents(transaction, person):
        if row.id == item_id:
            return row
    session = transaction.get(SessionRow, item_id)
    if session and session.deleted_at and person.is_admin:
        raise Refused("The session's image or project is in the bin. Restore that first.")
    raise NotFound("There is no such thing in the bin.")


def restore(transaction: Transaction, row: Binned) -> None:
    if isinstance(row, ImageRow):
        along = update(SessionRow).filter_by(image_id=row.id, deleted_at=row.deleted_at)
        transaction.execute(along.values(deleted_at=None))
    if isinstance(row, ProjectRow):
        images = update(ImageRow).filter_by(deleted_at=row.deleted_at)
        transaction.execute(images.where(ImageRow.id.in_(_images_of(row))).values(deleted_at=None))
        sessions = update(SessionRow).filter_by(project_id=row.id, deleted_at=row.deleted_at)
        present = SessionRow.image_id.in_(select(ImageRow.id).filter_by(deleted_at=None))
        transaction.execute(sessions.where(present).values(deleted_at=None))
    row.deleted_at = None


def purge(transaction: Transaction, row: Binned) -> list[str]:
    """Gives the ids of the images that must go too, with their files."""
    if isinstance(row, ImageRow):
        return [row.id]
    image_ids: list[str] = []
    if isinstance(row, ProjectRow):
        along = select(ImageRow.id).filter_by(deleted_at=row.deleted_at)
        image_ids += transaction.scalars(along.where(ImageRow.id.in_(_images_of(row))))
        transaction.execute(
            delete(SessionRow).filter_by(project_id=row.id, deleted_at=row.deleted_at)
        )
        transaction.execute(update(SessionRow).filter_by(project_id=row.id).values(project_id=None))
    transaction.delete(row)
    return image_ids


def _images_of(row: ProjectRow) -> Select[str]:
    """Those whose sessions went into the bin with it."""
    return select(SessionRow.image_id).filter_by(project_id=row.id, deleted_at=row.deleted_at)
