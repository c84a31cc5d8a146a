import math

import numpy as np
import pytest
import rasterio
from hypothesis import given
from hypothesis import strategies as st

from faintline.algorithms import BadPoints, connect, open_image
from faintline.algorithms.geometry import resampled
from faintline.algorithms.training.synthetic.primitives import curve
from tests.rasters import ROAD, SHAPE, distances, scene, write


@pytest.fixture
def connected(tmp_path):
    def path_in(values, start, end):
        with open_image(write(tmp_path / "a.tif", values)) as image:
            points = connect(image, start, end)
        assert (points[0], points[-1]) == (tuple(start), tuple(end))
        return resampled(np.array(points), 1)

    return path_in


@pytest.mark.parametrize(("width", "contrast"), [(1.5, 40), (4, -60), (16, 50)])
@pytest.mark.parametrize(("first", "last"), [(100, 200), (330, 30), (5, 600)])
def test_the_path_keeps_to_the_centre(connected, width, contrast, first, last):
    path = connected(scene(width=width, contrast=contrast), ROAD[first], ROAD[last])
    assert distances(path, ROAD).max() < 1.3 + width / 10


def test_it_takes_the_bend_and_not_the_chord(connected):
    bend = curve([(100, 300), (200, 190), (300, 170), (400, 300)])
    assert distances(connected(scene(bend), bend[0], bend[-1]), bend).max() < 2


def test_it_turns_from_one_line_onto_another(connected):
    across, down = [(0, 200), (600, 200)], [(300, 0), (300, 400)]
    path = connected(scene(across, down), (230, 200), (300, 270))
    assert np.minimum(distances(path, across), distances(path, down)).max() < 2.5


def test_it_crosses_a_gap(connected):
    path = connected(scene(gaps=[(280, 320)]), ROAD[240], ROAD[360])
    assert distances(path, ROAD).max() < 2


@pytest.mark.parametrize("end", [(160, 130), (400, 330)])
@pytest.mark.parametrize("spread", [0, 20])
def test_with_no_line_it_goes_straight(connected, end, spread):
    values = np.random.default_rng(0).normal(120, spread, SHAPE).astype("float32")
    path = connected(values, (100, 100), end)
    assert distances(path, [(100, 100), end]).max() < 1.5


points = st.tuples(st.integers(0, 180), st.integers(0, 140)).map(lambda p: (p[0] / 2, p[1] / 2))


@pytest.mark.slow
@given(points, points)
def test_any_two_points_give_a_path_in_the_image(small, start, end):
    path = connect(small, start, end)
    assert (path[0], path[-1]) == (start, end)
    assert all(small.contains(*point) for point in path)


@pytest.mark.parametrize(
    ("end", "cause"), [((math.nan, 1), "Point 2 is not"), ((95, 1), "outside"), (None, "Point 2")]
)
def test_bad_points_are_refused(small, end, cause):
    with pytest.raises(BadPoints, match=cause):
        connect(small, (1, 1), end)


@pytest.mark.slow
def test_it_reads_a_corridor_and_has_a_limit(tmp_path):
    size = {"width": 60_000, "height": 60_000, "count": 1, "dtype": "uint8"}
    line = [(0, 0), (1400, 1400)]
    with rasterio.open(tmp_path / "a.tif", "w", tiled=True, sparse_ok=True, **size) as file:
        values = scene(line, width=3, shape=(1400, 1400))
        file.write(values, 1, window=rasterio.windows.Window(0, 0, 1400, 1400))
    with open_image(tmp_path / "a.tif") as image:
        windows, read = [], image.raster.read
        image.raster.read = lambda window, *rest: windows.append(window) or read(window, *rest)
        with pytest.raises(BadPoints, match=r"2,001 pixels apart.* 2,000 at most"):
            connect(image, (0, 0), (2001, 0))
        assert not windows
        assert distances(connect(image, (20, 20), (1380, 1380)), line).max() < 1.5
    assert max(abs(window.col_off - window.row_off) for window in windows) <= 1024
