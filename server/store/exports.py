"""Read what an export needs of a session, and keep it on the disk for a worker."""

import pickle
from collections.abc import Iterator
from dataclasses import dataclass, replace
from pathlib import Path

from faintline.algorithms.exchange.line_sets import TracedImage
from faintline.algorithms.network.line import lines_from

from . import lines, records
from .database import Transaction


@dataclass(frozen=True)
class Snapshot:
    """A session as it was in one transaction. Parsing its lines is left to a worker."""

    image: TracedImage  # without the lines
    lines: str

    def parse(self) -> TracedImage:
        return replace(self.image, lines=lines_from(self.lines))


def take_snapshot(transaction: Transaction, session_id: str, key: str = "") -> Snapshot:
    """Read a session. `key` tells its image from the others of a project.

    Raises:
        NotFound: There is no such session.
    """
    session = records.session(transaction, session_id)
    image = records.image(transaction, session.image_id)
    classes = lines.classes_of(session.classes)
    traced = TracedImage(records.georeference_of(image), (), classes, image.name, key)
    return Snapshot(traced, lines.as_text(transaction, session_id))


class SnapshotFile:
    """Snapshots in a temporary file, which are read back one at a time, in any process."""

    def __init__(self, path: Path) -> None:
        self._path = path
        path.touch()

    @property
    def size(self) -> int:
        return self._path.stat().st_size

    def add(self, snapshot: Snapshot) -> None:
        with self._path.open("ab") as file:
            pickle.dump(snapshot, file)

    def __iter__(self) -> Iterator[TracedImage]:
        with self._path.open("rb") as file:
            while file.peek(1):
                yield pickle.load(file).parse()
