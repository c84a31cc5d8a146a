"""Find lines in the background. A job's row is the truth: its thread only reads and adds."""

import logging
import threading
from collections.abc import Callable, Generator, Sequence
from concurrent.futures import BrokenExecutor
from contextlib import closing, suppress

import numpy as np
from sqlalchemy import func, select

from faintline.algorithms import Detected, FaintlineError, Image, load_model
from faintline.algorithms.detection.grow.search import grow
from faintline.algorithms.detection.methods import DETECTORS
from faintline.algorithms.detection.novelty import REACH_PX
from faintline.algorithms.detection.overlaps import Known
from faintline.algorithms.detection.results import Findings, RoadSetting, Search
from faintline.algorithms.detection.roads.masks import find_in_mask
from faintline.algorithms.detection.roads.search import find_roads
from faintline.algorithms.errors import Refused
from faintline.algorithms.geometry import Box, Floats, checked_box, widened

from ..errors import Busy, NotFound, Unreachable
from ..images.catalogue import Catalogue
from ..images.model_files import ModelFiles
from ..settings import MAX_JOBS, MAX_SUGGESTIONS
from ..store import records, suggestions
from ..store.database import Database, Transaction
from ..store.lines import StoredLines, current
from ..store.models import Owner
from ..store.tables import JobRow, Json
from ..workers.chance_tiles import draw_chance_tile
from ..workers.executors import Workers
from ..workers.shown_image import ShownImage
from .offers import network_offers, new_lines
from .steering import ProjectSettings, accepted_roads

log = logging.getLogger(__name__)

Announce = Callable[[str, Json], None]  # an event, and its data, which names the session

# By the kind of job. The kind `grow` needs lines as well.
SEARCHES: dict[str, Search] = {
    "extract": find_roads,
    "vectorize": find_in_mask,
    "detect": DETECTORS["hough"],
    "link": DETECTORS["linking"],
}

KEPT = "What it had found is kept."
INTERRUPTED = (
    f"The server stopped during this job, or its database did. {KEPT} Run it again for the rest."
)
_NOTHING_NEW = "All that it is sure of has been accepted, rejected or deleted already."
_NOTHING = "It found no line. Try other bands, or a wider area, or trace one by a click."
_FULL = f"The session has {MAX_SUGGESTIONS:,} suggestions. Review or clear some, and run it again."


