"""OpenStreetMap files for tests, and what an independent reader makes of ours."""

from dataclasses import dataclass
from xml.etree import ElementTree
from xml.sax.saxutils import quoteattr

import osmium

from tests.rasters import in_degrees

#  1-----2-----3-----4 - - - 6    Way 10 runs past the east edge of an image that is 600 px wide.
#        |                        Node 3 is a gate.
#        5                        Way 11 is the stem.
NODES = {1: (50, 100), 2: (200, 100), 3: (350, 100), 4: (500, 100), 6: (900, 100), 5: (200, 300)}
WAYS = {
    10: ([1, 2, 3, 4, 6], {"highway": "track", "name": "Mill <Lane>", "surface": "gravel"}),
    11: ([2, 5], {"highway": "path"}),
}
NODE_TAGS = {3: {"barrier": "gate"}}


def osm_xml(nodes=NODES, ways=WAYS, node_tags=NODE_TAGS):
    """Nodes are given in pixels, and are at version 3. Ways are at version 7."""

    def tags(own):
        return "".join(f"<tag k={quoteattr(k)} v={quoteattr(v)}/>" for k, v in own.items())

    parts = []
    for id, pixel in sorted(nodes.items()):
        [(lon, lat)] = in_degrees([pixel])
        own = tags(node_tags.get(id, {}))
        parts.append(f'<node id="{id}" version="3" lat="{lat:.7f}" lon="{lon:.7f}">{own}</node>')
    for id, (refs, own) in ways.items():
        listed = "".join(f'<nd ref="{ref}"/>' for ref in refs)
        parts.append(f'<way id="{id}" version="7">{listed}{tags(own)}</way>')
    return f'<?xml version="1.0"?>\n<osm version="0.6">{"".join(parts)}</osm>'.encode()


def as_pbf(xml, path):
    with osmium.SimpleWriter(str(path), overwrite=True) as writer:
        for each in osmium.FileProcessor(osmium.io.FileBuffer(xml, "osm")):
            writer.add(each)
    return path.read_bytes()


@dataclass
class Map:
    nodes: dict  # in pixels
    ways: dict  # node ids and tags
    node_tags: dict
    versions: dict  # by a name such as `n3` or `w10`
    modified: set  # of such names

    def points(self, way_id):
        return [self.nodes[ref] for ref in self.ways[way_id][0]]


def read_osm(content):
    """osmium reads all but `action`, which is JOSM's own."""
    found = Map({}, {}, {}, {}, set())
    for each in osmium.FileProcessor(osmium.io.FileBuffer(content, "osm")):
        name = f"{each.type_str()}{each.id}"
        assert name not in found.versions
        found.versions[name] = each.version
        if each.is_way():
            found.ways[each.id] = [node.ref for node in each.nodes], dict(each.tags)
        else:
            found.nodes[each.id] = round((each.lon - 10) * 1e4, 2), round((50 - each.lat) * 1e4, 2)
            found.node_tags.update({each.id: dict(each.tags)} if each.tags else {})
    for each in ElementTree.fromstring(content):
        assert each.get("action") in (None, "modify")
        found.modified.update([f"{each.tag[0]}{each.get('id')}"] if each.get("action") else [])
    return found
