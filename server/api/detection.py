"""Jobs that find lines, and the suggestions that they leave."""

from apiflask import APIBlueprint, Schema, fields, validators
from flask import Response

from faintline.algorithms.geometry import checked_box
from faintline.algorithms.imagery.tiles import MEDIA_TYPE

from ..jobs.chances import ChanceTiles
from ..jobs.lifecycle import STATUSES
from ..jobs.search_runner import SEARCHES, SearchRunner
from ..settings import MAX_SUGGESTIONS
from ..store import jobs, records, suggestions
from ..store.database import Database
from ..store.tables import Json
from ..system.announcements import Announce
from . import schemas
from .schemas import description, plain_text
from .tiles import picture_response

_JOBS_LISTED = 20
_PATHS = {"type": "array", "items": {"type": "array", "items": {}}}


class JobOrder(Schema):
    kind = fields.String(required=True, validate=validators.OneOf([*SEARCHES, "grow"]))
    box = fields.Raw(allow_none=True, metadata=schemas.BOX)
    lines = fields.List(
        fields.String(validate=plain_text),
        allow_none=True,
        metadata=description("grow: the ids of the lines to grow from; by default all."),
    )


class NewJob(JobOrder, schemas.InView):
    pass


class Job(JobOrder):
    id = fields.String()
    session_id = fields.String()
    status = fields.String(validate=validators.OneOf(STATUSES))
    progress = fields.Float(metadata=description("From 0 to 1."))
    found = fields.Integer(metadata=description("How many suggestions it has added."))
    message = fields.String(
        allow_none=True, metadata=description("Why it failed, or found little.")
    )
    cell_px = fields.Float(
        allow_none=True, metadata=description("The scale that Find roads chose.")
    )


class Suggestion(Schema):
    id = fields.String()
    confidence = fields.Float()
    reach_px = fields.Float(metadata=description("A line this near to it covers it."))
    line = fields.Nested(schemas.Line)
    boldness = fields.Raw(
        metadata={
            "description": "For each point: the least setting, from 0 to 1, that shows the stretch "
            "that ends there. The search's own guess is 0.5.",
            "type": "array",
            "items": {"type": "number"},
        }
    )


class Listing(Schema):
    hints = fields.Boolean(load_default=False, metadata=description("The doubtful lines too."))


class Review(Schema):
    state = fields.String(required=True, validate=validators.OneOf(["open", "rejected"]))


class Reviews(Review):
    ids = fields.List(
        fields.String(validate=plain_text),
        required=True,
        validate=validators.Length(1, 2 * MAX_SUGGESTIONS),
    )


class Change(Schema):
    added = fields.List(fields.Nested(Suggestion))
    removed = fields.List(fields.String())


class SuggestionsChange(Change):
    session_id = fields.String()
    hints = fields.Nested(Change, metadata=description("If doubtful lines came or went."))


class Area(Schema):
    box = fields.DelimitedList(fields.Float(), metadata=description("left,top,right,bottom"))


class Stages(Schema):
    segments = fields.Raw(metadata=_PATHS)
    kept = fields.Raw(metadata=_PATHS)
    connections = fields.Raw(metadata=_PATHS)
    is_complete = fields.Boolean(metadata=description("False if the box holds too many."))


def routes(
    database: Database, runner: SearchRunner, chances: ChanceTiles, announce: Announce
) -> APIBlueprint:
    api = APIBlueprint("detection", __name__, url_prefix="/api/sessions/<session_id>")

    @api.post("/jobs")
    @api.input(NewJob, arg_name="new")
    @api.output(Job, 201)
    def start_job(session_id: str, new: Json) -> Json:
        """Find roads, vectorize a mask, detect lines or grow accepted ones, in the background."""
        return jobs.as_json(runner.start(session_id, new))

    @api.get("/jobs")
    @api.output(Job(many=True))
    def list_jobs(session_id: str) -> list[Json]:
        """List the session's last jobs, newest first."""
        with database.reading() as transaction:
            records.session(transaction, session_id)
            rows = jobs.latest_of_session(transaction, session_id, _JOBS_LISTED)
            return list(map(jobs.as_json, rows))

    @api.get("/jobs/<job_id>")
    @api.output(Job)
    def get_job(session_id: str, job_id: str) -> Json:
        """Say how a job is doing."""
        with database.reading() as transaction:
            return jobs.as_json(jobs.find(transaction, session_id, job_id))

    @api.post("/jobs/<job_id>/cancel")
    @api.output(Job)
    def cancel_job(session_id: str, job_id: str) -> Json:
        """Stop a job. What it has found is kept."""
        return jobs.as_json(runner.cancel(session_id, job_id))

    @api.get("/jobs/<job_id>/chances/<int:z>/<int:x>/<int:y>")
    @api.doc(responses=schemas.binary(MEDIA_TYPE))
    def get_chance_tile(session_id: str, job_id: str, z: int, x: int, y: int) -> Response:
        """Draw the road model's chances, as a finished Find roads saw them."""
        return picture_response(chances.draw(session_id, job_id, z, x, y))

    @api.get("/suggestions")
    @api.input(Listing, "query", arg_name="query")
    @api.output(Suggestion(many=True))
    def list_suggestions(session_id: str, query: Json) -> list[Json]:
        """List the open suggestions, the surest first. To accept one, send its line as an edit."""
        with database.reading() as transaction:
            session = records.session(transaction, session_id)
            return suggestions.list_open(transaction, session.id, query["hints"])

    def set_state(session_id: str, ids: list[str], state: str) -> Json:
        with database.writing() as transaction:
            change = suggestions.review(transaction, session_id, ids, state)
        announce("suggestions", change)
        return change

    @api.patch("/suggestions")
    @api.input(Reviews, arg_name="review")
    @api.output(SuggestionsChange)
    def review_suggestions(session_id: str, review: Json) -> Json:
        """Reject several suggestions, or take that back."""
        return set_state(session_id, review["ids"], review["state"])

    @api.patch("/suggestions/<suggestion_id>")
    @api.input(Review, arg_name="review")
    @api.output(SuggestionsChange)
    def review_suggestion(session_id: str, suggestion_id: str, review: Json) -> Json:
        """Reject a suggestion, so that no job offers it again, or take that back."""
        return set_state(session_id, [suggestion_id], review["state"])

    @api.delete("/suggestions")
    @api.output(SuggestionsChange)
    def clear_suggestions(session_id: str) -> Json:
        """Withdraw the open suggestions. A later job can find them again."""
        with database.writing() as transaction:
            change = suggestions.clear(transaction, records.session(transaction, session_id).id)
        announce("suggestions", change)
        return change

    @api.post("/suggestions/restore")
    @api.output(SuggestionsChange)
    def restore_suggestions(session_id: str) -> Json:
        """Offer every rejected suggestion again."""
        with database.writing() as transaction:
            change = suggestions.restore(transaction, records.session(transaction, session_id).id)
        announce("suggestions", change)
        return change

    @api.get("/stages")
    @api.input(Area, "query", arg_name="area")
    @api.output(Stages)
    def get_stages(session_id: str, area: Json) -> Json:
        """Get the segments and connections of the last detection, in and around a box."""
        with database.reading() as transaction:
            image = records.image(transaction, records.session(transaction, session_id).image_id)
            box = checked_box(area.get("box"), image.width, image.height)
            return suggestions.stages_within(transaction, session_id, box)

    return api
