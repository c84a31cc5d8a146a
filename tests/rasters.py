"""Generated images for tests."""

import numpy as np
import rasterio
from scipy.spatial import KDTree

from faintline.algorithms.geometry import resampled
from faintline.algorithms.training.synthetic.primitives import coverage, curve, ground

# 2 m pixels. The top-left corner is on the equator, at the zone's central meridian: 15 E, 0 N.
UTM = {"crs": "EPSG:32633", "transform": rasterio.Affine(2, 0, 500_000, 0, -2, 0)}
# Pixel (x, y) is at longitude 10 + x / 10,000 and latitude 50 - y / 10,000.
DEGREES = {"crs": "EPSG:4326", "transform": rasterio.Affine(1e-4, 0, 10, 0, -1e-4, 50)}

SHAPE = (400, 600)
ROAD = curve([(0, 200), (150, 170), (300, 220), (450, 260), (600, 200)])
ROADS = [ROAD + np.array([0, shift]) for shift in (-140, -50, 40, 120)]
FORK = ([(0, 200), (300, 200)], [(300, 200), (600, 20)], [(300, 200), (600, 380)])
STREETS = [  # a crossroads and a T
    [(0, 114), (200, 130), (430, 145), (600, 151)],
    [(194, 0), (200, 130), (216, 400)],
    [(430, 145), (452, 400)],
]


def in_degrees(pixels):
    """For an image in DEGREES."""
    return (np.array(pixels) * (1e-4, -1e-4) + (10, 50)).tolist()


def write(path, values, driver="GTiff", edit=None, **profile):
    values = np.asarray(values)
    values = values[None] if values.ndim == 2 else values
    count, height, width = values.shape
    profile = {"dtype": values.dtype, **profile}
    with rasterio.open(path, "w", driver, width, height, count, **profile) as file:
        file.write(values)
        if edit:
            edit(file)
    return path


def ramp(shape=(40, 60), dtype="uint8"):
    return (np.indices(shape).sum(axis=0) % 200 + 20).astype(dtype)


def scene(*paths, width=4, contrast=60, grain=8, gaps=(), shape=SHAPE, seed=0):
    values = 110 + grain * ground(np.random.default_rng(seed), shape)
    for path in paths or [ROAD]:
        values += contrast * coverage(shape, np.array(path, float), width, gaps)
    return np.clip(values, 1, 255).astype("uint8")


def chance_of_roads():
    """What another model might make of STREETS: sure of the crossroads, and less of the T."""
    paths = zip(STREETS, (1, 1, 0.35), strict=True)
    chances = [peak * coverage(SHAPE, np.array(path, float), 8) for path, peak in paths]
    return np.max(chances, axis=0).astype("float32")


def distances(points, path):
    return KDTree(resampled(np.array(path, float), 0.1)).query(np.array(points))[0]


def seed_on(path, start=10, length=40):
    return [tuple(path[start].tolist()), tuple(path[start + length].tolist())]


def shore(path=ROAD, contrast=60, grain=8, shape=SHAPE, seed=0):
    """Brighter below a path that runs from left to right."""
    rows, columns = np.indices(shape) + 0.5
    below = np.clip(rows - np.interp(columns, *path.T) + 0.5, 0, 1)
    values = 90 + grain * ground(np.random.default_rng(seed), shape) + contrast * below
    return np.clip(values, 1, 255).astype("uint8")


def tiles(folder, values, columns, rows=1, name="tile_{row}_{column}.tif", **profile):
    """The values, cut into files that lie in UTM where the whole would."""
    values, paths = np.asarray(values), []
    height, width = values.shape[-2] // rows, values.shape[-1] // columns
    folder.mkdir(exist_ok=True)
    for row, column in np.ndindex(rows, columns):
        part = values[..., row * height : (row + 1) * height, column * width : (column + 1) * width]
        place = UTM["transform"] @ rasterio.Affine.translation(column * width, row * height)
        path = folder / name.format(row=row, column=column)
        paths.append(write(path, part, **{"crs": UTM["crs"], "transform": place, **profile}))
    return paths


def terrain(seed=0):
    """Heights of a rough hillside, in which ROAD is a level bench."""
    rng, (rows, columns) = np.random.default_rng(seed), np.indices(SHAPE)
    hill = 300 + 0.5 * rows + 3 * np.sin(columns / 40) + 0.08 * ground(rng, SHAPE)
    aside = rows + 0.5 - np.interp(columns, *ROAD.T)
    return (hill - 0.5 * aside * np.clip(2 - np.abs(aside) / 3, 0, 1)).astype("float32")
