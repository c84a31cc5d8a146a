from collections import Counter
from types import SimpleNamespace

import numpy as np
import pytest

from faintline.algorithms.errors import Refused
from faintline.algorithms.network import actions as act
from faintline.algorithms.network.graph import LineClass, Network
from faintline.server.api.edit_requests import edit_from
from tests.networks import assert_valid, line, meetings, network_of, random_request, shapes

#  a---b---c
#      |
#      d
A, B, C, D = (0, 0), (50, 0), (100, 0), (50, 50)
TEE = network_of(line("top", A, B, C), line("stem", B, D))
#      n
#  a---+---c
#      d
N = (50, -50)
PLUS = network_of(line("across", A, B, C), line("down", N, B, D))


def test_moving_a_junction_moves_every_line_on_it():
    moved = act.MoveVertex("stem", B, (60, 10)).apply(TEE)
    assert shapes(moved) == {"top": [A, (60, 10), C], "stem": [(60, 10), D]}
    assert shapes(TEE)["top"] == [A, B, C]


def test_a_vertex_dropped_on_a_line_joins_it():
    moved = act.MoveVertex("stem", D, (80, 0)).apply(TEE)
    assert shapes(moved)["top"] == [A, B, (80, 0), C]


def test_a_new_line_gets_nodes_where_it_touches_and_crosses_only_if_asked():
    new = line("new", (20, 0), (20, 30), (90, 30))
    assert shapes(act.AddLine(new).apply(TEE))["stem"] == [B, D]
    assert shapes(act.AddLine(new, connects=True).apply(TEE)) == {
        "top": [A, (20, 0), B, C],
        "stem": [B, (50, 30), D],
        "new": [(20, 0), (20, 30), (50, 30), (90, 30)],
    }


def test_a_new_line_through_a_loose_end_or_beside_a_vertex_uses_that():
    after = act.AddLine(line("new", (0, 50), (100, 50)), True).apply(TEE)
    assert shapes(after)["new"] == [(0, 50), D, (100, 50)]
    after = act.AddLine(line("new", (50.2, -9), (50.3, 9)), True).apply(network_of(TEE["top"]))
    assert shapes(after) == {"top": [A, B, C], "new": [(50.2, -9), B, (50.3, 9)]}


def test_a_loop_that_ends_on_itself_is_closed():
    lasso = line("p", A, C, (100, 50), D, B)
    assert shapes(act.AddLine(lasso, True).apply(Network()))["p"] == [A, B, C, (100, 50), D, B]


def test_a_continued_line_keeps_its_labels_and_its_old_crossings():
    start = network_of(line("a", A, C, name="Elm"), line("b", N, D), line("c", (120, -9), (120, 9)))
    after = act.Redraw("a", line("", A, C, (150, 0), method="auto"), True).apply(start)
    assert shapes(after)["a"] == [A, C, (120, 0), (150, 0)]
    assert (after["a"].name, after["a"].method, after["b"]) == ("Elm", "auto", start["b"])


def test_what_is_measured_at_each_vertex_goes_with_it():
    measured = line("m", A, B, C, confidence=(None, 0.9, 0.2), bridged=(False, False, True))
    start = network_of(measured)
    back = act.Reverse(["m"]).apply(start)["m"]
    assert (back.confidence, back.bridged) == ((0.2, 0.9, None), (False, True, False))
    cut = act.Split("m", (70, 1), "rest").apply(start)
    assert shapes(cut) == {"m": [A, B, (70, 0)], "rest": [(70, 0), C]}
    assert (cut["m"].bridged, cut["rest"].bridged[1:]) == ((False, False, True), (True,))
    assert act.MoveVertex("m", C, D).apply(start)["m"].confidence == (None, 0.9, None)
    assert act.Vouch("m", (C, C)).apply(start)["m"].confidence == (None, 0.9, None)


def test_vertices_are_inserted_and_deleted_on_one_line():
    assert shapes(act.InsertVertex("top", (20, 1), (20, 9)).apply(TEE))["top"] == [A, (20, 9), B, C]
    assert shapes(act.DeleteVertices("top", [B]).apply(TEE)) == {"top": [A, C], "stem": [B, D]}
    ring = network_of(line("r", A, C, (100, 50), D, A))
    assert shapes(act.DeleteVertices("r", [A]).apply(ring))["r"] == [C, (100, 50), D, C]


@pytest.mark.parametrize("first", [(A, B), (B, A)])
@pytest.mark.parametrize("second", [(B, C), (C, B)])
def test_a_join_keeps_the_first_lines_way_and_all_that_both_say(first, second):
    one = line("1", *first, name="Elm", properties={"lanes": 2, "paved": True})
    other = line(
        "2", *second, name="Oak", class_name="road", properties={"lanes": 3, "paved": True}
    )
    [joined] = act.Join(["1", "2"]).apply(network_of(one, other)).values()
    assert list(joined.points) == ([A, B, C] if first == (A, B) else [C, B, A])
    assert (joined.id, joined.name, joined.class_name) == ("1", "Elm; Oak", "road")
    assert joined.properties == {"lanes": "2; 3", "paved": True}


def test_a_disconnected_line_steps_back_along_itself():
    assert shapes(act.Disconnect("stem", B).apply(TEE)) == {"top": [A, B, C], "stem": [(50, 1), D]}


