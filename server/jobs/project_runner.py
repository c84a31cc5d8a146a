"""Search all the images of a project, as one job that runs a session's search for each."""

from contextlib import suppress
from datetime import timedelta
from functools import partial

from sqlalchemy import select

from faintline.algorithms import FaintlineError
from faintline.algorithms.errors import Refused

from ..errors import Busy, Unreachable
from ..store import areas, jobs, models, progress, projects, records
from ..store.database import Database, Transaction
from ..store.tables import JobRow, Json, ProjectJobRow, SessionRow, now
from ..system.locks import FileLocks
from ..system.wakeups import Wakeups
from .lifecycle import DONE, FAILED, RUNNING, Lifecycle, RunningJob, Stopped
from .search_runner import MESSAGES, SearchRunner

_MAX_NAMED = 3  # of the images that could not be searched


class ProjectJobRunner:
    def __init__(
        self, database: Database, locks: FileLocks, wakeups: Wakeups, searches: SearchRunner
    ) -> None:
        self._database, self._searches = database, searches
        self.lifecycle = Lifecycle(ProjectJobRow, MESSAGES, database, locks, wakeups)

    def start(self, project_id: str, kind: str) -> ProjectJobRow:
        """Start a project's search. After an unfinished one, it skips what that one searched.

        Raises Refused if the project has a search running.
        """
        return self.lifecycle.start(partial(_new_row, project_id, kind), self._search_all)

    def cancel(self, project_id: str) -> None:
        with self._database.reading() as transaction:
            last = jobs.latest_of_project(transaction, projects.project(transaction, project_id).id)
        if last:
            self.lifecycle.cancel(last.id)

    def _search_all(self, job: RunningJob[ProjectJobRow]) -> str | None:
        with self._database.reading() as transaction:
            items = _items_to_search(transaction, job.row)
            # Every image is searched with this model, even if another is put to use meanwhile.
            model_id = models.id_in_use(transaction, models.Owner(project_id=job.row.project_id))
        order, found, problems = {"kind": job.row.kind, "model": model_id}, 0, []
        for number, item in enumerate(items):
            try:
                search = job.wait_for(partial(self._start_if_ready, item.id, order))
                search = self._follow(job, search, number, len(items))
                found += search.found
                if search.status == FAILED:
                    problems.append(f"{item.name}: {search.message}")
            except Unreachable:
                raise
            except FaintlineError as error:
                problems.append(f"{item.name}: {error}")
            job.update(progress=(number + 1) / len(items), found=found)
        named = " ".join(problems[:_MAX_NAMED])
        return f"{len(problems):,} of the images could not be searched. {named}" if named else None

    def _start_if_ready(self, session_id: str, order: Json) -> JobRow | None:
        """Start a session's search, unless its image is being prepared or the server is full."""
        with self._database.reading() as transaction:
            image = records.image(transaction, records.session(transaction, session_id).image_id)
        with suppress(Busy):
            if image.status != "preparing":
                return self._searches.start(session_id, order)
        return None

    def _follow(
        self, job: RunningJob[ProjectJobRow], search: JobRow, number: int, count: int
    ) -> JobRow:
        """Pass on the progress of the search of one of `count` images, and return its last row."""

        def row_if_ended() -> JobRow | None:
            with self._database.reading() as transaction:
                row = jobs.find(transaction, search.session_id, search.id)
            job.update(progress=(number + row.progress) / count)
            return None if row.status == RUNNING else row

        try:
            return job.wait_for(row_if_ended)
        except Stopped:
            self._searches.lifecycle.cancel(search.id)
            raise


def _new_row(project_id: str, kind: str, transaction: Transaction) -> ProjectJobRow:
    last = jobs.latest_of_project(transaction, projects.project(transaction, project_id).id)
    if last and last.status == RUNNING:
        raise Refused("This project has a job running. Wait for it, or cancel it.")
    since = last.since if last and last.kind == kind and last.status != DONE else now()
    return ProjectJobRow(project_id=project_id, kind=kind, since=since)


def _items_to_search(transaction: Transaction, row: ProjectJobRow) -> list[progress.Item]:
    """Return the project's images that are neither finished nor searched since `row.since`."""
    query = select(JobRow.session_id).filter_by(kind=row.kind, status=DONE)
    query = query.where(JobRow.created_at >= row.since).join(SessionRow)
    searched = set(transaction.scalars(query.where(projects.is_in_project(row.project_id))))
    return [
        item
        for item in progress.items(transaction, row.project_id, timedelta())
        if item.id not in searched and item.status not in (areas.DONE, areas.APPROVED)
    ]
