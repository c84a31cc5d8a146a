"""Each person's undo and redo stacks. A person's last row in the log holds the tops of both."""

from typing import NamedTuple

from sqlalchemy import select

from faintline.algorithms.errors import Refused
from faintline.algorithms.network.actions import Change, Revert

from ..errors import Forbidden
from .database import Transaction
from .history import line_at, line_or_none
from .lines import StoredLines, classes_of
from .tables import EditRow, SessionRow


class Tops(NamedTuple):
    """The revisions that an undo and a redo would take back next."""

    undo: int | None = None
    redo: int | None = None


def state(transaction: Transaction, session: SessionRow, author: str | None) -> dict[str, bool]:
    tops = _tops(transaction, session.id, author, session.revision)
    return {"can_undo": tops.undo is not None, "can_redo": tops.redo is not None}


def plan(
    transaction: Transaction, session: SessionRow, author: str | None, name: str, of: str | None
) -> tuple[EditRow, Tops]:
    """Return the edit that an undo or a redo takes back, and the stacks' tops afterwards."""
    revision = session.revision + 1
    target = getattr(_tops(transaction, session.id, author, session.revision), name)
    wanted = {"id": of} if of else {"revision": target}
    logged = transaction.scalar(select(EditRow).filter_by(session_id=session.id, **wanted))
    if logged is None:
        raise Refused(f"There is nothing to {name}.")
    if author is not None and logged.author != author:
        raise Forbidden(f"That edit is somebody else's, and you can {name} only your own.")
    # If another tab has edited since, this undo goes on the stack like any new edit.
    if logged.revision != target:
        return logged, Tops(undo=revision)
    # Popping a stack leaves it as it was just before its top was pushed.
    below = _tops(transaction, session.id, author, logged.revision - 1)
    return logged, Tops(below.undo, revision) if name == "undo" else Tops(revision, below.redo)


def revert_of(transaction: Transaction, logged: EditRow, stored: StoredLines) -> Revert:
    def is_built_on(change: Change) -> bool:
        """Whether a later line uses a node that the edit added to this line, which must then
        stay.
        """
        if change.line_id not in incidental or not change.before or not change.after:
            return False
        nodes = set(change.after.points) - set(change.before.points)
        users = {line.id for node in nodes for line in stored.network.lines_at(node)} - touched
        for line_id in users:
            version, now = stored.versions[line_id], stored.network[line_id].points
            if version > logged.revision:
                then = line_at(transaction, logged.session_id, line_id, version, logged.revision)
                if nodes.intersection(now).difference(then.points if then else ()):
                    return True
        return False

    made = [
        Change(c["line_id"], line_or_none(c["before"]), line_or_none(c["after"]))
        for c in logged.changes
    ]
    incidental = {c["line_id"] for c in logged.changes if c.get("is_incidental")}
    touched, classes = {each.line_id for each in made}, logged.classes
    both = (classes_of(classes["before"]), classes_of(classes["after"])) if classes else None
    return Revert([each for each in made if not is_built_on(each)], both, incidental)


def _tops(transaction: Transaction, session_id: str, author: str | None, revision: int) -> Tops:
    query = select(EditRow.undoes_next, EditRow.redoes_next)
    query = query.filter_by(session_id=session_id, author=author).where(
        EditRow.revision <= revision
    )
    return Tops(
        *transaction.execute(query.order_by(EditRow.revision.desc()).limit(1)).first() or ()
    )
