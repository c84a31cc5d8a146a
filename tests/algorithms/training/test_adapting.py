import pickle
import re
from dataclasses import replace
from itertools import count, islice
from types import SimpleNamespace

import numpy as np
import onnx
import pytest

from faintline.algorithms import (
    BadModel,
    BadPoints,
    Example,
    adapt,
    extract,
    load_model,
    open_image,
    save_model,
    track,
)
from faintline.algorithms.model.files import SHIPPED, weights_in
from faintline.algorithms.model.inference import content_of
from faintline.algorithms.model.untrusted import with_trusted_graphs
from faintline.algorithms.training import loop
from faintline.algorithms.training.adapting import stages
from faintline.algorithms.training.adapting.adaptation import Adaptation, Plan
from faintline.algorithms.training.batches import line_sampler
from faintline.algorithms.training.batches.line_batches import batch_of
from faintline.algorithms.training.batches.line_samples import LineSampler, sample_on
from faintline.algorithms.training.data.datasets import Case
from faintline.algorithms.training.data.references import Reference
from faintline.algorithms.training.data.tiles import tiles_of
from tests.fences import FENCES, fences
from tests.rasters import ROAD, ROADS, distances, scene, seed_on, write


@pytest.fixture(scope="module")
def images(tmp_path_factory):
    folder = tmp_path_factory.mktemp("fences")
    return [open_image(write(folder / f"{n}.tif", fences(n))) for n in range(5)]


@pytest.fixture(scope="module")
def learned(learned_model_file):
    return load_model(learned_model_file)


@pytest.fixture
def roads(tmp_path):
    return Case(write(tmp_path / "roads.tif", scene(*ROADS)), references(FENCES))


def followed(image, model):
    return [(step.x, step.y) for step in track(image, seed_on(ROADS[1]), model=model)]


def references(lines):
    return [Reference(np.array(line, float), 4) for line in lines]


def test_it_learns_to_follow_a_new_kind_of_line(images, learned):
    before, after = (followed(images[4], model) for model in (None, learned))
    assert max((x for x, _ in before), default=0) < 300
    assert after[-1][0] > 550
    assert distances(after, ROADS[1]).max() < 4


def test_finished_images_teach_find_roads_what_is_a_line_and_what_is_none(images, learned):
    assert extract(images[4]) == []
    found = extract(images[4], model=learned)
    points = np.concatenate([line.points for line in found])
    assert (np.min([distances(points, road) for road in ROADS], axis=0) < 4).mean() > 0.9
    assert sum(Reference(np.array(line.points), 1).length for line in found) > 1800


def test_it_still_follows_an_ordinary_road(learned, tmp_path):
    with open_image(write(tmp_path / "road.tif", scene())) as image:
        points = [(step.x, step.y) for step in track(image, seed_on(ROAD), model=learned)]
    assert points[-1][0] > 590
    assert distances(points, ROAD).max() < 2


def test_both_parts_survive_a_file_an_upload_and_another_process(images, learned, tmp_path):
    save_model(learned, tmp_path / "ours.onnx")
    uploaded = with_trusted_graphs((tmp_path / "ours.onnx").read_bytes(), "ours", load_model())
    wanted = followed(images[4], learned), extract(images[4], model=learned)
    for copy in (load_model(tmp_path / "ours.onnx"), uploaded, pickle.loads(pickle.dumps(learned))):
        assert (followed(images[4], copy), extract(images[4], model=copy)) == wanted


@pytest.mark.parametrize("place", [0.2, 0.9])  # in each U-Net's weights
def test_one_wrong_bit_in_a_learned_file_is_noticed(learned, tmp_path, place):
    content = bytearray(content_of(learned))
    content[int(place * len(content))] ^= 1
    (tmp_path / "ours.onnx").write_bytes(content)
    with pytest.raises(BadModel, match=r"ours\.onnx is damaged"):
        load_model(tmp_path / "ours.onnx")


def test_of_an_upload_only_the_weights_are_taken():
    model = onnx.load(SHIPPED)
    next(node for node in model.graph.node if node.op_type == "Relu").op_type = "Abs"
    taken = with_trusted_graphs(model.SerializeToString(), "a", load_model())
    assert "Abs" in [node.op_type for node in model.graph.node]
    assert onnx.load_from_string(content_of(taken)).graph.node == onnx.load(SHIPPED).graph.node

    [bias] = [each for each in model.graph.initializer if each.name == "heat.bias"]
    bias.name = "other"
    with pytest.raises(BadModel, match="other layers"):
        with_trusted_graphs(model.SerializeToString(), "a", load_model())


def learn(cases, **plan):
    adaptation = Adaptation(cases, load_model(), Plan(**plan))
    shares = [each.done for each in adaptation.run()]
    assert shares == sorted(shares)
    return adaptation


