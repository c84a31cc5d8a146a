"""A generated scene of any size, with roads to track."""

import numpy as np
import rasterio
from rasterio.windows import Window

from tests.rasters import UTM, scene

PERIOD = 1024  # the scene repeats after this many pixels, both ways


def on_road(x, row):
    return [float(x), float(PERIOD * (row + 0.5) + 60 * np.sin(2 * np.pi * x / PERIOD))]


def seed_at(x, row):
    return [on_road(x, row), on_road(x + 50, row)]


def write_scene(path, side, bands=1, place=UTM):
    """In strips, with no compression and no overviews."""
    road = [on_road(x, 0) for x in range(-20, PERIOD + 20)]
    cell = np.array([scene(road, width=6, shape=(PERIOD, PERIOD), seed=n) for n in range(bands)])
    strip = np.tile(cell, -(-side // PERIOD))[..., :side]
    with rasterio.open(path, "w", "GTiff", side, side, bands, dtype="uint8", **place) as file:
        for y in range(0, side, PERIOD):
            file.write(strip[:, : side - y], window=Window(0, y, side, min(PERIOD, side - y)))
    return path
