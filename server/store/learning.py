"""The learning jobs of a session or a project, and what decides when it learns unasked."""

from collections.abc import Iterable, Sequence
from datetime import timedelta

from sqlalchemy import select, update

from . import lessons, models, records
from .database import Database, Transaction
from .models import Owner
from .tables import Json, LearningJobRow, LearningStateRow, SessionRow, now

PAUSE = timedelta(minutes=30)  # of unasked learning, after a cancel or the choice of a model


def last_jobs(transaction: Transaction, owner: Owner) -> Sequence[LearningJobRow]:
    """Return the few jobs that are stored, the newest first."""
    query = select(LearningJobRow).where(owner.owns(LearningJobRow))
    return transaction.scalars(query.order_by(LearningJobRow.created_at.desc())).all()


def latest(transaction: Transaction, owner: Owner) -> LearningJobRow | None:
    return next(iter(last_jobs(transaction, owner)), None)


def state_of(transaction: Transaction, owner: Owner) -> LearningStateRow:
    """Return the stored state, or a new one that is not yet added to the transaction."""
    stored = transaction.scalar(select(LearningStateRow).where(owner.owns(LearningStateRow)))
    return stored or LearningStateRow(id=records.new_id(), is_on=True, seen={}, **owner._asdict())


def switch(transaction: Transaction, owner: Owner, is_on: bool) -> None:
    """Turn unasked learning on or off."""
    transaction.add(state := state_of(transaction, owner))
    if is_on and not state.is_on:
        state.paused_until = None
        ask_for_check(transaction, owner)
    state.is_on = is_on


def ask_for_check(transaction: Transaction, owner: Owner) -> None:
    """Have the server look, as it does after an edit, whether there is something to learn."""
    transaction.execute(
        update(SessionRow).where(owner.has_sessions()).values(unchecked_since=now())
    )


def note_seen(transaction: Transaction, owner: Owner, sessions: Iterable[SessionRow]) -> None:
    """Count what these sessions have now as old, so that it starts no unasked learning."""
    seen: Json = {
        each.id: {"revision": each.revision, "area": lessons.finished_area(transaction, each.id)}
        for each in sessions
    }
    transaction.add(state := state_of(transaction, owner))
    state.seen = state.seen | seen


def pause(transaction: Transaction, owner: Owner) -> None:
    """Learn nothing unasked until some time has passed and there is enough new line again."""
    note_seen(transaction, owner, lessons.sessions_to_learn_from(transaction, owner))
    state_of(transaction, owner).paused_until = now() + PAUSE


def choose_model(transaction: Transaction, owner: Owner, model_id: str | None) -> None:
    """Use the model that a person has chosen. No learning that is under way will replace it.

    None is the server's own model. Raises NotFound if the owner has no such model.
    """
    models.use(transaction, owner, model_id)
    if model_id is not None:
        models.find(transaction, owner, model_id).is_chosen = True
    if job := latest(transaction, owner):
        job.is_overruled = True
    pause(transaction, owner)


def note_view(database: Database, session_id: str, shown: Json) -> None:
    """Remember the `layer` and the `bands` that a person traces on. Only a change is written."""
    view = {"layer": shown.get("layer"), "bands": shown.get("bands")}
    with database.reading() as transaction:
        if records.session(transaction, session_id).traced_on == view:
            return
    with database.writing() as transaction:
        records.session(transaction, session_id).traced_on = view
