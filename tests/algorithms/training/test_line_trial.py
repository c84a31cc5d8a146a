import numpy as np
import pytest

from faintline.algorithms import load_model
from faintline.algorithms.training.adapting.line_learning import MAX_PLACES, judge
from faintline.algorithms.training.adapting.line_trial import Course, Foresight, LineTrial
from faintline.algorithms.training.data.datasets import Case
from faintline.algorithms.training.data.references import Reference
from tests.rasters import ROAD, ROADS, scene, write


def trial(before, after):
    """From the chances of going on rightly, with ten places in each stretch."""
    sides = (Foresight(np.repeat(e, 10), np.zeros(10 * len(e))) for e in (before, after))
    return LineTrial(*sides, np.repeat(np.arange(len(before)), 10))


def foresight(folder, values, path):
    case = Case(write(folder / "a.tif", values), [Reference(np.array(path, float), 4)])
    return Course([case], max_places=40).run(load_model())


def test_a_model_knows_the_way_along_a_clear_road_and_not_on_bare_ground(tmp_path):
    assert foresight(tmp_path, scene(), ROAD).right.mean() > 0.95
    assert foresight(tmp_path, scene(contrast=0), ROAD).right.mean() < 0.1


def test_a_sure_way_that_leaves_the_reference_is_wrong(tmp_path):
    #  ----------+----------  the road
    #            |            the reference turns off it, onto bare ground
    road, reference = [(0, 200), (600, 200)], [(250, 200), (300, 200), (300, 215)]
    found = foresight(tmp_path, scene(road), reference)
    assert found.wrong.max() == 1
    assert found.costs.max() == 2


def test_lines_that_take_a_handful_of_clicks_give_hundreds_of_places():
    assert (
        250
        < len(Course([Case(None, [Reference(each, 4) for each in ROADS])], MAX_PLACES).stretches)
        <= 300
    )


def test_the_margin_is_that_of_the_stretches_and_not_of_their_places():
    gains = np.array([0.1, -0.1, 0.3, 0.1])
    found = trial([0.5] * 4, 0.5 + gains)
    assert found.gain == pytest.approx(0.1)
    assert found.margin == pytest.approx(1.5 * gains.std(ddof=1) / 2)
    assert not found.is_better


@pytest.mark.parametrize(
    ("gains", "share", "is_kept"),
    [
        ((0.1, 0.3), 1.0, True),
        ((0.1, 0.13), 0.65, True),
        ((0.1, 0.108), 0.65, True),
        ((0.1, 0.104), 0.35, True),
        ((0.0, 0.0), 0.1, True),  # no gain is no reason to drop it
        ((-0.005, -0.005), 0.1, True),
        ((0.05, -0.3), 0.35, True),
        ((-0.005, -0.3), 0.1, False),
        ((-0.1, -0.3), 0.1, False),
    ],
)
def test_the_best_blend_is_kept_unless_it_is_clearly_worse(gains, share, is_kept):
    verdict = judge(*(trial([0.6] * 20, [0.6 + gain] * 20) for gain in gains))
    assert (verdict.share, verdict.is_kept) == (share, is_kept)
