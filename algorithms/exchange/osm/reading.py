"""Read the ways of an `.osm` or an `.osm.pbf` that come near the images."""

import importlib.util
import re
import tempfile
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np
import shapely

from ...errors import BadLines, MissingExtra
from ...geometry import Box
from ...text.decoding import decoded, decoded_with_notes
from ...text.xml_tree import scan_xml
from ..features import MAX_LINES, Contents, Feature
from ..isolation import LimitReached, ReaderFailed, run_isolated
from ..placing import WORLD
from .elements import ID_PROPERTY, NO_TAGS, Node, Tags, Way
from .tags import KINDS, class_for, kind_of

BASE_SECONDS, SECONDS_PER_MIB = 20.0, 2.0  # for reading a PBF
MAX_WAY_NODES = 20_000  # OpenStreetMap allows a tenth of that.

_PBF_READER = str(Path(__file__).with_name("pbf_reader.py"))
_ROOT = re.compile(r"<(?![?!])(\w+)")
_KINDS_NOTE = (
    "Only roads, paths, railways, runways, waterways, power lines, pipelines, cutlines and "
    "embankments are taken from OpenStreetMap. Buildings and other ways are passed over."
)


class _Entry(NamedTuple):
    """A way as a file lists it."""

    id: int
    version: int
    refs: list[int]
    tags: Tags
    is_modified: bool = False


def is_one(data: bytes) -> bool:
    if _is_pbf(data):
        return True
    head = decoded(data[:8192]).lstrip("\ufeff \t\r\n")
    root = _ROOT.search(re.sub(r"<!--.*?-->", "", head, flags=re.DOTALL))
    return head.startswith("<") and root is not None and root[1] == "osm"


def read(data: bytes, name: str, areas: Sequence[Box] | None) -> Contents:
    """Return a feature for each way that comes near one of the areas, with the way's record.

    Args:
        areas: As west, south, east and north. None is everywhere.

    Raises:
        BadLines: The file is damaged, is past a limit, or has no such way.
        MissingExtra: It is a PBF, and osmium is not installed.
    """
    areas = [WORLD] if areas is None else areas
    nodes, entries, notes = _read_pbf(data, name, areas) if _is_pbf(data) else _read_xml(data, name)
    # A way that somebody has drawn in JOSM is taken whatever its tags are.
    wanted = [e for e in entries if kind_of(e.tags) or (e.id < 0 and "building" not in e.tags)]
    if len(wanted) < len(entries) or _is_pbf(data):
        notes.append(_KINDS_NOTE)
    index, features = shapely.STRtree([shapely.box(*area) for area in areas]), list[Feature]()
    incomplete = 0
    for entry in wanted:
        if len(entry.refs) > MAX_WAY_NODES:
            raise BadLines(
                f"Way {entry.id} of {name} is past the limit of {MAX_WAY_NODES:,} nodes."
            )
        own = [nodes.get(ref) or Node(ref) for ref in entry.refs if ref > 0 or ref in nodes]
        way = Way(entry.id, entry.version, own, entry.tags, entry.is_modified)
        points = way.lonlat
        known = points[np.isfinite(points[:, 0])]
        if len(known) and len(index.query(shapely.box(*known.min(axis=0), *known.max(axis=0)))):
            features += _features_of(way, len(features) and features[-1].number)
            incomplete += len(known) < len(points)
    if incomplete:
        notes.append(f"The file lacks some nodes of {incomplete:,} of its ways, which end early.")
    if not features:
        cause = "" if nodes or _is_pbf(data) else " It has no nodes to give its ways a place."
        raise BadLines(" ".join([f"No way of {name} lies in the image.{cause}", *notes]))
    return Contents(features, notes=notes)


def _features_of(way: Way, before: int) -> list[Feature]:
    """Return a feature for each run of nodes that the file has."""
    properties: dict[str, object] = {**way.tags}
    if way.id > 0:
        properties[ID_PROPERTY] = way.id
    if class_name := class_for(way.tags):
        properties["class"] = class_name
    points, record = way.lonlat, way.to_json()
    runs = np.split(points, np.flatnonzero(np.diff(np.isnan(points[:, 0]))) + 1)
    own_id = way.id if way.id > 0 else None
    return [
        Feature(run, dict(properties), before + 1, own_id, "EPSG:4326", osm_way=record)
        for run in runs
        if len(run) > 1 and not np.isnan(run).any()
    ] or [Feature.unusable(before + 1, "It has fewer than two points.")]


def _is_pbf(data: bytes) -> bool:
    return data[4:15] == b"\x0a\x09OSMHeader"


