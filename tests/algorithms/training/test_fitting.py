"""What Find roads learns from finished ground without a change to its weights."""

import pickle
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

from faintline.algorithms import BadModel, extract, load_model, open_image, save_model
from faintline.algorithms.detection.roads.boldness import Piece
from faintline.algorithms.detection.roads.scale import guess_scale
from faintline.algorithms.geometry import resampled
from faintline.algorithms.model import files
from faintline.algorithms.model.inference import Model, content_of
from faintline.algorithms.model.preferences import RoadPreferences, with_preferences
from faintline.algorithms.model.untrusted import with_trusted_graphs
from faintline.algorithms.training.adapting.fitting import fit_preferences
from faintline.algorithms.training.adapting.road_learning import RoadLearning, is_clear_gain
from faintline.algorithms.training.adapting.road_trial import Plot, RoadTrial, Tally, plots_in
from faintline.algorithms.training.adapting.stages import Plan
from faintline.algorithms.training.data.datasets import Case
from faintline.algorithms.training.data.references import Reference
from faintline.algorithms.training.synthetic.primitives import coverage
from tests.rasters import ROADS, SHAPE, distances, scene, write

WHOLE = (0, 0, 600, 400)
SHIPPED = files.SHIPPED_ROADS.read_bytes()


def pale_and_dark(path, pale, dark, seed):
    values = scene(*pale, width=9, seed=seed).astype(float)
    for each in dark:
        values -= 60 * coverage(SHAPE, each, 9)
    return write(path, values.clip(1, 255).astype("uint8"))


def finished(path, lines):
    return Case(path, [Reference(np.array(each, float), 9) for each in lines], done=[WHOLE])


def fitted(cases):
    with ThreadPoolExecutor(2) as threads:
        fitting = fit_preferences(RoadTrial(plots_in(cases, cases), load_model(), threads))
        try:
            while True:
                next(fitting)
        except StopIteration as end:
            return end.value.preferences


def preferring(preferences):
    return Model({"roads": with_preferences(SHIPPED, preferences)})


def roads_found(image, model):
    points = np.concatenate([line.points for line in extract(image, model=model)])
    return [bool((distances(points, road) < 4).sum() > 3) for road in ROADS]


def test_it_learns_which_kind_of_line_is_wanted(tmp_path):
    paths = [pale_and_dark(tmp_path / f"{n}.tif", ROADS[:2], ROADS[2:], n) for n in range(3)]
    model = preferring(fitted([finished(path, ROADS[:2]) for path in paths]))
    with open_image(pale_and_dark(tmp_path / "new.tif", ROADS[1::2], ROADS[::2], 9)) as image:
        assert roads_found(image, None) == [True] * 4
        assert roads_found(image, model) == [False, True, False, True]


def test_where_all_is_right_the_boldness_and_the_kinds_stay(tmp_path):
    preferences = fitted([finished(write(tmp_path / "a.tif", scene(*ROADS, width=9)), ROADS)])
    assert (preferences.bolder_by, any(preferences.weights)) == (0, False)


@pytest.mark.parametrize(
    ("cell_px", "is_fixed", "is_taken"),
    [(2.5, False, True), (14, False, False), (1.1, False, False), (1.1, True, True)],
)
def test_a_fitted_scale_is_the_finest_unless_the_image_is_of_another_kind(
    tmp_path, cell_px, is_fixed, is_taken
):
    preferred = RoadPreferences(cell_px, is_fixed=is_fixed)  # The roads suit cells of 1.8 px.
    with open_image(write(tmp_path / "a.tif", scene(*ROADS, width=9))) as image:
        guess = guess_scale(image, WHOLE, load_model(), preferred=preferred)
    assert (guess.scale.cell_px == cell_px) is is_taken


def learned_from(cases, start):
    learning = RoadLearning(cases, start, Plan())
    learning.stages = None  # which leaves the weights alone
    with ThreadPoolExecutor(2) as threads:
        list(learning.run(threads))
    return learning.content


