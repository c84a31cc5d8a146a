"""Peer-group filtering: smooth noise, and keep edges and thin lines.

After Deng, Kenney, Moore and Manjunath, as Yang and others use it before linking.
"""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from ...geometry import Floats

_IMPULSE = 4.0  # times the typical difference between neighbours


def peer_group_filtered(values: Floats, radius: int) -> Floats:
    """Each value becomes the mean of its peers: the neighbours on its side of the best split.

    Neighbours are sorted by how far they are from the value, and split where Fisher's criterion is
    largest. A value that has no neighbour near it is an impulse, and takes their median first.
    """
    if radius == 0:
        return values
    side = 2 * radius + 1

    def neighbours(of: Floats) -> Floats:
        padded = np.pad(of, radius, mode="reflect")
        return np.asarray(sliding_window_view(padded, (side, side)).reshape(*of.shape, -1))

    around = neighbours(values)
    distances = np.sort(np.abs(around - values[..., None]), axis=-1)
    is_impulse = distances[..., 1] > _IMPULSE * np.median(distances[..., side**2 // 2])
    if is_impulse.any():
        values = values.copy()
        values[is_impulse] = np.median(around[is_impulse], axis=-1)
        around = neighbours(values)
    unsorted = np.abs(around - values[..., None])
    distances = np.sort(unsorted, axis=-1)

    sums, squares = np.cumsum(distances, axis=-1), np.cumsum(distances**2, axis=-1)
    sizes = np.arange(1, side**2)
    near, far = sums[..., :-1], sums[..., -1:] - sums[..., :-1]
    scatter = squares[..., -1:] - near**2 / sizes - far**2 / sizes[::-1]
    fisher = (far / sizes[::-1] - near / sizes) ** 2 / (np.abs(scatter) + 1e-30)
    fisher[..., :2] = 0  # a group of one or two would average nothing
    farthest_peer = np.take_along_axis(distances, fisher.argmax(axis=-1)[..., None], axis=-1)
    is_peer = unsorted <= farthest_peer
    return np.asarray((around * is_peer).sum(axis=-1) / is_peer.sum(axis=-1))
