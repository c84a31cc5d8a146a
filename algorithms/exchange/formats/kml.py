"""KML, as Google Earth has it. Links to other files are not followed."""

import json
import re
from collections.abc import Iterator, Sequence
from contextlib import suppress
from typing import Any
from xml.etree.ElementTree import Element

import numpy as np

from ...network.classes import classes_from
from .. import field_types as types
from ..columns import LEGEND, Capacity, parsed_legend, rows_of, table_of
from ..exporting import Export
from ..features import Contents, parts_of
from ..xml_text import DECLARATION, columns_of, degrees, storable, tag, text_tag
from .gps_fixes import FixFilter

_FIELD_TYPES = {
    types.STRING: "string",
    types.BOOLEAN: "bool",
    types.INT16: "int",
    types.INTEGER: "int",
    types.INTEGER64: "int",
    types.FLOAT32: "double",
    types.REAL: "double",
}
_TYPES = {
    **dict.fromkeys(("int", "uint", "short", "ushort"), types.INTEGER),
    **dict.fromkeys(("float", "double"), types.REAL),
    "bool": types.BOOLEAN,
}
_ELEMENTS = "name", "description"  # properties that a placemark has elements for
# GDAL would take a column with one of these names for an element of the placemark.
_TAKEN = "visibility", "begin", "end", "timestamp", "icon", "extrude", "tessellate", "draworder"
_CAPACITY = Capacity(
    "KML",
    holds=lambda type_, values: (
        types.fit_32_bits(values) if type_ in types.BITS else type_ in _FIELD_TYPES
    ),
    cell=storable,
    name=lambda key: re.sub(r"[\x00-\x1f\ufffe\uffff]", "_", key) + "_" * (key.lower() in _TAKEN),
)
_LINE_COLOUR = "#ffd84a"


def read(documents: Sequence[Element]) -> Contents:
    features, classes, count, fixes = [], [], 0, FixFilter()
    for root in documents:
        legend = parsed_legend(root.findtext(f"Document/ExtendedData/Data[@name='{LEGEND}']/value"))
        stated: dict[str, str] = {}
        for field in root.iter("SimpleField"):  # a column that has two types is text
            name, type_ = field.get("name", ""), field.get("type", "").rpartition(":")[2]
            type_ = _TYPES.get(type_, types.STRING)
            stated[name] = type_ if stated.get(name, type_) == type_ else types.STRING
        marks = list(root.iter("Placemark"))
        columns = columns_of([dict(_values(mark, bool(legend))) for mark in marks], stated)
        rows, stated = rows_of(columns, len(marks), legend, _CAPACITY)
        # KML has no type for dates, so a text column's type is inferred from its values.
        stated = {key: each for key, each in stated.items() if legend or each != types.STRING}
        for number, (mark, row) in enumerate(zip(marks, rows, strict=True), count + 1):
            shared = {"properties": row, "types": stated, "id": mark.get("id"), "crs": "EPSG:4326"}
            features += parts_of(_geometry(mark, None if legend else fixes), number, **shared)
        classes += classes_from(legend.get("classes"))
        count += len(marks)
    notes = fixes.notes if count else ["The KML has no placemarks."]
    if sum(len(root.findall(".//NetworkLink")) for root in documents) >= len(documents):
        notes.append("It links to other files. Only what is in the file itself was read.")
    return Contents(features, classes, notes)


def _values(mark: Element, is_ours: bool) -> Iterator[tuple[str, str]]:
    own = {}
    for name in _ELEMENTS:
        if (element := mark.find(name)) is not None:
            text = "".join(element.itertext())  # HTML outside CDATA is parsed as elements
            own[name] = text if is_ours else text.strip()
    yield from own.items()
    for data in mark.iterfind("ExtendedData//*[@name]"):
        name, value = data.get("name", ""), data.findtext("value", data.text or "")
        if value.strip() or name not in own:
            yield (f"{name}_data" if own.get(name, value) != value else name), value
    for path, name in (("TimeStamp/when", "timestamp"), ("*/begin", "begin"), ("*/end", "end")):
        if time := mark.findtext(path):
            yield name, time.strip()


def _geometry(parent: Element, fixes: FixFilter | None) -> dict[str, Any] | None:
    """Return a placemark's geometry as GeoJSON has it, or None."""
    found: list[dict[str, Any] | None] = []
    for child in parent:
        match child.tag:
            case "LineString" | "LinearRing":
                path: Sequence[Sequence[Any]] = _positions(child)
                if fixes and all(len(each) > 1 and _are_degrees(each[:2]) for each in path):
                    path = fixes.clean(path, is_recorded=False)
                found.append({"type": "LineString", "coordinates": path})
            case "Track":
                coords = (each.text or "" for each in child.iterfind("coord"))
                path = [each.replace(",", " ").split() for each in coords if each.strip()]
                path = fixes.clean(path) if fixes else path
                found.append({"type": "LineString", "coordinates": path})
            case "Point":
                found.append({"type": "MultiPoint", "coordinates": _positions(child)})
            case "Polygon":
                rings = list(map(_positions, child.iter("LinearRing")))
                found.append({"type": "Polygon", "coordinates": rings})
            case "MultiGeometry" | "MultiTrack":
                found.append(_geometry(child, fixes))
    return {"type": "GeometryCollection", "geometries": found} if found else None


