"""Turn the body of a request into an edit. docs/api.md lists the actions."""

import hashlib
import json
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any
from uuid import UUID

from apiflask import Schema, fields, validators
from marshmallow import ValidationError

from faintline.algorithms.exchange.attributes import checked_value
from faintline.algorithms.exchange.placing import MAX_COORDINATE_PX
from faintline.algorithms.geometry import (
    MAX_POINTS,
    Point,
    checked_box,
    checked_line,
    finite_points,
)
from faintline.algorithms.network import actions
from faintline.algorithms.network.classes import MAX_WIDTH
from faintline.algorithms.network.graph import LineClass
from faintline.algorithms.network.line import VERDICTS, Line, Stamp

from ..errors import BadRequest
from ..store.edits import Edit
from ..store.marks import DEAD_END, DELETED, SWEPT, Marking
from ..store.tables import ImageRow, Json
from . import schemas
from .schemas import PAIR, description, plain_text

MAX_PROPERTY_BYTES = 100_000  # in one edit
MAX_ADDED_LINES = 5000  # lines in one edit
_PER_POINT = ("confidence", "width", "bridged")


@dataclass(frozen=True)
class _Asked:
    """A request's fields, each checked as an action asks for it."""

    body: Json
    author: str | None

    def field(self, name: str) -> Any:
        if self.body.get(name) is None:
            raise BadRequest(f"{self.body['action']} needs `{name}`.")
        return self.body[name]

    @property
    def line_ids(self) -> list[str]:
        if not self.body.get("lines"):
            raise BadRequest(
                f"{self.body['action']} needs `lines`: the id and version of each line."
            )
        return list(dict.fromkeys(line["id"] for line in self.body["lines"]))

    @property
    def line_id(self) -> str:
        return self.line_ids[0]

    def point(self, name: str) -> Point:
        return _checked_points([self.field(name)])[0]

    def points(self, min_count: int, max_count: int = MAX_POINTS) -> list[Point]:
        points = _checked_points(self.field("points"))
        if not min_count <= len(points) <= max_count:
            raise BadRequest(f"{self.body['action']} needs {min_count} to {max_count:,} `points`.")
        return points

    def line(self, points: list[Point]) -> Line:
        for name in _PER_POINT:
            if self.body.get(name) and len(self.body[name]) != len(points):
                raise BadRequest(f"{name} must have one entry for each point.")
        return replace(Line.from_json({**self.body, "points": points}), stamp=Stamp())

    def drawn(self) -> list[Line]:
        """Return the request's `drawn` lines.

        Their ids are the edit's id with "-0", "-1" and so on.
        """
        lines = []
        for number, each in enumerate(self.field("drawn")):
            line_id = f"{self.body['id']}-{number}"
            shared = {"action": self.body["action"], "class": self.body.get("class"), "id": line_id}
            asked = replace(self, body=each | shared)
            line = asked.line(asked.points(2))
            lines.append(line.with_vertices(line.vertices))
        return lines

    def flags(self, *names: str) -> list[bool]:
        return [self.body.get(name, False) for name in names]

    def option(self, name: str) -> list[Any]:
        return [self.body[name]] if name in self.body else []


def _checked_points(points: Any) -> list[Point]:
    """Check points that may lie outside the image, as those of an imported line can."""
    given = finite_points(points)
    if any(max(abs(x), abs(y)) >= MAX_COORDINATE_PX for x, y in given):
        raise BadRequest(f"A point is {MAX_COORDINATE_PX:,.0f} pixels or more from the image.")
    return given


def _read_description(asked: _Asked) -> actions.Describe:
    names = {"class": "class_name", "name": "name"}
    labels = {ours: asked.body[key] for key, ours in names.items() if key in asked.body}
    properties = asked.body.get("properties") or {}
    return actions.Describe(asked.line_ids, labels, properties, asked.body.get("width_px"))


def _read_add_lines(asked: _Asked) -> actions.AddNetwork:
    if not 1 <= len(asked.field("drawn")) <= MAX_ADDED_LINES:
        raise BadRequest(f"add_lines takes 1 to {MAX_ADDED_LINES:,} lines.")
    return actions.AddNetwork([replace(line, accepted_in_bulk=True) for line in asked.drawn()])


# The edits that change no line: the kind of mark that each is about, and whether it sets one.
_MARKINGS = {
    "sweep": (SWEPT, True),
    "reopen": (SWEPT, False),
    "mark_dead_end": (DEAD_END, True),
    "unmark_dead_end": (DEAD_END, False),
    "forget_deleted": (DELETED, False),
}


