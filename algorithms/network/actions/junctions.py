"""Actions that split, join and disconnect lines, and that make junctions and bridges."""

import json
import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from itertools import product
from typing import Any

import shapely

from ...errors import Refused
from ...geometry import Point
from ..graph import Network
from ..line import BY_HAND, OVERPASS_REACH_PX, Line, Vertex
from ..nodes import crossings_of, is_an_overpass, with_nodes
from .protocol import REACH_PX, place_on, vertex_at

MAX_GAP_PX = 40.0  # the widest gap that joining closes
_STEP_ASIDE_PX = 1.0
_LABELS = "class_name", "name", "properties"


@dataclass(frozen=True)
class Split:
    line_id: str
    at: Point
    new_id: str  # of the second part

    def apply(self, network: Network) -> Network:
        line = network.line(self.line_id)
        at = place_on(line, self.at)
        vertices = with_nodes(line, [at]).vertices
        inside = [index for index, vertex in enumerate(vertices[1:-1], 1) if vertex.point == at]
        if not inside:
            raise Refused("A line cannot be split at its end. Pick a point inside it.")
        if self.new_id in network:
            raise Refused("A line with this id exists already. Give the edit another id.")
        second = replace(line, id=self.new_id, feature_id=None).with_vertices(vertices[inside[0] :])
        return network.with_lines([line.with_vertices(vertices[: inside[0] + 1]), second])


@dataclass(frozen=True)
class Join:
    """Join lines end to end, into the first. Differing names and properties become "a; b"."""

    line_ids: Sequence[str]

    def apply(self, network: Network) -> Network:
        if len(set(self.line_ids)) < 2:
            raise Refused("Joining takes two lines or more. Shift+click selects another.")
        line, *left = lines = [network.line(each) for each in dict.fromkeys(self.line_ids)]
        classes = sorted({each.class_name for each in lines if each.class_name})
        if len(classes) > 1:
            raise Refused(
                f"The lines are of different classes, {classes[0]} and {classes[1]}. "
                "Give them one class first."
            )
        while left:
            line = _with_the_nearest(line, left)
        keys = dict.fromkeys(key for each in lines for key in each.properties)
        methods = {
            name: None for each in lines for name in each.method.split("+") if name != BY_HAND
        }
        in_bulk_px = sum(each.shape.length for each in lines if each.accepted_in_bulk)
        line = replace(
            line,
            method="+".join(methods) or BY_HAND,
            class_name=next(iter(classes), None),
            name=_merged([each.name for each in lines]),
            properties={key: _merged([each.properties.get(key) for each in lines]) for key in keys},
            types={key: type_ for each in lines for key, type_ in each.types.items()},
            overpasses=tuple(dict.fromkeys(mark for each in lines for mark in each.overpasses)),
            accepted_in_bulk=2 * in_bulk_px > line.shape.length,
            osm_ways=tuple({way["id"]: way for each in lines for way in each.osm_ways}.values()),
        )
        return network.without(each.id for each in lines[1:]).with_lines([line])


def join_at_ends(network: Network, line_id: str, ends: Iterable[Point], is_new: bool) -> Network:
    """Merge a line with the lines whose loose ends it has reached.

    Lines stay apart if joining would spread a name, a class or a property from one to another. A
    new line is the exception: it takes the labels of the first line that it joins. A way from
    OpenStreetMap stays apart, so that an export need not change it.
    """
    for end in ends:
        line, there = network[line_id], network.lines_at(end)
        others = [each for each in there if each.id != line_id]
        if len(others) != 1 or any(each.points.count(end) > 1 for each in there):
            continue
        [other] = others
        if line.osm_ways or other.osm_ways:
            continue
        is_plain = not line.name and not line.properties
        if is_new and is_plain and line.class_name in (None, other.class_name):
            order = [other.id, line.id]
        elif all(getattr(line, name) == getattr(other, name) for name in _LABELS):
            order = [line.id, other.id]
        else:
            continue
        if end in line.ends and end in other.ends:
            network, line_id, is_new = Join(order).apply(network), order[0], False
    return network


def _with_the_nearest(line: Line, left: list[Line]) -> Line:
    """Join `line` to the line in `left` whose end is nearest, and remove that from `left`."""
    gap, index, side, other_side = min(
        (math.dist(line.ends[a], other.ends[b]), index, -a, b)
        for index, other in enumerate(left)
        for a, b in product((1, 0), (0, 1))
    )
    if gap > MAX_GAP_PX:
        raise Refused(
            f"The nearest ends are {gap:.0f} pixels apart, and joining closes {MAX_GAP_PX:.0f} "
            "at most. Continue one line to the other first."
        )
    other = left.pop(index)
    other = other.reversed() if bool(other_side) == bool(side) else other
    first, second = (line, other) if side else (other, line)
    start, *rest = second.vertices
    return line.with_vertices(
        [*first.vertices, start._replace(bridged=start.bridged and False), *rest]
    )


