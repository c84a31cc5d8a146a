"""Sessions, their edits and their export."""

import io
import re

from apiflask import APIBlueprint
from flask import Response, send_file

from faintline.algorithms.network.geojson import to_geojson
from faintline.algorithms.network.graph import Line

from ..jobs import Announce
from ..store import edits, records
from ..store.database import Database, Transaction
from ..store.tables import Json, SessionRow
from . import schemas
from .edit_requests import EditOutcome, EditRequest, edit_from

_GEOJSON = "application/geo+json"


def routes(database: Database, announce: Announce) -> APIBlueprint:
    api = APIBlueprint("sessions", __name__, url_prefix="/api/sessions")

    @api.post("")
    @api.input(schemas.NewSession, arg_name="new")
    @api.output(schemas.Session, 201)
    def add_session(new: Json) -> Json:
        """Start a session on an image."""
        with database.writing() as transaction:
            return _answer(transaction, records.add_session(transaction, **new))

    @api.get("/<session_id>")
    @api.output(schemas.Session)
    def get_session(session_id: str) -> Json:
        """Get a session with all its lines."""
        with database.reading() as transaction:
            return _answer(transaction, records.session(transaction, session_id))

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
    def commit_edit(session_id: str, body: Json) -> Json:
        """Make an edit. It is on the disk before the answer is sent."""
        with database.writing() as transaction:
            session = records.session(transaction, session_id)
            edit = edit_from(body, records.image(transaction, session.image_id))
            outcome = edits.commit(transaction, session, edit)
        announce("edit", outcome)
        return outcome

    @api.get("/<session_id>/export.geojson")
    @api.input(schemas.Export, "query", arg_name="options")
    @api.doc(responses=schemas.binary(_GEOJSON))
    def export_geojson(session_id: str, options: Json) -> Response:
        """Download the lines, in degrees if the image has a place on the Earth, or in pixels."""
        with database.reading() as transaction:
            session = records.session(transaction, session_id)
            image = records.image(transaction, session.image_id)
            lines = map(Line.from_json, edits.current_lines(transaction, session_id))
        georeference = records.georeference_of(image)
        in_pixels = options.get("crs") == "pixel" or georeference.status != "located"
        as_surfaces = options.get("geometry") == "surface"
        name = re.sub(r'[\s<>:"/\\|?*]+', " ", f"{image.name} - {session.name}").strip(". ")
        kind = " surfaces" * as_surfaces + " (pixels)" * in_pixels
        return send_file(
            io.BytesIO(to_geojson(lines, georeference, in_pixels, as_surfaces).encode()),
            _GEOJSON,
            as_attachment=True,
            download_name=f"{name[:100]}{kind}.geojson",
        )

    return api


def _answer(transaction: Transaction, session: SessionRow) -> Json:
    return {
        **schemas.SessionSummary().dump(session),
        "updated_at": session.updated_at,
        "lines": edits.current_lines(transaction, session.id),
        **edits.undo_state(transaction, session),
    }
