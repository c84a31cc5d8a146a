"""The images in a data folder: their files and their rows, kept in step."""

import hashlib
import logging
import os
import shutil
import tempfile
import threading
from collections.abc import Iterator
from concurrent.futures import BrokenExecutor, Executor, Future
from contextlib import contextmanager
from dataclasses import asdict
from functools import lru_cache
from pathlib import Path

from sqlalchemy import select

from faintline.algorithms import FaintlineError, open_image
from faintline.algorithms.imagery import sidecars
from faintline.algorithms.imagery.aux_file import Aux, read_aux
from faintline.algorithms.imagery.raster import Raster
from faintline.algorithms.imagery.stretch import Appearance
from faintline.algorithms.learning.sample import write_sample

from .settings import MOST_NAME_CHARACTERS
from .store import records
from .store.database import Database
from .store.tables import ImageRow
from .work.preparing import ImageFolder, flush, prepare

log = logging.getLogger(__name__)

SAMPLE_MARK = "sample-was-made"


class Catalogue:
    def __init__(self, data: Path, database: Database) -> None:
        self.data = data
        self._database = database
        self._incoming = data / "incoming"
        self.tiled = lru_cache(16)(self._open_tiled)

    def folder(self, image_id: str) -> ImageFolder:
        return ImageFolder(self.data / "images" / image_id)

    @contextmanager
    def staging(self) -> Iterator[Path]:
        """A folder for files on their way in. What is not taken from it is deleted."""
        self._incoming.mkdir(exist_ok=True)
        path = Path(tempfile.mkdtemp(dir=self._incoming))
        try:
            yield path
        finally:
            shutil.rmtree(path, ignore_errors=True)

    def take(self, staged: Path, name: str, owner_id: str | None = None) -> ImageRow:
        """Keep a staged image, with all that lies beside it."""
        row = _described(staged, name, source=f"original/{staged.name}")
        row.owner_id = owner_id
        flush(*staged.parent.iterdir())
        with self._adding(row) as folder:
            staged.parent.rename(folder.path / "original")
        return row

    def open_in_place(self, path: Path) -> ImageRow:
        """The image of a file that stays where it is: the same image, until the file changes."""
        path = Path(os.path.abspath(path))  # noqa: PTH100 - a link's sidecars lie beside the link
        name = os.fsencode(path.name).decode(errors="replace")
        row = _described(path, name, source=os.fsencode(path).decode(errors="replace"))
        row.fingerprint = _fingerprint(path)
        with self._database.reading() as transaction:
            same = select(ImageRow).filter_by(fingerprint=row.fingerprint, deleted_at=None)
            if known := transaction.scalar(same.where(ImageRow.status != "failed")):
                return known
        with self._adding(row):
            return row

    def add_sample_once(self) -> None:
        mark = self.data / SAMPLE_MARK
        if mark.exists():
            return
        with self.staging() as staging:
            write_sample(staging / "sample.tif")
            row = self.take(staging / "sample.tif", "Sample")
        with self._database.writing() as transaction:
            records.add_session(transaction, row.id, "First trace")
        mark.touch()

    def delete(self, image_id: str) -> None:
        """With its sessions. A file that was opened where it lies is left alone."""
        with self._database.writing() as transaction:
            transaction.delete(records.image(transaction, image_id))
        self.remove_files(image_id)

    def recover(self, executor: Executor) -> None:
        """At a start: drop what was half uploaded, and prepare what is not yet prepared."""
        shutil.rmtree(self._incoming, ignore_errors=True)
        with self._database.reading() as transaction:
            waiting = select(ImageRow).filter_by(status="preparing").order_by(ImageRow.created_at)
            for row in transaction.scalars(waiting):
                self.folder(row.id).path.mkdir(parents=True, exist_ok=True)
                self.start_preparing(row, executor)

    def start_preparing(self, row: ImageRow, executor: Executor, tries: int = 2) -> None:
        """A worker's death fails all the work of its pool, so an image gets another try."""
        image_id, folder = row.id, self.folder(row.id)
        job = executor.submit(prepare, folder.path / row.source, folder)

        def finish(_: object) -> None:
            if tries > 1 and not job.cancelled() and isinstance(job.exception(), BrokenExecutor):
                # Not in this thread, which is the broken pool's own.
                threading.Thread(
                    target=self.start_preparing, args=(row, executor, tries - 1)
                ).start()
            else:
                self._record_outcome(image_id, job)

        job.add_done_callback(finish)

    def _record_outcome(self, image_id: str, job: Future[Appearance]) -> None:
        if job.cancelled():
            return  # the next start prepares it
        error = job.exception()
        if error:
            self.remove_files(image_id)
        with self._database.writing() as transaction:
            if not (row := transaction.get(ImageRow, image_id)):
                return
            if error is None:
                row.status, row.appearance = "ready", asdict(job.result())
            elif isinstance(error, FaintlineError):
                row.status, row.message = "failed", str(error)
            else:
                log.error("Preparing %s failed", row.name, exc_info=error)
                row.status = "failed"
                row.message = (
                    f"Preparing {row.name} failed; the server's log says why. Add it again."
                )

    @contextmanager
    def _adding(self, row: ImageRow) -> Iterator[ImageFolder]:
        """The row is committed once its files are in place. Neither stays without the other."""
        folder = self.folder(row.id)
        folder.path.mkdir(parents=True)
        try:
            yield folder
            with self._database.writing() as transaction:
                transaction.add(row)
        except BaseException:
            self.remove_files(row.id)
            raise

    def remove_files(self, image_id: str) -> None:
        self.tiled.cache_clear()
        shutil.rmtree(self.folder(image_id).path, ignore_errors=True)

    def _open_tiled(self, image_id: str) -> Raster:
        return Raster(self.folder(image_id).tiled, "The image's tiled copy")


def _described(path: Path, name: str, source: str) -> ImageRow:
    with open_image(path) as image:
        return ImageRow(
            id=records.new_id(),
            name=name[:MOST_NAME_CHARACTERS],
            source=source,
            status="preparing",
            width=image.width,
            height=image.height,
            georeference=asdict(image.georeference),
        )


def _fingerprint(path: Path) -> str:
    files = [path, *sidecars.beside(path).values()]
    # A GIS rewrites .aux.xml whenever it takes statistics, so only what is read of it counts.
    facts = [
        read_aux(file) if file.name.lower().endswith(".aux.xml") else _state(file) for file in files
    ]
    return hashlib.sha256(ascii([f for f in facts if f != Aux()]).encode()).hexdigest()


def _state(file: Path) -> tuple[str, int, int]:
    status = file.stat()
    return str(file.resolve()), status.st_size, status.st_mtime_ns
