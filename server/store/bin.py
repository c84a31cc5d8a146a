"""Deleted sessions, images and projects. They keep their rows and files until they are purged.

Each deletion makes one entry, and each session that it takes along names that entry. Restoring an
entry brings back exactly those sessions, and purging it deletes exactly those. Sessions of several
entries can share an image, so an image comes back with the first of them and goes with the last.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import datetime
from typing import Any

from sqlalchemy import ColumnElement, and_, delete, exists, func, or_, select, true, update

from faintline.algorithms.errors import Refused

from ..errors import NotFound
from . import members, projects
from .database import Transaction
from .roles import Person
from .tables import AreaRow, CommentRow, ImageRow, ProjectRow, SessionRow, now

Binned = ImageRow | SessionRow | ProjectRow
KINDS = {ImageRow: "image", SessionRow: "session", ProjectRow: "project"}

_RESTORED: dict[str, Any] = {"deleted_at": None, "bin_entry_id": None}


@dataclass(frozen=True)
class Entry:
    """One row of the bin's list, with what purging it would delete."""

    id: str
    kind: str
    name: str
    deleted_at: datetime | None
    session_count: int
    line_count: int
    image_name: str | None = None  # only for a session
    # Only for an image: another entry has work on it, so purging would keep its files.
    is_needed: bool = False


def put(transaction: Transaction, row: ImageRow | SessionRow) -> None:
    """Put a session in the bin, or an image with its sessions."""
    row.deleted_at, row.bin_entry_id = now(), row.id
    if isinstance(row, ImageRow):
        _take_along(transaction, row, SessionRow.image_id == row.id)


def put_project(transaction: Transaction, row: ProjectRow, person: Person) -> None:
    """Put a project in the bin, with its sessions and the person's images that no other uses."""
    row.deleted_at = now()
    _take_along(transaction, row, SessionRow.project_id == row.id)
    own = select(SessionRow.image_id).filter_by(bin_entry_id=row.id)
    used = select(SessionRow.image_id).filter_by(deleted_at=None)
    images = update(ImageRow).filter_by(deleted_at=None)
    images = images.where(ImageRow.id.in_(own), ImageRow.id.not_in(used))
    images = images if person.is_admin else images.filter_by(owner_id=person.id)
    transaction.execute(images.values(deleted_at=row.deleted_at))


def entries(transaction: Transaction, person: Person) -> list[Entry]:
    """List what the person can restore, the latest first."""
    totals = select(SessionRow.bin_entry_id, func.count(), func.sum(SessionRow.line_count))
    totals = totals.where(SessionRow.bin_entry_id.is_not(None)).group_by(SessionRow.bin_entry_id)
    counts = {id: (sessions, lines) for id, sessions, lines in transaction.execute(totals)}
    needed = select(SessionRow.image_id).where(
        SessionRow.bin_entry_id != SessionRow.image_id, ~_is_an_empty_entry()
    )
    needed_ids = set(transaction.scalars(needed))
    names = select(SessionRow.id, ImageRow.name).join(ImageRow).where(_is_listed_for(person))
    image_names = {row.id: row.name for row in transaction.execute(names)}

    def entry(row: Binned) -> Entry:
        about = row.id, KINDS[type(row)], row.name, row.deleted_at
        if isinstance(row, SessionRow):
            return Entry(*about, 1, row.line_count, image_names[row.id])
        return Entry(*about, *counts.get(row.id, (0, 0)), is_needed=row.id in needed_ids)

    listed = map(entry, _rows(transaction, person))
    return sorted(listed, key=lambda each: each.deleted_at or now(), reverse=True)


def item(transaction: Transaction, person: Person, item_id: str) -> Binned:
    """Find one of the person's entries.

    Raises Refused for a session that is part of another entry, and NotFound for anything else.
    """
    if found := _rows(transaction, person, item_id):
        return found[0]
    session = transaction.get(SessionRow, item_id)
    if session and session.deleted_at and person.is_admin:
        raise Refused("The session's image or project is in the bin. Restore that first.")
    raise NotFound("There is no such thing in the bin.")


