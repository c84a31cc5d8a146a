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
    session_count = fields.Integer(metadata=description("Of those that it took along."))
    line_count = fields.Integer()
    image_name = fields.String(allow_none=True, metadata=description("Of a session."))
    is_needed = fields.Boolean(
        metadata=description("Of an image: other entries have work on it, and keep its files.")
    )


def routes(database: Database, catalogue: Catalogue) -> APIBlueprint:
    api = APIBlueprint("bin", __name__, url_prefix="/api/bin")

    @api.get("")
    @api.output(Binned(many=True))
    def list_bin() -> list[bin.Entry]:
        """List what one has in the bin."""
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
    """Finish every purge, also one that a server's death has cut short."""
    with database.reading() as transaction:
        image_ids = bin.unneeded_images(transaction)
    for image_id in image_ids:
        with suppress(NotFound):  # Another request has deleted it meanwhile.
            catalogue.delete(image_id)
