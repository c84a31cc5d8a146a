"""Write lines in JOSM's file format, for a person to check and upload there.

A new object has a negative id. An existing one has its id and version, and `action="modify"` if it
differs from what was imported. Nothing is deleted. The file has no `bounds`, which would tell JOSM
that it holds all of the map's data for that area.
"""

from collections.abc import Collection, Iterator, Sequence
from dataclasses import replace
from itertools import count, groupby
from pathlib import Path

from ...errors import NoGeoreference, Refused
from ...georeference.georeference import LONLAT
from ..exporting import Choices
from ..line_sets import LineSet
from ..xml_text import DECLARATION, text
from .changeset import Changeset, NewWay
from .elements import DECIMALS, Node, NodeKey, Tags, Way, key_of
from .tags import UNKNOWN_ROAD

MAX_WAY_NODES = 2000  # OpenStreetMap's limit

_IDS_LISTED = 8


def write_osm(path: Path, source: LineSet, choices: Choices) -> list[str]:
    """Write the lines of a session or of a project.

    Returns:
        What a person should know, which includes every change to an existing object.

    Raises:
        NoGeoreference: A line has no place on the Earth.
        Refused: Surfaces were asked for.
    """
    if choices.as_surfaces:
        raise Refused("An OpenStreetMap file holds no surfaces. Export the lines.")
    records = (each for image in source.images for line in image.lines for each in line.osm_ways)
    changes, notes = Changeset(choices, map(Way.from_json, records)), []
    for image in source.images:
        if image.georeference.status != "located":
            notes.append("The lines of images that have no place on the Earth are left out.")
            continue
        try:
            changes.add(image)
        except NoGeoreference as error:
            raise NoGeoreference(
                f"{image.name or 'The image'}: {error} Delete that line."
            ) from error
        notes += filter(None, [image.georeference.accuracy_note(LONLAT)])
    nodes, ways = _elements(changes, choices.is_new_only)
    notes = [*_describe(changes, nodes, ways, choices.is_new_only), *dict.fromkeys(notes)]
    with path.open("w", encoding="utf-8", newline="\n") as file:
        file.writelines(f"{line}\n" for line in _xml(nodes, ways, notes))
    return notes


def _elements(changes: Changeset, is_new_only: bool) -> tuple[list[Node], list[Way]]:
    """Return the file's nodes and ways: first the new ones, from -1 down, and then the others."""
    nodes: dict[NodeKey, Node] = {}
    new_ids = count(-1, -1)

    def node_for(key: NodeKey) -> Node:
        if key not in nodes:
            node = changes.nodes.get(key)
            if not isinstance(key, int):
                node = Node(next(new_ids), 0, *key, node.tags if node else {})
            assert node
            if (to := changes.moved.get(key)) and not is_new_only and to != (node.lon, node.lat):
                node = node._replace(lon=to[0], lat=to[1], is_modified=True)
            nodes[key] = node
        return nodes[key]

    parts = [(keys, new.tags) for new in changes.new_ways for keys in _parts_of(new, changes)]
    ways = [
        Way(-number, 0, list(map(node_for, keys)), tags)
        for number, (keys, tags) in enumerate(parts, 1)
    ]
    used = set(nodes)
    for _, own in () if is_new_only else sorted(changes.ways.items()):
        keys, tags = own.keys, own.tags
        is_changed = len(keys) > len(own.way.nodes) or tags != own.way.tags
        if own.is_chosen or is_changed or used.intersection(keys):
            own_nodes, is_modified = list(map(node_for, keys)), is_changed or own.way.is_modified
            ways.append(replace(own.way, nodes=own_nodes, tags=tags, is_modified=is_modified))
    present = (node for node in nodes.values() if node.lon is not None)
    return sorted(present, key=lambda node: (node.id > 0, abs(node.id))), ways


def _parts_of(way: NewWay, changes: Changeset) -> Iterator[list[NodeKey]]:
    """Yield a new way's nodes, cut where it is too long and where it crosses the antimeridian."""

    def position(key: NodeKey) -> tuple[float, float]:
        if not isinstance(key, int):
            return key
        return changes.nodes[key].lon or 0.0, changes.nodes[key].lat or 0.0

    runs: list[list[NodeKey]] = [[]]
    for key in way.keys:
        (x0, y0), (x1, y1) = position(runs[-1][-1] if runs[-1] else key), position(key)
        if abs(x1 - x0) > 180:
            side = 180.0 if x0 > 0 else -180.0
            share = (side - x0) / ((x1 + 2 * side - x0) or 1)
            latitude = round(y0 + share * (y1 - y0), DECIMALS)
            runs[-1].append((side, latitude))
            runs.append([(-side, latitude)])
        runs[-1].append(key)
    for run in runs:
        keys = [key for key, _ in groupby(run)]  # Vertices a few millimetres apart are one node.
        for start in range(0, len(keys) - 1, MAX_WAY_NODES - 1):
            yield keys[start : start + MAX_WAY_NODES]


