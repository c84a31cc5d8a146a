"""The scores of whole networks, for faults whose cost is known."""

from types import SimpleNamespace

import numpy as np
import pytest

from faintline.algorithms.training.data.references import Reference
from faintline.algorithms.training.evaluation.networks import count_unjoined_pairs, score_network

IMAGE = SimpleNamespace(width=2000, height=2000)
#  a---b---c    The tolerance is 6 px. By hand, a line takes three actions, and a click for each
#      |        200 px after its first 200: 3 + 3 for a-c, and 3 + 1 for b-d.
#      d
ROAD, BRANCH = [(100, 100), (500, 100), (900, 100)], [(500, 100), (500, 500)]


def references(*lines):
    return [Reference(np.array(line, float), width_px=8) for line in lines]


def score(*found, reference=(ROAD, BRANCH)):
    """The tracker never moves, so a missing stretch costs as much as by hand."""
    lines = [np.array(line, float) for line in found]
    return score_network(IMAGE, references(*reference), lines, lambda _: ())


def faults(score):
    return score.missing_stretches, score.wrong_stretches, score.open_junctions


@pytest.mark.parametrize(
    "found",
    [
        [ROAD, BRANCH],
        [ROAD[:2], BRANCH[::-1], ROAD[1:], BRANCH],
        [np.add(ROAD, 3), np.add(BRANCH, 3)],
    ],
    ids=["the same", "cut, reversed and repeated", "a little aside"],
)
def test_a_right_network_takes_two_actions(found):
    result = score(*found)
    assert (result.completeness, result.correctness, faults(result)) == (1, 1, (0, 0, 0))
    assert (result.actions, result.by_hand, result.saved) == (2, 10, 0.8)
    assert result.apls == pytest.approx(1, abs=0.03)


def test_a_missing_branch_is_traced():
    result = score(ROAD)
    assert (faults(result), result.actions) == ((1, 0, 0), 2 + 4)
    assert (result.completeness, result.correctness) == (pytest.approx(806 / 1200, abs=0.002), 1)
    # 4/9 of the reference's routes have both ends on the road, and all found routes are right.
    assert result.apls == pytest.approx(2 * (4 / 9) / (4 / 9 + 1), abs=0.02)


def test_a_wrong_line_is_deleted_unless_it_is_very_short():
    result = score(ROAD, BRANCH, [(100, 900), (400, 900)], [(900, 100), (900, 115)])
    assert (faults(result), result.actions) == ((0, 1, 0), 2 + 2)
    assert result.completeness == 1
    assert result.correctness == pytest.approx(1206 / 1515, abs=0.002)


@pytest.mark.parametrize(
    ("found", "kept_routes"),
    [
        ([ROAD, [(500, 103), (500, 500)]], 5 / 9),
        ([ROAD[::2], [(500, 95), (500, 500)]], 5 / 9),
        ([ROAD, [(500, 100), (500, 290)], [(500, 310), (500, 500)]], 0.83**2 + 0.165**2),
    ],
    ids=["short of the road", "over the road", "a short gap"],
)
def test_an_open_junction_costs_one_action_and_the_routes_through_it(found, kept_routes):
    result = score(*found)
    assert (faults(result), result.actions) == ((0, 0, 1), 2 + 1)
    assert result.apls == pytest.approx(2 * kept_routes / (kept_routes + 1), abs=0.03)


def test_a_long_gap_is_a_missing_stretch_and_no_open_junction():
    assert faults(score(ROAD, [(500, 100), (500, 280)], [(500, 320), (500, 500)])) == (1, 0, 0)


def test_a_bridge_and_a_road_alongside_are_no_open_junctions():
    lines = ROAD, BRANCH, [(300, 10), (300, 400)], [(100, 90), (280, 90)]
    result = score(*lines, reference=lines)
    assert (faults(result), result.apls) == ((0, 0, 0), pytest.approx(1))
    assert count_unjoined_pairs(references(*lines)) == 1


def test_a_route_takes_the_shorter_of_two_ways_between_the_same_junctions():
    #       +---+
    #       |   |
    #  a----b---c----d    Without b-c, routes from one side to the other are 800 px longer.
    straight = [(0, 500), (800, 500), (820, 500), (1620, 500)]
    detour = [(800, 500), (800, 100), (820, 100), (820, 500)]
    lines = straight, detour
    assert score(*lines, reference=lines).apls == pytest.approx(1)
    assert 0.7 < score(straight[:2], detour, straight[2:], reference=lines).apls < 0.9


def test_nothing_found_costs_more_than_tracing_by_hand():
    result = score()
    assert (result.completeness, result.correctness, result.apls) == (0, None, 0)
    assert (faults(result), result.actions) == ((2, 0, 0), 2 + 10)


def test_a_total_weighs_lengths_and_actions_and_takes_the_mean_apls():
    total = score(ROAD, reference=[ROAD]) + score()
    assert total.completeness == pytest.approx(800 / 2000)
    assert (total.saved, total.apls) == (1 - (2 + 12) / (6 + 10), pytest.approx(0.5))
