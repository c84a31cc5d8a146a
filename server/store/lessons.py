"""Which of the stored lines and ground can teach a model, and how much of them there is.

A line that was accepted in bulk is the model's own guess. It becomes a lesson when a person
corrects or approves it, which clears its flag, or finishes the ground on which it lies.
"""

import math
from collections.abc import Iterable, Iterator, Sequence

import numpy as np
from sqlalchemy import ColumnElement, Select, Text, case, cast, exists, func, or_, select

from faintline.algorithms.geometry import Floats

from . import history
from .areas import APPROVED, DONE
from .database import Transaction
from .marks import SWEPT
from .models import Owner
from .tables import AreaRow, Bounded, ImageRow, LineRow, MarkRow, SessionRow

_MAX_IMAGES, _MAX_EMPTY_IMAGES, _MAX_LINES = 40, 8, 40_000  # that one learning reads
_ROWS_AT_ONCE = 200

_FINISHED: dict[type[AreaRow | MarkRow], ColumnElement[bool]] = {
    AreaRow: AreaRow.status.in_((DONE, APPROVED)),
    MarkRow: MarkRow.kind == SWEPT,
}
_HAS_FINISHED_GROUND = or_(
    *(exists().where(table.session_id == SessionRow.id, each) for table, each in _FINISHED.items())
)


def _holds_the_line(table: type[Bounded]) -> ColumnElement[bool]:
    """The condition that a row's box holds the middle of the line's box."""
    x, y = (LineRow.x0 + LineRow.x1) / 2, (LineRow.y0 + LineRow.y1) / 2
    return x.between(table.x0, table.x1) & y.between(table.y0, table.y1)


# The stored text is searched, since PostgreSQL cannot look into JSON that has a NUL in a property.
_TEXT = cast(LineRow.line, Text)
_IS_LESSON = ~_TEXT.contains('"method": "edge') & or_(
    ~_TEXT.contains('"accepted_in_bulk": true', autoescape=True),
    *(
        exists().where(table.session_id == LineRow.session_id, each, _holds_the_line(table))
        for table, each in _FINISHED.items()
    ),
)
HAS_LESSONS = exists().where(LineRow.session_id == SessionRow.id, _IS_LESSON)


def best_sessions_first(owner: Owner) -> Select[SessionRow]:
    """Select the sessions with finished ground first, and then the last that were worked on."""
    query = select(SessionRow).join(ImageRow)
    query = query.where(owner.has_sessions(), ImageRow.status == "ready")
    return query.order_by(case((_HAS_FINISHED_GROUND, 0), else_=1), SessionRow.updated_at.desc())


def sessions_to_learn_from(transaction: Transaction, owner: Owner) -> list[SessionRow]:
    """Return as many of the best sessions as one learning has time for."""
    query = best_sessions_first(owner)
    empty = query.where(SessionRow.line_count == 0, _HAS_FINISHED_GROUND).limit(_MAX_EMPTY_IMAGES)
    traced = query.where(SessionRow.line_count > 0).limit(_MAX_IMAGES)
    chosen, room = list(transaction.scalars(empty)), _MAX_LINES
    for session in transaction.scalars(traced):
        if room > 0:
            chosen.append(session)
            room -= session.line_count
    return chosen


def line_ids(transaction: Transaction, session_id: str) -> set[str]:
    """Return the ids of a session's lines that are lessons."""
    query = select(LineRow.id).filter_by(session_id=session_id).where(_IS_LESSON)
    return set(transaction.scalars(query))


def spans(
    transaction: Transaction, session_id: str, *conditions: ColumnElement[bool]
) -> Iterator[tuple[str, float]]:
    """Yield the id of each lesson and the diagonal of its box, as a quick measure of its length."""
    query = select(LineRow.id, LineRow.x1 - LineRow.x0, LineRow.y1 - LineRow.y0)
    query = query.filter_by(session_id=session_id).where(*conditions, _IS_LESSON)
    with transaction.execute(query.execution_options(yield_per=_ROWS_AT_ONCE)) as rows:
        for line_id, width, height in rows:
            yield line_id, math.hypot(width, height)


def finished_area(transaction: Transaction, session_id: str) -> float:
    """Return the square pixels of what is swept or of the finished work areas, whichever is more.

    They are not added, since people often sweep ground and then mark it done.
    """
    areas: Iterable[float | None] = (
        transaction.scalar(
            select(func.sum((table.x1 - table.x0) * (table.y1 - table.y0))).where(
                table.session_id == session_id, is_finished
            )
        )
        for table, is_finished in _FINISHED.items()
    )
    return max(each or 0.0 for each in areas)


def replaced_since(transaction: Transaction, session_id: str, revision: int) -> Sequence[Floats]:
    """Return the earlier shapes of the lines that changed after a revision, except guesses."""
    is_changed = (LineRow.first_revision <= revision) & (LineRow.version > revision)
    if not transaction.scalar(select(exists().where(LineRow.session_id == session_id, is_changed))):
        return []
    then = history.lines_before(transaction, session_id, revision).values()
    return [np.array(line["points"]) for line in then if line and not line.get("accepted_in_bulk")]
