"""Let learning jobs take turns: all the servers of a team together learn one thing at a time.

A waiting job is only a row, so it outlasts a restart, and whichever server is free can take it.
"""

import threading
from collections.abc import Callable
from contextlib import suppress

from sqlalchemy import func, select

from faintline.algorithms.errors import Refused

from ..errors import Busy, NotFound
from ..settings import MAX_WAITING_LEARNINGS, MAX_WAITING_UNASKED
from ..store import learning, records
from ..store.database import Database, Transaction
from ..store.models import Owner
from ..store.tables import Json, LearningJobRow
from ..system.locks import FileLocks
from ..system.wakeups import Wakeups
from . import examples
from .lifecycle import INTERRUPTED, RUNNING, UNFINISHED, WAITING, Lifecycle, Messages, RunningJob

MAX_TRIES = 3  # of a learning that is interrupted, since it may be what brings the server down

_UNCHANGED = "The model in use has not changed."
_MESSAGES = Messages(
    cancelled=f"Learning was cancelled. {_UNCHANGED}",
    interrupted=f"The server stopped while it was learning, or its database did. {_UNCHANGED}",
    after_failure=_UNCHANGED,
)
_TURN = "learning"  # A file lock, held until even a cancelled job's process has ended.
_NEARLY_DONE_SECONDS = 20  # An unasked job that is this near to its end need not give way.


class LearningQueue:
    def __init__(
        self,
        database: Database,
        locks: FileLocks,
        wakeups: Wakeups,
        learn: Callable[[RunningJob[LearningJobRow]], None],
    ) -> None:
        self._database, self._locks, self._learn = database, locks, learn
        self._starting, self._is_closed = threading.Lock(), False
        self.lifecycle = Lifecycle(
            LearningJobRow, _MESSAGES, database, locks, wakeups, self._on_change
        )

    def ask(self, owner: Owner, shown: Json) -> LearningJobRow:
        """Add a job that a person has asked for, ahead of all unasked ones.

        It replaces the owner's own unasked job. Another owner's that is running waits again.

        Raises:
            Busy: Too many jobs are waiting.
            Refused: There is too little line, or a job that was asked for has not ended.
        """
        with self._database.writing() as transaction:
            own = _unfinished(transaction, owner)
            _check_request(transaction, owner, own)
            giving_way = [own] if own else []
            other = transaction.scalar(select(LearningJobRow).filter_by(status=RUNNING))
            if other and other is not own and _gives_way(other):
                again = _add(transaction, Owner(other.session_id, other.project_id), other.shown)
                again.is_unasked, again.is_overruled = True, other.is_overruled
                giving_way.append(other)
            row = _add(transaction, owner, shown)
        for each in giving_way:
            self.lifecycle.cancel(each.id)
        started = self.start_next()
        return started if started and started.id == row.id else row

    def add_unasked(self, owner: Owner, shown: Json | None) -> None:
        """Add a job at the end, unless the owner has one or plenty of unasked ones are waiting."""
        with self._database.writing() as transaction:
            is_full = _waiting_count(transaction, is_unasked=True) >= MAX_WAITING_UNASKED
            if not is_full and not _unfinished(transaction, owner):
                _add(transaction, owner, shown).is_unasked = True
        self.start_next()

    def cancel(self, owner: Owner) -> None:
        """Stop the owner's job, if it has one, and learn nothing unasked for a while."""
        with self._database.writing() as transaction:
            if row := _unfinished(transaction, owner):
                learning.pause(transaction, owner)
        if row:
            self.lifecycle.cancel(row.id)

    def switch_unasked(self, owner: Owner, is_on: bool) -> None:
        """Turn the owner's unasked learning on or off. Off also stops a job of that kind."""
        with self._database.writing() as transaction:
            learning.switch(transaction, owner, is_on)
            row = _unfinished(transaction, owner)
        if row and row.is_unasked and not is_on:
            self.lifecycle.cancel(row.id)

    def start_next(self) -> LearningJobRow | None:
        """Start the job whose turn it is, if no server is learning, and return its row."""
        with self._starting, suppress(NotFound):
            with self._database.reading() as transaction:
                _next_job(transaction)  # Mostly there is none, and then no writer is held up.
            if not self._is_closed and self._locks.acquire(_TURN):
                try:
                    return self.lifecycle.start(_next_job, self._take_turn)
                except BaseException:
                    self._locks.release(_TURN)
                    raise
        return None

    def close(self) -> None:
        """Stop learning at once, so that the end of the workers does not count as a failure."""
        with self._starting:
            self._is_closed = True
        self.lifecycle.abandon()

    def _take_turn(self, job: RunningJob[LearningJobRow]) -> None:
        try:
            self._learn(job)
        finally:
            self._locks.release(_TURN)
            self.start_next()

    def _on_change(self, row: LearningJobRow) -> None:
        if row.status == INTERRUPTED:
            with self._database.writing() as transaction:
                learning.ask_for_check(transaction, Owner(row.session_id, row.project_id))
        if row.status != RUNNING:
            self.start_next()


def _next_job(transaction: Transaction) -> LearningJobRow:
    """Return the first waiting job. Raises NotFound if there is none, or if one is running."""
    query = select(LearningJobRow).where(LearningJobRow.status.in_(UNFINISHED))
    order = LearningJobRow.status == WAITING, LearningJobRow.is_unasked, LearningJobRow.created_at
    row = transaction.scalar(query.order_by(*order).limit(1))
    if not row or row.status == RUNNING:
        raise NotFound("It is no learning job's turn.")
    return row


def _add(transaction: Transaction, owner: Owner, shown: Json | None) -> LearningJobRow:
    for old in learning.last_jobs(transaction, owner)[MAX_TRIES:]:
        transaction.delete(old)
    row = LearningJobRow(id=records.new_id(), status=WAITING, shown=shown, **owner._asdict())
    transaction.add(row)
    return row


def _unfinished(transaction: Transaction, owner: Owner) -> LearningJobRow | None:
    row = learning.latest(transaction, owner)
    return row if row and row.status in UNFINISHED else None


def _gives_way(row: LearningJobRow) -> bool:
    is_nearly_done = row.seconds_left is not None and row.seconds_left < _NEARLY_DONE_SECONDS
    return row.is_unasked and not is_nearly_done


def _waiting_count(transaction: Transaction, is_unasked: bool) -> int:
    query = select(func.count()).select_from(LearningJobRow)
    return transaction.scalar(query.filter_by(status=WAITING, is_unasked=is_unasked)) or 0


def _check_request(transaction: Transaction, owner: Owner, own: LearningJobRow | None) -> None:
    if own and not own.is_unasked:
        raise Refused("It is learning already. Wait for that, or cancel it.")
    if examples.readiness(transaction, owner) < 1:
        raise Refused(
            f"There is too little to learn from. Accept {examples.ENOUGH_PX:,} px of line first."
        )
    if _waiting_count(transaction, is_unasked=False) >= MAX_WAITING_LEARNINGS:
        raise Busy(
            f"{MAX_WAITING_LEARNINGS} models are waiting to be learned, which is the limit. "
            "Try again later."
        )
