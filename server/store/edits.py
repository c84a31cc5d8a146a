"""Commit edits: the log and the current state change together, or not at all."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

from sqlalchemy import select

from faintline.algorithms.errors import Refused
from faintline.algorithms.network.actions import Action, Change, Revert, changes
from faintline.algorithms.network.graph import LineClass
from faintline.algorithms.network.line import Line

from .database import Transaction
from .lines import StoredLines, classes_of
from .tables import EditRow, Json, SessionRow, now

MOST_OUTCOMES = 200  # in one answer


@dataclass(frozen=True)
class Edit:
    id: str
    name: str
    digest: str
    action: Action | None = None  # None for undo and redo, which take theirs from the log
    of: str | None = None  # the edit that an undo or a redo takes back, if not simply the last
    versions: Mapping[str, int] = field(default_factory=dict)  # as the client saw its lines


def commit(
    transaction: Transaction, session: SessionRow, edit: Edit, stored: StoredLines | None = None
) -> Json:
    """Apply the edit once, however often it is sent, and say what it did."""
    if earlier := repeated(transaction, session, edit):
        return earlier
    revision = session.revision + 1
    action, undoes_next, redoes_next = _plan(transaction, session, edit)
    stored = stored or StoredLines(transaction, session)
    stored.load(
        [c.line_id for c in action.changes] if isinstance(action, Revert) else edit.versions
    )
    before = stored.network
    if any(id in before and stored.versions[id] != seen for id, seen in edit.versions.items()):
        raise Refused("A line has changed since you selected it. Look at it again, then retry.")
    after = action.apply(before)

    made = changes(before, after)
    stored.write(made, revision)
    session.revision, session.updated_at = revision, now()
    session.line_count += sum(bool(c.after) - bool(c.before) for c in made)
    logged = EditRow(
        session_id=session.id,
        revision=revision,
        id=edit.id,
        action=edit.name,
        digest=edit.digest,
        changes=[_logged(change, stored.versions.get(change.line_id, 0)) for change in made],
        undoes_next=undoes_next,
        redoes_next=redoes_next,
    )
    if after.classes != before.classes:
        logged.classes = {"before": session.classes, "after": _classes_json(after.classes)}
        session.classes = logged.classes["after"]
    transaction.add(logged)
    return outcome_of(logged)


def repeated(transaction: Transaction, session: SessionRow, edit: Edit) -> Json | None:
    """What the edit did, if it has been made before."""
    earlier = transaction.scalar(select(EditRow).filter_by(session_id=session.id, id=edit.id))
    if earlier and earlier.digest != edit.digest:
        raise Refused("Another edit has this id already. Give each edit a new UUID.")
    return outcome_of(earlier) if earlier else None


def outcomes_since(transaction: Transaction, session_id: str, revision: int) -> list[Json]:
    """The next few."""
    query = select(EditRow).filter_by(session_id=session_id).where(EditRow.revision > revision)
    rows = transaction.scalars(query.order_by(EditRow.revision).limit(MOST_OUTCOMES))
    return list(map(outcome_of, rows))


def undo_state(transaction: Transaction, session: SessionRow) -> dict[str, bool]:
    return _undo_state(*_stack_tops(transaction, session.id, session.revision))


def outcome_of(edit: EditRow) -> Json:
    return {
        "id": edit.id,
        "session_id": edit.session_id,
        "action": edit.action,
        "revision": edit.revision,
        "lines": [{**c["after"], "version": edit.revision} for c in edit.changes if c["after"]],
        "deleted": [c["line_id"] for c in edit.changes if not c["after"]],
        "replaced": {c["line_id"]: c["version"] for c in edit.changes if c.get("version")},
        "classes": edit.classes and edit.classes["after"],
        **_undo_state(edit.undoes_next, edit.redoes_next),
    }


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
    revert = _revert_of(logged)
    if logged.revision != target:  # another tab has edited since, so this is an edit like any other
        return revert, revision, None
    # Popping a stack leaves it as it was just before its top was pushed.
    undo_below, redo_below = _stack_tops(transaction, session.id, logged.revision - 1)
    return (revert, undo_below, revision) if edit.name == "undo" else (revert, revision, redo_below)


def _revert_of(logged: EditRow) -> Revert:
    made = [Change(c["line_id"], _line(c["before"]), _line(c["after"])) for c in logged.changes]
    if not logged.classes:
        return Revert(made)
    return Revert(made, (classes_of(logged.classes["before"]), classes_of(logged.classes["after"])))


def _stack_tops(
    transaction: Transaction, session_id: str, revision: int
) -> tuple[int | None, int | None]:
    query = select(EditRow.undoes_next, EditRow.redoes_next)
    row = transaction.execute(query.filter_by(session_id=session_id, revision=revision)).first()
    return (row.undoes_next, row.redoes_next) if row else (None, None)


def _undo_state(to_undo: int | None, to_redo: int | None) -> dict[str, bool]:
    return {"can_undo": to_undo is not None, "can_redo": to_redo is not None}


def _logged(change: Change, version: int) -> Json:
    before, after = (line and line.to_json() for line in (change.before, change.after))
    return {"line_id": change.line_id, "version": version, "before": before, "after": after}


def _classes_json(classes: Sequence[LineClass]) -> list[Json]:
    return [dict(vars(each)) for each in classes]


def _line(data: Mapping[str, Any] | None) -> Line | None:
    return None if data is None else Line.from_json(data)
