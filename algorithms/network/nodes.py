"""Make lines share a vertex where they touch or cross. No vertex is ever moved for that."""

import math
from collections import Counter
from collections.abc import Collection, Iterable
from itertools import pairwise

import numpy as np
import shapely

from ..geometry import Point, as_points, distances_along
from .graph import Network
from .line import OVERPASS_REACH_PX, Line, Vertex

ON_PX = 0.01  # a point this near to a line is on it
_SHARED_PX = 0.5  # a crossing this near to a vertex has its node there

Segment = tuple[Point, Point]


def with_nodes(line: Line, points: Iterable[Point]) -> Line:
    """Return the line with a vertex at each point, inserted where the line is nearest to it."""
    new = list(set(points) - set(line.points))
    if not new:
        return line
    old, along = line.vertices, distances_along(np.array(line.points))
    places = shapely.line_locate_point(line.shape, shapely.points(new)).tolist()
    ranked = [(float(index), vertex) for index, vertex in enumerate(old)]
    for place, point in sorted(zip(places, new, strict=True)):
        after = int(np.searchsorted(along, place).clip(1, len(old) - 1))
        ranked.append((after - 0.5, old[after]._replace(point=point)))
    return line.with_vertices(vertex for _, vertex in sorted(ranked, key=lambda pair: pair[0]))


def nearest_on(line: Line, point: Point) -> Point:
    """Return the nearest point on a line, snapped to a vertex that lies within ON_PX of it."""
    x, y = shapely.shortest_line(line.shape, shapely.Point(point)).coords[0]
    return vertex_near(line, (x, y), ON_PX) or (x, y)


def vertex_near(line: Line, point: Point, reach: float) -> Point | None:
    distances = np.hypot(*(np.array(line.points) - point).T)
    return line.points[int(distances.argmin())] if distances.min() <= reach else None


def junctions_of(network: Network, line: Line) -> set[Point]:
    """Return a line's vertices that another line has too, or that it passes twice."""
    own = Counter(line.points)
    others = (other for other in network.meeting(line.bounds) if other.id != line.id)
    shared = {point for other in others for point in other.points if point in own}
    return shared | {point for point, count in own.items() if count > 1}


def connect_line(network: Network, line_id: str, old: Line | None = None) -> Network:
    """Add a node wherever a line touches or crosses another line, or ends on itself.

    What the line has in common with `old` is left as it is, so a crossing there stays without a
    node.
    """
    line = network[line_id]
    known = set(pairwise(old.points)) | set(pairwise(old.points[::-1])) if old else set()
    fresh = [segment for segment in pairwise(line.points) if segment not in known]
    if not fresh:
        return network
    segments = shapely.STRtree(shapely.linestrings(np.array(fresh)))
    vertices = list(
        {point for segment in fresh for point in segment} - set(old.points if old else ())
    )
    changed = []
    for other in network.meeting(line.bounds, ON_PX):
        near = segments.query(other.shape, "dwithin", ON_PX) if other.id != line_id else ()
        if len(near) and (nodes := _meetings(line, vertices, segments.geometries[near], other)):
            line = with_nodes(line, nodes)
            changed.append(with_nodes(other, nodes))
    return network.with_lines([*changed, _closed(line, vertices)])


def is_an_overpass(point: Point, *lines: Line) -> bool:
    marks = (mark for line in lines for mark in line.overpasses)
    return any(math.dist(point, mark) <= OVERPASS_REACH_PX for mark in marks)


def _meetings(line: Line, vertices: list[Point], segments: np.ndarray, other: Line) -> set[Point]:
    is_on = shapely.dwithin(other.shape, shapely.points(np.reshape(vertices, (-1, 2))), ON_PX)
    nodes = {vertex for vertex, on in zip(vertices, is_on, strict=True) if on}
    fresh = shapely.multilinestrings(segments)
    nodes |= {end for end in other.ends if fresh.dwithin(shapely.Point(end), ON_PX)}
    shared = nodes | (set(line.points) & set(other.points))
    for point in crossings_of(fresh, other.shape):
        if all(math.dist(point, node) > _SHARED_PX for node in shared):
            near = vertex_near(other, point, _SHARED_PX) or vertex_near(line, point, _SHARED_PX)
            nodes.add(near or point)
    return {node for node in nodes if not is_an_overpass(node, line, other)}


def crossings_of(one: shapely.Geometry, other: shapely.Geometry) -> list[Point]:
    """Return the points at which two shapes cross or touch. Shared stretches do not count."""
    parts = shapely.get_parts(shapely.intersection(one, other))
    return as_points(shapely.get_coordinates(parts[shapely.get_type_id(parts) == 0]))


def _closed(line: Line, vertices: Collection[Point]) -> Line:
    """Where a line ends on one of its own earlier segments, give that segment a node there."""
    for _ in range(2):
        *rest, _, last = line.points
        if last in vertices and len(rest) > 1 and last not in rest:
            head = line.with_vertices(line.vertices[:-2]) if len(set(rest)) > 1 else None
            if head and head.is_within(ON_PX, last):
                ending: list[Vertex] = line.vertices[-2:]
                line = line.with_vertices([*with_nodes(head, [last]).vertices, *ending])
        line = line.reversed()
    return line