class JobRunner:
    def __init__(
        self,
        database: Database,
        catalogue: Catalogue,
        models: ModelFiles,
        executor: Workers,
        announce: Announce,
    ) -> None:
        self._database, self._catalogue, self._models = database, catalogue, models
        self._executor, self._announce = executor, announce
        self._project_settings = ProjectSettings(database, catalogue, executor)
        self._reported: dict[str, str | None] = {}  # the message of each job that runs here

    def recover(self) -> None:
        """End those whose server has died."""
        running = select(JobRow.session_id, JobRow.id).filter_by(status="running")
        with self._database.reading() as transaction:
            found = transaction.execute(running).all()
        for session_id, job_id in found:
            with self._catalogue.locks.locked(job_id) as is_abandoned, suppress(NotFound):
                if is_abandoned:
                    self._end(session_id, job_id, "interrupted", INTERRUPTED)

    def report_on_workers(self) -> None:
        """A job of this server's that is waiting for workers says so, for as long as it is."""
        self._executor.check()
        for job_id, reported in self._reported.copy().items():
            if reported != (shortage := self._executor.shortage):
                with self._database.writing() as transaction:
                    row = transaction.get(JobRow, job_id)
                    if not row or row.status != "running":
                        continue
                    row.message = self._reported[job_id] = shortage
                self._announce("job", job_as_json(row))

    def start(self, session_id: str, order: Json) -> Json:
        """The order has a kind, and may have a box, lines, a layer and bands."""
        self._catalogue.locks.acquire(job_id := records.new_id())
        try:
            row, area, view = self._add(job_id, session_id, order)
        except BaseException:
            self._catalogue.locks.release(job_id)
            raise
        self._announce("job", job_as_json(row))
        threading.Thread(target=self._run, args=(row, area, view), daemon=True).start()
        return job_as_json(row)

    def _add(self, job_id: str, session_id: str, order: Json) -> tuple[JobRow, Box, ShownImage]:
        kind, line_ids = order["kind"], order.get("lines")
        with self._database.writing() as transaction:
            session = records.session(transaction, session_id)
            image = records.image(transaction, session.image_id)
            view = self._catalogue.view(transaction, image, order.get("layer"), order.get("bands"))
            area = checked_box(order.get("box"), image.width, image.height)
            _check_room(transaction, session_id)
            if kind in ("detect", "link"):
                suggestions.forget_stages(transaction, session_id)
            elif kind == "grow" and not session.line_count:
                raise Refused("There is no accepted line to grow from. Trace one first.")
            elif (
                kind == "grow"
                and line_ids
                and not any(each in StoredLines(transaction, session).network for each in line_ids)
            ):
                raise Refused("The lines to grow from are not there any more. Select them again.")
            row = JobRow(id=job_id, session_id=session_id, kind=kind, status="running")
            row.box, row.line_ids = list(area), list(line_ids) if line_ids else None
            if kind == "extract":
                row.setting = {"layer": order.get("layer"), "bands": list(view.bands)}
            transaction.add(row)
        return row, area, view

    def cancel(self, session_id: str, job_id: str) -> Json:
        return self._end(session_id, job_id, "cancelled", KEPT)

    def _run(self, job: JobRow, box: Box, view: ShownImage) -> None:
        self._reported[job.id] = None
        try:
            with suppress(Unreachable):  # `recover` ends it, once the database is back
                self._work(job, box, view)
        finally:
            del self._reported[job.id]
            self._catalogue.locks.release(job.id)

    def _work(self, job: JobRow, box: Box, view: ShownImage) -> None:
        try:
            with (
                view.open() as image,
                closing(self._findings(job, box, image)) as findings,
            ):
                accepted, has_lines, advice = _Accepted(self._database, job.session_id), False, None
                for news in findings:
                    # The old suggestions stay until there is something to put in their place.
                    replaces = not has_lines and (bool(news.lines) or news.progress >= 1)
                    has_lines, advice = has_lines or bool(news.lines), news.advice or advice
                    if not self._keep(job, box, news, accepted, replaces):
                        return
                self._finish(job, advice, _NOTHING_NEW if has_lines else _NOTHING)
            return
        except FaintlineError as error:
            cause = str(error)
        except BrokenExecutor:
            cause = "A worker process ended, perhaps for want of memory."
        except Exception:
            log.exception("A %s job failed", job.kind)
            cause = "The job failed; the server's log says why."
        with suppress(NotFound):  # the session was deleted
            self._end(job.session_id, job.id, "failed", f"{cause} {KEPT}")

    def _findings(self, job: JobRow, box: Box, image: Image) -> Generator[Findings, None, None]:
        with self._database.reading() as transaction:
            owner = Owner.of(records.session(transaction, job.session_id))
            path = self._models.in_use(transaction, owner)
            like = accepted_roads(transaction, job.session_id) if job.kind == "extract" else []
        model, ahead = load_model(path), self._executor.width()
        if job.kind == "extract":
            setting = self._project_settings.for_session(job.session_id, path)
            return find_roads(
                image, box, model, self._executor, ahead=ahead, like=like, setting=setting
            )
        if job.kind != "grow":
            return SEARCHES[job.kind](image, box, model, self._executor, ahead=ahead)
        with self._database.reading() as transaction:
            lines = current(transaction, job.session_id)
            avoid = suggestions.dismissed_within(transaction, job.session_id, box)
        chosen = set(job.line_ids or ())
        starts: list[Floats] = []
        for line in lines:
            is_a_start = not chosen or line["id"] in chosen
            (starts if is_a_start else avoid).append(np.array(line["points"]))
        return grow(image, starts, box, model, self._executor, avoid=avoid)

    def _keep(
        self, job: JobRow, box: Box, news: Findings, accepted: "_Accepted", replaces: bool
    ) -> bool:
        """False if the job is not to go on."""
        new = self._new_parts(job, box, news.lines, accepted) if news.lines else []
        network = network_offers(new, news.setting.boldness) if news.setting else None
        with self._database.writing() as transaction:
            row = find(transaction, job.session_id, job.id)
            if row.status != "running":
                return False
            offering = suggestions.Offering(transaction, row.session_id)
            if replaces and job.kind != "grow":
                offering.withdraw_within(box, new)
            if network is None:
                offering.add_lines(new, job.kind)
            else:
                offering.add_network(network, job.kind)
            if news.setting and row.setting:
                row.setting = {**row.setting, "roads": news.setting.as_json()}
            suggestions.keep_stages(transaction, row.session_id, news.stages)
            row.progress, row.found = news.progress, row.found + offering.found
            change = offering.change()
        if change["added"] or change["removed"] or "hints" in change:
            self._announce("suggestions", change)
        if news.preview:
            paths = [path.tolist() for path in news.preview]
            about = {"session_id": job.session_id, "job_id": job.id}
            self._announce("provisional", {**about, "lines": paths})
        if offering.is_full:
            raise Busy(_FULL)
        self._announce("job", job_as_json(row))
        return True

    def _new_parts(
        self, job: JobRow, box: Box, lines: Sequence[Detected], accepted: "_Accepted"
    ) -> list[Detected]:
        """What is neither accepted, rejected nor deleted."""
        with self._database.reading() as transaction:
            around = widened(box, REACH_PX)
            dismissed = Known(suggestions.dismissed_within(transaction, job.session_id, around))
        return new_lines(new_lines(lines, accepted.now()), dismissed)

    def _finish(self, job: JobRow, advice: str | None, if_none_is_offered: str) -> None:
        with self._database.reading() as transaction:
            found = find(transaction, job.session_id, job.id).found
        self._end(job.session_id, job.id, "done", advice or (None if found else if_none_is_offered))

    def draw_chances(self, session_id: str, job_id: str, z: int, x: int, y: int) -> bytes:
        """Draw a map tile of the road model's chances, as a finished Find roads saw them.

        Raises NotFound if there is no such job or tile, or if the job has no such view.
        """
        with self._database.reading() as transaction:
            session = records.session(transaction, session_id)
            stored = find(transaction, session_id, job_id).setting or {}
            if "roads" not in stored:
                raise NotFound("Only a finished Find roads has a view of the model's chances.")
            image = records.image(transaction, session.image_id)
            view = self._catalogue.view(transaction, image, stored["layer"], stored["bands"])
            model = self._models.in_use(transaction, Owner.of(session))
        setting = RoadSetting.from_json(stored["roads"])
        return self._executor.submit(draw_chance_tile, view, model, setting, z, x, y).result()

    def _end(self, session_id: str, job_id: str, status: str, message: str | None) -> Json:
        with self._database.writing() as transaction:
            row = find(transaction, session_id, job_id)
            if row.status != "running":
                return job_as_json(row)
            row.status, row.message = status, message
        log.info("Job %s is %s, with %d found. %s", job_id, status, row.found, message or "")
        self._announce("job", job_as_json(row))
        return job_as_json(row)


