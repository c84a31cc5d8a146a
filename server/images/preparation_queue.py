"""Queue images for preparing, and record the result. An interrupted image is prepared again.

An image from the web takes two turns: its file is fetched in the first, and prepared in the second.
"""

import logging
import shutil
import threading
from collections import Counter
from collections.abc import Callable
from concurrent.futures import BrokenExecutor, Future
from contextlib import suppress
from dataclasses import asdict
from pathlib import Path
from typing import Any

from sqlalchemy import select

from faintline.algorithms import FaintlineError, open_image
from faintline.algorithms.fetching.http.policy import Policy

from ..errors import NoSpace, Paused, Unreachable
from ..settings import MAX_RUNNING_FETCHES
from ..store import fetches, records
from ..store.database import Database
from ..store.tables import ImageRow
from ..workers import fetching
from ..workers.executors import AWAITED, LocalExecutor, Workers
from ..workers.image_preparation import Layer, adopt, prepare
from .catalogue import Catalogue

log = logging.getLogger(__name__)

# The result is the image's Appearance, or None if the job only fetched the file.
_Job = Future[Any]
_TRIES = 3  # A worker's death fails every task in its pool, so an image is tried more than once.


class PreparationQueue:
    def __init__(
        self,
        database: Database,
        catalogue: Catalogue,
        executor: Workers,
        policy: Policy,
        on_end: Callable[[], None] = lambda: None,
    ) -> None:
        """`on_end` is called whenever an image has become ready or has failed."""
        self._on_end = on_end
        self._database, self._catalogue, self._executor = database, catalogue, executor
        self._deaths: Counter[str] = Counter()
        # Fetching mostly waits for the network, so it must not hold up the workers that compute.
        self._fetchers, self._policy = LocalExecutor(MAX_RUNNING_FETCHES, AWAITED), policy
        self._fetching: dict[str, str] = {}  # fetch ids, by the id of the image being fetched
        self._fetching_lock = threading.Lock()

    def close(self) -> None:
        self._fetchers.close()

    @property
    def shortage(self) -> str | None:
        """The reason that images are waiting, if it is a lack of workers."""
        return self._executor.shortage

    def add(self, staged: Path, name: str, owner_id: str | None) -> str:
        """Add an upload, start preparing it, and return the image's id.

        A file that needs no copy is ready when this returns. The image's lock is taken before its
        row is committed, so that `resume` never starts it a second time.
        """
        self._catalogue.locks.acquire(image_id := records.new_id())
        self._start(image_id, lambda: self._catalogue.take(staged, name, image_id, owner_id))
        return image_id

    def add_layer(self, row: ImageRow) -> None:
        self._catalogue.locks.acquire(row.id)
        self._start(row.id, lambda: self._catalogue.add(row))

    def resume(self) -> None:
        """Start the images that no running server is preparing, and pause fetches in the bin."""
        waiting = select(ImageRow.id, ImageRow.source, ImageRow.deleted_at)
        waiting = waiting.filter_by(status="preparing").order_by(ImageRow.created_at)
        with self._database.reading() as transaction:
            rows = transaction.execute(waiting).all()
        for image_id, source, deleted_at in rows:
            if not (fetch_id := self._unfinished_fetch(image_id, source)):
                is_ours = self._catalogue.locks.acquire(image_id)
            else:
                is_ours = not deleted_at and self._take_turn(image_id, fetch_id)
                if deleted_at:
                    fetching.pause(self._catalogue.folder(image_id))
            if is_ours:
                self._start(image_id)

    def _unfinished_fetch(self, image_id: str, source: str) -> str | None:
        """Return the id of the image's fetch, if its file is still to come from the web."""
        fetch_id = fetches.id_in(source)
        if fetch_id and not (self._catalogue.folder(image_id).path / source).exists():
            return fetch_id
        return None

    def _take_turn(self, image_id: str, fetch_id: str) -> bool:
        """Take the image's lock if it may be fetched now, and return whether it was taken.

        The images of one fetch go one at a time, which spares the service and lets other fetches
        pass.
        """
        with self._fetching_lock:
            if len(self._fetching) >= MAX_RUNNING_FETCHES or fetch_id in self._fetching.values():
                return False
            if is_ours := self._catalogue.locks.acquire(image_id):
                self._fetching[image_id] = fetch_id
            return is_ours

    def _release(self, image_id: str) -> None:
        with self._fetching_lock:
            self._fetching.pop(image_id, None)
            self._catalogue.locks.release(image_id)

    def _start(self, image_id: str, first: Callable[[], object] = lambda: None) -> None:
        """Call `first`, and start the work on an image whose lock the caller holds.

        The lock is released when the work ends.
        """
        try:
            first()
            job = self._begin(image_id)
        except BaseException:
            self._release(image_id)
            raise
        job.add_done_callback(lambda _: self._end(image_id, job))

    def _begin(self, image_id: str) -> _Job:
        at_once: _Job = Future()
        with self._database.reading() as transaction:
            row = transaction.get(ImageRow, image_id)
        if not row or row.status != "preparing":
            at_once.cancel()
            return at_once
        folder = self._catalogue.folder(image_id)
        folder.path.mkdir(parents=True, exist_ok=True)
        source = folder.path / row.source
        if self._unfinished_fetch(image_id, row.source):
            return self._fetchers.submit(fetching.fetch_file, folder, source, self._policy)
        shutil.rmtree(fetching.work_folder(folder), ignore_errors=True)
        # `prepare` will meet the same error, and report it.
        with suppress(FaintlineError, OSError):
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
        if fetches.id_in(row.source):
            with open_image(path := self._catalogue.folder(row.id).path / row.source) as image:
                return Layer(row.name, path, image.georeference, records.georeference_of(row))
        with self._database.reading() as transaction:
            original = records.image(transaction, row.source)
        own, grid = map(records.georeference_of, (original, row))
        return Layer(row.name, self._catalogue.folder(original.id).pixels(), own, grid)

    def _end(self, image_id: str, job: _Job) -> None:
        has_ended = not job.cancelled() and not self._is_to_wait(image_id, job.exception())
        was_fetching = image_id in self._fetching
        try:
            if has_ended and (job.exception() or job.result()):
                self._record(image_id, job, was_fetching)
        finally:
            self._release(image_id)
        if has_ended and was_fetching:
            self.resume()

    def _is_to_wait(self, image_id: str, error: BaseException | None) -> bool:
        if isinstance(error, BrokenExecutor):
            self._deaths[image_id] += 1
            return self._deaths[image_id] < _TRIES
        return isinstance(error, Unreachable | Paused)

    def _record(self, image_id: str, job: _Job, was_fetching: bool) -> None:
        self._deaths.pop(image_id, None)
        # A failed fetch keeps what it has downloaded, so that a retry can continue from there.
        error = job.exception()
        needs_space = error and (not was_fetching or isinstance(error, NoSpace))
        if needs_space and not fetching.free_space(self._catalogue.folder(image_id)):
            # The files go before the row is written, since the disk may be full.
            self._catalogue.remove_files(image_id)
        with self._database.writing() as transaction:
            if not (row := transaction.get(ImageRow, image_id)):
                return
            if error is None:
                row.status, row.appearance = "ready", asdict(job.result())
                if fetches.id_in(row.source):
                    folder = self._catalogue.folder(image_id)
                    row.notice = fetching.read_notice(folder.path / row.source)
            elif isinstance(error, FaintlineError):
                row.status, row.message = "failed", str(error)
            else:
                log.error("Preparing %r failed", row.name, exc_info=error)
                row.status = "failed"
                row.message = (
                    f"Preparing {row.name} failed; the server's log says why. Add it again."
                )
        log.info("Image %s is %s", image_id, row.status)
        self._on_end()
