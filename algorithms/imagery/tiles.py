"""Draw an image's map tiles. At zoom 0 one tile holds it all, and `max_zoom` is 1:1."""

import io
import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import PIL.Image
from rasterio.windows import Window

from ..geometry import Box
from .raster import Raster
from .stretch import Appearance, ranges_of, stretched

TILE_PX = 256
MEDIA_TYPE = "image/webp"


@dataclass(frozen=True)
class Display:
    """A person's choices of display. A field that is None comes from the image's appearance."""

    bands: Sequence[int] | None = None
    decibels: bool | None = None
    gamma: float = 1.0
    ranges: Sequence[Sequence[float]] | None = None  # as in Appearance, for each band in view


def max_zoom(width: int, height: int) -> int:
    return ((max(width, height) - 1) // TILE_PX).bit_length()


def tile_window(width: int, height: int, z: int, x: int, y: int) -> Window | None:
    """The part of the image that a tile shows, or None if there is no such tile."""
    if not 0 <= z <= max_zoom(width, height):
        return None
    side = TILE_PX << (max_zoom(width, height) - z)
    if not (0 <= x * side < width and 0 <= y * side < height):
        return None
    return Window(x * side, y * side, min(side, width - x * side), min(side, height - y * side))


def draw_tile(
    raster: Raster, appearance: Appearance, display: Display, z: int, window: Window
) -> bytes:
    factor = 2 ** (max_zoom(raster.width, raster.height) - z)
    # A part of a cell at the image's edge is left out: drawn whole, it would stretch the tile.
    whole_cells = (side // factor * factor or side for side in (window.width, window.height))
    window = Window(window.col_off, window.row_off, *whole_cells)
    tile = picture_of(raster, appearance, display, window, factor)
    if tile.size != (TILE_PX, TILE_PX):
        tile = tile.crop((0, 0, TILE_PX, TILE_PX))  # which adds transparent pixels
    # Lossy coding can erase a faint line, so it is kept for overviews.
    return encoded(tile, lossless=factor == 1)


def ranges_within(raster: Raster, bands: Sequence[int], box: Box) -> list[list[float]]:
    """The stretch that suits a part of the image."""
    left, top, right, bottom = *map(math.floor, box[:2]), *map(math.ceil, box[2:])
    window = Window(left, top, right - left, bottom - top)
    shape = min(window.height, 2 * TILE_PX), min(window.width, 2 * TILE_PX)
    return ranges_of(raster.read(window, bands, shape))


def draw_thumbnail(raster: Raster, appearance: Appearance) -> bytes:
    factor = max(1, max(raster.width, raster.height) / (2 * TILE_PX))
    whole = Window(0, 0, raster.width, raster.height)
    return encoded(picture_of(raster, appearance, Display(), whole, factor), lossless=False)


def picture_of(
    raster: Raster, appearance: Appearance, display: Display, window: Window, factor: float
) -> PIL.Image.Image:
    bands = display.bands or appearance.bands
    shape = math.ceil(window.height / factor), math.ceil(window.width / factor)
    pixels = raster.read(window, bands, shape)
    ranges = display.ranges or [appearance.ranges[band - 1] for band in bands]
    decibels = appearance.decibels if display.decibels is None else display.decibels
    shown, missing = stretched(pixels, ranges, decibels, display.gamma), np.ma.getmaskarray(pixels)
    if missing.any():
        shown[missing] = 0
    alpha = ~missing.all(axis=0) * np.uint8(255)
    planes = [PIL.Image.fromarray(plane) for plane in (*shown, alpha)]
    return PIL.Image.merge("RGBA", planes[:-1] * (3 // len(shown)) + planes[-1:])


def encoded(picture: PIL.Image.Image, lossless: bool) -> bytes:
    buffer = io.BytesIO()
    if picture.mode == "RGBA" and picture.getchannel("A").getextrema() == (255, 255):
        picture = picture.convert("RGB")  # it is quicker to code
    # In lossless coding, quality is the effort spent on making the file small.
    picture.save(buffer, "WEBP", lossless=lossless, quality=0 if lossless else 90, method=0)
    return buffer.getvalue()