def _describe(
    changes: Changeset, nodes: Sequence[Node], ways: Sequence[Way], is_new_only: bool
) -> list[str]:
    """Return a note for each thing that a person must know before uploading."""
    old = changes.ways
    moved = {key for key in changes.moved if changes.moved[key] != changes.nodes[key][2:4]}
    reshaped = {
        id
        for id, own in old.items()
        if own.reshaped or (moved and not moved.isdisjoint(map(key_of, own.way.nodes)))
    }
    joined = {id for id, own in old.items() if own.inserted} - reshaped
    retagged = {id for id, own in old.items() if own.tags != own.way.tags}
    not_carried = changes.not_carried | {id for id, own in old.items() if own.has_conflicting_tags}
    unjoined, too_long = set(changes.unjoined), {e.id for e in ways if len(e.nodes) > MAX_WAY_NODES}
    if is_new_only:
        new_keys = {key for way in changes.new_ways for key in way.keys}
        unjoined |= {id for id, own in old.items() if not new_keys.isdisjoint(own.inserted)}
        not_carried |= reshaped | retagged
        joined = reshaped = retagged = set()
    earlier = {way.id for way in ways if way.id > 0 and old[way.id].way.is_modified}
    by_way = [
        (joined, "Modified, by a node for each new junction: {}."),
        (reshaped, "Modified in shape, with any other way that shares a moved node: {}."),
        (retagged, "Modified in tags, along their whole length: {}."),
        (earlier, "Modified already in the file that was imported: {}."),
        (changes.doubled, "New ways that are tagged fixme run along {}, and may be doubles."),
        (unjoined, "New ways touch {} without a shared node. Join them in JOSM if they meet."),
        (not_carried, "Not all that was deleted or changed here is in the file. Edit {} in JOSM."),
        (too_long, f"Split {{}} in JOSM: a way can have {MAX_WAY_NODES:,} nodes."),
    ]
    elements: list[Node | Way] = [*nodes, *ways]
    new = [way.tags for way in ways if way.id < 0]
    by_count = [
        (sum(UNKNOWN_ROAD.items() <= tags.items() for tags in new),
         "New ways tagged highway=road, for a road of unknown kind: {}."),
        (sum(tags.get("fixme", "").startswith("Tag this") for tags in new),
         "New ways tagged fixme, as their class is no known tag: {}. Name it like highway=track."),
        (changes.unchecked_count,
         "New ways that may be on the map already, as none of it was imported to compare: {}."),
        (changes.foreign_count,
         "Lines left out, as they have an OpenStreetMap id but did not come from an OSM file: {}."),
        (sum(each.id > 0 and not each.version for each in elements),
         "Objects that came with no version, and are written as version 1: {}. "
         "Choose File, Update data in JOSM first."),
    ]  # fmt: skip
    return [
        *(note.format(_list_ways(ids)) for ids, note in by_way if ids),
        *(note.format(f"{number:,}") for number, note in by_count if number),
    ]


def _list_ways(ids: Collection[int]) -> str:
    listed, more = ", ".join(map(str, sorted(ids)[:_IDS_LISTED])), len(ids) - _IDS_LISTED
    return f"way{'s' * (len(ids) > 1)} {listed}" + f" and {more:,} more" * (more > 0)


def _xml(nodes: Sequence[Node], ways: Sequence[Way], notes: Sequence[str]) -> Iterator[str]:
    yield DECLARATION
    for note in notes:
        yield f"<!-- {text(note).replace('-', '&#45;') if '--' in note else text(note)} -->"
    elements: list[Node | Way] = [*nodes, *ways]
    # Without its version, an object may also have come without its tags. JOSM then warns.
    is_risky = any(e.id > 0 and e.is_modified and not e.version for e in elements)
    yield f'<osm version="0.6" generator="faintline"{_UPLOAD_DISCOURAGED * is_risky}>'
    for node in nodes:
        place = f' lat="{_degrees(node.lat)}" lon="{_degrees(node.lon)}"'
        yield from _element("node", node, place, _tags(node.tags))
    for way in ways:
        refs = [f'<nd ref="{node.id}"/>' for node in way.nodes]
        yield from _element("way", way, "", [*refs, *_tags(way.tags)])
    yield "</osm>"


_UPLOAD_DISCOURAGED = ' upload="false"'


def _element(name: str, element: Node | Way, place: str, children: list[str]) -> Iterator[str]:
    state = ""
    if element.id > 0:  # JOSM refuses a file in which one of these has no version.
        state = ' action="modify"' * element.is_modified + f' version="{element.version or 1}"'
    yield f'  <{name} id="{element.id}"{state} visible="true"{place}{">" if children else "/>"}'
    if children:
        yield from (f"    {child}" for child in children)
        yield f"  </{name}>"


def _tags(tags: Tags) -> list[str]:
    return [f'<tag k="{text(key)}" v="{text(value)}"/>' for key, value in tags.items()]


def _degrees(value: float | None) -> str:
    return f"{value:.{DECIMALS}f}"