def _read_marking(asked: _Asked, image: ImageRow) -> Marking:
    kind, is_set = _MARKINGS[asked.body["action"]]
    if kind == DEAD_END:
        return Marking(kind, (*asked.point("at"), *asked.point("at")), is_set)
    return Marking(kind, checked_box(asked.body.get("box"), image.width, image.height), is_set)


_ACTIONS: dict[str, Callable[[_Asked], actions.Action | None]] = {
    "add_line": lambda a: actions.AddLine(
        a.line(a.body["points"]), *a.flags("connect", "close", "join")
    ),
    "delete_lines": lambda a: actions.DeleteLines(a.line_ids),
    "delete_stretch": lambda a: actions.DeleteStretch(a.line_id, a.point("at"), a.body["id"]),
    "undo": lambda _: None,
    "redo": lambda _: None,
    "restore": lambda _: None,
    "review_lines": lambda a: actions.Review(a.line_ids, a.body.get("review"), a.author),
    "redraw_line": lambda a: actions.Redraw(
        a.line_id, a.line(a.points(2)), *a.flags("connect", "join")
    ),
    "reverse_lines": lambda a: actions.Reverse(a.line_ids),
    "move_vertex": lambda a: actions.MoveVertex(a.line_id, a.point("at"), a.point("to")),
    "insert_vertex": lambda a: actions.InsertVertex(
        a.line_id, a.point("at"), a.point("to") if "to" in a.body else None
    ),
    "delete_vertices": lambda a: actions.DeleteVertices(a.line_id, a.points(1)),
    "split_line": lambda a: actions.Split(a.line_id, a.point("at"), a.body["id"]),
    "join_lines": lambda a: actions.Join(a.line_ids),
    "disconnect": lambda a: actions.Disconnect(a.line_id, a.point("at")),
    "make_junction": lambda a: actions.MakeJunction(a.line_ids, a.point("at")),
    "mark_bridge": lambda a: actions.MarkOverpass(a.line_id, a.point("at")),
    "unmark_bridge": lambda a: actions.MarkOverpass(a.line_id, a.point("at"), is_one=False),
    "simplify_lines": lambda a: actions.Simplify(a.line_ids, *a.option("amount")),
    "smooth_lines": lambda a: actions.Smooth(a.line_ids, *a.option("amount")),
    "retrace": lambda a: actions.Retrace(a.line_id, a.points(2)),
    "vouch": lambda a: actions.Vouch(a.line_id, (a.points(2, 2)[0], a.points(2, 2)[1])),
    "add_lines": _read_add_lines,
    "align_lines": lambda a: actions.Align(a.line_ids, a.drawn()),
    "describe_lines": _read_description,
    "set_classes": lambda a: actions.SetClasses(
        [LineClass(**each) for each in a.field("classes")],
        a.body.get("renamed", {}),
        a.body.get("known"),
    ),
}


def _per_point(field: fields.Field) -> fields.Field:  # type: ignore[type-arg]
    return fields.List(
        field, metadata=description("One for each point, null where a person placed it.")
    )


def _check_storable(properties: Json) -> None:
    if checked_value(properties) != properties:
        raise ValidationError("Leave out NaN, infinity and halves of characters.")
    if len(json.dumps(properties)) > MAX_PROPERTY_BYTES:
        raise ValidationError(f"They are past the limit of {MAX_PROPERTY_BYTES:,} bytes.")


class LineVersion(Schema):
    id = fields.String(required=True, validate=plain_text)
    version = fields.Integer(required=True, strict=True)


class Drawn(Schema):
    points = fields.Raw(metadata={"type": "array", "maxItems": MAX_POINTS, "items": PAIR})
    method = fields.String(
        validate=plain_text, metadata=description("How the line was traced; manual by default.")
    )
    confidence = _per_point(fields.Float(allow_none=True, validate=validators.Range(0, 1)))
    width = _per_point(fields.Float(allow_none=True, validate=validators.Range(0, 10_000)))
    bridged = _per_point(fields.Boolean(allow_none=True))


