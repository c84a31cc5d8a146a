import numpy as np
import pytest

from faintline.algorithms import extract, open_image
from faintline.algorithms.model.files import SHIPPED_ROADS, weights_in, with_weights
from faintline.algorithms.model.inference import Model
from faintline.algorithms.model.roads import BIAS
from faintline.algorithms.training.adapting.calibration import calibrate
from faintline.algorithms.training.data.datasets import Case
from faintline.algorithms.training.data.references import Reference
from tests.rasters import ROADS, scene, write


@pytest.fixture
def case(tmp_path):
    lines = [Reference(road.clip(0, 600), 7) for road in ROADS]
    return Case(write(tmp_path / "roads.tif", scene(*ROADS)), lines)


def shifted(logits):
    content = SHIPPED_ROADS.read_bytes()
    bias = weights_in(content)[BIAS]
    bias[:4] += logits
    return with_weights(content, {BIAS: bias})


def test_a_model_that_is_unsure_of_the_right_lines_becomes_surer(case):
    unsure = shifted(-3)
    with open_image(case.path) as image:
        before = extract(image, model=Model({"roads": unsure}))
        found = extract(image, model=Model({"roads": calibrate(unsure, [case])}))
    assert len(found) == len(ROADS)
    unsure, sure = (np.mean([line.confidence for line in each]) for each in (before, found))
    assert sure > unsure + 0.2


@pytest.mark.parametrize("logits", [2, -12])
def test_one_that_is_sure_or_sees_nothing_stays_as_it_is(case, logits):
    assert calibrate(shifted(logits), [case]) == shifted(logits)
