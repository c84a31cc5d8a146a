"""Decide when a session or a project has enough that is new to learn from it unasked.

Only an edit, newly finished ground or an interrupted job asks for that check, by setting a
session's `unchecked_since`. So old sessions stay as they are until somebody works in them.
"""

from collections.abc import Callable, Iterable, Iterator, Sequence
from datetime import datetime, timedelta
from itertools import accumulate

from sqlalchemy import DateTime, case, func, select, type_coerce, update

from ..store import learning, lessons
from ..store.database import Database, Transaction
from ..store.models import Owner
from ..store.tables import Json, LearningJobRow, LineRow, SessionRow, now
from ..workers.learning import Taught
from .examples import ENOUGH_PX
from .learning_queue import MAX_TRIES
from .lifecycle import INTERRUPTED, UNFINISHED

SETTLING_TIME = timedelta(seconds=10)  # with no edit, in which a slip can be undone
MAX_SETTLING_TIME = timedelta(minutes=2)  # for people who never pause that long
NEW_SHARE = 0.25  # of what was there at the last learning
PLENTY_PX = 100_000  # This much is always enough, however large the project is.
AREA_PER_PX = 100  # square pixels of finished ground that count as one pixel of line

_NOTHING_SEEN = {"revision": 0, "area": 0.0}


class UnaskedLearning:
    def __init__(
        self, database: Database, enqueue: Callable[[Owner, Json | None], None], is_on: bool
    ) -> None:
        """`enqueue` adds a job, given its layer and bands. `is_on` is the server's setting."""
        self._database, self._enqueue, self._is_on = database, enqueue, is_on

    def check(self, at: datetime | None = None) -> None:
        """Queue a job wherever edits have settled, by now or by `at`, and enough is new."""
        at = at or now()
        with self._database.reading() as transaction:
            owners = [each for each in _settled(transaction, at) if _is_free(transaction, each, at)]
        for owner in owners:
            with self._database.writing() as transaction:
                checked = update(SessionRow).where(owner.has_sessions())
                checked = checked.where(SessionRow.unchecked_since.is_not(None))
                transaction.execute(checked.values(unchecked_since=None))
            if self._is_on:
                self._consider(owner)

    def _consider(self, owner: Owner) -> None:
        with self._database.reading() as transaction:
            state = learning.state_of(transaction, owner)
            jobs = learning.last_jobs(transaction, owner)
            resumes = _is_to_resume(jobs)
            if not state.is_on or not (resumes or _has_enough_new(transaction, owner, state.seen)):
                return
        self._enqueue(owner, jobs[0].shown if resumes else None)


def _settled(transaction: Transaction, at: datetime) -> Iterator[Owner]:
    """Yield the owners that ask for a check, and whose sessions have all been left alone since."""
    alone = case((SessionRow.project_id.is_(None), SessionRow.id)).label("alone")
    since = type_coerce(SessionRow.unchecked_since, DateTime)
    query = select(
        alone,
        SessionRow.project_id,
        func.min(since),
        func.max(since),
        func.max(SessionRow.updated_at),
    )
    query = query.where(since.is_not(None), SessionRow.deleted_at.is_(None))
    rows = transaction.execute(query.group_by(alone, SessionRow.project_id)).all()
    for session_id, project_id, first, last, edited_at in rows:
        if at - max(last, edited_at) >= SETTLING_TIME or at - first >= MAX_SETTLING_TIME:
            yield Owner(session_id, project_id)


def _is_free(transaction: Transaction, owner: Owner, at: datetime) -> bool:
    """Return False while the owner has a job or is paused. Its check is made after that."""
    job, state = learning.latest(transaction, owner), learning.state_of(transaction, owner)
    return not (job and job.status in UNFINISHED) and (state.paused_until or at) <= at


def _is_to_resume(jobs: Sequence[LearningJobRow]) -> bool:
    interrupted = [each.status == INTERRUPTED for each in jobs[:MAX_TRIES]]
    if not (jobs and interrupted[0]) or jobs[0].is_overruled:
        return False
    return sum(interrupted) < MAX_TRIES


def _has_enough_new(transaction: Transaction, owner: Owner, seen: Json) -> bool:
    """Compare what is new in the sessions that a learning would read with what was `seen`."""
    sessions = lessons.sessions_to_learn_from(transaction, owner)
    before = {each.id: seen.get(each.id, _NOTHING_SEEN) for each in sessions}

    def lengths(which: Callable[[Transaction, str, int], Iterable[float]]) -> Iterator[float]:
        for session_id, then in before.items():
            yield from which(transaction, session_id, then["revision"])

    old_px = sum(each["area"] for each in before.values()) / AREA_PER_PX
    old_px += _sum_up_to(lengths(_unchanged), PLENTY_PX / NEW_SHARE)
    needed = min(max(NEW_SHARE * old_px, ENOUGH_PX), PLENTY_PX)
    for session_id, then in before.items():
        new_area = lessons.finished_area(transaction, session_id) - then["area"]
        needed -= max(new_area, 0) / AREA_PER_PX
    # The last test is the exact one. It reads the log, so the two quick ones come first.
    return all(
        _sum_up_to(lengths(which), amount) >= amount
        for which, amount in ((_every, ENOUGH_PX), (_changed, needed), (_new, needed))
    )


def _every(transaction: Transaction, session_id: str, _: int) -> Iterator[float]:
    return (span for _, span in lessons.spans(transaction, session_id))


def _unchanged(transaction: Transaction, session_id: str, revision: int) -> Iterator[float]:
    return (s for _, s in lessons.spans(transaction, session_id, LineRow.version <= revision))


def _changed(transaction: Transaction, session_id: str, revision: int) -> Iterator[float]:
    return (s for _, s in lessons.spans(transaction, session_id, LineRow.version > revision))


def _new(transaction: Transaction, session_id: str, revision: int) -> Iterator[float]:
    taught = Taught(revision, lessons.replaced_since(transaction, session_id, revision))
    for line_id, span in lessons.spans(transaction, session_id, LineRow.version > revision):
        if taught.replaced:
            row = transaction.get_one(LineRow, (session_id, line_id))
            span *= taught.new_share({**(row.line or {}), "version": row.version})
        yield span


def _sum_up_to(values: Iterable[float], limit: float) -> float:
    """Add the values up, and read no more of them once the sum has reached the limit."""
    for total in accumulate(values, initial=0.0):
        if total >= limit:
            break
    return total
