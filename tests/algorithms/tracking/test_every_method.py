"""What holds for every tracker."""

import json
import math
import tracemalloc
from collections import deque
from itertools import islice

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import ndimage

from faintline.algorithms import METHODS, BadParameter, open_image, track
from faintline.algorithms.geometry import distances_along, right_of, unit
from tests.rasters import ROAD, SHAPE, distances, scene, seed_on, shore, write

SEED = seed_on(ROAD)
pytestmark = pytest.mark.parametrize("method", METHODS)


def scene_for(method, path=ROAD, **options):
    return shore(path, **options) if method == "edge" else scene(path, width=7, **options)


def test_it_follows_a_clear_line_to_the_edge(traced, method):
    points, halt, steps = traced(scene_for(method), method=method)
    assert halt == "edge"
    assert distances(points, ROAD).mean() < 0.8
    assert distances(points, ROAD).max() < 2.5
    assert np.median([step.confidence for step in steps]) > 0.7
    assert not any(step.bridged or step.branches for step in steps[:-2])
    assert np.median([step.width for step in steps]) == pytest.approx(
        1 if method == "edge" else 7, abs=0.7
    )


@pytest.mark.slow
def test_it_repeats_exactly_whether_or_not_it_is_watched(tmp_path, method):
    with open_image(write(tmp_path / "a.tif", scene_for(method, grain=20))) as image:
        plain, run = list(track(image, SEED, method)), track(image, SEED, method)
        watched = [(step, run.sight().to_json()) for step in run]
    assert [step for step, _ in watched] == plain
    for step, sight in watched[5:-10:5]:
        shapes = sight["outlines"] + sight["paths"] + [[dot[:2] for dot in sight["dots"]]]
        assert min(math.dist(point, (step.x, step.y)) for shape in shapes for point in shape) < 120
        json.dumps(sight, allow_nan=False)


def test_flat_ground_gives_no_step(traced, method):
    assert traced(np.full(SHAPE, 90, "uint8"), method=method)[1:] == ("lost", [])


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(5))
def test_pure_noise_is_given_up_soon(traced, method, seed):
    noise = np.random.default_rng(seed).normal(120, 25, SHAPE).astype("float32")
    points, halt, _ = traced(noise, method=method)
    assert halt == "lost"
    assert distances_along(np.vstack([SEED[-1], points]))[-1] < 60


def test_it_halts_at_no_data(traced, method):
    values = scene_for(method)
    values[:, 400:] = 0
    points, halt, _ = traced(values, method=method, nodata=0)
    assert halt == "no_data"
    assert 398 < points[-1, 0] < 400


@pytest.mark.slow
@settings(max_examples=5)
@given(degrees=st.integers(0, 359), is_mirrored=st.booleans())
def test_a_turned_or_mirrored_scene_gives_the_turned_or_mirrored_line(
    traced, method, degrees, is_mirrored
):
    angle, values = np.radians(degrees), scene_for(method)
    axes = np.array([unit(angle), right_of(angle) * (-1 if is_mirrored else 1)])
    rows, columns = np.indices((760, 760)) + 0.5 - 380
    x, y = np.moveaxis(np.stack([columns, rows], axis=-1) @ axes.T + (300, 200), -1, 0)
    turned = ndimage.map_coordinates(
        values.astype("float32"), [y - 0.5, x - 0.5], order=1, cval=np.nan
    )

    plain = traced(values, method=method)[0]
    points = traced(turned, (np.array(SEED) - (300, 200)) @ axes + 380, method)[0]
    back = (points - 380) @ axes.T + (300, 200)
    assert back[-1, 0] > 570
    assert distances(back, [SEED[-1], *plain]).mean() < 0.8
    assert distances(back[:-2], [SEED[-1], *plain]).max() < 2.5


coordinates = st.tuples(st.integers(0, 180), st.integers(0, 140)).map(
    lambda p: (p[0] / 2, p[1] / 2)
)


@pytest.mark.slow
@settings(max_examples=20)
@given(st.lists(coordinates, min_size=2, max_size=5).filter(lambda line: len(set(line)) > 1))
def test_any_line_so_far_ends_with_a_reason_and_stays_on_data(small, method, line):
    run = track(small, line, method)
    for step in run:
        assert small.has_data(step.x, step.y)
        assert 0 <= step.confidence <= 1
        assert 0 < step.width < 200
    assert run.halt in ("lost", "edge", "no_data", "loop")


@pytest.mark.slow
@settings(max_examples=15)
@given(st.data())
def test_any_parameters_in_range_run(small, method, data):
    parameters = {
        name: data.draw(st.sampled_from([each.default, each.low, each.high]), name)
        for name, each in METHODS[method].parameters.items()
    }
    run = track(small, [(3, 11.7), (25, 23.9)], method, parameters)
    assert all(0 <= step.confidence <= 1 and step.width > 0 for step in run)
    json.dumps(run.sight().to_json(), allow_nan=False)


def test_a_parameter_out_of_range_gets_its_range(small, method):
    for name, each in METHODS[method].parameters.items():
        assert each.low <= each.default <= each.high
        halves = [each.low + 0.5] if each.is_whole else []
        for value in [each.low - 1, each.high + 1, math.nan, 10**400, "1", True, None, *halves]:
            with pytest.raises(
                BadParameter, match=f"{name} .* from {each.low:g} to {each.high:g},"
            ):
                track(small, [(1, 1), (9, 9)], method, {name: value})
    listed = ", ".join(METHODS[method].parameters) or "none"
    with pytest.raises(BadParameter, match=f"no parameter 'speed'. It has:? {listed}"):
        track(small, [(1, 1), (9, 9)], method, {"speed": 1})


@pytest.mark.slow
def test_a_longer_line_takes_no_more_memory(tmp_path, method):
    path = np.array([(0.0, 48), (12_000, 48)])
    with open_image(
        write(tmp_path / "a.tif", scene_for(method, path, shape=(96, 12_000)))
    ) as image:
        run = track(image, [(10, 48), (90, 48)], method)
        deque(islice(run, 3), maxlen=0)  # reading the seed takes more than following does
        tracemalloc.start()
        held = {False: 0, True: 0}
        for step in run:
            held[step.x > 3000] = max(held[step.x > 3000], tracemalloc.get_traced_memory()[0])
        tracemalloc.stop()
    assert run.halt == "edge"
    assert held[True] < 1.25 * held[False]
