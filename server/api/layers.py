"""Other images of the same ground, resampled onto an image's grid."""

from collections.abc import Callable
from dataclasses import asdict, replace

from apiflask import APIBlueprint, Schema, fields

from faintline.algorithms.errors import Refused
from faintline.algorithms.imagery.resampling import Reprojected

from ..access import gate
from ..errors import NotFound
from ..images.catalogue import Catalogue
from ..images.preparation_queue import PreparationQueue
from ..settings import MAX_LAYERS
from ..store import members, records
from ..store.database import Database, Transaction
from ..store.roles import Role
from ..store.tables import ImageRow, Json
from . import schemas


class NewLayer(Schema):
    image_id = fields.String(required=True, validate=schemas.plain_text)


def check_room_for_a_layer(transaction: Transaction, image: ImageRow) -> None:
    """Raise Refused unless the image can have another layer."""
    if image.layer_of:
        raise Refused("A layer has no layers. Add it to the image itself.")
    if len(records.layers_of(transaction, image.id)) >= MAX_LAYERS:
        raise Refused(f"An image can have {MAX_LAYERS} layers. Remove one first.")


def routes(
    database: Database,
    catalogue: Catalogue,
    queue: PreparationQueue,
    answer: Callable[[Transaction, ImageRow], Json],
) -> APIBlueprint:
    api = APIBlueprint("layers", __name__, url_prefix="/api/images/<image_id>/layers")

    @api.get("")
    @api.output(schemas.Image(many=True))
    def list_layers(image_id: str) -> list[Json]:
        """List an image's layers. Each has tiles and bands as an image has, under its own id."""
        with database.reading() as transaction:
            rows = records.layers_of(transaction, records.image(transaction, image_id).id)
            return [answer(transaction, row) for row in rows]

    @api.post("")
    @api.input(NewLayer, arg_name="new")
    @api.output(schemas.Image, 201)
    def add_layer(image_id: str, new: Json) -> Json:
        """Copy another image onto this one's grid.

        Everybody who can see this image sees the layer.
        """
        with database.reading() as transaction:
            held = members.role_on(transaction, gate.person(), new["image_id"])
            gate.require(Role.OWNER, held, "image")
            image, other = (
                records.image(transaction, each) for each in (image_id, new["image_id"])
            )
            records.appearance_of(other)  # raises NotReady unless it is ready
            check_room_for_a_layer(transaction, image)
        own, grid = records.georeference_of(other), records.georeference_of(image)
        raster = catalogue.tiled(other.id)
        # raises if the two images cannot be put on one grid
        Reprojected(raster, own, grid, other.name)
        row = ImageRow(id=records.new_id(), name=other.name, source=other.id, layer_of=image_id)
        row.width, row.height = image.width, image.height
        row.georeference = asdict(replace(grid, credit=own.credit))
        row.status = "preparing"
        queue.add_layer(row)
        with database.reading() as transaction:
            return answer(transaction, records.image(transaction, row.id))

    @api.delete("/<layer_id>")
    @api.output({}, 204)
    def remove_layer(image_id: str, layer_id: str) -> None:
        """Remove a layer. The image that it was made from stays, and so do all lines."""
        with database.reading() as transaction:
            if records.image(transaction, layer_id).layer_of != image_id:
                raise NotFound("The image has no such layer.")
        catalogue.delete(layer_id)

    return api
