"""Unpack a zip or a tar into a folder. Only plain files are written, and only under safe names."""

import re
import shutil
import stat
import unicodedata
from collections.abc import Iterator, Sequence
from contextlib import suppress
from pathlib import Path, PurePosixPath
from typing import NamedTuple

from ...archives import ArchiveTooLarge, BadArchive, open_zip, tar_members, zip_chunks
from ...errors import ImageTooLarge, UnreadableImage
from ..disk_space import is_a_full_disk
from ..formats import head_of

MAX_FILES = 20_000
MAX_UNPACKED_BYTES = 40 * 2**30
# Past _ANY_RATIO_BYTES, the unpacked size can be at most MAX_RATIO times the archive's.
MAX_RATIO, _ANY_RATIO_BYTES = 200, 2**30
MAX_DEPTH = 8  # a member keeps this many of its innermost folders
_MAX_NAME_BYTES = 250


class _Member(NamedTuple):
    name: str
    chunks: Iterator[bytes] | None  # None for a folder or a link


def is_an_archive(path: Path) -> bool:
    with suppress(UnreadableImage):
        head = head_of(path, path.name)
        is_compressed = head.startswith((b"\x1f\x8b", b"BZh", b"\xfd7zXZ"))
        is_named = path.suffix.lower() in (".tgz", ".tbz2", ".txz") or ".tar" in path.name.lower()
        return (
            head.startswith(b"PK\3\4") or head[257:262] == b"ustar" or (is_compressed and is_named)
        )
    return False


def unpack(archives: Sequence[Path], folder: Path) -> None:
    """Unpack each archive into a subfolder of its own. The limits apply to them all together."""
    budget = _Budget(sum(each.stat().st_size for each in archives), shutil.disk_usage(folder).free)
    for number, archive in enumerate(archives, 1):
        name = archive.name
        try:
            for member in _members(archive, budget):
                name = f"{PurePosixPath(member.name).name} in {archive.name}"
                if member.chunks:
                    target = folder / str(number) / safe_path(member.name)
                    target.parent.mkdir(parents=True, exist_ok=True)
                    with target.open("wb") as file:
                        file.writelines(member.chunks)
                name = archive.name
        except BadArchive as error:
            kind = ImageTooLarge if isinstance(error, ArchiveTooLarge) else UnreadableImage
            raise kind(f"{name} {error}") from error
        except OSError as error:
            cause = "the disk is full" if is_a_full_disk(error) else error.strerror
            raise UnreadableImage(f"{name} cannot be unpacked: {cause}.") from error


def safe_path(name: str) -> PurePosixPath:
    """Return a relative path that every file system takes.

    An image's name and its sidecars' names are changed alike, so they still match.
    """
    parts = [part for each in re.split(r"[/\\]", name) if (part := safe_part(each))]
    return PurePosixPath(*parts[-MAX_DEPTH - 1 :] or ["image"])


def safe_part(name: str) -> str:
    """Return a name that every file system takes for a file or a folder. It can be empty."""
    name = unicodedata.normalize("NFC", name.encode(errors="replace").decode())
    name = (
        re.sub(r'[<>:"|?*]', "_", re.sub(r"[\x00-\x1f\x7f-\x9f]", "", name)).rstrip(". ").lstrip()
    )
    if len(name.encode()) > _MAX_NAME_BYTES:
        start, dot, rest = name.partition(".")
        name = start[:40] + dot + rest[-20:]
    return name


class _Budget:
    def __init__(self, packed_bytes: int, free_bytes: int) -> None:
        self.max_bytes = min(MAX_UNPACKED_BYTES, max(_ANY_RATIO_BYTES, MAX_RATIO * packed_bytes))
        self._free, self._files, self._bytes = free_bytes, 0, 0

    def spend(self, archive: Path, files: int, size: int) -> None:
        self._files, self._bytes = self._files + files, self._bytes + size
        if self._files > MAX_FILES:
            raise ImageTooLarge(f"{archive.name} is past the limit of {MAX_FILES:,} entries.")
        if self._bytes > self.max_bytes:
            raise ImageTooLarge(
                f"Unpacked, {archive.name} is past the limit of {MAX_UNPACKED_BYTES // 2**30} "
                f"GiB, or of {MAX_RATIO} times its own size. Unpack it, and open the folder."
            )
        if self._bytes > self._free:
            raise UnreadableImage(f"Unpacked, {archive.name} does not fit on the disk.")


def _members(archive: Path, budget: _Budget) -> Iterator[_Member]:
    with archive.open("rb") as file:
        if head_of(archive, archive.name).startswith(b"PK\3\4"):
            entries = (zipped := open_zip(file)).infolist()
            budget.spend(archive, len(entries), sum(each.file_size for each in entries))
            for each in entries:
                is_a_folder = each.filename.endswith(("/", "\\"))
                is_plain = not is_a_folder and not stat.S_ISLNK(each.external_attr >> 16)
                yield _Member(each.filename, zip_chunks(zipped, each) if is_plain else None)
            return
        for entry, chunks in tar_members(file, budget.max_bytes):
            budget.spend(archive, 1, entry.size)
            yield _Member(entry.name, chunks if entry.isfile() else None)
