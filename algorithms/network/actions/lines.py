"""Add, delete, redraw and reverse whole lines."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass, replace

import numpy as np
import shapely

from ...errors import Refused
from ...geometry import Point, distances_along
from ..classes import with_classes_for
from ..graph import LineClass, Network
from ..line import Line
from ..loose_ends import MAX_CLOSED_GAP_PX, with_junctions_closed
from ..nodes import connect_line, junctions_of
from .junctions import join_at_ends
from .protocol import place_on


@dataclass(frozen=True)
class AddLine:
    line: Line
    connects: bool = False  # the line gets a node wherever it touches or crosses another
    closes: bool = False  # lines that stopped just short of it are extended to it
    joins: bool = False  # the line merges with the lines whose loose ends it reaches

    def apply(self, network: Network) -> Network:
        after = AddLines([self.line]).apply(network)
        after = connect_line(after, self.line.id) if self.connects else after
        after = with_junctions_closed(after, self.line.id, network) if self.closes else after
        return join_at_ends(after, self.line.id, self.line.ends * self.joins, is_new=True)


@dataclass(frozen=True)
class AddNetwork:
    """Add lines that connect and close junctions, as if they were added one by one."""

    lines: Sequence[Line]

    def apply(self, network: Network) -> Network:
        shapes = shapely.STRtree([line.shape for line in self.lines])
        around = network.meeting(tuple(shapely.total_bounds(shapes.geometries)), MAX_CLOSED_GAP_PX)
        # Most lines meet the others only at their ends, and need no new node. Skipping them saves
        # much time.
        old = np.array([line.shape for line in around], object)
        near = set(shapes.query(old, "dwithin", MAX_CLOSED_GAP_PX)[1].tolist())
        one, other = shapes.query(shapes.geometries, "intersects")
        a, b = shapes.geometries[one], shapes.geometries[other]
        is_at_ends = shapely.relate_pattern(a, b, "FF*F*****")
        after, older = AddLines(self.lines).apply(network), Network(around)
        for number in sorted(near | set(one[~is_at_ends & (one != other)].tolist())):
            after = connect_line(after, self.lines[number].id)
        for number in sorted(near):
            after = with_junctions_closed(after, self.lines[number].id, older)
        return after


@dataclass(frozen=True)
class AddLines:
    lines: Sequence[Line]
    classes: Sequence[LineClass] = ()  # the colours and keys to give to new classes

    def apply(self, network: Network) -> Network:
        if any(line.id in network for line in self.lines):
            raise Refused("A line with this id exists already. Give the new line another id.")
        return with_classes_for(network.with_lines(self.lines), self.lines, self.classes)


@dataclass(frozen=True)
class DeleteLines:
    line_ids: Collection[str]

    def apply(self, network: Network) -> Network:
        return network.without([network.line(each).id for each in self.line_ids])


@dataclass(frozen=True)
class DeleteStretch:
    """Delete the part of a line between the two junctions, or ends, on either side of a place."""

    line_id: str
    at: Point
    new_id: str  # of the second part, if the line falls in two

    def apply(self, network: Network) -> Network:
        line = network.line(self.line_id)
        first, last = self._indices(network, line)
        vertices = line.vertices
        parts = [part for part in (vertices[: first + 1], vertices[last:]) if len(part) > 1]
        if len(parts) > 1 and self.new_id in network:
            raise Refused("A line with this id exists already. Give the edit another id.")
        owners = line, replace(line, id=self.new_id, feature_id=None)
        kept = [owner.with_vertices(part) for owner, part in zip(owners, parts, strict=False)]
        return network.without([line.id]).with_lines(kept)

    def stretch(self, network: Network) -> Sequence[Point]:
        """Return the points of the part that is deleted."""
        line = network.line(self.line_id)
        first, last = self._indices(network, line)
        return line.points[first : last + 1]

    def _indices(self, network: Network, line: Line) -> tuple[int, int]:
        at, junctions = place_on(line, self.at), junctions_of(network, line)
        if at in junctions and at not in line.ends:
            raise Refused("That is a junction. Pick a place on the stretch to delete.")
        along, end = distances_along(np.array(line.points)), len(line.points) - 1
        after = int(np.searchsorted(along, line.shape.project(shapely.Point(at))).clip(1, end))
        nodes = [0, end, *(i for i, point in enumerate(line.points) if point in junctions)]
        return max(i for i in nodes if i < after), min(i for i in nodes if i >= after)


@dataclass(frozen=True)
class Redraw:
    """Give a line new points, as when it is continued. It keeps its class, name and properties."""

    line_id: str
    drawn: Line
    connects: bool = False
    joins: bool = False  # as for AddLine, at the ends that are new

    def apply(self, network: Network) -> Network:
        old = network.line(self.line_id)
        line = replace(old, method=self.drawn.method).with_vertices(self.drawn.vertices)
        network = network.with_lines([line])
        network = connect_line(network, line.id, old) if self.connects else network
        ends = [end for end in line.ends if self.joins and end not in old.ends]
        return join_at_ends(network, line.id, ends, is_new=False)


@dataclass(frozen=True)
class Reverse:
    line_ids: Collection[str]

    def apply(self, network: Network) -> Network:
        return network.with_lines([network.line(each).reversed() for each in self.line_ids])
