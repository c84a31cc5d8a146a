"""Read what an export needs of a session, and keep it on the disk for a worker."""

import json
import pickle
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

from sqlalchemy import Text, cast, select

from faintline.algorithms.exchange.line_sets import TracedImage
from faintline.algorithms.network.line import Line, lines_from

from . import lines, marks, records
from .database import Transaction
from .tables import EditRow


@dataclass(frozen=True)
class Snapshot:
    """A session as it was in one transaction. Parsing its lines is left to a worker."""

    image: TracedImage  # has no lines until `parse` adds them
    lines: str
    imports: Sequence[str] = ()  # the logged changes of each import from OpenStreetMap

    def parse(self) -> TracedImage:
        added = (change["after"] for text in self.imports for change in json.loads(text))
        imported = [Line.from_json(each) for each in added if each and each.get("osm_ways")]
        return replace(self.image, lines=lines_from(self.lines), imported=imported)


def take_snapshot(
    transaction: Transaction, session_id: str, ending: str, key: str = ""
) -> Snapshot:
    """Read a session, for the format with this ending. `key` names its image in a project.

    Raises:
        NotFound: There is no such session.
    """
    session = records.session(transaction, session_id)
    image = records.image(transaction, session.image_id)
    classes = lines.classes_of(session.classes)
    done = marks.done_boxes(transaction, [session_id]) if ending == "zip" else ()
    credits = [records.georeference_of(e).credit for e in records.layers_of(transaction, image.id)]
    traced = TracedImage(
        records.georeference_of(image), (), classes, image.name, key, credits, done
    )
    # A way that was deleted here is still on the map, and only the log knows of it.
    imports = _osm_imports(transaction, session_id) if ending == "osm" else ()
    return Snapshot(traced, lines.as_text(transaction, session_id), imports)


def _osm_imports(transaction: Transaction, session_id: str) -> Sequence[str]:
    changes = cast(EditRow.changes, Text)
    query = select(changes).where(EditRow.session_id == session_id, EditRow.action == "import")
    return transaction.scalars(query.where(changes.contains('"osm_ways"'))).all()


class SnapshotFile:
    """Snapshots in a temporary file. Any process can read them back, one at a time."""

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
