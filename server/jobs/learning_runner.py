"""Learn a model in the background, and put it to use if it is better."""

import logging
import threading
from contextlib import suppress
from multiprocessing.connection import Connection
from typing import cast

from sqlalchemy import func, select

from faintline.algorithms import FaintlineError
from faintline.algorithms.errors import Refused

from ..errors import Busy, Failed, TimedOut, Unreachable
from ..images.catalogue import Catalogue
from ..images.model_files import ModelFiles
from ..settings import MAX_LEARNING_JOBS, Settings
from ..store import models, records
from ..store.database import Database, Transaction
from ..store.models import Owner
from ..store.tables import Json, LearningJobRow
from ..workers.learning import HeldBack, Learned, LearningOrder, learn
from ..workers.processes import CONTEXT
from ..workers.time_limits import Clock, TimeLimit, limit_for_learning
from . import examples

log = logging.getLogger(__name__)

_UNCHANGED = "The model in use has not changed."
_INTERRUPTED = f"The server stopped while it was learning, or its database did. {_UNCHANGED}"
_CHECK_SECONDS = 0.5  # for a cancel, which may have come to another server


class LearningRunner:
    def __init__(
        self, settings: Settings, database: Database, catalogue: Catalogue, files: ModelFiles
    ) -> None:
        self._steps, self._database = settings.learning_steps, database
        self._catalogue, self._files = catalogue, files

    def recover(self) -> None:
        """End those whose server has died."""
        with self._database.reading() as transaction:
            running = transaction.scalars(
                select(LearningJobRow.id).filter_by(status="running")
            ).all()
        for job_id in running:
            with self._catalogue.locks.locked(job_id) as is_abandoned:
                if is_abandoned:
                    self._end(job_id, "interrupted", _INTERRUPTED)

    def start(self, owner: Owner, shown: Json) -> LearningJobRow:
        """`shown` may have the layer and the bands that the person traces on."""
        self._catalogue.locks.acquire(job_id := records.new_id())
        try:
            with self._database.writing() as transaction:
                _check_start(transaction, owner)
                transaction.add(row := LearningJobRow(id=job_id, **owner._asdict()))
        except BaseException:
            self._catalogue.locks.release(job_id)
            raise
        threading.Thread(target=self._run, args=(job_id, owner, shown), daemon=True).start()
        return row

    def cancel(self, owner: Owner) -> None:
        with self._database.reading() as transaction:
            last = latest(transaction, owner)
        if last:
            self._end(last.id, "cancelled", f"Learning was cancelled. {_UNCHANGED}")

    def _run(self, job_id: str, owner: Owner, shown: Json) -> None:
        with suppress(Unreachable):  # `recover` ends it, once the database is back
            try:
                if learned := self._learned(job_id, self._order(owner, shown)):
                    self._keep(job_id, owner, learned)
            except FaintlineError as error:
                self._end(job_id, "failed", f"{error} {_UNCHANGED}")
            except Exception:
                log.exception("Learning failed")
                self._end(job_id, "failed", f"The server's log says why it failed. {_UNCHANGED}")
            finally:
                self._catalogue.locks.release(job_id)

    def _order(self, owner: Owner, shown: Json) -> LearningOrder:
        with self._database.reading() as transaction:
            used = models.in_use(transaction, owner)
            return LearningOrder(
                examples.of_owner(transaction, self._catalogue, owner, shown),
                self._files.in_use(transaction, owner),
                cast(HeldBack, used.held_back if used else {}),
                self._steps,
            )

    def _learned(self, job_id: str, order: LearningOrder) -> Learned | None:
        """None if the job has been cancelled, or its owner deleted."""
        ours, theirs = CONTEXT.Pipe(duplex=False)
        process = CONTEXT.Process(target=learn, args=(theirs, order), daemon=True)
        with ours:
            with theirs:
                process.start()
            try:
                return self._awaited(job_id, ours, process.pid, limit_for_learning(order.steps))
            except (EOFError, OSError) as error:
                raise Failed("The learning process ended, perhaps for want of memory.") from error
            finally:
                process.kill()
                process.join()

    def _awaited(
        self, job_id: str, connection: Connection, process_id: int, limit: TimeLimit
    ) -> Learned | None:
        clock = Clock(process_id, limit)
        while True:
            news = connection.recv() if connection.poll(_CHECK_SECONDS) else None
            if isinstance(news, Learned):
                return news
            if isinstance(news, str):
                raise Failed(news)
            if news:
                clock = Clock(process_id, limit)
            elif clock.has_run_out():
                raise TimedOut(limit.message)
            with self._database.writing() if news else self._database.reading() as transaction:
                if not (row := _running(transaction, job_id)):
                    return None
                if news:
                    row.progress = news

    def _keep(self, job_id: str, owner: Owner, learned: Learned) -> None:
        with self._database.writing(is_slow=True) as transaction:
            if not (row := _running(transaction, job_id)):
                return
            row.status, row.progress, row.message = "done", 1.0, learned.report
            if learned.content:
                if owner.session_id:  # which may have joined a project meanwhile
                    owner = Owner.of(records.session(transaction, owner.session_id))
                held_back = cast(Json, learned.held_back)
                models.add(
                    transaction, owner, "Learned", learned.content, learned.report, held_back
                )

    def _end(self, job_id: str, status: str, message: str) -> None:
        with self._database.writing() as transaction:
            if row := _running(transaction, job_id):
                row.status, row.message = status, message


def latest(transaction: Transaction, owner: Owner) -> LearningJobRow | None:
    query = select(LearningJobRow).where(owner.owns(LearningJobRow))
    return transaction.scalar(query.order_by(LearningJobRow.created_at.desc()).limit(1))


def _running(transaction: Transaction, job_id: str) -> LearningJobRow | None:
    return transaction.scalar(select(LearningJobRow).filter_by(id=job_id, status="running"))


def _check_start(transaction: Transaction, owner: Owner) -> None:
    if (last := latest(transaction, owner)) and last.status == "running":
        raise Refused("It is learning already. Wait for that, or cancel it.")
    if examples.readiness(transaction, owner) < 1:
        raise Refused(
            f"There is too little to learn from. Accept {examples.ENOUGH_PX:,} px of line first."
        )
    running = select(func.count()).select_from(LearningJobRow).filter_by(status="running")
    if (transaction.scalar(running) or 0) >= MAX_LEARNING_JOBS:
        raise Busy(
            f"{MAX_LEARNING_JOBS} models are being learned, which is the limit. "
            "Try again in three minutes."
        )
