"""The members of a zip, which are never written under their own names."""

import io
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import PurePosixPath

from ...errors import BadLines

SIGNATURE = b"PK\x03\x04"
MOST_UNZIPPED_BYTES = 1000 * 2**20
MOST_LAYERS = 100  # Shapefiles or KML files


class Archive:
    def __init__(self, data: bytes, name: str) -> None:
        self.name = name
        with self._reading():
            self._zip = zipfile.ZipFile(io.BytesIO(data))
        if sum(each.file_size for each in self._zip.infolist()) > MOST_UNZIPPED_BYTES:
            raise BadLines(
                f"Unzipped, {name} is past the limit of {MOST_UNZIPPED_BYTES // 2**20:,} MB."
            )
        self._paths = {each.lower(): each for each in self._zip.namelist()}

    def ending_in(self, ending: str) -> list[str]:
        """Less the copies that macOS adds for its own metadata."""
        paths = (path for folded, path in self._paths.items() if folded.endswith(ending))
        found = [path for path in paths if not PurePosixPath(path).name.startswith("._")]
        if len(found) > MOST_LAYERS:
            raise BadLines(f"{self.name} is past the limit of {MOST_LAYERS} {ending} files.")
        return found

    def read(self, path: str) -> bytes | None:
        """Whatever the case of its name."""
        with self._reading():
            return self._zip.read(found) if (found := self._paths.get(path.lower())) else None

    @contextmanager
    def _reading(self) -> Iterator[None]:
        try:
            yield
        except (zipfile.BadZipFile, zlib.error, NotImplementedError, EOFError, ValueError) as error:
            raise BadLines(f"{self.name} is cut off or damaged. Zip it again.") from error
        except RuntimeError as error:
            raise BadLines(f"{self.name} has a password. Zip it again without one.") from error
