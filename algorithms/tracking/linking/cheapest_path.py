"""The two computations in Yang, Liew, Lee and Kwoh's paper, on plain arrays. See linker.py."""

import numpy as np
from numpy.typing import NDArray

from ...geometry import Floats, wrapped

_NEIGHBOURS = 3  # K
_TURN_COST = 0.5  # for each radian that a link leaves the heading
_GROUP = 20  # layers of the line so far that stand before a window's first
_LAST_LAYERS = 8


def cheapest_path(
    own: Floats, direction: Floats, start: Floats, c1: float, c2: float, layer_gap: float
) -> NDArray[np.intp]:
    """Equation 2 by dynamic programming: the column in each layer.

    `own` is the cost of each pixel and `direction` its a, by layer and column. `start` is added in
    the first layer. Layers are `layer_gap` columns apart.
    """
    layers, width = own.shape
    moves = np.arange(-_NEIGHBOURS, _NEIGHBOURS + 1)[:, None]
    source = np.arange(width) - moves  # the column that each link comes from
    slope = np.arctan(moves / layer_gap)  # d
    before = direction[:-1][:, np.clip(source, 0, width - 1)]
    bend = np.abs(wrapped(direction[1:, None] - before, np.pi))  # s1
    askew = np.abs(wrapped(direction[1:, None] - slope, np.pi))  # s2
    links = own[1:, None] + c1 * bend + c2 * askew
    links += _TURN_COST * np.abs(slope)
    links[:, (source < 0) | (source >= width)] = np.inf
    source = np.clip(source, 0, width - 1)

    total, chosen = start + own[0], []
    for layer in links:
        arriving = total[source] + layer
        chosen.append(arriving.argmin(axis=0))
        total = arriving.min(axis=0)
    columns = np.empty(layers, np.intp)
    columns[-1] = total.argmin()
    for index in range(layers - 2, -1, -1):
        column = columns[index + 1]
        columns[index] = source[chosen[index][column], column]
    return columns


def group_comparison(costs: Floats, usual: float) -> tuple[int, float]:
    """Equation 3, inverted: how many costs come before their largest lasting rise, and its ratio.

    The group before a point is padded with the line's usual cost, so that a line can end at once.
    The group after it is all the rest, so that a gap with line beyond it is not an end.
    """
    if len(costs) < 4:
        return len(costs), 1.0
    counts = np.arange(len(costs) - 3)
    sums = np.concatenate([[0], np.cumsum(costs)])
    before = (sums[counts] + _GROUP * usual) / (counts + _GROUP)
    rest = len(costs) - counts
    after = (sums[-1] - sums[counts]) / rest
    # The rise is weighted as in a test of two means, or a few noisy costs at the far end would win.
    end = int(np.argmax((after - before) * np.sqrt(rest * (counts + _GROUP))))
    # The ratio is capped by the last layers' cost: if they are cheap again, the line has not ended.
    beyond = float(costs[end:][-_LAST_LAYERS:].mean())
    return end, float(min(after[end], 1.15 * beyond) / before[end])
