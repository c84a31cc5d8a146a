"""Short segments of bright and dark lines. Lengths count cells.

After Steger, "An Unbiased Detector of Curvilinear Structures": a line's centre is where the slope
across it vanishes, and its strength is the curvature there.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from scipy import ndimage
from skimage import filters, morphology

from ...geometry import Floats, distances_along, smoothed, unit
from ...imagery.patch import Patch
from ..chains import chains

SIGMA = 1.5
WIDTH = 2.5 * SIGMA  # of the line that answers best

_LOW, _HIGH = 1.5, 3.0  # the hysteresis thresholds, in spreads of the ground's curvature
_GROUND = 41  # the side of the square in which that spread is taken
_INSIDE = 0.6  # how far from a cell's middle the line's centre may be
_MIN_LENGTH = 14
_MIN_SCORE = 20.0  # generated ground with no line reaches 19
_MIN_FLANK_RATIO = 0.35  # the lesser contrast with a flank, as a share of the greater


@dataclass(frozen=True)
class RidgeSegment:
    points: Floats  # in pixels
    width_px: float
    score: float  # its mean strength, times the square root of its length


def ridge_segments(patch: Patch) -> Iterator[RidgeSegment]:
    values = patch.planes[0] - patch.planes[0].mean(dtype=float)
    smooth, x, y, xx, xy, yy = (
        ndimage.gaussian_filter(values, SIGMA, order, mode="nearest")
        for order in ((0, 0), (0, 1), (1, 0), (0, 2), (1, 1), (2, 0))
    )
    mean, half = (xx + yy) / 2, np.hypot((xx - yy) / 2, xy)
    curvature = mean + np.copysign(half, mean)  # the Hessian's larger eigenvalue
    normal = unit(np.arctan2(2 * xy, xx - yy) / 2 + np.pi / 2 * (mean < 0))
    slope = x * normal[..., 0] + y * normal[..., 1]
    offsets = -normal * (slope / np.where(curvature == 0, np.inf, curvature))[..., None]
    is_centre = (np.abs(offsets).max(axis=-1) <= _INSIDE) & patch.known
    spread = ndimage.uniform_filter(np.abs(curvature), _GROUND)
    strength = curvature / (spread + 0.02 * spread.max() + 1e-30)

    for sign in (-1, 1):  # bright lines, then dark ones
        is_line = filters.apply_hysteresis_threshold(sign * strength * is_centre, _LOW, _HIGH)
        for cells in chains(morphology.skeletonize(is_line)):
            if len(cells) < _MIN_LENGTH:
                continue
            at = cells[:, 1], cells[:, 0]
            centres = smoothed(cells + offsets[at], 1.5)
            score = abs(strength[at].mean()) * np.sqrt(distances_along(centres)[-1])
            if score >= _MIN_SCORE and _has_two_flanks(smooth, centres, normal[at]):
                points = (centres + patch.corner + 0.5) * patch.factor
                yield RidgeSegment(points, WIDTH * patch.factor, float(score))


def _has_two_flanks(smooth: Floats, centres: Floats, normals: Floats) -> bool:
    """Whether a ridge differs from the ground on both sides.

    The ground beside a strong line or an edge has curvature too, but differs from one side only.
    """
    left, middle, right = (
        ndimage.map_coordinates(smooth, (centres + away * normals).T[::-1], order=1, mode="nearest")
        for away in (-WIDTH, 0, WIDTH)
    )
    lesser, greater = np.sort(np.abs([left - middle, right - middle]), axis=0).mean(axis=1)
    return bool(lesser >= _MIN_FLANK_RATIO * greater)