def _read_pbf(
    data: bytes, name: str, areas: Sequence[Box]
) -> tuple[dict[int, Node], list[_Entry], list[str]]:
    if importlib.util.find_spec("osmium") is None:
        raise MissingExtra(
            "An .osm.pbf needs osmium. Run `pip install osmium` where faintline is installed, "
            "or use an .osm file."
        )
    seconds = BASE_SECONDS + SECONDS_PER_MIB * len(data) / 2**20
    with tempfile.TemporaryDirectory() as folder:
        (path := Path(folder, "map.osm.pbf")).write_bytes(data)
        arguments = str(path), list(KINDS), list(areas), MAX_LINES
        try:
            found = run_isolated(_PBF_READER, arguments, seconds, {"OSMIUM_POOL_THREADS": "2"})
            if found is None:
                raise LimitReached(f"{MAX_LINES:,} ways near the image")
        except LimitReached as error:
            raise BadLines(
                f"Reading {name} went past the limit of {error}. "
                "Cut it first, as with `osmium extract`."
            ) from error
        except ReaderFailed as error:
            cause = str(error).replace(folder, "")[:200]
            raise BadLines(f"{name} is damaged, or cannot be used: {cause}") from error
    return {row[0]: Node(*row) for row in found[0]}, [_Entry(*row) for row in found[1]], []


def _read_xml(data: bytes, name: str) -> tuple[dict[int, Node], list[_Entry], list[str]]:
    text, notes = decoded_with_notes(data)
    reader = _XmlReader()
    try:
        scan_xml(text, reader)
    except ValueError as error:
        raise BadLines(f"{name} is damaged XML ({error}). Save it again.") from error
    if (
        remark := reader.remark.strip()
    ):  # Overpass reports a time-out there, after a part of the data.
        notes.append(f"The file has a remark, and may be incomplete: {remark[:200]}")
    return reader.nodes, list(reader.ways.values()), notes


class _XmlReader:
    """Keeps nodes and ways as they pass. A tree of the file would take ten times the memory.

    osmium does not report JOSM's `action`, which marks what is deleted or not uploaded yet.
    """

    def __init__(self) -> None:
        self.nodes: dict[int, Node] = {}
        self.ways: dict[int, _Entry] = {}
        self.remark = ""
        self._attributes: Mapping[str, str] = {}
        self._tags: dict[str, str] = {}
        self._refs: list[int] = []
        self._is_in_remark = False

    def start(self, tag: str, attributes: dict[str, str]) -> None:
        self._is_in_remark = tag == "remark"
        if tag in ("node", "way", "relation"):
            self._attributes, self._tags, self._refs = attributes, {}, []
        elif tag == "tag" and "k" in attributes:
            self._tags[attributes["k"]] = attributes.get("v", "")
        elif tag == "nd" and "ref" in attributes:
            self._refs.append(ref := _whole_number(attributes["ref"]))
            if "lon" in attributes:  # as from Overpass's `out geom`
                self.nodes.setdefault(ref, Node(ref, 0, *_position(attributes)))

    def end(self, tag: str) -> None:
        self._is_in_remark, given = False, self._attributes
        if tag not in ("node", "way"):
            return
        id, version = _whole_number(given.get("id", "")), _whole_number(given.get("version", "0"))
        known = self.nodes.get(id) if tag == "node" else self.ways.get(id)
        is_modified = given.get("action") == "modify"
        if known and (known.version, len(known.tags)) > (version, len(self._tags)):
            return  # Overpass can list an object twice, the second time bare.
        if given.get("action") == "delete" or given.get("visible") == "false":
            (self.nodes if tag == "node" else self.ways).pop(id, None)
        elif tag == "node":
            (lon, lat), tags = _position(given), self._tags or NO_TAGS
            self.nodes[id] = Node(id, version, lon, lat, tags, is_modified)
        else:
            self.ways[id] = _Entry(id, version, self._refs, self._tags, is_modified)

    def text(self, text: str) -> None:
        if self._is_in_remark:
            self.remark = (self.remark + text)[:1000]


def _whole_number(text: str) -> int:
    if not re.fullmatch(r"-?[0-9]{1,18}", text := text.strip()):
        raise ValueError(f"{text[:30]!r} is not an id or a version")
    return int(text)


def _position(attributes: Mapping[str, str]) -> tuple[float, float] | tuple[None, None]:
    try:
        lon, lat = float(attributes["lon"]), float(attributes["lat"])
    except (KeyError, ValueError):
        return None, None
    return (lon, lat) if abs(lon) <= 180 and abs(lat) <= 90 else (None, None)