class EditRequest(Drawn):
    id = fields.UUID(required=True, metadata=description("Sending an edit again is harmless."))
    action = fields.String(required=True, validate=validators.OneOf([*_ACTIONS, *_MARKINGS]))
    lines = fields.List(
        fields.Nested(LineVersion), metadata=description("The lines that the edit applies to.")
    )
    drawn = fields.List(
        fields.Nested(Drawn), metadata=description("The new shapes, for add_lines and align_lines.")
    )
    at = fields.Raw(metadata=PAIR)
    to = fields.Raw(metadata=PAIR)
    connect = fields.Boolean(
        metadata=description("Add a node wherever the line touches or crosses another.")
    )
    amount = fields.Float(
        validate=validators.Range(0.01, 1000),
        metadata=description("How much to simplify or smooth, in pixels."),
    )
    close = fields.Boolean(
        metadata=description("Extend the lines that stop just short of the new line to meet it.")
    )
    join = fields.Boolean(
        metadata=description("Merge the line with the lines whose loose ends it reaches.")
    )
    box = fields.Raw(metadata=schemas.BOX)
    width_px = fields.Float(
        validate=validators.Range(0, MAX_WIDTH),
        metadata=description("The lines' width in pixels; 0 removes it."),
    )
    class_name = fields.String(
        data_key="class", attribute="class", allow_none=True, validate=plain_text
    )
    name = fields.String(allow_none=True, validate=plain_text)
    properties = fields.Dict(validate=_check_storable)
    classes = fields.List(fields.Nested(schemas.LineClass))
    renamed = fields.Dict(
        fields.String(),
        fields.String(),
        metadata=description("The new name of each renamed class, by its old name."),
    )
    known = fields.List(
        fields.String(),
        metadata=description(
            "The names of the classes that the client saw. Only these can be removed."
        ),
    )
    seen = fields.Integer(
        metadata=description("The revision that the client saw. A restore is refused at any other.")
    )
    review = fields.String(allow_none=True, validate=validators.OneOf(VERDICTS))
    revision = fields.Integer(
        validate=schemas.REVISION, metadata=description("The revision that a restore goes back to.")
    )
    of = fields.UUID(
        metadata=description("For undo and redo: the edit to take back; by default the last.")
    )


class MarksChange(Schema):
    added = fields.List(fields.Nested(schemas.Mark))
    removed = fields.List(fields.String())


class EditOutcome(Schema):
    id = fields.String()
    session_id = fields.String()
    action = fields.String()
    author = fields.String(allow_none=True)
    revision = fields.Integer()
    lines = fields.List(
        fields.Nested(schemas.Line), metadata=description("The lines that were added or changed.")
    )
    deleted = fields.List(fields.String())
    replaced = fields.Dict(
        fields.String(),
        fields.Integer(),
        metadata=description("The previous version of each changed or deleted line, by its id."),
    )
    classes = fields.List(
        fields.Nested(schemas.LineClass),
        allow_none=True,
        metadata=description("null unless the edit changed them."),
    )
    marks = fields.Nested(
        MarksChange, allow_none=True, metadata=description("null unless the edit changed them.")
    )
    can_undo = fields.Boolean(
        metadata=description("Whether the edit's author has an edit to undo.")
    )
    can_redo = fields.Boolean()


def _new_line(body: Json, image: ImageRow) -> list[Point]:
    """Check a new line's points.

    They must be inside the image, except that a line with `connect` may lie partly outside, to end
    on an imported line.
    """
    points = _checked_points(body.get("points")) if body.get("connect") else []
    is_inside = [0 <= x <= image.width and 0 <= y <= image.height for x, y in points]
    if any(is_inside) and not all(is_inside):
        return points
    return checked_line(body.get("points"), image.width, image.height)


def edit_from(body: Json, image: ImageRow, author: str | None) -> Edit:
    body = {name: str(v) if isinstance(v, UUID) else v for name, v in body.items()}
    if body["action"] == "add_line":
        body["points"] = _new_line(body, image)
    digest = hashlib.sha256(json.dumps(body, sort_keys=True).encode()).hexdigest()
    asked = _Asked(body, author)
    if body["action"] in _MARKINGS:
        no_change, marking = actions.AddLines([]), _read_marking(asked, image)
        return Edit(body["id"], body["action"], digest, author, no_change, marking=marking)
    edit = Edit(body["id"], body["action"], digest, author, _ACTIONS[body["action"]](asked))
    if edit.name == "restore":
        return replace(edit, revision=asked.field("revision"), seen=body.get("seen"))
    if edit.action is None:
        return replace(edit, of=body.get("of"))
    return replace(edit, versions={line["id"]: line["version"] for line in body.get("lines", ())})
