"""The images in a data folder: their files and their rows, kept in step."""

import hashlib
import json
import os
import shutil
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager
from dataclasses import asdict
from functools import lru_cache
from pathlib import Path

from sqlalchemy import delete, select

from faintline.algorithms import open_image
from faintline.algorithms.georeference import sidecars
from faintline.algorithms.georeference.aux_file import read_aux
from faintline.algorithms.georeference.georeference import Georeference
from faintline.algorithms.imagery.image import checked_bands
from faintline.algorithms.imagery.raster import Raster
from faintline.algorithms.imagery.sparse_overviews import open_copy
from faintline.algorithms.training.synthetic.demo_image import write_sample

from ..errors import NotFound
from ..settings import MAX_NAME_CHARACTERS
from ..store import records
from ..store.database import Database, Transaction
from ..store.tables import UPLOAD_FOLDER, ImageRow
from ..system.locks import FileLocks
from ..workers.image_preparation import ImageFolder, flush
from ..workers.shown_image import ShownImage

SAMPLE_MARK = "sample-was-made"
_MARKER_ENDING = ".image"


class Catalogue:
    def __init__(self, data: Path, database: Database) -> None:
        self.data = data
        self._database = database
        self._incoming = data / "incoming"
        self.locks = FileLocks(data)
        self.tiled = lru_cache(16)(self._open_tiled)

    def folder(self, image_id: str) -> ImageFolder:
        return ImageFolder(self.data / "images" / image_id)

    def shown_image(
        self, transaction: Transaction, image: ImageRow, layer: object, bands: object
    ) -> ShownImage:
        """Return the file and bands of the image, or of one of its layers, for a worker to open.

        With no `bands`, the usual ones are chosen. Raises NotFound if there is no such layer, and
        NotReady if the image or the layer is not prepared.
        """
        if layer is not None and layer != image.id:
            found = [each for each in records.layers_of(transaction, image.id) if each.id == layer]
            if not found:
                raise NotFound("The image has no such layer. It may have been removed.")
            [image] = found
        appearance = records.appearance_of(image)
        chosen = appearance.bands if bands is None else bands
        return ShownImage(
            self.folder(image.id).pixels(), checked_bands(chosen, len(appearance.ranges))
        )

    def pixels_of(self, image: ImageRow) -> Path:
        records.appearance_of(image)  # raises NotReady unless the image is ready
        return self.folder(image.id).pixels()

    @contextmanager
    def staging(self) -> Iterator[Path]:
        """Yield a temporary folder for incoming files. Whatever is left in it is deleted."""
        path = self._incoming / records.new_id()
        with self.locks.locked(path.name):
            path.mkdir(parents=True)
            try:
                yield path
            finally:
                shutil.rmtree(path, ignore_errors=True)

    def take(self, staged: Path, name: str, image_id: str, owner_id: str | None = None) -> ImageRow:
        """Add a staged file as an image, and move its whole folder, with any sidecars, into
        place.
        """
        row, _ = _describe_image(staged, name, source=f"{UPLOAD_FOLDER}/{staged.name}")
        row.id, row.owner_id = image_id, owner_id
        flush(*filter(Path.is_file, staged.parent.rglob("*")))
        with self._adding(row) as folder:
            staged.parent.rename(folder.path / UPLOAD_FOLDER)
        return row

    def open_in_place(self, path: Path) -> ImageRow:
        """Return the image for a file that stays where it is, adding it if need be.

        Opening the same file again gives the same image, until the file changes.
        """
        path = Path(os.path.abspath(path))  # noqa: PTH100 - a link's sidecars lie beside the link
        name = os.fsencode(path.name).decode(errors="replace")
        row, sources = _describe_image(
            path, name, source=os.fsencode(path).decode(errors="replace")
        )
        row.fingerprint = fingerprint_of(path, records.georeference_of(row), sources)
        with self._database.reading() as transaction:
            same = select(ImageRow).filter_by(fingerprint=row.fingerprint, deleted_at=None)
            same = same.where(ImageRow.status != "failed").order_by(ImageRow.created_at.desc())
            if known := transaction.scalar(same):
                return known
        return self.add(row)

    def add(self, row: ImageRow) -> ImageRow:
        """Add an image that brings no files of its own into the data folder."""
        with self._adding(row):
            return row

    def add_sample_once(self) -> None:
        mark = self.data / SAMPLE_MARK
        if mark.exists():
            return
        with self.staging() as staging:
            write_sample(staging / "sample.tif")
            row = self.take(staging / "sample.tif", "Sample", records.new_id())
        with self._database.writing() as transaction:
            records.add_session(transaction, row.id, "First trace")
        mark.touch()

    def delete(self, image_id: str) -> None:
        """Delete an image, with its sessions and layers. A file opened in place is left alone."""
        with self._database.reading() as transaction:
            if not transaction.get(ImageRow, image_id):
                records.image(transaction, image_id)  # raises NotFound
            layers = transaction.scalars(select(ImageRow.id).filter_by(layer_of=image_id)).all()
        for layer_id in layers:
            self.delete(layer_id)
        with self.changing(image_id), self._database.writing(is_slow=True) as transaction:
            transaction.execute(delete(ImageRow).filter_by(id=image_id))

    def remove_files(self, image_id: str) -> None:
        self.tiled.cache_clear()
        shutil.rmtree(self.folder(image_id).path, ignore_errors=True)

    def sweep(self) -> None:
        """Remove the uploads and half-deleted images that a dead server left behind."""
        for path in list(self._incoming.glob("*")):
            with self.locks.locked(path.name) as is_abandoned:
                if is_abandoned:
                    self._settle(path)
        self.locks.sweep()

    @contextmanager
    def changing(self, image_id: str) -> Iterator[ImageFolder]:
        """Yield an image's folder to a block that adds or deletes the image's row.

        If the row does not exist afterwards, the folder is removed. A marker lets `sweep` finish
        that if the server dies first.
        """
        mark = self._incoming / f"{image_id}{_MARKER_ENDING}"
        with self.locks.locked(mark.name):
            mark.mkdir(parents=True, exist_ok=True)
            try:
                yield self.folder(image_id)
            finally:
                self._settle(mark)

    def _settle(self, path: Path) -> None:
        """Remove an entry of `incoming`. If it marks an image that has no row, remove its files
        too.

        Only marked images are checked, because a server that was started on the wrong database
        would otherwise delete them all.
        """
        if path.name.endswith(_MARKER_ENDING):
            image_id = path.name.removesuffix(_MARKER_ENDING)
            with self._database.reading() as transaction:
                is_gone = not transaction.get(ImageRow, image_id)
            if is_gone:
                self.remove_files(image_id)
                if self.folder(image_id).path.exists():
                    return  # Windows keeps a file that a tracker has open; `sweep` tries again
        shutil.rmtree(path, ignore_errors=True)

    @contextmanager
    def creating(self, image_ids: Sequence[str]) -> Iterator[list[ImageFolder]]:
        """Yield new, empty folders. Each stays only if the block commits its image's row."""
        with ExitStack() as held:
            folders = [held.enter_context(self.changing(each)) for each in image_ids]
            for folder in folders:
                folder.path.mkdir(parents=True)
            yield folders

    @contextmanager
    def _adding(self, row: ImageRow) -> Iterator[ImageFolder]:
        """Yield a new image's folder, and commit its row once the block has put the files there."""
        with self.creating([row.id]) as [folder]:
            yield folder
            with self._database.writing() as transaction:
                transaction.add(row)

    def _open_tiled(self, image_id: str) -> Raster:
        return open_copy(self.folder(image_id).pixels(), "The image's file")


