import numpy as np
import pytest
from scipy import ndimage

from faintline.algorithms import open_image
from faintline.algorithms.geometry import unit, wrapped
from faintline.algorithms.tracking.measurements import gabor
from faintline.algorithms.tracking.measurements.ridge_fit import fit_ridge
from tests.rasters import scene, write

CENTRE = np.array([300.0, 200.0])


def straight(angle):
    return CENTRE + np.outer([-180, 180], unit(angle))


def test_plain_and_sloping_ground_give_no_response():
    y, x = np.mgrid[-6:7, -6:7]
    assert (gabor.bank(1) * (100 + 3 * x - y)).sum(axis=(1, 2)) == pytest.approx(0, abs=1e-9)


def test_the_fast_filter_is_a_convolution():
    values = scene()[150:250, :120].astype(float)
    slow = np.stack([ndimage.convolve(values, kernel) for kernel in gabor.bank(1)])
    slow /= np.sqrt(ndimage.gaussian_filter((slow**2).mean(axis=0), 5, truncate=2.5))
    inside = (slice(None), *[slice(gabor.margin(1), -gabor.margin(1))] * 2)
    assert gabor.responses(values, 1)[inside] == pytest.approx(slow[inside], abs=1e-3)


@pytest.mark.parametrize("degrees", [0, 36, 90, 126, 162])
def test_the_orientation_map_gives_a_lines_direction(tmp_path, degrees):
    angle = np.radians(degrees)
    with open_image(write(tmp_path / "a.tif", scene(straight(angle), width=2.5))) as image:
        maps = gabor.GaborMaps(image, scale=1, polarity=1)
        seen = maps.read(np.array([CENTRE] * 3), angle + np.array([0, np.pi, np.pi / 2]))
    assert wrapped(seen.orientation - angle, np.pi) == pytest.approx(0, abs=1e-9)
    along, backwards, across = seen.texture
    assert along == pytest.approx(backwards, abs=1e-4)
    assert along > 2 > 0.5 > across


@pytest.mark.parametrize("width", [2, 6, 20])
@pytest.mark.parametrize("polarity", [1, -1])
def test_width_and_polarity_are_read_from_the_seed(tmp_path, width, polarity):
    values = scene(straight(0.4), width=width, contrast=40 * polarity)
    with open_image(write(tmp_path / "a.tif", values)) as image:
        seed = fit_ridge(image, CENTRE + np.outer([0, 70], unit(0.4)))
    assert seed.polarity == polarity
    assert 0.6 < seed.width / width < 1.5
    assert seed.heading == pytest.approx(0.4)
