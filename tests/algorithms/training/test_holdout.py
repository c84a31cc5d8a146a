from pathlib import Path

import numpy as np
import pytest

from faintline.algorithms.errors import BadLines
from faintline.algorithms.training.adapting.lessons import (
    fair_lines,
    hold_out_fairly,
    on_finished_ground,
    weigh,
)
from faintline.algorithms.training.data.datasets import Case
from faintline.algorithms.training.data.holdout import hold_out
from faintline.algorithms.training.data.references import Reference


def across(y, length=1000, **flags):
    return Reference(np.array([(0.0, y), (length, y)]), 8, **flags)


def case(name, *lines, **more):
    return Case(Path(name), lines, **more)


def names(cases):
    return "".join(each.image.name for each in cases)


def length_of(cases):
    return sum(line.length for each in cases for line in each.lines)


def test_every_nth_image_is_held_back():
    taught, unseen, is_by_image = hold_out([case(name, across(5)) for name in "abcdefghi"], 4)
    assert (names(taught), names(unseen), is_by_image) == ("abcefgi", "dh", True)


def test_an_image_with_most_of_the_line_is_taught():
    cases = [case(name, across(5, n)) for name, n in zip("abc", (900, 1200, 4000), strict=True)]
    assert names(hold_out(cases, 3).unseen) == "b"


def test_of_one_image_a_side_is_held_back_with_all_that_lies_there():
    #  ------------|----
    #  ------------|----    A cut down the image would part all eight lines, so it goes across.
    rejected = [Reference(np.array([(9.0, 0), (9, 800)]), 8)]
    lines = [across(100 * n + 50) for n in range(8)]
    whole = case("a", *lines, done=[(0, 0, 1000, 800)], rejected=rejected)
    [taught], [unseen], is_by_image = hold_out([whole], 4)
    assert (len(taught.lines), len(unseen.lines), is_by_image) == (6, 2, False)
    assert taught.done[0][3] < unseen.done[0][1]
    assert taught.rejected[0].points[:, 1].max() < unseen.rejected[0].points[:, 1].min()


def test_a_single_line_is_cut():
    taught, unseen, _ = hold_out([case("a", across(5))], 4)
    assert (length_of(taught), length_of(unseen)) == pytest.approx((750, 250), abs=5)


def test_sides_are_held_back_where_one_whole_image_would_decide():
    cases = [case(name, across(5)) for name in "abcd"]
    assert names(hold_out(cases, 4).unseen) == "d"
    assert names(hold_out(cases, 4, min_unseen=2).unseen) == "abcd"


def test_part_of_the_finished_ground_is_held_back_and_part_is_taught():
    cases = [case(name, across(5)) for name in "abcd"]
    cases[2] = case("c", across(5), done=[(0, 0, 400, 9)])
    taught, unseen, _ = hold_out_fairly(cases, 3, list(map(on_finished_ground, cases)))
    assert (names(unseen), length_of(taught)) == ("c", pytest.approx(3300, abs=5))
    assert unseen[0].done == [pytest.approx((300, 0, 400, 9), abs=5)]


def test_an_image_that_is_given_twice_is_one_case():
    [merged] = weigh([case("a", across(5)), case("a", across(50), done=[(0, 0, 9, 9)])])
    assert (len(merged.lines), len(merged.done)) == (2, 1)


@pytest.mark.parametrize("cases", [[], [case("a")], [case("a", across(5, 100))]])
def test_too_little_is_refused(cases):
    with pytest.raises(BadLines, match="too little"):
        hold_out(cases, 4)


@pytest.mark.parametrize("flags", [{"is_new": False}, {"is_guess": True}])
def test_a_model_is_not_judged_on_lines_that_the_old_one_knows_or_drew(flags):
    cases = [case("a", across(5, 9000, **flags)), case("b", across(5), across(9, **flags))]
    unseen = hold_out_fairly(cases, 4).unseen
    assert names(unseen) == "b"
    [[line]] = (each.lines for each in fair_lines(unseen, share=0.25))
    assert line.points[0, 1] == 5


def test_with_next_to_no_new_line_the_old_lines_judge():
    cases = [case("a", across(5, is_new=False)), case("b", across(5, 60))]
    assert length_of(hold_out_fairly(cases, 4).unseen) == pytest.approx(265, abs=10)


def test_guesses_weigh_a_quarter_of_the_checked_lines_at_most():
    guesses = [across(y, is_guess=True) for y in range(20, 220, 10)]
    [few], [many] = (weigh([case("a", across(5), *guesses[:count])]) for count in (1, 20))
    assert [line.weight for line in few.lines] == [1, 0.2]
    assert sum(line.weight for line in many.lines[1:]) == pytest.approx(0.25)


def test_a_guess_on_finished_ground_has_been_checked():
    lines = across(5), across(50, is_guess=True), across(500, is_guess=True)
    [weighed] = weigh([case("a", *lines, done=[(0, 0, 800, 100)])])
    assert [line.weight for line in weighed.lines] == [1, 1, 0.2]


def test_guesses_teach_in_full_when_there_is_nothing_else():
    [[line]] = (each.lines for each in weigh([case("a", across(5, is_guess=True))]))
    assert (line.weight, line.is_guess) == (1, False)


def test_a_rejected_suggestion_that_was_then_traced_is_no_example_of_ground():
    beside, crossing = across(203, 300), Reference(np.array([(100.0, 0), (100, 400)]), 8)
    [weighed] = weigh([case("a", across(200, 450), rejected=[beside, crossing])])
    assert [each is crossing for each in weighed.rejected] == [True]
