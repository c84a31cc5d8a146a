"""Have images prepared, and record how that ends. One that was interrupted is prepared anew."""

import logging
from collections import Counter
from collections.abc import Callable
from concurrent.futures import BrokenExecutor, Future
from contextlib import suppress
from dataclasses import asdict
from pathlib import Path

from sqlalchemy import select

from faintline.algorithms import FaintlineError
from faintline.algorithms.imagery.stretch import Appearance

from ..errors import Unreachable
from ..store import records
from ..store.database import Database
from ..store.tables import ImageRow
from ..workers.executors import Workers
from ..workers.image_preparation import Layer, adopt, prepare
from .catalogue import Catalogue

log = logging.getLogger(__name__)

_TRIES = 3  # a worker's death fails all the work of its pool, and not only its own


class PreparationQueue:
    def __init__(self, database: Database, catalogue: Catalogue, executor: Workers) -> None:
        self._database, self._catalogue, self._executor = database, catalogue, executor
        self._deaths: Counter[str] = Counter()

    @property
    def shortage(self) -> str | None:
        """Why images are waiting, if it is for want of workers."""
        return self._executor.shortage

    def add(self, staged: Path, name: str, owner_id: str | None) -> str:
        """Keep an upload, and give its id. A file that needs no copy is ready when this returns.

        Its lock is taken before its row is committed, so `resume` never finds it unattended.
        """
        self._catalogue.locks.acquire(image_id := records.new_id())
        self._start(image_id, lambda: self._catalogue.take(staged, name, image_id, owner_id))
        return image_id

    def add_layer(self, row: ImageRow) -> None:
        self._catalogue.locks.acquire(row.id)
        self._start(row.id, lambda: self._catalogue.add(row))

    def resume(self) -> None:
        """Those that no living server has in hand."""
        waiting = select(ImageRow.id).filter_by(status="preparing").order_by(ImageRow.created_at)
        with self._database.reading() as transaction:
            image_ids = transaction.scalars(waiting).all()
        for image_id in image_ids:
            if self._catalogue.locks.acquire(image_id):
                self._start(image_id)

    def _start(self, image_id: str, first: Callable[[], object] = lambda: None) -> None:
        """The image's lock is taken, and is released when the work ends."""
        try:
            first()
            job = self._begin(image_id)
        except BaseException:
            self._catalogue.locks.release(image_id)
            raise
        job.add_done_callback(lambda _: self._end(image_id, job))

    def _begin(self, image_id: str) -> Future[Appearance]:
        at_once: Future[Appearance] = Future()
        with self._database.reading() as transaction:
            row = transaction.get(ImageRow, image_id)
        if not row or row.status != "preparing":
            at_once.cancel()
            return at_once
        folder = self._catalogue.folder(image_id)
        folder.path.mkdir(parents=True, exist_ok=True)
        source = folder.path / row.source
        with suppress(FaintlineError, OSError):  # preparing meets it too, and says what it is
            if not row.layer_of and (appearance := adopt(source, folder)):
                at_once.set_result(appearance)
                return at_once
        try:
            stored = records.georeference_of(row)
            return self._executor.submit(prepare, self._layer(row) or source, folder, stored)
        except FaintlineError as error:
            at_once.set_exception(error)
            return at_once

    def _layer(self, row: ImageRow) -> Layer | None:
        if not row.layer_of:
            return None
        with self._database.reading() as transaction:
            original = records.image(transaction, row.source)
        own, grid = map(records.georeference_of, (original, row))
        return Layer(row.name, self._catalogue.folder(original.id).pixels(), own, grid)

    def _end(self, image_id: str, job: Future[Appearance]) -> None:
        try:
            if not job.cancelled() and not self._is_to_wait(image_id, job.exception()):
                self._record(image_id, job)
        finally:
            self._catalogue.locks.release(image_id)

    def _is_to_wait(self, image_id: str, error: BaseException | None) -> bool:
        if isinstance(error, BrokenExecutor):
            self._deaths[image_id] += 1
            return self._deaths[image_id] < _TRIES
        return isinstance(error, Unreachable)

    def _record(self, image_id: str, job: Future[Appearance]) -> None:
        self._deaths.pop(image_id, None)
        if error := job.exception():
            self._catalogue.remove_files(image_id)  # first, since the disk may be full
        with self._database.writing() as transaction:
            if not (row := transaction.get(ImageRow, image_id)):
                return
            if error is None:
                row.status, row.appearance = "ready", asdict(job.result())
            elif isinstance(error, FaintlineError):
                row.status, row.message = "failed", str(error)
            else:
                log.error("Preparing %r failed", row.name, exc_info=error)
                row.status = "failed"
                row.message = (
                    f"Preparing {row.name} failed; the server's log says why. Add it again."
                )
        log.info("Image %s is %s", image_id, row.status)
