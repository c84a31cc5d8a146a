"""Store the lines that jobs find, separately from the accepted lines.

A search's open suggestions are its network at the boldness that it guessed. Its more doubtful lines
are hints. They are listed and announced separately, so that accepting all suggestions skips them.
"""

import json
import uuid
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, fields, replace

import numpy as np
from sqlalchemy import delete, func, select

from faintline.algorithms import Detected
from faintline.algorithms.detection.novelty import REACH_PX, is_repeat, new_parts, reach_for
from faintline.algorithms.detection.overlaps import Known, stretches_within
from faintline.algorithms.detection.results import Stages
from faintline.algorithms.geometry import (
    Box,
    Floats,
    Point,
    as_points,
    distances_along,
    stretch,
    widened,
)
from faintline.algorithms.network.line import Line

from ..errors import NotFound
from ..settings import MAX_STAGE_PATHS, MAX_SUGGESTIONS
from . import marks, records
from .database import Transaction
from .tables import Json, StageRow, SuggestionRow, bounds_of

OPEN, REJECTED, WITHDRAWN = "open", "rejected", "withdrawn"
_IDS_PER_QUERY = 500


@dataclass(frozen=True)
class Offer:
    """A line to suggest."""

    line: Detected
    boldness: list[float] | None = None  # as in SuggestionRow
    is_hint: bool = False


class Offering:
    """Changes a session's suggestions within one transaction, and says what has changed."""

    def __init__(self, transaction: Transaction, session_id: str) -> None:
        self._transaction, self._session_id = transaction, session_id
        self._touched: dict[str, SuggestionRow] = {}
        self._room = MAX_SUGGESTIONS - _open_count(transaction, session_id, are_hints=False)
        self._room_for_hints = MAX_SUGGESTIONS - _open_count(transaction, session_id, True)
        self.found = 0  # how many suggestions were offered, not counting hints
        self.is_full = False  # whether any were left out because of MAX_SUGGESTIONS

    def change(self) -> Json:
        """Return the event that tells watchers what has changed."""
        return _change(self._session_id, self._touched.values())

    def withdraw_within(self, box: Box, arriving: Iterable[Detected]) -> None:
        """Withdraw the open suggestions in a box, to make way for a new search.

        The parts of a line that lie outside the box stay. Where such a part was cut next to an end
        of an arriving line, it is moved to that end, so that the two searches join up.
        """
        ends = np.array([line.points[side] for line in arriving for side in (0, -1)])
        for row in _within(self._transaction, self._session_id, box, OPEN):
            if (parts := _parts_outside(row, box, ends.reshape(-1, 2))) is not None:
                self._withdraw(row)
                for line, boldness in parts:
                    self._put(line, row.confidence, row.reach_px, boldness, row.is_hint)

    def add_network(self, offers: Sequence[Offer], method: str) -> None:
        """Offer lines as they are. They share their junctions, so none may cut another."""
        for offer in offers:
            self._offer(offer, method)

    def add_lines(self, found: Iterable[Detected], method: str) -> None:
        """Offer the parts of these lines that the open suggestions do not already cover."""
        for line in found:
            box = widened(tuple(bounds_of(line.points).values()), REACH_PX)  # type: ignore[arg-type]
            around = _within(self._transaction, self._session_id, box, OPEN)
            on_offer, points = [row for row in around if not row.is_hint], np.array(line.points)
            if is_repeat(points, line.width_px, Known(map(_points, on_offer))):
                continue
            for older in on_offer:
                if is_repeat(_points(older), line.width_px, Known([points])):
                    self._withdraw(older)
            others = Known(_points(row) for row in on_offer if row.state == OPEN)
            self.add_network([Offer(part) for part in new_parts(line, others)], method)

    def _offer(self, offer: Offer, method: str) -> None:
        if (self._room_for_hints if offer.is_hint else self._room) <= 0:
            self.is_full |= not offer.is_hint
            return
        found = offer.line
        line, confidence = Line.detected("", found, method), round(found.confidence, 3)
        self._put(line, confidence, reach_for(found.width_px), offer.boldness, offer.is_hint)
        self.found += not offer.is_hint

    def _put(
        self,
        line: Line,
        confidence: float,
        reach_px: float,
        boldness: list[float] | None,
        is_hint: bool,
    ) -> None:
        """Store a line as an open suggestion, unless it is already open or rejected.

        The id is derived from the line, so one that is found again gets its old id, and a rejection
        that is still on its way applies to it.
        """
        name = json.dumps([self._session_id, line.method, is_hint, line.points])
        line = replace(line, id=str(uuid.uuid5(uuid.NAMESPACE_OID, name)))
        with self._transaction.no_autoflush:
            row = self._touched.get(line.id) or self._transaction.get(
                SuggestionRow, (self._session_id, line.id)
            )
        if row is None:
            row = SuggestionRow(session_id=self._session_id, id=line.id, **bounds_of(line.points))
            self._transaction.add(row)
        elif row.state != WITHDRAWN:
            return
        row.confidence, row.reach_px, row.line = confidence, reach_px, line.to_json()
        row.state, row.boldness, row.is_hint = OPEN, boldness, is_hint
        self._note(row, room=-1)

    def _withdraw(self, row: SuggestionRow) -> None:
        row.state = WITHDRAWN
        self._note(row, room=1)

    def _note(self, row: SuggestionRow, room: int) -> None:
        self._touched[row.id] = row
        if row.is_hint:
            self._room_for_hints += room
        else:
            self._room += room


