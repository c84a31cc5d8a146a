"""Lines as GeoJSON. In degrees, that is RFC 7946."""

import json
from collections.abc import Iterable, Sequence
from typing import Any

from pyproj import CRS

from ..imagery.georeference import WHY_NOT, Georeference
from .exporting import Choices, features_of
from .features import MAP, PIXELS
from .graph import LineClass
from .line import Line

PIXELS_NOTE = (
    "Coordinates are pixels, not degrees: x to the right and y down, "
    "from the top-left corner of the image."
)


def to_geojson(
    lines: Iterable[Line],
    georeference: Georeference,
    choices: Choices | None = None,
    classes: Sequence[LineClass] = (),
) -> str:
    choices = (choices or Choices()).for_image(georeference)
    collection: dict[str, Any] = {"type": "FeatureCollection"}
    if choices.crs == PIXELS:
        why = WHY_NOT.get(georeference.status)
        collection |= {"units": "pixels", "note": f"{why} {PIXELS_NOTE}" if why else PIXELS_NOTE}
    elif choices.crs == MAP and georeference.crs:
        code = CRS(georeference.crs).to_epsg(min_confidence=100)
        name = f"urn:ogc:def:crs:EPSG::{code}" if code else georeference.crs
        collection["crs"] = {"type": "name", "properties": {"name": name}}
    elif choices.crs == MAP:
        collection |= {"units": "map", "note": WHY_NOT[georeference.status]}
    if classes:
        collection["classes"] = list(map(vars, classes))
    collection["features"] = list(features_of(list(lines), georeference, choices))
    return json.dumps(collection, ensure_ascii=False, allow_nan=False) + "\n"
