"""The length of a project's lines, by class and by person. Each session keeps its own sums."""

from collections import defaultdict
from collections.abc import Callable

from sqlalchemy import select, update

from faintline.algorithms.georeference.georeference import Georeference

from . import lines, records
from .database import Database
from .projects import is_in_project
from .tables import Json, SessionRow

_MAX_LINES_PER_REQUEST = (
    5000  # One request stops measuring further sessions once it has done this many lines.
)

# Takes a session's lines as JSON text. Returns [class, person, pixels, metres] for each group.
Measure = Callable[[str, Georeference], list[list[object]]]


def totals(database: Database, project_id: str, measure: Measure) -> Json:
    """Return a project's lengths by class and by person, measuring the sessions that changed.

    `is_complete` is False if more had changed than one request measures. Asking again continues.
    """
    columns = SessionRow.id, SessionRow.revision, SessionRow.line_count, SessionRow.lengths
    with database.reading() as transaction:
        rows = transaction.execute(
            select(*columns).where(is_in_project(project_id), SessionRow.line_count > 0)
        ).all()
    known = {row.id: row.lengths for row in rows if row.lengths}
    stale = [row for row in rows if known.get(row.id, {}).get("revision") != row.revision]
    fresh, measured = {}, 0
    for row in stale:
        if measured < _MAX_LINES_PER_REQUEST:
            fresh[row.id] = _measure_session(database, row.id, measure)
            measured += max(row.line_count, 20)
    if fresh:
        with database.writing() as transaction:
            for session_id, lengths in fresh.items():
                transaction.execute(
                    update(SessionRow).filter_by(id=session_id).values(lengths=lengths)
                )
    groups = [group for each in (known | fresh).values() for group in each["groups"]]
    summed = {"classes": _sum_by(groups, 0), "people": _sum_by(groups, 1)}
    return {**summed, "is_complete": len(fresh) == len(stale)}


def _measure_session(database: Database, session_id: str, measure: Measure) -> Json:
    with database.reading() as transaction:
        session = records.session(transaction, session_id)
        georeference = records.georeference_of(records.image(transaction, session.image_id))
        text = lines.as_text(transaction, session_id)
    return {"revision": session.revision, "groups": measure(text, georeference)}


def _sum_by(groups: list[list[float]], column: int) -> list[Json]:
    sums: dict[object, list[float]] = defaultdict(lambda: [0.0, 0.0])
    for group in groups:
        sums[group[column]][0] += group[2]
        sums[group[column]][1] += group[3]
    ranked = sorted(sums.items(), key=lambda each: each[1][::-1], reverse=True)
    return [{"name": name, "pixels": pixels, "metres": metres} for name, (pixels, metres) in ranked]
