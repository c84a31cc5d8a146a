import pytest

from faintline.algorithms.errors import Refused
from faintline.algorithms.network.actions import AddLine, AddNetwork, Align
from faintline.algorithms.network.checks import check
from faintline.algorithms.network.graph import Network
from tests.networks import line

ROAD = line("road", (0, 100), (200, 100))


def traced(*points):
    return line("side", *points, confidence=(0.9,) * len(points), width=(8.0,) * len(points))


@pytest.mark.parametrize("action", [AddLine(ROAD, True, True), AddNetwork([ROAD])])
def test_a_line_that_stopped_short_of_a_t_is_drawn_on_to_it(action):
    after = action.apply(Network([traced((50, 10), (50, 85))]))
    assert after["side"].points[-1] == pytest.approx((50, 100))
    assert after["side"].points[-1] in after["road"].points


@pytest.mark.parametrize(
    "side",
    [
        line("side", (50, 10), (50, 95)),
        traced((50, 10), (50, 70)),
        traced((10, 90), (90, 90)),
        traced((50, 10), (50, 106)),
    ],
    ids=["placed by hand", "too far", "alongside", "past it"],
)
def test_other_ends_stay(side):
    assert AddLine(ROAD, True, True).apply(Network([side]))["side"].ends == side.ends


def test_lines_that_are_added_together_get_nodes_where_they_cross():
    old = Network([line("old", (150, 0), (150, 200))])
    after = AddNetwork([ROAD, line("new", (20, 0), (20, 200))]).apply(old)
    assert after["road"].points == ((0, 100), (20, 100), (150, 100), (200, 100))


def test_aligning_keeps_properties_and_cannot_part_a_junction():
    road = line("road", (0, 100), (50, 100), name="Main", properties={"lanes": 2})
    network = Network([road, line("side", (50, 100), (50, 10))])
    drawn = line("", (0, 108), (50, 100), width=(7, 7))
    moved = Align(["road"], [drawn]).apply(network)["road"]
    assert (moved.points, moved.width) == (drawn.points, (7, 7))
    assert (moved.name, moved.properties) == ("Main", {"lanes": 2})
    with pytest.raises(Refused, match="come apart"):
        Align(["road"], [line("", (0, 108), (50, 108))]).apply(network)


def test_gaps_and_loose_ends_are_listed_when_asked_for():
    lines = [line("a", (9, 50), (80, 50)), line("b", (120, 52), (170, 52))]
    found = check(lines, 200, 200, with_ends=True)
    assert [each.points for each in found["gap"]] == [[(80, 50), (120, 52)]]
    assert [each.points for each in found["loose_end"]] == [[(170, 52)]]
    assert "gap" not in check(lines, 200, 200)
