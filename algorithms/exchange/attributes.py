"""Convert a line's attributes to a file's properties, and back.

A line's own property keeps its name. If one of faintline's properties has the same name, that one
gets the prefix `faintline_`, on every line of the file.
"""

import math
from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import shapely

from ..errors import BadLines
from ..geometry import Floats, Point, as_points, distances_along, points_at
from ..network.line import VERDICTS, Line, Stamp, Vertex, is_plain_text
from ..network.surface import widths_of
from .features import MAX_NESTING, Feature
from .field_types import INTEGER64, JSON, REAL, STRING, as_text, types_to_note
from .line_sets import IMAGE_KEY

IMPORTED = "import"  # the `method` of an imported line

PREFIX = "faintline_"
LABELS = "class", "name"
_OUR_TYPES = {
    **dict.fromkeys(("id", "method", *LABELS, *Stamp._fields), STRING),
    **dict.fromkeys(("length_m", "length_px", "width_px", "confidence"), REAL),
    **dict.fromkeys(("start_node", "end_node"), INTEGER64),
    **dict.fromkeys(("bridged", "nodes", "overpasses"), JSON),
}
OUR_KEYS = tuple(_OUR_TYPES)


def own_keys(lines: Iterable[Line]) -> set[str]:
    """Return the names of the columns that the lines' own properties need."""
    return {key for line in lines for key in line.properties if not _stands_in(line, key)}


def keys_for(own: Collection[str], ignores_case: bool) -> dict[str, str]:
    """Return what each of faintline's properties is called in a file with these own columns."""
    taken = {key.lower() for key in own} if ignores_case else own
    return {key: PREFIX * (key in taken) + key for key in OUR_KEYS}


def _stands_in(line: Line, key: str) -> bool:
    """Tell whether a line's own `name` or `class` property is exported in that label's column.

    Such a property holds text that could not become the label, because it is empty or too long.
    """
    value, label = line.properties[key], key.lower()
    if label not in LABELS or not isinstance(value, str):
        return False
    is_the_only_one = sum(each.lower() == label for each in line.properties) == 1
    has_none = (line.name if label == "name" else line.class_name) is None
    return is_the_only_one and (has_none or not value.strip())


def types_of(line: Line, keys: Mapping[str, str]) -> dict[str, str]:
    return {**line.types, **{keys[key]: type_ for key, type_ in _OUR_TYPES.items()}}


def properties_of(
    line: Line, length_m: float | None, node_ids: Mapping[Point, int], keys: Mapping[str, str]
) -> dict[str, Any]:
    along, widths = distances_along(np.array(line.points)), widths_of(line)
    sureness = [each for each in line.confidence if each is not None]
    ours = {
        "id": line.id,
        "method": line.method,
        "length_m": length_m and round(length_m, 3),
        "length_px": round(float(along[-1]), 3),
        "width_px": None if widths is None else round(float(np.median(widths)), 2),
        "confidence": round(sum(sureness) / len(sureness), 3) if sureness else None,
        "bridged": _bridged_stretches(line, along / along[-1]) if any(line.bridged) else [],
        "class": line.class_name,
        "name": line.name,
        "start_node": node_ids[line.points[0]],
        "end_node": node_ids[line.points[-1]],
        "nodes": [node_ids[point] for point in line.points if point in node_ids],
        "overpasses": [_share_at(line, mark) for mark in line.overpasses],
        **line.stamp._asdict(),
    }
    own = dict(line.properties)
    for key in line.properties:
        if keys.get(label := key.lower()) == label and _stands_in(line, key):
            ours[label] = ours[label] or own[key]
            del own[key]
    return {**{keys[key]: value for key, value in ours.items()}, **own}


def is_ours(properties: Mapping[str, Any]) -> bool:
    return all(key in properties or PREFIX + key in properties for key in ("method", "length_px"))


def line_from(feature: Feature, columns: Mapping[str, str]) -> Line:
    """Make a line from a feature in pixels.

    Its id is empty if the feature has none. `columns` can name the column to use for each of
    LABELS. An empty name means no column.
    """
    vertices = list(map(Vertex, as_points(feature.points)))
    if len(set(vertices)) < 2:
        raise BadLines("All its points are the same.")
    ours, own = _split_properties(feature, columns)
    text = {key: value for key, value in ours.items() if is_plain_text(value)}
    given_id = checked_value(feature.id) if type(feature.id) in (str, int, float) else None
    line_id = text.get("id", "" if given_id is None else str(given_id))
    kept_id = None if given_id == ours.get("id") else given_id
    line = Line(line_id, (), text.get("method", IMPORTED), feature_id=kept_id)
    line = _labelled(line, ours, own, feature.types)
    if feature.osm_way:
        hidden = [key for key in feature.osm_way["tags"] if key not in own]
        labels = {"class": line.class_name, "name": line.name, "hidden": hidden}
        line = replace(line, osm_ways=({**feature.osm_way, "labels": labels},))
    if "length_px" in ours:
        stamp = Stamp(*map(text.get, Stamp._fields))
        if stamp.review not in VERDICTS:
            stamp = Stamp(stamp.author, stamp.edited_at)
        return _with_measurements(replace(line, stamp=stamp), feature.points, ours)
    return line.with_vertices(vertices)


