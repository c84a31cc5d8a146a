"""From the body of a request to an edit."""

import hashlib
import json
from dataclasses import replace
from uuid import UUID

from apiflask import Schema, fields, validators

from faintline.algorithms.geometry import MOST_POINTS, checked_line
from faintline.algorithms.network.actions import AddLine, DeleteLines
from faintline.algorithms.network.graph import Line

from ..errors import BadRequest
from ..store.edits import Edit
from ..store.tables import ImageRow, Json
from . import schemas
from .schemas import described, plain_text

_PER_POINT = ("confidence", "width", "bridged")


def _per_point(field: fields.Field) -> fields.Field:  # type: ignore[type-arg]
    note = "add_line: one for each point, null where a person placed it."
    return fields.List(field, metadata=described(note))


class LineVersion(Schema):
    id = fields.String(required=True, validate=plain_text)
    version = fields.Integer(required=True, strict=True)


class EditRequest(Schema):
    id = fields.UUID(required=True, metadata=described("Sending an edit again is harmless."))
    action = fields.String(
        required=True, validate=validators.OneOf(["add_line", "delete_lines", "undo", "redo"])
    )
    points = fields.Raw(
        metadata={
            "description": "add_line: [x, y] in pixels. The line gets the edit's id.",
            "type": "array",
            "maxItems": MOST_POINTS,
            "items": {"type": "array", "items": {"type": "number"}, "minItems": 2, "maxItems": 2},
        }
    )
    method = fields.String(validate=plain_text, metadata=described("add_line: manual by default."))
    confidence = _per_point(fields.Float(allow_none=True, validate=validators.Range(0, 1)))
    width = _per_point(fields.Float(allow_none=True, validate=validators.Range(0, 10_000)))
    bridged = _per_point(fields.Boolean(allow_none=True))
    lines = fields.List(fields.Nested(LineVersion), metadata=described("delete_lines: which."))
    of = fields.UUID(metadata=described("undo, redo: the edit to take back; by default the last."))


class EditOutcome(Schema):
    id = fields.String()
    session_id = fields.String()
    action = fields.String()
    revision = fields.Integer()
    lines = fields.List(fields.Nested(schemas.Line), metadata=described("Added or changed."))
    deleted = fields.List(fields.String())
    can_undo = fields.Boolean()
    can_redo = fields.Boolean()


def edit_from(body: Json, image: ImageRow) -> Edit:
    body = {name: str(v) if isinstance(v, UUID) else v for name, v in body.items()}
    if body["action"] == "add_line":
        body["points"] = checked_line(body.get("points"), image.width, image.height)
    digest = hashlib.sha256(json.dumps(body, sort_keys=True).encode()).hexdigest()
    edit = Edit(body["id"], body["action"], digest)
    match body["action"]:
        case "add_line":
            for name in _PER_POINT:
                if body.get(name) and len(body[name]) != len(body["points"]):
                    raise BadRequest(f"{name} must have one entry for each point.")
            return replace(edit, action=AddLine(Line.from_json(body)))
        case "delete_lines":
            versions = {line["id"]: line["version"] for line in body.get("lines", ())}
            if not versions:
                raise BadRequest("delete_lines needs `lines`: the id and version of each line.")
            return replace(edit, action=DeleteLines(list(versions)), versions=versions)
        case _:
            return replace(edit, of=body.get("of"))
