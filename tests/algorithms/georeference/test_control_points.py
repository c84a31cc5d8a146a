"""A fit is judged by how far it can be off over the whole image."""

import numpy as np
import pytest
from pyproj import CRS

from faintline.algorithms.georeference.control_points import fit_control_points
from faintline.algorithms.georeference.georeference import Georeference

SIZE = np.array([1200, 1000])
EVERYWHERE = np.indices((7, 7)).reshape(2, -1).T / 6 * SIZE


def lattice(columns, rows):
    across, down = np.linspace(50, 1150, columns), np.linspace(50, 950, rows)
    return np.array([(x, y) for y in down for x in across])


def truth(pixels, bend_px=0):
    """Metres, at 2 m a pixel. The bend is that of a curled sheet."""
    u, v = (pixels / SIZE - 0.5).T
    return (pixels + 4 * bend_px * np.column_stack([u * u + u * v, v * v])) * (2, -2) + (5e5, 54e5)


def fitted(pixels, seed=0, bend_px=0, shake_px=0.5, mistakes=(), stated=None):
    """The fit, and its largest true error in pixels."""
    places = truth(pixels, bend_px)
    for index, metres in mistakes:
        places[index, 0] += metres
    clicked = pixels + np.random.default_rng(seed).normal(0, shake_px, pixels.shape)
    given = Georeference(1200, 1000, control_points=np.hstack([clicked, places]).tolist())
    if not (fit := fit_control_points(given, stated)).control_points:
        return fit, None
    return fit, np.hypot(*(fit.to_crs(EVERYWHERE) - truth(EVERYWHERE, bend_px)).T).max() / 2


TURNS = np.linspace(0, 2 * np.pi, 10, endpoint=False)
CONICS = {
    "two rows of three": lattice(3, 2),
    "two rows of ten": lattice(10, 2),
    "two columns": lattice(2, 4),
    "a circle": SIZE / 2 + 450 * np.column_stack([np.cos(TURNS), np.sin(TURNS)]),
    "the diagonals": np.array([(t, s * t) for t in (-1, -0.5, 0.5, 1) for s in (-1, 1)]) * 450
    + 500,
}


@pytest.mark.parametrize("layout", CONICS)
@pytest.mark.parametrize("shake_px", [0.5, 2])
def test_points_on_one_conic_cannot_fix_a_second_order(layout, shake_px):
    for seed in range(10):
        fit, error_px = fitted(CONICS[layout], seed, shake_px=shake_px)
        assert error_px < 5 * shake_px
    assert fit.order == 1
    assert "not spread well enough for the second order" in fit.notes[0]


def test_a_stated_order_needs_points_for_it_too():
    fit, error_px = fitted(lattice(5, 3), stated=3)
    assert (fit.order, error_px < 2) == (2, True)
    assert "the third order, so the second order is used" in fit.notes[0]


@pytest.mark.parametrize("pixels", [lattice(3, 3), np.delete(lattice(3, 3), 4, 0), lattice(4, 4)])
def test_a_bend_that_the_points_show_is_followed_without_a_note(pixels):
    fit, error_px = fitted(pixels, bend_px=15)
    assert (fit.order, len(fit.control_points), fit.notes) == (2, len(pixels), [])
    assert error_px < 2.5


@pytest.mark.parametrize("count", [6, 7, 9, 14])
@pytest.mark.parametrize("bend_px", [0, 15])
def test_no_fit_of_scattered_points_is_far_off_without_a_note(count, bend_px):
    for seed in range(20):
        pixels = np.random.default_rng(seed).uniform(0, SIZE, (count, 2))
        fit, error_px = fitted(pixels, seed, bend_px)
        assert (error_px or 0) < 6 or fit.notes, seed


def test_a_cluster_is_weak_at_the_far_corner():
    fit, error_px = fitted(lattice(3, 3) / 12)
    assert fit.order == 1
    assert error_px < fit.error_px < 50
    assert "at the bottom right of the image. Add control points there" in fit.notes[-1]


@pytest.mark.parametrize("shake_px", [0, 0.5, 2])
def test_points_in_one_line_place_nothing_and_say_so(shake_px):
    fit, _ = fitted(np.linspace((50, 50), (1100, 900), 7), shake_px=shake_px)
    assert fit.status == "none"
    assert "they lie in one line" in fit.notes[0]


def test_repeated_points_count_once():
    fit, error_px = fitted(np.tile(lattice(2, 2), (3, 1)))
    assert (len(fit.control_points), fit.order, error_px < 2) == (4, 1, True)
    assert "fewer than three" in fitted(np.tile(lattice(2, 1), (3, 1)))[0].notes[0]


@pytest.mark.parametrize("metres", [120, 90_000])
@pytest.mark.parametrize(
    ("pixels", "bend_px", "wrong"),
    [(lattice(3, 2), 0, [2]), (lattice(3, 3), 0, [0]), (lattice(4, 4), 15, [3, 9])],
)
def test_outliers_are_left_out_and_named(pixels, bend_px, wrong, metres):
    fit, error_px = fitted(pixels, bend_px=bend_px, mistakes=[(n, metres) for n in wrong])
    assert len(fit.control_points) == len(pixels) - len(wrong)
    assert error_px < max(fit.error_px, 2) < 5
    named = {note.split(")")[0] for note in fit.notes if "is left out" in note}
    assert len(named) == len(wrong)
    assert all(
        np.hypot(*(np.array(fit.control_points)[:, :2] - pixels[n]).T).min() > 9 for n in wrong
    )


def test_a_mistake_that_cannot_be_pinned_on_one_point_is_reported():
    fit, _ = fitted(lattice(2, 2), mistakes=[(0, 400)])
    assert len(fit.control_points) == 4
    assert "disagree with each other" in fit.notes[0]


def test_a_sensors_points_on_a_mountain_are_no_outliers():
    pixels = lattice(11, 10)
    places = pixels * (1e-4, -1e-4) + (10, 50)
    places[[48, 49], 0] += 20e-4
    points = np.hstack([pixels, places]).tolist()
    fit = fit_control_points(Georeference(1200, 1000, None, points, crs=CRS(4326).to_wkt()))
    assert (fit.order, fit.control_points, fit.notes) == (None, points, [])
