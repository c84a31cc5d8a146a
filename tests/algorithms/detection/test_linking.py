from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

from faintline.algorithms import UnknownMethod, detect, load_model, open_image
from faintline.algorithms.detection.hough.gaps import Gap
from faintline.algorithms.detection.linking.search import search
from faintline.algorithms.detection.linking.steger import ridge_segments
from faintline.algorithms.imagery.patch import Patch
from tests.planted import LINELESS, Tally, winding_path
from tests.rasters import ROAD, SHAPE, distances, scene, shore, write

WINDING = winding_path(np.random.default_rng(3), SHAPE, 50)


def opened(folder, values):
    return open_image(write(folder / "scene.tif", values))


@pytest.mark.parametrize("contrast", [50, -50])
def test_ridge_segments_lie_on_the_centre_between_pixels(contrast):
    values = scene(contrast=contrast, width=3, grain=2).astype("float32")
    segments = list(ridge_segments(Patch.of(values[None], np.zeros(2, int), 1)))
    points = np.vstack([each.points for each in segments])
    assert distances(points, ROAD).mean() < 0.15
    assert np.ptp(points[:, 0]) > 580


def test_a_winding_line_is_linked_across_a_gap_and_across_tiles(tmp_path):
    values = scene(WINDING, width=3, contrast=35, gaps=[(300, 312)])
    with opened(tmp_path, values) as image, ThreadPoolExecutor(1) as thread:
        news = search(image, (0, 0, 600, 400), load_model(), thread, tile_px=200)
        lines = [line.points for each in news for line in each.lines]
    assert any(min(line)[0] < 280 and max(line)[0] > 590 for line in lines)
    tally = Tally().add([WINDING], lines)
    assert min(tally.completeness, tally.correctness) > 0.95


@pytest.mark.parametrize("ground", ["ground", "speckle", "streaks", "edge"])
def test_linking_finds_nothing_where_there_is_no_line(tmp_path, ground):
    values = shore() if ground == "edge" else LINELESS[ground](np.random.default_rng(1), SHAPE)
    with opened(tmp_path, values.astype("float32")) as image:
        assert detect(image, method="linking") == []


def test_an_unknown_method_names_the_known_ones(tmp_path):
    with opened(tmp_path, scene()) as image, pytest.raises(UnknownMethod, match="hough, linking"):
        detect(image, method="steger")


def test_bayes_draws_a_connection_that_shows_and_declines_one_that_does_not(tmp_path):
    path = WINDING
    gap = Gap(path[140:201], path[270:330], 1)
    assert distances(np.array(gap.curve.coords), path).max() > 0.9
    with opened(tmp_path, scene(path, width=2, contrast=30)) as image:
        assert distances(np.array(gap.by_bayes(image).coords), path).max() < 0.6
    with opened(tmp_path, scene(path, width=2, contrast=30, gaps=[(205, 265)])) as image:
        assert gap.by_bayes(image) is None
