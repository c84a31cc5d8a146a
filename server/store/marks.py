"""Marks: which ground is swept, which ends are dead ends, and which lines were deleted.

Marks change only in edits. The log holds those that each edit added and removed, so that they are
shared, undone and restored along with the lines.
"""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np
import shapely
from sqlalchemy import func, select

from faintline.algorithms.errors import Refused
from faintline.algorithms.geometry import Box, Floats, Point
from faintline.algorithms.network import coverage
from faintline.algorithms.network.actions import Change

from . import records
from .areas import APPROVED, DONE
from .database import Transaction
from .tables import AreaRow, Json, MarkRow, bounds_of

SWEPT, DEAD_END, DELETED = KINDS = "swept", "dead_end", "deleted"
MAX_MARKS = 100_000  # in a session
_DELETED_TOLERANCE_PX = 1.0


@dataclass(frozen=True)
class Marking:
    """A request to set a mark, or to take away the marks of one kind in a box."""

    kind: str
    box: Box  # for a dead end, both corners are its point
    is_set: bool


def list_marks(
    transaction: Transaction, session_id: str, kind: str | None = None, box: Box | None = None
) -> list[Json]:
    """Return a session's marks, or those of one kind, or those of them that meet a box."""
    query = select(MarkRow).filter_by(session_id=session_id, **({"kind": kind} if kind else {}))
    rows = transaction.scalars(
        (query.where(MarkRow.meets(box)) if box else query).order_by(MarkRow.id)
    )
    return [{"id": r.id, "kind": r.kind, "points": r.points, "author": r.author} for r in rows]


def dead_ends(transaction: Transaction, session_id: str) -> set[Point]:
    return {_box_of(each)[:2] for each in list_marks(transaction, session_id, DEAD_END)}


def deleted_within(transaction: Transaction, session_id: str, box: Box) -> list[Floats]:
    return [np.array(each["points"]) for each in list_marks(transaction, session_id, DELETED, box)]


def done_boxes(transaction: Transaction, session_ids: Sequence[str]) -> list[Box]:
    """Return the ground on which every line is drawn: what was swept, and finished work areas."""
    query = select(AreaRow.x0, AreaRow.y0, AreaRow.x1, AreaRow.y1)
    query = query.where(AreaRow.session_id.in_(session_ids), AreaRow.status.in_((DONE, APPROVED)))
    boxes: list[Box] = [(x0, y0, x1, y1) for x0, y0, x1, y1 in transaction.execute(query)]
    for session_id in session_ids:
        swept = coverage.merge(map(_box_of, list_marks(transaction, session_id, SWEPT)))
        boxes += [part for box in swept for part in coverage.subtract(box, boxes)]
    return boxes


