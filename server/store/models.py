"""The learned models of a session or a project.

Their files are in the database, which is what brings them into backups and to every server.
"""

from collections.abc import Sequence
from typing import NamedTuple, Self

from sqlalchemy import ColumnElement, select, update

from ..errors import NotFound
from ..settings import MAX_MODELS
from . import records
from .database import Transaction
from .tables import ModelRow, Owned, SessionRow


class Owner(NamedTuple):
    """A project, or a session that is in none."""

    session_id: str | None = None
    project_id: str | None = None

    @classmethod
    def of(cls, session: SessionRow) -> Self:
        return cls(project_id=session.project_id) if session.project_id else cls(session.id)

    def owns(self, table: type[Owned]) -> ColumnElement[bool]:
        if self.project_id:
            return table.project_id == self.project_id
        return table.session_id == self.session_id

    def has_sessions(self) -> ColumnElement[bool]:
        own = SessionRow.project_id == self.project_id
        return (own if self.project_id else SessionRow.id == self.session_id) & (
            SessionRow.deleted_at.is_(None)
        )


def listed(transaction: Transaction, owner: Owner) -> Sequence[ModelRow]:
    """The newest first."""
    query = select(ModelRow).where(owner.owns(ModelRow)).order_by(ModelRow.created_at.desc())
    return transaction.scalars(query).all()


def find(transaction: Transaction, owner: Owner, model_id: str) -> ModelRow:
    if row := transaction.scalar(
        select(ModelRow).where(owner.owns(ModelRow)).filter_by(id=model_id)
    ):
        return row
    raise NotFound("There is no such model here.")


def in_use(transaction: Transaction, owner: Owner) -> ModelRow | None:
    return transaction.scalar(select(ModelRow).where(owner.owns(ModelRow), ModelRow.is_used))


def id_in_use(transaction: Transaction, owner: Owner) -> str | None:
    """None is the server's own model."""
    return transaction.scalar(select(ModelRow.id).where(owner.owns(ModelRow), ModelRow.is_used))


def use(transaction: Transaction, owner: Owner, model_id: str | None) -> None:
    """None is the server's own model."""
    chosen = find(transaction, owner, model_id) if model_id is not None else None
    for row in listed(transaction, owner):
        row.is_used = row is chosen


def add(transaction: Transaction, owner: Owner, row: ModelRow) -> None:
    """Store a model, without putting it to use, and delete old ones that are past the limit.

    Models that were learned unasked and never chosen go first, the oldest first. Only a model that
    a person asked for or uploaded can push out another kind. The model in use always stays, as the
    way back. So unasked learning can exceed the limit by two, and never deletes a person's model.
    """
    stored = listed(transaction, owner)
    spare = [each for each in reversed(stored) if not each.is_used]
    disposable = [each for each in spare if each.is_unasked and not each.is_chosen]
    if not row.is_unasked:
        disposable += [each for each in spare if each not in disposable]
    for old in disposable[: max(len(stored) + 1 - MAX_MODELS, 0)]:
        transaction.delete(old)
    row.id, (row.session_id, row.project_id) = records.new_id(), owner
    row.previous_id = id_in_use(transaction, owner)
    transaction.add(row)


def hand_over(transaction: Transaction, session_id: str, project_id: str) -> None:
    """A session that joins a project brings its models, for the project's owner to choose."""
    own = update(ModelRow).filter_by(session_id=session_id)
    transaction.execute(own.values(session_id=None, project_id=project_id, is_used=False))