def restore(transaction: Transaction, row: Binned) -> None:
    """Bring an entry back, with the images that its sessions need."""
    taken = _is_in(row)
    projects.make_room_for(transaction, taken)
    needed = select(SessionRow.image_id).where(taken)
    # If a needed image is itself an entry of the bin, that entry disappears. Each of its other
    # sessions becomes an entry of its own.
    others = update(SessionRow).where(SessionRow.bin_entry_id.in_(needed), ~taken)
    transaction.execute(others.values(bin_entry_id=SessionRow.id))
    images = update(ImageRow).where(or_(ImageRow.id.in_(needed), ImageRow.id == row.id))
    transaction.execute(images.values(_RESTORED))
    transaction.execute(update(SessionRow).where(taken).values(_RESTORED))
    row.deleted_at = None


def purge(transaction: Transaction, row: Binned) -> None:
    """Delete an entry's sessions for good. The caller then deletes the `unneeded_images`."""
    transaction.execute(delete(SessionRow).where(_is_in(row)))
    if isinstance(row, ImageRow):
        row.bin_entry_id = None
        empty = delete(SessionRow).filter_by(image_id=row.id).where(_is_an_empty_entry())
        transaction.execute(empty)
    if isinstance(row, ProjectRow):
        for session in transaction.scalars(select(SessionRow).filter_by(project_id=row.id)).all():
            projects.take_out(transaction, session)
        transaction.flush()
        transaction.delete(row)


def unneeded_images(transaction: Transaction) -> Sequence[str]:
    """Return the ids of the deleted images that are not in the bin, and have no session left.

    Nothing can bring such an image back, so it is safe to delete it in a later transaction.
    """
    query = select(ImageRow.id).filter_by(bin_entry_id=None).where(ImageRow.deleted_at.is_not(None))
    return transaction.scalars(query.where(ImageRow.id.not_in(select(SessionRow.image_id)))).all()


def _take_along(
    transaction: Transaction, entry: ImageRow | ProjectRow, which: ColumnElement[bool]
) -> None:
    sessions = update(SessionRow).filter_by(deleted_at=None).where(which)
    transaction.execute(sessions.values(deleted_at=entry.deleted_at, bin_entry_id=entry.id))


def _rows(transaction: Transaction, person: Person, item_id: str | None = None) -> list[Binned]:
    """Return the person's entries, or only the one with this id."""
    queries: dict[type[Binned], ColumnElement[bool]] = {
        ProjectRow: _is_a_project_of(person),
        ImageRow: _is_an_image_of(person),
        SessionRow: _is_listed_for(person),
    }
    rows: list[Any] = []
    for table, condition in queries.items():
        is_wanted = true() if item_id is None else table.id == item_id
        rows += transaction.scalars(select(table).where(condition, is_wanted))
    return rows


def _is_a_project_of(person: Person) -> ColumnElement[bool]:
    return and_(ProjectRow.deleted_at.is_not(None), members.owns_project(person))


def _is_an_image_of(person: Person) -> ColumnElement[bool]:
    is_theirs = true() if person.is_admin else ImageRow.owner_id == person.id
    return and_(ImageRow.bin_entry_id.is_not(None), is_theirs)


def _is_listed_for(person: Person) -> ColumnElement[bool]:
    """The condition for the deleted sessions that the person's bin lists as entries of their own.

    These are the sessions that they own, except those inside their deleted projects and images. So
    they can restore a session that was deleted with somebody else's image or project.
    """
    own_projects = select(ProjectRow.id).where(_is_a_project_of(person))
    own_images = select(ImageRow.id).where(_is_an_image_of(person)).correlate(None)
    return and_(
        SessionRow.deleted_at.is_not(None),
        members.owns_session(person),
        SessionRow.bin_entry_id.not_in(own_projects),
        SessionRow.bin_entry_id.not_in(own_images),
    )


def _is_in(entry: Binned) -> ColumnElement[bool]:
    """The condition for an entry's sessions."""
    if isinstance(entry, SessionRow):
        return SessionRow.id == entry.id
    return SessionRow.bin_entry_id == entry.id


def _is_an_empty_entry() -> ColumnElement[bool]:
    """The condition for a session that was deleted by itself before anybody had worked in it."""
    return and_(SessionRow.bin_entry_id == SessionRow.id, is_untouched())


def is_untouched() -> ColumnElement[bool]:
    """The condition for a session that has no edit, no work area and no comment."""
    return and_(
        SessionRow.revision == 0,
        ~exists().where(AreaRow.session_id == SessionRow.id),
        ~exists().where(CommentRow.session_id == SessionRow.id),
    )
