"""The sample that a first start shows: generated country, with one of each thing to try."""

from pathlib import Path

import numpy as np
import rasterio
from scipy import ndimage
from scipy.spatial import KDTree

from ...geometry import Floats
from .primitives import coverage, curve, ground, noise

SHAPE = (900, 1400)
ROAD = curve([(0, 610), (190, 560), (380, 400), (600, 380), (800, 520), (1050, 520), (1400, 300)])
SIDE_ROAD = curve([(600, 380), (640, 270), (590, 150), (640, 0)])
TRACK = curve([(330, 900), (420, 740), (640, 690), (820, 770), (1000, 740)])
FAINT_LINE = curve([(790, 0), (1400, 215)])
_ROAD_GAP = (1010.0, 1034.0)  # the stretch of the road that trees hide, in pixels along it

_CRS = "EPSG:32612"
_GRID = rasterio.Affine(2, 0, 412_000, 0, -2, 6_062_000)
_CROPS = np.array([(126, 138, 84), (150, 146, 98), (104, 126, 76), (138, 122, 92), (116, 134, 92)])


def write_sample(path: Path) -> None:
    rng = np.random.default_rng(7)
    picture = _fields(rng)
    rows, columns = np.indices(SHAPE)
    north_east = (columns - 720) / 60 - np.maximum(rows - 250, 0) / 9
    wooded = np.maximum(
        np.minimum(north_east, 3) + noise(rng, SHAPE, 22), noise(rng, SHAPE, 36) - 1.3
    )
    canopy = _shaded((52, 80, 52), 0.17 * noise(rng, SHAPE, 1.3) + 0.05 * noise(rng, SHAPE, 9))
    picture = _painted(picture, np.clip(wooded * 8, 0, 1), canopy)

    picture = _painted(picture, 0.42 * coverage(SHAPE, FAINT_LINE, 2.5), np.array((112, 132, 88)))
    paving = _shaded((204, 198, 186), 0.025 * noise(rng, SHAPE, 1.5))
    picture = _painted(picture, 0.7 * coverage(SHAPE, TRACK, 3), np.array((196, 178, 140)))
    picture = _painted(picture, coverage(SHAPE, SIDE_ROAD, 4.5), paving)
    picture = _painted(picture, coverage(SHAPE, ROAD, 7), paving)
    x, y = ROAD[int(np.mean(_ROAD_GAP))]
    grove = np.ptp(_ROAD_GAP) / 2 - np.hypot(columns - x, (rows - y) / 2) + noise(rng, SHAPE, 3)
    picture = _painted(picture, np.clip(grove, 0, 1), canopy)

    picture = ndimage.gaussian_filter(picture, (0.5, 0.5, 0)) + rng.normal(0, 2, (*SHAPE, 1))
    size = {"height": SHAPE[0], "width": SHAPE[1], "count": 3, "dtype": "uint8"}
    with rasterio.open(
        path, "w", driver="GTiff", crs=_CRS, transform=_GRID, compress="deflate", **size
    ) as file:
        file.write(np.moveaxis(np.clip(picture, 0, 255), -1, 0).astype(np.uint8))


def _fields(rng: np.random.Generator) -> Floats:
    centres = rng.uniform(0, SHAPE, (70, 2))
    cells = np.indices(SHAPE)[:, ::2, ::2].reshape(2, -1).T
    field = KDTree(centres).query(cells, p=1)[1].reshape(SHAPE[0] // 2, -1)
    colours = _CROPS[rng.integers(len(_CROPS), size=len(centres))] * rng.uniform(
        0.92, 1.08, (70, 1)
    )
    flat = ndimage.gaussian_filter(colours[field.repeat(2, 0).repeat(2, 1)], (1, 1, 0))
    return np.asarray(flat * (1 + 0.04 * ground(rng, SHAPE))[..., None])


def _shaded(colour: tuple[int, int, int], shade: Floats) -> Floats:
    return np.asarray(np.array(colour) * (1 + shade)[..., None])


def _painted(picture: Floats, share: Floats, paint: Floats) -> Floats:
    return picture + share[..., None] * (paint - picture)
