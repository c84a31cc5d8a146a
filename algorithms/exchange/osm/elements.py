"""OpenStreetMap's nodes and ways, and the record of a way that an imported line keeps."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from ...geometry import Floats, Point

ID_PROPERTY = "osm_id"
DECIMALS = 7  # of a degree, as OpenStreetMap keeps them

NodeKey = int | Point  # an existing node's id, or a new node's longitude and latitude
Tags = Mapping[str, str]
NO_TAGS: Tags = {}  # Most nodes share this one.


class Node(NamedTuple):
    id: int  # negative if it is not in OpenStreetMap yet
    version: int = 0  # 0 if the file does not say
    lon: float | None = None  # None if the file names the node and lacks it
    lat: float | None = None
    tags: Tags = NO_TAGS
    is_modified: bool = False  # It differs from what OpenStreetMap has at that version.


@dataclass(frozen=True)
class Way:
    """A whole way, with the fields of a `Node`. It may reach far past the image."""

    id: int
    version: int
    nodes: Sequence[Node]
    tags: Tags
    is_modified: bool = False

    @classmethod
    def from_json(cls, data: Mapping[str, Any]) -> "Way":
        nodes = [Node(*row) for row in data["nodes"]]
        return cls(data["id"], data["version"], nodes, data["tags"], data.get("is_modified", False))

    def to_json(self) -> dict[str, Any]:
        """Return it as `Line.osm_ways` has it. This is a stored format.

        An import adds `labels`, which say what it made of the tags: the line's `class` and `name`,
        and as `hidden` the keys that did not become properties. An export compares with those.
        """
        nodes = [list(node if node.tags or node.is_modified else node[:4]) for node in self.nodes]
        data = {"id": self.id, "version": self.version, "nodes": nodes, "tags": dict(self.tags)}
        return data | {"is_modified": True} if self.is_modified else data

    @property
    def lonlat(self) -> Floats:
        """The nodes' positions, with NaN for those that the file lacked."""
        rows = [(math.nan, math.nan) if n.lon is None else (n.lon, n.lat) for n in self.nodes]
        return np.array(rows, float).reshape(-1, 2)


def key_of(node: Node) -> NodeKey:
    return node.id if node.id > 0 else round_position((node.lon or 0.0, node.lat or 0.0))


def round_position(lonlat: Point) -> Point:
    return round(lonlat[0], DECIMALS), round(lonlat[1], DECIMALS)
