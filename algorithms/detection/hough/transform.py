"""The Hough transform of weighted votes, and its peaks. Lengths count cells.

There is an accumulator for each band of the tile, and not one for all of it, so that a short line
is not drowned by the ground before and after it. Sums over short blocks are shared by neighbouring
angles, and longer sums are made from shorter ones.
"""

import math
from collections.abc import Iterator

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from ...geometry import Floats
from .votes import ALIKE_OVER, DIRECTIONS, Votes

PEAK = np.dtype(
    [("middle", "f4", 2), ("heading", "f4"), ("length", "f4"), ("score", "f4"), ("sign", "i1")]
)

_SAMPLE, _SAMPLES_IN_A_BLOCK = 4, 4  # the filters have blurred what lies between two samples
_BLOCK = _SAMPLE * _SAMPLES_IN_A_BLOCK
_FAN = np.pi / len(DIRECTIONS)
_BLOCK_TURNS = _FAN / 5 * np.arange(-2, 3)
_FINE_TURNS = _FAN / 35 * np.arange(-3, 4)
# For each number of blocks in a sum, the fine turns that a sum of that length can tell apart.
_TURNS_TRIED = {2: (1, 5), 4: (1, 3, 5), 8: range(7), 16: range(7)}
MIN_SCORE = 4.1  # in spreads of the ground's sums
_SAME_PEAK = 12.0


def peaks(votes: Votes) -> np.ndarray:
    """Return the transform's peaks as an array of PEAK, the highest first.

    Positions are (column, row), and a cell's centre has whole coordinates.
    """
    found = [np.empty(0, PEAK)]
    for direction, plane in zip(DIRECTIONS, votes.planes, strict=True):
        is_upright = abs(math.sin(direction)) > abs(math.cos(direction))
        from_the_axis = np.pi / 2 - direction if is_upright else (direction + 1) % np.pi - 1
        of_plane = np.concatenate(
            [found[0], *_peaks_down(plane if is_upright else plane.T, from_the_axis)]
        )
        if is_upright:
            of_plane["middle"] = of_plane["middle"][:, ::-1]
            of_plane["heading"] = np.pi / 2 - of_plane["heading"]
        found.append(_distinct(of_plane))
    every = np.concatenate(found)
    return every[np.argsort(-every["score"], kind="stable")]


def _peaks_down(plane: Floats, angle: float) -> Iterator[np.ndarray]:
    """Yield the peaks of lines within 45° of vertical. Positions are (row, column)."""
    count = len(plane) // _BLOCK
    if count < min(_TURNS_TRIED):
        return
    samples = _in_half_cells(plane[_SAMPLE // 2 : count * _BLOCK : _SAMPLE])
    in_a_block = _SAMPLE * (np.arange(_SAMPLES_IN_A_BLOCK) - (_SAMPLES_IN_A_BLOCK - 1) / 2)
    block_rows = _BLOCK * (np.arange(count) + 0.5)
    for block_angle in angle + _BLOCK_TURNS:
        shifted = _Shifter(samples, _BLOCK)
        shifts = np.tile(np.rint(2 * math.tan(block_angle) * in_a_block).astype(int), count)
        blocks = shifted(shifts, samples.shape[1]).reshape(count, _SAMPLES_IN_A_BLOCK, -1).sum(1)
        sheared = _Shifter(blocks, 2 * _BLOCK * count + 2)
        for index, fine_angle in enumerate(block_angle + _FINE_TURNS):
            shifts = np.rint(2 * math.tan(fine_angle) * block_rows).astype(int)
            shifts -= shifts.max()
            sums = sheared(shifts, blocks.shape[1] - shifts.min())  # by band and rho
            for size, turns in _TURNS_TRIED.items():
                sums = sums[: -size // 2] + sums[size // 2 :]
                if index not in turns or not len(sums):
                    continue
                length = size * _BLOCK / math.cos(fine_angle)
                spread = size * _SAMPLES_IN_A_BLOCK * math.sqrt(ALIKE_OVER / length)
                bands, rhos, heights = _summits(sums, MIN_SCORE * spread)
                found = np.empty(len(bands), PEAK)
                found["middle"][:, 0] = _BLOCK * (bands + size / 2)
                found["middle"][:, 1] = (rhos + (shifts[bands] + shifts[bands + size - 1]) / 2) / 2
                found["heading"], found["length"] = fine_angle, length
                found["score"], found["sign"] = np.abs(heights) / spread, np.sign(heights)
                yield found


class _Shifter:
    """Shifts each row of an array by its own amount, with zeros past the sides."""

    def __init__(self, rows: Floats, reach: int) -> None:
        self._padded, self._reach = np.pad(rows, ((0, 0), (reach, reach))), reach

    def __call__(self, starts: np.ndarray, width: int) -> Floats:
        windows = sliding_window_view(self._padded, width, axis=1)
        return np.asarray(windows[np.arange(len(starts)), starts + self._reach])


def _in_half_cells(rows: Floats) -> Floats:
    """Interpolate rows to half cells.

    The interpolation is cubic, since a linear one would take a fifth from a line between two cells.
    """
    padded = np.pad(rows, ((0, 0), (1, 2)))
    fine = np.empty((len(rows), 2 * rows.shape[1]), np.float32)
    fine[:, ::2] = rows
    fine[:, 1::2] = (9 * (padded[:, 1:-2] + padded[:, 2:-1]) - padded[:, :-3] - padded[:, 3:]) / 16
    return fine


def _summits(sums: Floats, min_height: float) -> tuple[np.ndarray, np.ndarray, Floats]:
    heights, width = np.abs(sums).ravel(), sums.shape[1]
    high = np.flatnonzero(heights > min_height)
    around = heights.take(high + np.array([[-1], [1], [-width], [width]]), mode="clip")
    summits = high[heights[high] >= around.max(axis=0)]
    return *np.divmod(summits, width), sums.ravel()[summits]


def _distinct(found: np.ndarray) -> np.ndarray:
    """Keep only the highest of the peaks that have the same sign and nearly the same place."""
    found = found[np.argsort(-found["score"], kind="stable")]
    column, row = np.floor(found["middle"] / _SAME_PEAK).astype(np.int64).T
    return found[np.unique((column * 2**20 + row) * 4 + found["sign"], return_index=True)[1]]
