"""Search a session's image for lines, in the background."""

from collections.abc import Generator
from concurrent.futures import Executor
from contextlib import closing
from functools import partial

import numpy as np
from sqlalchemy import func, select

from faintline.algorithms import Image, load_model
from faintline.algorithms.detection.grow.search import grow
from faintline.algorithms.detection.methods import DETECTORS
from faintline.algorithms.detection.results import Findings, Search
from faintline.algorithms.detection.roads.masks import find_in_mask
from faintline.algorithms.detection.roads.search import find_roads
from faintline.algorithms.errors import Refused
from faintline.algorithms.geometry import Box, Floats, checked_box

from ..errors import Busy
from ..images.catalogue import Catalogue
from ..images.model_files import ModelFiles
from ..settings import MAX_JOBS
from ..store import jobs, models, records, suggestions
from ..store.database import Database, Transaction
from ..store.lines import StoredLines, current
from ..store.tables import JobRow, Json
from ..system.announcements import Announce
from ..system.wakeups import Wakeups
from ..workers.executors import TaskGroup, Workers
from .findings import FindingsWriter
from .lifecycle import RUNNING, Lifecycle, Messages, RunningJob
from .steering import ProjectSettings, accepted_roads

# The searches, by the kind of job. The kind `grow` is not here, since it needs lines as well.
SEARCHES: dict[str, Search] = {
    "extract": find_roads,
    "vectorize": find_in_mask,
    "detect": DETECTORS["hough"],
    "link": DETECTORS["linking"],
}

_KEPT = "What it had found is kept."
MESSAGES = Messages(
    cancelled=_KEPT,
    interrupted="The server stopped during this job, or its database did. "
    f"{_KEPT} Run it again for the rest.",
    after_failure=_KEPT,
)


class SearchRunner:
    def __init__(
        self,
        database: Database,
        catalogue: Catalogue,
        files: ModelFiles,
        executor: Workers,
        wakeups: Wakeups,
        announce: Announce,
    ) -> None:
        self._database, self._catalogue, self._files = database, catalogue, files
        self._executor, self._announce = executor, announce
        self._project_settings = ProjectSettings(database, catalogue, executor)
        self.lifecycle = Lifecycle(
            JobRow, MESSAGES, database, catalogue.locks, wakeups, self._announce_job
        )

    def start(self, session_id: str, order: Json) -> JobRow:
        """Start a search.

        Args:
            session_id: The session that gets the suggestions.
            order: Has a `kind`, and may have a `box`, `lines`, a `layer` and `bands`. With the id
                of a `model`, or None for the server's own, that replaces the model in use.

        Raises:
            Busy: The server runs as many searches as it may.
            Refused: The session has a search running, or nothing to grow from.
        """
        return self.lifecycle.start(partial(self._new_row, session_id, order), self._search)

    def cancel(self, session_id: str, job_id: str) -> JobRow:
        """Stop a search, and return its row. Raises NotFound if the session has no such search."""
        with self._database.reading() as transaction:
            jobs.find(transaction, session_id, job_id)
        self.lifecycle.cancel(job_id)
        with self._database.reading() as transaction:
            return jobs.find(transaction, session_id, job_id)

    def _new_row(self, session_id: str, order: Json, transaction: Transaction) -> JobRow:
        kind, line_ids = order["kind"], order.get("lines")
        session = records.session(transaction, session_id)
        image = records.image(transaction, session.image_id)
        shown = self._catalogue.shown_image(
            transaction, image, order.get("layer"), order.get("bands")
        )
        box = checked_box(order.get("box"), image.width, image.height)
        _check_room(transaction, session_id)
        if kind in ("detect", "link"):
            suggestions.forget_stages(transaction, session_id)
        elif kind == "grow" and not session.line_count:
            raise Refused("There is no accepted line to grow from. Trace one first.")
        elif kind == "grow" and line_ids:
            network = StoredLines(transaction, session).network
            if not any(each in network for each in line_ids):
                raise Refused("The lines to grow from are not there any more. Select them again.")
        model_id = order.get("model", models.id_in_use(transaction, models.Owner.of(session)))
        row = JobRow(session_id=session_id, kind=kind, box=list(box), line_ids=line_ids or None)
        row.setting = {"layer": order.get("layer"), "bands": list(shown.bands), "model": model_id}
        return row

    def _search(self, job: RunningJob[JobRow]) -> str | None:
        row, setting = job.row, job.row.setting or {}
        with self._database.reading() as transaction:
            stored = records.image(
                transaction, records.session(transaction, row.session_id).image_id
            )
            shown = self._catalogue.shown_image(
                transaction, stored, setting["layer"], setting["bands"]
            )
        box, tasks = checked_box(row.box, stored.width, stored.height), TaskGroup(self._executor)
        job.on_stop(tasks.cancel)
        writer = FindingsWriter(self._database, job, box, self._announce)
        with shown.open() as image, closing(self._findings(row, box, image, tasks)) as findings:
            for each in findings:
                writer.write(each)
        return writer.message()

    def _findings(
        self, row: JobRow, box: Box, image: Image, executor: Executor
    ) -> Generator[Findings, None, None]:
        with self._database.reading() as transaction:
            path = self._files.path_of(transaction, (row.setting or {})["model"])
        model, ahead = load_model(path), self._executor.width()
        if row.kind == "extract":
            with self._database.reading() as transaction:
                like, guesses = accepted_roads(transaction, row.session_id)
            setting = None  # A model's own preferences take the place of the project's setting.
            if not model.road_preferences:
                setting = self._project_settings.for_session(row.session_id, path)
            return find_roads(
                image,
                box,
                model,
                executor,
                ahead=ahead,
                like=like,
                guesses=guesses,
                setting=setting,
            )
        if row.kind != "grow":
            return SEARCHES[row.kind](image, box, model, executor, ahead=ahead)
        with self._database.reading() as transaction:
            lines = current(transaction, row.session_id)
            avoid = suggestions.dismissed_within(transaction, row.session_id, box)
        chosen = set(row.line_ids or ())
        starts: list[Floats] = []
        for line in lines:
            is_a_start = not chosen or line["id"] in chosen
            (starts if is_a_start else avoid).append(np.array(line["points"]))
        return grow(image, starts, box, model, executor, avoid=avoid)

    def _announce_job(self, row: JobRow) -> None:
        self._announce("job", jobs.as_json(row))


def _check_room(transaction: Transaction, session_id: str) -> None:
    running = select(func.count()).select_from(JobRow).filter_by(status=RUNNING)
    if transaction.scalar(running.filter_by(session_id=session_id)):
        raise Refused("This session has a job running. Wait for it, or cancel it.")
    if (transaction.scalar(running) or 0) >= MAX_JOBS:
        raise Busy(f"{MAX_JOBS} jobs are running, which is the limit. Try again when one is done.")
