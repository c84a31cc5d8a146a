import pickle
from dataclasses import replace
from itertools import islice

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
from faintline.algorithms.training.adapting import adaptation as adapting
from faintline.algorithms.training.adapting.adaptation import Adaptation, Plan
from faintline.algorithms.training.batches.line_batches import batch_of
from faintline.algorithms.training.batches.line_samples import sample_on
from faintline.algorithms.training.data.datasets import Case
from faintline.algorithms.training.data.references import Reference
from faintline.algorithms.training.data.tiles import tiles_of
from tests.fences import FENCES, STEPS, fences
from tests.rasters import ROAD, ROADS, distances, scene, seed_on, write

WHOLE = (0, 0, 600, 400)


@pytest.fixture(scope="module")
def images(tmp_path_factory):
    folder = tmp_path_factory.mktemp("fences")
    return [open_image(write(folder / f"{n}.tif", fences(n))) for n in range(5)]


@pytest.fixture(scope="module")
def learned(images):
    """Both U-Nets, from four finished images. The fifth is never shown."""
    with pytest.MonkeyPatch.context() as patch:  # fewer steps, however slow the machine is
        patch.setattr("faintline.algorithms.training.adapting.adapt.Plan", lambda: Plan(STEPS))
        return adapt([Example(image, FENCES, done=[WHOLE]) for image in images[:4]])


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


def test_a_model_that_is_no_better_is_not_used(tmp_path):
    case = Case(write(tmp_path / "roads.tif", scene(*ROADS)), references(FENCES))
    adaptation = Adaptation([case], load_model(), Plan(steps=3))
    assert len(list(adaptation.run())) == 3
    assert adaptation.best() is load_model()
    # The right quarter is held back. Eastwards a line ends at the edge; westwards it is overrun.
    assert adaptation.report() == (
        "On 4 lines that it had not seen, 2 clicks instead of 2. "
        "That is no clear gain, so tracking stays as it was."
    )


def test_with_too_few_lines_it_gives_the_model_that_it_began_with(images, learned):
    assert adapt([]) is load_model()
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


def test_an_interrupted_adaptation_goes_on_from_its_checkpoint(images, tmp_path):
    cases, plan = [Case(images[0], references(FENCES))], Plan(5, checkpoints=tmp_path / "a.onnx")
    first = Adaptation(cases, load_model(), plan).run()
    assert [each.step for each in islice(first, 2)] == [1, 2]
    first.close()
    with pytest.raises(BadModel, match="different training"):
        list(Adaptation([replace(cases[0], image=images[1])], load_model(), plan).run())
    second = Adaptation(cases, load_model(), plan)
    assert [each.step for each in second.run()] == [3, 4, 5]
    assert not list(tmp_path.iterdir())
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


def test_a_rejected_suggestion_that_was_then_traced_is_no_example_of_ground():
    lines = references([[(0, 200), (450, 200)]])
    beside, across = references([[(0, 203), (300, 203)], [(100, 0), (100, 400)]])
    kept = adapting._with_true_rejections(Case(None, lines, rejected=[beside, across])).rejected
    assert [each is across for each in kept] == [True]
