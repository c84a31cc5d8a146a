"""A spatial index that any SQL database can hold.

Each line is indexed by one number: the cell that holds its top-left corner, in the finest grid
whose cells are as large as the line. So a line that meets a box is in a cell that the box meets, or
in one just above or to the left.
"""

from collections.abc import Iterator

from faintline.algorithms.geometry import Box

_FINEST_PX, _GROWTH, _GRIDS = 128, 4, 13
_SIDE = 2**25  # cells along a grid's side; the image's origin is in the middle
_MAX_SINGLE_CELLS = 48


def cell_of(box: Box) -> int:
    extent = max(box[2] - box[0], box[3] - box[1])
    grid = next((grid for grid in range(_GRIDS) if extent <= _size(grid)), _GRIDS - 1)
    return _number(grid, _index(box[0], grid), _index(box[1], grid))


def cells_near(box: Box) -> tuple[list[int], list[tuple[int, int]]]:
    """Return the cells that can hold a line that meets the box: single cells, and ranges.

    A grid in which there would be too many single cells gives one range that includes them.
    """
    listed: list[int] = []
    ranges = []
    for grid in range(_GRIDS):
        columns, rows = (
            range(_index(box[a], grid) - 1, _index(box[a + 2], grid) + 1) for a in (0, 1)
        )
        if len(columns) * len(rows) <= _MAX_SINGLE_CELLS:
            listed += _each(grid, columns, rows)
        else:
            ranges.append(
                (_number(grid, columns[0], rows[0]), _number(grid, columns[-1], rows[-1]))
            )
    return listed, ranges


def _each(grid: int, columns: range, rows: range) -> Iterator[int]:
    return (_number(grid, column, row) for column in columns for row in rows)


def _size(grid: int) -> int:
    return int(_FINEST_PX * _GROWTH**grid)


def _index(at: float, grid: int) -> int:
    return min(max(int(at // _size(grid)) + _SIDE // 2, 1), _SIDE - 1)


def _number(grid: int, column: int, row: int) -> int:
    return (grid * _SIDE + column) * _SIDE + row