def _merged(values: Sequence[Any]) -> Any:
    given = {json.dumps(value): value for value in values if value is not None}
    if len(given) < 2:
        return next(iter(given.values()), None)
    texts = (value if isinstance(value, str) else text for text, value in given.items())
    return "; ".join(dict.fromkeys(part for text in texts for part in text.split("; ")))


@dataclass(frozen=True)
class Disconnect:
    """Take a line off a junction.

    Its vertex moves a little along the line, because vertices at one position are always one node.
    """

    line_id: str
    at: Point

    def apply(self, network: Network) -> Network:
        line = network.line(self.line_id)
        at = vertex_at(line, self.at)
        is_shared = len(network.lines_at(at)) > 1
        if not is_shared and line.points.count(at) < 2:
            raise Refused("No other line meets this one there. Pick a junction.")
        return network.with_lines([_moved_off_node(line, at, keeps_the_first=not is_shared)])


def _moved_off_node(line: Line, node: Point, keeps_the_first: bool = False) -> Line:
    """Replace a line's vertices at a node by vertices just beside it, one on each segment."""
    vertices: list[Vertex] = []
    old = line.vertices
    for index, vertex in enumerate(old):
        if vertex.point != node or (keeps_the_first and index == line.points.index(node)):
            vertices.append(vertex)
            continue
        for neighbour in old[max(index - 1, 0) : index] + old[index + 1 : index + 2]:
            (x, y), (to_x, to_y) = node, neighbour.point
            share = min(_STEP_ASIDE_PX / (math.dist(node, neighbour.point) or 1), 0.4)
            vertices.append(vertex._replace(point=(x + share * (to_x - x), y + share * (to_y - y))))
    return line.with_vertices(vertices)


@dataclass(frozen=True)
class MakeJunction:
    """Give lines a node at one place. A line that ends short of the place is extended to it."""

    line_ids: Sequence[str]
    at: Point

    def apply(self, network: Network) -> Network:
        lines = [network.line(each) for each in dict.fromkeys(self.line_ids)]
        if len(lines) < 2:
            raise Refused("A junction takes two lines or more.")
        if all(self.at in line.points for line in lines):
            raise Refused("The lines meet there already.")
        return network.with_lines(_unmarked(self._reaching(line), self.at) for line in lines)

    def _reaching(self, line: Line) -> Line:
        along = line.shape.project(shapely.Point(self.at))
        is_past_an_end = min(along, line.shape.length - along) < 1e-6
        if not line.is_within(MAX_GAP_PX if is_past_an_end else REACH_PX, self.at):
            raise Refused("A line does not come near that place. Pick one where the lines meet.")
        if self.at in line.points or not is_past_an_end:
            return with_nodes(line, [self.at])
        new = Vertex(self.at)
        return line.with_vertices([*line.vertices, new] if along > 1e-6 else [new, *line.vertices])


@dataclass(frozen=True)
class MarkOverpass:
    """Mark a line as a bridge at a crossing, which then has no node, or remove that mark."""

    line_id: str
    at: Point
    is_one: bool = True

    def apply(self, network: Network) -> Network:
        line = network.line(self.line_id)
        others = [o for o in network.meeting((*self.at, *self.at), OVERPASS_REACH_PX) if o != line]
        found = [
            (math.dist(point, self.at), point, other.id)
            for other in others
            for point in crossings_of(line.shape, other.shape)
            if point not in (*line.ends, *other.ends) or len(network.lines_at(point)) > 2
        ]
        away, at, other_id = min(found, default=(math.inf, self.at, ""))
        if not self.is_one:
            if not is_an_overpass(self.at, line):
                raise Refused("The line is not marked as a bridge there.")
            network = network.with_lines([_unmarked(line, self.at)])
            is_to_join = away <= OVERPASS_REACH_PX and at not in line.points
            return MakeJunction([line.id, other_id], at).apply(network) if is_to_join else network
        if away > OVERPASS_REACH_PX or at in line.ends:
            raise Refused("The line crosses no other there. Pick a crossing inside it.")
        if is_an_overpass(at, line) and at not in line.points:
            raise Refused("The line is marked as a bridge there already.")
        line = _moved_off_node(line, at)
        return network.with_lines([replace(line, overpasses=(*line.overpasses, at))])


def _unmarked(line: Line, at: Point) -> Line:
    far = (mark for mark in line.overpasses if math.dist(mark, at) > OVERPASS_REACH_PX)
    return replace(line, overpasses=tuple(far))
