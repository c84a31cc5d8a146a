"""A backup is one zip: the database at one moment, as SQLite, and the files of its images."""

import json
import re
import shutil
import tempfile
import zipfile
import zlib
from collections.abc import Callable, Iterator
from contextlib import closing, contextmanager
from pathlib import Path

from sqlalchemy import select

from ..errors import BadBackup, CannotStart, NoSpace
from ..images.catalogue import SAMPLE_MARK
from ..settings import Settings
from ..store.copying import copy_all, is_empty
from ..store.database import Database, open_database
from ..store.tables import ImageRow, Json
from ..system.folder_lock import lock_data_folder
from ..workers.image_preparation import ImageFolder, flush
from .image_files import Gaps, add_image

FORMAT = 1
_MANIFEST, _DATABASE = "faintline-backup.json", "faintline.sqlite"
_IMAGE_FILE = re.compile(r"images/[\w-]+(/(?!\.\.?(/|$))[^/\\:]+)+")
_METHODS = zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED
_MAX_MANIFEST_BYTES = 2**27  # The manifest can list every image as missing.
_MAX_CAUSES = 5  # The warning for one image names at most this many causes.

Warn = Callable[[list[str]], object]  # It is given a sentence for each image that is incomplete.


def back_up(settings: Settings, path: Path, warn: Warn = lambda _: None) -> int:
    """Write a backup, whole or not at all, and return the number of images that it has in full.

    An image's file that cannot be read is left out, and `warn` gets a sentence that names it.
    Raises BadBackup if the backup cannot be written.
    """
    with (
        closing(open_database(settings)) as database,
        _scratch(path.parent, f"{path} cannot be written") as scratch,
    ):
        made = scratch / "backup.zip"
        with zipfile.ZipFile(made, "w", strict_timestamps=False) as archive:
            with closing(Database(Settings(scratch).database_url)) as snapshot:
                copy_all(database, snapshot)
                count, missing = _add_images(archive, settings.data, database, snapshot)
            archive.write(scratch / _DATABASE, _DATABASE, zipfile.ZIP_DEFLATED)
            manifest = {"format": FORMAT, "images": count, "missing": missing}
            archive.writestr(_MANIFEST, json.dumps(manifest))
        flush(made)
        made.chmod(0o600)  # the backup holds the password hashes
        made.replace(path)
    warn(missing)
    return count


def restore(settings: Settings, path: Path, warn: Warn = lambda _: None) -> int:
    """Restore a backup into an empty data folder, and return the number of complete images.

    `warn` gets what `back_up` said was missing. Raises CannotStart if the folder has data, and
    BadBackup if the file is damaged or does not fit.
    """
    if settings.database:
        settings.check_the_database()
    with lock_data_folder(settings), closing(Database(settings.database_url)) as database:
        with database.reading() as transaction:
            if not is_empty(transaction):
                raise CannotStart(f"{database.name} has data in it. Restore with a new --data.")
        with _scratch(settings.data, f"{path} cannot be restored") as scratch:
            manifest = _unpack(path, scratch)
            folders = list((scratch / "images").glob("*"))
            (settings.data / "images").mkdir(exist_ok=True)
            # The files are moved first. Until the rows are committed the database is still empty,
            # so an interrupted restore can be run again.
            for folder in folders:
                shutil.rmtree(settings.data / "images" / folder.name, ignore_errors=True)
                folder.rename(settings.data / "images" / folder.name)
            (settings.data / SAMPLE_MARK).touch()
            with closing(Database(Settings(scratch).database_url)) as saved:
                copy_all(saved, database)
    warn(manifest.get("missing", []))
    return int(manifest.get("images", len(folders)))


def _add_images(
    archive: zipfile.ZipFile, data: Path, database: Database, snapshot: Database
) -> tuple[int, list[str]]:
    """Add the images' files. Return how many are complete, and a sentence on each of the others."""
    count, missing = 0, []
    with snapshot.writing() as saved:
        for row in saved.scalars(select(ImageRow).where(ImageRow.status != "failed")).all():
            gaps = add_image(archive, row, ImageFolder(data / "images" / row.id))
            name = f"{row.name} (in the bin)" if row.deleted_at else row.name
            if gaps.causes and _is_purged(database, row.id):
                saved.delete(row)
            elif gaps.causes:
                missing.append(f"{name}: {'; '.join(gaps.causes[:_MAX_CAUSES])}.")
                _record_gaps(row, gaps)
            elif row.status == "preparing" and row.fingerprint:
                missing.append(f"{name}: {row.source} is not prepared yet, so it is only named.")
            else:
                count += 1
    return count, missing


def _is_purged(database: Database, image_id: str) -> bool:
    """Whether the image has been deleted for good since the snapshot was taken."""
    with database.reading() as transaction:
        return transaction.get(ImageRow, image_id) is None


def _record_gaps(row: ImageRow, gaps: Gaps) -> None:
    """Change the snapshot's row, so that the restored image is prepared again or says what it
    lacks.
    """
    lack = f"When the backup was made, {gaps.causes[0]}. The lines are safe, and can be exported."
    if not gaps.has_no_pixels:
        row.notice = f"{row.notice} {lack}" if row.notice else lack
    elif gaps.has_whole_upload:
        row.status, row.appearance = "preparing", None
    else:
        row.status, row.appearance, row.message = "failed", None, lack


def _unpack(path: Path, folder: Path) -> Json:
    """Unpack a backup into a folder, and return its manifest."""
    try:
        with zipfile.ZipFile(path) as archive:
            # Other compression methods are refused, because Python unpacks them with no limit on
            # memory.
            if any(each.compress_type not in _METHODS for each in archive.infolist()):
                raise BadBackup(f"{path} is not a faintline backup, or has been packed anew.")
            with archive.open(_MANIFEST) as file:
                manifest: Json = json.loads(file.read(_MAX_MANIFEST_BYTES))
            if manifest["format"] > FORMAT:
                raise BadBackup(f"{path} was made by a newer faintline. Upgrade faintline first.")
            names = [_DATABASE, *filter(_IMAGE_FILE.fullmatch, archive.namelist())]
            if sum(archive.getinfo(n).file_size for n in names) > shutil.disk_usage(folder).free:
                raise NoSpace(f"{path} does not fit on the data folder's disk. Free some space.")
            for name in names:
                flush(Path(archive.extract(name, folder)))
    except (zipfile.BadZipFile, zlib.error, EOFError, KeyError, TypeError, ValueError) as error:
        raise BadBackup(f"{path} is not a faintline backup, or is damaged.") from error
    return manifest


@contextmanager
def _scratch(parent: Path, failure: str) -> Iterator[Path]:
    """Yield a temporary folder in `parent`, and turn disk errors into BadBackup.

    The folder is on the same disk as the result, so moving that into place cannot fail half-way.
    """
    try:
        with tempfile.TemporaryDirectory(prefix=".faintline-", dir=parent) as folder:
            yield Path(folder)
    except OSError as error:
        raise BadBackup(f"{failure}: {error.strerror}. Nothing was changed.") from error
    except NoSpace as error:
        raise BadBackup(f"{failure}: it does not fit on the disk. Free some space.") from error
