"""OpenStreetMap in and out. `tests/osm.py` draws the map that most of these begin with."""

import uuid
from contextlib import suppress
from dataclasses import replace
from itertools import pairwise

import numpy as np
import pytest

from faintline.algorithms import FaintlineError
from faintline.algorithms.errors import Refused
from faintline.algorithms.exchange import formats
from faintline.algorithms.exchange.exporting import Choices
from faintline.algorithms.exchange.importing import fit_to_network, read_lines
from faintline.algorithms.exchange.line_sets import LineSet, TracedImage
from faintline.algorithms.exchange.osm import reading
from faintline.algorithms.network import actions
from faintline.algorithms.network.graph import Network
from tests.algorithms.exchange.test_field_formats import IMAGE
from tests.networks import line
from tests.osm import NODE_TAGS, NODES, WAYS, as_pbf, osm_xml, read_osm


class Session:
    """A network that began with an import. Its lines have their ways' ids."""

    def __init__(self, folder, content=None, image=IMAGE):
        self.folder, self.image, self.network, self.imported = folder, image, Network(), []
        if content:
            self.take(content)

    def take(self, content):
        (self.folder / "in").write_bytes(content)
        found = read_lines(self.folder / "in", "map.osm", self.image)
        self.report = fit_to_network(self.network, found, uuid.uuid4())
        self.imported += [each for each in self.report.lines if each.osm_ways]
        self.do(actions.AddLines(self.report.lines))

    def do(self, *edits):
        for edit in edits:
            self.network = edit.apply(self.network)

    def draw(self, *points, **fields):
        self.do(actions.AddLine(line(str(uuid.uuid4()), *points, **fields), connects=True))

    def at(self, x, y):
        """The vertex there. Its coordinates have been through degrees."""
        points = (point for each in self.network.values() for point in each.points)
        return min(points, key=lambda point: np.hypot(point[0] - x, point[1] - y))

    def export(self, **choices):
        image = TracedImage(self.image, list(self.network.values()), imported=self.imported)
        path = self.folder / "out.osm"
        notes = formats.write_line_set(path, "osm", LineSet.of(image), Choices(**choices))
        return read_osm(path.read_bytes()), " ".join(notes)


@pytest.fixture
def session(tmp_path):
    return Session(tmp_path, osm_xml())


@pytest.mark.parametrize("form", ["xml", "utf-16", "pbf"])
def test_roads_are_cut_to_the_image_and_keep_their_tags_ids_and_junctions(tmp_path, form):
    far = {20: (5000, 0), 2**33: (5000, 90), 30: (-900, 350), 12 * 10**9: (1500, 350)}
    others = {
        12: ([1, 2, 5, 1], {"building": "yes"}),
        13: ([20, 2**33], {"highway": "primary"}),
        14: ([30, 12 * 10**9], {"power": "line"}),  # It has no node on the image.
    }
    xml = osm_xml(NODES | far, WAYS | others)
    forms = {"xml": xml, "utf-16": xml.decode().encode("utf-16")}
    session = Session(tmp_path, forms.get(form) or as_pbf(xml, tmp_path / "a.osm.pbf"))
    lane, stem, wire = session.network.values()
    assert np.allclose(lane.points, [(50, 100), (200, 100), (350, 100), (500, 100), (600, 100)])
    assert np.allclose(wire.points, [(0, 350), (600, 350)])
    assert stem.points[0] == lane.points[1]
    assert (lane.name, lane.class_name, wire.class_name) == ("Mill <Lane>", "track", "power=line")
    assert lane.properties == {"highway": "track", "surface": "gravel", "osm_id": 10}
    assert "Buildings and other ways are passed over" in session.report.notes[0]

    found, notes = session.export()
    assert found.ways == WAYS | {14: others[14]}
    assert found.nodes == NODES | {id: far[id] for id in others[14][0]}
    assert (found.node_tags, found.modified, notes) == (NODE_TAGS, set(), "")
    assert (found.versions["n3"], found.versions["w10"]) == (3, 7)


