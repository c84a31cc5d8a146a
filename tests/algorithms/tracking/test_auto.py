"""What the default tracker does beyond what every method does."""

import math

import numpy as np
import pytest

from faintline.algorithms import BadModel, load_model, open_image, track
from faintline.algorithms.tracking.auto.one_click import seed_at
from tests.rasters import FORK, ROAD, SHAPE, distances, scene, seed_on, write


@pytest.fixture
def opened(tmp_path):
    images = []

    def open_values(values, **profile):
        images.append(open_image(write(tmp_path / f"{len(images)}.tif", values, **profile)))
        return images[-1]

    yield open_values
    for image in images:
        image.close()


def run_from(image, line):
    run = track(image, line)
    return [*line, *((step.x, step.y) for step in run)], run


@pytest.mark.slow
def test_at_an_even_fork_it_stops_and_either_choice_goes_on(opened):
    #          / 1
    #  -------<
    #          \ 2
    image = opened(scene(*FORK))
    line, run = run_from(image, [(20, 200), (80, 200)])
    assert run.halt == "lost"
    assert math.dist(line[-1], (300, 200)) < 20
    assert len(run.choices) == 2
    for choice, arm in zip(run.choices, FORK[1:], strict=True):
        onwards, run = run_from(image, [*line, *choice])
        assert (run.halt, run.choices) == ("edge", ())
        assert distances(onwards, [(0, 200), *arm]).max() < 2.5


def test_at_a_t_junction_it_offers_left_and_then_right(opened):
    image = opened(scene([(0, 200), (300, 200)], [(300, 0), (300, 400)]))
    line, run = run_from(image, [(20, 200), (80, 200)])
    assert math.dist(line[-1], (300, 200)) < 8
    left, right = (choice[-1] for choice in run.choices)
    assert (left[0], right[0]) == pytest.approx((300, 300), abs=2)
    assert left[1] < 190 < 210 < right[1]


def test_choices_at_the_edge_stay_in_the_image(opened):
    choices = []
    for rows in range(401, 409, 2):
        arms = ([(300, 330), (x, 450)] for x in (200, 400))
        image = opened(scene([(300, 0), (300, 330)], *arms, width=26, shape=(rows, 600)))
        choices += run_from(image, [(300, 100), (300, 220)])[1].choices
        assert all(image.has_data(*point) for choice in choices for point in choice)
    assert choices


def test_a_path_in_place_of_a_model_is_refused_at_once(small):
    with pytest.raises(BadModel, match="load_model"):
        track(small, [(1, 1), (9, 9)], model="ours.onnx")


def test_a_dead_end_offers_nothing(opened):
    assert run_from(opened(scene(ROAD[:350])), seed_on(ROAD))[1].choices == ()


@pytest.mark.slow
def test_side_roads_are_marked_once_and_their_marks_seed_them(opened):
    sides = [[(200, 200), (200, 0)], [(400, 200), (500, 400)]]
    image = opened(scene([(0, 200), (600, 200)], *sides))
    branches = [b for step in track(image, [(20, 200), (80, 200)]) for b in step.branches]
    assert len(branches) == 2
    for branch, side in zip(branches, sides, strict=True):
        line, run = run_from(image, list(branch))
        assert run.halt == "edge"
        assert distances(line, side).max() < 3


@pytest.mark.slow
@pytest.mark.parametrize("width", [1.5, 6, 20, 45])
def test_the_scale_is_read_from_the_seed(opened, width):
    zoom = max(1, width / 12)
    road, shape = ROAD * zoom, (int(400 * zoom), int(600 * zoom))
    image = opened(scene(road, width=width, contrast=-50, shape=shape))
    steps = list(run := track(image, seed_on(road)))
    assert run.halt == "edge"
    assert distances([(s.x, s.y) for s in steps], road).mean() < 0.3 + width / 20
    assert np.median([step.width for step in steps]) == pytest.approx(width, rel=0.2, abs=0.7)


@pytest.mark.slow
@pytest.mark.parametrize("width", [2, 5, 18])
@pytest.mark.parametrize("miss", [0, 3])
def test_one_click_gives_a_seed_on_the_centre_and_along_the_line(opened, width, miss):
    image = opened(scene(width=width))
    seed = seed_at(image, tuple(ROAD[240] + (0, miss)), load_model())
    assert distances(seed, ROAD).max() < 0.7 + width / 15
    assert math.dist(np.mean(seed, axis=0), ROAD[240]) < 3 + width / 4
    assert run_from(image, seed)[0][-1][0] > 599
    assert run_from(image, seed[::-1])[0][-1][0] < 1


@pytest.mark.parametrize(
    "values",
    [
        scene(),
        np.full(SHAPE, 90, "uint8"),
        scene([(0, 80), (600, 80)], [(300, 0), (300, 400)]),
    ],
    ids=["ground", "flat", "crossing"],
)
def test_one_click_gives_no_seed_where_the_way_is_not_clear(opened, values):
    assert seed_at(opened(values), (300, 80), load_model()) is None
