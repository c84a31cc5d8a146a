"""Preview how a session's lines would be moved onto the image."""

import math

from apiflask import APIBlueprint, Schema, fields, validators

from faintline.algorithms.detection.alignment.align import MAX_REACH_PX

from ..images.catalogue import Catalogue
from ..images.model_files import ModelFiles
from ..store import lines, records
from ..store.database import Database
from ..store.models import Owner
from ..store.tables import Json
from ..workers import network_tasks
from .schemas import PAIR, InView, description, plain_text


class AlignmentRequest(InView):
    reach_px = fields.Float(
        required=True,
        validate=validators.Range(1, MAX_REACH_PX),
        metadata=description("The furthest that a line may move, in pixels."),
    )
    lines = fields.List(
        fields.String(validate=plain_text),
        allow_none=True,
        metadata=description("The ids of the lines to move; by default all."),
    )


class AlignedLine(Schema):
    id = fields.String()
    version = fields.Integer()
    points = fields.Raw(metadata={"type": "array", "items": PAIR})
    width = fields.List(fields.Float(), metadata=description("The width at each point, in pixels."))


class Alignment(Schema):
    moved = fields.List(fields.Nested(AlignedLine))
    unseen = fields.List(
        fields.String(), metadata=description("The ids of the lines that the image does not show.")
    )


def routes(
    database: Database,
    catalogue: Catalogue,
    models: ModelFiles,
    workers: network_tasks.NetworkTaskPool,
) -> APIBlueprint:
    api = APIBlueprint("alignment", __name__, url_prefix="/api/sessions/<session_id>")

    @api.post("/alignment")
    @api.input(AlignmentRequest, arg_name="asked")
    @api.output(Alignment)
    def preview_alignment(session_id: str, asked: Json) -> Json:
        """Find where lines lie in the image. To keep that, send it as an align_lines edit."""
        with database.reading() as transaction:
            session = records.session(transaction, session_id)
            image = records.image(transaction, session.image_id)
            model = models.in_use(transaction, Owner.of(session))
            shown = catalogue.shown_image(
                transaction, image, asked.get("layer"), asked.get("bands")
            )
            text = lines.as_text(transaction, session_id)
        task = shown, model, text, asked.get("lines"), asked["reach_px"]
        return workers.run(math.inf, network_tasks.align_lines, *task)

    return api
