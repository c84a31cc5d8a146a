"""Add, list, change and delete images."""

from collections.abc import Callable
from dataclasses import asdict
from typing import Any

from apiflask import APIBlueprint, fields
from flask import request

from faintline.algorithms.georeference.georeference import Surroundings
from faintline.algorithms.imagery.tiles import max_zoom

from ..access import gate
from ..images.catalogue import Catalogue
from ..images.preparation_queue import PreparationQueue
from ..store import bin, members, projects, records
from ..store.database import Database, Transaction
from ..store.tables import ImageRow, Json
from . import layers, schemas, uploads
from .listing import find_page

_FILES = {"type": "array", "items": {"type": "string", "format": "binary"}}
_UPLOAD_BODY = {
    "required": True,
    "content": {
        "multipart/form-data": {
            "schema": {"type": "object", "properties": {"file": _FILES}, "required": ["file"]}
        }
    },
}


class ImageFilter(schemas.Listing):
    outside_projects = fields.Boolean(
        load_default=False,
        metadata=schemas.description("Leave out images whose sessions are all in projects."),
    )


def describe_upload(spec: Any) -> Any:
    """Add the upload routes' bodies to the OpenAPI spec. They are streamed, so have no schema."""
    for path in (
        "/api/images",
        "/api/fetches/area",
        "/api/sessions/{session_id}/import",
        "/api/projects/{project_id}/import",
        "/api/sessions/{session_id}/models",
        "/api/projects/{project_id}/models",
    ):
        spec["paths"][path]["post"]["requestBody"] = _UPLOAD_BODY
    return spec


def routes(
    database: Database,
    catalogue: Catalogue,
    preparation_queue: PreparationQueue,
    recheck: Callable[[], None],
) -> list[APIBlueprint]:
    api = APIBlueprint("images", __name__, url_prefix="/api/images")

    def answer(transaction: Transaction, row: ImageRow) -> Json:
        is_preparing, me = row.status == "preparing", gate.person()
        role = members.role_on(transaction, me, row.id)
        sessions = [
            {**vars(session), "role": own.label}
            for session in records.sessions_of(transaction, row.id)
            if (own := members.role_in(transaction, me, session.id))
        ]
        return {
            **{name: getattr(row, name) for name in ("id", "name", "status", "notice")},
            "message": preparation_queue.shortage if is_preparing else row.message,
            "progress": catalogue.folder(row.id).progress() if is_preparing else 1,
            "width": row.width,
            "height": row.height,
            "max_zoom": max_zoom(row.width, row.height),
            "in_place": row.is_in_place,
            "georeference": records.georeference_of(row),
            "appearance": row.appearance,
            "sessions": sessions,
            "role": role and role.label,
            "can_change": members.can_change(transaction, me, row.id),
        }

    @api.get("")
    @api.input(ImageFilter, "query", arg_name="asked")
    @api.output(schemas.Image(many=True))
    def list_images(asked: Json) -> list[Json]:
        """List the images, newest first, with their sessions."""
        with database.reading() as transaction:
            conditions = [members.sees_image(gate.person())]
            conditions += [~records.is_in_projects_alone()] * asked["outside_projects"]
            named = records.image_names(transaction, *conditions)
            page, _ = find_page(named, lambda each: each[1], asked)
            return [answer(transaction, records.image(transaction, id)) for id, _ in page]

    @api.post("")
    @api.output(schemas.Image, 201)
    def upload_image() -> Json:
        """Upload one image. Repeat the field `file` for its sidecars, tiles or band files."""
        with uploads.upload_slot(), catalogue.staging() as folder:
            image_id = preparation_queue.add(*uploads.receive(request, folder), gate.person().id)
        with database.reading() as transaction:
            return answer(transaction, records.image(transaction, image_id))

    @api.get("/<image_id>")
    @api.output(schemas.Image)
    def get_image(image_id: str) -> Json:
        """Describe an image."""
        with database.reading() as transaction:
            return answer(transaction, records.image(transaction, image_id))

    @api.patch("/<image_id>")
    @api.input(schemas.ImageChange, arg_name="change")
    @api.output(schemas.Image)
    def change_image(image_id: str, change: Json) -> Json:
        """Rename an image, give it the CRS that its file lacks, or dismiss its notice."""
        with database.writing() as transaction:
            row = records.image(transaction, image_id)
            row.name = change.get("name", row.name).strip()
            row.notice = change.get("notice", row.notice)
            if "crs" in change:
                row.georeference = asdict(records.georeference_of(row).with_crs(change["crs"]))
                projects.set_footprint(row)
                for session in records.sessions_of(transaction, image_id):
                    session.lengths = None
            return answer(transaction, row)

    @api.delete("/<image_id>")
    @api.output({}, 204)
    def delete_image(image_id: str) -> None:
        """Put an image and its sessions in the bin."""
        with database.writing() as transaction:
            bin.put(transaction, records.image(transaction, image_id))
        recheck()

    @api.get("/<image_id>/ground")
    @api.input(schemas.Pixel, "query", arg_name="pixel")
    @api.output(schemas.Surroundings)
    def locate_pixel(image_id: str, pixel: Json) -> Surroundings:
        """Say where a pixel lies, how large it is, and which way is north."""
        with database.reading() as transaction:
            row = records.image(transaction, image_id)
        return records.georeference_of(row).surroundings(pixel["x"], pixel["y"])

    return [api, layers.routes(database, catalogue, preparation_queue, answer)]
