"""Put a file's features in an image's pixels."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from pyproj.exceptions import ProjError

from ..errors import BadCRS, BadLines, NoGeoreference
from ..geometry import Floats
from ..imagery.crs import parse_crs
from ..imagery.georeference import WHY_NOT, Georeference
from .features import MAP, PIXELS, Feature

FURTHEST_PX = 1e9

_NO_PLACE = "It has no place in the image's CRS."


def placed(features: Sequence[Feature], georeference: Georeference) -> list[Feature]:
    """One that has no place comes back with that as its problem."""
    result, by_crs = list(features), defaultdict(list)
    for index, feature in enumerate(features):
        if not feature.problem:
            by_crs[feature.crs].append(index)
    for crs, indices in by_crs.items():
        pixels = _pixels(np.vstack([features[i].points for i in indices]), crs, georeference)
        starts = np.cumsum([len(features[i].points) for i in indices])[:-1]
        for index, points in zip(indices, np.split(pixels, starts), strict=True):
            result[index] = (
                replace(features[index], points=points, crs=PIXELS)
                if (np.abs(points) < FURTHEST_PX).all()
                else Feature.unusable(features[index].number, _NO_PLACE)
            )
    return result


def _pixels(coordinates: Floats, crs: str | None, georeference: Georeference) -> Floats:
    status = georeference.status
    if crs == PIXELS or (status == "none" and crs in (None, MAP)):
        return coordinates
    if crs == MAP:
        return georeference.from_crs(coordinates, None)
    if status != "located":
        cure = " Or set the image's CRS first." * (status == "needs_crs")
        raise NoGeoreference(
            f'{WHY_NOT[status]} Give lines in pixels, with "units": "pixels".{cure}'
        )
    try:
        return georeference.from_crs(coordinates, parse_crs(crs or "EPSG:4326"))
    except (BadCRS, ProjError) as error:
        raise BadLines(f"Its CRS, {str(crs)[:60]!r}, is not known.") from error