def test_a_way_that_leaves_the_image_and_returns_is_two_lines_and_one_way(tmp_path):
    ways = {10: ([1, 4, 6, 7, 5, 1], {"highway": "service"})}
    session = Session(tmp_path, osm_xml(NODES | {7: (900, 300)}, ways))
    assert len(session.network) == 2
    found, notes = session.export()
    assert (found.ways, found.modified, notes) == (ways, set(), "")


@pytest.mark.parametrize("is_pbf", [False, True])
def test_a_way_whose_nodes_are_partly_missing_keeps_naming_them(tmp_path, is_pbf):
    xml = osm_xml({id: pixel for id, pixel in NODES.items() if id != 6})
    session = Session(tmp_path, as_pbf(xml, tmp_path / "a.osm.pbf") if is_pbf else xml)
    assert "lacks some nodes of 1" in session.report.notes[-1]
    session.draw((400, 100), (400, 200))
    assert session.export()[0].ways[10][0] == [1, 2, 3, -1, 4, 6]


def test_new_lines_share_nodes_with_each_other_and_with_the_map(session):
    #  1--2--3--a--4
    #     |  |  |
    #     5  b--c--d
    session.draw(session.at(350, 100), (350, 200), (480, 200), class_name="Track", name="Spur")
    session.draw((400, 100), (400, 200), properties={"lit": False, "OBJECTID": 4})
    found, notes = session.export()
    assert found.ways == {
        -1: ([3, -1, -2, -3], {"highway": "track", "name": "Spur"}),
        -2: ([-4, -2], {"highway": "road", "lit": "no"}),
        10: ([1, 2, 3, -4, 4, 6], WAYS[10][1]),
        11: WAYS[11],
    }
    assert found.points(-2) == [(400, 100), (400, 200)]
    assert (found.modified, found.versions["w10"]) == ({"w10"}, 7)
    assert "Modified, by a node for each new junction: way 10." in notes

    found, notes = session.export(is_new_only=True)
    assert (list(found.ways), found.modified) == ([-1, -2], set())
    assert ([id for id in found.nodes if id > 0], found.node_tags) == ([3], NODE_TAGS)
    assert "touch way 10 without a shared node" in notes
    assert list(session.export(classes=["Track"])[0].ways) == [-1, 10]


@pytest.mark.parametrize(
    "tags", [{"waterway": "stream"}, {"power": "line"}, {"highway": "trunk", "bridge": "yes"}]
)
def test_a_new_road_shares_no_node_with_what_it_passes_over_or_under(tmp_path, tags):
    session = Session(tmp_path, osm_xml(ways={10: (WAYS[10][0], tags)}))
    session.draw((400, 50), (400, 200), (350, 200), session.at(350, 100), (350, 50))
    found, notes = session.export()
    assert (found.modified, max(found.ways[-1][0])) == (set(), -1)
    assert "touch way 10 without a shared node" in notes


@pytest.mark.parametrize("is_reshaped", [False, True])
def test_nor_does_it_where_the_crossing_bends_the_other_line(tmp_path, is_reshaped):
    session = Session(tmp_path, osm_xml(ways={10: (WAYS[10][0], {"waterway": "river"})}))
    session.do(*[actions.MoveVertex("10", (350, 100), (350, 100.3))] * is_reshaped)
    session.draw((400, 50), (400, 100.4), (400, 200))  # The junction is put at its middle vertex.
    assert (400, 100.4) in session.network["10"].points
    found, _ = session.export()
    assert set(found.ways[10][0]).isdisjoint(found.ways[-1][0])
    assert bool(found.modified) == is_reshaped


def test_splitting_and_joining_change_nothing_on_the_map(session):
    session.do(actions.Split("10", (280, 100), "a"), actions.Split("10", (200, 100), "b"))
    session.do(actions.Describe(["11"], {"class_name": "track"}), actions.Join(["11", "10"]))
    found, notes = session.export()
    assert (found.ways, found.nodes, found.modified, notes) == (WAYS, NODES, set(), "")


