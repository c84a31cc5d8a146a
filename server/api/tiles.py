"""Pictures of an image."""

import zlib
from functools import lru_cache

from apiflask import APIBlueprint
from flask import Response, request
from rasterio.windows import Window

from faintline.algorithms.detection.rendering import draw_response
from faintline.algorithms.imagery.raster import Raster
from faintline.algorithms.imagery.stretch import Appearance
from faintline.algorithms.imagery.tiles import MEDIA_TYPE, Display, draw_tile, tile_window

from ..errors import BadRequest, NotFound
from ..images.catalogue import Catalogue
from ..store import records
from ..store.database import Database
from ..store.tables import Json
from . import schemas

KEPT_TILES = 512  # some 50 MB, and at most 130


def routes(database: Database, catalogue: Catalogue) -> APIBlueprint:
    api = APIBlueprint("tiles", __name__, url_prefix="/api/images/<image_id>")

    def appearance_of(image_id: str) -> Appearance:
        with database.reading() as transaction:
            return records.appearance_of(records.image(transaction, image_id))

    @lru_cache(KEPT_TILES)
    def drawn(image_id: str, display: Display, z: int, x: int, y: int) -> bytes:
        appearance, raster = appearance_of(image_id), catalogue.tiled(image_id)
        bands = display.bands or [1]
        if len(bands) not in (1, 3) or not all(1 <= band <= raster.band_count for band in bands):
            raise BadRequest(f"bands must be one or three numbers from 1 to {raster.band_count}.")
        return draw_tile(raster, appearance, display, z, _window(raster, z, x, y))

    @api.get("/tiles/<int:z>/<int:x>/<int:y>")
    @api.input(schemas.Display, "query", arg_name="choices")
    @api.doc(responses=schemas.binary(MEDIA_TYPE))
    def get_tile(image_id: str, z: int, x: int, y: int, choices: Json) -> Response:
        """Draw a tile of 256 pixels. At z = 0 one tile holds the image; max_zoom is 1:1."""
        with database.reading() as transaction:
            records.check_image(transaction, image_id)
        bands = tuple(choices.pop("bands") or [0]) if "bands" in choices else None
        return _picture(drawn(image_id, Display(bands, **choices), z, x, y))

    @api.get("/response/<int:z>/<int:x>/<int:y>")
    @api.doc(responses=schemas.binary(MEDIA_TYPE))
    def get_response_tile(image_id: str, z: int, x: int, y: int) -> Response:
        """Draw how the detector's filters answer: brightness for strength, hue for direction."""
        appearance, raster = appearance_of(image_id), catalogue.tiled(image_id)
        return _picture(draw_response(raster, z, _window(raster, z, x, y), appearance.decibels))

    @api.get("/thumbnail")
    @api.doc(responses=schemas.binary(MEDIA_TYPE))
    def get_thumbnail(image_id: str) -> Response:
        """Show the whole image, at 512 pixels or fewer."""
        appearance_of(image_id)
        return _picture(catalogue.folder(image_id).thumbnail.read_bytes())

    return api


def _window(raster: Raster, z: int, x: int, y: int) -> Window:
    window = tile_window(raster.width, raster.height, z, x, y)
    if window is None:
        raise NotFound(f"Tile {z}/{x}/{y} is outside the image.")
    return window


def _picture(data: bytes) -> Response:
    headers = {
        "Cache-Control": "private, max-age=86400",
        "ETag": f'"{len(data):x}-{zlib.crc32(data):x}"',
    }
    response = Response(data, mimetype=MEDIA_TYPE, headers=headers)
    response.make_conditional(request)
    return response
