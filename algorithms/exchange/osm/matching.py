"""Find out what has become of imported ways in one image, by comparing them with their lines.

Lines do not know which of their vertices are OpenStreetMap's nodes, and they may have been cut,
split, joined or reshaped. So each way is compared with the graph of its lines' segments:

1. A *station* is a node on the image, or a point where the image's edge cut the way.
2. A station that still has a vertex at its place is that vertex. An end or a junction that has none
   has been moved to the nearest new vertex that fits.
3. Between two such stations, the way follows the graph. The nodes in between are moved onto that
   path, in their order. With no path, that stretch was deleted, and stays as it was.

So a way never loses a node. Other ways and relations, which we do not have, may depend on each.
"""

import math
from collections import defaultdict, deque
from collections.abc import Collection, Iterable, Sequence
from dataclasses import dataclass, field
from itertools import pairwise

import numpy as np
import shapely

from ...geometry import Floats, Point, as_points, distances_along, points_at
from ...network.line import Line
from ...network.nodes import ON_PX
from ..clipping import clip_to_image
from .elements import Way

SAME_PX = 2 * ON_PX  # An import can shift a vertex by ON_PX, onto one that was there.
JUNCTION_PX = 0.6  # A junction can be put at a new line's vertex, half a pixel off the way.

Segment = frozenset[Point]


@dataclass
class Station:
    place: float  # along the way: a node's index, or a fraction where the image's edge cut it
    origin: Point
    vertex: Point | None = None  # where it is now, if that is known

    @property
    def is_node(self) -> bool:
        return self.place.is_integer()

    @property
    def has_moved(self) -> bool:
        return self.vertex is not None and math.dist(self.vertex, self.origin) > SAME_PX


@dataclass
class Match:
    """One way in one image. Places along it are as in `Station`."""

    way: Way
    lines: list[Line]
    pieces: list[list[Station]]
    may_reshape: bool
    # The stretches that have a new shape, and the vertices in those that are no nodes of the way.
    reshaped: list[tuple[float, float]] = field(default_factory=list)
    bends: dict[Point, float] = field(default_factory=dict)
    # The vertices that lie on the way as it was, and are no nodes of it. They may be junctions.
    on_the_way: dict[Point, float] = field(default_factory=dict)
    # The segments of its lines that the way stands for.
    covered: set[Segment] = field(default_factory=set)
    is_whole: bool = True  # Nothing of it was deleted, or changed in a way that cannot be carried.

    def __post_init__(self) -> None:
        self.graph: dict[Point, list[Point]] = defaultdict(list)
        for a, b in (segment for line in self.lines for segment in pairwise(line.points)):
            if b not in self.graph[a]:
                self.graph[a].append(b)
                self.graph[b].append(a)

    @property
    def stations(self) -> list[Station]:
        return [station for piece in self.pieces for station in piece]

    def is_continued_by(self, run: Line) -> bool:
        """Say whether a stretch of line goes on from an end of the way."""
        ends = {piece[index].vertex for piece in self.pieces for index in (0, -1)}
        reached = {vertex for segment in self.covered for vertex in segment}
        return not (ends & reached).isdisjoint(run.ends)

    def node_id(self, station: Station) -> int | None:
        return self.way.nodes[int(station.place)].id if station.is_node else None


def find_stations(pixels: Floats, width: int, height: int) -> list[list[Station]]:
    """Return the stations of each piece that the import cut from a way with these nodes."""
    pieces = clip_to_image(pixels, width, height)
    return [[Station(place, (x, y)) for x, y, place in piece.tolist()] for piece in pieces]


def match_ways(matches: Sequence[Match], junctions: Collection[Point], max_move_px: float) -> None:
    """Fill in the matches of all of one image's ways.

    Args:
        matches: With their stations' origins, and nothing found yet.
        junctions: The vertices at which the image's lines meet.
        max_move_px: How far a node may be moved.
    """
    for match in matches:
        _find_unmoved(match, junctions)
    at_node: dict[int, list[tuple[Match, Station]]] = defaultdict(list)
    for match in matches:
        for station in match.stations:
            if (node_id := match.node_id(station)) is not None:
                at_node[node_id].append((match, station))
    shared = {node_id for node_id, uses in at_node.items() if len(uses) > 1}
    taken = {station.vertex for match in matches for station in match.stations}
    for node_id in sorted(shared):
        _find_moved(at_node[node_id], taken, max_move_px)
    for match in matches:
        for end in (station for piece in match.pieces for station in (piece[0], piece[-1])):
            if match.node_id(end) not in shared:
                _find_moved([(match, end)], taken, max_move_px)
    for match in matches:
        _follow(match, shared, max_move_px)


