from collections import Counter
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
import rasterio
import shapely

from faintline.algorithms import (
    BadParameter,
    BadPoints,
    Refused,
    align,
    extract,
    load_model,
    open_image,
    track,
)
from faintline.algorithms.detection.roads.lines import at_boldness
from faintline.algorithms.detection.roads.search import find_roads, road_chances
from faintline.algorithms.detection.roads.setting import fit_setting
from faintline.algorithms.training.synthetic.primitives import coverage
from tests.rasters import STREETS, scene, write


def opened(folder, values, **profile):
    return open_image(write(folder / "image.tif", values, **profile))


@pytest.fixture(scope="module")
def town(tmp_path_factory):
    with opened(tmp_path_factory.mktemp("town"), scene(*STREETS, width=8)) as image:
        yield image


def apart(lines, others):
    one, other = (shapely.MultiLineString(list(each)) for each in (lines, others))
    return shapely.hausdorff_distance(one, other, densify=0.05)


def degrees(lines):
    return sorted(Counter(end for line in lines for end in (line[0], line[-1])).values())


@pytest.mark.slow
@pytest.mark.parametrize("zoom", [0.5, 1, 3])
def test_a_network_is_found_at_any_scale_with_its_junctions_and_few_vertices(tmp_path, zoom):
    streets = [np.multiply(street, zoom) for street in STREETS]
    values = scene(*streets, width=8 * zoom, shape=(int(400 * zoom), int(600 * zoom)))
    with opened(tmp_path, values) as image:
        lines = [line.points for line in extract(image)]
    assert apart(lines, streets) < 6 * zoom
    assert degrees(lines) == [1] * 5 + [3, 4]
    assert sum(map(len, lines)) < 40


@pytest.mark.slow
def test_seams_do_not_show(town):
    *_, tiled = find_roads(
        town, (0, 0, 600, 400), load_model(), ThreadPoolExecutor(2), tile_cells=40
    )
    opened_at = at_boldness(tiled.lines, tiled.setting.boldness)
    lines, whole = ([line.points for line in each] for each in (opened_at, extract(town)))
    assert (apart(lines, whole) < 2.5, degrees(lines)) == (True, degrees(whole))


def test_lines_stay_in_the_box(town):
    lines = [line.points for line in extract(town, box=(50, 40, 380, 300))]
    assert shapely.box(50, 40, 380, 300).covers(shapely.MultiLineString(lines))
    assert degrees(lines) == [1, 1, 1, 1, 4]


@pytest.mark.slow
@pytest.mark.parametrize(
    ("values", "nodata"),
    [
        (scene(contrast=0), None),
        (np.full((300, 300), 7, "uint8"), None),
        (np.pad(scene(contrast=0, shape=(9, 9)), 200), 0),
        (scene(contrast=0, shape=(8, 8)), None),
    ],
    ids=["noise", "flat", "mostly no data", "tiny"],
)
def test_ground_with_no_road_gives_none(tmp_path, values, nodata):
    with opened(tmp_path, values, nodata=nodata) as image:
        assert extract(image) == []


def test_an_empty_search_says_why(tmp_path):
    with opened(tmp_path, np.full((100, 100), 7, "uint8")) as image:
        *_, last = find_roads(image, (0, 0, 100, 100), load_model())
    assert "only one value" in last.advice


@pytest.mark.slow
@pytest.mark.parametrize("contrast", [60, -50])
def test_a_highway_and_a_lane_are_each_one_line_with_its_width(tmp_path, contrast):
    highway, lane = [(0, 240), (800, 320)], [(400, 280), (470, 800)]
    shape = (800, 800)
    roads = np.maximum(coverage(shape, np.array(highway), 60), coverage(shape, np.array(lane), 8))
    with opened(tmp_path, scene(contrast=0, shape=shape) + contrast * roads) as image:
        found = extract(image)
    lines = [line.points for line in found]
    assert (degrees(lines), apart(lines, [highway, lane]) < 15) == ([1, 1, 1, 3], True)
    assert sorted(line.width_px for line in found) == pytest.approx([8, 60, 60], rel=0.1)


@pytest.mark.slow
@pytest.mark.parametrize("is_placed", [True, False])
def test_a_drone_image_gives_one_road_of_its_true_width(tmp_path, is_placed):
    road, zoom = np.array([(0, 70), (160, 95)]), 16  # 6 m wide at 4 cm is 150 px
    values = np.kron(scene(road, width=150 / zoom, shape=(160, 160)), np.ones((zoom, zoom), "u1"))
    place = {"crs": "EPSG:32633", "transform": rasterio.Affine(0.04, 0, 5e5, 0, -0.04, 5.4e6)}
    with opened(tmp_path, values, **(place if is_placed else {})) as image:
        [line] = extract(image)
        steps = list(track(image, [(160, 1145), (640, 1220)]))
    assert apart([line.points], [zoom * road]) < 30
    widths = line.width_px, np.median([step.width for step in steps])
    assert (widths, steps[-1].x) == (pytest.approx((150, 150), rel=0.1), pytest.approx(2560, abs=1))