def list_open(transaction: Transaction, session_id: str, with_hints: bool = False) -> list[Json]:
    query = select(SuggestionRow).filter_by(session_id=session_id, state=OPEN)
    query = query if with_hints else query.filter_by(is_hint=False)
    rows = transaction.scalars(query.order_by(SuggestionRow.confidence.desc(), SuggestionRow.id))
    return [_json(row) for row in rows]


def rejected_within(transaction: Transaction, session_id: str, box: Box) -> list[Floats]:
    return [_points(row) for row in _within(transaction, session_id, box, REJECTED)]


def dismissed_within(transaction: Transaction, session_id: str, box: Box) -> list[Floats]:
    """Return the lines that no search may offer again: the rejected and the deleted."""
    deleted = marks.deleted_within(transaction, session_id, box)
    return [*rejected_within(transaction, session_id, box), *deleted]


def review(transaction: Transaction, session_id: str, ids: Sequence[str], state: str) -> Json:
    """Reject suggestions, or open them again. Raises NotFound if none of them is there."""
    query, rows = select(SuggestionRow).filter_by(session_id=session_id), list[SuggestionRow]()
    for start in range(0, len(ids), _IDS_PER_QUERY):
        some = ids[start : start + _IDS_PER_QUERY]
        rows += transaction.scalars(query.where(SuggestionRow.id.in_(some)))
    if not rows:
        raise NotFound("There is no such suggestion.")
    for row in rows:
        row.state = state
    return _change(session_id, rows)


def clear(transaction: Transaction, session_id: str) -> Json:
    """Withdraw all open suggestions. Unlike rejected ones, they can be found again."""
    return _change(session_id, _change_states(transaction, session_id, OPEN, WITHDRAWN))


def restore(transaction: Transaction, session_id: str) -> Json:
    return _change(session_id, _change_states(transaction, session_id, REJECTED, OPEN))


def keep_stages(transaction: Transaction, session_id: str, stages: Stages) -> None:
    paths = {name: [path.round(1).tolist() for path in each] for name, each in vars(stages).items()}
    if points := [point for each in paths.values() for path in each for point in path]:
        where = bounds_of(points)
        transaction.add(StageRow(session_id=session_id, id=records.new_id(), paths=paths, **where))


def forget_stages(transaction: Transaction, session_id: str) -> None:
    transaction.execute(delete(StageRow).filter_by(session_id=session_id))