def test_a_way_that_is_continued_stays_as_it_is_and_gains_a_new_one(session):
    points = *session.network["11"].points, (220, 380)
    session.do(actions.Redraw("11", line("", *points)))
    found, _ = session.export()
    assert (found.ways, found.modified) == (WAYS | {-1: ([5, -1], {"highway": "path"})}, set())


def test_a_moved_vertex_is_its_node_moved(session):
    for at, to in (((200, 100), (203, 96)), ((350, 100), (350, 104)), ((200, 300), (205, 297))):
        session.do(actions.MoveVertex("11" if at[1] > 100 else "10", session.at(*at), to))
    session.do(actions.InsertVertex("10", (550, 100), (550, 103)))
    found, notes = session.export()
    assert found.nodes == NODES | {2: (203, 96), 3: (350, 104), 5: (205, 297), -1: (550, 103)}
    assert found.ways == WAYS | {10: ([1, 2, 3, 4, -1, 6], WAYS[10][1])}
    assert (found.modified, found.node_tags) == ({"n2", "n3", "n5", "w10"}, NODE_TAGS)
    assert notes == "Modified in shape, with any other way that shares a moved node: ways 10, 11."


def test_aligned_lines_keep_every_node_in_its_order(session):
    lane = [(x + 3, 104) for x in (50, 120, 200, 270, 420, 500, 597)]
    drawn = [line("", *lane), line("", (203, 104), (203, 200), (203, 304))]
    session.do(actions.Align(["10", "11"], drawn))
    found, _ = session.export()
    assert list(found.ways) == [10, 11]
    assert found.points(10) == [*lane[:4], (350, 104), *lane[4:], (900, 100)]
    assert [ref for ref in found.ways[10][0] if ref > 0] == WAYS[10][0]
    assert found.ways[11][0][::2] == [2, 5]


def test_an_end_that_is_dragged_far_makes_no_second_way_beside_the_first(session):
    session.do(actions.MoveVertex("11", session.at(200, 300), (260, 380)))
    found, notes = session.export()
    assert (found.ways, found.modified) == (WAYS, set())
    assert notes.endswith("Edit way 11 in JOSM.")


def test_a_ring_that_is_moved_stays_closed_and_keeps_its_direction(tmp_path):
    ways = {10: ([1, 3, 5, 1], {"highway": "service", "junction": "roundabout"})}
    session = Session(tmp_path, osm_xml(ways=ways))
    moved = [(52, 103), (352, 103), (202, 303), (52, 103)]
    session.do(actions.Align(["10"], [line("", *moved)]))
    found, _ = session.export()
    assert (found.ways, found.points(10)) == (ways, moved)


def test_a_new_class_name_or_property_changes_only_its_tag(session):
    labels = {"class_name": "Service", "name": None}
    session.do(actions.Describe(["10"], labels, {"lanes": 1}))
    session.do(actions.Describe(["11"], {"class_name": "Seen in 2024"}))
    found, notes = session.export()
    assert found.ways[10][1] == {"highway": "service", "surface": "gravel", "lanes": "1"}
    assert (found.modified, notes) == (
        {"w10"},
        "Modified in tags, along their whole length: way 10.",
    )


@pytest.mark.parametrize(
    "edits",
    [
        [actions.DeleteLines(["10"])],
        [actions.Split("10", (280, 100), "a"), actions.DeleteLines(["a"])],
        [actions.Split("10", (280, 100), "a"), actions.Describe(["a"], {"class_name": "path"})],
        [actions.Reverse(["10"])],
        [actions.Disconnect("10", (200, 100))],
        [actions.DeleteVertices("10", [(50, 100)])],
    ],
    ids=range(6),
)
def test_an_edit_that_could_break_the_map_is_named_and_not_made(session, edits):
    session.do(*edits)
    found, notes = session.export()
    assert (found.modified, found.ways.get(10, WAYS[10]), min(found.ways) > 0) == (
        set(),
        WAYS[10],
        True,
    )
    assert notes.endswith("Edit way 10 in JOSM.")


