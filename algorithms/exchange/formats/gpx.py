"""GPX, as GPS devices have it: tracks, routes and waypoints."""

import json
import re
from collections.abc import Iterator, Sequence
from typing import Any
from xml.etree.ElementTree import Element

from ...errors import Refused
from ...network.classes import classes_from
from ..attributes import PREFIX
from ..columns import LEGEND, Capacity, parsed_legend, rows_of, table_of
from ..exporting import Export
from ..features import Contents, parts_of
from ..field_types import BITS, FLOAT32, INTEGER, REAL, fit_32_bits
from ..xml_text import DECLARATION, columns_of, degrees, storable, tag, text_tag
from .gps_fixes import FixFilter

POINTS = "trkpt", "rtept"  # their children, heights and times, are most of a file and are not read

_ELEMENTS = "name", "cmt", "desc", "src", "number", "type"
_NAMESPACES = {"xmlns": "http://www.topografix.com/GPX/1/1", "xmlns:ogr": "http://osgeo.org/gdal"}
_CAPACITY = Capacity(
    "GPX",
    # GPX states no types, and GDAL infers numbers from their text.
    holds=lambda type_, values: fit_32_bits(values) if type_ in BITS else type_ in (FLOAT32, REAL),
    cell=storable,
    name=lambda key: re.sub(r"^(?=[\d.-])|[^\w.-]|[^ -~À-ÖØ-öø-ıА-я]", "_", key),  # noqa: RUF001
)


def read(root: Element) -> Contents:
    legend = parsed_legend(root.findtext(f"metadata/extensions/{LEGEND}"))
    items = [each for each in root if each.tag in ("trk", "rte", "wpt")]
    values = [dict(_values(each, bool(legend))) for each in items]
    numbers = legend.get("numbers") if isinstance(legend.get("numbers"), dict) else {}
    stated = {name: str(each) for name, each in (numbers or {}).items()} or _numeric(values)
    rows, stated = rows_of(columns_of(values, stated), len(items), legend, _CAPACITY)
    features, fixes = [], FixFilter()
    for number, (item, row) in enumerate(zip(items, rows, strict=True), 1):
        shared = {"properties": row, "types": stated if legend else {}, "crs": "EPSG:4326"}
        features += parts_of(_geometry(item, None if legend else fixes), number, **shared)
    return Contents(features, classes_from(legend.get("classes")), fixes.notes)


def _values(item: Element, is_ours: bool) -> Iterator[tuple[str, str]]:
    for name in () if is_ours else _ELEMENTS:
        if (value := item.findtext(name)) is not None:
            yield name, value.strip()
    for each in item.iterfind("extensions//*"):
        if not len(each):
            yield each.tag, each.text or ""
    is_among_them = any(
        item.find(f"extensions/{key}") is not None for key in ("name", f"{PREFIX}name")
    )
    if is_ours and not is_among_them and (name_given := item.findtext("name")):
        yield "name", name_given


def _numeric(rows: list[dict[str, str]]) -> dict[str, str]:
    """Return the types of the columns that hold plain numbers. 007 is text, as is any name."""
    types = {}
    for name in {name for row in rows for name in row} - {"name", "cmt", "desc", "src", "type"}:
        texts = [row[name].strip() for row in rows if row.get(name)]
        if texts and all(
            re.fullmatch(r"-?(0|[1-9]\d{0,18})(\.0|\.\d*[1-9])?", each) for each in texts
        ):
            types[name] = REAL if any("." in each for each in texts) else INTEGER
    return types


def _geometry(item: Element, fixes: FixFilter | None) -> dict[str, Any]:
    def positions(points: list[Element]) -> Sequence[Sequence[object]]:
        given = [[point.get("lon"), point.get("lat")] for point in points]
        return fixes.clean(given, item.tag == "trk") if fixes and item.tag != "wpt" else given

    if item.tag == "wpt":
        return {"type": "MultiPoint", "coordinates": positions([item])}
    parts = [item.findall("rtept"), *(each.findall("trkpt") for each in item.iterfind("trkseg"))]
    return {"type": "MultiLineString", "coordinates": [positions(part) for part in parts if part]}


def written(export: Export) -> tuple[list[bytes], list[str]]:
    if export.has_surfaces:
        raise Refused("GPX holds no surfaces. Export the lines, or choose another format.")
    features = export.collect_features()
    table = table_of(export, features, _CAPACITY)
    numbers = {each.name: each.type for each in table.columns if _CAPACITY.holds(each.type, ())}
    legend = text_tag(f"ogr:{LEGEND}", json.dumps(table.legend | {"numbers": numbers}))
    parts = [tag("metadata", (text_tag("desc", export.credit), tag("extensions", legend)))]
    for row, feature in enumerate(features):
        geometry = feature.geometry or {}
        paths = geometry["coordinates"]
        cells = ((each.name, each.cells[row]) for each in table.columns)
        others = (
            text_tag(f"ogr:{n}", cell) for n, cell in cells if (n, cell) != ("name", feature.name)
        )
        content = (
            text_tag("name", feature.name),
            text_tag("type", feature.class_name),
            tag("extensions", others),
            *(
                tag("trkseg", (tag("trkpt", lat=degrees(y), lon=degrees(x)) for x, y in path))
                for path in ([paths] if geometry["type"] == "LineString" else paths)
            ),
        )
        parts.append(tag("trk", content))
    root = tag("gpx", (f"\n{part}" for part in parts), version="1.1", creator=LEGEND, **_NAMESPACES)
    return [f"{DECLARATION}\n{root}\n".encode()], table.notes
