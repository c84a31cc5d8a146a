"""A session's current lines, read as they are needed."""

import json
from collections.abc import Collection, Iterable, Sequence
from typing import Any

from sqlalchemy import ColumnElement, Text, cast, insert, select, update

from faintline.algorithms.geometry import Box
from faintline.algorithms.network.actions import Change
from faintline.algorithms.network.graph import LineClass, Network
from faintline.algorithms.network.line import Line

from .database import Transaction
from .grid_index import cell_of, cells_near
from .tables import Json, LineRow, SessionRow

_IDS_PER_QUERY = 500
_NO_CELL = -1  # the cell of a deleted line
_IN_ORDER = LineRow.first_revision, LineRow.position, LineRow.id


class StoredLines:
    """Supplies a `Network` with a session's lines as it needs them, within one transaction."""

    def __init__(self, transaction: Transaction, session: SessionRow) -> None:
        self._transaction, self._session_id = transaction, session.id
        self._lines: dict[str, Line | None] = {}
        self.versions: dict[str, int] = {}  # for every row read so far, including deleted lines
        self._has_all = False
        self.network = Network.over(self, classes_of(session.classes))

    def get(self, line_id: str) -> Line | None:
        self.load([line_id])
        return self._lines.get(line_id)

    def meeting(self, box: Box) -> Iterable[Line]:
        listed, ranges = cells_near(box)
        cells = [LineRow.cell.in_(listed), *(LineRow.cell.between(*each) for each in ranges)]
        return [line for cell in cells for line in self._read(cell, LineRow.meets(box))]

    def every(self) -> Iterable[Line]:
        self._has_all = True
        return self._read(is_ordered=True)

    def load(self, line_ids: Collection[str]) -> None:
        """Read many lines in a few queries, which is quicker than one query for each."""
        wanted = [] if self._has_all else [each for each in line_ids if each not in self._lines]
        for start in range(0, len(wanted), _IDS_PER_QUERY):
            self._read(LineRow.id.in_(wanted[start : start + _IDS_PER_QUERY]))
        self._lines.update((each, None) for each in wanted if each not in self._lines)

    def write(self, changes: Sequence[Change], revision: int) -> None:
        new, old = [], []
        for position, change in enumerate(changes):
            line = change.after
            box = line.bounds if line else (0.0, 0.0, 0.0, 0.0)
            row = {
                "session_id": self._session_id,
                "id": change.line_id,
                "version": revision,
                "line": line and line.to_json(),
                "cell": cell_of(box) if line else _NO_CELL,
                **dict(zip(("x0", "y0", "x1", "y1"), box, strict=True)),
            }
            if change.line_id in self.versions:
                old.append(row)
            else:
                new.append({**row, "first_revision": revision, "position": position})
        for statement, rows in ((insert(LineRow), new), (update(LineRow), old)):
            if rows:
                self._transaction.execute(statement, rows)

    def _read(self, *conditions: ColumnElement[bool], is_ordered: bool = False) -> list[Line]:
        query = select(LineRow.id, LineRow.version, cast(LineRow.line, Text))
        query = query.filter_by(session_id=self._session_id).where(*conditions)
        found = []
        for line_id, version, text in self._transaction.execute(
            query.order_by(*_IN_ORDER) if is_ordered else query
        ):
            if line_id not in self.versions:
                self._lines[line_id] = Line.from_json(json.loads(text)) if text else None
                self.versions[line_id] = version
            found.append(self._lines[line_id])
        return [line for line in found if line]


def as_text(transaction: Transaction, session_id: str, since: int = 0) -> str:
    """Return the lines that have changed after a revision, with their versions, as a JSON array.

    The array is put together from the stored text, since parsing that would take most of the time.
    """
    query = select(LineRow.version, cast(LineRow.line, Text)).filter_by(session_id=session_id)
    rows = transaction.execute(query.where(LineRow.version > since).order_by(*_IN_ORDER))
    return (
        "[" + ",".join(f'{{"version":{version},{text[1:]}' for version, text in rows if text) + "]"
    )


def current(transaction: Transaction, session_id: str) -> list[Json]:
    return list(json.loads(as_text(transaction, session_id)))


def classes_of(stored: Iterable[Any]) -> tuple[LineClass, ...]:
    return tuple(LineClass(**each) for each in stored)
