import numpy as np
import pytest

from faintline.algorithms import open_image, track
from tests.rasters import ROAD, scene, seed_on, write


@pytest.fixture
def traced(tmp_path):
    """Run a method on these pixels. Gives the points, the halt and the steps."""

    def trace(values, seed=None, method="auto", parameters=None, **profile):
        with open_image(write(tmp_path / "a.tif", values, **profile)) as image:
            run = track(image, seed_on(ROAD) if seed is None else seed, method, parameters)
            steps = list(run)
        return np.array([(s.x, s.y) for s in steps]).reshape(-1, 2), run.halt, steps

    return trace


@pytest.fixture(scope="session")
def small(tmp_path_factory):
    values = scene([(0, 10), (90, 60)], shape=(70, 90))
    values[:25, 60:] = 0
    with open_image(write(tmp_path_factory.mktemp("a") / "a.tif", values, nodata=0)) as image:
        yield image