@pytest.mark.parametrize("is_deleted", [False, True])
def test_a_line_traced_along_a_way_is_marked_as_a_double(session, is_deleted):
    session.do(actions.DeleteLines(["10"] * is_deleted))
    session.draw((220, 101), (480, 101.5))
    session.draw((100, 20), (100, 180))
    found, notes = session.export()
    assert [found.ways[id][1].get("fixme") for id in (-1, -2)] == ["This may double way 10.", None]
    assert "run along way 10, and may be doubles" in notes


def test_the_map_is_not_doubled_by_way_of_another_format(session, tmp_path):
    formats.write(tmp_path / "a.gpkg", "gpkg", session.network, IMAGE, Choices())
    other = Session(tmp_path, (tmp_path / "a.gpkg").read_bytes())
    other.draw((9, 9), (99, 9))
    found, notes = other.export()
    assert list(found.ways) == [-1]
    assert "did not come from an OSM file: 2." in notes
    assert "none of it was imported to compare: 1." in notes


def test_importing_the_map_again_adds_no_way_twice(session):
    session.draw((400, 100), (400, 200))
    session.take(osm_xml(ways=WAYS | {12: (WAYS[11][0], {"railway": "tram"})}))
    assert [each.id for each in session.report.lines] == ["12"]


def test_our_own_file_comes_back_as_it_went_out(session, tmp_path):
    session.draw(session.at(350, 100), (350, 200), (400, 200), (400, 100), class_name="ditch=no")
    before, _ = session.export()
    after, notes = Session(tmp_path, (tmp_path / "out.osm").read_bytes()).export()
    assert after == before
    assert "Modified already in the file that was imported: way 10." in notes


def test_what_josm_has_deleted_is_not_imported(tmp_path):
    xml = osm_xml().replace(b'<way id="11"', b'<way id="11" action="delete"')
    assert list(Session(tmp_path, xml).network) == ["10"]


def test_a_file_with_no_versions_is_not_passed_off_as_ready_to_upload(tmp_path):
    session = Session(
        tmp_path, osm_xml().replace(b' version="3"', b"").replace(b' version="7"', b"")
    )
    session.draw((400, 100), (400, 200))
    found, notes = session.export()
    assert (found.versions["w10"], "no version" in notes) == (1, True)
    assert b'upload="false"' in (tmp_path / "out.osm").read_bytes()


@pytest.mark.parametrize(
    ("name", "tags"),
    [
        ("Primary road", {"highway": "primary"}),
        ("Dirt roads", {"highway": "road"}),
        ("Power line", {"power": "line"}),
        ("Ditch", {"waterway": "ditch"}),
        ("highway=track; tracktype=grade2", {"highway": "track", "tracktype": "grade2"}),
        ("Fault", {"fixme": "Tag this line. Its class was: Fault"}),
    ],
)
def test_a_class_gives_the_tags(tmp_path, name, tags):
    session = Session(tmp_path)
    session.draw((9, 9), (99, 9), class_name=name)
    assert session.export()[0].ways[-1][1] == tags


def test_a_new_way_is_cut_at_2000_nodes_and_at_the_antimeridian(tmp_path):
    session = Session(tmp_path)
    session.do(actions.AddLine(line("a", *((x / 5, 9) for x in range(2500)))))
    first, second = (refs for refs, _ in session.export()[0].ways.values())
    assert (len(first), len(second), first[-1]) == (2000, 501, second[0])
    session = Session(tmp_path, image=replace(IMAGE, grid=(1e-4, 0, 179.97, 0, -1e-4, 50)))
    session.draw((100, 0), (500, 200))
    found, _ = session.export()
    assert [found.points(-1)[1], found.points(-2)[0]] == [(170e4, 100), (-190e4, 100)]


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (osm_xml()[:-30], "damaged XML"),
        (osm_xml().replace(b'ref="2"', b'ref="two"'), "'two' is not an id"),
        (osm_xml(nodes={}), "has no nodes"),
        (osm_xml({id: (x + 5000, y) for id, (x, y) in NODES.items()}), "No way of map.osm lies"),
        (b'<!DOCTYPE osm [<!ENTITY a "b">]><osm>&a;</osm>', "declares entities"),
    ],
    ids=range(5),
)
def test_a_file_that_cannot_be_used_says_why(tmp_path, content, cause):
    with pytest.raises(FaintlineError, match=cause):
        Session(tmp_path, content)


