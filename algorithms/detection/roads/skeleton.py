"""From the chance of a road in each cell to centre lines one cell wide, with their gaps closed."""

import numpy as np
from scipy import ndimage
from skimage import filters, graph, morphology

from ...geometry import Floats
from ..chains import Cells, Mask, chains

SURE, LIKELY = 0.6, 0.48  # a road is what is likely, and joined to what is sure
SPUR_CELLS = 6
GAP_CELLS, GAP_CHANCE = 24, 0.2  # the longest gap, and the least median chance in one
_HOLE_CELLS = 12
_DETOUR = 3.0  # a gap is closed only if the way round it is this many times as long


def centre_lines(chance: Floats) -> Mask:
    # Thinning shortens a road that leaves the data, unless it seems to go on.
    is_unknown = np.isnan(chance)
    if is_unknown.all():
        return ~is_unknown
    away, nearest = ndimage.distance_transform_edt(is_unknown, return_indices=True)
    extended = chance[tuple(nearest)] * (away <= SPUR_CELLS)
    skeleton = _thinned(filters.apply_hysteresis_threshold(extended, LIKELY, SURE))
    return _thinned(skeleton | _gaps(skeleton, extended, is_unknown)) & ~is_unknown


def _thinned(mask: Mask) -> Mask:
    """Without small holes and short spurs."""
    holes, _ = ndimage.label(~mask)
    skeleton = morphology.skeletonize(mask | (np.bincount(holes.ravel()) < _HOLE_CELLS)[holes])
    is_end = _ends(skeleton)
    for chain in chains(skeleton):
        first, last = is_end[chain[[0, -1], 1], chain[[0, -1], 0]]
        if first != last and len(chain) <= SPUR_CELLS:
            spur = chain[:-1] if first else chain[1:]
            skeleton[spur[:, 1], spur[:, 0]] = False
    return np.asarray(morphology.skeletonize(skeleton))


def _ends(skeleton: Mask) -> Mask:
    around = ndimage.convolve(skeleton.astype(np.uint8), np.ones((3, 3)), mode="constant")
    return np.asarray(skeleton & (around == 2))


def _gaps(skeleton: Mask, chance: Floats, is_unknown: Mask) -> Mask:
    """The least-cost path on from each loose end to another road, where that is likely enough."""
    size = 2 * GAP_CELLS + 1
    roads, chances = np.pad(skeleton, GAP_CELLS), np.pad(chance, GAP_CELLS)
    for row, column in np.argwhere(_ends(skeleton) & ~is_unknown):
        around = np.s_[row : row + size, column : column + size]
        path = _path_on(roads[around], chances[around])
        roads[around][path[:, 0], path[:, 1]] = True
    return np.asarray(roads[GAP_CELLS:-GAP_CELLS, GAP_CELLS:-GAP_CELLS])


def _path_on(roads: Mask, chance: Floats) -> Cells:
    """From the end in the middle of both arrays, as (row, column). Empty if there is none."""
    start, none = (GAP_CELLS, GAP_CELLS), np.zeros((0, 2), int)
    offsets = np.moveaxis(np.indices(roads.shape), 0, -1) - GAP_CELLS
    straight = np.hypot(offsets[..., 0], offsets[..., 1])
    by_road, _ = graph.MCP_Geometric(np.where(roads, 1.0, np.inf)).find_costs([start])
    heading = -offsets[by_road <= SPUR_CELLS].mean(axis=0)
    is_ahead = offsets @ heading >= 0.5 * straight * np.hypot(*heading)
    is_goal = roads & is_ahead & (by_road > _DETOUR * straight) & (straight <= GAP_CELLS)
    if not is_goal.any() or roads[straight < 1.5].sum() > 2:  # another gap has ended here
        return none
    search = graph.MCP_Geometric(np.where(is_ahead, 1 / (chance + 0.05), np.inf))
    costs = np.where(is_goal, search.find_costs([start])[0], np.inf)
    if not np.isfinite(costs.min()):
        return none
    path = np.array(search.traceback(np.unravel_index(costs.argmin(), costs.shape)))
    return path if np.median(chance[path[:, 0], path[:, 1]]) >= GAP_CHANCE else none
