from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
import shapely
from scipy import ndimage

from faintline.algorithms import BadParameter, open_image, vectorize
from faintline.algorithms.detection.roads.lines import at_boldness
from faintline.algorithms.detection.roads.masks import find_in_mask
from faintline.algorithms.training.synthetic.primitives import coverage, noise
from tests.algorithms.detection.test_roads import apart, degrees
from tests.rasters import SHAPE, STREETS, UTM, scene, write

CROSSROADS_AND_T = [1] * 5 + [3, 4]


def mask_of(streets, widths, shape=SHAPE):
    rows, columns = np.indices(shape) + 0.5
    roads = [
        shapely.LineString(street).buffer(width / 2)
        for street, width in zip(streets, np.broadcast_to(widths, len(streets)), strict=True)
    ]
    return shapely.contains_xy(shapely.union_all(roads), columns, rows)


def found_in(folder, values, **profile):
    with open_image(write(folder / "mask.tif", values, **profile)) as image:
        return vectorize(image)


@pytest.mark.parametrize("width", [1.5, 4, 12, 40])
def test_a_mask_of_any_width_gives_its_network_and_that_width(tmp_path, width):
    found = found_in(tmp_path, mask_of(STREETS, width).astype("uint8"))
    lines = [line.points for line in found]
    assert degrees(lines) == CROSSROADS_AND_T
    assert apart(lines, STREETS) < 1.5 + 0.12 * width
    assert [line.width_px for line in found] == pytest.approx([width] * 6, abs=1.1, rel=0.08)
    assert sum(map(len, lines)) < 30


def test_a_highway_and_a_lane_in_one_mask_are_each_one_line(tmp_path):
    found = found_in(tmp_path, mask_of(STREETS, [60, 8, 3]).astype("uint8"))
    assert degrees([line.points for line in found]) == CROSSROADS_AND_T
    widths = sorted(line.width_px for line in found)
    assert widths == pytest.approx([3, 8, 8, 60, 60, 60], abs=1.1, rel=0.05)


def soft(mask):
    return ndimage.gaussian_filter(mask.astype("float32"), 1.5)


SAVED_AS = {
    "0 and 255": (lambda mask: 255 * mask.astype("uint8"), {}),
    "ground as no-data": (lambda mask: mask.astype("uint8"), {"nodata": 0}),
    "black on white": (lambda mask: 255 * (~mask).astype("uint8"), {}),
    "red on black": (lambda mask: np.array([200 * mask, 0 * mask, 0 * mask], "uint8"), {}),
    "classes": (lambda mask: (mask * (1 + np.indices(SHAPE)[1] // 250)).astype("uint8"), {}),
    "255 for no-data": (
        lambda mask: np.where(~mask & (soft(mask) == 0), 255, mask).astype("u1"),
        {},
    ),
    "chances": (soft, UTM),
    "timid chances": (lambda mask: 0.4 * soft(mask), {}),
    "chances in bytes": (lambda mask: (230 * soft(mask)).astype("uint8"), {}),
    "per cent": (lambda mask: (100 * soft(mask)).astype("uint8"), {}),
    "logits": (lambda mask: 14 * soft(mask) - 7, UTM),
    "NaN for ground": (lambda mask: np.where(mask, 1, np.nan).astype("float32"), {}),
}


@pytest.mark.slow
@pytest.mark.parametrize("way", SAVED_AS)
def test_a_mask_gives_the_same_however_it_was_saved(tmp_path, way):
    convert, profile = SAVED_AS[way]
    lines = [line.points for line in found_in(tmp_path, convert(mask_of(STREETS, 9)), **profile)]
    assert (degrees(lines), apart(lines, STREETS) < 2.5) == (CROSSROADS_AND_T, True)


def test_ragged_sides_holes_specks_and_a_short_gap_do_not_show(tmp_path):
    rng = np.random.default_rng(0)
    covered = sum(coverage(SHAPE, np.array(s, float), 14, [(290, 298)]) for s in STREETS)
    mask = ndimage.gaussian_filter(covered.clip(0, 1), 2) + 0.13 * noise(rng, SHAPE, 1.5) > 0.5
    lines = [line.points for line in found_in(tmp_path, mask.astype("uint8"))]
    assert (degrees(lines), apart(lines, STREETS) < 6) == (CROSSROADS_AND_T, True)


def test_seams_do_not_show_and_a_doubtful_road_needs_more_boldness(tmp_path):
    chances = np.maximum(0.95 * mask_of(STREETS[:2], 10), 0.3 * mask_of(STREETS[2:], 10))
    with open_image(write(tmp_path / "mask.tif", chances.astype("float32"))) as image:
        *_, last = find_in_mask(image, (0, 0, 600, 400), None, ThreadPoolExecutor(2), tile_cells=64)
    usual, bold = (
        [line.points for line in at_boldness(last.lines, each)]
        for each in (last.setting.boldness, 1)
    )
    assert (degrees(usual), degrees(bold)) == ([1, 1, 1, 1, 4], CROSSROADS_AND_T)
    assert apart(bold, STREETS) < 3


def test_a_box_that_is_mostly_road_is_not_taken_for_black_on_white(tmp_path):
    mask = mask_of([[(0, 60), (600, 60)]], 30).astype("uint8")
    with open_image(write(tmp_path / "mask.tif", mask)) as image:
        [line] = vectorize(image, box=(0, 40, 120, 80))
    assert apart([line.points], [[(0, 60), (120, 60)]]) < 3


def test_a_ring_stays_a_ring(tmp_path):
    ring = shapely.get_coordinates(shapely.Point(300, 200).buffer(90))
    [line] = found_in(tmp_path, mask_of([ring], 8).astype("uint8"))
    assert (line.points[0] == line.points[-1], apart([line.points], [ring]) < 2.5) == (True, True)


@pytest.mark.parametrize("value", [0, 255])
def test_a_mask_of_one_value_has_no_line(tmp_path, value):
    assert found_in(tmp_path, np.full((90, 90), value, "uint8")) == []


def test_a_photograph_is_refused(tmp_path):
    with pytest.raises(BadParameter, match="not a mask"):
        found_in(tmp_path, scene())
