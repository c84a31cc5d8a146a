"""The status of each image of a project, derived from its work areas, and which to hand out."""

from collections import defaultdict
from collections.abc import Sequence
from datetime import timedelta
from typing import NamedTuple

from sqlalchemy import select

from faintline.algorithms.errors import Refused

from . import records
from .areas import CLAIMED, DONE, OPEN, RETURNED, Areas, overall, status_of
from .database import Transaction
from .projects import is_in_project
from .tables import AreaRow, ImageRow, SessionRow, now


class Item(NamedTuple):
    """One image of a project."""

    id: str  # the session's id
    image_id: str
    name: str
    image_status: str
    line_count: int
    status: str  # one of areas.STATUSES
    person: str | None
    holders: frozenset[str | None]  # the people who have claimed any of its areas


def items(transaction: Transaction, project_id: str, patience: timedelta) -> list[Item]:
    """Return a project's images with their statuses, sorted by name."""
    areas: dict[str, list[tuple[str, str | None]]] = defaultdict(list)
    lapsed_before = now() - patience
    states = select(AreaRow.session_id, AreaRow.status, AreaRow.person, AreaRow.touched_at)
    rows = transaction.execute(
        states.join(SessionRow).where(is_in_project(project_id)).order_by(AreaRow.touched_at)
    )
    for session_id, status, person, touched_at in rows:
        areas[session_id].append((status_of(status, touched_at, lapsed_before), person))

    def item(session_id: str, image_id: str, name: str, image_status: str, count: int) -> Item:
        own = areas.get(session_id, ())
        people = [person for status, person in own if status != OPEN] or [None]
        holders = frozenset(person for status, person in own if status == CLAIMED)
        status = overall({status for status, _ in own})
        return Item(session_id, image_id, name, image_status, count, status, people[-1], holders)

    query = select(
        SessionRow.id, ImageRow.id, ImageRow.name, ImageRow.status, SessionRow.line_count
    )
    found = [
        item(*row)
        for row in transaction.execute(query.join(ImageRow).where(is_in_project(project_id)))
    ]
    return sorted(found, key=lambda each: (each.name.casefold(), each.id))


def claim_next(
    transaction: Transaction, project_id: str, name: str | None, patience: timedelta
) -> Item:
    """Claim an image of a project for a person, and return it.

    An image that they hold comes first, then one that was returned to them, then the first that is
    free. Writers take turns, so two people never get the same. Raises Refused if none is ready.
    """

    def rank(item: Item) -> tuple[bool, bool, bool]:
        is_own = item.person == name and item.status == RETURNED
        return name not in item.holders, not is_own, item.status == RETURNED

    every = items(transaction, project_id, patience)
    free = [
        each
        for each in every
        if each.status in (OPEN, CLAIMED, RETURNED) and each.holders <= {name}
    ]
    if not (ready := [each for each in free if each.image_status == "ready"]):
        is_soon = any(each.image_status == "preparing" for each in free)
        raise Refused("The next image is still being prepared." if is_soon else "No image is free.")
    chosen = min(ready, key=rank)
    areas = Areas(transaction, chosen.id, name, patience)
    areas.cover(records.image(transaction, chosen.image_id))
    areas.claim_next()
    return chosen._replace(status=CLAIMED, person=name)


def next_to_review(every: Sequence[Item]) -> Item:
    if found := next((each for each in every if each.status == DONE), None):
        return found
    raise Refused("No image is waiting for review.")
