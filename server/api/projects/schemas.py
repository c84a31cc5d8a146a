"""The schemas of projects in requests and responses."""

from apiflask import Schema, fields, validators
from marshmallow import ValidationError

from ...settings import MAX_INSTRUCTION_CHARACTERS, MAX_PROJECT_IMAGES
from ...store.areas import STATUSES
from ..schemas import PAIR, LineClass, Listing, description, plain_text

LISTED_BY_DEFAULT = 200


def _instructions(text: str) -> None:
    if len(text) > MAX_INSTRUCTION_CHARACTERS:
        raise ValidationError(f"Give {MAX_INSTRUCTION_CHARACTERS:,} characters at most.")
    if "\0" in text or text != text.encode(errors="replace").decode():
        raise ValidationError("Leave out what is not text.")


def _ids() -> fields.List[str]:
    length = validators.Length(max=MAX_PROJECT_IMAGES)
    return fields.List(fields.String(validate=plain_text), load_default=list, validate=length)


class NewProject(Schema):
    name = fields.String(required=True, validate=plain_text)
    instructions = fields.String(load_default="", validate=_instructions)


class ProjectChange(Schema):
    name = fields.String(validate=plain_text)
    instructions = fields.String(validate=_instructions)
    classes = fields.List(fields.Nested(LineClass))
    renamed = fields.Dict(
        fields.String(),
        fields.String(),
        metadata=description("The new name of each renamed class, by its old name."),
    )


class Additions(Schema):
    image_ids = _ids()
    session_ids = _ids()


class Status(Schema):
    status = fields.String(required=True, validate=validators.OneOf(STATUSES))


class Filter(Listing):
    status = fields.String(validate=validators.OneOf(STATUSES))
    footprints = fields.Boolean(load_default=False)


class ProjectImage(Status):
    id = fields.String(metadata=description("The id of the image's session."))
    image_id = fields.String()
    name = fields.String(metadata=description("The image's name."))
    image_status = fields.String(metadata=description("preparing, ready or failed."))
    line_count = fields.Integer()
    person = fields.String(allow_none=True)
    footprint = fields.Raw(allow_none=True, metadata={"type": "array", "items": PAIR})


class NewProjectJob(Schema):
    kind = fields.String(required=True, validate=validators.OneOf(["extract", "detect", "link"]))


class ProjectJob(NewProjectJob):
    id = fields.String()
    status = fields.String()
    progress = fields.Float()
    found = fields.Integer()
    message = fields.String(allow_none=True)


class ProjectSummary(Schema):
    id = fields.String()
    name = fields.String()
    role = fields.String(metadata=description("The caller's role."))
    counts = fields.Dict(
        fields.String(), fields.Integer(), metadata=description("How many images have each status.")
    )


class Project(ProjectSummary):
    instructions = fields.String()
    classes = fields.List(fields.Nested(LineClass))
    job = fields.Nested(
        ProjectJob, allow_none=True, metadata=description("The project's latest job.")
    )
    matches = fields.Integer(metadata=description("How many images pass the filter."))
    sessions = fields.List(fields.Nested(ProjectImage))


class Next(Schema):
    review = fields.Boolean(
        load_default=False, metadata=description("Find an image that is done, and do not claim it.")
    )


class Total(Schema):
    name = fields.String(allow_none=True)
    metres = fields.Float()
    pixels = fields.Float(
        metadata=description("The length of the lines that cannot be measured in metres.")
    )


class Totals(Schema):
    classes = fields.List(fields.Nested(Total))
    people = fields.List(fields.Nested(Total))
    is_complete = fields.Boolean(
        metadata=description("False if some sessions are not measured yet. Ask again.")
    )
