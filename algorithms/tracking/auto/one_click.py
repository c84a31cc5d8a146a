"""Find the line that a person means by one click, or by the line so far."""

import math

import numpy as np

from ...geometry import Floats, Point, as_points, cross_sections, resampled, tail, unit
from ...imagery.image import Image
from ...model.inference import Model
from ...model.inputs import BEHIND, View
from ...model.predictor import Predictor, Prompt, blended

_REACH = 6.0  # cells from the click in which a line is looked for
_HALF_SEED = 3.0
_RING = 9.0
_ANGLES = np.radians(np.arange(0, 360, 5))
_MIN_SEED_HEAT = 0.33  # the heat that a seed needs in both directions
# A third direction with this share of the weaker one's heat makes a click ambiguous.
_THIRD_WAY = 0.75
# Heats of any line. A line beside the line so far is clear from the first, and a line under it
# shows from the second.
_CLEAR, _SHOWS = 0.45, 0.55
_RIVAL = 0.6  # the line so far stays put if it has this share of the heat beside it
_MISSES = np.arange(-20, 21) / 2
_ACROSS = np.arange(-4, 5) / 2


def read_line(predictor: Predictor, line: Floats) -> tuple[Floats, float, bool]:
    """Return the line so far, its width, and whether it shows in the image.

    The line is moved sideways if it lies on no line but beside a clear one, because clicks that are
    made zoomed out miss by more than the model expects.
    """
    width_px, [prediction] = predictor.measure_along(line)
    cell_px = prediction.view.cell_px
    recent = resampled(tail(line, BEHIND * cell_px), cell_px)
    sections = cross_sections(recent, cell_px * _MISSES)
    heat = np.nan_to_num(prediction.at(sections, True)).mean(axis=0)
    best, here = heat.argmax(), heat[np.abs(_MISSES) <= 1.5].max()
    if heat[best] < _CLEAR or here > heat[best] * _RIVAL:
        return line, width_px, bool(here >= _SHOWS)
    return sections[:, best], predictor.width_along(sections[:, best]), True


def seed_at(image: Image, click: Point, model: Model) -> list[Point] | None:
    """Return two points on the centre of the clicked line, the left one first.

    Returns None if the line's direction is not clear.
    """
    predictor, start = Predictor(image, model), np.array(click)

    def prompt(cell_px: float, turn: float = 0) -> Prompt:
        return Prompt(View.at(start, turn, cell_px), start)

    _, predictions = predictor.measure(lambda size: [prompt(size)])
    cell_px = predictions[0].view.cell_px
    predictions.append(predictor.predict(prompt(cell_px, math.pi / 2)))

    def heat(points: Floats) -> Floats:
        return np.nan_to_num(blended([prediction.at(points) for prediction in predictions]))

    radii = np.arange(0, _REACH, 0.5)
    near = start + cell_px * radii[:, None, None] * unit(_ANGLES)
    pull = heat(near) * np.exp(-((radii[:, None] / _REACH) ** 2) / 2)
    centre = near.reshape(-1, 2)[pull.argmax()]

    rays = centre + cell_px * np.linspace(_HALF_SEED, _RING, 4)[:, None, None] * unit(_ANGLES)
    ways, left = [], heat(rays).mean(axis=0)
    for _ in range(3):
        ways.append((float(left.max()), _ANGLES[left.argmax()]))
        left = np.where(np.cos(_ANGLES - ways[-1][1]) > math.cos(math.radians(35)), 0, left)
    (_, one), (weaker, other), (rival, _) = ways
    is_one_line = math.cos(one - other) < -0.5 and rival < _THIRD_WAY * weaker
    if weaker < _MIN_SEED_HEAT or not is_one_line:
        return None

    ends = centre + _HALF_SEED * cell_px * unit(np.array([one, other]))
    sections = cross_sections(ends, cell_px * _ACROSS)
    weights = heat(sections)[..., None] ** 2 + 1e-9
    seed = as_points((sections * weights).sum(axis=1) / weights.sum(axis=1))
    return sorted(seed) if all(image.has_data(*point) for point in seed) else None
