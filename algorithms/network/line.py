"""A line of the network."""

import json
import unicodedata
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import groupby, zip_longest
from typing import Any, NamedTuple

import numpy as np
import shapely

from ..detection.results import Detected
from ..errors import Refused
from ..geometry import MAX_POINTS, Box, Point
from ..tracking.protocol import Step

MAX_TEXT = 200  # characters of a name, a class or an id
BY_HAND = "manual"
VERDICTS = "approved", "returned"
OVERPASS_REACH_PX = 5.0  # how far a bridge's mark may be from its crossing


class Vertex(NamedTuple):
    point: Point
    confidence: float | None = None  # None where a person placed it
    width: float | None = None
    bridged: bool | None = None  # the stretch that ends here was not seen


class Stamp(NamedTuple):
    """Who last changed a line in a team, and what a reviewer has made of that."""

    author: str | None = None
    edited_at: str | None = None  # ISO 8601
    review: str | None = None  # one of VERDICTS
    reviewer: str | None = None


@dataclass(frozen=True)
class Line:
    """A polyline in pixels. Lines that have a vertex at the very same position meet there.

    `confidence`, `width` and `bridged` have an entry for each vertex, or are empty.
    """

    id: str
    points: tuple[Point, ...]
    method: str = BY_HAND
    confidence: tuple[float | None, ...] = ()
    width: tuple[float | None, ...] = ()
    bridged: tuple[bool | None, ...] = ()
    class_name: str | None = None
    name: str | None = None
    properties: Mapping[str, Any] = field(default_factory=dict)
    overpasses: tuple[Point, ...] = ()  # where it is a bridge, and crosses a line with no node
    stamp: Stamp = field(default_factory=Stamp)
    types: Mapping[str, str] = field(default_factory=dict)  # of properties; see field_types.py
    feature_id: int | float | str | None = None  # in the file that it was imported from
    accepted_in_bulk: bool = False  # accepted with many others, so perhaps never looked at
    # The OpenStreetMap ways that it was imported from, whole. See exchange/osm/elements.py.
    osm_ways: tuple[Mapping[str, Any], ...] = ()

    @classmethod
    def traced(cls, id: str, seed: Sequence[Point], steps: Sequence[Step], method: str) -> "Line":
        by_hand = (None,) * len(seed)
        return cls(
            id,
            (*seed, *((step.x, step.y) for step in steps)),
            method,
            confidence=(*by_hand, *(step.confidence for step in steps)),
            width=(*by_hand, *(step.width for step in steps)),
            bridged=(*by_hand, *(step.bridged for step in steps)),
        )

    @classmethod
    def detected(cls, id: str, found: Detected, method: str) -> "Line":
        count = len(found.points)
        confidence = (round(found.confidence, 3),) * count
        width = (round(found.width_px, 2) if found.is_measured else None,) * count
        return cls(id, tuple(found.points), method, confidence, width, tuple(found.bridged))

    @classmethod
    def from_json(cls, data: Mapping[str, Any]) -> "Line":
        return cls(
            data["id"],
            tuple((x, y) for x, y in data["points"]),
            data.get("method", BY_HAND),
            confidence=tuple(data.get("confidence", ())),
            width=tuple(data.get("width", ())),
            bridged=tuple(data.get("bridged", ())),
            class_name=data.get("class"),
            name=data.get("name"),
            properties=data.get("properties") or {},
            overpasses=tuple((x, y) for x, y in data.get("overpasses", ())),
            stamp=Stamp(*map(data.get, Stamp._fields)),
            types=data.get("types") or {},
            feature_id=data.get("feature_id"),
            accepted_in_bulk=data.get("accepted_in_bulk", False),
            osm_ways=tuple(data.get("osm_ways", ())),
        )

    def to_json(self) -> dict[str, Any]:
        always = "id", "points", "method", "confidence", "width", "bridged"
        where_given = {
            "class": self.class_name,
            "name": self.name,
            "properties": self.properties,
            "overpasses": self.overpasses,
            **self.stamp._asdict(),
            "types": self.types,
            "feature_id": self.feature_id,
            "accepted_in_bulk": self.accepted_in_bulk or None,
            "osm_ways": self.osm_ways,
        }
        return {name: getattr(self, name) for name in always} | {
            name: value for name, value in where_given.items() if value or value == 0
        }

    @cached_property
    def shape(self) -> shapely.LineString:
        return shapely.linestrings(np.array(self.points, float))

    @cached_property
    def bounds(self) -> Box:
        xs, ys = zip(*self.points, strict=True)
        return min(xs), min(ys), max(xs), max(ys)

    @property
    def ends(self) -> tuple[Point, Point]:
        return self.points[0], self.points[-1]

    @property
    def vertices(self) -> list[Vertex]:
        columns = self.points, self.confidence, self.width, self.bridged
        return [Vertex(*row) for row in zip_longest(*columns)]

    def moved_to(self, points: Sequence[Point], widths: Sequence[float | None]) -> "Line":
        """Return the line with new points and widths.

        Its bridges' marks move onto the new shape.
        """
        rows = zip_longest(points, widths)
        line = self.with_vertices(Vertex(point, width=width) for point, width in rows)
        marks = (shapely.shortest_line(line.shape, shapely.Point(m)) for m in self.overpasses)
        return replace(line, overpasses=tuple((m.coords[0][0], m.coords[0][1]) for m in marks))

    def with_vertices(self, vertices: Iterable[Vertex]) -> "Line":
        """Return the line with these vertices, less any that repeats the one before it.

        Raises Refused if fewer than two, or too many, remain.
        """
        kept = [next(alike) for _, alike in groupby(vertices, lambda vertex: vertex.point)]
        if len(kept) < 2:
            raise Refused("A line needs two points. To remove all of it, delete the line.")
        if len(kept) > MAX_POINTS:
            raise Refused(f"A line can have {MAX_POINTS:,} points at most. Split it first.")
        points, *columns = zip(*kept, strict=True)
        confidence, width, bridged = (c if any(v is not None for v in c) else () for c in columns)
        line = replace(self, points=points, confidence=confidence, width=width, bridged=bridged)
        on_it = [p for p in self.overpasses if line.is_within(OVERPASS_REACH_PX, p)]
        return replace(line, overpasses=tuple(on_it))

    def with_width(self, width_px: float | None) -> "Line":
        """Return the line with one width all along it, or with no width."""
        return replace(self, width=(round(width_px, 2),) * len(self.points) if width_px else ())

    def reversed(self) -> "Line":
        """Return the line in the other direction.

        `bridged` shifts by one vertex, because each entry describes the segment that ends at its
        vertex.
        """
        return replace(
            self,
            points=self.points[::-1],
            confidence=self.confidence[::-1],
            width=self.width[::-1],
            bridged=self.bridged[:1] + self.bridged[:0:-1],
        )

    def is_within(self, reach: float, point: Point) -> bool:
        return bool(self.shape.dwithin(shapely.Point(point), reach))


def lines_from(text: str) -> list[Line]:
    """Parse lines from a JSON array."""
    return list(map(Line.from_json, json.loads(text)))


def is_plain_text(value: Any) -> bool:
    if not isinstance(value, str) or not value.strip() or len(value) > MAX_TEXT:
        return False
    return value.isprintable() or not any(unicodedata.category(c) in ("Cc", "Cs") for c in value)
