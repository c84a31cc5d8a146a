"""Give a width to the lines that came without one. It sets their scale and their tolerance."""

import math
from dataclasses import replace
from functools import partial

import numpy as np

from ..geometry import Floats, resampled
from ..imagery.image import open_image
from ..model.inference import load_model
from ..model.predictor import Predictor, Prompt
from .datasets import Case


def with_widths(case: Case, width_px: float | None = None) -> Case:
    """`width_px` is given to every line. Without it, the shipped model measures those with none."""
    if width_px is not None:
        return replace(case, lines=[replace(line, width_px=width_px) for line in case.lines])
    if not any(math.isnan(line.width_px) for line in case.lines):
        return case
    with open_image(case.image, bands=case.bands) as image:
        predictor = Predictor(image, load_model())
        lines = [
            replace(line, width_px=predictor.measure(partial(_along, line.points)).width_px)
            if math.isnan(line.width_px)
            else line
            for line in case.lines
        ]
    return replace(case, lines=lines)


def _along(line: Floats, cell_px: float) -> list[Prompt]:
    points = resampled(line, cell_px)
    ends = np.maximum(len(points) * np.array([1, 2]) // 3, 2)
    return [Prompt.onwards(points[:end], cell_px) for end in ends]
