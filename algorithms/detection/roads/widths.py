"""Measure the width of found roads in the image. The model's own figure is only a rough one."""

import math

import numpy as np
from scipy import ndimage

from ...geometry import Floats, cross_sections, smoothed
from ...model.roads import STRIDE
from ...tracking.measurements.width import edges as edges_across
from .edges import CHANCE, WIDTH_PX, Edge
from .response import Window

_SIDE = 24  # samples on each side of the centre, which reach to 1.5 times the expected width
_STRETCH_CELLS, _SECTIONS = 60, 12  # each stretch has one width, from this many cross-sections
_MIN_CELLS, _MIN_CHANCE = 6, 0.3
_LEEWAY = 1.8  # a measured width is trusted within this factor of the model's


def measure_widths(edge: Edge, planes: Floats, window: Window, cell_px: float) -> None:
    """Replace an edge's widths. `planes` are the model's input for the window, with no NaN."""
    if len(edge) < _MIN_CELLS or edge[:, CHANCE].max() < _MIN_CHANCE:
        return
    path = (smoothed(edge[:, :2] - window[:2], 2.0) + 0.5) * STRIDE - 0.5
    for rows in np.array_split(np.arange(len(edge)), math.ceil(len(edge) / _STRETCH_CELLS)):
        expected_px = float(np.median(edge[rows, WIDTH_PX]))
        spacing = 1.5 * max(expected_px * STRIDE / cell_px, 3) / _SIDE
        sections = cross_sections(path[rows], np.arange(-_SIDE, _SIDE + 1) * spacing)
        places = np.moveaxis(sections[:: math.ceil(len(rows) / _SECTIONS), :, ::-1], -1, 0)
        values = [ndimage.map_coordinates(each, places, order=1, mode="nearest") for each in planes]
        if found := edges_across(np.median(values, axis=1)):
            width_px = sum(found) * spacing * cell_px / STRIDE
            edge[rows, WIDTH_PX] = np.clip(width_px, expected_px / _LEEWAY, expected_px * _LEEWAY)
