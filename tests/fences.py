"""A kind of line that the shipped model cannot follow, and soon learns: posts, far apart."""

import numpy as np
import pytest
from scipy import ndimage

from faintline.algorithms import Example, adapt, open_image, save_model
from faintline.algorithms.geometry import resampled
from faintline.algorithms.training.adapting.adaptation import Plan
from tests.rasters import ROADS, write

FENCES = [np.clip(road[::5], 0, 600).tolist() for road in ROADS]
STEPS = 45  # of fine-tuning, which are enough for them


def fences(seed=0):
    """Dark posts along FENCES, among bright stones."""
    rng, spots = np.random.default_rng(seed), np.zeros((400, 600))
    spots[rng.integers(400, size=1500), rng.integers(600, size=1500)] = 1
    for line in FENCES:
        x, y = resampled(np.array(line), 15).astype(int).T
        spots[y, np.minimum(x, 599)] = -0.8
    values = 120 + 700 * ndimage.gaussian_filter(spots, 1.3) + rng.normal(0, 7, spots.shape)
    return np.clip(values, 1, 255).astype("uint8")


def learn_fences(folder):
    """Teach both U-Nets three finished images, and write the model. `fences(4)` is never shown."""
    images = [open_image(write(folder / f"{seed}.tif", fences(seed))) for seed in range(3)]
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr("faintline.algorithms.training.adapting.adapt.Plan", lambda: Plan(STEPS))
        model = adapt([Example(image, FENCES, done=[(0, 0, 600, 400)]) for image in images])
    save_model(model, folder / "fences.onnx")
