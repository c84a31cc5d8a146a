"""The features of a GeoJSON file, however it was saved."""

import json
import re
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from ..errors import BadLines
from ..imagery.text import decoded
from .classes import classes_from
from .features import MAP, PIXELS, Contents, Feature

MOST_BYTES = 200 * 2**20
MOST_NESTING = 32  # of collections, and of a property's value

NOT_NUMBERS = "Its positions are not pairs of numbers."
_BETWEEN_VALUES = re.compile(r"[\s\x1e\x1a\ufeff\x00]*")
_OTHER_FORMATS = {"arcs": "TopoJSON", "geometryType": "Esri JSON", "elements": "Overpass JSON"}


def read_bytes(path: Path, name: str) -> bytes:
    try:
        with path.open("rb") as file:
            data = file.read(MOST_BYTES + 1)
    except OSError as error:
        raise BadLines(f"{path} cannot be read: {error.strerror}.") from error
    if len(data) > MOST_BYTES:
        raise BadLines(f"{name} is past the limit of {MOST_BYTES // 2**20} MB. Split it.")
    return data


def read_json(path: Path) -> Any:
    return parsed_json(read_bytes(path, path.name), path.name)


def parsed_json(data: bytes, name: str) -> Any:
    """The file's value. Several in a row, as with one feature on each line, come as a list."""
    values, at, decoder = [], 0, json.JSONDecoder(strict=False)
    try:
        text = decoded(data)
        while (at := _BETWEEN_VALUES.match(text, at).end()) < len(text):  # type: ignore[union-attr]
            value, at = decoder.raw_decode(text, at)
            values.append(value)
    except json.JSONDecodeError as error:
        where = f"line {error.lineno}, column {error.colno}"
        raise BadLines(f"{name} is not JSON. {error.msg} at {where}.") from error
    except (RecursionError, ValueError) as error:
        raise BadLines(f"{name} is nested too deeply, or has an endless number.") from error
    if not values:
        raise BadLines(f"{name} is empty.")
    return values[0] if len(values) == 1 else values


def contents_of(content: Any, with_points: bool = False) -> Contents:
    """A feature that is no line, and no point that is wanted, comes with its problem."""
    top = content if isinstance(content, dict) else {}
    if other := next((name for key, name in _OTHER_FORMATS.items() if key in top), None):
        raise BadLines(f"It is {other}. Convert it to GeoJSON first.")
    features = []
    for number, (value, crs) in enumerate(_members(content, None, 0), 1):
        is_a_feature = isinstance(value, dict) and (
            "geometry" in value or value.get("type") == "Feature"
        )
        own, geometry = (value, value.get("geometry")) if is_a_feature else ({}, value)
        properties = own["properties"] if isinstance(own.get("properties"), dict) else {}
        for part in parts_of(geometry, number, with_points):
            features.append(
                replace(part, properties=properties, id=own.get("id"), crs=_crs_of(geometry) or crs)
            )
    return Contents(features, classes_from(top.get("classes")))


def _members(value: Any, crs: str | None, depth: int) -> Iterator[tuple[Any, str | None]]:
    """Each feature or bare geometry, with the CRS that holds for it."""
    _check_depth(depth)
    crs = _crs_of(value) or crs
    match value:
        case list(parts) | {"features": list(parts)}:
            for part in parts:
                yield from _members(part, crs, depth + 1)
        case _:
            yield value, crs


def parts_of(geometry: Any, number: int, with_points: bool, depth: int = 0) -> list[Feature]:
    _check_depth(depth)
    kind = geometry.get("type") if isinstance(geometry, dict) else None
    positions = geometry.get("coordinates") if kind else None
    match str(kind).lower(), positions:
        case "linestring", _:
            return [_line(positions, number, least=2)]
        case "multilinestring", [_, *_]:
            return _rejoined([_line(part, number, least=2) for part in positions])
        case "point", _ if with_points:
            return [_line([positions], number, least=1)]
        case "multipoint", [_, *_] if with_points:
            return [_line([position], number, least=1) for position in positions]
        case "geometrycollection", _ if geometry.get("geometries") and isinstance(
            geometry["geometries"], list
        ):
            inner = geometry["geometries"]
            return [p for each in inner for p in parts_of(each, number, with_points, depth + 1)]
        case "point" | "multipoint" | "polygon" | "multipolygon", _:
            return [Feature.unusable(number, f"It is a {kind}, and not a line.")]
        case "multilinestring" | "geometrycollection", _:
            return [Feature.unusable(number, "Its geometry is empty.")]
    problem = "It has no geometry." if geometry is None else "It is not a GeoJSON geometry."
    return [Feature.unusable(number, problem)]


def _line(positions: Any, number: int, least: int) -> Feature:
    try:
        pairs = [position[:2] for position in positions or () if isinstance(position, list | tuple)]
        points = np.array(pairs, float).reshape(len(positions or ()), 2)
    except (TypeError, ValueError, OverflowError):
        points = np.full((1, 2), np.nan)
    if not (np.abs(points) < 1e12).all():
        return Feature.unusable(number, NOT_NUMBERS)
    if len(points) < least:
        return Feature.unusable(number, "It has fewer than two points.")
    return Feature(points, number=number)


def _rejoined(parts: list[Feature]) -> list[Feature]:
    """A line that was cut at the antimeridian is one again, without the points of the cut."""
    joined = parts[:1]
    for part in parts[1:]:
        before = joined[-1].points
        is_cut = len(before) and len(part.points) and abs(before[-1, 0]) == 180
        if is_cut and (part.points[0] == before[-1] * (-1, 1)).all():
            joined[-1] = replace(part, points=np.vstack([before[:-1], part.points[1:]]))
        else:
            joined.append(part)
    return joined


def _check_depth(depth: int) -> None:
    if depth > MOST_NESTING:
        raise BadLines(f"Its collections are nested more than {MOST_NESTING} deep.")


def _crs_of(value: Any) -> str | None:
    """From the `crs` member that GeoJSON had before RFC 7946, and that GDAL still writes."""
    if not isinstance(value, dict):
        return None
    match value.get("crs"):
        case _ if value.get("units") == "pixels":
            return PIXELS
        case None:
            return MAP if value.get("units") == "map" else None
        case {"properties": {"name": name}} | {"properties": {"code": name}} | str(name):
            return str(name)
    raise BadLines("Its crs member names no CRS.")
