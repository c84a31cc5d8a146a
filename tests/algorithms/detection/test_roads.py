from collections import Counter
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
import shapely

from faintline.algorithms import BadParameter, BadPoints, align, extract, load_model, open_image
from faintline.algorithms.detection.roads.lines import at_boldness
from faintline.algorithms.detection.roads.search import find_roads
from faintline.algorithms.detection.roads.skeleton import centre_lines, chains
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


@pytest.mark.parametrize("zoom", [0.5, 1, 3])
def test_a_network_is_found_at_any_scale_with_its_junctions_and_few_vertices(tmp_path, zoom):
    streets = [np.multiply(street, zoom) for street in STREETS]
    values = scene(*streets, width=8 * zoom, shape=(int(400 * zoom), int(600 * zoom)))
    with opened(tmp_path, values) as image:
        lines = [line.points for line in extract(image)]
    assert apart(lines, streets) < 6 * zoom
    assert degrees(lines) == [1] * 5 + [3, 4]
    assert sum(map(len, lines)) < 40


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


@pytest.mark.parametrize(("in_the_gap", "count"), [(0.25, 1), (0.0, 2)])
def test_a_gap_is_closed_only_where_a_road_is_likely(in_the_gap, count):
    chance = np.zeros((60, 100))
    chance[29:32] = 0.9
    chance[29:32, 42:58] = in_the_gap
    assert len(chains(centre_lines(chance))) == count


def test_old_lines_move_onto_their_roads_and_still_meet(town):
    a, b = (200.0, 130.0), (430.0, 145.0)
    old = [[(20, 115), a, b, (580, 150)], [(195, 20), a, (215, 380)], [b, (450, 380)]]
    old = [[(x + 14, y - 11) for x, y in line] for line in old]
    main, crossing, side = new = align(town, old, reach_px=30)
    for line, street in zip(new, STREETS, strict=True):
        assert shapely.distance(shapely.points(line), shapely.LineString(street)).max() < 3
    assert (len(set(main) & set(crossing)), side[0] in main) == (1, True)


def test_a_line_that_does_not_show_stays_and_so_does_its_junction(town):
    old = [[(20, 125), (100, 130), (180, 135)], [(100, 130), (90, 380)], [(5, 5), (5, 5)]]
    road, unseen, point = align(town, old, reach_px=20)
    assert (unseen, point, (100, 130) in road) == (old[1], old[2], True)
    assert shapely.LineString(STREETS[0]).distance(shapely.Point(road[0])) < 3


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
    ],
)
def test_what_cannot_be_aligned_is_refused(town, lines, reach, error):
    with pytest.raises(error):
        align(town, lines, reach_px=reach)
