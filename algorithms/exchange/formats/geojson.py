"""GeoJSON: read however it was saved, and written in degrees as RFC 7946 has it."""

import json
import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from typing import Any

from ...errors import BadLines
from ...georeference.georeference import Georeference
from ...network.classes import classes_from
from ...network.graph import LineClass
from ...network.line import Line
from ...text.decoding import decoded_with_notes
from ..exporting import DEGREES, Choices, Export, ExportedFeature, prepare_export
from ..features import MAP, PIXELS, Contents, check_depth, parts_of
from ..line_sets import LineSet, TracedImage

_BETWEEN_VALUES = re.compile(r"[\s\x1e\x1a\ufeff\x00]*")
_OTHER_FORMATS = {"arcs": "TopoJSON", "geometryType": "Esri JSON", "elements": "Overpass JSON"}


def read(data: bytes, name: str) -> Contents:
    text, notes = decoded_with_notes(data)
    content = parsed_json(text, name)
    try:
        return replace(_contents_of(content), notes=notes)
    except BadLines as error:
        raise BadLines(f"{name} cannot be used. {error}") from error


def parsed_json(text: str, name: str) -> Any:
    """Parse a file's JSON. Several values in a row, such as one on each line, become a list."""
    values, at, decoder = [], 0, json.JSONDecoder(strict=False)
    try:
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


def _contents_of(content: Any) -> Contents:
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
        shared = {"properties": properties, "id": own.get("id"), "crs": _crs_of(geometry) or crs}
        features += parts_of(geometry, number, **shared)
    return Contents(features, classes_from(top.get("classes")))


def _members(value: Any, crs: str | None, depth: int) -> Iterator[tuple[Any, str | None]]:
    """Each feature or bare geometry, with the CRS that holds for it."""
    check_depth(depth)
    crs = _crs_of(value) or crs
    match value:
        case list(parts) | {"features": list(parts)}:
            for part in parts:
                yield from _members(part, crs, depth + 1)
        case _:
            yield value, crs


def _crs_of(value: Any) -> str | None:
    """Return the CRS that an object's `units` or `crs` member states, or None.

    GeoJSON had `crs` before RFC 7946, and GDAL still writes it.
    """
    if not isinstance(value, dict):
        return None
    match value.get("crs"):
        case _ if value.get("units") == "pixels":
            return PIXELS
        case None:
            return MAP if value.get("units") == "map" else None
        case {"properties": {"name": name} | {"code": name} | {"urn": name} | {"href": name}} | str(
            name
        ):
            return str(name)
    raise BadLines("Its crs member names no CRS.")


def to_geojson(
    lines: Iterable[Line],
    georeference: Georeference,
    choices: Choices | None = None,
    classes: Sequence[LineClass] = (),
) -> str:
    source = LineSet.of(TracedImage(georeference, list(lines), classes))
    return b"".join(encode(prepare_export(source, choices or Choices()), {})).decode()


def written(export: Export) -> tuple[Iterable[bytes], list[str]]:
    return encode(export, {}), []


def encode(export: Export, members: Mapping[str, Any]) -> Iterator[bytes]:
    """Yield the file in pieces, one for each feature. `members` are added to the collection."""
    collection: dict[str, Any] = {"type": "FeatureCollection"}
    if export.crs is None:
        collection["units"] = "pixels" if export.units == PIXELS else "map"
    elif export.units != DEGREES:
        code = export.crs.to_epsg(min_confidence=100)
        name = f"urn:ogc:def:crs:EPSG::{code}" if code else export.crs.to_wkt()
        collection["crs"] = {"type": "name", "properties": {"name": name}}
    if export.notes:
        collection["note"] = " ".join(export.notes)
    if export.classes:
        collection["classes"] = [each.to_json() for each in export.classes]
    if export.credit:
        collection["attribution"] = export.credit
    yield _as_json({**collection, **members})[:-1] + b', "features": ['
    for index, feature in enumerate(export.features):
        yield (b",\n" if index else b"\n") + _as_json(_feature_of(feature))
    yield b"\n]}\n"


def _as_json(value: Any) -> bytes:
    return json.dumps(value, ensure_ascii=False, allow_nan=False).encode()


def _feature_of(feature: ExportedFeature) -> dict[str, Any]:
    # GDAL would put our id in the place of a null in the line's own column `id`.
    is_in_the_way = feature.properties.get("id", "") is None and not feature.has_own_id
    identified = {} if is_in_the_way else {"id": feature.id}
    content = {"properties": feature.properties, "geometry": feature.geometry}
    return {"type": "Feature", **identified, **content}