def test_a_model_that_is_no_worse_is_kept_and_taught_the_held_back_lines(roads, monkeypatch):
    drawn = []
    sample = line_sampler.sample_on
    monkeypatch.setattr(
        line_sampler,
        "sample_on",
        lambda rng, tile, line: drawn.append((tile, line)) or sample(rng, tile, line),
    )
    adaptation = learn([roads], steps=3, threads=1)
    assert adaptation.best() is not load_model()
    assert re.fullmatch(
        "Tracking has learned your lines. "
        r"On lines that were held back, it knew the way at (9\d|100)% of \d\d places, "
        r"against (9\d|100)% before.",
        adaptation.report(),
    )
    # The right quarter is held back. The last step is the only one after the trial.
    are_held_back = [line.points[0, 0] > 400 for tile, line in drawn if not tile.is_generated]
    assert not any(are_held_back[: len(are_held_back) * 2 // 3])
    assert any(are_held_back[-8:])


def test_a_model_that_is_clearly_worse_is_not_used(roads, monkeypatch):
    monkeypatch.setattr(stages, "FINE_TUNING", replace(stages.FINE_TUNING, rate=0.1))
    adaptation = learn([roads], steps=3)
    assert adaptation.best() is load_model()
    assert adaptation.report().startswith("The new tracker did worse, and is not used.")


def test_a_short_trial_gives_no_figure(roads):
    report = learn([replace(roads, lines=roads.lines[:1])], steps=1).report()
    assert report.endswith("There was too little line to measure by how much.")
    assert not re.search(r"\d", report)


def test_a_slow_machine_with_one_core_learns_the_same(roads, monkeypatch):
    cases = [replace(roads, lines=roads.lines[:1])]
    wanted = content_of(learn(cases, steps=3, threads=2).best())
    hours = count(step=3600)
    monkeypatch.setattr(loop, "time", SimpleNamespace(monotonic=lambda: next(hours)))
    assert content_of(learn(cases, steps=3, threads=1).best()) == wanted


def test_with_too_few_lines_it_gives_the_model_that_it_began_with(images, learned):
    assert adapt([]) is load_model()
    assert adapt([(images[0], [[(x, 9), (x, 25)] for x in range(9, 590, 9)])]) is load_model()
    assert adapt([(images[0], [[(1, 1), (30, 9)], []])], model=learned) is learned


@pytest.mark.parametrize(
    ("example", "cause"),
    [
        (lambda image: image, "must be a pair"),
        (lambda image: ("a.tif", FENCES), "and not a path"),
        (lambda image: (image, [[(1, 1), (2, float("nan"))]]), "Point 2"),
        (lambda image: (image, FENCES[0]), "Point 1"),
        (lambda image: Example(image, FENCES, done=[(1, 2)]), "four numbers"),
    ],
)
def test_a_wrong_example_is_refused(images, example, cause):
    with pytest.raises(BadPoints, match=cause):
        adapt([example(images[0])])


def test_an_interrupted_adaptation_goes_on_from_its_checkpoint(roads, images, tmp_path):
    cases, plan = (
        [roads],
        Plan(5, checkpoints=tmp_path / "a.onnx"),
    )
    first = Adaptation(cases, load_model(), plan).run()
    assert [each.step for each in islice(first, 2)] == [1, 2]
    first.close()
    with pytest.raises(BadModel, match="different training"):
        list(Adaptation([replace(cases[0], image=images[1])], load_model(), plan).run())
    after_the_trial = Adaptation(cases, load_model(), plan).run()
    assert [each.step for each in islice(after_the_trial, 4)] == [3, 4, 5, 6]
    after_the_trial.close()
    second = Adaptation(cases, load_model(), plan)
    assert [each.step for each in second.run()] == [7]
    second.delete_checkpoints()
    assert list(tmp_path.iterdir()) == [roads.image]
    before, after = (weights_in(each.file_for("lines")) for each in (load_model(), second.tuned()))
    assert 0 < max(np.abs(after[name] - before[name]).max() for name in before) < 0.01


def test_only_finished_ground_and_rejected_suggestions_teach_that_there_is_no_line(images):
    #  done |      x x x rejected
    #  -----+------------- line
    rejected = references([[(300, 60), (500, 60)]])
    case = Case(images[0], references([[(0, 200), (450, 200)]]), done=[(0, 0, 200, 400)])
    [tile] = tiles_of([replace(case, rejected=rejected)], is_complete=False)
    rng = np.random.default_rng(0)
    samples = [sample_on(rng, tile, tile.lines[0]) for _ in range(300)]
    samples = [each for each in samples if each.cell_px < 2]
    x, y = np.moveaxis(np.array([each.view.grid() for each in samples]), -1, 0)
    this_line, any_line = np.moveaxis(batch_of(rng, samples).weights, 1, 0)
    assert any_line[(x > 10) & (x < 190) & (y > 10) & (y < 390)].all()
    assert any_line[(abs(x - 400) < 90) & (abs(y - 60) < 3)].mean() > 0.2
    assert not any_line[(x > 210) & (abs(y - 200) > 20) & (abs(y - 60) > 10)].any()
    follows = np.array([e.answer is not None and e.goal is None for e in samples])[:, None, None]
    past_the_end = this_line[follows & (x > 455) & (abs(y - 200) < 2)]
    assert past_the_end.size
    assert not past_the_end.any()


def test_finished_ground_with_no_line_does_not_crowd_out_the_lines(images):
    empty = Case(images[0], [], done=[(0, 0, 600, 400)])
    traced = Case(images[1], references([[(0, 100), (200, 100)]]))
    [tile] = tiles_of([empty, traced], is_complete=False, max_tiles=0.15)
    assert len(tile.lines) == 1


def test_a_line_is_drawn_by_its_weight(images):
    traced, guessed = references([[(0, 100), (400, 100)], [(0, 300), (400, 300)]])
    case = Case(images[0], [traced, replace(guessed, weight=0.25)])
    sampler, rng = LineSampler(list(tiles_of([case], is_complete=False))), np.random.default_rng(0)
    rows = [sampler.line(rng)[1].points[0, 1] for _ in range(2000)]
    assert rows.count(300) / len(rows) == pytest.approx(0.2, abs=0.03)
