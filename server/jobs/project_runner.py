"""Search all the images of a project, as one job that runs a session's job for each."""

import logging
import threading
import time
from contextlib import suppress
from datetime import timedelta

from sqlalchemy import select

from faintline.algorithms import FaintlineError
from faintline.algorithms.errors import Refused

from ..errors import Busy, NotFound, Unreachable
from ..store import progress, projects, records
from ..store.areas import APPROVED, DONE
from ..store.database import Database, Transaction
from ..store.tables import JobRow, ProjectJobRow, SessionRow, now
from ..system.locks import FileLocks
from .runner import INTERRUPTED, KEPT, JobRunner, find

log = logging.getLogger(__name__)

_POLL_SECONDS = 0.1
_MAX_NAMED = 3


class _Cancelled(Exception):
    pass


class ProjectJobRunner:
    def __init__(self, database: Database, locks: FileLocks, sessions: JobRunner) -> None:
        self._database, self._locks, self._sessions = database, locks, sessions

    def recover(self) -> None:
        """End those whose server has died."""
        with self._database.reading() as transaction:
            running = transaction.scalars(
                select(ProjectJobRow.id).filter_by(status="running")
            ).all()
        for job_id in running:
            with self._locks.locked(job_id) as is_abandoned:
                if is_abandoned:
                    self._change(job_id, status="interrupted", message=INTERRUPTED)

    def start(self, project_id: str, kind: str) -> ProjectJobRow:
        """After one that did not finish, it leaves out the images that that one searched."""
        self._locks.acquire(job_id := records.new_id())
        try:
            with self._database.writing() as transaction:
                last = latest(transaction, projects.project(transaction, project_id).id)
                if last and last.status == "running":
                    raise Refused("This project has a job running. Wait for it, or cancel it.")
                since = (
                    last.since if last and last.kind == kind and last.status != "done" else now()
                )
                row = ProjectJobRow(id=job_id, project_id=project_id, kind=kind, since=since)
                transaction.add(row)
        except BaseException:
            self._locks.release(job_id)
            raise
        threading.Thread(target=self._run, args=(row,), daemon=True).start()
        return row

    def cancel(self, project_id: str) -> None:
        with self._database.reading() as transaction:
            last = latest(transaction, projects.project(transaction, project_id).id)
        if last:
            self._change(last.id, status="cancelled", message=KEPT)

    def _run(self, job: ProjectJobRow) -> None:
        try:
            with suppress(Unreachable, _Cancelled):  # `recover` ends it, once the database is back
                self._work(job)
        except Exception:
            log.exception("A project's %s job failed", job.kind)
            self._change(
                job.id, status="failed", message=f"The server's log says why it failed. {KEPT}"
            )
        finally:
            self._locks.release(job.id)

    def _work(self, job: ProjectJobRow) -> None:
        with self._database.reading() as transaction:
            searched = select(JobRow.session_id).filter_by(kind=job.kind, status="done")
            searched = searched.where(JobRow.created_at >= job.since).join(SessionRow)
            passed = set(transaction.scalars(searched.where(projects.holds(job.project_id))))
            every = progress.items(transaction, job.project_id, timedelta())
        items = [
            each for each in every if each.id not in passed and each.status not in (DONE, APPROVED)
        ]
        found, problems = 0, []
        for number, item in enumerate(items):
            try:
                own = self._searched(job, item.id, number / len(items), 1 / len(items))
                found += own.found
                problems += [f"{item.name}: {own.message}"] * (own.status == "failed")
            except Unreachable:
                raise
            except FaintlineError as error:
                problems.append(f"{item.name}: {error}")
            self._go_on(job, progress=(number + 1) / len(items), found=found)
        named = " ".join(problems[:_MAX_NAMED])
        message = (
            f"{len(problems):,} of the images could not be searched. {named}" if problems else None
        )
        self._change(job.id, status="done", progress=1.0, message=message)

    def _searched(self, job: ProjectJobRow, session_id: str, done: float, share: float) -> JobRow:
        """Waits until the image is prepared, until there is room for a job, and for that job."""
        own_id = None
        try:
            while True:
                with self._database.reading() as transaction:
                    image = records.image(
                        transaction, records.session(transaction, session_id).image_id
                    )
                    own = find(transaction, session_id, own_id) if own_id else None
                if own and own.status != "running":
                    return own
                if not own and image.status != "preparing":
                    with suppress(Busy):
                        own_id = self._sessions.start(session_id, {"kind": job.kind})["id"]
                self._go_on(job, progress=done + share * (own.progress if own else 0))
                time.sleep(_POLL_SECONDS)
        except _Cancelled:
            with suppress(NotFound):
                if own_id:
                    self._sessions.cancel(session_id, own_id)
            raise

    def _go_on(self, job: ProjectJobRow, **values: float) -> None:
        with self._database.reading() as transaction:
            row = transaction.get(ProjectJobRow, job.id)
        if not row or row.status != "running":
            raise _Cancelled
        if any(getattr(row, name) != value for name, value in values.items()):
            self._change(job.id, **values)

    def _change(self, job_id: str, **values: object) -> None:
        with self._database.writing() as transaction:
            if (row := transaction.get(ProjectJobRow, job_id)) and row.status == "running":
                for name, value in values.items():
                    setattr(row, name, value)


def latest(transaction: Transaction, project_id: str) -> ProjectJobRow | None:
    query = select(ProjectJobRow).filter_by(project_id=project_id)
    return transaction.scalar(query.order_by(ProjectJobRow.created_at.desc()).limit(1))
