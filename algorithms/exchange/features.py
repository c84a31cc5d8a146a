"""Lines as a file has them, before they have a place in an image."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from ..errors import BadLines
from ..geometry import Floats
from ..network.graph import LineClass

PIXELS, MAP = "pixel", "image"  # special CRS names: the image's pixels, and its own map coordinates
LINE, POINT, POLYGON = "line", "Point", "Polygon"
MAX_LINES = 200_000
MAX_FEATURES = 1_000_000  # in a table or a drawing, whether they are lines or not
MAX_NESTING = 32  # of collections, and of a property's value
NOT_NUMBERS = "Its positions are not pairs of numbers."


@dataclass(frozen=True)
class Feature:
    points: Floats
    properties: dict[str, Any] = field(default_factory=dict)
    number: int = 0  # in its file, from 1; the parts of a multi-line share it
    id: Any = None
    crs: str | None = None
    problem: str | None = None  # why it cannot be used; it then has no points
    shape: str = LINE  # or POINT, or POLYGON for one ring of a polygon
    types: Mapping[str, str] = field(default_factory=dict)  # of properties, where the file says
    osm_way: Mapping[str, Any] | None = None  # the whole way that it is a part of

    @property
    def is_on_the_map(self) -> bool:
        """Whether this is a way that OpenStreetMap has. If it is clipped, an export restores it."""
        return self.osm_way is not None and self.osm_way["id"] > 0

    @classmethod
    def unusable(cls, number: int, problem: str) -> "Feature":
        return cls(np.empty((0, 2)), number=number, problem=problem)


@dataclass(frozen=True)
class Contents:
    features: Sequence[Feature]
    classes: Sequence[LineClass] = ()
    notes: Sequence[str] = ()


def parts_of(geometry: Any, number: int, **shared: Any) -> list[Feature]:
    """A feature for each line, point and ring of a GeoJSON geometry, with the `shared` fields."""
    return [replace(part, **shared) for part in _parts(geometry, number, 0)]


def check_depth(depth: int) -> None:
    if depth > MAX_NESTING:
        raise BadLines(f"Its collections are nested more than {MAX_NESTING} deep.")


def _parts(geometry: Any, number: int, depth: int) -> list[Feature]:
    check_depth(depth)
    kind = str(geometry.get("type")).lower() if isinstance(geometry, dict) else None
    content = kind and geometry.get("geometries" if kind == "geometrycollection" else "coordinates")
    match kind, content:
        case "linestring", _:
            return [_part(content, number, LINE)]
        case "point", _:
            return [_part([content], number, POINT)]
        case "polygon", [_, *_]:
            return [_part(ring, number, POLYGON) for ring in content]
        case "multipoint" | "multilinestring" | "multipolygon", [_, *_]:
            members = [{"type": str(kind)[5:], "coordinates": each} for each in content]
        case "geometrycollection", [_, *_]:
            members = content
        case (
            "polygon" | "multipoint" | "multilinestring" | "multipolygon" | "geometrycollection",
            _,
        ):
            return [Feature.unusable(number, "Its geometry is empty.")]
        case _:
            problem = "It has no geometry." if geometry is None else "It is not a GeoJSON geometry."
            return [Feature.unusable(number, problem)]
    return [part for each in members for part in _parts(each, number, depth + 1)]


def _part(positions: Any, number: int, shape: str) -> Feature:
    try:
        pairs = [position[:2] for position in positions or () if isinstance(position, list | tuple)]
        points = np.array(pairs, float).reshape(len(positions or ()), 2)
    except (TypeError, ValueError, OverflowError):
        points = np.full((1, 2), np.nan)
    if not (np.abs(points) < 1e12).all():
        return Feature.unusable(number, NOT_NUMBERS)
    if len(points) < 2 and shape != POINT:
        return Feature.unusable(number, "It has fewer than two points.")
    if shape == POLYGON and (points[0] != points[-1]).any():
        points = np.vstack([points, points[0]])
    return Feature(points, number=number, shape=shape)


def numbering_notes(layers: Sequence[str]) -> list[str]:
    return [f"Features are numbered through the layers {', '.join(layers)}."] * (len(layers) > 1)
