"""The schemas of images and sessions in requests and responses, which make the OpenAPI spec."""

import unicodedata
from functools import partial
from typing import Any

from apiflask import Schema, fields, validators
from marshmallow import ValidationError

from faintline.algorithms.network.classes import COLOUR, KEYS, MAX_WIDTH, MIN_WIDTH
from faintline.algorithms.network.line import VERDICTS

from ..errors import BadRequest
from ..settings import MAX_NAME_CHARACTERS, MAX_PERSON_CHARACTERS
from ..store.marks import KINDS as MARK_KINDS
from ..store.roles import ROLES
from ..store.tables import TIME_FORMAT

REVISION = validators.Range(0, 2**31 - 1)

Time = partial(fields.DateTime, format=TIME_FORMAT)


def plain_text(text: str) -> None:
    if not text.strip() or len(text) > MAX_NAME_CHARACTERS:
        raise ValidationError(f"Give 1 to {MAX_NAME_CHARACTERS} characters.")
    if any(unicodedata.category(character) in ("Cc", "Cs") for character in text):
        raise ValidationError("Leave out line breaks and other control characters.")


def person_name(name: str) -> None:
    """Check a person's name. Invisible characters could let one person pass for another."""
    if not 0 < len(name.strip()) <= MAX_PERSON_CHARACTERS or not name.isprintable():
        raise BadRequest(f"Give a name of 1 to {MAX_PERSON_CHARACTERS} visible characters.")


def description(text: str) -> dict[str, Any]:
    return {"description": text}


def binary(media_type: str) -> dict[int | str, Any]:
    content = {media_type: {"schema": {"type": "string", "format": "binary"}}}
    return {200: {"description": "The file", "content": content}}


class SessionSummary(Schema):
    id = fields.String()
    image_id = fields.String()
    project_id = fields.String(allow_none=True)
    name = fields.String()
    line_count = fields.Integer()
    revision = fields.Integer(metadata=description("How many edits the session has had."))
    updated_at = Time()
    role = fields.String(
        validate=validators.OneOf(ROLES), metadata=description("The caller's role.")
    )


class Listing(Schema):
    search = fields.String(metadata=description("Words that must all be in the name."))
    limit = fields.Integer(validate=validators.Range(0))
    offset = fields.Integer(validate=validators.Range(0))


class Since(Schema):
    since = fields.Integer(
        load_default=0,
        validate=REVISION,
        metadata=description("Give only what has changed after this revision."),
    )


class Georeference(Schema):
    status = fields.String(validate=validators.OneOf(["located", "needs_crs", "not_earth", "none"]))
    crs_name = fields.String(allow_none=True)
    crs_is_given = fields.Boolean(
        metadata=description("The CRS was set by a person, and can be changed.")
    )
    source = fields.String(
        allow_none=True, metadata=description("The file that the georeference was read from.")
    )
    model = fields.String(allow_none=True, metadata=description("Grid, control points or RPCs."))
    residual_px = fields.Float(
        allow_none=True, metadata=description("The RMS residual of the control points.")
    )
    error_px = fields.Float(
        allow_none=True,
        metadata=description("The likely error of the control points' fit, at its worst place."),
    )
    credit = fields.String(allow_none=True, metadata=description("The provider of the imagery."))
    notes = fields.List(fields.String())


class Appearance(Schema):
    band_names = fields.List(fields.String())
    bands = fields.List(
        fields.Integer(),
        metadata=description("The bands that are shown by default, counted from 1."),
    )
    decibels = fields.Boolean()


class Image(Schema):
    id = fields.String()
    name = fields.String()
    status = fields.String(validate=validators.OneOf(["preparing", "ready", "failed"]))
    progress = fields.Float(metadata=description("The progress of preparing, from 0 to 1."))
    message = fields.String(
        allow_none=True, metadata=description("Why preparing failed, or is waiting.")
    )
    notice = fields.String(
        allow_none=True, metadata=description("A message to show until it is dismissed.")
    )
    width = fields.Integer()
    height = fields.Integer()
    max_zoom = fields.Integer(metadata=description("The zoom at which tiles are 1:1."))
    in_place = fields.Boolean(
        metadata=description("The file was opened in place, and not uploaded.")
    )
    role = fields.String(
        metadata=description("The caller's highest role on the image. An owner can add sessions.")
    )
    can_change = fields.Boolean(metadata=description("The caller may rename or delete the image."))
    georeference = fields.Nested(Georeference)
    appearance = fields.Nested(Appearance, allow_none=True)
    sessions = fields.List(fields.Nested(SessionSummary))


class ImageChange(Schema):
    name = fields.String(validate=plain_text)
    crs = fields.String(metadata=description("A code such as EPSG:32633, WKT or a PROJ string."))
    notice = fields.String(
        allow_none=True,
        validate=validators.Equal(None),
        metadata=description("null dismisses the notice."),
    )


class Pixel(Schema):
    x = fields.Float(required=True)
    y = fields.Float(required=True)


