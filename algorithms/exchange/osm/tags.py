"""Which ways become lines, and which tags a line's class and properties stand for."""

import re
from collections.abc import Mapping
from typing import Any

from ...network.line import Line
from ..field_types import as_text
from .elements import ID_PROPERTY, Tags

MAX_TAG_CHARACTERS = 255  # OpenStreetMap's limit, for a key and for a value
UNKNOWN_ROAD = {"highway": "road"}

# The kinds of line that show in imagery. A class that is one of these values gets that tag.
_VALUES = {
    "highway": "motorway trunk primary secondary tertiary unclassified residential service track "
    "path footway cycleway bridleway steps pedestrian living_street busway raceway road "
    "motorway_link trunk_link primary_link secondary_link tertiary_link",
    "railway": "rail light_rail narrow_gauge tram subway monorail funicular miniature preserved "
    "disused abandoned",
    "aeroway": "runway taxiway",
    "waterway": "river stream canal drain ditch tidal_channel",
    "power": "line minor_line",
    "man_made": "pipeline cutline embankment dyke",
}
KINDS = {key: frozenset(values.split()) for key, values in _VALUES.items()}

_CLASS_TAGS: Mapping[str, Tags] = {
    **{value: {key: value} for key in KINDS if key != "power" for value in KINDS[key]},
    **{word: {"highway": "road"} for word in ("street", "highway")},
    **{word: {"highway": "path"} for word in ("trail", "footpath")},
    **{word: {"railway": "rail"} for word in ("railway", "railroad")},
    **{word: {"power": "line"} for word in ("power_line", "powerline")},
    **{value: {"barrier": value} for value in ("fence", "hedge", "wall")},
    "driveway": {"highway": "service", "service": "driveway"},
}
_NOT_ON_THE_GROUND = "proposed", "planned", "razed", "no", "corridor", "elevator"
_TRAFFIC = "highway", "railway", "aeroway"
_NOT_TAGS = ID_PROPERTY, "class", "id", "fid", "image"


def kind_of(tags: Tags) -> str | None:
    """Return the key that makes a way one of the lines that are imported, or None."""
    if tags.get("area") == "yes":
        return None
    if tags.get("highway", "no") not in _NOT_ON_THE_GROUND:
        return "highway"
    return next((key for key, values in KINDS.items() if tags.get(key) in values), None)


def class_for(tags: Tags) -> str | None:
    """Return the class whose tags give this way's kind back, such as `track` or `power=line`."""
    if (key := kind_of(tags)) is None:
        return None
    return tags[key] if tags_for_class(tags[key]) == {key: tags[key]} else f"{key}={tags[key]}"


def tags_for_class(name: str | None) -> Tags:
    """Return the tags that a class's name spells out or is known to mean. There may be none."""
    pairs = [part.partition("=") for part in re.split(r"[;,]\s*(?=[\w:]+\s*=)", name or "")]
    if all(key.strip() and value.strip() for key, _, value in pairs):
        return {key.strip(): value.strip() for key, _, value in pairs}
    words = "_".join(re.findall(r"\w+", (name or "").lower()))
    # `Tracks` is a track, and `Primary road` a primary. Any other `… road` is a road of some kind.
    singular = words.removesuffix("s")
    for spelling in (words, singular, re.sub("_(road|street)$", "", singular)):
        if spelling in _CLASS_TAGS:
            return _CLASS_TAGS[spelling]
    return UNKNOWN_ROAD if singular.endswith(("_road", "_street")) else {}


def tags_for_new_way(line: Line) -> dict[str, str]:
    """Return the tags of a line's class, name and properties. Properties count over the class.

    A property is a tag if its name is in lower case at the start, as keys are. That leaves out a
    GIS's own columns, such as `OBJECTID`.
    """
    if len(line.osm_ways) == 1 and line.osm_ways[0]["tags"]:  # It was drawn and tagged in JOSM.
        return edited_tags(line)
    own = {k: v for k, v in line.properties.items() if re.fullmatch(r"[a-z][\w:.-]*", k)}
    tags = _as_tags({**own, "name": line.name or own.get("name")})
    from_class = tags_for_class(line.class_name)
    if not from_class and not kind_of(tags):
        if line.class_name:
            return {"fixme": f"Tag this line. Its class was: {line.class_name}", **tags}
        from_class = {} if tags.keys() & {"barrier", "natural", *KINDS} else UNKNOWN_ROAD
    return {**from_class, **tags}


def edited_tags(line: Line) -> dict[str, str]:
    """Return the tags of a line's way, with the changes that a person has made since the import."""
    old, labels = line.osm_ways[0]["tags"], line.osm_ways[0]["labels"]
    tags = dict(old)
    before = {k: v for k, v in old.items() if k not in labels["hidden"]}
    if line.class_name != labels["class"]:
        new, kind = tags_for_class(line.class_name), kind_of(old)
        # Calling a track a `Road` says less than its tag does, so the tag stays.
        if new and not (new == UNKNOWN_ROAD and kind == "highway"):
            tags = {k: v for k, v in tags.items() if k != kind or k in new} | dict(new)
    keys = (key for key in {**before, **line.properties} if key not in _NOT_TAGS)
    changes = {k: line.properties.get(k) for k in keys if line.properties.get(k) != before.get(k)}
    if line.name != labels["name"]:
        changes["name"] = line.name
    return {k: v for k, v in tags.items() if k not in changes or changes[k] not in (None, "")} | (
        _as_tags(changes)
    )


def can_meet(one: Tags, other: Tags) -> bool:
    """Say whether ways of these kinds share a node where they touch. A road and a river do not."""
    kinds = {"traffic" if kind in _TRAFFIC else kind for kind in map(kind_of, (one, other))}
    return len(kinds - {None}) < 2


def level_of(tags: Tags) -> tuple[object, ...]:
    """Return a value that differs between a way and one that passes over or under it."""
    layer = tags.get("layer", "0")
    return layer, *(
        tags.get(key, "no") in ("no", "building_passage") for key in ("bridge", "tunnel")
    )


def _as_tags(properties: Mapping[str, Any]) -> dict[str, str]:
    tags = {}
    for key, value in properties.items():
        if value is None or key in _NOT_TAGS or isinstance(value, list | dict):
            continue
        text = ("no", "yes")[value] if isinstance(value, bool) else as_text(value).strip()
        if text and key.strip():
            tags[key.strip()[:MAX_TAG_CHARACTERS]] = text[:MAX_TAG_CHARACTERS]
    return tags
