"""Comments, pinned to places."""

import unicodedata
from collections.abc import Sequence

from apiflask import APIBlueprint, Schema, fields, validators
from marshmallow import ValidationError
from sqlalchemy import func, select

from faintline.algorithms.errors import Refused
from faintline.algorithms.exchange.placing import MAX_COORDINATE_PX

from ..access import gate
from ..errors import NotFound
from ..store import records
from ..store.database import Database
from ..store.tables import CommentRow, Json
from ..system.announcements import Announce
from .schemas import Time, description

MAX_CHARACTERS = 2000
MAX_COMMENTS = 10_000  # in a session


def _readable(text: str) -> None:
    if not text.strip() or len(text) > MAX_CHARACTERS:
        raise ValidationError(f"Give 1 to {MAX_CHARACTERS:,} characters.")
    if any(unicodedata.category(c) in ("Cc", "Cs") and c not in "\r\n\t" for c in text):
        raise ValidationError("Leave out control characters.")


class NewComment(Schema):
    id = fields.UUID(required=True, metadata=description("Sending a comment again is harmless."))
    text = fields.String(required=True, validate=_readable)
    x = fields.Float(
        required=True, validate=validators.Range(-MAX_COORDINATE_PX, MAX_COORDINATE_PX)
    )
    y = fields.Float(
        required=True, validate=validators.Range(-MAX_COORDINATE_PX, MAX_COORDINATE_PX)
    )


class Comment(NewComment):
    author = fields.String()
    created_at = Time()
    resolved_by = fields.String(allow_none=True)


class Resolution(Schema):
    is_resolved = fields.Boolean(required=True)


def routes(database: Database, announce: Announce) -> APIBlueprint:
    api = APIBlueprint("comments", __name__, url_prefix="/api/sessions/<session_id>/comments")

    @api.get("")
    @api.output(Comment(many=True))
    def list_comments(session_id: str) -> Sequence[CommentRow]:
        """List the comments, oldest first."""
        query = select(CommentRow).filter_by(session_id=session_id)
        with database.reading() as transaction:
            return transaction.scalars(query.order_by(CommentRow.created_at)).all()

    @api.post("")
    @api.input(NewComment, arg_name="new")
    @api.output(Comment)
    def add_comment(session_id: str, new: Json) -> CommentRow:
        """Pin a comment to a place."""
        new |= {"id": str(new["id"]), "session_id": session_id, "author": gate.person().name}
        count = select(func.count()).select_from(CommentRow).filter_by(session_id=session_id)
        with database.writing() as transaction:
            row = transaction.get(
                CommentRow, (records.session(transaction, session_id).id, new["id"])
            )
            if row and row.text != new["text"]:
                raise Refused("Another comment has this id already. Give each a new UUID.")
            if row is None and (transaction.scalar(count) or 0) >= MAX_COMMENTS:
                raise Refused(f"A session can have {MAX_COMMENTS:,} comments.")
            transaction.add(row := row or CommentRow(**new))
        announce("changed", {"session_id": session_id, "what": "comments"})
        return row

    @api.patch("/<comment_id>")
    @api.input(Resolution, arg_name="change")
    @api.output(Comment)
    def resolve_comment(session_id: str, comment_id: str, change: Json) -> CommentRow:
        """Mark a comment as dealt with, or open it again."""
        with database.writing() as transaction:
            if not (row := transaction.get(CommentRow, (session_id, comment_id))):
                raise NotFound("There is no such comment.")
            row.resolved_by = gate.person().name if change["is_resolved"] else None
        announce("changed", {"session_id": session_id, "what": "comments"})
        return row

    return api
