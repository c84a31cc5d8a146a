"""A line's properties in a file, and back.

A line's own property keeps its name. Where that is also the name of one of faintline's, faintline's
goes by that name with `faintline_` before it.
"""

import math
import unicodedata
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import shapely

from ..errors import BadLines
from ..geometry import Floats, Point, as_points, distances_along, points_at
from .features import Feature
from .line import VERDICTS, Line, Stamp, Vertex
from .surface import widths_of

IMPORTED = "import"  # as a method
MOST_TEXT = 200  # characters of a name, a class or an id
MOST_NESTING = 32

_PREFIX = "faintline_"
_MEASURED = "id", "method", "length_m", "length_px", "width_px", "confidence", "bridged"
_LABELS = "class", "name"
_OURS = (*_MEASURED, *_LABELS, "start_node", "end_node", "nodes", "overpasses", *Stamp._fields)


def properties_of(
    line: Line, length_m: float | None, node_ids: Mapping[Point, int]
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
    named = {_PREFIX * (key in line.properties) + key: value for key, value in ours.items()}
    return {**named, **line.properties}


def is_ours(properties: Mapping[str, Any]) -> bool:
    return all(key in properties or _PREFIX + key in properties for key in ("method", "length_px"))


def line_from(feature: Feature) -> Line:
    """Of a feature in pixels. Its id is empty if the feature has none."""
    vertices = list(map(Vertex, as_points(feature.points)))
    if len(set(vertices)) < 2:
        raise BadLines("All its points are the same.")
    ours, own = _apart(feature)
    text = {key: value for key, value in ours.items() if is_plain_text(value)}
    line_id = text.get("id", str(feature.id) if isinstance(feature.id, str | int) else "")
    line = _labelled(Line(line_id, (), text.get("method", IMPORTED)), ours, own)
    if "length_px" in ours:
        stamp = Stamp(*map(text.get, Stamp._fields))
        if stamp.review not in VERDICTS:
            stamp = Stamp(stamp.author, stamp.edited_at)
        return _with_measurements(replace(line, stamp=stamp), feature.points, ours)
    return line.with_vertices(vertices)


def described_as(line: Line, feature: Feature) -> Line:
    """With the feature's class, name and own properties."""
    return _labelled(line, *_apart(feature))


def _labelled(line: Line, ours: Mapping[str, Any], own: dict[str, Any]) -> Line:
    class_name, name = (ours[key] if is_plain_text(ours.get(key)) else None for key in _LABELS)
    return replace(line, class_name=class_name, name=name, properties=own)


def _apart(feature: Feature) -> tuple[dict[str, Any], dict[str, Any]]:
    """The properties that faintline has a place for, and the feature's own."""
    ours, own = {}, checked_value(feature.properties)
    for key in _OURS if is_ours(own) else _LABELS:
        fits = key not in _LABELS or own.get(key) is None or is_plain_text(own[key])
        if _PREFIX + key in own:
            ours[key] = own.pop(_PREFIX + key)
        elif key in own and fits:
            ours[key] = own.pop(key)
    return ours, own


def is_plain_text(value: Any) -> bool:
    if not isinstance(value, str) or not value.strip() or len(value) > MOST_TEXT:
        return False
    return value.isprintable() or not any(unicodedata.category(c) in ("Cc", "Cs") for c in value)


def checked_value(value: Any, depth: int = 0) -> Any:
    """What JSON in UTF-8 can hold: NaN and infinity become null, and half a character becomes ?."""
    if depth > MOST_NESTING:
        raise BadLines(f"A property is nested more than {MOST_NESTING} deep.")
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
    """An export has one width and one confidence for the whole line, so each vertex gets those."""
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


def _number(value: Any, most: float) -> float | None:
    return float(value) if type(value) in (int, float) and 0 <= value <= most else None


def _shares(value: Any, size: int) -> Floats:
    try:
        shares: Floats = np.array(value if isinstance(value, list) else [], float)
        return np.nan_to_num(shares.reshape(-1, size))
    except (TypeError, ValueError, OverflowError):
        return np.empty((0, size))


def _share_at(line: Line, point: Point) -> float:
    return round(float(line.shape.project(shapely.Point(point), normalized=True)), 6)


def _bridged_stretches(line: Line, shares: Floats) -> list[list[float]]:
    """[from, to] as shares of the length, which hold however the line is cut or projected."""
    flags = np.array([0, *map(bool, line.bridged[1:]), 0], int)
    return np.round(shares[np.flatnonzero(np.diff(flags))], 6).reshape(-1, 2).tolist()