PAIR = {"type": "array", "items": {"type": "number"}, "minItems": 2, "maxItems": 2}
BOX = {
    "description": "[left, top, right, bottom] in pixels; by default the whole image.",
    "type": "array",
    "items": {"type": "number"},
    "minItems": 4,
    "maxItems": 4,
}


class Points(Schema):
    points = fields.Raw(required=True, metadata={"type": "array", "items": PAIR})


class InView(Schema):
    layer = fields.String(
        allow_none=True,
        validate=plain_text,
        metadata=description("A layer's id; by default the image itself."),
    )
    bands = fields.List(
        fields.Integer(strict=True),
        allow_none=True,
        metadata=description("One or three, counted from 1; by default those that are shown."),
    )


class ForModel(InView):
    session_id = fields.String(
        validate=plain_text,
        allow_none=True,
        metadata=description("The session whose learned model is to answer."),
    )


class Click(Pixel, ForModel):
    pass


class Connect(Points, ForModel):
    to = fields.Raw(required=True, metadata=PAIR)


class Surroundings(Schema):
    longitude = fields.Float()
    latitude = fields.Float()
    metres_per_pixel = fields.Float(metadata=description("Measured along the x axis."))
    north = fields.Float(metadata=description("Degrees clockwise from the image's top."))


class Bands(Schema):
    bands = fields.DelimitedList(
        fields.Integer(), metadata=description("One band, or red, green and blue; counted from 1.")
    )


class Display(Bands):
    decibels = fields.Boolean()
    gamma = fields.Float(validate=validators.Range(0.1, 10))
    ranges = fields.DelimitedList(
        fields.Float(), metadata=description("The stretch, as the `stretch` route gives it.")
    )


class StretchQuery(Bands):
    box = fields.DelimitedList(
        fields.Float(),
        metadata=description("The box to measure: left,top,right,bottom, in pixels."),
    )


class Stretch(Schema):
    ranges = fields.List(
        fields.Float(), metadata=description("For each band: black, white, and black in decibels.")
    )


class Line(Schema):
    id = fields.String()
    version = fields.Integer()
    method = fields.String()
    points = fields.Raw(metadata={"type": "array", "items": {"type": "array", "items": {}}})
    confidence = fields.Raw(metadata={"type": "array", "items": {}})
    width = fields.Raw(metadata={"type": "array", "items": {}})
    bridged = fields.Raw(metadata={"type": "array", "items": {}})
    class_name = fields.String(data_key="class", attribute="class")
    name = fields.String()
    properties = fields.Dict()
    types = fields.Dict(
        metadata=description("The types of those properties whose values do not show their type.")
    )
    feature_id = fields.Raw(
        metadata=description("The line's id in the file that it was imported from.")
    )
    overpasses = fields.Raw(metadata={"type": "array", "items": PAIR})
    author = fields.String(metadata=description("In a team, who last changed the line."))
    edited_at = fields.String()
    review = fields.String(validate=validators.OneOf(VERDICTS))
    reviewer = fields.String()
    osm_ways = fields.List(fields.Dict(), metadata=description("Internal: for export.osm."))
    accepted_in_bulk = fields.Boolean(
        metadata=description(
            "It was added by `add_lines`, and nobody has corrected or approved it."
        )
    )


class Mark(Schema):
    id = fields.String()
    kind = fields.String(validate=validators.OneOf(MARK_KINDS))
    points = fields.Raw(
        metadata={
            "description": "Two corners of swept ground, a dead end, or a deleted line.",
            "type": "array",
            "items": PAIR,
        }
    )
    author = fields.String(allow_none=True)


class LineClass(Schema):
    name = fields.String(required=True, validate=plain_text)
    colour = fields.String(
        required=True, validate=validators.Regexp(f"^{COLOUR}$", error="Give #rrggbb.")
    )
    key = fields.String(allow_none=True, validate=validators.OneOf(list(KEYS)))
    width = fields.Float(
        allow_none=True,
        validate=validators.Range(MIN_WIDTH, MAX_WIDTH),
        metadata=description(
            "The width of the class's lines: in metres, or in pixels with no georeference."
        ),
    )


class Session(SessionSummary):
    last_edit = fields.String(allow_none=True, metadata=description("The id of the latest edit."))
    classes = fields.List(fields.Nested(LineClass))
    lines = fields.List(fields.Nested(Line))
    marks = fields.List(fields.Nested(Mark))
    can_undo = fields.Boolean()
    can_redo = fields.Boolean()


class NewSession(Schema):
    image_id = fields.String(required=True, validate=plain_text)
    name = fields.String(validate=plain_text)


class SessionChange(Schema):
    name = fields.String(required=True, validate=plain_text)


class Parameter(Schema):
    name = fields.String()
    default = fields.Float()
    low = fields.Float()
    high = fields.Float()
    is_whole = fields.Boolean()
    meaning = fields.String()


class Method(Schema):
    name = fields.String()
    purpose = fields.String()
    parameters = fields.List(fields.Nested(Parameter))
