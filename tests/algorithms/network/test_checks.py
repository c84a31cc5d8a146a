from types import SimpleNamespace

import pytest

from faintline.algorithms.network.checks import check
from faintline.algorithms.network.graph import Network
from faintline.server.api.edit_requests import edit_from
from tests.networks import line

ROAD = line("road", (0, 100), (200, 100), (400, 100))


def found(lines):
    return {kind: each for kind, each in check(list(lines), 400, 400).items() if each}


@pytest.mark.parametrize(
    ("other", "kind", "place"),
    [
        (line("x", (90, 105), (90, 300)), "near_miss", (90, 105)),
        (line("x", (90, 0), (90, 300)), "crossing", (90, 100)),
        (line("x", (90, 100), (90, 300)), "crossing", (90, 100)),
        (line("x", (50, 101), (150, 99.5)), "duplicate", (100, 100.25)),
        (line("x", (90, 200), (94, 200)), "stub", (90, 200)),
        (line("x", (200, 95), (200, 100), (200, 300)), "stub", (200, 95)),
        (
            line("x", (9, 9), (30, 9), (60, 9), confidence=(None, 0.9, 0.2)),
            "low_confidence",
            (45, 9),
        ),
    ],
)
def test_a_fault_is_found_at_its_place_and_each_of_its_cures_ends_it(other, kind, place):
    [finding] = (faults := found([ROAD, other])).pop(kind)
    assert faults == {}
    assert finding.points[0] == pytest.approx(place)
    assert finding.cures
    for cure in finding.cures:
        named = [{"id": each, "version": 0} for each in cure.line_ids]
        request = {"id": "e", "action": cure.action, "lines": named, **cure.fields}
        edit = edit_from(request, SimpleNamespace(), author=None)
        cured = edit.action.apply(Network([ROAD, other]))
        assert found(cured.values()) == {}


@pytest.mark.parametrize(
    "other",
    [
        line("tee", (200, 100), (200, 300)),
        line("beside, from edge to edge", (0, 105), (400, 105)),
        line("tagged", (90, 0), (90, 300), properties={"bridge": "yes"}),
        line("far", (90, 120), (90, 300)),
    ],
    ids=lambda each: each.id,
)
def test_a_sound_network_has_no_findings(other):
    assert found([ROAD, other]) == found([]) == {}


def test_two_ends_that_face_each_other_are_one_finding():
    [miss] = found([line("a", (0, 50), (100, 50)), line("b", (104, 52), (400, 52))])["near_miss"]
    assert miss.cures[0].fields == {"at": (104, 52)}


def test_a_duplicate_that_says_more_is_not_offered_for_deletion():
    [duplicate] = found([ROAD, line("x", (50, 101), (150, 101), name="Elm")])["duplicate"]
    assert duplicate.cures == []
