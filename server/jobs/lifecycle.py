"""The life of every background job: its start, its progress, its end, and its recovery.

A job is a row and a thread. The row is the truth: a cancel changes only the row, and the thread can
commit nothing once its row has stopped running. The thread holds a file lock, by which any server
can tell a job that is under way from one whose server has died.
"""

import logging
import threading
from collections.abc import Callable, Iterator
from concurrent.futures import BrokenExecutor
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from typing import Generic, TypeVar

from sqlalchemy import select

from faintline.algorithms import FaintlineError

from ..store import records
from ..store.database import Database, Transaction
from ..store.tables import JobState
from ..system.locks import FileLocks
from ..system.wakeups import Wakeups

log = logging.getLogger(__name__)

Row = TypeVar("Row", bound=JobState)
Result = TypeVar("Result")

RUNNING, DONE, CANCELLED, INTERRUPTED, FAILED = STATUSES = (
    "running",
    "done",
    "cancelled",
    "interrupted",
    "failed",
)
WAITING = "waiting"  # for its turn, with neither a thread nor a lock. Clients see it as running.
UNFINISHED = WAITING, RUNNING


class Stopped(Exception):
    """Raised in a job's thread once its row has been cancelled or deleted."""


@dataclass(frozen=True)
class Messages:
    """What a person is told of a job that did not finish."""

    cancelled: str
    interrupted: str
    after_failure: str  # follows the cause


class Lifecycle(Generic[Row]):
    """Runs the jobs of one table. `on_change` gets a job's row after each change is committed."""

    def __init__(
        self,
        table: type[Row],
        messages: Messages,
        database: Database,
        locks: FileLocks,
        wakeups: Wakeups,
        on_change: Callable[[Row], None] = lambda row: None,
    ) -> None:
        self._table, self._messages, self._on_change = table, messages, on_change
        self._database, self._locks, self._wakeups = database, locks, wakeups
        self._local: dict[str, RunningJob[Row]] = {}  # the jobs whose thread is in this process

    def start(
        self,
        prepare: Callable[[Transaction], Row],
        work: Callable[["RunningJob[Row]"], str | None],
    ) -> Row:
        """Commit a job's row as running, and do its work in a thread.

        Args:
            prepare: Returns the row, new or stored. It raises to refuse the job.
            work: Returns the message of the finished job. If it raises, the job has failed.
        """
        locked = None
        try:
            with self._database.writing() as transaction:
                row = prepare(transaction)
                row.id, row.status = row.id or records.new_id(), RUNNING
                transaction.add(row)
                # The lock comes before the commit, so that `recover` never finds the job without.
                self._locks.acquire(locked := row.id)
        except BaseException:
            if locked:
                self._locks.release(locked)
            raise
        job = self._local[row.id] = RunningJob(row, self, self._wakeups)
        self._on_change(row)
        threading.Thread(target=self._run, args=(job, work), daemon=True).start()
        return row

    def cancel(self, job_id: str) -> None:
        """Stop a job, on whichever server it runs. A job that has ended is left as it is."""
        self._end(job_id, CANCELLED, self._messages.cancelled)

    def recover(self) -> None:
        """Catch up with the other servers. Call this at the start, and every few seconds.

        It ends the jobs whose server has died, stops the local ones that were cancelled elsewhere,
        and wakes those that wait for something that another server may have done.
        """
        local = self._local.copy()
        with self._database.reading() as transaction:
            running = set(transaction.scalars(select(self._table.id).filter_by(status=RUNNING)))
        for job_id in local.keys() - running:
            local[job_id].stop()
        for job_id in running - local.keys():
            with self._locks.locked(job_id) as is_abandoned:
                if is_abandoned:
                    self._end(job_id, INTERRUPTED, self._messages.interrupted)
        self._wakeups.notify()

    def abandon(self) -> None:
        """Stop the local jobs, and leave their rows for `recover` to mark as interrupted."""
        for job in self._local.copy().values():
            job.stop()
        self._wakeups.notify()

    def report_shortage(self, shortage: str | None) -> None:
        """Have the local jobs say why they wait for workers, or with None stop saying so."""
        for job in self._local.copy().values():
            if job.row.message != shortage:
                with suppress(Stopped):
                    job.update(message=shortage)

    @contextmanager
    def changing(self, job_id: str, is_slow: bool = False) -> Iterator[tuple[Transaction, Row]]:
        """Yield a transaction and a job's row. Raises Stopped if the job has ended."""
        with self._database.writing(is_slow=is_slow) as transaction:
            row = transaction.get(self._table, job_id)
            if row is None or row.status not in UNFINISHED:
                raise Stopped
            yield transaction, row
        if job := self._local.get(job_id):
            job.row = row
            if row.status != RUNNING:
                job.stop()
        self._wakeups.notify()
        self._on_change(row)

    def _run(self, job: "RunningJob[Row]", work: Callable[["RunningJob[Row]"], str | None]) -> None:
        job_id = job.row.id
        try:
            # If even the end cannot be stored, `recover` does that once the database is back.
            with suppress(Stopped, FaintlineError):
                try:
                    self._end(job_id, DONE, work(job))
                except Stopped:
                    raise
                except Exception as error:
                    job.check()  # Stopping a job makes the task that it waits for raise.
                    self._end(job_id, FAILED, f"{_cause(error)} {self._messages.after_failure}")
        finally:
            del self._local[job_id]
            self._locks.release(job_id)

    def _end(self, job_id: str, status: str, message: str | None) -> None:
        with suppress(Stopped), self.changing(job_id) as (_, row):
            row.status, row.message = status, message
            row.progress = 1.0 if status == DONE else row.progress
            log.info("Job %s is %s. %s", job_id, status, message or "")


