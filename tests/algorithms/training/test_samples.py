import numpy as np
import pytest

from faintline.algorithms.training.batches.line_batches import batch_of
from faintline.algorithms.training.batches.line_samples import LineSampler, hard_example, sample_on
from faintline.algorithms.training.data.references import Reference
from faintline.algorithms.training.data.tiles import TrainingTile
from faintline.algorithms.training.synthetic.scenes import generated_tile
from tests.rasters import ROAD, distances, scene


@pytest.fixture(scope="module")
def tile():
    return TrainingTile.of(scene(width=5, grain=0)[None].astype("float32"), [Reference(ROAD, 5)])


def test_the_answer_lies_on_the_line_however_the_view_is_turned_and_scaled(tile):
    rng = np.random.default_rng(0)
    samples = [sample_on(rng, tile, tile.lines[0]) for _ in range(60)]
    batch = batch_of(rng, samples)
    for sample, heat, weights in zip(samples, batch.heat, batch.weights, strict=True):
        is_hot = (heat > 0.6) & (weights > 0)
        hot = sample.view.grid()[is_hot.any(axis=0)]
        assert distances(hot, ROAD).max(initial=0) < 1.6 * max(sample.cell_px, 1)
        assert sample.answer is not None or not is_hot[0].any()
    assert (batch.heat.max(axis=(2, 3)) > 0.6).mean() > 0.85
    assert {(each.so_far is None, each.goal is None) for each in samples} == {
        (False, True),
        (True, False),
        (True, True),
    }


def test_a_wrong_step_becomes_the_next_sample_and_a_right_one_does_not(tile):
    rng = np.random.default_rng(1)
    samples = [sample_on(rng, tile, tile.lines[0]) for _ in range(30)]
    sample = next(e for e in samples if e.so_far is not None and 100 < e.start[0] < 500)
    right = sample.view.drawn(sample.answer)
    assert hard_example(rng, sample, right) is None
    wrong = hard_example(rng, sample, np.roll(right, 3, axis=1))
    assert distances([wrong.start], ROAD)[0] == pytest.approx(3 * sample.cell_px, rel=0.4)
    assert (wrong.so_far[:-1] == sample.so_far).all()


def test_generated_scenes_give_finite_batches(tile):
    rng = np.random.default_rng(2)
    pool = LineSampler([generated_tile(rng, [tile]) for _ in range(25)])
    batch = batch_of(rng, [sample_on(rng, *pool.line(rng)) for _ in range(200)])
    assert all(np.isfinite(part).all() for part in batch)
    assert 0.8 < batch.widths.sum(axis=1).mean() < 0.97  # 9% have no line