def test_a_bridge_has_no_node_and_can_be_a_junction_again():
    bridge = act.MarkOverpass("down", (51, 1)).apply(PLUS)
    assert (meetings(bridge.values()), bridge["down"].overpasses) == ({}, (B,))
    assert bridge["down"].shape.equals(PLUS["down"].shape)
    again = act.MarkOverpass("down", B, is_one=False).apply(bridge)
    assert (B in again["down"].points, again["down"].overpasses) == (True, ())
    split = act.Split("down", (50, 20), "rest").apply(bridge)
    assert (split["down"].overpasses, split["rest"].overpasses) == ((B,), ())


def test_a_junction_draws_a_short_line_on():
    short = network_of(line("top", A, C), line("stem", (50, 6), D))
    joined = act.MakeJunction(["stem", "top"], B).apply(short)
    assert shapes(joined) == {"top": [A, B, C], "stem": [B, (50, 6), D]}


def test_simplifying_and_smoothing_leave_junctions_and_ends():
    zigzag = [(x, 0.4 * (x % 4 == 2)) for x in range(0, 101, 2)]
    start = network_of(line("z", *zigzag), line("stem", zigzag[25], D))
    assert shapes(act.Simplify(["z"]).apply(start))["z"] == [A, (50, 0.4), C]
    corner = network_of(line("l", A, B, D, (100, 50)), line("stem", D, (0, 50)))
    smooth = act.Smooth(["l"]).apply(corner)["l"]
    assert (smooth.ends, D in smooth.points) == ((A, (100, 50)), True)
    assert smooth.is_within(4, B)
    assert not smooth.is_within(2, B)


@pytest.mark.parametrize("way", [1, -1])
def test_a_retraced_stretch_takes_its_junction_along(way):
    path = [(20, 0), (30, -10), (70, -10), (80, 0)][::way]
    assert shapes(act.Retrace("top", path).apply(TEE)) == {
        "top": [A, (20, 0), (30, -10), (50, -10), (70, -10), (80, 0), C],
        "stem": [(50, -10), D],
    }


def test_classes_come_with_their_first_line_and_lines_follow_them():
    named = act.Describe(["top"], {"class_name": "road"}, {"a": 1, "b": 2}).apply(TEE)
    assert [(each.name, each.key) for each in named.classes] == [("road", "1")]
    assert act.Describe(["top"], {}, {"a": None}).apply(named)["top"].properties == {"b": 2}
    renamed = act.SetClasses([LineClass("street", "#ffffff")], {"road": "street"}).apply(named)
    assert (renamed["top"].class_name, renamed["stem"].class_name) == ("street", None)
    assert act.SetClasses([]).apply(named)["top"].class_name is None


@pytest.mark.parametrize(
    ("action", "cause"),
    [
        (act.AddLine(TEE["top"]), "exists already"),
        (act.DeleteLines(["top", "gone"]), "not there any more"),
        (act.Revert([act.Change("top", None, TEE["stem"])]), "have changed since"),
        (act.MoveVertex("top", (7, 0), D), "no vertex at"),
        (act.MoveVertex("stem", D, B), "needs two points"),
        (act.InsertVertex("top", (20, 20)), "not on the line"),
        (act.InsertVertex("top", B), "already"),
        (act.DeleteVertices("stem", [D]), "needs two points"),
        (act.Split("top", C, "new"), "at its end"),
        (act.Join(["top"]), "two lines"),
        (act.Join(["top", "stem"]), "50 pixels apart"),
        (act.Disconnect("top", A), "No other line"),
        (act.MakeJunction(["top", "stem"], B), "already"),
        (act.MarkOverpass("top", B), "crosses no other"),
        (act.Simplify(["top"]), "No vertex can go"),
        (act.Smooth(["stem"]), "no bend"),
        (act.Retrace("top", [B, D, B]), "are the same"),
        (act.SetClasses([LineClass("a", "#000000")] * 2), "same name"),
    ],
    ids=lambda value: type(value).__name__,
)
def test_an_action_that_does_not_apply_says_why(action, cause):
    with pytest.raises(Refused, match=cause):
        action.apply(TEE)


def test_a_retrace_on_a_loop_replaces_the_stretch_that_is_near_its_path():
    #  a---c
    #   \ /
    #    d
    ring = network_of(line("ring", A, C, D, A))
    last_side = act.Retrace("ring", [A, (20, 30), D]).apply(ring)
    assert shapes(last_side)["ring"] == [A, C, D, (20, 30), A]
    with pytest.raises(Refused, match="loop's start"):
        act.Retrace("ring", [(10, 10), (3, 2), (10, 0)]).apply(ring)


KEEP_JUNCTIONS = ("reverse_lines", "simplify_lines", "smooth_lines", "vouch", "describe_lines")


@pytest.mark.slow
def test_random_actions_keep_the_graph_valid_and_are_undone_exactly():
    applied, image = Counter(), SimpleNamespace(width=200, height=200)
    for seed in range(40):
        rng, network = np.random.default_rng(seed), Network()
        for _ in range(40):
            request = random_request(rng, [each.to_json() for each in network.values()])
            try:
                after = edit_from(request, image, None).action.apply(network)
            except Refused:
                continue
            applied[request["action"]] += 1
            assert_valid(after)
            if request["action"] in KEEP_JUNCTIONS:
                assert meetings(after.values()) == meetings(network.values())
            undo = act.Revert(act.changes(network, after), (network.classes, after.classes))
            undone = undo.apply(after)
            assert (dict(undone), undone.classes) == (dict(network), network.classes)
            network = Network(after.values(), after.classes)
    assert len(applied) >= 18, applied
