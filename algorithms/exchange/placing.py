"""Put a file's features in an image's pixels."""

import math
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace
from itertools import pairwise

import numpy as np
import shapely
from pyproj.exceptions import ProjError

from ..errors import BadCRS, BadLines, NoGeoreference
from ..geometry import Box, Floats
from ..georeference.crs import parse_crs
from ..georeference.georeference import LONLAT, WHY_NOT, Georeference
from .features import MAP, PIXELS, Feature

MAX_COORDINATE_PX = 1e9
WORLD: Box = (-180.0, -90.0, 180.0, 90.0)

_BULGE = 0.02  # a margin, as a share of an image's size, since its sides curve in degrees
_SAME_PX = 0.05
_NO_PLACE = "It has no place in the image's CRS."


def placed(
    features: Sequence[Feature], georeference: Georeference
) -> tuple[list[Feature], list[str]]:
    """Convert features to the image's pixels, and return them with notes on the accuracy.

    A feature that has no place in the image's CRS comes back as unusable.
    """
    result, by_crs, notes = list(features), defaultdict(list), []
    for index, feature in enumerate(features):
        if not feature.problem:
            by_crs[feature.crs].append(index)
    for crs, indices in by_crs.items():
        lines = [features[index].points for index in indices]
        starts = np.cumsum([0, *map(len, lines[:-1])]).tolist()
        pixels, note = _pixels(np.vstack(lines), starts, crs, georeference)
        notes += [note] if note else []
        for index, points in zip(indices, np.split(pixels, starts[1:]), strict=True):
            result[index] = (
                replace(features[index], points=points, crs=PIXELS)
                if (np.abs(points) < MAX_COORDINATE_PX).all()
                else Feature.unusable(features[index].number, _NO_PLACE)
            )
    return _rejoined(features, result), notes


def lonlat_area(georeference: Georeference) -> Box:
    """Return a box in degrees that holds the image. It is the whole world where that is unsure."""
    steps = np.linspace(0, 1, 5)
    grid = [(x * georeference.width, y * georeference.height) for x in steps for y in steps]
    try:
        lonlat = np.array(georeference.to_lonlat(grid))
    except NoGeoreference:
        return WORLD
    low, high = lonlat.min(axis=0), lonlat.max(axis=0)
    margin = _BULGE * (high - low) + 1e-6
    (west, south), (east, north) = (low - margin).tolist(), (high + margin).tolist()
    return WORLD if east - west > 180 else (west, south, east, north)


def _pixels(
    coordinates: Floats, starts: Sequence[int], stated: str | None, georeference: Georeference
) -> tuple[Floats, str | None]:
    status = georeference.status
    if stated == PIXELS or (status == "none" and stated in (None, MAP)):
        return coordinates, None
    if stated == MAP:
        return georeference.from_crs(coordinates, None), None
    try:
        crs = parse_crs(stated) if stated else LONLAT
        if status == "not_earth" and crs.equals(georeference.crs, ignore_axis_order=True):
            return georeference.from_crs(coordinates, None), None
        if status == "located":
            return georeference.from_crs(coordinates, crs, starts), georeference.accuracy_note(crs)
    except (BadCRS, ProjError) as error:
        raise BadLines(f"Its CRS, {str(stated)[:60]!r}, is not known.") from error
    cure = " Or set the image's CRS first." * (status == "needs_crs")
    raise NoGeoreference(f'{WHY_NOT[status]} Give lines in pixels, with "units": "pixels".{cure}')


def _rejoined(given: Sequence[Feature], in_pixels: Sequence[Feature]) -> list[Feature]:
    """Rejoin each line that was cut at the antimeridian, if its parts meet in the image."""
    joined = list(in_pixels[:1])
    for (before, after), part in zip(pairwise(given), in_pixels[1:], strict=True):
        head = joined[-1].points
        is_cut = (
            before.number == after.number
            and min(len(head), len(part.points)) > 1
            and abs(before.points[-1, 0]) == 180
            and (after.points[0] == before.points[-1] * (-1, 1)).all()
        )
        if is_cut and math.dist(head[-1], part.points[0]) < _SAME_PX:
            straight = shapely.linestrings([head[-2], part.points[1]])
            is_a_bend = straight.distance(shapely.points(head[-1])) > _SAME_PX
            points = np.vstack([head if is_a_bend else head[:-1], part.points[1:]])
            joined[-1] = replace(part, points=points)
        else:
            joined.append(part)
    return joined
