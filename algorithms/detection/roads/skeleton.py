"""Turn the chance of a road in each cell into centre lines one cell wide, and close their gaps.

Doubtful lines are kept. boldness.py decides at which setting each one is shown.
"""

import numpy as np
from scipy import ndimage
from skimage import graph, morphology

from ...geometry import Floats
from ..chains import Cells, Mask, chains

MIN_CHANCE = 0.08
SPUR_CELLS = 5
GAP_CELLS = 30  # the longest gap that is closed
_SURE = 0.6  # a cell with this chance is on a road, whether or not it lies on a ridge
_MIN_CURVATURE = 0.06  # of the chance across a ridge, as a share of the chance there
_MIN_PATCH_CHANCE = 4.0  # the sum over a patch of ridge, below which it is noise
_HOLE_CELLS = 12
_DETOUR = 3.0  # a gap is closed only if the way round it is this many times as long
_MAX_GAP_COST = 200.0  # Each cell of a gap costs about 1 divided by its chance.
_GAP_FLOOR = 0.05


def centre_lines(chance: Floats, passable: Floats | None = None) -> Mask:
    """Return the ridges of `chance`, in which NaN is no-data. Close gaps across `passable`."""
    is_unknown = np.isnan(chance)
    if is_unknown.all():
        return ~is_unknown
    extended = extend_past_data(chance, SPUR_CELLS)
    passable = extended if passable is None else np.fmax(passable, extended)
    return close_gaps(thin(_ridges(extended * (extended >= passable))), passable, is_unknown)


def extend_past_data(chance: Floats, cells: float) -> Floats:
    """Continue the values into no-data, as thinning would shorten a road that leaves the data."""
    if not (is_unknown := np.isnan(chance)).any():
        return chance
    away, nearest = ndimage.distance_transform_edt(is_unknown, return_indices=True)
    return np.asarray(np.nan_to_num(chance[tuple(nearest)] * (away <= cells)))


def fill_holes(mask: Mask, min_cells: float) -> Mask:
    """Fill the holes of fewer cells than this, which would each split a road in two."""
    holes, _ = ndimage.label(~mask)
    return np.asarray(mask | (np.bincount(holes.ravel()) < min_cells)[holes])


def thin(mask: Mask, spur_cells: float | Floats = SPUR_CELLS) -> Mask:
    """Return a mask's skeleton, without small holes and short spurs.

    `spur_cells` is the longest spur that is removed: one number, or one for each cell.
    """
    skeleton = morphology.skeletonize(fill_holes(mask, _HOLE_CELLS))
    is_end, limits = _ends(skeleton), np.broadcast_to(spur_cells, mask.shape)
    for chain in chains(skeleton):
        first, last = is_end[chain[[0, -1], 1], chain[[0, -1], 0]]
        spur = chain if first else chain[::-1]
        if first != last and len(spur) <= limits[spur[-1, 1], spur[-1, 0]]:
            skeleton[spur[:-1, 1], spur[:-1, 0]] = False
    return np.asarray(morphology.skeletonize(skeleton))


def close_gaps(skeleton: Mask, chance: Floats, is_unknown: Mask) -> Mask:
    """Join each loose end to another road by the least-cost path, where there is such a path."""
    size = 2 * GAP_CELLS + 1
    roads, chances = np.pad(skeleton, GAP_CELLS), np.pad(chance, GAP_CELLS)
    ends = np.argwhere(_ends(skeleton) & ~is_unknown)
    for row, column in ends:
        around = np.s_[row : row + size, column : column + size]
        path = _path_on(roads[around], chances[around])
        roads[around][path[:, 0], path[:, 1]] = True
    return thin(roads[GAP_CELLS:-GAP_CELLS, GAP_CELLS:-GAP_CELLS], 0) & ~is_unknown


def _ridges(chance: Floats) -> Mask:
    """Mark the cells where the chance falls off to both sides.

    A plain threshold would merge nearby roads.
    """
    smooth = ndimage.gaussian_filter(chance, 0.9)
    padded = np.pad(smooth, 1, "edge")
    xx = padded[1:-1, 2:] + padded[1:-1, :-2] - 2 * smooth
    yy = padded[2:, 1:-1] + padded[:-2, 1:-1] - 2 * smooth
    xy = (padded[2:, 2:] + padded[:-2, :-2] - padded[2:, :-2] - padded[:-2, 2:]) / 4
    curvature = np.hypot((xx - yy) / 2, xy) - (xx + yy) / 2
    is_ridge = (chance > _SURE) | ((smooth > MIN_CHANCE) & (curvature > _MIN_CURVATURE * smooth))
    patches, _ = ndimage.label(is_ridge, np.ones((3, 3)))
    sums = np.bincount(patches.ravel(), chance.ravel())
    return np.asarray(is_ridge & (sums >= _MIN_PATCH_CHANCE)[patches])


def _ends(skeleton: Mask) -> Mask:
    around = ndimage.convolve(skeleton.astype(np.uint8), np.ones((3, 3)), mode="constant")
    return np.asarray(skeleton & (around == 2))


_OFFSETS = np.moveaxis(np.indices((2 * GAP_CELLS + 1,) * 2), 0, -1) - GAP_CELLS
_DISTANCES = np.hypot(_OFFSETS[..., 0], _OFFSETS[..., 1])


def _path_on(roads: Mask, chance: Floats) -> Cells:
    """Return a path from the loose end in the middle of both arrays to another road.

    Its cells are (row, column). The path is empty if no road can be reached.
    """
    start, none = (GAP_CELLS, GAP_CELLS), np.zeros((0, 2), int)
    if roads[_DISTANCES < 1.5].sum() > 2:  # another gap has ended here
        return none
    by_road, _ = graph.MCP_Geometric(np.where(roads, 1.0, np.inf)).find_costs([start])
    heading = -_OFFSETS[by_road <= 2 * SPUR_CELLS].mean(axis=0)
    ahead = _OFFSETS @ heading / (_DISTANCES * np.hypot(*heading) + 1e-9)
    is_ahead = (ahead >= 0.5) | (_DISTANCES == 0)
    is_goal = roads & is_ahead & (by_road > _DETOUR * _DISTANCES) & (_DISTANCES <= GAP_CELLS)
    if not is_goal.any():
        return none
    bend = 1 + np.sqrt(1 - np.minimum(ahead**2, 1))  # straight on is cheapest
    search = graph.MCP_Geometric(np.where(is_ahead, bend / (chance + _GAP_FLOOR), np.inf))
    goals = np.argwhere(is_goal)
    costs = search.find_costs([start], goals, find_all_ends=False)[0][is_goal]
    if costs.min() > _MAX_GAP_COST:
        return none
    return np.array(search.traceback(tuple(goals[costs.argmin()])))
