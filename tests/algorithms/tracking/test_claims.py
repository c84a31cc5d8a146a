"""What each paper claims of its tracker, and what is built here past the papers."""

import math

import numpy as np
import pytest

from faintline.algorithms import open_image, track
from faintline.algorithms.geometry import unit
from faintline.algorithms.training.synthetic.primitives import coverage, noise
from tests.benchmarks import claims
from tests.rasters import ROAD, SHAPE, distances, scene, seed_on, shore, write

pytestmark = pytest.mark.slow

STRAIGHT = np.linspace((2.0, 300), (798, 300), 797)


def test_the_kalman_filter_coasts_through_an_occlusion_that_stops_profile_matching(traced):
    road = STRAIGHT[:598] - (0, 100)
    values, seed = scene(road, width=7, gaps=[(300, 395)]), seed_on(road, length=60)
    assert traced(values, seed, "profile")[0][-1, 0] < 320
    points, halt, steps = traced(values, seed, "kalman")
    assert halt == "edge"
    assert distances(points, road).max() < 3
    bridged = [step.x for step in steps if step.bridged]
    assert len(bridged) >= 4
    assert all(295 < x < 405 for x in bridged)


def test_particles_cross_a_hidden_bend_that_stops_the_kalman_filter():
    kalman, particle, switching = (
        claims.crossings(m, 35) for m in ("kalman", "particle", "switching")
    )
    assert kalman <= 3
    assert min(particle, switching) >= 8


def test_switching_uses_particles_only_where_the_match_is_poor(tmp_path):
    with open_image(write(tmp_path / "a.tif", scene(width=7, gaps=[(300, 340)]))) as image:
        run = track(image, seed_on(ROAD), "switching")
        used = {step.x: "particles" in run.sight().note for step in run}
    assert any(used[x] for x in used if 230 < x < 340)
    assert not any(used[x] for x in used if x < 200 or 430 < x < 520)


def test_another_random_seed_gives_another_run_on_the_same_road(traced):
    first, second = (traced(scene(), None, "particle", {"random_seed": n})[0] for n in (1, 2))
    assert not np.array_equal(first[:9], second[:9])
    assert distances(second[1:-1], first).max() < 1.5


def test_the_reference_profile_follows_a_road_that_changes_slowly(traced):
    widening = coverage(SHAPE, ROAD, 6)
    for start, width in [(120, 9), (220, 12), (320, 16), (420, 20)]:
        widening = np.maximum(widening, coverage(SHAPE, ROAD[start:], width))
    values = (scene(contrast=0) + 60 * widening).astype("uint8")
    learning, fixed = (traced(values, None, "profile", {"learning_rate": r})[2] for r in (0.2, 0))
    assert learning[-1].x > fixed[-1].x + 50


def test_the_ridge_tracker_ends_where_its_line_ends():
    assert claims.end_errors().max() < 8


def test_the_ridge_tracker_takes_a_gap_for_a_gap(traced):
    points, halt, steps = traced(scene(gaps=[(300, 320)]), method="ridge")
    assert halt == "edge"
    assert distances(points, ROAD).max() < 2
    assert any(step.bridged and 280 < step.x < 320 for step in steps)


def test_the_edge_tracker_keeps_within_a_pixel_and_a_half_of_a_noisy_boundary():
    errors, followed = claims.edge_errors()
    assert followed > 0.97
    assert errors.max() < 1.5


@pytest.mark.parametrize("backwards", [False, True])
def test_the_edge_tracker_follows_a_boundary_of_hue_alone_either_way(traced, backwards):
    red, path = shore(contrast=30), ROAD[::-1] if backwards else ROAD
    points, halt, _ = traced([red, np.full(SHAPE, 99, "uint8"), 255 - red], seed_on(path), "edge")
    assert halt == "edge"
    assert distances(points, ROAD).max() < 1.5


def test_occlusion_handling_cuts_the_seeds_that_a_network_needs():
    assert claims.seeds_needed(lookups=0) >= 6
    assert claims.seeds_needed(lookups=3) <= 2


def test_texture_crosses_an_occlusion_in_a_curve(traced):
    arc = np.array([400, 520]) + 150 * unit(np.linspace(np.pi, 2 * np.pi, 470))
    points, _, steps = traced(
        claims.town([arc], [(0, 235)], 44), seed_on(arc, length=30), "texture"
    )
    assert math.dist(points[-1], arc[-1]) < 25
    assert distances(points, arc).max() < 4
    assert any(step.bridged for step in steps)


def test_texture_drives_past_vehicles_without_losing_sight_of_the_road(traced):
    values = claims.town([STRAIGHT], [])
    for number, x in enumerate(range(150, 700, 45)):
        values[298:302, x : x + 9] = (20, 255)[number % 2]
    points, halt, steps = traced(values, seed_on(STRAIGHT), "texture", {"lookups": 0})
    assert halt == "edge"
    assert distances(points, STRAIGHT).max() < 2
    assert [step.width for step in steps] == pytest.approx([12] * len(steps), abs=2)


def test_texture_repairs_the_width_where_a_tree_hides_part_of_the_road(traced):
    values = claims.town([STRAIGHT], [])
    values[280:299, 380:425] = (60 + 15 * noise(np.random.default_rng(0), (19, 45), 1)).astype(
        "uint8"
    )
    points, halt, steps = traced(values, seed_on(STRAIGHT), "texture")
    assert halt == "edge"
    assert [step.width for step in steps] == pytest.approx([12] * len(steps), abs=1.5)
    assert distances(points, STRAIGHT).max() < 2


def test_texture_does_not_spill_into_a_car_park(traced):
    values = claims.town([STRAIGHT[:400]], [])
    values[150:450, 400:] = 170 + 3 * noise(np.random.default_rng(0), (300, 400), 1)
    points, halt, _ = traced(values, seed_on(STRAIGHT), "texture")
    assert halt == "lost"
    assert 370 < points[-1, 0] < 430


def test_each_branch_is_noticed_once_and_seeds_its_road(traced):
    #       |     /
    #  -----+----+-----
    #       |
    sides = [[(250, 300), (250, 2)], [(250, 300), (250, 598)], [(520, 300), (680, 23)]]
    values = claims.town([STRAIGHT, *map(np.array, sides)], [])
    branches = [
        b for step in traced(values, seed_on(STRAIGHT), "texture")[2] for b in step.branches
    ]
    assert len(branches) == 3
    for side in sides:
        [branch] = [each for each in branches if distances(each, side).max() < 4]
        assert math.dist(traced(values, branch, "texture")[0][-1], side[-1]) < 35


@pytest.mark.parametrize("method", ["particle", "switching"])
@pytest.mark.parametrize("random_seed", range(4))
def test_particles_never_jump_from_one_road_to_another(traced, method, random_seed):
    #  --------<====     the fork that looks the better at first ends soon
    #           \\_______
    ending, lasting = [(0, 200), (200, 200), (420, 160)], [(200, 200), (330, 235), (600, 235)]
    values = np.maximum(scene(ending, width=7), scene(lasting, width=7, contrast=45))
    points = traced(values, [(20, 200), (90, 200)], method, {"random_seed": random_seed})[0]
    steps = np.hypot(*np.diff(points, axis=0).T)
    assert steps.max() < 1.25 * np.median(steps)
