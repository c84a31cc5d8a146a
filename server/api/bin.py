"""Deleted sessions, images and projects, which can still be brought back."""

from contextlib import suppress

from apiflask import APIBlueprint, Schema, fields, validators

from ..access import gate
from ..errors import NotFound
from ..images.catalogue import Catalogue
from ..store import bin
from ..store.database import Database
from .schemas import Time, description


class Binned(Schema):
    id = fields.String()
    kind = fields.String(validate=validators.OneOf(list(bin.KINDS.values())))
    name = fields.String()
    deleted_at = Time()
    session_count = fields.Integer(
        metadata=description("How many sessions were deleted with this entry.")
    )
    line_count = fields.Integer()
    image_name = fields.String(
        allow_none=True, metadata=description("For a session, the name of its image.")
    )
    is_needed = fields.Boolean(
        metadata=description(
            "For an image: other entries have work on it, so purging it keeps its files."
        )
    )


def routes(database: Database, catalogue: Catalogue) -> APIBlueprint:
    api = APIBlueprint("bin", __name__, url_prefix="/api/bin")

    @api.get("")
    @api.output(Binned(many=True))
    def list_bin() -> list[bin.Entry]:
        """List the entries of the bin that the caller can restore."""
        with database.reading() as transaction:
            return bin.entries(transaction, gate.person())

    @api.post("/<item_id>/restore")
    @api.output({}, 204)
    def restore(item_id: str) -> None:
        """Bring a session, an image or a project back, whole."""
        with database.writing() as transaction:
            bin.restore(transaction, bin.item(transaction, gate.person(), item_id))

    @api.delete("/<item_id>")
    @api.output({}, 204)
    def purge(item_id: str) -> None:
        """Delete a session, an image or a project for good."""
        with database.writing(is_slow=True) as transaction:
            bin.purge(transaction, bin.item(transaction, gate.person(), item_id))
        delete_unneeded_images(database, catalogue)

    return api


def delete_unneeded_images(database: Database, catalogue: Catalogue) -> None:
    """Delete the images that a purge has left unneeded, even if a server died half-way through."""
    with database.reading() as transaction:
        image_ids = bin.unneeded_images(transaction)
    for image_id in image_ids:
        with suppress(NotFound):  # Another request has deleted it meanwhile.
            catalogue.delete(image_id)
