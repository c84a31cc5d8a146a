import math
from itertools import combinations, pairwise

import numpy as np
import pytest

from faintline.algorithms.detection.hough.icm import chains, label_field
from faintline.algorithms.detection.hough.markov_field import Constants, Field
from faintline.algorithms.detection.hough.segments import Segment, without_repeats

K = Constants()


def segment(start, end, evidence=30, texture=1.0, factor=1):
    return Segment(np.array([start, end], float), factor, texture, 0.0, 0.0, evidence)


def field_of(*segments, border=lambda point, factor: False):
    return Field(segments, border)


def kept(field):
    return [sorted(chain.segments) for chain in chains(field, label_field(field))]


def random_field(rng):
    """Pieces of a bent line, a branch and strays, each with evidence near what it needs."""
    segments, tip, heading = [], np.zeros(2), 0.0
    for _ in range(rng.integers(3, 7)):
        way = np.array([math.cos(heading), math.sin(heading)])
        start = tip + rng.uniform(0, 40) * way + rng.normal(0, 4, 2)
        end = start + rng.uniform(15, 70) * way
        segments.append(segment(start, end, rng.uniform(6, 24), rng.normal(0.8, 0.6)))
        tip, heading = end if rng.random() < 0.7 else tip, heading + rng.normal(0, 0.35)
    return field_of(*segments)


def min_energy(field):
    nodes = range(len(field))
    labellings = (set(on) for count in range(len(field) + 1) for on in combinations(nodes, count))
    return min(map(field.energy, labellings))


def test_the_solver_finds_what_exhaustive_search_finds():
    rng = np.random.default_rng(0)
    fields = [field for field in (random_field(rng) for _ in range(150)) if len(field) <= 11]
    excess = np.array([field.energy(label_field(field)) - min_energy(field) for field in fields])
    assert sum(min_energy(field) < 0 for field in fields[:20]) > 5  # not all answers are empty
    assert len(fields) > 80
    assert excess.min() > -1e-9
    assert np.mean(excess < 1e-9) >= 0.95  # it is a local search
    assert excess.max() < K.free_end


def test_the_energy_is_the_sum_of_the_papers_terms():
    #  ------   ------
    field = field_of(segment((0, 0), (100, 0), 30, 1.0), segment((120, 0), (220, 0), 20, 1.5))
    nodes = 2 * (K.chance + 100 * K.length) - 50
    assert field.energy(set()) == 0
    assert field.energy({0, 1}) == pytest.approx(nodes + 4 * K.free_end)
    joined = nodes + 2 * K.free_end + 20 * K.gap + 0.5 * K.unlike
    assert field.energy({0, 1, 2}) == pytest.approx(joined)
    assert field.energy({0, 2}) == math.inf


def test_a_weak_segment_is_kept_between_two_strong_ones_and_dropped_alone():
    #  ======  ---  ======
    #
    #          ---
    weak = segment((140, 0), (250, 0), 9)
    stray = segment((140, 300), (250, 300), 9)
    field = field_of(segment((0, 0), (100, 0)), weak, segment((310, 0), (400, 0)), stray)
    assert kept(field) == [[0, 1, 2]]


def test_segments_that_meet_at_a_right_angle_stay_apart():
    field = field_of(segment((0, 0), (100, 0)), segment((103, 3), (103, 100)))
    assert kept(field) == [[0], [1]]


def test_an_end_at_the_border_costs_less():
    marginal = segment((0, 0), (100, 0), K.chance + 1.5 * K.free_end)
    assert kept(field_of(marginal)) == []
    assert kept(field_of(marginal, border=lambda point, factor: True)) == [[0]]


def test_a_ring_is_one_chain_that_closes():
    corners = 200 * np.array([(math.cos(a), math.sin(a)) for a in np.arange(11) * math.pi / 5])
    field = field_of(*(segment(a, a + 0.85 * (b - a)) for a, b in pairwise(corners)))
    [chain] = chains(field, label_field(field))
    assert len(chain.entries) == 10
    assert chain.forks == (None, chain.entries[0])


def test_of_two_segments_on_one_line_the_better_keeps_the_overlap():
    better, worse = segment((0, 0), (100, 0), 50), segment((40, 1), (200, 1), 32)
    crossing = segment((50, -50), (50, 50), 10)
    first, second, third = without_repeats([crossing, worse, better])
    assert (first, third) == (better, crossing)
    assert second.points.tolist() == [[pytest.approx(102, abs=2), 1], [200, 1]]
    assert second.evidence == pytest.approx(32 * 98 / 160, abs=0.5)
