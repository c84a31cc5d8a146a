"""What the planner and the download need of a layer, whichever protocol it has."""

import math
from abc import ABC, abstractmethod
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from datetime import date
from itertools import product

import numpy as np
import shapely
from rasterio import Affine
from rasterio.enums import ColorInterp
from rasterio.windows import Window

from ...georeference.georeference import Georeference
from ...imagery.raster import RGB, Pixels
from ..area import Area, Bounds
from ..http.client import Client

DEFAULT_METRES = 0.3  # for a service that draws at any scale; finer pixels show no more of a road
TOLERANCE = 1.1  # pixels that are this much larger than those asked for are still taken

_ON_THE_EDGE_PX = 1e-4


@dataclass(frozen=True)
class Request:
    """What a person asks of a layer."""

    area: Area
    metres: float | None = None  # the side of a pixel on the ground
    start: date | None = None  # this and the next two choose among a catalogue's scenes
    end: date | None = None
    max_cloud: float | None = None  # per cent
    like: Georeference | None = None  # a grid to use, if the service can draw on any
    is_preview: bool = False  # a preview does not search for levels finer than the one asked for


@dataclass(frozen=True)
class Bands:
    """What the values of some pixels mean."""

    colours: Sequence[ColorInterp] = RGB
    descriptions: Sequence[str | None] = (None, None, None)
    scales: Sequence[float] = (1.0, 1.0, 1.0)
    offsets: Sequence[float] = (0.0, 0.0, 0.0)
    units: Sequence[str | None] = (None, None, None)
    nodata: float | None = None


@dataclass(frozen=True)
class Piece:
    pixels: Pixels
    bands: Bands = Bands()

    @property
    def has_data(self) -> np.ndarray:
        """For each pixel, whether any band has a value."""
        return np.asarray(~np.ma.getmaskarray(self.pixels).all(axis=0))

    @property
    def plain_colour(self) -> tuple[float, ...] | None:
        """The one value of all pixels with data. It is () with no data, and None if they differ."""
        values, has_data = self.pixels.data, self.has_data
        if not has_data.any():
            return ()
        row, column = divmod(int(has_data.argmax()), has_data.shape[1])
        first = values[:, row, column]
        if ((values != first[:, None, None]).any(axis=0) & has_data).any():
            return None
        return tuple(first.tolist())


@dataclass(frozen=True)
class Source(ABC):
    """A grid of pixels without edges, which is asked for cell by cell.

    Its fields are plain values, so that it can be stored, and used again after a restart without
    the service's capabilities.
    """

    crs: str
    grid: Sequence[float]  # from pixels to map coordinates, as in Georeference
    cell_size: Sequence[int]  # the width and the height of what one request brings

    @property
    def transform(self) -> Affine:
        return Affine(*self.grid)

    @property
    def bytes_per_pixel(self) -> int:
        return 3

    @abstractmethod
    def read(self, client: Client, window: Window, extent: Window) -> Piece | None:
        """Return the pixels of a window that lies in one cell, or None if there are none.

        `extent` is all that is being fetched. Raises FetchFailed if the service fails.
        """

    def cell_of(self, window: Window) -> Window:
        return next(cells_over(window, *self.cell_size))


@dataclass(frozen=True, kw_only=True)
class Layer(ABC):
    """One of the things that a service offers."""

    name: str
    title: str = ""
    credit: str = ""
    bounds: Bounds | None = None
    is_default: bool = False
    is_catalogue: bool = field(default=False, init=False)  # dates and cloud choose its scenes

    @abstractmethod
    def choose_source(self, client: Client, request: Request) -> tuple[Source, str]:
        """Return the grid that suits the request, and a remark for the image's name, or "".

        Raises FetchFailed if the layer has nothing there.
        """


def choose_level(sizes: Sequence[float], metres: float) -> int:
    """Return the index of the coarsest pixel size that is fine enough, or else of the finest.

    `sizes` run from fine to coarse.
    """
    return max(sum(size <= metres * TOLERANCE for size in sizes) - 1, 0)


def cells_over(window: Window, width: int, height: int) -> Iterator[Window]:
    """Yield, row by row, the cells of a lattice that the window touches."""
    (top, bottom), (left, right) = window.toranges()
    rows, columns = (
        range(top - top % height, bottom, height),
        range(left - left % width, right, width),
    )
    return (Window(x, y, width, height) for y, x in product(rows, columns))


def overlap(a: Window, b: Window) -> Window | None:
    left, top = max(a.col_off, b.col_off), max(a.row_off, b.row_off)
    right = min(a.col_off + a.width, b.col_off + b.width)
    bottom = min(a.row_off + a.height, b.row_off + b.height)
    return Window(left, top, right - left, bottom - top) if left < right and top < bottom else None


def slices_of(inner: Window, outer: Window) -> tuple[slice, slice, slice]:
    """Return where a window lies in the pixels of a larger one, in all bands."""
    x, y = inner.col_off - outer.col_off, inner.row_off - outer.row_off
    return np.s_[:, y : y + inner.height, x : x + inner.width]


def window_around(shape: shapely.Geometry, margin: int = 0) -> Window:
    """Return the whole pixels that a shape touches."""
    left, top = (math.floor(each + _ON_THE_EDGE_PX) - margin for each in shape.bounds[:2])
    right, bottom = (math.ceil(each - _ON_THE_EDGE_PX) + margin for each in shape.bounds[2:])
    return Window(left, top, max(right - left, 1), max(bottom - top, 1))


def outline_of(window: Window) -> shapely.Polygon:
    (top, bottom), (left, right) = window.toranges()
    return shapely.box(left, top, right, bottom)


def transform_of(window: Window, transform: Affine) -> Affine:
    return transform @ Affine.translation(window.col_off, window.row_off)