def with_attributes_of(line: Line, feature: Feature) -> Line:
    """Return the line with the feature's class, name and own properties."""
    return _labelled(line, *_split_properties(feature, {}), feature.types)


def column_for(label: str, properties: Collection[str]) -> str | None:
    """Return the column that is named after a label, in any letter case, or None."""
    spellings = (PREFIX + label, label, *(key for key in properties if key.lower() == label))
    return next((key for key in spellings if key in properties), None)


def _labelled(
    line: Line, ours: Mapping[str, Any], own: dict[str, Any], types: Mapping[str, str]
) -> Line:
    class_name, name = (ours[key] if is_plain_text(ours.get(key)) else None for key in LABELS)
    noted = types_to_note(own, types)
    return replace(line, class_name=class_name, name=name, properties=own, types=noted)


def _split_properties(
    feature: Feature, columns: Mapping[str, str]
) -> tuple[dict[str, Any], dict[str, Any]]:
    """Split a feature's properties into those that faintline has a field for, and the rest."""
    ours, own = {}, checked_value(feature.properties)
    own.pop(IMAGE_KEY, None)
    for key in OUR_KEYS if is_ours(own) else ():
        if key not in LABELS and (column := PREFIX + key if PREFIX + key in own else key) in own:
            ours[key] = own.pop(column)
    for label in LABELS:
        usual = column_for(label, own)
        if (chosen := columns.get(label, usual)) is None or chosen not in own:
            continue
        value = own[chosen]
        if chosen == usual and (value is None or is_plain_text(value)):
            ours[label] = own.pop(chosen)
        elif label in columns and value is not None:  # the column stays among the properties too
            ours[label] = as_text(value)
    return ours, own


def checked_value(value: Any, depth: int = 0) -> Any:
    """Return a value that JSON in UTF-8 can hold.

    NaN and infinity become null, and a lone surrogate becomes "?".
    """
    if depth > MAX_NESTING:
        raise BadLines(f"A property is nested more than {MAX_NESTING} deep.")
    match value:
        case dict():
            return {checked_value(str(k)): checked_value(v, depth + 1) for k, v in value.items()}
        case list():
            return [checked_value(each, depth + 1) for each in value]
        case str():
            return value.encode(errors="replace").decode()
        case float() if not math.isfinite(value):
            return None
    return value


def _with_measurements(line: Line, points: Floats, ours: Mapping[str, Any]) -> Line:
    """Restore a line's measurements from the properties of one of faintline's exports.

    An export has one width and one confidence for the whole line, so each vertex gets those.
    """
    along = distances_along(points)
    middles = (along[:-1] + along[1:]) / 2 / along[-1]
    bridged = np.zeros(len(points), bool)
    for first, last in _shares(ours.get("bridged"), 2):
        bridged[1:] |= (first < middles) & (middles < last)
    confidence, width = _number(ours.get("confidence"), 1), _number(ours.get("width_px"), 10_000)
    marks = points_at(points, _shares(ours.get("overpasses"), 1)[:, 0] * along[-1])
    flags: Sequence[bool | None] = bridged.tolist() if bridged.any() else [None] * len(points)
    return replace(line, overpasses=tuple(as_points(marks))).with_vertices(
        Vertex(point, confidence, width, flag)
        for point, flag in zip(as_points(points), flags, strict=True)
    )


def _number(value: Any, maximum: float) -> float | None:
    return float(value) if type(value) in (int, float) and 0 <= value <= maximum else None


def _shares(value: Any, size: int) -> Floats:
    try:
        shares: Floats = np.array(value if isinstance(value, list) else [], float)
        return np.nan_to_num(shares.reshape(-1, size))
    except (TypeError, ValueError, OverflowError):
        return np.empty((0, size))


def _share_at(line: Line, point: Point) -> float:
    return round(float(line.shape.project(shapely.Point(point), normalized=True)), 6)


def _bridged_stretches(line: Line, shares: Floats) -> list[list[float]]:
    """Return the bridged stretches as [from, to], in shares of the line's length.

    Shares stay valid however the line is cut or projected.
    """
    flags = np.array([0, *map(bool, line.bridged[1:]), 0], int)
    return np.round(shares[np.flatnonzero(np.diff(flags))], 6).reshape(-1, 2).tolist()
