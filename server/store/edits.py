"""Commit edits: the log and the current state change together, or not at all."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass, field
from typing import Any

from sqlalchemy import select

from faintline.algorithms.errors import Refused
from faintline.algorithms.network.actions import Action, Change, Revert, changes
from faintline.algorithms.network.graph import Line, Network

from .database import Transaction
from .tables import EditRow, Json, LineRow, SessionRow, now

_IDS_PER_QUERY = 500


@dataclass(frozen=True)
class Edit:
    id: str
    name: str
    digest: str
    action: Action | None = None  # None for undo and redo, which take theirs from the log
    of: str | None = None  # the edit that an undo or a redo takes back, if not simply the last
    versions: Mapping[str, int] = field(
        default_factory=dict
    )  # of its lines, as the client saw them


def commit(transaction: Transaction, session: SessionRow, edit: Edit) -> Json:
    """Apply the edit once, however often it is sent, and say what it did."""
    same_id = select(EditRow).filter_by(session_id=session.id, id=edit.id)
    if earlier := transaction.scalar(same_id):
        if earlier.digest != edit.digest:
            raise Refused("Another edit has this id already. Give each edit a new UUID.")
        return _outcome(earlier)

    revision = session.revision + 1
    action, undoes_next, redoes_next = _plan(transaction, session, edit)
    rows = _rows(transaction, session.id, action.line_ids)
    if any(rows[id].version != seen for id, seen in edit.versions.items() if id in rows):
        raise Refused("A line has changed since you selected it. Look at it again, then retry.")
    before = Network(Line.from_json(row.line) for row in rows.values() if row.line)
    after = action.apply(before)

    made = changes(before, after)
    for change in made:
        row = rows.get(change.line_id) or LineRow(
            session_id=session.id, id=change.line_id, first_revision=revision
        )
        row.version, row.line = revision, _json(change.after)
        transaction.add(row)
    session.revision, session.updated_at = revision, now()
    session.line_count += len(after) - len(before)
    logged = EditRow(
        session_id=session.id,
        revision=revision,
        id=edit.id,
        action=edit.name,
        digest=edit.digest,
        changes=[
            {"line_id": c.line_id, "before": _json(c.before), "after": _json(c.after)} for c in made
        ],
        undoes_next=undoes_next,
        redoes_next=redoes_next,
    )
    transaction.add(logged)
    return _outcome(logged)


def current_lines(transaction: Transaction, session_id: str) -> list[Json]:
    query = select(LineRow).filter_by(session_id=session_id)
    rows = transaction.scalars(query.order_by(LineRow.first_revision, LineRow.id))
    return [{**row.line, "version": row.version} for row in rows if row.line]


def has_any(transaction: Transaction, session_id: str, ids: Collection[str]) -> bool:
    return any(row.line for row in _rows(transaction, session_id, ids).values())


def undo_state(transaction: Transaction, session: SessionRow) -> dict[str, bool]:
    return _undo_state(*_stack_tops(transaction, session.id, session.revision))


def _plan(
    transaction: Transaction, session: SessionRow, edit: Edit
) -> tuple[Action, int | None, int | None]:
    """The action to apply, and the tops of the undo and the redo stack after it."""
    revision = session.revision + 1
    if edit.action is not None:
        return edit.action, revision, None
    to_undo, to_redo = _stack_tops(transaction, session.id, session.revision)
    target = to_undo if edit.name == "undo" else to_redo
    wanted = {"id": edit.of} if edit.of else {"revision": target}
    logged = transaction.scalar(select(EditRow).filter_by(session_id=session.id, **wanted))
    if logged is None:
        raise Refused(f"There is nothing to {edit.name}.")
    revert = Revert(
        [Change(c["line_id"], _line(c["before"]), _line(c["after"])) for c in logged.changes]
    )
    if logged.revision != target:  # another tab has edited since, so this is an edit like any other
        return revert, revision, None
    # Popping a stack leaves it as it was just before its top was pushed.
    undo_below, redo_below = _stack_tops(transaction, session.id, logged.revision - 1)
    return (revert, undo_below, revision) if edit.name == "undo" else (revert, revision, redo_below)


def _stack_tops(
    transaction: Transaction, session_id: str, revision: int
) -> tuple[int | None, int | None]:
    query = select(EditRow.undoes_next, EditRow.redoes_next)
    row = transaction.execute(query.filter_by(session_id=session_id, revision=revision)).first()
    return (row.undoes_next, row.redoes_next) if row else (None, None)


def _rows(transaction: Transaction, session_id: str, ids: Collection[str]) -> dict[str, LineRow]:
    wanted = list(ids)
    query = select(LineRow).filter_by(session_id=session_id)
    return {
        row.id: row
        for start in range(0, len(wanted), _IDS_PER_QUERY)
        for row in transaction.scalars(
            query.where(LineRow.id.in_(wanted[start : start + _IDS_PER_QUERY]))
        )
    }


def _outcome(edit: EditRow) -> Json:
    return {
        "id": edit.id,
        "session_id": edit.session_id,
        "action": edit.action,
        "revision": edit.revision,
        "lines": [{**c["after"], "version": edit.revision} for c in edit.changes if c["after"]],
        "deleted": [c["line_id"] for c in edit.changes if not c["after"]],
        **_undo_state(edit.undoes_next, edit.redoes_next),
    }


def _undo_state(to_undo: int | None, to_redo: int | None) -> dict[str, bool]:
    return {"can_undo": to_undo is not None, "can_redo": to_redo is not None}


def _json(line: Line | None) -> Json | None:
    return None if line is None else line.to_json()


def _line(data: Mapping[str, Any] | None) -> Line | None:
    return None if data is None else Line.from_json(data)
