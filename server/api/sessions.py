"""Sessions, their edits, and what can be said of their lines."""

from apiflask import APIBlueprint, Schema, fields
from flask import Response, json, jsonify

from faintline.algorithms.network.checks import MOST_OF_A_KIND

from ..jobs import Announce
from ..store import edits, lines, records
from ..store.database import Database, Transaction
from ..store.tables import Json, SessionRow
from ..work import chores
from . import schemas
from .edit_requests import EditOutcome, EditRequest, edit_from
from .schemas import described


class Since(Schema):
    since = fields.Integer(
        load_default=0,
        validate=schemas.REVISION,
        metadata=described("Only lines changed after this revision."),
    )


class Log(Schema):
    revision = fields.Integer(metadata=described("The session's. Ask again until you have it."))
    edits = fields.List(fields.Nested(EditOutcome))


class Lengths(Schema):
    revision = fields.Integer()
    metres = fields.Dict(fields.String(), fields.Float(), metadata=described("By the line's id."))


class Checks(Schema):
    revision = fields.Integer()
    findings = fields.Dict(
        fields.String(),
        fields.List(fields.Dict()),
        metadata=described(f"By kind, up to {MOST_OF_A_KIND + 1} of each, with their cures."),
    )


def routes(database: Database, workers: chores.Chores, announce: Announce) -> APIBlueprint:
    api = APIBlueprint("sessions", __name__, url_prefix="/api/sessions")

    @api.post("")
    @api.input(schemas.NewSession, arg_name="new")
    @api.output(schemas.Session, 201)
    def add_session(new: Json) -> Response:
        """Start a session on an image."""
        with database.writing() as transaction:
            return _answer(transaction, records.add_session(transaction, **new), 201)

    @api.get("/<session_id>")
    @api.output(schemas.Session)
    def get_session(session_id: str) -> Response:
        """Get a session with all its lines."""
        with database.reading() as transaction:
            return _answer(transaction, records.session(transaction, session_id), 200)

    @api.patch("/<session_id>")
    @api.input(schemas.SessionChange, arg_name="change")
    @api.output(schemas.SessionSummary)
    def rename_session(session_id: str, change: Json) -> SessionRow:
        """Rename a session."""
        with database.writing() as transaction:
            session = records.session(transaction, session_id)
            session.name = change["name"].strip()
        return session

    @api.delete("/<session_id>")
    @api.output({}, 204)
    def delete_session(session_id: str) -> None:
        """Delete a session and its lines."""
        with database.writing() as transaction:
            transaction.delete(records.session(transaction, session_id))

    @api.post("/<session_id>/edits")
    @api.input(EditRequest, arg_name="body")
    @api.output(EditOutcome)
    @api.doc(responses={409: "The edit does not apply to the lines as they are now"})
    def commit_edit(session_id: str, body: Json) -> Response:
        """Make an edit. It is on the disk before the answer is sent."""
        with database.writing() as transaction:
            session = records.session(transaction, session_id)
            edit = edit_from(body, records.image(transaction, session.image_id))
            outcome = edits.commit(transaction, session, edit)
        announce("edit", outcome)
        return jsonify(outcome)

    @api.get("/<session_id>/edits")
    @api.input(Since, "query", arg_name="query")
    @api.output(Log)
    def list_edits(session_id: str, query: Json) -> Response:
        """Catch up: give the answers to the edits that follow a revision."""
        with database.reading() as transaction:
            revision = records.session(transaction, session_id).revision
            outcomes = edits.outcomes_since(transaction, session_id, query["since"])
        return jsonify(revision=revision, edits=outcomes)

    @api.get("/<session_id>/checks")
    @api.output(Checks)
    def check_lines(session_id: str) -> Json:
        """Find near misses, crossings with no node, duplicates, stubs and unsure stretches."""
        with database.reading() as transaction:
            session = records.session(transaction, session_id)
            image = records.image(transaction, session.image_id)
            text = lines.as_text(transaction, session_id)
        found = workers.do(len(text), chores.findings, text, image.width, image.height)
        return {"revision": session.revision, "findings": found}

    @api.get("/<session_id>/lengths")
    @api.input(Since, "query", arg_name="query")
    @api.output(Lengths)
    def measure_lines(session_id: str, query: Json) -> Response:
        """Give the length on the ground of each line that has one."""
        with database.reading() as transaction:
            session = records.session(transaction, session_id)
            georeference = records.georeference_of(records.image(transaction, session.image_id))
            text = lines.as_text(transaction, session_id, query["since"])
        metres = workers.do(len(text), chores.lengths, text, georeference)
        return jsonify(revision=session.revision, metres=metres)

    return api


def _answer(transaction: Transaction, session: SessionRow, status: int) -> Response:
    about = {
        **schemas.SessionSummary().dump(session),
        "classes": session.classes,
        **edits.undo_state(transaction, session),
    }
    body = f'{json.dumps(about)[:-1]}, "lines": {lines.as_text(transaction, session.id)}}}'
    return Response(body, status, mimetype="application/json")
