"""A backup is one zip: the database at one moment, as SQLite, and the files of its images."""

import errno
import json
import re
import shutil
import tempfile
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import closing, contextmanager
from pathlib import Path

from sqlalchemy import select

from faintline.algorithms.imagery.formats import overviews_of

from ..errors import BadBackup, CannotStart, NoSpace
from ..images.catalogue import SAMPLE_MARK
from ..settings import Settings
from ..store.copying import copy_all, is_empty
from ..store.database import Database, opened
from ..store.tables import UPLOAD_FOLDER, ImageRow
from ..system.folder_lock import claimed
from ..workers.image_preparation import ImageFolder, flush

FORMAT = 1
_MANIFEST, _DATABASE = "faintline-backup.json", "faintline.sqlite"
_IMAGE_FILE = re.compile(r"images/[\w-]+(/(?!\.\.?(/|$))[^/\\:]+)+")
_TRIES = 3


def back_up(settings: Settings, path: Path) -> int:
    """The file is written whole or not at all. Gives the number of images."""
    with (
        closing(opened(settings)) as database,
        _scratch(path.parent, f"{path} cannot be written") as scratch,
    ):
        for attempt in range(1, _TRIES + 1):
            try:
                count = _write(database, settings.data, scratch / str(attempt))
                break
            except FileNotFoundError as error:  # an image was deleted meanwhile, or is damaged
                if attempt == _TRIES:
                    raise BadBackup(
                        f"{error.filename} is missing, so no backup was made."
                    ) from error
        made = scratch / str(attempt) / "backup.zip"
        flush(made)
        made.chmod(0o600)  # it has the password hashes
        made.replace(path)
    return count


def restore(settings: Settings, path: Path) -> int:
    """Into a data folder that has nothing to lose. Gives the number of images."""
    if settings.database:
        settings.check_the_database()
    with claimed(settings), closing(Database(settings.database_url)) as database:
        with database.reading() as transaction:
            if not is_empty(transaction):
                raise CannotStart(f"{database.name} has data in it. Restore with a new --data.")
        with _scratch(settings.data, f"{path} cannot be restored") as scratch:
            _unpack(path, scratch)
            folders = list((scratch / "images").glob("*"))
            (settings.data / "images").mkdir(exist_ok=True)
            # The files go first: until the rows are committed, restoring again starts afresh.
            for folder in folders:
                shutil.rmtree(settings.data / "images" / folder.name, ignore_errors=True)
                folder.rename(settings.data / "images" / folder.name)
            (settings.data / SAMPLE_MARK).touch()
            with closing(Database(Settings(scratch).database_url)) as saved:
                copy_all(saved, database)
    return len(folders)


def _write(database: Database, data: Path, folder: Path) -> int:
    folder.mkdir()
    with closing(Database(Settings(folder).database_url)) as snapshot:
        copy_all(database, snapshot)
        with snapshot.reading() as transaction:
            images = transaction.scalars(select(ImageRow).where(ImageRow.status != "failed")).all()
    with zipfile.ZipFile(folder / "backup.zip", "w", strict_timestamps=False) as archive:
        archive.writestr(_MANIFEST, json.dumps({"format": FORMAT}))
        archive.write(folder / _DATABASE, _DATABASE, zipfile.ZIP_DEFLATED)
        for row in images:
            for name, file in _files_of(row, ImageFolder(data / "images" / row.id)).items():
                archive.write(file, f"images/{row.id}/{name}")
    return len(images)


def _files_of(row: ImageRow, folder: ImageFolder) -> dict[str, Path]:
    """A copy that is still being made is left out, and is made again after a restore."""
    is_uploaded = not row.is_in_place
    uploaded = (folder.path / UPLOAD_FOLDER).rglob("*") if is_uploaded else []
    files = sorted(filter(Path.is_file, uploaded))
    if is_uploaded and not files:
        raise FileNotFoundError(errno.ENOENT, "", str(folder.path / UPLOAD_FOLDER))
    outside = {}
    if row.status == "ready":
        files += [folder.thumbnail, *sorted(overviews_of(folder.tiled).glob("*"))]
        if is_uploaded and folder.pointer.exists():
            files.append(folder.pointer)
        else:  # a file that is read where it lies comes back as the tiled copy
            outside = {folder.tiled.name: folder.pixels()}
    return {file.relative_to(folder.path).as_posix(): file for file in files} | outside


def _unpack(path: Path, folder: Path) -> None:
    try:
        with zipfile.ZipFile(path) as archive:
            if json.loads(archive.read(_MANIFEST))["format"] > FORMAT:
                raise BadBackup(f"{path} was made by a newer faintline. Upgrade faintline first.")
            names = [_DATABASE, *filter(_IMAGE_FILE.fullmatch, archive.namelist())]
            if sum(archive.getinfo(n).file_size for n in names) > shutil.disk_usage(folder).free:
                raise NoSpace(f"{path} does not fit on the data folder's disk. Free some space.")
            for name in names:
                flush(Path(archive.extract(name, folder)))
    except (zipfile.BadZipFile, zlib.error, EOFError, KeyError, TypeError, ValueError) as error:
        raise BadBackup(f"{path} is not a faintline backup, or is damaged.") from error


@contextmanager
def _scratch(parent: Path, failure: str) -> Iterator[Path]:
    """Beside the result, so that moving that into place cannot fail half-way."""
    try:
        with tempfile.TemporaryDirectory(prefix=".faintline-", dir=parent) as folder:
            yield Path(folder)
    except OSError as error:
        raise BadBackup(f"{failure}: {error.strerror}. Nothing was changed.") from error
    except NoSpace as error:
        raise BadBackup(f"{failure}: it does not fit on the disk. Free some space.") from error
