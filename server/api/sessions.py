"""Make, read, rename and delete sessions, and measure their lines."""

from collections.abc import Callable

from apiflask import APIBlueprint, Schema, fields
from flask import Response, json, jsonify

from ..access import gate
from ..store import bin, history, lines, marks, members, records, undo_stacks
from ..store.database import Database, Transaction
from ..store.roles import Role
from ..store.tables import Json, SessionRow
from ..workers import network_tasks
from . import schemas
from .schemas import description


class Lengths(Schema):
    revision = fields.Integer()
    metres = fields.Dict(
        fields.String(), fields.Float(), metadata=description("Each line's length, by its id.")
    )


def routes(
    database: Database, workers: network_tasks.NetworkTaskPool, recheck: Callable[[], None]
) -> APIBlueprint:
    api = APIBlueprint("sessions", __name__, url_prefix="/api/sessions")

    @api.post("")
    @api.input(schemas.NewSession, arg_name="new")
    @api.output(schemas.Session, 201)
    def add_session(new: Json) -> Response:
        """Start a session on an image."""
        with database.writing() as transaction:
            me = gate.person()
            gate.require(Role.OWNER, members.role_on(transaction, me, new["image_id"]), "image")
            session = records.add_session(transaction, **new)
            if me.id:
                members.give(transaction, session.id, me.id, Role.OWNER)
            return _answer(transaction, session, Role.OWNER, 201)

    @api.get("/<session_id>")
    @api.output(schemas.Session)
    def get_session(session_id: str) -> Response:
        """Get a session with all its lines."""
        with database.reading() as transaction:
            return _answer(transaction, records.session(transaction, session_id), gate.role(), 200)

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
        """Put a session in the bin."""
        with database.writing() as transaction:
            bin.put(transaction, records.session(transaction, session_id))
        recheck()

    @api.get("/<session_id>/lengths")
    @api.input(schemas.Since, "query", arg_name="query")
    @api.output(Lengths)
    def measure_lines(session_id: str, query: Json) -> Response:
        """Give the length on the ground of each line that has one."""
        with database.reading() as transaction:
            session = records.session(transaction, session_id)
            georeference = records.georeference_of(records.image(transaction, session.image_id))
            text = lines.as_text(transaction, session_id, query["since"])
        metres = workers.run(len(text), network_tasks.measure_lines, text, georeference)
        return jsonify(revision=session.revision, metres=metres)

    return api


def _answer(transaction: Transaction, session: SessionRow, role: Role, status: int) -> Response:
    about = {
        **schemas.SessionSummary().dump(session),
        "classes": session.classes,
        "marks": marks.list_marks(transaction, session.id),
        "role": role.label,
        "last_edit": history.id_at(transaction, session.id, session.revision),
        **undo_stacks.state(transaction, session, gate.person().name),
    }
    body = f'{json.dumps(about)[:-1]}, "lines": {lines.as_text(transaction, session.id)}}}'
    return Response(body, status, mimetype="application/json")