def test_finished_ground_with_no_line_does_not_make_it_timid(tmp_path):
    path = write(tmp_path / "a.tif", scene(*ROADS, width=9))
    traced = Case(path, [Reference(road, 9) for road in ROADS])
    assert learned_from([traced, finished(path, [])], load_model()) is None


def test_earlier_preferences_stay_unless_new_ones_are_clearly_better(tmp_path):
    cases = [finished(write(tmp_path / "a.tif", scene(*ROADS, width=9)), ROADS)]
    assert learned_from(cases, preferring(RoadPreferences(2.2, bolder_by=-0.05))) is None


def test_a_tally_counts_missing_and_wrong_stretches_on_finished_ground_alone(tmp_path):
    #  ======----------    y = 100: wanted, and found up to x = 200 at a boldness of 0.2
    #  xxxx                y = 200: wrong, from a boldness of 0.6
    #  xxxx  ------        y = 350: outside the finished ground
    def piece(first, last, y, boldness):
        points = resampled(np.array([(first, y), (last, y)], float), 1) - 0.5
        return Piece(points, last - first, 0.9, boldness)

    lines = [
        Reference(np.array([(a, y), (b, y)], float), 8)
        for a, b, y in [(5, 505, 100), (300, 500, 350)]
    ]
    case = Case(write(tmp_path / "a.tif", scene()), lines, done=[(0, 0, 600, 300)])
    pieces = [piece(5, 200, 100, 0.2), piece(5, 105, 200, 0.6), piece(5, 105, 350, 0.0)]
    tallies = Plot(case, tolerance_px=5, side_px=1000).tallies(pieces, cell_px=1)
    assert tallies[0.0] == pytest.approx((3 + 100 / 12, 100, 0, 0), abs=0.6)
    assert tallies[0.2] == pytest.approx((3 + 60 / 12, 100, 40, 0), abs=0.6)
    assert tallies[0.6] == pytest.approx((3 + 60 / 12 + 2 + 20 / 100, 100, 40, 20), abs=0.6)


@pytest.mark.parametrize(
    ("actions", "found", "wrong", "is_clear"),
    [(60, 900, 1000, True), (70, 400, 300, True), (95, 610, 1950, False), (50, 40, 70, False)],
)
def test_new_weights_must_leave_clearly_less_to_do_and_not_by_finding_nothing(
    actions, found, wrong, is_clear
):
    before = Tally(actions=100, wanted=1000, found=600, wrong=2000)
    assert is_clear_gain(before, Tally(actions, 1000, found, wrong)) is is_clear


def test_preferences_survive_a_file_an_upload_and_another_process(tmp_path):
    wanted = RoadPreferences(2.5, 0.3, -0.1, (1.0,) * 6, (0.5,) * 6)
    model = Model(preferring(wanted).own_files | {"lines": files.SHIPPED.read_bytes()})
    save_model(model, tmp_path / "a.onnx")
    uploaded = with_trusted_graphs(content_of(model), "a", load_model())
    for copy in (load_model(tmp_path / "a.onnx"), uploaded, pickle.loads(pickle.dumps(model))):
        assert copy.road_preferences == wanted


@pytest.mark.parametrize(
    "text",
    [
        "[",
        "[" * 1999,
        "[]",
        '{"means": [], "weights": []}',
        *(
            f'{{"means": [0, 0, 0, 0, 0, 0], "weights": [0, 0, 0, 0, 0, 0], {each}}}'
            for each in ('"cell_px": 0', '"cell_px": "2"', '"bolder_by": NaN', '"other": 1')
        ),
    ],
    ids=range(8),
)
def test_malformed_preferences_are_refused(text):
    content = files.with_notes(files.parsed(SHIPPED), {"faintline_preferences": text})
    with pytest.raises(BadModel, match="damaged"):
        Model({"roads": content})
    with pytest.raises(BadModel, match="damaged"):
        with_trusted_graphs(content, "a", load_model())
