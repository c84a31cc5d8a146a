"""Deleted sessions, images and projects, which can still be brought back."""

from apiflask import APIBlueprint, Schema, fields, validators

from ..access import gate
from ..images.catalogue import Catalogue
from ..store import bin
from ..store.database import Database
from ..store.tables import Json
from .schemas import Time


class Binned(Schema):
    id = fields.String()
    kind = fields.String(validate=validators.OneOf(list(bin.KINDS.values())))
    name = fields.String()
    deleted_at = Time()


def routes(database: Database, catalogue: Catalogue) -> APIBlueprint:
    api = APIBlueprint("bin", __name__, url_prefix="/api/bin")

    @api.get("")
    @api.output(Binned(many=True))
    def list_bin() -> list[Json]:
        """List what one has in the bin."""
        with database.reading() as transaction:
            return [
                {**vars(row), "kind": bin.KINDS[type(row)]}
                for row in bin.contents(transaction, gate.person())
            ]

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
            image_ids = bin.purge(transaction, bin.item(transaction, gate.person(), item_id))
        for image_id in image_ids:
            catalogue.delete(image_id)

    return api
