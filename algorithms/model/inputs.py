"""Build the line model's input: a rotated grid of cells, and a prompt drawn on it.

Training and tracking both build the input here, so that they cannot drift apart.
"""

import math
from dataclasses import dataclass
from typing import Self

import numpy as np
from numpy.typing import NDArray

from ..geometry import Floats, resampled, right_of, unit

ROWS, COLUMNS = 128, 64  # of the views that the model is trained on; rows run along the heading
BEHIND = 44  # rows behind the tip of a line that is followed
SIZE_STEP = 16  # a view of another size has a multiple of this many rows and columns
CHANNELS = 8  # brightness, two colour differences, has data, and the four of a prompt
WIDTHS = 2.0 ** np.arange(-2, 5.5, 0.5)  # in cells; the model gives a chance for each

_MARK = np.linspace(-2, 2, 9)
_BLOB = np.stack(np.meshgrid(_MARK, _MARK), axis=-1).reshape(-1, 2)


@dataclass(frozen=True)
class View:
    """A grid of cells on the image, turned so that its rows follow one another along a heading."""

    first: Floats  # the centre of the first cell, in pixels
    axes: Floats  # from one row to the next, and from one column to the next
    shape: tuple[int, int] = (ROWS, COLUMNS)

    @classmethod
    def at(
        cls,
        point: Floats,
        heading: float,
        cell_px: float,
        row: float = BEHIND,
        shape: tuple[int, int] = (ROWS, COLUMNS),
    ) -> Self:
        """Return the view that has `point` in the middle of the row `row`."""
        axes = cell_px * np.array([unit(heading), right_of(heading)])
        return cls(point - np.array([row, (shape[1] - 1) / 2]) @ axes, axes, shape)

    @property
    def cell_px(self) -> float:
        return float(np.hypot(*self.axes[0]))

    def pixels(self, cells: Floats) -> Floats:
        return self.first + cells @ self.axes

    def cells(self, points: Floats) -> Floats:
        """Convert pixels to (row, column). The centres of cells have whole coordinates."""
        (a, b), (c, d) = self.axes.tolist()
        return np.asarray((points - self.first) @ np.array([[d, -b], [-c, a]]) / (a * d - b * c))

    def grid(self) -> Floats:
        """The centre of each cell in pixels, shaped (row, column, 2)."""
        rows, columns = (np.arange(count)[:, None] for count in self.shape)
        return np.asarray((self.first + rows * self.axes[0])[:, None] + columns * self.axes[1])

    def drawn(self, *lines: Floats) -> Floats:
        """Rasterise lines on the view, each as a ridge whose cross-section sums to 1."""
        points = np.concatenate([resampled(self.cells(line), 0.5) for line in lines])
        return _scattered(points, self.shape) / 2


def rounded_up(cells: float) -> int:
    """Round up to a number of rows or columns that a view can have."""
    return SIZE_STEP * math.ceil(cells / SIZE_STEP)


def prompt_planes(view: View, start: Floats, so_far: Floats | None, goal: Floats | None) -> Floats:
    """Build the four planes that tell the model which line is meant.

    That line passes through `start`, and may have come along `so_far` or lead to `goal`.
    """
    planes = np.zeros((4, *view.shape), np.float32)
    marks = view.cells(np.array([start] if goal is None else [start, goal]))
    planes[0] = _scattered((marks[:, None] + _BLOB).reshape(-1, 2), view.shape) / 2
    if so_far is not None:
        planes[0] += 2 * view.drawn(so_far)
    rows, columns = np.arange(view.shape[0])[:, None], np.arange(view.shape[1])
    planes[1] = np.tanh((rows - marks[0, 0]) / 32)
    planes[2] = np.tanh((columns - marks[0, 1]) / 24)
    if goal is not None:
        planes[3] = np.tanh((marks[1, 0] - rows) / 32)
    return planes


def model_input(planes: Floats, known: NDArray[np.bool_], prompt: Floats) -> Floats:
    """Normalise the image's planes, and stack them with the mask of known cells and the prompt.

    `planes` are as `Image.planes` gives them, in any unit: gain and offset make no difference. They
    must be finite even where there is no data.
    """
    stack = np.zeros((CHANNELS, *known.shape), np.float32)
    stack[3], stack[4:] = known, prompt
    if count := np.count_nonzero(known):
        values = stack[: len(planes)]
        # One known cell's value is subtracted first, so that flat ground comes out as exactly 0.
        np.subtract(planes, planes.reshape(len(planes), -1)[:, known.argmax(), None, None], values)
        values *= stack[3]
        values -= values.sum(axis=(1, 2), keepdims=True) / np.float32(count) * stack[3]
        sums = np.abs(values).sum(axis=(1, 2))
        values /= float(sums[0] + sums[1:].sum() / 2) / count or 1
        stack[1:3] *= 3
    return stack


def mirrored(stack: Floats) -> Floats:
    """The model's input with left and right exchanged."""
    flipped = stack[:, :, ::-1].copy()
    flipped[6] *= -1
    return flipped


def _scattered(cells: Floats, shape: tuple[int, int]) -> Floats:
    """Accumulate points on a grid, sharing each bilinearly among the four cells around it."""
    rows, columns = shape
    row, column = cells.T + 1
    inside = (row >= 0) & (row < rows + 1) & (column >= 0) & (column < columns + 1)
    (down, row), (right, column) = np.modf(row[inside]), np.modf(column[inside])
    stride = columns + 2
    places = (row * stride + column).astype(np.intp) + np.array([[0], [1], [stride], [stride + 1]])
    shares = np.array([1 - down, down])[:, None] * np.array([1 - right, right])
    counts = np.bincount(places.ravel(), shares.ravel(), (rows + 2) * stride)
    return counts.reshape(-1, stride)[1:-1, 1:-1].astype(np.float32)
