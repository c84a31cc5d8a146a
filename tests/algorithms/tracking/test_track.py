import math
from itertools import islice

import numpy as np
import pytest
import rasterio

from faintline.algorithms import BadPoints, UnknownMethod, open_image, track
from faintline.algorithms.geometry import MAX_POINTS, unit
from faintline.algorithms.tracking.loops import LoopFinder
from faintline.algorithms.training.synthetic import demo_image as sample
from faintline.algorithms.training.synthetic.primitives import coverage, speckled
from tests.rasters import ROAD, SHAPE, distances, scene, seed_on

SEED = seed_on(ROAD)


@pytest.mark.parametrize(
    ("width", "contrast", "tolerance"), [(1.5, 50, 0.8), (4, 60, 1), (4, -60, 1), (16, -50, 2.5)]
)
def test_a_line_is_followed_along_its_centre_to_the_edge(traced, width, contrast, tolerance):
    points, halt, steps = traced(scene(width=width, contrast=contrast))
    assert halt == "edge"
    assert points[-1, 0] > 599
    assert distances(points, ROAD).mean() < tolerance / 2
    assert distances(points, ROAD)[:-2].max() < 1.5 * tolerance
    assert np.median([step.confidence for step in steps]) > 0.9


@pytest.mark.slow
@pytest.mark.parametrize("miss", [-7, -4, 3, 5, 7])
def test_clicks_that_miss_a_clear_line_find_it_and_not_the_ground_beside_it(traced, miss):
    points, halt, _ = traced(scene(), [(x, y + miss) for x, y in SEED])
    assert halt == "edge"
    assert distances(points[1:], ROAD).max() < 1.5


def test_a_line_as_faint_as_the_grounds_own_texture_is_followed(traced):
    line = np.array([(0, 100), (600, 300)], float)
    points, _, _ = traced(scene(line, width=2, contrast=10), [(15, 105), (150, 150)])
    assert points[-1, 0] > 550
    assert distances(points, line).max() < 2.5


def test_a_dark_road_is_followed_through_speckle(traced):
    power = 1 - 0.75 * coverage(SHAPE, ROAD, 6)
    points, _, _ = traced(speckled(np.random.default_rng(0), power, looks=1).astype("float32"))
    assert points[-1, 0] > 570
    assert distances(points, ROAD).max() < 3


def test_a_gap_is_bridged_and_marked_unsure(traced):
    points, halt, steps = traced(scene(gaps=[(290, 325)]))
    assert halt == "edge"
    assert distances(points, ROAD).max() < 2.5
    bridged = [step for step in steps if step.bridged]
    assert bridged
    assert all(275 < step.x < 330 for step in bridged)
    assert np.mean([step.confidence for step in bridged]) < np.median([s.confidence for s in steps])


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(4))
def test_a_run_ends_where_its_line_does(traced, seed):
    points, halt, _ = traced(scene(ROAD[:350], seed=seed))
    assert halt == "lost"
    assert math.dist(points[-1], ROAD[350]) < 15


def test_a_crossing_is_passed_straight_through(traced):
    points, halt, _ = traced(scene(ROAD, [(200, 0), (400, 400)]))
    assert halt == "edge"
    assert distances(points, ROAD).max() < 2


def test_flat_ground_gives_no_step(traced):
    assert traced(np.full(SHAPE, 90, "uint8"))[1:] == ("lost", [])


@pytest.mark.slow
def test_ground_with_no_line_seldom_gives_a_step(traced):
    runs = [traced(scene(contrast=0, seed=seed))[2] for seed in range(12)]
    assert sum(map(bool, runs)) <= 2


def test_no_data_halts_a_run_at_its_border(traced):
    values = scene()
    values[:, 400:] = 0
    points, halt, _ = traced(values, nodata=0)
    assert halt == "no_data"
    assert 398 < points[-1, 0] < 400


def test_dead_pixels_do_not_halt_a_run(traced):
    values = scene()
    values[:, 300] = 0
    assert traced(values, nodata=0)[1] == "edge"


def test_a_seed_in_no_data_says_so(traced):
    assert traced(np.zeros(SHAPE, "uint8"), nodata=0)[1:] == ("no_data", [])


def test_a_seed_that_points_out_of_the_image_says_so(traced):
    assert traced(scene(), [tuple(ROAD[40]), (0, 200)])[1] == "edge"