class MarkEditor:
    """Changes one session's marks for one edit, and records the changes for the log."""

    def __init__(self, transaction: Transaction, session_id: str, author: str | None) -> None:
        self._transaction, self._session_id, self._author = transaction, session_id, author
        self._added: dict[str, Json] = {}
        self._removed: dict[str, Json] = {}

    def log_entry(self) -> Json | None:
        """Return the marks that were added and removed, or None if there are none."""
        entry = {"added": list(self._added.values()), "removed": list(self._removed.values())}
        return entry if self._added or self._removed else None

    def apply(self, marking: Marking) -> None:
        """Set a mark or take marks away. Raises Refused if the session has no room for one."""
        count = select(func.count()).select_from(MarkRow).filter_by(session_id=self._session_id)
        if marking.is_set and (self._transaction.scalar(count) or 0) >= MAX_MARKS:
            raise Refused(f"A session can have {MAX_MARKS:,} marks. Go on in a new session.")
        if marking.kind == SWEPT and marking.is_set:
            self._sweep(marking.box, self._author)
        elif marking.kind == SWEPT:
            self._reopen([marking.box])
        else:
            for mark in self._find(marking.kind, marking.box):
                self._remove(mark)
            if marking.is_set:
                self._add(marking.kind, [marking.box[:2]], self._author)

    def note_deleted(self, lines: Iterable[Sequence[Point]]) -> None:
        """Remember lines that a person has deleted, so that they are not suggested again."""
        for points in lines:
            outline = shapely.simplify(shapely.linestrings(points), _DELETED_TOLERANCE_PX)
            self._add(DELETED, outline.coords, self._author)

    def reopen_touched(self, changes: Sequence[Change], reverted: Json | None = None) -> None:
        """Mark the ground on which lines have changed as no longer swept.

        `reverted` is the log entry of the edit that the changes take back. Ground that was swept
        before that edit is as it was then, so it stays swept.
        """
        before = [change.before for change in changes if change.before]
        after = [change.after for change in changes if change.after]
        boxes = [line.bounds for line in before + after]
        if swept := boxes and self._find(SWEPT, _around(boxes)):
            touched = coverage.touched_ground(before, after, _around(map(_box_of, swept)))
            earlier = reverted["removed"] if reverted else ()
            spared = [_box_of(mark) for mark in earlier if mark["kind"] == SWEPT]
            self._reopen([part for box in touched for part in coverage.subtract(box, spared)])

    def revert(self, entry: Json) -> None:
        """Take back what an earlier edit did to the marks, whatever has happened to them since."""
        added, removed = (
            [mark for mark in entry[name] if mark["kind"] == SWEPT] for name in ("added", "removed")
        )
        self._reopen([part for mark in added for part in _without(mark, removed)])
        for mark in removed:
            for part in _without(mark, added):
                self._sweep(part, mark["author"])
        self.rewind({name: [m for m in each if m["kind"] != SWEPT] for name, each in entry.items()})

    def rewind(self, entry: Json) -> None:
        """Put back exactly the marks that existed before an edit. Rewind any later edits first."""
        for mark in entry["added"]:
            self._remove(mark)
        for mark in entry["removed"]:
            self._insert(mark)

    def _sweep(self, box: Box, author: str | None) -> None:
        for part in coverage.subtract(box, map(_box_of, self._find(SWEPT, box))):
            self._add(SWEPT, [part[:2], part[2:]], author)

    def _reopen(self, holes: Sequence[Box]) -> None:
        for mark in self._find(SWEPT, _around(holes)) if holes else ():
            if (parts := coverage.subtract(_box_of(mark), holes)) != [_box_of(mark)]:
                self._remove(mark)
                for part in coverage.merge(parts):
                    self._add(SWEPT, [part[:2], part[2:]], mark["author"])

    def _find(self, kind: str, box: Box) -> list[Json]:
        return list_marks(self._transaction, self._session_id, kind, box)

    def _add(self, kind: str, points: Iterable[Sequence[float]], author: str | None) -> None:
        listed = [list(point) for point in points]
        self._store({"id": records.new_id(), "kind": kind, "points": listed, "author": author})

    def _insert(self, mark: Json) -> None:
        if not self._transaction.get(MarkRow, (self._session_id, mark["id"])):
            self._store(mark)

    def _store(self, mark: Json) -> None:
        row = MarkRow(session_id=self._session_id, **mark, **bounds_of(mark["points"]))
        self._transaction.add(row)
        if not self._removed.pop(mark["id"], None):
            self._added[mark["id"]] = mark

    def _remove(self, mark: Json) -> None:
        if row := self._transaction.get(MarkRow, (self._session_id, mark["id"])):
            self._transaction.delete(row)
            self._transaction.flush()
            if not self._added.pop(mark["id"], None):
                self._removed[mark["id"]] = mark


def _box_of(mark: Json) -> Box:
    (left, top), (right, bottom) = mark["points"][0], mark["points"][-1]
    return left, top, right, bottom


def _without(mark: Json, others: Iterable[Json]) -> list[Box]:
    return coverage.subtract(_box_of(mark), map(_box_of, others))


def _around(boxes: Iterable[Box]) -> Box:
    lefts, tops, rights, bottoms = zip(*boxes, strict=True)
    return min(lefts), min(tops), max(rights), max(bottoms)
