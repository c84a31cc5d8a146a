"""Pictures of an image: its map tiles, its thumbnail, and the detector's response."""

import zlib
from collections.abc import Sequence
from functools import lru_cache

import numpy as np
from apiflask import APIBlueprint, Schema, fields
from flask import Response, request
from rasterio.windows import Window

from faintline.algorithms.detection.rendering import draw_response
from faintline.algorithms.geometry import checked_box
from faintline.algorithms.imagery.image import checked_bands
from faintline.algorithms.imagery.raster import Raster
from faintline.algorithms.imagery.stretch import Appearance
from faintline.algorithms.imagery.tiles import (
    MEDIA_TYPE,
    Display,
    draw_tile,
    ranges_within,
    tile_window,
)

from ..errors import BadRequest, NotFound
from ..images.catalogue import Catalogue
from ..store import records
from ..store.database import Database
from ..store.tables import Json
from . import schemas

MAX_CACHED_TILES = 512  # usually about 50 MB, and at most 130 MB
_SAMPLE_PX, _GROUND_RANGE, _MIN_GROUND_SHARE = 512, 0.05, 0.55


class MaskGuess(Schema):
    is_mask = fields.Boolean()


def routes(database: Database, catalogue: Catalogue) -> APIBlueprint:
    api = APIBlueprint("tiles", __name__, url_prefix="/api/images/<image_id>")

    def appearance_of(image_id: str) -> Appearance:
        with database.reading() as transaction:
            return records.appearance_of(records.image(transaction, image_id))

    @lru_cache(MAX_CACHED_TILES)
    def draw_cached(image_id: str, display: Display, z: int, x: int, y: int) -> bytes:
        appearance, raster = appearance_of(image_id), catalogue.tiled(image_id)
        bands = _bands(raster, appearance, display.bands)
        if display.ranges and not _are_ranges(display.ranges, len(bands)):
            raise BadRequest(
                "ranges must have three numbers for each band, as `stretch` gives them."
            )
        return draw_tile(raster, appearance, display, z, _window(raster, z, x, y))

    @api.get("/tiles/<int:z>/<int:x>/<int:y>")
    @api.input(schemas.Display, "query", arg_name="choices")
    @api.doc(responses=schemas.binary(MEDIA_TYPE))
    def get_tile(image_id: str, z: int, x: int, y: int, choices: Json) -> Response:
        """Draw a tile of 256 pixels. At z = 0 one tile holds the image; max_zoom is 1:1."""
        with database.reading() as transaction:
            records.check_image(transaction, image_id)
        bands = tuple(choices.pop("bands") or [0]) if "bands" in choices else None
        numbers = choices.pop("ranges", [])
        ranges = tuple(tuple(numbers[at : at + 3]) for at in range(0, len(numbers), 3))
        return picture_response(
            draw_cached(image_id, Display(bands, ranges=ranges, **choices), z, x, y)
        )

    @api.get("/stretch")
    @api.input(schemas.StretchQuery, "query", arg_name="query")
    @api.output(schemas.Stretch)
    def get_stretch(image_id: str, query: Json) -> Json:
        """Find the stretch that suits a part of the image."""
        appearance, raster = appearance_of(image_id), catalogue.tiled(image_id)
        box = checked_box(query.get("box"), raster.width, raster.height)
        ranges = ranges_within(raster, _bands(raster, appearance, query.get("bands")), box)
        return {"ranges": [number for each in ranges for number in each]}

    @api.get("/response/<int:z>/<int:x>/<int:y>")
    @api.input(schemas.Bands, "query", arg_name="query")
    @api.doc(responses=schemas.binary(MEDIA_TYPE))
    def get_response_tile(image_id: str, z: int, x: int, y: int, query: Json) -> Response:
        """Draw the response of the detector's filters: brightness for strength, hue for
        direction.
        """
        appearance, raster = appearance_of(image_id), catalogue.tiled(image_id)
        bands, window = _bands(raster, appearance, query.get("bands")), _window(raster, z, x, y)
        return picture_response(draw_response(raster, bands, z, window, appearance.decibels))

    @api.get("/mask")
    @api.output(MaskGuess)
    def guess_mask(image_id: str) -> Json:
        """Say whether the image looks like a mask of roads, which can be vectorized."""
        appearance = appearance_of(image_id)
        return {"is_mask": _looks_like_a_mask(catalogue.tiled(image_id), appearance)}

    @api.get("/thumbnail")
    @api.doc(responses=schemas.binary(MEDIA_TYPE))
    def get_thumbnail(image_id: str) -> Response:
        """Show the whole image, at 512 pixels or fewer."""
        appearance_of(image_id)
        return picture_response(catalogue.folder(image_id).thumbnail.read_bytes())

    return api


def _bands(raster: Raster, appearance: Appearance, given: object) -> tuple[int, ...]:
    return checked_bands(appearance.bands if given is None else given, raster.band_count)


def _are_ranges(ranges: Sequence[Sequence[float]], band_count: int) -> bool:
    return len(ranges) == band_count and all(
        len(r) == 3 and r[0] < r[1] and r[2] > 0 for r in ranges
    )


def _window(raster: Raster, z: int, x: int, y: int) -> Window:
    window = tile_window(raster.width, raster.height, z, x, y)
    if window is None:
        raise NotFound(f"Tile {z}/{x}/{y} is outside the image.")
    return window


def _looks_like_a_mask(raster: Raster, appearance: Appearance) -> bool:
    """Whether most of an image has its lowest value or no data, as a mask's background does.

    Radar can look like that too, so an image that is shown in decibels never counts.
    """
    shape = min(raster.height, _SAMPLE_PX), min(raster.width, _SAMPLE_PX)
    sample = raster.read(Window(0, 0, raster.width, raster.height), appearance.bands, shape)
    values = np.nan_to_num(sample.astype(float).max(axis=0).filled(0))
    spread = np.ptp(values)
    ground = np.mean(values <= values.min() + _GROUND_RANGE * spread)
    return bool(spread and ground >= _MIN_GROUND_SHARE and not appearance.decibels)


def picture_response(data: bytes) -> Response:
    """Answer with a WebP picture that a browser may keep for a day."""
    headers = {
        "Cache-Control": "private, max-age=86400",
        "ETag": f'"{len(data):x}-{zlib.crc32(data):x}"',
    }
    response = Response(data, mimetype=MEDIA_TYPE, headers=headers)
    response.make_conditional(request)
    return response
