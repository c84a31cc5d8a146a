from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

from faintline.algorithms import Detected, load_model, open_image
from faintline.algorithms.detection.grow.search import grow
from faintline.algorithms.detection.novelty import new_parts
from faintline.algorithms.detection.overlaps import Known
from faintline.algorithms.geometry import distances_along
from faintline.algorithms.training.synthetic.primitives import curve
from tests.planted import Tally
from tests.rasters import distances, scene, write

#  ======+=========  main
#        |
#        +------     twig
#        |
#      branch     -- apart
MAIN = np.array([(0.0, 60), (600, 60)])
BRANCH = curve([(200, 60), (205, 180), (180, 300), (190, 400)])
TWIG = curve([(202, 210), (320, 220), (440, 200), (600, 190)])
APART = np.array([(350.0, 350), (600, 340)])


@pytest.fixture(scope="module")
def grown(tmp_path_factory):
    roads = np.max([scene(path, width=6) for path in (MAIN, BRANCH, TWIG, APART)], axis=0)
    path = write(tmp_path_factory.mktemp("grow") / "roads.tif", roads)

    def from_lines(starts, box=(0, 0, 600, 400), **options):
        with open_image(path) as image, ThreadPoolExecutor(1) as executor:
            news = grow(image, starts, box, load_model(), executor, **options)
            return [line.points for each in news for line in each.lines]

    return from_lines


def length(lines):
    return sum(distances_along(np.array(line))[-1] for line in lines)


@pytest.mark.slow
def test_branches_of_branches_are_followed_once(grown):
    found = grown([MAIN])
    score = Tally().add([BRANCH, TWIG], found, 4)
    assert score.completeness > 0.92
    assert score.correctness > 0.92
    assert length(found) < 1.08 * length([BRANCH, TWIG])


def test_a_line_is_continued_from_both_ends(grown):
    assert Tally().add([APART], grown([np.array([(440.0, 346.4), (500, 344)])])).completeness > 0.65


def test_a_branch_that_reaches_a_known_line_ends_on_it(grown):
    [line] = [each for each in grown([BRANCH[190:]], avoid=[MAIN, TWIG]) if length([each]) > 100]
    assert distances(line[-1:], MAIN) < 0.1


def test_what_is_to_be_avoided_is_neither_offered_nor_followed(grown):
    assert grown([MAIN], avoid=[BRANCH]) == []


def test_growth_stays_in_its_box(grown):
    points = np.vstack(grown([MAIN], box=(0, 0, 600, 170)))
    assert 150 < points[:, 1].max() <= 170


def test_the_new_parts_of_a_line_keep_their_gaps():
    #  a---b . . c---d   found; b to c was not seen
    #       ==           known
    found = Detected([(0, 0), (100, 0), (200, 0), (300, 0)], 0.5, [False, False, True, False], 3)
    crossing = np.array([(50.0, -50), (50, 50)])
    before, after = new_parts(found, Known([np.array([(130.0, 1), (170, 1)]), crossing]))
    assert (before.bridged, after.bridged) == ([False, False, True], [False, True, False])
    assert [before.points[-1][0], after.points[0][0]] == pytest.approx([126, 174], abs=2)
    assert new_parts(found, Known([crossing])) == [found]
