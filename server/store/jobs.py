"""Read the rows of searches, of a session and of a project."""

from collections.abc import Sequence

from sqlalchemy import select

from ..errors import NotFound
from .database import Transaction
from .tables import JobRow, Json, ProjectJobRow


def find(transaction: Transaction, session_id: str, job_id: str) -> JobRow:
    """Return one of a session's searches. Raises NotFound."""
    row = transaction.get(JobRow, job_id)
    if row is None or row.session_id != session_id:
        raise NotFound("There is no such job.")
    return row


def latest_of_session(transaction: Transaction, session_id: str, count: int) -> Sequence[JobRow]:
    """Return a session's last searches, the newest first."""
    query = select(JobRow).filter_by(session_id=session_id).order_by(JobRow.created_at.desc())
    return transaction.scalars(query.limit(count)).all()


def latest_of_project(transaction: Transaction, project_id: str) -> ProjectJobRow | None:
    query = select(ProjectJobRow).filter_by(project_id=project_id)
    return transaction.scalar(query.order_by(ProjectJobRow.created_at.desc()).limit(1))


def as_json(row: JobRow) -> Json:
    """Return a session's search as the routes and the event `job` give it."""
    names = "id", "session_id", "kind", "box", "status", "progress", "found", "message"
    more = {"lines": row.line_ids, "cell_px": (row.setting or {}).get("roads", {}).get("cell_px")}
    return {name: getattr(row, name) for name in names} | more
