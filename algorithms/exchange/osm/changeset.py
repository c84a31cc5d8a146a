"""Work out the nodes and ways of an export: the new ones, and what changes in the imported ones."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from itertools import pairwise

import numpy as np

from ...geometry import Point
from ...georeference.georeference import LONLAT, Georeference
from ...network.line import Line
from ..exporting import Choices, edges_of, node_ids, thinned
from ..line_sets import TracedImage, join_credits
from .doubles import DoubleFinder
from .elements import ID_PROPERTY, Node, NodeKey, Tags, Way, key_of, round_position
from .junctions import Junctions
from .matching import SAME_PX, Match, find_stations, match_ways, uncovered_runs
from .tags import MAX_TAG_CHARACTERS, edited_tags, tags_for_new_way

MAX_MOVE_M, MAX_MOVE_PX = 50.0, 10.0  # A node can be moved by the larger of these.


@dataclass
class WayChanges:
    """What the lines of all images ask of one existing way."""

    way: Way
    is_chosen: bool = False  # whether the export's classes include one of its lines
    inserted: dict[NodeKey, float] = field(default_factory=dict)  # with their places along it
    reshaped: list[tuple[float, float]] = field(default_factory=list)
    tag_sets: list[Tags] = field(default_factory=list)  # as each of its lines would have them

    @property
    def tags(self) -> Tags:
        """The way's new tags. They stay as they were unless all its lines agree."""
        return self.way.tags if self.has_conflicting_tags or not self.tag_sets else self.tag_sets[0]

    @property
    def has_conflicting_tags(self) -> bool:
        return any(each != self.tag_sets[0] for each in self.tag_sets)

    def has_node(self, key: NodeKey) -> bool:
        return key in self.inserted or key in map(key_of, self.way.nodes)

    @property
    def keys(self) -> list[NodeKey]:
        own = [(float(index), key_of(node)) for index, node in enumerate(self.way.nodes)]
        present = {key for _, key in own}
        added = [(place, key) for key, place in self.inserted.items() if key not in present]
        return [key for _, key in sorted(own + added, key=lambda pair: pair[0])]


@dataclass
class NewWay:
    keys: list[NodeKey]
    tags: dict[str, str]


class Changeset:
    """Collects one image after another. A way that lies on several is still one way."""

    def __init__(self, choices: Choices, imported: Iterable[Way]) -> None:
        """`imported` has the ways of all the images' lines. The latest version of each counts."""
        self._choices = choices
        self.nodes: dict[NodeKey, Node] = {}
        self.ways: dict[int, WayChanges] = {}
        for way in imported:
            for node in way.nodes:
                known = self.nodes.get(key := key_of(node))
                if known is None or _recency(known) < _recency(node):
                    self.nodes[key] = node
            changes = self.ways.get(way.id)
            if way.id > 0 and (changes is None or _recency(changes.way) < _recency(way)):
                self.ways[way.id] = WayChanges(way)
        self.moved: dict[NodeKey, Point] = {}
        self.new_ways: list[NewWay] = []
        # The rest is collected for the notes to the person.
        self.not_carried: set[int] = set()  # ways with changes that the file does not have
        self.doubled: set[int] = set()  # ways along which a new one runs
        self.unjoined: set[int] = set()  # ways that a new one touches without sharing a node
        self.foreign_count = 0  # lines that are OpenStreetMap's, but came in another format
        self.unchecked_count = 0  # new ways on an image that has nothing of OpenStreetMap's

    def add(self, image: TracedImage) -> None:
        """Add the lines of an image that has a place on the Earth."""
        place = image.georeference
        metres = place.surroundings(place.width / 2, place.height / 2).metres_per_pixel
        matches = self._matches(image)
        visits = Counter(point for line in image.lines for point in set(line.points))
        meetings = {point for point, count in visits.items() if count > 1}
        match_ways(matches, meetings, max(MAX_MOVE_M / metres, MAX_MOVE_PX))
        removed = [each for each in image.imported if each.osm_ways[0]["id"] > 0]
        removed = [e for e in removed if e.osm_ways[0]["id"] not in self.ways]
        self.not_carried.update(each.osm_ways[0]["id"] for each in removed)
        new = list(self._new_lines(image, matches, DoubleFinder(matches, removed, metres)))
        self.unchecked_count += 0 if matches or removed else len(new)
        points = {point for line, _ in new for point in line.points}
        for match in matches:
            points.update(
                match.bends, match.on_the_way, (s.vertex for s in match.stations if s.vertex)
            )
        lonlat = dict(zip(points, map(round_position, place.to_lonlat(points)), strict=True))
        junctions = Junctions(matches, new, lonlat)
        for match in matches:
            self._change_way(match, junctions, lonlat)
        source = (join_credits(image.credits) or "")[:MAX_TAG_CHARACTERS]
        for line, tags in new:
            own = _own_nodes(line, place)
            keys = [own.get(point) or junctions.key_at(point, tags) for point in line.points]
            for vertex, key in zip(line.points, keys, strict=True):
                if not any(self.ways[id].has_node(key) for id in junctions.way_ids_at(vertex)):
                    self.unjoined.update(junctions.way_ids_at(vertex))
            self.new_ways.append(NewWay(keys, ({"source": source} if source else {}) | tags))

    def _matches(self, image: TracedImage) -> list[Match]:
        groups: dict[tuple[int, int], tuple[Way, list[Line]]] = {}
        for line in image.lines:
            for record in (each for each in line.osm_ways if each["id"] > 0):
                if (key := (record["id"], record["version"])) not in groups:
                    groups[key] = Way.from_json(record), []
                groups[key][1].append(line)
        place, matches = image.georeference, []
        every_pixels = _to_pixels([way for way, _ in groups.values()], place)
        for (way, lines), pixels in zip(groups.values(), every_pixels, strict=True):
            changes = self.ways[way.id]
            is_chosen = any(map(self._choices.has_class_of, lines))
            changes.is_chosen |= is_chosen
            # Edits to an older version would undo what others have done to the way since.
            is_current = way.nodes == changes.way.nodes and way.version == changes.way.version
            stations = find_stations(pixels, place.width, place.height)
            matches.append(Match(way, lines, stations, is_chosen and is_current))
        return matches

    def _new_lines(
        self, image: TracedImage, matches: Sequence[Match], doubles: DoubleFinder
    ) -> Iterator[tuple[Line, dict[str, str]]]:
        """Yield each line that is new, and each stretch by which a way's line was continued."""
        covered = {segment for match in matches for segment in match.covered}
        nodes, matches_of = node_ids(image.lines), defaultdict(list)
        for match in matches:
            for line in match.lines:
                matches_of[line.id].append(match)
        for whole in filter(self._choices.has_class_of, image.lines):
            if not whole.osm_ways and _names_an_osm_way(whole):
                self.foreign_count += 1
                continue
            own = matches_of[whole.id]
            for line in uncovered_runs(whole, covered) if own else [whole]:
                if not all(each.is_whole for each in own) and not any(
                    each.is_continued_by(line) for each in own
                ):
                    continue  # The way is reported as one whose changes are not all in the file.
                tags = tags_for_new_way(line)
                if doubled := doubles.doubled_by(line, tags):
                    self.doubled.update(doubled)
                    tags["fixme"] = f"This may double way {doubled[0]}."
                line = thinned(line, nodes, self._choices.tolerance_px)
                is_cut = self._choices.is_split and not own
                yield from ((each, tags) for each in (edges_of(line, nodes) if is_cut else [line]))

    def _change_way(
        self, match: Match, junctions: Junctions, lonlat: Mapping[Point, Point]
    ) -> None:
        way, changes = match.way, self.ways[match.way.id]
        # Where two images overlap, the first to reshape a stretch counts.
        overlaps = any(a < d and c < b for a, b in match.reshaped for c, d in changes.reshaped)
        if overlaps or not match.is_whole or _is_reversed(match):
            self.not_carried.update([way.id] if changes.is_chosen else ())
        if [n.id for n in way.nodes] != [n.id for n in changes.way.nodes]:
            return
        added = {v: at for v, at in match.on_the_way.items() if junctions.is_one(v, match)}
        if not overlaps:
            changes.reshaped += match.reshaped
            added |= match.bends
        for station in (each for each in match.stations if each.vertex):
            assert station.vertex
            has_moved = station.has_moved and not overlaps
            if station.is_node and has_moved:
                self.moved.setdefault(key_of(way.nodes[int(station.place)]), lonlat[station.vertex])
            elif not station.is_node and (
                has_moved or junctions.has_new_line(station.vertex, match)
            ):
                added[station.vertex] = station.place
        for vertex, place in added.items():
            changes.inserted.setdefault(junctions.key_in(match, vertex), place)
        if match.may_reshape:
            # Joining mixes the properties of several ways, so a joined line asks for no change.
            changes.tag_sets += [
                edited_tags(line) if len(line.osm_ways) == 1 else way.tags for line in match.lines
            ]


