"""A session's edits: make one, catch up on them, and see who did what."""

from functools import partial

from apiflask import APIBlueprint, Schema, fields
from flask import Response, jsonify

from faintline.algorithms.errors import Refused

from ..access import gate, rules
from ..settings import Settings
from ..store import edits, history, records
from ..store.areas import Areas
from ..store.database import Database
from ..store.roles import Role
from ..store.tables import Json, SessionRow
from ..system.announcements import Announce
from . import schemas
from .edit_requests import EditOutcome, EditRequest, edit_from
from .schemas import description


class Log(Schema):
    revision = fields.Integer(
        metadata=description("The session's latest revision. Ask again until `edits` reaches it.")
    )
    edits = fields.List(fields.Nested(EditOutcome))
    follows = fields.String(allow_none=True, metadata=description("The id of the edit at `since`."))


class Before(Schema):
    before = fields.Integer(
        validate=schemas.REVISION, metadata=description("List only the edits before this revision.")
    )


class Entry(Schema):
    id = fields.String()
    revision = fields.Integer()
    action = fields.String()
    author = fields.String(allow_none=True)
    created_at = schemas.Time()
    added = fields.Integer(metadata=description("How many lines the edit added."))
    changed = fields.Integer()
    deleted = fields.Integer()
    box = fields.List(
        fields.Float(),
        allow_none=True,
        metadata=description("The bounds of the added, changed and deleted lines."),
    )


def routes(settings: Settings, database: Database, announce: Announce) -> APIBlueprint:
    api = APIBlueprint("edits", __name__, url_prefix="/api/sessions/<session_id>")

    @api.post("/edits")
    @api.input(EditRequest, arg_name="body")
    @api.output(EditOutcome)
    @api.doc(responses={409: "The edit does not apply to the lines as they are now"})
    def commit_edit(session_id: str, body: Json) -> Response:
        """Make an edit. It is on the disk before the answer is sent."""
        author = gate.person().name
        with database.writing() as transaction:
            session = records.session(transaction, session_id)
            image = records.image(transaction, session.image_id)
            edit = edit_from(body, image, author)
            outcome = edits.commit(transaction, session, edit, allow=partial(_allow, session))
            areas = Areas(transaction, session_id, author, settings.claim_patience)
            if author:
                areas.keep_claims()
            if session.project_id:
                areas.claim_if_free(image)
        announce("edit", outcome)
        return jsonify(outcome)

    @api.get("/edits")
    @api.input(schemas.Since, "query", arg_name="query")
    @api.output(Log)
    def list_edits(session_id: str, query: Json) -> Response:
        """List the outcomes of the edits that follow a revision, so that a client can catch up."""
        with database.reading() as transaction:
            revision = records.session(transaction, session_id).revision
            follows = history.id_at(transaction, session_id, query["since"])
            outcomes = history.outcomes_since(transaction, session_id, query["since"])
        return jsonify(revision=revision, edits=outcomes, follows=follows)

    @api.get("/history")
    @api.input(Before, "query", arg_name="query")
    @api.output(Entry(many=True))
    def list_history(session_id: str, query: Json) -> list[Json]:
        """Say who did what, the latest first, 50 at a time."""
        with database.reading() as transaction:
            before = query.get("before", records.session(transaction, session_id).revision + 1)
            return history.entries_before(transaction, session_id, before)

    return api


def _allow(session: SessionRow, action: str) -> None:
    if session.project_id and action == "set_classes":
        raise Refused("The classes are the project's. An owner can change them on its page.")
    gate.require(rules.ACTIONS.get(action, Role.ANNOTATOR), gate.role())
