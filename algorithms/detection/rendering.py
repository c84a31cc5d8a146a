"""Pictures of detection: the filters' response as map tiles, and found lines over the image."""

import math
from collections.abc import Iterable, Sequence

import numpy as np
import PIL.Image
from PIL import ImageDraw
from rasterio.windows import Window

from ..imagery.image import Image
from ..imagery.patch import Patch
from ..imagery.raster import Raster
from ..imagery.stretch import appearance_of
from ..imagery.tiles import TILE_PX, Display, encoded, max_zoom, picture_of
from ..tracking.measurements.gabor import ORIENTATIONS
from .hough.votes import Votes
from .results import Detected

MAX_OVERLAY_PX = 4096
_MARGIN = 32  # cells, so that tiles agree at their seams
_DARK_BELOW, _BRIGHT_AT = 1.0, 3.0  # votes


def draw_response(
    raster: Raster, bands: Sequence[int], z: int, window: Window, is_radar: bool
) -> bytes:
    """Draw a map tile of the filters' response, with cells of this zoom's size.

    The texture map is the brightness, and the orientation map is the hue.
    """
    factor = 2 ** (max_zoom(raster.width, raster.height) - z)
    left, top = (max(0, start - _MARGIN * factor) for start in (window.col_off, window.row_off))
    columns, rows = (
        max(1, (min(size, start + (TILE_PX + _MARGIN) * factor) - first) // factor)
        for size, start, first in (
            (raster.width, window.col_off, left),
            (raster.height, window.row_off, top),
        )
    )
    around = Window(left, top, columns * factor, rows * factor).crop(raster.height, raster.width)
    values = raster.read(around, bands, (rows, columns)).astype(np.float32)
    brightness = (np.ma.log(values) if is_radar else values).mean(axis=0).filled(np.nan)
    padded = np.pad(brightness, _MARGIN, constant_values=np.nan)
    votes = Votes.of(Patch.of(padded[None], np.zeros(2, int), factor))
    x, y = _MARGIN + (window.col_off - left) // factor, _MARGIN + (window.row_off - top) // factor
    inner = np.s_[..., y : y + TILE_PX, x : x + TILE_PX]
    sizes = np.abs(votes.planes[inner])
    hue = sizes.argmax(axis=0) / ORIENTATIONS
    value = np.clip((sizes.max(axis=0) - _DARK_BELOW) / (_BRIGHT_AT - _DARK_BELOW), 0, 1) ** 1.5
    channels = (hue, np.full_like(hue, 0.6), value, votes.patch.known[inner])
    *hsv, alpha = (PIL.Image.fromarray((255 * each).astype(np.uint8)) for each in channels)
    picture = PIL.Image.merge("HSV", hsv).convert("RGBA")
    picture.putalpha(alpha)
    tile = PIL.Image.new("RGBA", (TILE_PX, TILE_PX))
    tile.paste(picture)
    return encoded(tile, lossless=False)


def draw_overlay(image: Image, lines: Iterable[Detected]) -> PIL.Image.Image:
    """Draw lines over the image, from yellow for unsure ones to red for sure ones."""
    factor = max(1, max(image.width, image.height) / MAX_OVERLAY_PX)
    whole, raster = Window(0, 0, image.width, image.height), image.raster
    samples = raster.read(whole, shape=(min(image.height, 256), min(image.width, 256)))
    appearance = appearance_of(raster, samples.reshape(len(samples), -1))
    picture = picture_of(raster, appearance, Display(image.bands), whole, factor).convert("RGB")
    pen = ImageDraw.Draw(picture)
    scale = np.divide(picture.size, (image.width, image.height))
    for line in lines:
        points = (np.array(line.points) * scale - 0.5).ravel().tolist()
        colour = 255, round(230 * (1 - line.confidence)), 40
        pen.line(points, colour, math.ceil(max(picture.size) / 1000), joint="curve")
    return picture