def _describe_image(path: Path, name: str, source: str) -> tuple[ImageRow, Sequence[Path]]:
    """Return a new row for an image, and the files that hold its pixels."""
    with open_image(path) as image:
        row = ImageRow(
            id=records.new_id(),
            name=name[:MAX_NAME_CHARACTERS],
            source=source,
            status="preparing",
            width=image.width,
            height=image.height,
            georeference=asdict(image.georeference),
        )
        return row, image.sources


def fingerprint_of(path: Path, georeference: Georeference, sources: Sequence[Path] = ()) -> str:
    """Return a hash that changes when the file, or a sidecar that matters, changes."""
    found = sidecars.beside(path)
    facts: list[object] = (
        [str(path.resolve()), georeference.grid] if path.is_dir() else [_state(path)]
    )
    # Sources that were unpacked from an archive no longer exist, and are skipped.
    facts += [_state(each) for each in sources if each != path and each.exists()]
    facts += [_state(found[kind]) for kind in found if kind in ("world", "crs", "rpc", "mask")]
    registrations = (found[kind] for kind in found if kind in ("tab", "points", "kml"))
    facts += [_state(each) for each in registrations if each.name == georeference.source]
    # A GIS rewrites .aux.xml whenever it computes statistics. So the values that are read from it
    # are hashed, and not the file's size and time.
    aux = read_aux(found["aux"]) if "aux" in found else None
    if (aux and (aux.places_the_image or aux.nodata)) or georeference.rpcs:
        place = georeference.grid, georeference.control_points, georeference.rpcs
        facts.append((*place, georeference.order, georeference.crs_name, aux and aux.nodata))
    return hashlib.sha256(json.dumps(facts, sort_keys=True).encode()).hexdigest()


def _state(file: Path) -> tuple[str, int, int]:
    status = file.stat()
    return str(file.resolve()), status.st_size, status.st_mtime_ns
