"""Gather from the database what people have shown: lines, finished ground and rejections."""

import math
from collections.abc import Mapping, Sequence
from contextlib import suppress

from sqlalchemy import select

from faintline.algorithms.errors import BadParameter

from ..errors import NotFound, NotReady
from ..images.catalogue import Catalogue
from ..store import lessons, lines, marks, records, suggestions
from ..store.database import Transaction
from ..store.models import Owner
from ..store.tables import ImageRow, Json, LineRow, SessionRow
from ..workers.learning import Taught, TracedImage
from ..workers.shown_image import ShownImage

ENOUGH_PX = 2000  # of line, for a trial that says anything
_MAX_COUNTED = 2000


def readiness(transaction: Transaction, owner: Owner) -> float:
    """Return 1 if there is enough line to learn from. Each line's box gives its length, quickly."""
    sizes = select(LineRow.x1 - LineRow.x0, LineRow.y1 - LineRow.y0).join(SessionRow)
    sizes = sizes.where(owner.has_sessions(), LineRow.line.is_not(None)).limit(_MAX_COUNTED)
    return min(1.0, sum(math.hypot(*each) for each in transaction.execute(sizes)) / ENOUGH_PX)


def of_sessions(
    transaction: Transaction,
    catalogue: Catalogue,
    sessions: Sequence[SessionRow],
    shown: Json,
    taught: Mapping[str, int],
) -> list[TracedImage]:
    """Return an example for each session.

    Args:
        transaction: To read in.
        catalogue: Has the images' files.
        sessions: Each is on another image.
        shown: The `layer` and the `bands` that a person asked to learn from, if any.
        taught: By session, the revision that the model in use was taught.
    """
    found = []
    for session in sessions:
        pixels, known = traced_pixels(transaction, catalogue, session, shown), Taught()
        if revision := taught.get(session.id):
            known = Taught(revision, lessons.replaced_since(transaction, session.id, revision))
        image = records.image(transaction, session.image_id)
        found.append(_traced(transaction, image, pixels, [session], known))
    return found


def of_all_images(transaction: Transaction, catalogue: Catalogue) -> list[TracedImage]:
    """Return an example for each image, with the lines of all its sessions."""
    return [
        _traced(
            transaction,
            each,
            catalogue.shown_image(transaction, each, None, None),
            sessions,
            Taught(),
        )
        for each in reversed(records.images(transaction))
        if each.status == "ready" and (sessions := records.sessions_of(transaction, each.id))
    ]


def traced_pixels(
    transaction: Transaction, catalogue: Catalogue, session: SessionRow, shown: Json
) -> ShownImage:
    """Return the layer and the bands to learn a session's lines from.

    That is the first that its image has of: what was asked for, what the session was last traced
    on, the bands that were asked for on another image, and the usual bands.
    """
    image = records.image(transaction, session.image_id)
    layer = transaction.get(ImageRow, shown["layer"]) if shown.get("layer") else None
    elsewhere = {} if layer and layer.layer_of else {"bands": shown.get("bands")}
    for wanted in (shown, session.traced_on or {}, elsewhere):
        if any(wanted.values()):
            with suppress(NotFound, NotReady, BadParameter):
                return catalogue.shown_image(
                    transaction, image, wanted.get("layer"), wanted.get("bands")
                )
    return catalogue.shown_image(transaction, image, None, None)


def _traced(
    transaction: Transaction,
    image: ImageRow,
    pixels: ShownImage,
    sessions: Sequence[SessionRow],
    taught: Taught,
) -> TracedImage:
    ids, whole = [session.id for session in sessions], (0, 0, image.width, image.height)
    return TracedImage(
        pixels,
        [lines.as_text(transaction, each) for each in ids],
        marks.done_boxes(transaction, ids),
        [line for each in ids for line in suggestions.rejected_within(transaction, each, whole)],
        taught,
    )
