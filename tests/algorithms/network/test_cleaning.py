"""Deleting stretches, closing gaps, merging junctions and giving widths."""

import pytest

from faintline.algorithms.errors import Refused
from faintline.algorithms.network import actions as act
from faintline.algorithms.network.checks import Scope, check
from faintline.algorithms.network.classes import classes_from
from tests.networks import line, network_of, shapes

#  a---b---c---d
#      |   |
#      e   f
A, B, C, D, E, F = (0, 0), (50, 0), (100, 0), (150, 0), (50, 50), (100, 50)
COMB = network_of(line("top", A, B, C, D, name="Elm"), line("e", B, E), line("f", C, F))


@pytest.mark.parametrize(
    ("at", "left"),
    [
        ((70, 1), {"top": [A, B], "rest": [C, D]}),
        ((10, 0), {"top": [B, C, D]}),
        (D, {"top": [A, B, C]}),
    ],
    ids=["between two junctions", "a stub", "at the very end"],
)
def test_a_stretch_is_deleted_up_to_its_junctions(at, left):
    after = act.DeleteStretch("top", at, "rest").apply(COMB)
    assert shapes(after) == {**left, "e": [B, E], "f": [C, F]}
    assert {after[each].name for each in left} == {"Elm"}


def test_a_line_of_one_stretch_goes_whole_and_a_junction_is_no_stretch():
    assert list(act.DeleteStretch("e", (50, 20), "rest").apply(COMB)) == ["top", "f"]
    with pytest.raises(Refused, match="junction"):
        act.DeleteStretch("top", B, "rest").apply(COMB)


def test_closing_a_gap_gives_one_line_with_its_labels():
    start = network_of(line("west", A, B, name="Elm"), line("east", D, C, name="Elm"))
    after = act.AddLine(line("gap", B, (75, 2), C), True, joins=True).apply(start)
    assert (shapes(after), after["west"].name) == ({"west": [A, B, (75, 2), C, D]}, "Elm")


def test_closing_a_gap_spreads_no_name_and_joins_nothing_at_a_junction():
    start = network_of(line("west", A, B, name="Elm"), line("east", C, D))
    after = act.AddLine(line("gap", B, C), True, joins=True).apply(start)
    assert shapes(after) == {"west": [A, B, C], "east": [C, D]}
    after = act.AddLine(line("link", E, (75, 25), C), True, joins=True).apply(COMB)
    assert shapes(after) == {"top": [A, B, C, D], "e": [B, E, (75, 25), C], "f": [C, F]}


def test_a_line_that_is_continued_to_a_loose_end_takes_that_line_in():
    start = network_of(line("west", A, B), line("east", C, D))
    after = act.Redraw("west", line("", A, B, C), True, joins=True).apply(start)
    assert shapes(after) == {"west": [A, B, C, D]}


@pytest.mark.parametrize("link", [(B, C), (B, (70, 3), (80, -3), C)])
def test_a_junction_that_is_dropped_on_the_next_merges_with_it(link):
    start = network_of(line("w", A, B), line("link", *link), line("x", C, D), COMB["e"], COMB["f"])
    after = act.MoveVertex("e", B, C).apply(start)
    assert shapes(after) == {"w": [A, C], "x": [C, D], "e": [C, E], "f": [C, F]}
    through = network_of(line("top", A, *link, D), COMB["e"], COMB["f"])
    assert shapes(act.MoveVertex("e", B, C).apply(through))["top"] == [A, C, D]


def test_a_long_way_between_merged_junctions_becomes_a_loop():
    start = network_of(COMB["top"], line("crescent", B, E, F, C))
    assert shapes(act.MoveVertex("top", B, C).apply(start))["crescent"] == [C, E, F, C]


def test_a_width_is_set_all_along_a_line_and_removed():
    wide = act.Describe(["e"], width_px=7.5).apply(COMB)
    assert (wide["e"].width, act.Describe(["e"], width_px=0).apply(wide)["e"].width) == (
        (7.5, 7.5),
        (),
    )


def test_a_class_from_a_file_keeps_a_width_that_is_one():
    given = [{"name": str(w), "colour": "#102030", "width": w} for w in (6, -1, "6", True, None)]
    assert [each.width for each in classes_from(given)] == [6, None, None, None, None]


def test_a_split_junction_is_found_and_its_cure_merges_it():
    #      n
    #  w---+-+---e
    #        s
    road = line("road", (0, 100), (97, 100), (103, 100), (200, 100))
    lines = [road, line("n", (97, 0), (97, 100)), line("s", (103, 100), (103, 200))]
    [found] = check(lines, 200, 200, with_ends=True)["split_junction"]
    [cure] = found.cures
    after = act.MoveVertex(cure.line_ids[0], **cure.fields).apply(network_of(*lines))
    assert all((103, 100) in each.points for each in after.values())
    assert check(list(after.values()), 200, 200, with_ends=True)["split_junction"] == []


def test_a_long_bridged_stretch_is_listed_until_somebody_vouches_for_it():
    measured = {"confidence": (0.9,) * 4, "width": (6,) * 4}
    road = line("road", A, B, C, (110, 0), bridged=(False, False, True, False), **measured)
    [found] = check([road], 200, 200, with_ends=True)["bridged"]
    after = act.Vouch("road", found.cures[0].fields["points"]).apply(network_of(road))
    assert check(list(after.values()), 200, 200, with_ends=True)["bridged"] == []


@pytest.mark.parametrize(
    "scope",
    [
        Scope(dead_ends={(150, 100)}),
        Scope(has_data=lambda x, y: x < 155),
        Scope(box=(0, 0, 100, 200)),
    ],
    ids=["a dead end", "no-data", "outside the box"],
)
def test_an_end_that_needs_no_look_is_left_out(scope):
    found = check([line("road", (50, 100), (150, 100))], 200, 200, True, scope)
    assert [each.points for each in found["loose_end"]] == [[(50, 100)]]