def _are_degrees(position: Sequence[str]) -> bool:
    with suppress(ValueError):
        return abs(float(position[0])) <= 360 and abs(float(position[1])) <= 90
    return False


def _positions(shape: Element) -> list[list[str]]:
    """Return the numbers of each position. One that cannot be made out has none.

    The standard has commas within a position and spaces between them. People also write spaces
    around those commas, and commas between the positions.
    """
    text = " ".join(shape.findtext("coordinates", "").split())
    for spelling in (text, re.sub(r" ?, ?", ",", text)):
        positions = [each.strip(",").split(",") for each in spelling.split() if each != ","]
        if all(len(each) in (2, 3) for each in positions):
            return positions
    return [position for run in positions for position in _split_run(run)]


def _split_run(numbers: list[str]) -> list[list[str]]:
    """Split numbers that have only commas between them into pairs, or into threes with heights."""
    if len(numbers) in (2, 3):
        return [numbers]
    if not any("." in each for each in numbers):  # The commas may be decimal commas.
        return [[]]
    readings = []
    for size in (2, 3):
        with suppress(ValueError):
            table = np.array(numbers, float).reshape(-1, size)
            if np.isfinite(table).all():
                readings.append((np.ptp(table[:, :2], axis=0).max(), size))
    # The wrong reading mixes longitudes, latitudes and heights, so it spreads over far more ground.
    readings.sort()
    if not readings or (len(readings) == 2 and readings[1][0] < 10 * readings[0][0]):
        return [[]]
    size = readings[0][1]
    return [numbers[start : start + size] for start in range(0, len(numbers), size)]


def written(export: Export) -> tuple[list[bytes], list[str]]:
    features = export.collect_features()
    table = table_of(export, features, _CAPACITY)
    own = [c for c in table.columns if c.name in _ELEMENTS and c.type == types.STRING]
    own.sort(key=lambda column: _ELEMENTS.index(column.name))
    others = [each for each in table.columns if each not in own]
    colours = {each.name: each.colour for each in export.classes}
    styles = {
        c: f"style{n}" for n, c in enumerate(dict.fromkeys([_LINE_COLOUR, *colours.values()]))
    }
    fields = (tag("SimpleField", name=c.name, type=_FIELD_TYPES[c.type]) for c in others)
    legend = tag("Data", text_tag("value", json.dumps(table.legend)), name=LEGEND)
    parts = [
        *(_style(colour, style) for colour, style in styles.items()),
        tag("ExtendedData", legend),
        tag("Schema", fields, name="lines", id="lines"),
    ]
    for row, feature in enumerate(features):
        data = (text_tag("SimpleData", _as_a_number(c.cells[row]), name=c.name) for c in others)
        content = (
            *(text_tag(each.name, each.cells[row]) for each in own),
            tag("styleUrl", f"#{styles[colours.get(feature.class_name or '', _LINE_COLOUR)]}"),
            tag("ExtendedData", tag("SchemaData", data, schemaUrl="#lines")),
            _shape(feature.geometry) if feature.geometry else "",
        )
        parts.append(tag("Placemark", content))
    head = tag("name", "lines") + text_tag("description", export.credit)
    document = tag("Document", (f"\n{part}" for part in [head, *parts]))
    root = tag("kml", document, xmlns="http://www.opengis.net/kml/2.2")
    return [f"{DECLARATION}\n{root}\n".encode()], table.notes


def _as_a_number(cell: Any) -> Any:
    """Return a boolean as 1 or 0, because GDAL 3.6 reads "true" as 0."""
    return int(cell) if isinstance(cell, bool) else cell


def _style(colour: str, style: str) -> str:
    blue_first = colour[5:7] + colour[3:5] + colour[1:3]
    line = tag("LineStyle", (tag("color", f"ff{blue_first}"), tag("width", "3")))
    return tag("Style", (line, tag("PolyStyle", tag("color", f"66{blue_first}"))), id=style)


def _shape(geometry: dict[str, Any]) -> str:
    def path(name: str, points: Sequence[Sequence[float]]) -> str:
        coordinates = " ".join(f"{degrees(x)},{degrees(y)}" for x, y in points)
        return tag(name, (tag("tessellate", "1"), tag("coordinates", coordinates)))

    kind, content = geometry["type"], geometry["coordinates"]
    if kind.startswith("Multi"):
        return tag("MultiGeometry", (_shape({"type": kind[5:], "coordinates": c}) for c in content))
    if kind == "LineString":
        return path(kind, content)
    rings = (path("LinearRing", ring) for ring in content)
    return tag(
        kind, (tag(f"{'inner' if n else 'outer'}BoundaryIs", r) for n, r in enumerate(rings))
    )