def _find_unmoved(match: Match, junctions: Collection[Point]) -> None:
    """Find the stations that still have a vertex, and the other vertices that lie on the way."""
    stations, vertices = match.stations, list(match.graph)
    inexact = [each for each in stations if each.origin not in match.graph]
    for station in stations:
        station.vertex = station.origin
    if inexact:
        tree = shapely.STRtree(shapely.points(vertices))
        origins = shapely.points([each.origin for each in inexact])
        near = dict(tree.query_nearest(origins, SAME_PX, all_matches=False).T.tolist())
        for index, station in enumerate(inexact):
            station.vertex = vertices[near[index]] if index in near else None
    known = {station.vertex for station in stations}
    if not (others := [each for each in vertices if each not in known]) or not stations:
        return
    pairs = [pair for piece in match.pieces for pair in pairwise(piece)]
    tree = shapely.STRtree(shapely.linestrings([(a.origin, b.origin) for a, b in pairs]))
    found, offsets = tree.query_nearest(
        shapely.points(others), JUNCTION_PX, True, all_matches=False
    )
    for (which, pair), offset in zip(found.T, offsets, strict=True):
        (a, b), vertex = pairs[pair], others[which]
        if offset > SAME_PX and not (vertex in junctions and a.vertex and b.vertex):
            continue
        share = math.dist(a.origin, vertex) / math.dist(a.origin, b.origin)
        match.on_the_way[vertex] = a.place + min(share, 1) * (b.place - a.place)


def _find_moved(
    uses: Sequence[tuple[Match, Station]], taken: set[Point | None], max_move_px: float
) -> None:
    """Find the vertex to which a junction or an end was moved. All its ways must have that."""
    matches, origin = [match for match, _ in uses], uses[0][1].origin
    if any(station.vertex or not match.may_reshape for match, station in uses):
        return
    candidates = [
        vertex
        for vertex in matches[0].graph
        if vertex not in taken
        and math.dist(vertex, origin) <= max_move_px
        and all(vertex in match.graph for match in matches)
        and not all(vertex in match.on_the_way for match in matches)
    ]
    # A way's end is most likely to be where its line ends now. A ring's is where its line begins.
    ends = {end for line in matches[0].lines for end in line.ends}
    is_one_way = all(match is matches[0] for match in matches)

    def rank(vertex: Point) -> tuple[bool, float]:
        is_an_end = vertex in ends and (len(uses) > 1 or len(matches[0].graph[vertex]) == 1)
        return is_one_way and not is_an_end, math.dist(vertex, origin)

    if candidates:
        taken.add(vertex := min(candidates, key=rank))
        for _, station in uses:
            station.vertex = vertex


def _follow(match: Match, shared: Collection[int], max_move_px: float) -> None:
    """Follow the graph from each station that has a vertex to the next."""
    fixed = {station.vertex for station in match.stations}
    confirmed, match.is_whole = set[float](), bool(match.pieces)
    for piece in match.pieces:
        found = [index for index, station in enumerate(piece) if station.vertex]
        match.is_whole &= bool(found) and (found[0], found[-1]) == (0, len(piece) - 1)
        for first, last in pairwise(found):
            stretch = piece[first : last + 1]
            # A junction that stays where it is in another way cannot move along with this one.
            is_free = not any(match.node_id(each) in shared for each in stretch[1:-1])
            path = _find_path(match, stretch, fixed) if is_free else None
            if path and _take_path(match, stretch, path, max_move_px):
                match.covered.update(map(frozenset, pairwise(path)))
                confirmed.update((stretch[0].place, stretch[-1].place))
            else:
                match.is_whole = False
    for station in match.stations:
        is_an_end = any(station is piece[0] or station is piece[-1] for piece in match.pieces)
        if is_an_end and station.has_moved and station.place not in confirmed:
            station.vertex = None
    unmoved = {each.vertex for each in match.stations if not each.has_moved} | set(match.on_the_way)
    if not match.is_whole:  # What is left of a stretch that was partly deleted is still the way.
        shape = shapely.multilinestrings([_shape_of(piece) for piece in match.pieces])
        segments = [(a, b) for a in unmoved if a for b in match.graph[a] if b in unmoved]
        for a, b in segments:
            if shape.dwithin(shapely.Point(np.add(a, b) / 2), JUNCTION_PX):
                match.covered.add(frozenset((a, b)))


def _shape_of(stations: Iterable[Station]) -> shapely.LineString:
    return shapely.linestrings([each.origin for each in stations])


