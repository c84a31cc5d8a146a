"""Choose the node that each way has where lines meet.

In faintline, any lines that cross have a common vertex. In OpenStreetMap, a road and a river have
no common node.
"""

from collections import defaultdict
from collections.abc import Mapping, Sequence

from ...geometry import Point
from ...network.line import Line
from .elements import DECIMALS, NodeKey, Tags, Way, key_of, round_position
from .matching import Match
from .tags import can_meet, level_of


class Junctions:
    """Knows which ways meet at each vertex of one image, and which node they share there."""

    def __init__(
        self,
        matches: Sequence[Match],
        new: Sequence[tuple[Line, Tags]],
        lonlat: Mapping[Point, Point],
    ) -> None:
        self._lonlat = lonlat
        self._old: dict[Point, list[Match]] = defaultdict(list)
        self._new: dict[Point, list[Tags]] = defaultdict(list)
        # At each vertex: the existing nodes, each with its way and whether it is an end of that.
        self._nodes: dict[Point, list[tuple[NodeKey, Way, bool]]] = defaultdict(list)
        for match in matches:
            for vertex in match.graph:
                self._old[vertex].append(match)
            for station in match.stations:
                if station.vertex and station.is_node:
                    way, index = match.way, int(station.place)
                    is_an_end = index in (0, len(way.nodes) - 1)
                    self._nodes[station.vertex].append((key_of(way.nodes[index]), way, is_an_end))
        for line, tags in new:
            for vertex in line.points:
                self._new[vertex].append(tags)

    def has_new_line(self, vertex: Point, match: Match) -> bool:
        return any(_joins(match.way.tags, tags) for tags in self._new.get(vertex, ()))

    def is_one(self, vertex: Point, match: Match) -> bool:
        """Say whether a way needs a node at a vertex of its line, to meet another way."""
        others = (each for each in self._old[vertex] if each.way.id != match.way.id)
        # Lines that were joined into one have all their vertices in common, and meet at none.
        apart = (each for each in others if vertex in each.on_the_way or vertex in each.bends)
        return (
            self.has_new_line(vertex, match)
            or any(_joins(match.way.tags, each.way.tags) for each in apart)
            or self.key_at(vertex, match.way.tags) != self._lonlat[vertex]
        )

    def key_at(self, vertex: Point, tags: Tags) -> NodeKey:
        """Return the node that a way with these tags gets at a vertex, if possible an old one."""
        for key, way, is_an_end in self._nodes.get(vertex, ()):
            if can_meet(way.tags, tags) if is_an_end else _joins(way.tags, tags):
                return key
        return self._lonlat[vertex]

    def key_in(self, match: Match, vertex: Point) -> NodeKey:
        """Return the node that an existing way gains at a vertex of its line."""
        key = self.key_at(vertex, match.way.tags)
        if isinstance(key, int) or vertex not in self._new or self.has_new_line(vertex, match):
            return key
        # The way bends where a new line passes that it must not meet. Equal positions would be one
        # node, so the way's node is moved by the smallest step.
        return round_position((key[0], key[1] + 10**-DECIMALS))

    def way_ids_at(self, vertex: Point) -> list[int]:
        return [match.way.id for match in self._old.get(vertex, ())]


def _joins(way: Tags, other: Tags) -> bool:
    return can_meet(way, other) and level_of(way) == level_of(other)
