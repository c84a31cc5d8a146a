"""Read the members of a zip. No member is ever written to the disk under its own name."""

import io
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path, PurePosixPath
from zipfile import ZipInfo

from ...archives import BadArchive, open_zip, zip_chunks
from ...errors import BadLines

SIGNATURE = b"PK\x03\x04"
MAX_UNZIPPED_BYTES = 1000 * 2**20
MAX_LAYERS = 100  # Shapefiles or KML files


class Archive:
    def __init__(self, data: bytes, name: str) -> None:
        self.name = name
        with self._reading():
            self._zip = open_zip(io.BytesIO(data))
        if sum(each.file_size for each in self._zip.infolist()) > MAX_UNZIPPED_BYTES:
            raise BadLines(
                f"Unzipped, {name} is past the limit of {MAX_UNZIPPED_BYTES // 2**20:,} MB."
            )
        self.paths = self._zip.namelist()
        self._members = {each.filename.lower(): each for each in self._zip.infolist()}

    def ending_in(self, ending: str) -> list[str]:
        """Return the paths that have this ending, without the metadata copies that macOS adds."""
        paths = (each.filename for folded, each in self._members.items() if folded.endswith(ending))
        found = [path for path in paths if not PurePosixPath(path).name.startswith("._")]
        if len(found) > MAX_LAYERS:
            raise BadLines(f"{self.name} is past the limit of {MAX_LAYERS} {ending} files.")
        return found

    def read(self, paths: Sequence[str], max_bytes: int) -> list[bytes]:
        """Return the members' contents, in any letter case. One that is missing is empty.

        Raises:
            BadLines: They are damaged, or together larger than `max_bytes`.
        """
        members = list(map(self._member, paths))
        if sum(each.file_size for each in members if each) > max_bytes:
            raise BadLines(
                f"Unzipped, {PurePosixPath(paths[0]).name} in {self.name} is past the limit of "
                f"{max_bytes // 2**20:,} MB. Split it."
            )
        with self._reading():
            return [b"".join(zip_chunks(self._zip, each)) if each else b"" for each in members]

    def extract(self, path: str, target: Path) -> bytes:
        """Write a member, if there is one, to `target`. Return its first bytes."""
        if not (member := self._member(path)) or not member.file_size:
            return b""
        with target.open("w+b") as file, self._reading():
            file.writelines(zip_chunks(self._zip, member))
            file.seek(0)
            return file.read(32)

    def _member(self, path: str) -> ZipInfo | None:
        return self._members.get(path.lower())

    @contextmanager
    def _reading(self) -> Iterator[None]:
        try:
            yield
        except BadArchive as error:
            raise BadLines(f"{self.name} {error}") from error
