"""Describe what found lines look like, and favour the kinds of line that a person wants."""

from collections.abc import Sequence

import numpy as np
from scipy import ndimage
from scipy.special import expit, logit

from ...geometry import Floats
from ...model.preferences import RoadPreferences
from ...model.roads import STRIDE
from .edges import APPEARANCE, CHANCE, WIDTH_PX, Edge
from .response import Scale, Window
from .scale import ROAD_CELLS

_ON_THE_LINE, _AROUND_IT = 5, 31  # sides of the squares that are averaged, in the model's input
_ALONG_CELLS = 9
_UNITS = 2, 1, 5, 10, 2, 10  # which give each feature a spread of about 1
_MAX_FEATURE = 4
_MIN_SHIFT, _MAX_SHIFT = -3, 1  # in logits; a line's looks can rule it out, but hardly prove it


def with_appearance(
    edges: Sequence[Edge], planes: Floats, window: Window, scale: Scale
) -> list[Edge]:
    """Add a column for each of `preferences.FEATURES`. `planes` are the window's, with no NaN."""
    if not edges:
        return []
    planes = (planes - np.reshape(scale.means, (3, 1, 1))) / (scale.spread or 1)
    near, around = (
        ndimage.uniform_filter(planes.astype(np.float32), (1, size, size))
        for size in (_ON_THE_LINE, _AROUND_IT)
    )
    described = []
    for edge in edges:
        columns, rows = ((edge[:, :2] - window[:2]) * STRIDE).astype(int).T
        own, beside = near[:, rows, columns], around[:, rows, columns]
        width = np.log(np.maximum(edge[:, WIDTH_PX] / scale.cell_px / ROAD_CELLS, 0.1))
        features = np.column_stack([width, *own, own[0] - beside[0], beside[2]]) * _UNITS
        features = ndimage.uniform_filter1d(
            features.clip(-_MAX_FEATURE, _MAX_FEATURE), _ALONG_CELLS, 0
        )
        described.append(np.hstack([edge, features], dtype=np.float32))
    return described


def favour_wanted(edges: Sequence[Edge], preferences: RoadPreferences | None) -> list[Edge]:
    """Return the edges with chances that are higher where they look like the wanted lines."""
    if preferences is None or not any(preferences.weights):
        return list(edges)
    copies = [edge.copy() for edge in edges]
    for edge in copies:
        shift = (edge[:, APPEARANCE:] - preferences.means) @ preferences.weights
        odds = logit(edge[:, CHANCE].clip(1e-3, 1 - 1e-3))
        edge[:, CHANCE] = expit(odds + shift.clip(_MIN_SHIFT, _MAX_SHIFT))
    return copies
