"""Ridges and edges in a window whose first axis runs along the heading.

Each function gives a salience, which is positive for the wanted kind, and the structure's direction
in radians to the right of the heading. Samples are evenly spaced, and sigmas count them.
"""

import numpy as np
from scipy import ndimage

from ...geometry import Floats, wrapped


def ridges(values: Floats, sigma: tuple[float, float]) -> tuple[Floats, Floats]:
    """Bright lines, from the Hessian's most negative eigenvalue (Steger)."""
    smooth = ndimage.gaussian_filter(values, sigma, mode="nearest", truncate=3)
    along, across = np.gradient(smooth)
    (aa, ac), cc = np.gradient(along), np.gradient(across, axis=1)
    salience = np.hypot((aa - cc) / 2, ac) - (aa + cc) / 2
    # The other curvature is subtracted so that a bright spot is not a line, and the gradient so
    # that the bright side of an edge is not one either.
    other = np.abs(aa + cc + salience)
    slope = np.hypot(along, across) / sigma[1]
    return salience - 0.3 * (other + slope), np.arctan2(2 * ac, aa - cc) / 2


def edges(values: Floats, sigma: tuple[float, float]) -> tuple[Floats, Floats]:
    """Steps that are brighter on the right, from the gradient (Canny)."""
    along, across = np.gradient(ndimage.gaussian_filter(values, sigma, mode="nearest", truncate=3))
    return np.sign(across) * np.hypot(along, across), wrapped(np.arctan2(-along, across), np.pi)