class _Accepted:
    """A session's lines, read again only when it has been edited."""

    def __init__(self, database: Database, session_id: str) -> None:
        self._database, self._session_id = database, session_id
        self._revision, self._known = 0, Known([])

    def now(self) -> Known:
        with self._database.reading() as transaction:
            revision = records.session(transaction, self._session_id).revision
            if revision != self._revision:
                lines = current(transaction, self._session_id)
                self._revision, self._known = revision, Known(line["points"] for line in lines)
        return self._known


def find(transaction: Transaction, session_id: str, job_id: str) -> JobRow:
    row = transaction.get(JobRow, job_id)
    if row is None or row.session_id != session_id:
        raise NotFound("There is no such job.")
    return row


def latest(transaction: Transaction, session_id: str, count: int) -> list[Json]:
    query = select(JobRow).filter_by(session_id=session_id).order_by(JobRow.created_at.desc())
    return [job_as_json(row) for row in transaction.scalars(query.limit(count))]


def job_as_json(row: JobRow) -> Json:
    names = "id", "session_id", "kind", "box", "status", "progress", "found", "message"
    more = {"lines": row.line_ids, "cell_px": (row.setting or {}).get("roads", {}).get("cell_px")}
    return {name: getattr(row, name) for name in names} | more


def _check_room(transaction: Transaction, session_id: str) -> None:
    running = select(func.count()).select_from(JobRow).filter_by(status="running")
    if transaction.scalar(running.filter_by(session_id=session_id)):
        raise Refused("This session has a job running. Wait for it, or cancel it.")
    if (transaction.scalar(running) or 0) >= MAX_JOBS:
        raise Busy(f"{MAX_JOBS} jobs are running, which is the limit. Try again when one is done.")
