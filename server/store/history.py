"""Read the log: to catch up, to show who did what, and to go back."""

from collections.abc import Mapping, Sequence
from typing import Any

from sqlalchemy import select
from sqlalchemy.orm import defer

from faintline.algorithms.errors import Refused
from faintline.algorithms.network.actions import Change, Revert
from faintline.algorithms.network.line import Line

from .database import Transaction
from .lines import StoredLines, classes_of
from .tables import EditRow, Json, SessionRow, bounds_of

MAX_OUTCOMES = 200  # in one answer
MAX_ENTRIES = 50


def outcome_of(edit: EditRow) -> Json:
    return {
        "id": edit.id,
        "session_id": edit.session_id,
        "action": edit.action,
        "author": edit.author,
        "revision": edit.revision,
        "lines": [{**c["after"], "version": edit.revision} for c in edit.changes if c["after"]],
        "deleted": [c["line_id"] for c in edit.changes if not c["after"]],
        "replaced": {c["line_id"]: c["version"] for c in edit.changes if c.get("version")},
        "classes": edit.classes and edit.classes["after"],
        "marks": edit.marks
        and {"added": edit.marks["added"], "removed": [m["id"] for m in edit.marks["removed"]]},
        "can_undo": edit.undoes_next is not None,
        "can_redo": edit.redoes_next is not None,
    }


def outcomes_since(transaction: Transaction, session_id: str, revision: int) -> list[Json]:
    """Return the outcomes of the edits after a revision, in order, up to MAX_OUTCOMES."""
    query = select(EditRow).filter_by(session_id=session_id).where(EditRow.revision > revision)
    rows = transaction.scalars(query.order_by(EditRow.revision).limit(MAX_OUTCOMES))
    return list(map(outcome_of, rows))


def id_at(transaction: Transaction, session_id: str, revision: int) -> str | None:
    """Return the id of the edit that made a revision.

    A client compares it with its own, to tell whether the log was restored from a backup.
    """
    return transaction.scalar(
        select(EditRow.id).filter_by(session_id=session_id, revision=revision)
    )


def entries_before(transaction: Transaction, session_id: str, revision: int) -> list[Json]:
    """Return summaries of the edits before a revision, the latest first, up to MAX_ENTRIES."""
    query = select(EditRow).filter_by(session_id=session_id).where(EditRow.revision < revision)
    query = query.options(defer(EditRow.changes), defer(EditRow.marks))
    query = query.order_by(EditRow.revision.desc())
    return [
        {name: getattr(row, name) for name in ("id", "revision", "action", "author", "created_at")}
        | (row.summary or summary_of(row.changes))
        for row in transaction.scalars(query.limit(MAX_ENTRIES))
    ]


def summary_of(changes: Sequence[Json]) -> Json:
    deliberate = [each for each in changes if not each.get("is_incidental")]
    points = [point for each in deliberate for point in (each["after"] or each["before"])["points"]]
    return {
        "added": sum(not each["before"] for each in deliberate),
        "changed": sum(bool(each["before"] and each["after"]) for each in deliberate),
        "deleted": sum(not each["after"] for each in deliberate),
        "box": list(bounds_of(points).values()) if points else None,
    }


def revert_to(
    transaction: Transaction, session: SessionRow, revision: int, stored: StoredLines
) -> Revert:
    if revision >= session.revision:
        raise Refused(f"The session is at revision {session.revision}. Pick an earlier one.")
    then, classes = lines_before(transaction, session.id, revision), session.classes
    query = select(EditRow.classes).filter_by(session_id=session.id)
    query = query.where(EditRow.revision > revision).order_by(EditRow.revision.desc())
    for changed in transaction.scalars(query):
        classes = changed["before"] if changed else classes
    stored.load(then)
    made = [Change(id, line_or_none(line), stored.get(id)) for id, line in then.items()]
    return Revert(made, (classes_of(classes), classes_of(session.classes)))


def lines_before(
    transaction: Transaction, session_id: str, revision: int
) -> dict[str, Json | None]:
    """Return the lines that later edits have changed, as they were at a revision, by their ids.

    A line that was not there yet is None.
    """
    query = select(EditRow.changes).filter_by(session_id=session_id)
    query = query.where(EditRow.revision > revision).order_by(EditRow.revision.desc())
    logged = transaction.scalars(query.execution_options(yield_per=100))
    return {each["line_id"]: each["before"] for changes in logged for each in changes}


def mark_changes_after(transaction: Transaction, session_id: str, revision: int) -> list[Json]:
    """Return what each later edit did to the marks, the latest first."""
    query = select(EditRow.marks).filter_by(session_id=session_id)
    query = query.where(EditRow.revision > revision).order_by(EditRow.revision.desc())
    return [entry for entry in transaction.scalars(query) if entry]


def last_deliberate_change(
    transaction: Transaction, session_id: str, line_id: str, version: int, seen: int
) -> EditRow | None:
    """Return the latest edit that changed a line on purpose after version `seen`.

    Returns None if the line has had only incidental changes since then.
    """
    while version != seen:
        row = transaction.get_one(EditRow, (session_id, version))
        [change] = (each for each in row.changes if each["line_id"] == line_id)
        if not change.get("is_incidental") or version < seen:
            return row
        version = change["version"]
    return None


def line_at(
    transaction: Transaction, session_id: str, line_id: str, version: int, revision: int
) -> Line | None:
    """Return a line as it was at a revision, given a later version. None if it did not exist."""
    while True:
        row = transaction.get_one(EditRow, (session_id, version))
        [change] = (each for each in row.changes if each["line_id"] == line_id)
        if (version := change.get("version", 0)) <= revision:
            return line_or_none(change["before"])


def line_or_none(data: Mapping[str, Any] | None) -> Line | None:
    return None if data is None else Line.from_json(data)
