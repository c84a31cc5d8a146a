"""The places in a session's network that deserve a look."""

import json

from apiflask import APIBlueprint, Schema, fields

from faintline.algorithms.geometry import checked_box, widened
from faintline.algorithms.network.checks import GAP_PX, MAX_FINDINGS_OF_A_KIND, Scope

from ..images.catalogue import Catalogue
from ..store import lines, marks, records
from ..store.database import Database
from ..store.tables import Json
from ..workers import network_tasks
from .schemas import description


class CheckOptions(Schema):
    ends = fields.Boolean(
        load_default=False, metadata=description("Also find gaps and loose ends.")
    )
    box = fields.DelimitedList(
        fields.Float(),
        metadata=description("Check only this box: left,top,right,bottom, in pixels."),
    )


class Checks(Schema):
    revision = fields.Integer()
    findings = fields.Dict(
        fields.String(),
        fields.List(fields.Dict()),
        metadata=description(
            f"By kind, up to {MAX_FINDINGS_OF_A_KIND + 1} of each, with their cures."
        ),
    )


def routes(
    database: Database, catalogue: Catalogue, workers: network_tasks.NetworkTaskPool
) -> APIBlueprint:
    api = APIBlueprint("checks", __name__, url_prefix="/api/sessions/<session_id>")

    @api.get("/checks")
    @api.input(CheckOptions, "query", arg_name="query")
    @api.output(Checks)
    def check_lines(session_id: str, query: Json) -> Json:
        """Find near misses, crossings with no node, duplicates, stubs and unsure stretches."""
        with database.reading() as transaction:
            session = records.session(transaction, session_id)
            image = records.image(transaction, session.image_id)
            box = checked_box(query["box"], image.width, image.height) if "box" in query else None
            if box:
                near = lines.StoredLines(transaction, session).meeting(widened(box, 2 * GAP_PX))
                text = json.dumps([line.to_json() for line in sorted(near, key=lambda e: e.id)])
            else:
                text = lines.as_text(transaction, session_id)
            scope = Scope(box, marks.dead_ends(transaction, session_id))
            needs_pixels = query["ends"] and image.status == "ready"
            shown = catalogue.shown_image(transaction, image, None, None) if needs_pixels else None
        task = text, image.width, image.height, query["ends"], scope, shown
        found = workers.run(len(text), network_tasks.check_network, *task)
        return {"revision": session.revision, "findings": found}

    return api
