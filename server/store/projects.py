"""Projects, and the sessions that they hold."""

import uuid
from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress

from sqlalchemy import ColumnElement, and_, exists, func, select, update
from sqlalchemy.orm import aliased

from faintline.algorithms import NoGeoreference
from faintline.algorithms.errors import Refused
from faintline.algorithms.network.actions import SetClasses

from ..errors import NotFound
from ..settings import MAX_PROJECT_IMAGES
from . import edits, members, models, records
from .database import Transaction
from .lines import classes_of
from .roles import Person, Role
from .tables import AreaRow, ImageRow, Json, ProjectMemberRow, ProjectRow, SessionRow, now


def project(transaction: Transaction, project_id: str) -> ProjectRow:
    if (row := transaction.get(ProjectRow, project_id)) and not row.deleted_at:
        return row
    raise NotFound("There is no such project. It may have been deleted.")


def visible_to(transaction: Transaction, person: Person) -> Sequence[ProjectRow]:
    query = select(ProjectRow).filter_by(deleted_at=None).order_by(ProjectRow.created_at.desc())
    if not person.is_admin:
        query = query.join(ProjectMemberRow).filter_by(person_id=person.id)
    return transaction.scalars(query).all()


def add(transaction: Transaction, name: str, instructions: str, owner: Person) -> ProjectRow:
    transaction.add(row := ProjectRow(id=records.new_id(), name=name, instructions=instructions))
    transaction.flush()
    if owner.id:
        members.give_in_project(transaction, row.id, owner.id, Role.OWNER)
    return row


def is_in_project(project_id: str) -> ColumnElement[bool]:
    """The condition for a project's sessions that are not in the bin."""
    return and_(SessionRow.project_id == project_id, SessionRow.deleted_at.is_(None))


def add_images(transaction: Transaction, row: ProjectRow, image_ids: Iterable[str]) -> None:
    """Give each image a session in the project, unless it has one there already."""
    present = set(transaction.scalars(select(SessionRow.image_id).where(is_in_project(row.id))))
    for image_id in dict.fromkeys(image_ids):
        if image_id not in present:
            session = records.add_session(transaction, image_id, row.name)
            session.project_id, session.classes = row.id, row.classes
            set_footprint(records.image(transaction, image_id))
    _check_size(transaction, row)


def move_in(
    transaction: Transaction, row: ProjectRow, session: SessionRow, author: str | None
) -> Json | None:
    """Move a session into a project. It keeps its own classes, and gains the project's.

    Returns the outcome of the edit that adds those classes, if there is one.
    """
    if session.project_id == row.id:
        return None
    image = records.image(transaction, session.image_id)
    if transaction.scalar(
        select(SessionRow.id).where(is_in_project(row.id)).filter_by(image_id=image.id)
    ):
        raise Refused(f"The project has a session on {image.name} already, and can have only one.")
    take_out(transaction, session)
    session.project_id, session.unchecked_since = row.id, now()
    models.hand_over(transaction, session.id, row.id)
    set_footprint(image)
    _check_size(transaction, row)
    change = SetClasses(classes_of(row.classes), known=())
    return _set_classes(transaction, session, change, author) if row.classes else None


def take_out(transaction: Transaction, session: SessionRow) -> None:
    """Take a session out of its project, if it has one. The project's owners go on owning it."""
    if not session.project_id:
        return
    for member in members.of_project(transaction, session.project_id):
        if member["role"] == Role.OWNER.label:
            members.give(transaction, session.id, member["id"], Role.OWNER)
    session.project_id = None


def make_room_for(transaction: Transaction, returning: ColumnElement[bool]) -> None:
    """Prepare for sessions to leave the bin.

    A project has one session for each image, so a returning session is taken out of its project if
    another has replaced it there.
    """
    other = aliased(SessionRow)
    is_replaced = exists().where(
        other.project_id == SessionRow.project_id,
        other.image_id == SessionRow.image_id,
        other.deleted_at.is_(None),
    )
    for session in transaction.scalars(select(SessionRow).where(returning, is_replaced)).all():
        take_out(transaction, session)


def set_footprint(image: ImageRow) -> None:
    right, bottom, image.footprint = image.width, image.height, None
    with suppress(NoGeoreference):
        corners = records.georeference_of(image).to_lonlat(
            [(0, 0), (right, 0), (right, bottom), (0, bottom)]
        )
        image.footprint = [[round(lon, 6), round(lat, 6)] for lon, lat in corners]


def begin_class_change(transaction: Transaction, row: ProjectRow, classes: list[Json]) -> list[str]:
    """Set the classes of the project's untouched sessions. Return the ids of the other sessions.

    Those need an edit each, which `change_classes` makes.
    """
    is_untouched = and_(
        SessionRow.revision == 0, ~exists().where(AreaRow.session_id == SessionRow.id)
    )
    every = SessionRow.project_id == row.id
    transaction.execute(update(SessionRow).where(every, is_untouched).values(classes=classes))
    return list(transaction.scalars(select(SessionRow.id).where(every, ~is_untouched)))


def class_change(row: ProjectRow, classes: list[Json], renamed: Mapping[str, str]) -> SetClasses:
    """Return the action that gives a session the project's new classes.

    A class that only the session has, such as one from an import, is kept.
    """
    return SetClasses(classes_of(classes), renamed, [each["name"] for each in row.classes])


def change_classes(
    transaction: Transaction, session_ids: Sequence[str], change: SetClasses, author: str | None
) -> list[Json]:
    sessions = transaction.scalars(select(SessionRow).where(SessionRow.id.in_(session_ids))).all()
    return [_set_classes(transaction, session, change, author) for session in sessions]


def _set_classes(
    transaction: Transaction, session: SessionRow, change: SetClasses, author: str | None
) -> Json:
    edit = edits.Edit(str(uuid.uuid4()), "set_classes", "", author, change)
    return edits.commit(transaction, session, edit)


def _check_size(transaction: Transaction, row: ProjectRow) -> None:
    count = transaction.scalar(select(func.count()).where(is_in_project(row.id))) or 0
    if count > MAX_PROJECT_IMAGES:
        raise Refused(f"A project can have {MAX_PROJECT_IMAGES:,} images. Start another.")
