from pathlib import Path

import numpy as np
import pytest

from faintline.algorithms.errors import BadLines
from faintline.algorithms.training.data.datasets import Case
from faintline.algorithms.training.data.holdout import hold_out
from faintline.algorithms.training.data.references import Reference


def case(name, *lines, **more):
    return Case(Path(name), [Reference(np.array(each, float), 8) for each in lines], **more)


def across(y, length=1000):
    return [(0, y), (length, y)]


def length_of(cases):
    return sum(line.length for each in cases for line in each.lines)


def test_of_several_images_whole_ones_are_held_back():
    cases = [case(name, across(5, n)) for name, n in zip("abc", (3000, 1200, 900), strict=True)]
    taught, unseen, _ = hold_out(cases)
    assert [[each.image.name for each in part] for part in (taught, unseen)] == [["a", "c"], ["b"]]


def test_of_one_image_a_side_is_held_back_with_all_that_lies_there():
    #  ------------|----
    #  ------------|----    A cut down the image would part all eight lines, so it goes across.
    rejected = [Reference(np.array([(9.0, 0), (9, 800)]), 8)]
    lines = [across(100 * n + 50) for n in range(8)]
    whole = case("a", *lines, done=[(0, 0, 1000, 800)], rejected=rejected)
    [taught], [unseen], [box] = hold_out([whole])
    assert (len(taught.lines), len(unseen.lines)) == (6, 2)
    assert taught.done[0][3] < box[1] == unseen.done[0][1]
    assert taught.rejected[0].points[:, 1].max() < unseen.rejected[0].points[:, 1].min()


def test_a_single_line_is_cut():
    taught, unseen, _ = hold_out([case("a", across(5))])
    assert (length_of(taught), length_of(unseen)) == pytest.approx((750, 250), abs=5)


def test_what_was_held_back_before_is_held_back_again_while_it_is_enough():
    cases = [case(name, across(5)) for name in "abcd"]
    earlier = hold_out(cases).boxes
    more = [*cases, case("e", across(5, 1300))]
    assert hold_out(more).boxes[4]
    assert hold_out(more, [*earlier, None]).boxes == [*earlier, None]
    assert (
        length_of(hold_out([*cases, case("e", across(5, 20_000))], [*earlier, None]).unseen) == 4000
    )


def test_only_fit_cases_are_held_back():
    cases = [case(name, across(5)) for name in "abcd"]
    [unseen] = hold_out(cases, are_fit=[False, False, True, False]).unseen
    assert unseen.image.name == "c"


@pytest.mark.parametrize("cases", [[], [case("a")], [case("a", across(5, 100))]])
def test_too_little_is_refused(cases):
    with pytest.raises(BadLines, match="too little"):
        hold_out(cases)
