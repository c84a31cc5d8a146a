"""The count of clicks, for trackers whose cost is known."""

from types import SimpleNamespace

import numpy as np
import pytest

from faintline.algorithms import Step
from faintline.algorithms.training.data.references import Reference
from faintline.algorithms.training.evaluation.tracing import score_line

IMAGE = SimpleNamespace(width=2000, height=500)
# By hand, a straight line takes a click every 200 px: the seed, and then 400, 600, 800 and 1000.
LINE = Reference(np.array([(0.0, 100), (1000, 100)]), width_px=8)


def tracker(until, y=lambda x: 100):
    def follow(line):
        start = round(line[-1][0])
        return (Step(x, y(x), 1, 8) for x in range(start + 5, until(start) + 1, 5))

    return follow


@pytest.mark.parametrize(
    ("follow", "stops", "strays", "overruns", "saved"),
    [
        (tracker(lambda start: 0), 4, 0, 0, 0),
        (tracker(lambda start: 1000), 0, 0, 0, 1),
        (tracker(lambda start: 1500), 0, 0, 1, 0.75),
        (tracker(lambda start: 500 if start < 500 else 1000), 1, 0, 0, 0.75),
        (tracker(lambda start: 1000, lambda x: 120 if 500 < x < 600 else 100), 0, 1, 0, 0.5),
        (tracker(lambda start: 1000, lambda x: 150), 0, 4, 0, -1),
    ],
    ids=["never moves", "perfect", "overruns", "stops once", "strays once", "always strays"],
)
def test_clicks(follow, stops, strays, overruns, saved):
    score = score_line(IMAGE, LINE, follow)
    assert (score.by_hand, score.stops, score.strays, score.overruns) == (
        4,
        stops,
        strays,
        overruns,
    )
    assert score.saved == saved


def test_the_offset_is_the_mean_distance():
    score = score_line(IMAGE, LINE, tracker(lambda start: 1000, lambda x: 102))
    assert score.offset_px == pytest.approx(2, abs=0.1)
    assert score.tracked_px == pytest.approx(800, abs=6)


def test_a_tracker_that_stays_put_is_stopped():
    def dithering(line):
        while True:
            yield Step(*line[-1], 1, 8)

    assert score_line(IMAGE, LINE, dithering).strays == 4
