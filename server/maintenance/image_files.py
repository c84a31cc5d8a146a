"""Put an image's files into a backup, and report those that could not be read."""

import zipfile
from dataclasses import dataclass, field
from pathlib import Path

from faintline.algorithms.imagery.formats import overviews_of

from ..errors import NotReady
from ..store.tables import UPLOAD_FOLDER, ImageRow
from ..workers.image_preparation import ImageFolder

_CHUNK_BYTES = 2**20


@dataclass
class Gaps:
    """What a backup lacks of one image."""

    causes: list[str] = field(default_factory=list)  # a clause that names each unreadable file
    has_no_pixels: bool = False  # The restored image would have nothing to draw.
    has_whole_upload: bool = False  # The restored image can be prepared again from its upload.


def add_image(archive: zipfile.ZipFile, row: ImageRow, folder: ImageFolder) -> Gaps:
    """Add every file of the image that can be read.

    A copy that is still being made is left out, and is made again after a restore. An OSError
    means that the archive could not be written.
    """
    gaps = Gaps()

    def add(file: Path, name: str | None = None) -> bool:
        name = name or file.relative_to(folder.path).as_posix()
        if cause := _add_file(archive, file, f"images/{row.id}/{name}"):
            gaps.causes.append(f"{file} cannot be read ({cause})")
        return not cause

    if not row.is_in_place:
        uploaded = sorted(filter(Path.is_file, (folder.path / UPLOAD_FOLDER).rglob("*")))
        source = folder.path / row.source
        # Adding a source that is gone records the cause.
        added = [add(each) for each in uploaded or [source]]
        if uploaded and not source.exists():
            added.append(add(source))
        gaps.has_whole_upload = all(added)
    if row.status != "ready":
        return gaps

    add(folder.thumbnail)
    if not folder.pointer.exists():
        copy = folder.tiled, *sorted(overviews_of(folder.tiled).glob("*"))
        added = [add(each) for each in copy]
        gaps.has_no_pixels = not all(added)
    elif not row.is_in_place:
        gaps.has_no_pixels = not add(folder.pointer)
    else:
        # A file that is read in place is backed up as the image's tiled copy. If it cannot be read,
        # the pointer to it is backed up instead, and the restored image works again once the file
        # is put back.
        try:
            is_added = add(folder.pixels(), folder.tiled.name)
        except (NotReady, OSError, ValueError):
            gaps.causes.append(f"{row.source} has been moved or changed")
            is_added = False
        gaps.has_no_pixels = not is_added and not add(folder.pointer)
    return gaps


def _add_file(archive: zipfile.ZipFile, file: Path, name: str) -> str | None:
    """Add one file to the archive. If it cannot be read, add no entry, and return the reason."""
    try:
        entry = zipfile.ZipInfo.from_file(file, name, strict_timestamps=False)
        source = file.open("rb")
    except OSError as error:
        return error.strerror
    with source, archive.open(entry, "w") as target:
        while True:
            try:
                chunk = source.read(_CHUNK_BYTES)
            except OSError as error:
                cause = error.strerror
                break
            if not chunk:
                return None
            target.write(chunk)
    # The part that was written stays in the zip, but the zip's directory does not name it.
    archive.filelist.remove(entry)
    return cause
