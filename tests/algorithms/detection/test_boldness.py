from itertools import pairwise

import numpy as np
import pytest
import shapely
from scipy import ndimage

from faintline.algorithms.detection.roads.boldness import SETTINGS, Costs, boldness_for, grade
from faintline.algorithms.detection.roads.edges import edges_of, join_tiles
from faintline.algorithms.detection.roads.lines import at_boldness, lines_from
from faintline.algorithms.detection.roads.response import Response, Window
from faintline.algorithms.detection.roads.skeleton import centre_lines
from faintline.algorithms.training.synthetic.layouts import lanes
from faintline.algorithms.training.synthetic.primitives import coverage, noise
from tests.algorithms.detection.test_roads import degrees

SIZE, USUAL = 160, boldness_for(0.35)


def graded(chance):
    chance = np.pad(chance, 8, constant_values=np.nan).astype("float32")
    window = Window(-8, -8, *chance.shape[::-1])
    edges = edges_of(centre_lines(chance), Response(chance, 0 * chance + 4), window, window)
    return lines_from(grade(join_tiles(edges, 1), Costs()), USUAL, 1, (0, 0, SIZE, SIZE))


def ridge(path, height):
    drawn = ndimage.gaussian_filter(coverage((SIZE, SIZE), np.array(path, float), 2), 0.8)
    return height * drawn / drawn.max()


def shown(lines, boldness):
    return [line.points for line in at_boldness(lines, boldness)]


@pytest.mark.parametrize(("in_the_gap", "count"), [(0.25, 1), (0.0, 2)])
def test_a_gap_is_closed_only_where_a_road_is_likely(in_the_gap, count):
    chance = np.zeros((SIZE, SIZE))
    chance[29:32] = 0.9
    chance[29:32, 60:86] = in_the_gap
    assert len(shown(graded(chance), USUAL)) == count


def test_a_hidden_side_road_leaves_no_split_and_no_stub():
    #  a-----b-----c      a-----------c
    #        :        ->
    #        d
    main, side = ridge([(0, 40), (160, 40)], 0.9), ridge([(80, 40), (80, 160)], 0.25)
    lines = graded(np.maximum(main, side))
    [whole] = shown(lines, USUAL)
    assert np.array(sorted(whole)) == pytest.approx(np.array([(0, 40), (160, 40)]), abs=1)
    assert degrees(shown(lines, 1)) == [1, 1, 1, 3]


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(4))
def test_each_setting_adds_to_the_last_and_lines_meet_only_at_their_ends(seed):
    rng = np.random.default_rng(seed)
    roads = [ridge(path[::3], rng.uniform(0.2, 1)) for path in lanes(rng, SIZE, 4)]
    lines = graded((np.max(roads, axis=0) * (1 + 0.3 * noise(rng, (SIZE, SIZE), 4))).clip(0, 1))
    networks = [shapely.MultiLineString(shown(lines, each)) for each in SETTINGS]
    assert networks[-1].length > networks[4].length > 0
    for fewer, more in pairwise(networks):
        assert fewer.is_empty or more.buffer(0.7).covers(fewer)
        parts = shapely.get_parts(more)
        for one, other in shapely.STRtree(parts).query(parts, "intersects").T:
            ends = [set(parts[n].coords[:: len(parts[n].coords) - 1]) for n in (one, other)]
            assert ends[0] & ends[1]
