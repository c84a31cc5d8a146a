"""Draw the road model's chances as map tiles."""

import math
from pathlib import Path

import numpy as np
import PIL.Image

from faintline.algorithms import load_model
from faintline.algorithms.detection.results import RoadSetting
from faintline.algorithms.detection.roads.search import road_chances
from faintline.algorithms.imagery.tiles import TILE_PX, encoded, max_zoom, tile_window

from ..errors import NotFound
from .shown_image import ShownImage

# The colour ramp: red, green, blue and opacity at each of these chances. Zero only dims the image.
_CHANCES = 0.0, 0.05, 0.25, 0.6, 1.0
_SHADES = (0, 0, 0, 90), (20, 0, 60, 100), (60, 110, 255, 200), (60, 255, 230, 230), (255,) * 4


def draw_chance_tile(
    shown: ShownImage, model: Path | None, setting: RoadSetting, z: int, x: int, y: int
) -> bytes:
    """Return the tile as WebP. Raises NotFound if it lies outside the image."""
    with shown.open() as image:
        if (window := tile_window(image.width, image.height, z, x, y)) is None:
            raise NotFound(f"Tile {z}/{x}/{y} is outside the image.")
        factor = 2 ** (max_zoom(image.width, image.height) - z)
        rows, columns = math.ceil(window.height / factor), math.ceil(window.width / factor)
        left, top = window.col_off, window.row_off
        box = left, top, left + columns * factor, top + rows * factor
        chance = road_chances(image, box, (rows, columns), setting, load_model(model))
    channels = [np.interp(chance, _CHANCES, shades) for shades in zip(*_SHADES, strict=True)]
    tile = np.zeros((TILE_PX, TILE_PX, 4), np.uint8)
    tile[:rows, :columns] = np.nan_to_num(np.dstack(channels))
    return encoded(PIL.Image.fromarray(tile), lossless=False)
