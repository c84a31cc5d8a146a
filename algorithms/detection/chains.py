"""The paths of a skeleton: a mask of lines that are one cell wide."""

import numpy as np
import shapely
from numpy.typing import NDArray

Mask = NDArray[np.bool_]
Cells = NDArray[np.int_]  # of (column, row)


def chains(skeleton: Mask, core: tuple[slice, slice] = np.s_[:, :]) -> list[Cells]:
    """Return a skeleton's paths between junctions and ends, from the links that start in `core`.

    If several cores tile the skeleton, each link belongs to exactly one of them.
    """
    padded, is_own = np.pad(skeleton, 1), np.zeros_like(skeleton)
    is_own[core] = True
    rows, columns = np.nonzero(skeleton & is_own)

    def has(right: int, down: int) -> Mask:
        return np.asarray(padded[rows + 1 + down, columns + 1 + right])

    is_linked = {
        (1, 0): has(1, 0),
        (0, 1): has(0, 1),
        (1, 1): has(1, 1) & ~has(1, 0) & ~has(0, 1),
        (-1, 1): has(-1, 1) & ~has(-1, 0) & ~has(0, 1),
    }
    cells = np.column_stack([columns, rows])
    links = np.concatenate([np.stack([cells[f], cells[f] + to], 1) for to, f in is_linked.items()])
    if not len(links):
        return []
    merged = shapely.line_merge(shapely.multilinestrings(links.astype(float)))
    return [shapely.get_coordinates(part).astype(int) for part in shapely.get_parts(merged)]