def test_a_ring_is_closed_on_its_first_point(traced):
    ring = np.array([300, 200]) + 130 * unit(np.linspace(0, 2 * np.pi, 800))
    seed = seed_on(ring, length=25)
    points, halt, _ = traced(scene(ring), seed)
    assert halt == "loop"
    assert tuple(points[-1]) == seed[0]


def test_crossing_ones_own_line_is_not_a_loop_but_running_along_it_is():
    #   +-----+
    #   |     |
    # --|-----+     the step down crosses the first segment
    #   v
    trail = LoopFinder([(0, 100), (300, 100), (300, 0), (100, 0), (100, 90)])
    assert trail.rejoined_at((100, 101), within=3) is None
    trail.extend((110, 98))
    assert trail.rejoined_at((125, 99), within=3) == (125, 100)


@pytest.mark.slow
def test_a_run_repeats_exactly_and_does_not_depend_on_the_values_scale(traced):
    first = traced(scene())
    assert traced(scene())[2] == first[2]
    assert traced(scene().astype("uint16") * 200)[0][:-3] == pytest.approx(first[0][:-3], abs=0.01)


@pytest.mark.slow
def test_a_transposed_scene_gives_the_transposed_line(traced):
    points = traced(scene())[0]
    transposed = traced(scene().T, [p[::-1] for p in SEED])[0][:, ::-1]
    assert distances(transposed[:-2], points).max() < 0.3


def test_resuming_goes_on_from_the_tip(traced):
    line = [*SEED, *map(tuple, traced(scene())[0][:15])]
    points, halt, _ = traced(scene(), line)
    assert halt == "edge"
    assert 0 < points[0, 0] - line[-1][0] < 20
    assert distances(points, ROAD).max() < 1.5


def test_only_the_ground_around_the_tip_is_read(tmp_path):
    size = {"width": 60_000, "height": 60_000, "count": 1, "dtype": "uint8"}
    with rasterio.open(tmp_path / "a.tif", "w", tiled=True, sparse_ok=True, **size) as file:
        file.write(scene(), 1, window=rasterio.windows.Window(30_000, 30_000, 600, 400))
    with open_image(tmp_path / "a.tif") as image:
        windows, read = [], image.raster.read
        image.raster.read = lambda window, *rest: windows.append(window) or read(window, *rest)
        run = track(image, np.array(SEED) + 30_000)
        assert not windows
        assert len(list(islice(run, 10))) == 10
    assert run.halt is None
    assert sum(window.width * window.height for window in windows) < 1100**2


@pytest.mark.parametrize(
    ("points", "cause"),
    [
        ([(1, 1)], "two points"),
        ([(1, 1), (1, 1)], "equal"),
        ([(1, 1), (math.nan, 1)], "Point 2 is not"),
        ([(1, 1), (10**400, 1)], "Point 2 is not"),
        ([("1", "1"), (2, 2)], "Point 1 is not"),
        ([(1, 1), (2, 2, 2)], "Point 2 is not"),
        ([(1, 1), (95, 1)], "outside the image, which is 90 × 70"),
        (None, "list of"),
        ([(1, 1), (2, 2)] * MAX_POINTS, "50,000 points at most"),
    ],
)
def test_bad_points_raise_before_the_first_step(small, points, cause):
    with pytest.raises(BadPoints, match=cause):
        track(small, points)


def test_a_click_just_past_the_edge_counts_as_on_it(small):
    assert track(small, [(-0.7, 10), (20, 21)]).seed == [(0, 10), (20, 21)]


def test_an_unknown_method_lists_the_known_ones(small):
    with pytest.raises(UnknownMethod, match="auto, bayes"):
        track(small, [(1, 1), (9, 9)], method="magic")


@pytest.mark.slow
def test_every_line_of_the_sample_can_be_traced_from_two_clicks(tmp_path):
    sample.write_sample(tmp_path / "a.tif")
    with open_image(tmp_path / "a.tif") as image:
        assert image.georeference.status == "located"
        for line in (sample.ROAD, sample.SIDE_ROAD, sample.TRACK, sample.FAINT_LINE):
            points = [(step.x, step.y) for step in track(image, seed_on(line, 30, 50))]
            assert distances(points[:-1], line).max() < 3
            assert math.dist(points[-1], line[-1]) < 15