def test_a_pbf_that_is_cut_off_or_too_large_says_so(tmp_path, monkeypatch):
    pbf = as_pbf(osm_xml(), tmp_path / "a.osm.pbf")
    with pytest.raises(FaintlineError, match="damaged"):
        Session(tmp_path, pbf[:-9])
    monkeypatch.setattr(reading, "MAX_LINES", 1)
    with pytest.raises(FaintlineError, match="past the limit of 1 ways"):
        Session(tmp_path, pbf)


def random_edit(rng, network, name):
    one, other = (network[id] for id in rng.choice(sorted(network), 2))
    index = rng.integers(len(one.points) - 1)
    vertex, middle = one.points[index], tuple(np.mean(one.points[index : index + 2], 0).tolist())
    near = tuple((vertex + rng.uniform(-4, 4, 2)).tolist())
    far = tuple(rng.uniform(10, 390, 2).tolist())
    edits = [
        actions.AddLine(line(name, middle, far), connects=True),
        actions.AddLine(line(name, vertex, far), connects=True),
        actions.MoveVertex(one.id, vertex, near),
        actions.MoveVertex(one.id, one.points[-1], far),
        actions.InsertVertex(one.id, middle, near),
        actions.DeleteVertices(one.id, [vertex]),
        actions.Split(one.id, middle, name),
        actions.Join([one.id, other.id]),
        actions.Redraw(one.id, line("", *one.points, far), connects=True),
        actions.Disconnect(one.id, vertex),
        actions.Reverse([one.id]),
        actions.Smooth([one.id]),
        actions.Describe([one.id], {"name": name}),
        actions.DeleteLines([one.id] * (len(network) > 2)),
    ]
    return edits[rng.integers(len(edits))]


@pytest.mark.parametrize("seed", range(40))
def test_whatever_is_edited_the_map_loses_nothing_and_every_change_is_marked(tmp_path, seed):
    nodes = NODES | {7: (350, 300), 8: (450, 350), 9: (450, 250)}
    ways = WAYS | {12: ([5, 7], WAYS[11][1]), 13: ([7, 8, 9, 7], WAYS[11][1])}
    session, rng = Session(tmp_path, osm_xml(nodes, ways)), np.random.default_rng(seed)
    for step in range(10):
        with suppress(Refused):
            session.do(random_edit(rng, session.network, f"n{step}"))
    found, notes = session.export()
    changed = {f"n{id}" for id in nodes if found.nodes.get(id, nodes[id]) != nodes[id]}
    said = " ".join(each for each in notes.split(". ") if each.startswith("Modified"))
    for id, (refs, _) in found.ways.items():
        assert len(refs) > 1
        assert all(a != b and {a, b} <= found.nodes.keys() for a, b in pairwise(refs))
        if id > 0:
            kept = iter(refs)
            assert all(ref in kept for ref in ways[id][0])
            changed |= {f"w{id}"} if found.ways[id] != ways[id] else set()
            is_touched = not changed.isdisjoint([f"w{id}", *(f"n{ref}" for ref in refs)])
            assert str(id) in said or not is_touched
    assert found.modified == changed
    assert found.node_tags == {id: tags for id, tags in NODE_TAGS.items() if id in found.nodes}
    only_new, _ = session.export(is_new_only=True)
    assert (only_new.modified, [id for id in only_new.ways if id > 0]) == (set(), [])
    assert all(only_new.nodes[id] == nodes[id] for id in only_new.nodes if id > 0)
