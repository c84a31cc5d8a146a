"""What a person sees before fetching: a service's layers, a map of one, and the result's size."""

from contextlib import suppress
from dataclasses import replace

import shapely
from apiflask import APIBlueprint
from flask import Response, request

from faintline.algorithms.errors import ImageTooLarge, NoImagery
from faintline.algorithms.fetching.area import Area
from faintline.algorithms.fetching.http.address import Address
from faintline.algorithms.fetching.plan import Plan, make_plan, public_text
from faintline.algorithms.fetching.services.discovery import choose_layer
from faintline.algorithms.fetching.sources.protocol import Request
from faintline.algorithms.imagery.tiles import MEDIA_TYPE

from ...access import gate
from ...errors import BadRequest, NotFound
from ...images.catalogue import Catalogue
from ...images.web_services import WebServices
from ...store import members, records
from ...store.database import Database
from ...store.roles import Role
from ...store.tables import ImageRow, Json
from ...workers.network_tasks import NetworkTaskPool
from .. import uploads
from ..layers import check_room_for_a_layer
from ..schemas import binary
from . import schemas


def address_of(asked: Json) -> Address:
    return Address.parse(asked["url"], asked["headers"])


def plan_order(
    database: Database, services: WebServices, order: Json
) -> tuple[Plan, ImageRow | None]:
    """Return the plan for an order, and the image that it is to be a layer of, if any."""
    if sum(key in order for key in ("bbox", "area", "layer_of")) != 1:
        raise BadRequest("Give one of bbox, area and layer_of.")
    base, like, metres = None, None, order["resolution"]
    if "layer_of" in order:
        if order["as_project"]:
            raise BadRequest("A layer cannot be a project.")
        with database.reading() as transaction:
            held = members.role_on(transaction, gate.person(), order["layer_of"])
            gate.require(Role.OWNER, held, "image")
            check_room_for_a_layer(
                transaction, base := records.image(transaction, order["layer_of"])
            )
        area = Area.from_image(grid := records.georeference_of(base))
        like = None if metres else grid
        metres = metres or grid.surroundings(base.width / 2, base.height / 2).metres_per_pixel
    else:
        area = Area.from_box(order["bbox"]) if "bbox" in order else Area.from_geojson(order["area"])
    wanted = Request(area, metres, order["start"], order["end"], order["max_cloud"], like)
    with services.using(address_of(order)) as service:
        plan = make_plan(service.client, choose_layer(service.layers, order["layer"]), wanted)
    return replace(plan, name=order.get("name", plan.name).strip()), base


def routes(
    database: Database, catalogue: Catalogue, services: WebServices, pool: NetworkTaskPool
) -> APIBlueprint:
    api = APIBlueprint("web_services", __name__, url_prefix="/api/fetches")

    @api.post("/layers")
    @api.input(schemas.Service, arg_name="asked")
    @api.output(schemas.Layer(many=True))
    def list_layers(asked: Json) -> list[Json]:
        """List the layers at an address on the web."""
        with services.using(address_of(asked), anew=True) as service:
            return [
                {
                    **{key: getattr(each, key) for key in ("name", "bounds", "is_catalogue")},
                    "title": public_text(service.client, each.title or each.name),
                    "credit": public_text(service.client, each.credit),
                    "is_default": each.is_default or len(service.layers) == 1,
                }
                for each in service.layers
            ]

    @api.post("/preview")
    @api.input(schemas.PreviewTile, arg_name="asked")
    @api.doc(responses=binary(MEDIA_TYPE) | {204: {"description": "The layer has nothing there"}})
    def draw_preview(asked: Json) -> Response:
        """Draw a Web Mercator tile of a web service's layer."""
        z, x, y = asked["z"], asked["x"], asked["y"]
        if max(x, y) >= 2**z:
            raise NotFound("There is no such tile.")
        with services.using(address_of(asked)) as service, suppress(NoImagery):
            choices = {key: asked[key] for key in ("start", "end", "max_cloud")}
            if tile := service.preview(asked["layer"]).draw_tile(z, x, y, **choices):
                return Response(tile, mimetype=MEDIA_TYPE)
        return Response(status=204)

    @api.post("/area")
    @api.output(schemas.Polygons)
    def read_area() -> Json:
        """Turn a file of polygons, such as a GeoJSON or a GeoPackage, into an `area`."""
        with uploads.upload_slot(), catalogue.staging() as folder:
            path, name = uploads.receive_lines(request, folder)
            area = pool.run(float("inf"), Area.from_file, path, name)
        return {"area": shapely.geometry.mapping(area.shape)}

    @api.post("/estimate")
    @api.input(schemas.Order, arg_name="order")
    @api.output(schemas.Estimate)
    def estimate(order: Json) -> Json:
        """Say what a fetch would bring, without starting it."""
        plan, _ = plan_order(database, services, order)
        refusal, tiles = None, 0
        try:
            plan.check_size()
        except ImageTooLarge as error:
            refusal = str(error)
        with suppress(ImageTooLarge):
            tiles = len(plan.split())
        return {
            "name": plan.name,
            "width": plan.window.width,
            "height": plan.window.height,
            "resolution": plan.metres,
            "crs_name": plan.georeference.crs_name,
            "bytes": plan.byte_count,
            "tiles": tiles,
            "refusal": refusal,
            "notes": plan.notes,
        }

    return api
