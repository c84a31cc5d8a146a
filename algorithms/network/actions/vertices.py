"""Move, insert and delete vertices."""

import math
from collections.abc import Collection
from dataclasses import dataclass

import numpy as np

from ...errors import Refused
from ...geometry import Point, distances_along
from ..graph import Network
from ..line import Line, Vertex
from ..nodes import ON_PX, is_an_overpass, junctions_of, with_nodes
from .protocol import place_on, vertex_at

_MAX_DETOUR = 2.0  # a longer way between two junctions is a road of its own, and becomes a loop


@dataclass(frozen=True)
class MoveVertex:
    """Move a vertex in every line that has it.

    Dropped on another line, it makes a junction. A junction that is dropped on the next one merges
    with it, and the stretch between them is removed.
    """

    line_id: str
    at: Point
    to: Point

    def apply(self, network: Network) -> Network:
        at = vertex_at(network.line(self.line_id), self.at)
        if at == self.to:
            raise Refused("The vertex is there already.")
        lines, following = network.lines_at(at), {}
        for line in lines:
            is_merging = len(lines) > 1 and self.to in line.points
            kept = self._without_the_link(network, line, at) if is_merging else line.vertices
            if not is_merging or len(kept) > 2:
                following[line.id] = moved(line.with_vertices(kept), at, self.to)
        network = network.without(line.id for line in lines).with_lines(following.values())
        return _met_at(network, self.to, following)

    def _without_the_link(self, network: Network, line: Line, at: Point) -> list[Vertex]:
        """The line's vertices, less those on a direct stretch from `at` to its new place."""
        first, last = sorted(map(line.points.index, (at, self.to)))
        length = distances_along(np.array(line.points[first : last + 1]))[-1]
        has_a_junction = junctions_of(network, line).intersection(line.points[first + 1 : last])
        if has_a_junction or length > _MAX_DETOUR * math.dist(at, self.to):
            return line.vertices
        return line.vertices[: first + 1] + line.vertices[last:]


@dataclass(frozen=True)
class InsertVertex:
    line_id: str
    at: Point  # on the line
    to: Point | None = None  # where the new vertex goes, if not there

    def apply(self, network: Network) -> Network:
        line = network.line(self.line_id)
        at = place_on(line, self.at)
        if at in line.points:
            raise Refused("The line has a vertex there already. Pick a point between two.")
        line = moved(with_nodes(line, [at]), at, self.to or at)
        network = network.with_lines([line])
        return _met_at(network, self.to, [line.id]) if self.to else network


@dataclass(frozen=True)
class DeleteVertices:
    """Delete vertices from one line. At a junction, the other lines keep theirs."""

    line_id: str
    points: Collection[Point]

    def apply(self, network: Network) -> Network:
        line = network.line(self.line_id)
        gone = {vertex_at(line, point) for point in self.points}
        kept = [vertex for vertex in line.vertices if vertex.point not in gone]
        if len(kept) > 2 and line.ends[0] == line.ends[1] and line.ends[0] in gone:
            kept.append(kept[0])  # a ring stays closed
        return network.with_lines([line.with_vertices(kept)])


def moved(line: Line, at: Point, to: Point) -> Line:
    """Move a line's vertex, and clear its confidence, since a person has now placed it."""
    return line.with_vertices(
        vertex._replace(point=to, confidence=None) if vertex.point == at else vertex
        for vertex in line.vertices
    )


def _met_at(network: Network, point: Point, arrived: Collection[str]) -> Network:
    """Give a node at `point` to each line that passes it, except bridges and those `arrived`."""
    there = [line for line in network.meeting((*point, *point), ON_PX) if line.id not in arrived]
    met = [
        line for line in there if line.is_within(ON_PX, point) and not is_an_overpass(point, line)
    ]
    return network.with_lines(with_nodes(line, [point]) for line in met)
