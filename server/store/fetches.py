"""Images that come from the web. The images that were ordered together make one fetch.

A fetch has no row of its own. Its id is the file name in the `source` of each of its images.
"""

from collections.abc import Sequence
from dataclasses import asdict, replace

from sqlalchemy import exists, func, select

from faintline.algorithms.fetching.plan import Plan

from ..errors import NotFound
from . import records
from .bin import is_untouched
from .database import Transaction
from .roles import Person
from .tables import UPLOAD_FOLDER, ImageRow, SessionRow

# An upload lies directly in the upload folder, so no upload's path can start like this.
_PREFIX = f"{UPLOAD_FOLDER}/fetched/"
_IS_FETCHED = ImageRow.source.startswith(_PREFIX)


def id_in(source: str) -> str | None:
    """Return the id of the fetch that an image's `source` belongs to, if it is from the web."""
    return source.removeprefix(_PREFIX).removesuffix(".tif") if source.startswith(_PREFIX) else None


def new_row(fetch_id: str, plan: Plan, owner: Person, base: ImageRow | None) -> ImageRow:
    """Return the row of an image that is yet to be fetched, or of a layer of `base`."""
    grid = replace(records.georeference_of(base), credit=plan.credit) if base else plan.georeference
    return ImageRow(
        id=records.new_id(),
        name=plan.name,
        source=f"{_PREFIX}{fetch_id}.tif",
        layer_of=base.id if base else None,
        status="preparing",
        width=grid.width,
        height=grid.height,
        georeference=asdict(grid),
        owner_id=owner.id,
    )


def unfinished_ids(transaction: Transaction, person: Person) -> list[str]:
    """Return the person's fetches that have an image that is under way or has failed."""
    query = select(ImageRow.source).where(_IS_FETCHED, ImageRow.status != "ready")
    query = query.filter_by(deleted_at=None).group_by(ImageRow.source)
    query = query.filter_by(owner_id=person.id) if person.id else query
    sources = transaction.scalars(query.order_by(func.min(ImageRow.created_at)))
    return [fetch_id for each in sources if (fetch_id := id_in(each))]


def images_of(transaction: Transaction, fetch_id: str, person: Person) -> Sequence[ImageRow]:
    """Return a fetch's images. Raises NotFound unless it is this person's."""
    query = select(ImageRow).filter_by(source=f"{_PREFIX}{fetch_id}.tif", deleted_at=None)
    query = query.filter_by(owner_id=person.id) if person.id else query
    if rows := transaction.scalars(query.order_by(ImageRow.name)).all():
        return rows
    raise NotFound("There is no such fetch. It may have been cancelled.")


def count_waiting(transaction: Transaction) -> int:
    query = select(func.count()).select_from(ImageRow).where(_IS_FETCHED)
    return transaction.scalar(query.filter_by(status="preparing", deleted_at=None)) or 0


def has_work(transaction: Transaction, image_id: str) -> bool:
    """Whether anybody has worked in a session of the image, including sessions in the bin."""
    worked_in = exists().where(SessionRow.image_id == image_id, ~is_untouched())
    return bool(transaction.scalar(select(worked_in)))