def stages_within(transaction: Transaction, session_id: str, box: Box) -> Json:
    found: Json = {stage.name: [] for stage in fields(Stages)}
    query = select(StageRow.paths).filter_by(session_id=session_id).where(StageRow.meets(box))
    for paths in transaction.scalars(query.order_by(StageRow.y0, StageRow.x0)):
        if len(found["segments"]) >= MAX_STAGE_PATHS:
            return {**found, "is_complete": False}
        for name, each in paths.items():
            found[name] += each
    return {**found, "is_complete": True}


def _change_states(
    transaction: Transaction, session_id: str, old: str, new: str
) -> Sequence[SuggestionRow]:
    query = select(SuggestionRow).filter_by(session_id=session_id, state=old)
    rows = transaction.scalars(query).all()
    for row in rows:
        row.state = new
    return rows


def _open_count(transaction: Transaction, session_id: str, are_hints: bool) -> int:
    query = select(func.count()).select_from(SuggestionRow)
    query = query.filter_by(session_id=session_id, state=OPEN, is_hint=are_hints)
    return transaction.scalar(query) or 0


def _parts_outside(
    row: SuggestionRow, box: Box, ends: Floats
) -> list[tuple[Line, list[float] | None]] | None:
    """Return the parts of a suggestion outside a box, each with its boldness.

    Returns None if the whole suggestion is outside.
    """
    line, points = Line.from_json(row.line), _points(row)
    if not (inside := stretches_within(points, box)):
        return None
    along, parts = distances_along(points), []
    cuts = [0, *(distance for pair in inside for distance in pair), along[-1]]
    for first, last in zip(cuts[::2], cuts[1::2], strict=True):
        if last - first < row.reach_px:
            continue
        # Each point of the part takes its values from the vertex that ends its segment.
        inner = np.flatnonzero((along > first) & (along < last)).tolist()
        sources = np.searchsorted(along, [first, last]).clip(0, len(along) - 1).tolist()
        sources[1:1] = inner
        places = as_points(stretch(points, first, last))
        for side, is_cut in ((0, first > 0), (-1, last < along[-1])):
            places[side] = _nearest(places[side], ends) if is_cut else line.points[side]
        if len(set(places)) < 2:
            continue
        old = line.vertices
        part = line.with_vertices(
            old[i]._replace(point=p) for i, p in zip(sources, places, strict=True)
        )
        at = dict(zip(places, sources, strict=True))
        parts.append((part, row.boldness and [row.boldness[at[point]] for point in part.points]))
    return parts


def _nearest(point: Point, ends: Floats) -> Point:
    """Return the nearest of the ends if it is within reach, or else the point itself."""
    away = np.hypot(*(ends - point).T)
    return as_points(ends[[away.argmin()]])[0] if away.size and away.min() <= REACH_PX else point


def _within(
    transaction: Transaction, session_id: str, box: Box, state: str
) -> Sequence[SuggestionRow]:
    query = select(SuggestionRow).filter_by(session_id=session_id, state=state)
    return transaction.scalars(query.where(SuggestionRow.meets(box))).all()


def _points(row: SuggestionRow) -> Floats:
    return np.array(row.line["points"])


def _json(row: SuggestionRow) -> Json:
    always = {"id": row.id, "confidence": row.confidence, "reach_px": row.reach_px}
    return {**always, "line": row.line} | ({"boldness": row.boldness} if row.boldness else {})


def _change(session_id: str, rows: Iterable[SuggestionRow]) -> Json:
    suggestions: Json = {"added": [], "removed": []}
    hints: Json = {"added": [], "removed": []}
    for row in rows:
        change = hints if row.is_hint else suggestions
        if row.state == OPEN:
            change["added"].append(_json(row))
        else:
            change["removed"].append(row.id)
    return {"session_id": session_id, **suggestions} | (
        {"hints": hints} if any(hints.values()) else {}
    )
