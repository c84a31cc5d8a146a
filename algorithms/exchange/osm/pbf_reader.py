"""Read a part of an `.osm.pbf` with osmium. `isolation.py` runs this in a process of its own."""

from collections.abc import Iterator, Sequence
from itertools import groupby, islice
from typing import Any

import osmium
import shapely

_BATCH = 50_000  # ways
# osmium's id filter takes 4 MiB for each block of 2**25 ids in which it has an id. A town's nodes
# are in hundreds of blocks, so they are fetched in a few passes.
_BLOCK_BITS, _BLOCKS_IN_A_PASS = 25, 64


def read(
    path: str, keys: Sequence[str], areas: Sequence[Sequence[float]], max_ways: int
) -> tuple[list[tuple[Any, ...]], list[tuple[Any, ...]]] | None:
    """Return the ways that have one of the keys and come near an area, or None if too many do.

    Returns:
        The nodes as (id, version, lon, lat, tags), and the ways as (id, version, node ids, tags).
    """
    if osmium.FileProcessor(path).header.has_multiple_object_versions:
        raise ValueError("it holds the map's history. Use an extract of the present map.")
    index = shapely.STRtree([shapely.box(*area) for area in areas])
    shapes, way_ids = _way_shapes(path, keys), set[int]()
    while batch := list(islice(shapes, _BATCH)):
        near = index.query(shapely.from_wkb([wkb for _, wkb in batch]))[0]
        way_ids.update(batch[each][0] for each in near.tolist())
        if len(way_ids) > max_ways:
            return None
    ways = [
        (way.id, way.version, [node.ref for node in way.nodes], dict(way.tags))
        for way in _with_ids(path, osmium.osm.WAY, way_ids)
    ]
    nodes = [
        (node.id, node.version, node.lon, node.lat, dict(node.tags))
        for node in _with_ids(path, osmium.osm.NODE, {ref for way in ways for ref in way[2]})
        if node.location.valid()
    ]
    return nodes, ways


def _way_shapes(path: str, keys: Sequence[str]) -> Iterator[tuple[int, str]]:
    """Yield each way's id and WKB. The positions of all nodes are in memory meanwhile."""
    factory = osmium.geom.WKBFactory()
    ways: Any = (
        osmium.FileProcessor(path, osmium.osm.NODE | osmium.osm.WAY)
        .with_locations("sparse_mem_array")
        .with_filter(osmium.filter.EntityFilter(osmium.osm.WAY))
        .with_filter(osmium.filter.KeyFilter(*keys))
    )
    for way in ways:
        try:
            yield way.id, factory.create_linestring(way)
        except (osmium.InvalidLocationError, RuntimeError):  # The extract lacks some of its nodes.
            if points := [(node.lon, node.lat) for node in way.nodes if node.location.valid()]:
                yield way.id, shapely.multipoints(points).wkb_hex


def _with_ids(path: str, kind: Any, ids: set[int]) -> Iterator[Any]:
    positive = sorted(each for each in ids if each > 0)
    blocks = [list(block) for _, block in groupby(positive, lambda each: each >> _BLOCK_BITS)]
    for start in range(0, len(blocks), _BLOCKS_IN_A_PASS):
        wanted = [each for block in blocks[start : start + _BLOCKS_IN_A_PASS] for each in block]
        yield from osmium.FileProcessor(path, kind).with_filter(osmium.filter.IdFilter(wanted))
