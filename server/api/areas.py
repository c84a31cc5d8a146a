"""A session's work areas."""

from collections.abc import Iterator
from contextlib import contextmanager

from apiflask import APIBlueprint, Schema, fields, validators

from ..access import gate
from ..settings import Settings
from ..store import records
from ..store.areas import MAX_AREAS, STATUSES, Areas
from ..store.database import Database
from ..store.tables import ImageRow, Json
from ..system.announcements import Announce
from .schemas import description


class Grid(Schema):
    columns = fields.Integer(required=True, validate=validators.Range(0, MAX_AREAS))
    rows = fields.Integer(required=True, validate=validators.Range(0, MAX_AREAS))
    replace = fields.Boolean(
        load_default=False,
        metadata=description("Replace the areas even if work on them has begun."),
    )


class AreaChange(Schema):
    status = fields.String(required=True, validate=validators.OneOf(STATUSES))


class WorkArea(AreaChange):
    number = fields.Integer()
    box = fields.List(fields.Float(), metadata=description("Left, top, right and bottom."))
    person = fields.String(allow_none=True)


def routes(settings: Settings, database: Database, announce: Announce) -> APIBlueprint:
    api = APIBlueprint("areas", __name__, url_prefix="/api/sessions/<session_id>/areas")

    @contextmanager
    def changing(session_id: str) -> Iterator[tuple[Areas, ImageRow]]:
        with database.writing() as transaction:
            image = records.image(transaction, records.session(transaction, session_id).image_id)
            yield Areas(transaction, session_id, gate.person().name, settings.claim_patience), image
        announce("changed", {"session_id": session_id, "what": "areas"})

    @api.get("")
    @api.output(WorkArea(many=True))
    def list_areas(session_id: str) -> list[Json]:
        """List the areas, row by row."""
        with database.reading() as transaction:
            return Areas(transaction, session_id, None, settings.claim_patience).list_all()

    @api.put("")
    @api.input(Grid, arg_name="grid")
    @api.output(WorkArea(many=True))
    def cut_areas(session_id: str, grid: Json) -> list[Json]:
        """Cut the image into a grid of areas. A grid of 0 columns removes the areas."""
        with changing(session_id) as (areas, image):
            areas.cut(image, **grid)
            return areas.list_all()

    @api.post("/next")
    @api.output(WorkArea)
    def claim_next(session_id: str) -> Json:
        """Claim the next area to work on."""
        with changing(session_id) as (areas, _):
            return areas.claim_next()

    @api.patch("/<int:number>")
    @api.input(AreaChange, arg_name="change")
    @api.output(WorkArea)
    def mark_area(session_id: str, number: int, change: Json) -> Json:
        """Claim an area, release it, mark it done, approve it or return it."""
        with changing(session_id) as (areas, _):
            return areas.mark(number, change["status"], gate.role())

    return api
