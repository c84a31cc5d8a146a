"""Gather from the database what people have shown: lines, finished ground and rejections."""

import math
from collections.abc import Sequence

from sqlalchemy import Select, case, exists, or_, select

from ..images.catalogue import Catalogue
from ..store import lines, marks, records, suggestions
from ..store.areas import APPROVED, DONE
from ..store.database import Transaction
from ..store.models import Owner
from ..store.tables import AreaRow, ImageRow, Json, LineRow, MarkRow, SessionRow
from ..workers.learning import TracedImage
from ..workers.shown_image import ShownImage

ENOUGH_PX = 2000  # of line, for a trial that says anything
_MAX_IMAGES, _MAX_EMPTY_IMAGES, _MAX_LINES = 40, 8, 40_000
_MAX_COUNTED = 2000

_HAS_FINISHED_GROUND = or_(
    exists().where(AreaRow.session_id == SessionRow.id, AreaRow.status.in_((DONE, APPROVED))),
    exists().where(MarkRow.session_id == SessionRow.id, MarkRow.kind == marks.SWEPT),
)


def readiness(transaction: Transaction, owner: Owner) -> float:
    """1 if there is enough line to learn from. Lengths are taken from the boxes, which is quick."""
    sizes = select(LineRow.x1 - LineRow.x0, LineRow.y1 - LineRow.y0).join(SessionRow)
    sizes = sizes.where(owner.has_sessions(), LineRow.line.is_not(None)).limit(_MAX_COUNTED)
    return min(1.0, sum(math.hypot(*each) for each in transaction.execute(sizes)) / ENOUGH_PX)


def of_owner(
    transaction: Transaction, catalogue: Catalogue, owner: Owner, shown: Json
) -> list[TracedImage]:
    """As much as there is time for: finished images first, and then the last that were worked on.

    `shown` may have bands, which count in each image that has them, and a layer, in its own image.
    """
    query = best_sessions_first(owner)
    empty = query.where(SessionRow.line_count == 0, _HAS_FINISHED_GROUND).limit(_MAX_EMPTY_IMAGES)
    traced = query.where(SessionRow.line_count > 0).limit(_MAX_IMAGES)
    chosen, room = list(transaction.scalars(empty)), _MAX_LINES
    for session in transaction.scalars(traced):
        if room > 0:
            chosen.append(session)
            room -= session.line_count
    layer = transaction.get(ImageRow, shown["layer"]) if shown.get("layer") else None
    bands = None if layer and layer.layer_of else shown.get("bands")
    found = []
    for session in chosen:
        image = records.image(transaction, session.image_id)
        if layer and layer.layer_of == image.id:
            view = catalogue.view(transaction, image, layer.id, shown.get("bands"))
        else:
            fits = max(bands or [1]) <= len(records.appearance_of(image).ranges)
            view = catalogue.view(transaction, image, None, bands if fits else None)
        found.append(_traced(transaction, image, view, [session]))
    return found


def of_all_images(transaction: Transaction, catalogue: Catalogue) -> list[TracedImage]:
    """One for each image, with all its sessions."""
    return [
        _traced(transaction, image, catalogue.view(transaction, image, None, None), sessions)
        for image in reversed(records.images(transaction))
        if image.status == "ready" and (sessions := records.sessions_of(transaction, image.id))
    ]


def best_sessions_first(owner: Owner) -> Select[SessionRow]:
    """Select those with finished ground first, and then the last that were worked on."""
    query = select(SessionRow).join(ImageRow)
    query = query.where(owner.has_sessions(), ImageRow.status == "ready")
    return query.order_by(case((_HAS_FINISHED_GROUND, 0), else_=1), SessionRow.updated_at.desc())


def _traced(
    transaction: Transaction, image: ImageRow, view: ShownImage, sessions: Sequence[SessionRow]
) -> TracedImage:
    ids, whole = [session.id for session in sessions], (0, 0, image.width, image.height)
    return TracedImage(
        image.id,
        view,
        [lines.as_text(transaction, each) for each in ids],
        marks.done_boxes(transaction, ids),
        [line for each in ids for line in suggestions.rejected_within(transaction, each, whole)],
    )
