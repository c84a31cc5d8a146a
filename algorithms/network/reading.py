"""Lines from a GeoJSON file, in an image's pixels."""

import json
import re
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from pyproj import Transformer
from pyproj.exceptions import ProjError

from ..errors import BadCRS, BadLines, NoGeoreference
from ..geometry import Floats
from ..imagery.crs import parse_crs
from ..imagery.georeference import WHY_NOT
from ..imagery.image import Image
from ..imagery.text import decoded

MOST_BYTES = 200 * 2**20
MOST_NESTING = 32  # of collections

_BETWEEN_VALUES = re.compile(r"[\s\x1e\x1a\ufeff]*")


@dataclass(frozen=True)
class Feature:
    points: Floats
    properties: dict[str, Any]


def read_json(path: Path) -> Any:
    """The file's value. Several in a row, as with one feature on each line, come as a list."""
    try:
        with path.open("rb") as file:
            data = file.read(MOST_BYTES + 1)
    except OSError as error:
        raise BadLines(f"{path} cannot be read: {error.strerror}.") from error
    if len(data) > MOST_BYTES:
        raise BadLines(f"{path.name} is past the limit of {MOST_BYTES // 2**20} MB. Split it.")
    values, at, decoder = [], 0, json.JSONDecoder(strict=False)
    try:
        text = decoded(data)
        while (at := _BETWEEN_VALUES.match(text, at).end()) < len(text):  # type: ignore[union-attr]
            value, at = decoder.raw_decode(text, at)
            values.append(value)
    except json.JSONDecodeError as error:
        where = f"line {error.lineno}, column {error.colno}"
        raise BadLines(f"{path.name} is not JSON. {error.msg} at {where}.") from error
    except (RecursionError, ValueError) as error:
        raise BadLines(f"{path.name} is nested too deeply, or has an endless number.") from error
    if not values:
        raise BadLines(f"{path.name} is empty.")
    return values[0] if len(values) == 1 else values


def features_in(content: Any, image: Image) -> list[Feature]:
    """Every line, less those that have no place in the image's CRS. Other shapes are left out."""
    lines = list(_lines(content, {}, 0))
    if not lines:
        raise BadLines("It has no LineString or MultiLineString.")
    top = content if isinstance(content, dict) else {}
    if top.get("units") == "pixels" or image.georeference.status == "none":
        return lines
    if image.georeference.status != "located":
        raise NoGeoreference(
            f'{WHY_NOT[image.georeference.status]} Give lines in pixels, with "units": "pixels".'
        )
    to_degrees = _to_degrees(top.get("crs"))
    placed = []
    for line in lines:
        lonlat = (
            np.column_stack(to_degrees.transform(*line.points.T)) if to_degrees else line.points
        )
        try:
            placed.append(
                Feature(np.array(image.georeference.from_lonlat(lonlat)), line.properties)
            )
        except (NoGeoreference, ValueError):
            continue
    return placed


def _lines(value: Any, properties: dict[str, Any], depth: int) -> Iterator[Feature]:
    if depth > MOST_NESTING:
        raise BadLines(f"Its collections are nested more than {MOST_NESTING} deep.")
    match value:
        case list(parts) | {"features": list(parts)} | {"geometries": list(parts)}:
            for part in parts:
                yield from _lines(part, properties, depth + 1)
        case {"geometry": geometry}:
            own = value.get("properties")
            yield from _lines(geometry, own if isinstance(own, dict) else {}, depth + 1)
        case {"type": "LineString", "coordinates": positions}:
            yield from _line(positions, properties)
        case {"type": "MultiLineString", "coordinates": list(parts)}:
            for positions in parts:
                yield from _line(positions, properties)


def _line(positions: Any, properties: dict[str, Any]) -> Iterator[Feature]:
    try:
        points = np.array([(x, y) for x, y, *_ in positions or ()], float).reshape(-1, 2)
    except (TypeError, ValueError, OverflowError):
        points = np.full((1, 2), np.nan)
    if not (np.abs(points) < 1e12).all():
        raise BadLines(f"The positions {json.dumps(positions)[:60]} are not pairs of numbers.")
    if len(points) > 1:
        yield Feature(points, properties)


def _to_degrees(crs: Any) -> Transformer | None:
    """For the `crs` member that GeoJSON had before RFC 7946, and that GDAL still writes."""
    match crs:
        case None:
            return None
        case {"properties": {"name": name}} | {"properties": {"code": name}} | str(name):
            try:
                return Transformer.from_crs(parse_crs(str(name)), "EPSG:4326", always_xy=True)
            except (BadCRS, ProjError) as error:
                raise BadLines(f"Its CRS, {str(name)[:60]!r}, is not known.") from error
    raise BadLines("Its crs member names no CRS.")