def test_a_small_chip_keeps_its_one_road(tmp_path):
    road = [(0, 90), (256, 150)]
    with opened(tmp_path, scene(road, width=20, shape=(256, 256))) as image:
        [line] = extract(image)
    assert apart([line.points], [road]) < 5


def test_a_known_road_is_in_the_network_even_where_it_does_not_show(town):
    unseen = [(100, 122), (90, 330)]
    lines = [line.points for line in extract(town, like=[unseen])]
    assert (degrees(lines), apart(lines, [*STREETS, unseen]) < 6) == ([1] * 6 + [3, 3, 4], True)


@pytest.mark.slow
@pytest.mark.parametrize("offset", [0, 3])
def test_a_known_road_is_not_doubled_and_a_side_road_meets_it_straight(town, offset):
    known = np.add(STREETS[0], (0, offset))
    lines = [line.points for line in extract(town, like=[known])]
    assert degrees(lines) == [1] * 5 + [3, 4]
    assert apart(lines, [known, *STREETS[1:]]) < 4


@pytest.mark.parametrize(
    "like", ["road", [(1, 2), (3, 4)], [[(1, 2)]], [[(1, 2), (np.nan, 4)]], [[(-9, 1), (-5, 2)]]]
)
def test_what_is_no_known_road_is_refused(town, like):
    with pytest.raises(BadPoints, match="like"):
        extract(town, like=like)


@pytest.mark.slow
def test_a_setting_from_other_images_chooses_the_scale(town, tmp_path):
    wide = [np.multiply(street, 3) for street in STREETS]
    with opened(tmp_path, scene(*wide, width=24, shape=(1200, 1800))) as other:
        setting = fit_setting([(other, wide), (town, [])], load_model())
    with opened(tmp_path, scene(contrast=0)) as bare:
        *_, last = find_roads(bare, (0, 0, 600, 400), load_model(), setting=setting)
    assert setting.cell_px == pytest.approx(24 / 5, rel=0.35)
    assert last.setting.cell_px == pytest.approx(setting.cell_px, rel=0.45)


@pytest.mark.slow
def test_the_raw_view_lies_on_the_roads(town):
    *_, last = find_roads(town, (0, 0, 600, 400), load_model())
    chances = road_chances(town, (250, 100, 400, 300), (100, 75), last.setting, load_model())
    rows = 100 + 2 * (chances.argmax(axis=0) + 0.5)
    assert rows == pytest.approx(np.interp(251 + 2 * np.arange(75), (200, 430), (130, 145)), abs=3)
    assert chances[50:].max() < 0.2 < 0.6 < chances.max(axis=0).min()


@pytest.mark.slow
def test_old_lines_move_onto_their_roads_and_still_meet(town):
    a, b = (200.0, 130.0), (430.0, 145.0)
    old = [[(20, 115), a, b, (580, 150)], [(195, 20), a, (215, 380)], [b, (450, 380)]]
    old = [[(x + 14, y - 11) for x, y in line] for line in old]
    main, crossing, side = new = align(town, old, reach_px=30)
    for line, street in zip(new, STREETS, strict=True):
        assert shapely.distance(shapely.points(line), shapely.LineString(street)).max() < 3
    assert (len(set(main) & set(crossing)), side[0] in main) == (1, True)


@pytest.mark.slow
def test_a_line_that_does_not_show_stays_and_so_does_its_junction(town):
    old = [[(20, 125), (100, 130), (180, 135)], [(100, 130), (90, 380)], [(5, 5), (5, 5)]]
    road, unseen, point = align(town, old, reach_px=20)
    assert (unseen, point, (100, 130) in road) == (old[1], old[2], True)
    assert shapely.LineString(STREETS[0]).distance(shapely.Point(road[0])) < 3


@pytest.mark.slow
def test_no_line_moves_past_the_reach(town):
    old = [(20, 135), (580, 172)]
    [new] = align(town, [old], reach_px=8)
    assert apart([new], [old]) <= 8.01


@pytest.mark.parametrize(
    ("lines", "reach", "error"),
    [
        (STREETS, 0, BadParameter),
        (STREETS, float("nan"), BadParameter),
        (STREETS, "9", BadParameter),
        ([[(1, 2)]], 9, BadPoints),
        ([[(1, 2), (float("nan"), 3)]], 9, BadPoints),
        ([[(0, 0), (500_000, 0)]], 9, Refused),
    ],
)
def test_what_cannot_be_aligned_is_refused(town, lines, reach, error):
    with pytest.raises(error):
        align(town, lines, reach_px=reach)
