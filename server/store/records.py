"""Find and make images and sessions. Those in the bin are not found here."""

import json
import uuid
from collections.abc import Sequence
from functools import lru_cache

from sqlalchemy import ColumnElement, and_, bindparam, or_, select

from faintline.algorithms.errors import Refused
from faintline.algorithms.georeference.georeference import Georeference
from faintline.algorithms.imagery.stretch import Appearance

from ..errors import NotFound, NotReady
from .database import Transaction
from .tables import ImageRow, ProjectRow, SessionRow

_IS_THERE = select(ImageRow.id).filter_by(id=bindparam("id"), deleted_at=None)


def new_id() -> str:
    return str(uuid.uuid4())


def image(transaction: Transaction, image_id: str) -> ImageRow:
    if (row := transaction.get(ImageRow, image_id)) and not row.deleted_at:
        return row
    raise NotFound("There is no such image. It may have been deleted.")


def check_image(transaction: Transaction, image_id: str) -> None:
    """Raise NotFound unless the image exists. This is quicker than reading its row."""
    if not transaction.connection().scalar(_IS_THERE, {"id": image_id}):
        image(transaction, image_id)


def session(transaction: Transaction, session_id: str) -> SessionRow:
    if (row := transaction.get(SessionRow, session_id)) and not row.deleted_at:
        return row
    raise NotFound("There is no such session. It may have been deleted.")


def images(transaction: Transaction) -> Sequence[ImageRow]:
    query = select(ImageRow).filter_by(deleted_at=None, layer_of=None)
    return transaction.scalars(query.order_by(ImageRow.created_at.desc())).all()


def image_names(
    transaction: Transaction, *conditions: ColumnElement[bool]
) -> Sequence[tuple[str, str]]:
    """Return the id and name of each image, newest first. This is far quicker than `images`."""
    query = select(ImageRow.id, ImageRow.name).filter_by(deleted_at=None, layer_of=None)
    return (
        transaction.execute(query.where(*conditions).order_by(ImageRow.created_at.desc()))
        .tuples()
        .all()
    )


def is_in_projects_alone() -> ColumnElement[bool]:
    """The condition for an image that has sessions, all of them in projects outside the bin."""
    used = select(SessionRow.image_id).filter_by(deleted_at=None)
    in_the_bin = select(ProjectRow.id).where(ProjectRow.deleted_at.is_not(None))
    outside = used.where(
        or_(SessionRow.project_id.is_(None), SessionRow.project_id.in_(in_the_bin))
    )
    return and_(ImageRow.id.in_(used), ImageRow.id.not_in(outside))


def layers_of(transaction: Transaction, image_id: str) -> Sequence[ImageRow]:
    query = select(ImageRow).filter_by(layer_of=image_id, deleted_at=None)
    return transaction.scalars(query.order_by(ImageRow.created_at)).all()


def sessions_of(transaction: Transaction, image_id: str) -> Sequence[SessionRow]:
    query = select(SessionRow).filter_by(image_id=image_id, deleted_at=None)
    return transaction.scalars(query.order_by(SessionRow.created_at)).all()


def add_session(transaction: Transaction, image_id: str, name: str | None = None) -> SessionRow:
    if (parent := image(transaction, image_id)).status == "failed":
        raise NotReady(parent.message)
    if parent.layer_of:
        raise Refused("A layer has no sessions. Start one on the image itself.")
    name = (name or "").strip() or f"Session {len(sessions_of(transaction, image_id)) + 1}"
    row = SessionRow(id=new_id(), image_id=image_id, name=name)
    transaction.add(row)
    transaction.flush()
    return row


def georeference_of(row: ImageRow) -> Georeference:
    return _georeference(json.dumps(row.georeference))


@lru_cache(64)
def _georeference(stored: str) -> Georeference:
    """Parse a georeference. It is cached, since finding a CRS's transformation is slow."""
    return Georeference(**json.loads(stored))


def appearance_of(row: ImageRow) -> Appearance:
    """Return how the image is best shown. Raises NotReady unless it has been prepared."""
    if row.appearance is None:
        raise NotReady(row.message or f"{row.name} is still being prepared. Try again in a moment.")
    return Appearance(**row.appearance)