class RunningJob(Generic[Row]):
    """What a job's work uses to commit, to wait, and to hear of a cancel."""

    def __init__(self, row: Row, lifecycle: Lifecycle[Row], wakeups: Wakeups) -> None:
        self.row = row  # as it was last committed
        self._lifecycle, self._wakeups = lifecycle, wakeups
        self._is_stopped = False
        self._on_stop: list[Callable[[], object]] = []

    @contextmanager
    def changing(self, is_slow: bool = False) -> Iterator[tuple[Transaction, Row]]:
        """Yield a transaction and the job's row. Raises Stopped if the job is not running."""
        self.check()
        with self._lifecycle.changing(self.row.id, is_slow) as found:
            yield found

    def update(self, **values: object) -> None:
        """Commit these columns, such as `progress`, if they differ. Raises Stopped."""
        if any(getattr(self.row, name) != value for name, value in values.items()):
            with self.changing() as (_, row):
                for name, value in values.items():
                    setattr(row, name, value)

    def wait_for(self, check: Callable[[], Result | None]) -> Result:
        """Sleep until `check` gives a result. It is called whenever a job or an image changes.

        Raises Stopped as soon as the job is cancelled.
        """

        def check_unless_stopped() -> Result | None:
            self.check()
            return check()

        return self._wakeups.wait_for(check_unless_stopped)

    def on_stop(self, callback: Callable[[], object]) -> None:
        """Call this, perhaps twice and from another thread, when the job has stopped running."""
        self._on_stop.append(callback)
        if self._is_stopped:
            callback()

    def stop(self) -> None:
        """Tell the job's thread that its row has stopped running."""
        self._is_stopped = True
        for callback in self._on_stop:
            callback()

    def check(self) -> None:
        """Raise Stopped if the job is known to have stopped running."""
        if self._is_stopped:
            raise Stopped


def _cause(error: Exception) -> str:
    if isinstance(error, FaintlineError):
        return str(error)
    if isinstance(error, BrokenExecutor):
        return "A worker process ended, perhaps for want of memory."
    log.error("A job failed", exc_info=error)
    return "The job failed; the server's log says why."
