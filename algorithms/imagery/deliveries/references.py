"""Find the file that a VRT or a KML file names: that very file, and never one of the same name."""

import os
import re
from collections import defaultdict
from collections.abc import Collection, Iterator
from contextlib import suppress
from pathlib import Path

from ...georeference.sidecars import folded
from .archives import safe_part

# An empty file of this name marks files that were sent one by one, and so lost their folders.
LOOSE_MARK = ".sent-without-folders"


class Reachable:
    """The files that may be named: those that were delivered, or else those below a folder."""

    def __init__(self, folder: Path, delivered: Collection[Path] | None) -> None:
        self._folder, self._is_delivered = _normalised(folder), delivered is not None
        self._by_path: dict[str, list[Path]] = defaultdict(list)
        for file in delivered or ():
            self._by_path[folded(str(_normalised(file)))].append(file)

    def relative(self, folder: Path, name: str) -> Path | None:
        """Return the file at a path from a folder, in either system's spelling and in any case."""
        wanted = _normalised(folder.joinpath(*parts_of(name)))
        if self._is_delivered:
            same = self._by_path.get(folded(str(wanted)), [])
        elif wanted.is_relative_to(self._folder):
            same = [wanted] if os.path.isfile(wanted) else list(self._in_any_case(wanted))  # noqa: PTH113 - it never raises
        else:
            return None
        same = [each for each in same if _normalised(each) == wanted] or same
        return same[0] if len(same) == 1 else None

    def moved(self, folder: Path, name: str) -> tuple[Path, tuple[str, ...]] | None:
        """Find the file that a full path names, which may have been written on another machine.

        The file's own folder must still have the name that the path gives it.

        Returns:
            The file, and the part of the path that `folder` stands for. None if it is not there.
        """
        parts, here = parts_of(name), _normalised(folder)
        if Path(name).is_absolute():
            if found := self.relative(here, os.path.relpath(name, here)):
                return found, here.parts[1:]
            if not self._is_delivered and os.path.exists(name):  # noqa: PTH110 - it never raises
                return None
        for first in range(len(parts)):
            is_in_its_folder = first < len(parts) - 1 or (
                first > 0 and folded(parts[-2]) == folded(here.name)
            )
            if is_in_its_folder and (found := self.relative(here, "/".join(parts[first:]))):
                return found, parts[:first]
        return None

    def _in_any_case(self, wanted: Path) -> Iterator[Path]:
        found = [self._folder]
        for part in wanted.relative_to(self._folder).parts:
            found = [each for folder in found for each in _named(folder, part)]
        return filter(Path.is_file, found)


def parts_of(name: str) -> tuple[str, ...]:
    """Split a path of either system, and change its parts as an upload's are changed."""
    parts = (each if each == ".." else safe_part(each) for each in re.split(r"[/\\]", name))
    return tuple(filter(None, parts))


def is_a_full_path(name: str) -> bool:
    return bool(re.match(r"[/\\]|[a-z]+:", name, re.IGNORECASE))


def _normalised(path: Path) -> Path:
    return Path(os.path.abspath(path))  # noqa: PTH100 - links are not to be followed


def _named(folder: Path, name: str) -> list[Path]:
    with suppress(OSError):
        return [each for each in folder.iterdir() if folded(each.name) == folded(name)]
    return []
