"""Look along a whole line for the lines that leave it. Lengths without a unit count cells."""

import numpy as np
from scipy import ndimage

from ...geometry import Floats, directions, resampled, smoothed, unit
from ...model.predictor import PLAIN_AND_MIRRORED, Predictor, Prompt, blended, cell_for

_TURNS = np.radians(np.arange(25, 156, 5))
_RAY = np.arange(5.0, 20, 2)
_LOOK_EVERY = 36
_BEHIND, _AHEAD = 24, 60  # one prediction counts for this stretch around its tip
_OWN = 2.5  # a ray has left the line when it is this far from it
_HEAT = 0.25  # low, since the tracker must then confirm the branch
_APART = 8


def branches_along(predictor: Predictor, line: Floats, width_px: float) -> list[Floats]:
    """Return the branches of a line, each as two points that seed it, the clearest first."""
    cell_px = cell_for(width_px)
    points = smoothed(resampled(line, cell_px), 2)
    if len(points) < _APART:
        return []
    turns = directions(points)[:, None, None] + np.array([_TURNS, -_TURNS])
    ways = unit(turns)[..., None, :]  # by point, side and turn
    reach = (_RAY + np.maximum(_OWN / np.sin(_TURNS) - _RAY[0], 0)[:, None])[..., None] * cell_px
    heat = np.full((3, *turns.shape, len(_RAY)), np.nan, np.float32)
    for count, tip in enumerate(range(min(12, len(points) - 1), len(points) + 12, _LOOK_EVERY)):
        prediction = predictor.predict(
            Prompt.onwards(points[max(0, tip - 60) : tip + 1], cell_px), PLAIN_AND_MIRRORED
        )
        near = slice(max(0, tip - _BEHIND), tip + _AHEAD)
        heat[count % 3, near] = prediction.at(
            points[near, None, None, None] + reach * ways[near], True
        )
    rays = np.nan_to_num(blended(list(heat)))
    scores = (rays.mean(axis=-1) + rays.min(axis=-1)) / 2
    is_best = scores == ndimage.maximum_filter(scores, (2 * _APART + 1, 1, 19))
    found = np.argwhere(is_best & (scores > _HEAT))
    return [
        points[at] + np.outer((0, reach[turn, -2, 0]), ways[at, side, turn, 0])
        for at, side, turn in sorted(found.tolist(), key=lambda place: -scores[tuple(place)])
    ]