def _recency(element: Node | Way) -> tuple[object, ...]:
    has_place = not isinstance(element, Node) or element.lon is not None
    return has_place, element.version, element.is_modified


def _to_pixels(ways: Sequence[Way], georeference: Georeference) -> list[np.ndarray]:
    if not ways:
        return []
    starts = np.cumsum([0, *(len(way.nodes) for way in ways[:-1])]).tolist()
    lonlat = np.vstack([way.lonlat for way in ways])
    is_known = np.isfinite(lonlat[:, 0])
    # A gap is filled from the node before it, so that it does not change the turn of longitude.
    filled = lonlat[
        np.maximum.accumulate(np.where(is_known, np.arange(len(lonlat)), is_known.argmax()))
    ]
    pixels = georeference.from_crs(filled, LONLAT, starts)
    pixels[~is_known] = np.nan
    return np.split(pixels, starts[1:])


def _own_nodes(line: Line, georeference: Georeference) -> dict[Point, NodeKey]:
    """Return the existing nodes of a line that came from JOSM as a new way, by their vertices."""
    ways, found = [Way.from_json(each) for each in line.osm_ways], {}
    for way, pixels in zip(ways, _to_pixels(ways, georeference), strict=True):
        for node, pixel in zip(way.nodes, pixels, strict=True):
            if node.id > 0 and node.lon is not None:
                distances = np.hypot(*(np.array(line.points) - pixel).T)
                if distances.min() <= SAME_PX:
                    found[line.points[int(distances.argmin())]] = key_of(node)
    return found


def _is_reversed(match: Match) -> bool:
    """Say whether a line of the way, and of no other, runs against it."""
    order = {each.vertex: each.place for each in match.stations if each.vertex}
    for line in (each for each in match.lines if len(each.osm_ways) == 1):
        steps = [b - a for a, b in pairwise(order[p] for p in line.points if p in order)]
        if sum(step < 0 for step in steps) > sum(step > 0 for step in steps):
            return True
    return False


def _names_an_osm_way(line: Line) -> bool:
    """Say whether a line has the id of a way, as one from Overpass, QuickOSM or Geofabrik has."""
    own = {key.lower(): value for key, value in line.properties.items()}
    texts = own.get("@id"), own.get("id"), line.feature_id
    has_id = any(own.get(key) for key in (ID_PROPERTY, "osmid", "osm_way_id"))
    return has_id or any(isinstance(each, str) and each.startswith("way/") for each in texts)
