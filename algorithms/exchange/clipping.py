"""Cut a line at an image's edges."""

from dataclasses import replace

import numpy as np

from ..geometry import Floats
from .features import Feature

_MIN_LENGTH_PX = 0.1


def clip_feature(feature: Feature, width: int, height: int) -> list[Feature]:
    """Return a feature for each piece of one in pixels that lies on an image."""
    return [
        replace(feature, properties=dict(feature.properties), points=piece[:, :2])
        for piece in clip_to_image(feature.points, width, height)
    ]


def clip_to_image(points: Floats, width: int, height: int) -> list[Floats]:
    """Return the pieces of a line that lie on an image, in the line's order and direction.

    Args:
        points: In pixels. A segment with an end that is NaN is left out.

    Returns:
        For each piece, rows of x, y and the place along the line. That place is the index of a
        vertex, or has a fraction where a segment was cut. Vertices keep their exact coordinates.
    """
    if ((points >= 0) & (points <= (width, height))).all():
        return [np.column_stack([points, np.arange(len(points))])]
    # Liang and Barsky's method: the shares of each segment at which it enters and leaves the box.
    starts, steps = points[:-1], np.diff(points, axis=0)
    is_between = (starts >= 0) & (starts <= (width, height))
    with np.errstate(all="ignore"):
        low, high = -starts / steps, ((width, height) - starts) / steps
    enters = np.where(steps == 0, np.where(is_between, 0, np.inf), np.minimum(low, high))
    leaves = np.where(steps == 0, 1, np.maximum(low, high))
    enters, leaves = np.maximum(enters.max(axis=1), 0), np.minimum(leaves.min(axis=1), 1)

    def row(index: int, share: float) -> list[float]:
        point = points[index + 1] if share == 1 else starts[index] + share * steps[index]
        return [*point, index + share]

    pieces: list[list[list[float]]] = []
    for index in np.flatnonzero(enters < leaves).tolist():
        if not pieces or pieces[-1][-1][2] != index + enters[index]:
            pieces.append([row(index, enters[index])])
        pieces[-1].append(row(index, leaves[index]))
    arrays = map(np.array, pieces)
    return [each for each in arrays if np.ptp(each[:, :2], axis=0).max() >= _MIN_LENGTH_PX]