def _find_path(
    match: Match, stretch: Sequence[Station], fixed: Collection[Point | None]
) -> list[Point] | None:
    """Return the path along segments that are not used yet, and past no other station."""
    start, end = stretch[0].vertex, stretch[-1].vertex
    if start is None or end is None:
        return None
    if start == end and _shape_of(stretch).length <= SAME_PX:
        return [start]
    paths = []
    for step in match.graph[start]:
        before, queue = {step: start}, deque([step])
        while frozenset((start, step)) not in match.covered and queue and end not in before:
            here = queue.popleft()
            for there in () if here in fixed else match.graph[here]:
                is_new = there not in before and there != before[here]
                if is_new and frozenset((here, there)) not in match.covered:
                    before[there] = here
                    queue.append(there)
        if end in before and frozenset((start, step)) not in match.covered:
            path = [end]
            while path[-1] != step:
                path.append(before[path[-1]])
            paths.append([start, *reversed(path)])
    if len(paths) < 2:
        return paths[0] if paths else None
    # A ring has two paths between two stations, or two directions. Take the one more like the way.
    shares = np.array([0.25, 0.5, 0.75])

    def samples(points: Sequence[Point]) -> Floats:
        array = np.array(points)
        return points_at(array, shares * distances_along(array)[-1])

    wanted = samples([each.origin for each in stretch])
    return min(paths, key=lambda path: float(np.linalg.norm(samples(path) - wanted)))


def _take_path(
    match: Match, stretch: Sequence[Station], path: Sequence[Point], max_move_px: float
) -> bool:
    """Give a stretch the shape of a path. Return False if that cannot be done."""
    inner, ends = stretch[1:-1], (stretch[0], stretch[-1])
    is_on_it = all(vertex in match.on_the_way for vertex in path[1:-1])
    if is_on_it and not any(each.has_moved for each in ends):
        shape = shapely.linestrings(path) if inner else None
        if all(shape.dwithin(shapely.Point(each.origin), SAME_PX) for each in inner if shape):
            return True
    if not match.may_reshape or len(path) < 2:
        return False
    along = distances_along(np.array(path))
    places = _place_nodes(stretch, path, along, max_move_px)
    vertices = dict(zip(along.tolist(), path, strict=True))
    between = as_points(points_at(np.array(path), places))
    points = [vertices.get(at, point) for at, point in zip(places.tolist(), between, strict=True)]
    if any(math.dist(s.origin, p) > max_move_px for s, p in zip(inner, points, strict=True)):
        return False
    for station, point in zip(inner, points, strict=True):
        station.vertex = point
    way_places = np.interp(along, [0, *places, along[-1]], [each.place for each in stretch])
    for vertex, place in zip(path[1:-1], way_places[1:-1].tolist(), strict=True):
        match.on_the_way.pop(vertex, None)
        if vertex not in points:
            match.bends[vertex] = place
    match.reshaped.append((ends[0].place, ends[1].place))
    return True


def _place_nodes(
    stretch: Sequence[Station], path: Sequence[Point], along: Floats, max_move_px: float
) -> Floats:
    """Return how far along the path each of a stretch's inner nodes goes. They keep their order."""
    old = np.array([each.origin for each in stretch])
    if len(path) == len(stretch) and (np.hypot(*(old - path)[1:-1].T) <= max_move_px).all():
        return along[1:-1]
    shape, nodes = shapely.linestrings(path), shapely.points(old[1:-1])
    places, offsets = shapely.line_locate_point(shape, nodes), shapely.distance(shape, nodes)
    if (np.diff([0, *places, along[-1]]) <= 0).any():
        lengths = distances_along(old) + np.arange(len(old)) * 1e-6  # Two nodes can coincide.
        places = lengths[1:-1] / lengths[-1] * along[-1]
    # A node takes a vertex that is about as near as the path. To keep the order, it must be that
    # vertex's nearest node.
    every = np.array([0, *places, along[-1]])
    for index, place in enumerate(places.tolist(), 1):
        nearest = along[np.abs(along - place).argmin()]
        is_near = abs(nearest - place) <= 2 * offsets[index - 1] + SAME_PX
        if is_near and np.abs(every - nearest).argmin() == index:
            places[index - 1] = nearest
    return np.asarray(places, float)


def uncovered_runs(line: Line, covered: Collection[Segment]) -> list[Line]:
    """Return the stretches of a line that none of its ways stands for."""
    runs: list[list[Point]] = []
    for a, b in pairwise(line.points):
        if frozenset((a, b)) in covered:
            continue
        if runs and runs[-1][-1] == a:
            runs[-1].append(b)
        else:
            runs.append([a, b])
    return [Line(line.id, tuple(run), class_name=line.class_name, name=line.name) for run in runs]
