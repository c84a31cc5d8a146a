"""Work areas: a grid over the image, whose cells people claim, finish and review.

Nothing is written when a claim lapses: a claim that has been idle for too long is read as open.
"""

import math
from collections.abc import Sequence, Set
from datetime import datetime, timedelta
from itertools import product

from sqlalchemy import delete, select, update

from faintline.algorithms.errors import Refused

from ..errors import BadRequest, Forbidden, NotFound
from .database import Transaction
from .roles import Role
from .tables import AreaRow, ImageRow, Json, SessionRow, now

MAX_AREAS = 2500
OPEN, CLAIMED, DONE, APPROVED, RETURNED = STATUSES = (
    "open",
    "claimed",
    "done",
    "approved",
    "returned",
)


def status_of(stored: str, touched_at: datetime, lapsed_before: datetime) -> str:
    return OPEN if stored == CLAIMED and touched_at < lapsed_before else stored


def overall(statuses: Set[str]) -> str:
    """Return the status of a whole image, given the statuses of its areas."""
    if RETURNED in statuses:
        return RETURNED
    if len(statuses) < 2:
        return next(iter(statuses), OPEN)
    return DONE if statuses == {DONE, APPROVED} else CLAIMED


class Areas:
    """The work areas of one session, within one transaction, acted on by one person."""

    def __init__(
        self, transaction: Transaction, session_id: str, name: str | None, patience: timedelta
    ) -> None:
        self._transaction, self._session_id, self._name = transaction, session_id, name
        self._lapsed_before = now() - patience

    def list_all(self) -> list[Json]:
        return list(map(self._as_json, self._rows()))

    def cut(self, image: ImageRow, columns: int, rows: int, replace: bool) -> None:
        if columns * rows > MAX_AREAS or columns > image.width or rows > image.height:
            raise BadRequest(f"A grid can have {MAX_AREAS:,} areas, of a pixel or more.")
        if not replace and any(self._status(row) != OPEN for row in self._rows()):
            raise Refused("Work on the areas has begun. Confirm that their progress is to go.")
        self._transaction.execute(delete(AreaRow).filter_by(session_id=self._session_id))
        xs = (
            [round(image.width * column / columns) for column in range(columns + 1)]
            if columns
            else []
        )
        ys = [round(image.height * row / rows) for row in range(rows + 1)] if rows else []
        self._transaction.add_all(
            AreaRow(
                session_id=self._session_id,
                number=number,
                status=OPEN,
                x0=xs[column],
                y0=ys[row],
                x1=xs[column + 1],
                y1=ys[row + 1],
            )
            for number, (row, column) in enumerate(product(range(rows), range(columns)), 1)
        )

    def cover(self, image: ImageRow) -> None:
        """Make one area of the whole image, unless it has areas already."""
        if not self._rows():
            self.cut(image, 1, 1, replace=True)

    def overall(self) -> str:
        return overall(set(map(self._status, self._rows())))

    def mark_all(self, status: str, role: Role) -> None:
        """Give every area a status. For DONE, free areas are claimed first."""
        for row in self._rows():
            if status == DONE and self._status(row) in (DONE, APPROVED):
                continue
            if status == DONE:
                self.mark(row.number, CLAIMED, role)
            self.mark(row.number, status, role)

    def claim_if_free(self, image: ImageRow) -> None:
        """Claim an image that has one open area, for somebody who edits it without claiming it."""
        self.cover(image)
        if len(rows := self._rows()) == 1 and self._status(rows[0]) == OPEN:
            self._set(rows[0], CLAIMED, self._name)

    def claim_next(self) -> Json:
        """Claim an area for the person, and return it.

        An area that they hold comes first, then one that was returned to them, then the open one
        nearest to their last. Raises Refused if none is free.
        """
        rows = self._rows()
        own = [row for row in rows if row.person == self._name]
        last = max(own, key=lambda row: row.touched_at, default=None)

        def rank(row: AreaRow) -> tuple[bool, bool, bool, float]:
            away = math.dist((row.x0, row.y0), (last.x0, last.y0)) if last else 0
            is_own, status = row.person == self._name, self._status(row)
            return status != CLAIMED, not is_own, status == RETURNED and not is_own, away

        free = [row for row in rows if self._can_be_claimed(row)]
        if not free:
            raise Refused("No area is free." if rows else "The owner has not cut areas yet.")
        return self._set(min(free, key=rank), CLAIMED, self._name)

    def mark(self, number: int, status: str, role: Role) -> Json:
        row = next((row for row in self._rows() if row.number == number), None)
        if row is None:
            raise NotFound("There is no such area.")
        was, is_own = self._status(row), row.person == self._name
        whose = f"Area {number} is {was}" + f", and is {row.person}'s" * (
            was != OPEN and bool(row.person)
        )
        if status in (APPROVED, RETURNED):
            if role < Role.REVIEWER:
                raise Forbidden("Only a reviewer or an owner can approve or return an area.")
            if was in (OPEN, CLAIMED):
                raise Refused(f"{whose}. It can be reviewed once it is done.")
            return self._set(row, status, row.person)
        if status == CLAIMED and not (self._can_be_claimed(row) or (is_own and was == DONE)):
            raise Refused(f"{whose}. Take another.")
        if status == DONE and (not is_own or was == APPROVED):
            raise Refused(f"{whose}. Only its holder can mark it done.")
        if (
            status == OPEN
            and role < Role.REVIEWER
            and was != OPEN
            and (not is_own or was == APPROVED)
        ):
            raise Forbidden(f"{whose}. Only a reviewer or an owner can release it.")
        return self._set(row, status, None if status == OPEN else self._name)

    def keep_claims(self) -> None:
        """Renew the person's claims, so that they do not lapse while the person works."""
        own = update(AreaRow).filter_by(session_id=self._session_id, person=self._name)
        held = own.where(AreaRow.status == CLAIMED, AreaRow.touched_at >= self._lapsed_before)
        self._transaction.execute(held.values(touched_at=now()))

    def _rows(self) -> Sequence[AreaRow]:
        query = select(AreaRow).filter_by(session_id=self._session_id)
        return self._transaction.scalars(query.order_by(AreaRow.number)).all()

    def _status(self, row: AreaRow) -> str:
        return status_of(row.status, row.touched_at, self._lapsed_before)

    def _can_be_claimed(self, row: AreaRow) -> bool:
        status = self._status(row)
        return status in (OPEN, RETURNED) or (status == CLAIMED and row.person == self._name)

    def _set(self, row: AreaRow, status: str, person: str | None) -> Json:
        row.status, row.person, row.touched_at = status, person, now()
        if status in (DONE, APPROVED):  # Finished ground may be worth learning from.
            session = self._transaction.get_one(SessionRow, self._session_id)
            session.unchecked_since = session.unchecked_since or row.touched_at
        self._lapsed_before = min(self._lapsed_before, row.touched_at)
        return self._as_json(row)

    def _as_json(self, row: AreaRow) -> Json:
        status = self._status(row)
        person = None if status == OPEN else row.person
        box = [row.x0, row.y0, row.x1, row.y1]
        return {"number": row.number, "box": box, "status": status, "person": person}
