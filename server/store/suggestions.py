"""Keep what jobs find, apart from the accepted lines."""

from collections.abc import Sequence
from dataclasses import fields

import numpy as np
from sqlalchemy import delete, func, select

from faintline.algorithms import Detected
from faintline.algorithms.detection.novelty import REACH_PX, is_repeat, new_parts, reach_for
from faintline.algorithms.detection.overlaps import Known
from faintline.algorithms.detection.results import Stages
from faintline.algorithms.geometry import Box, Floats, widened
from faintline.algorithms.network.line import Line

from ..errors import NotFound
from ..settings import MOST_STAGE_PATHS, MOST_SUGGESTIONS
from . import records
from .database import Transaction
from .tables import Json, StageRow, SuggestionRow, bounds_of


def open_ones(transaction: Transaction, session_id: str) -> list[Json]:
    query = select(SuggestionRow).filter_by(session_id=session_id, state="open")
    rows = transaction.scalars(query.order_by(SuggestionRow.confidence.desc(), SuggestionRow.id))
    return [_json(row) for row in rows]


def open_count(transaction: Transaction, session_id: str) -> int:
    query = select(func.count()).select_from(SuggestionRow)
    return transaction.scalar(query.filter_by(session_id=session_id, state="open")) or 0


def rejected_within(transaction: Transaction, session_id: str, box: Box) -> list[Floats]:
    return [_points(row) for row in _within(transaction, session_id, box, "rejected")]


def offer(
    transaction: Transaction,
    session_id: str,
    found: Sequence[Detected],
    method: str,
    accepted: Known,
) -> tuple[Json, bool]:
    """Keep what is neither accepted, rejected nor on offer already.

    Gives the change, and whether lines were left out for want of room.
    """
    added: list[Json] = []
    removed: list[str] = []
    siblings: set[str] = set()  # the lines of one network share junctions, and none cuts another
    room = MOST_SUGGESTIONS - open_count(transaction, session_id) if found else 0
    is_full = False
    for line in found:
        if is_full := len(added) - len(removed) >= room:
            break
        box = widened(tuple(bounds_of(line.points).values()), REACH_PX)  # type: ignore[arg-type]
        rejected = Known(rejected_within(transaction, session_id, box))
        for part in (b for a in new_parts(line, accepted) for b in new_parts(a, rejected)):
            around = _within(transaction, session_id, box, "open")
            on_offer = [row for row in around if row.id not in siblings]
            points = np.array(part.points)
            if is_repeat(points, part.width_px, Known(map(_points, on_offer))):
                continue
            for older in on_offer:
                if is_repeat(_points(older), part.width_px, Known([points])):
                    older.state = "withdrawn"
                    removed.append(older.id)
            others = Known(_points(row) for row in on_offer if row.state == "open")
            rows = [_row(session_id, each, method) for each in new_parts(part, others)]
            transaction.add_all(rows)
            added += map(_json, rows)
            siblings.update(row.id for row in rows if method == "extract")
    kept = [each for each in added if each["id"] not in removed]
    return _change(session_id, kept, removed), is_full


def review(transaction: Transaction, session_id: str, suggestion_id: str, state: str) -> Json:
    row = transaction.get(SuggestionRow, (session_id, suggestion_id))
    if row is None:
        raise NotFound("There is no such suggestion.")
    row.state = state
    is_open = state == "open"
    return _change(session_id, [_json(row)] * is_open, [row.id] * (not is_open))


def clear(transaction: Transaction, session_id: str) -> Json:
    """Withdraw all that are open. Unlike rejected ones, they can be found again."""
    rows = _turn(transaction, session_id, "open", "withdrawn")
    return _change(session_id, [], [row.id for row in rows])


def restore(transaction: Transaction, session_id: str) -> Json:
    return _change(
        session_id, list(map(_json, _turn(transaction, session_id, "rejected", "open"))), []
    )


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
        if len(found["segments"]) >= MOST_STAGE_PATHS:
            return {**found, "is_complete": False}
        for name, each in paths.items():
            found[name] += each
    return {**found, "is_complete": True}


def _turn(transaction: Transaction, session_id: str, old: str, new: str) -> Sequence[SuggestionRow]:
    query = select(SuggestionRow).filter_by(session_id=session_id, state=old)
    rows = transaction.scalars(query).all()
    for row in rows:
        row.state = new
    return rows


def _row(session_id: str, found: Detected, method: str) -> SuggestionRow:
    line = Line.detected(records.new_id(), found, method)
    return SuggestionRow(
        session_id=session_id,
        id=line.id,
        state="open",
        confidence=round(found.confidence, 3),
        reach_px=reach_for(found.width_px),
        line=line.to_json(),
        **bounds_of(found.points),
    )


def _within(
    transaction: Transaction, session_id: str, box: Box, state: str
) -> Sequence[SuggestionRow]:
    query = select(SuggestionRow).filter_by(session_id=session_id, state=state)
    return transaction.scalars(query.where(SuggestionRow.meets(box))).all()


def _points(row: SuggestionRow) -> Floats:
    return np.array(row.line["points"])


def _json(row: SuggestionRow) -> Json:
    return {"id": row.id, "confidence": row.confidence, "reach_px": row.reach_px, "line": row.line}


def _change(session_id: str, added: list[Json], removed: list[str]) -> Json:
    return {"session_id": session_id, "added": added, "removed": removed}
