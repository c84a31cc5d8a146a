"""Actions that set lines' names, classes, properties and reviews."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

from ...errors import Refused
from ...geometry import Point
from ..classes import MAX_CLASSES, with_classes_for
from ..graph import LineClass, Network
from .protocol import vertex_at


@dataclass(frozen=True)
class Describe:
    line_ids: Collection[str]
    labels: Mapping[str, str | None] = field(default_factory=dict)  # class_name and name, if given
    properties: Mapping[str, Any] = field(default_factory=dict)  # to set; None removes one
    width_px: float | None = None  # to set all along the lines; 0 removes their widths

    def apply(self, network: Network) -> Network:
        removed = {key for key, value in self.properties.items() if value is None}
        lines = []
        for line in map(network.line, self.line_ids):
            merged = {**line.properties, **self.properties}
            lines.append(
                replace(
                    line if self.width_px is None else line.with_width(self.width_px),
                    class_name=self.labels.get("class_name", line.class_name),
                    name=self.labels.get("name", line.name),
                    properties={key: value for key, value in merged.items() if key not in removed},
                )
            )
        return with_classes_for(network.with_lines(lines), lines)


@dataclass(frozen=True)
class SetClasses:
    """Replace the classes. Lines keep a class that is renamed, and lose one that is left out."""

    classes: Sequence[LineClass]
    renamed: Mapping[str, str] = field(default_factory=dict)
    known: Collection[str] | None = None  # the names that its author saw; any other class stays

    def apply(self, network: Network) -> Network:
        if self.known is not None:
            return self._with_the_unknown(network, self.known).apply(network)
        names = {each.name for each in self.classes}
        keys = [each.key for each in self.classes if each.key]
        if len(names) < len(self.classes) or len(set(keys)) < len(keys):
            raise Refused("Two classes have the same name or the same key. Give each its own.")
        if len(names) > MAX_CLASSES:
            raise Refused(f"A session can have {MAX_CLASSES} classes.")
        becomes = {each.name: self.renamed.get(each.name, each.name) for each in network.classes}
        moves = {old: new if new in names else None for old, new in becomes.items()}
        if any(old != new for old, new in moves.items()):
            network = network.with_lines(
                replace(line, class_name=moves[line.class_name])
                for line in network.values()
                if line.class_name in moves and moves[line.class_name] != line.class_name
            )
        return network.with_classes(self.classes)

    def _with_the_unknown(self, network: Network, known: Collection[str]) -> "SetClasses":
        seen, keys = {*known, *(each.name for each in self.classes)}, {c.key for c in self.classes}
        unknown = (each for each in network.classes if each.name not in seen)
        kept = [replace(each, key=None) if each.key in keys else each for each in unknown]
        return SetClasses([*self.classes, *kept], self.renamed)


@dataclass(frozen=True)
class Review:
    """A reviewer approves or returns lines. With no verdict, they are unreviewed again."""

    line_ids: Collection[str]
    verdict: str | None
    reviewer: str | None

    def apply(self, network: Network) -> Network:
        reviewer = self.verdict and self.reviewer
        return network.with_lines(
            replace(line, stamp=line.stamp._replace(review=self.verdict, reviewer=reviewer))
            for line in map(network.line, self.line_ids)
        )


@dataclass(frozen=True)
class Vouch:
    """Mark a stretch that a person has checked as placed by them, by clearing its confidence."""

    line_id: str
    between: tuple[Point, Point]

    def apply(self, network: Network) -> Network:
        line = network.line(self.line_id)
        start, end = (vertex_at(line, point) for point in self.between)
        last = len(line.points) - 1 - line.points[::-1].index(end)
        first, last = sorted((line.points.index(start), last))
        vertices = line.vertices
        vertices[first : last + 1] = (
            v._replace(confidence=None) for v in vertices[first : last + 1]
        )
        return network.with_lines([line.with_vertices(vertices)])
