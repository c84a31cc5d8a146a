"""The trackers' parts, each against another way to work it out."""

from itertools import product

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from faintline.algorithms.tracking.filters.road_model import advanced, jacobian
from faintline.algorithms.tracking.linking.cheapest_path import cheapest_path, group_comparison
from faintline.algorithms.tracking.linking.peer_group import peer_group_filtered
from faintline.algorithms.tracking.linking.salience import edges, ridges
from faintline.algorithms.tracking.texture.features import Palette
from faintline.algorithms.training.synthetic.primitives import noise


@given(heading=st.floats(-7, 7), curvature=st.floats(-0.5, 0.5), step=st.floats(1, 40))
def test_the_jacobian_agrees_with_finite_differences(heading, curvature, step):
    state, nudges = np.array([30, 40, heading, curvature]), 1e-6 * np.eye(4)
    derivatives = (advanced(state + nudges, step) - advanced(state - nudges, step)).T / 2e-6
    assert jacobian(state, step) == pytest.approx(derivatives, abs=1e-6)


@pytest.mark.parametrize("seed", range(5))
def test_dynamic_programming_finds_what_exhaustive_search_finds(seed):
    rng = np.random.default_rng(seed)
    own, direction, start = rng.random((5, 6)), rng.uniform(-1.5, 1.5, (5, 6)), rng.random(6)

    def between(a, b):
        return min(abs(a - b), np.pi - abs(a - b))

    def cost(path):
        total = start[path[0]] + own[0, path[0]]
        for layer in range(1, 5):
            move, here = path[layer] - path[layer - 1], direction[layer, path[layer]]
            slope = np.arctan(move / 2)
            total += own[layer, path[layer]] + (np.inf if abs(move) > 3 else 0.5 * abs(slope))
            total += 0.4 * between(here, direction[layer - 1, path[layer - 1]]) + 0.7 * between(
                here, slope
            )
        return total

    best = min(product(range(6), repeat=5), key=cost)
    assert tuple(cheapest_path(own, direction, start, 0.4, 0.7, 2)) == best


def test_group_comparison_tells_an_end_from_a_gap():
    assert group_comparison(np.array([1.0] * 7 + [3] * 13), usual=1) == (7, 3)
    assert group_comparison(np.array([3.0] * 20), usual=1) == (0, 3)
    assert group_comparison(np.array([1.0] * 5 + [3] * 6 + [1] * 9), usual=1)[1] < 1.2


def test_peer_groups_smooth_noise_drop_impulses_and_keep_an_edge():
    clean = np.tile(np.repeat([0.0, 50], 20), (40, 1))
    noisy = clean + np.random.default_rng(0).normal(0, 2, clean.shape)
    noisy[10, 10] = 500
    errors = peer_group_filtered(noisy, radius=2) - clean
    assert errors.std() < 1.4
    assert np.abs(errors).max() < 8  # four times the noise, and far under the edge


@pytest.mark.parametrize("angle", [-0.6, 0, 0.3])
def test_ridges_and_edges_give_their_direction(angle):
    along, across = np.mgrid[-20:21, -20:21]
    aside = across * np.cos(angle) - along * np.sin(angle)
    for measure, values in [(ridges, np.exp(-(aside**2) / 4)), (edges, np.tanh(aside))]:
        salience, direction = measure(values, (1.5, 1.5))
        assert salience[20].argmax() == 20
        assert direction[20, 20] == pytest.approx(angle, abs=0.05)


def test_tamura_features_rank_textures_as_an_eye_does():
    rng = np.random.default_rng(0)
    fine, coarse = noise(rng, (40, 40), 0.1), noise(rng, (40, 40), 3)
    strips = np.array([[fine, coarse, 0.2 * fine, np.tile(fine[0], (40, 1))]])
    palette = Palette(strips)
    found = palette.describe(strips, palette.memberships(strips), np.ones((4, 40, 40)), 21)
    coarseness, contrast, directionality = found.tamura[:, 20].T
    assert coarseness[1] > coarseness[0] + 0.4
    assert contrast[0] > 2 * contrast[2]
    assert directionality[3] > 0.9 > 0.2 > directionality[0]
