"""Fit the setting of Find roads to roads that are known in other images."""

from collections.abc import Iterable, Sequence

import numpy as np

from ...geometry import Floats
from ...imagery.image import Image
from ...model.inference import Model
from ..results import RoadSetting
from .boldness import boldness_for
from .opening import threshold_for_known
from .scale import guess_scale


def fit_setting(
    examples: Iterable[tuple[Image, Sequence[Floats]]], model: Model
) -> RoadSetting | None:
    """Return the scale and boldness that suit these images' roads, or None if there is no line."""
    cells_px, pixels_m, chances = [], [], []
    for image, lines in examples:
        known = [np.asarray(line, float) for line in lines]
        if not known:
            continue
        guess = guess_scale(image, (0, 0, image.width, image.height), model, known)
        if guess.known_chance is not None:
            cells_px.append(guess.scale.cell_px)
            pixels_m.append(image.pixel_m)
            chances.append(guess.known_chance)
    if not chances:
        return None
    # Take the image with the median cell size: in metres if all images have one, else in pixels.
    sizes = np.multiply(cells_px, np.array(pixels_m, float) if all(pixels_m) else 1)
    usual = int(np.argsort(sizes)[len(sizes) // 2])
    boldness = boldness_for(threshold_for_known(float(np.median(chances))))
    return RoadSetting(cells_px[usual], boldness, pixels_m[usual])
