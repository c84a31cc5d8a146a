"""Layers that a service draws for any box: WMS, and ArcGIS's exports."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from pyproj import CRS
from rasterio import Affine
from rasterio.windows import Window

from ...errors import FetchFailed
from ..area import load_crs
from ..http.client import Client
from ..http.urls import expand_subdomains, host_of
from .crs_choice import choose_crs, standard_crs
from .pictures import fetch_picture
from .protocol import (
    DEFAULT_METRES,
    TOLERANCE,
    Layer,
    Piece,
    Request,
    Source,
    overlap,
    slices_of,
    transform_of,
    window_around,
)

MAP_PX = 1024  # the side of a map that is asked for, unless the service's limit is lower
_MIN_MAP_PX = 16  # some servers fail to draw a sliver
_TRUE_TO_SCALE = 0.005  # a projection's metres are taken as the ground's if they are this close


@dataclass(frozen=True)
class MapSource(Source):
    url: str  # with {bbox}, {width} and {height}
    is_north_first: bool = False  # the order of the box's coordinates

    def read(self, client: Client, window: Window, extent: Window) -> Piece | None:
        part = overlap(self.cell_of(window), extent) or window
        width = max(part.width, min(_MIN_MAP_PX, self.cell_size[0]))
        height = max(part.height, min(_MIN_MAP_PX, self.cell_size[1]))
        transform = transform_of(part, self.transform)
        corners = transform @ (0, height), transform @ (width, 0)
        order = -1 if self.is_north_first else 1
        box = ",".join(_decimal(value) for corner in corners for value in corner[::order])
        url = self.url.replace("{bbox}", box)
        url = url.replace("{width}", str(width)).replace("{height}", str(height))
        if (piece := fetch_picture(client, url, is_tile=False)) is None:
            return None
        if piece.pixels.shape[1:] != (height, width):
            raise FetchFailed(
                f"{host_of(url)} sent {piece.pixels.shape[2]} × {piece.pixels.shape[1]} pixels "
                f"for a map of {width} × {height}, so their place on the ground is not known."
            )
        return Piece(piece.pixels[slices_of(window, part)], piece.bands)


@dataclass(frozen=True)
class MapUrl:
    """How a map is asked for in one CRS."""

    url: str
    is_north_first: bool = False


@dataclass(frozen=True, kw_only=True)
class MapLayer(Layer):
    urls: Mapping[str, MapUrl]  # by the code of their CRS, with the likeliest native one first
    max_size: tuple[int, int] = (MAP_PX, MAP_PX)
    metres_range: tuple[float, float] = (0, math.inf)  # outside it, the service draws nothing
    native_grid: Sequence[float] | None = None  # in the first CRS, if the service states it
    needs_square_pixels: bool = False  # otherwise the service would quietly change the box

    def choose_source(self, client: Client, request: Request) -> tuple[Source, str]:
        code, grid = self._grid_like(request) or self._new_grid(request)
        width, height = (max(1, min(each, MAP_PX)) for each in self.max_size)
        url, crs = self.urls[code], standard_crs(code) or code
        template = expand_subdomains(url.url)[0]
        return MapSource(crs, grid[:6], (width, height), template, url.is_north_first), ""

    def _grid_like(self, request: Request) -> tuple[str, Affine] | None:
        """Return the grid of the image that the result is for, if the service can draw on it."""
        if not (request.like and request.like.grid and request.like.crs):
            return None
        grid, own = Affine(*request.like.grid), CRS(request.like.crs).to_2d()
        is_square = math.isclose(grid.a, -grid.e)
        if grid.b or grid.d or grid.a < 0 or grid.e > 0 or self.needs_square_pixels > is_square:
            return None
        low, high = self.metres_range
        for code in self.urls:
            name = standard_crs(code)
            if name and load_crs(name).equals(own, ignore_axis_order=True):
                return (
                    (code, grid) if low <= request.area.pixel_metres(name, grid) <= high else None
                )
        return None

    def _new_grid(self, request: Request) -> tuple[str, Affine]:
        area, code = request.area, choose_crs(list(self.urls), request.area)
        crs, metres = standard_crs(code) or code, request.metres or DEFAULT_METRES
        if self.native_grid and code == next(iter(self.urls)):
            native = Affine(*self.native_grid)
            if metres <= area.pixel_metres(crs, native) * TOLERANCE:
                return code, native
        per_x, per_y = area.metres_per_unit(crs)
        nominal = metres_per_nominal_unit(crs)
        # A service works out its scale from the CRS's units, and not from the ground.
        low, high = (each * per_x / nominal for each in self.metres_range)
        metres = min(max(metres, low), high)
        if max(abs(per_x / nominal - 1), abs(per_y / nominal - 1)) < _TRUE_TO_SCALE:
            per_x = per_y = nominal
        elif self.needs_square_pixels or not load_crs(crs).is_geographic:
            per_x = per_y = max(per_x, per_y)
        grid = Affine.scale(metres / per_x, -metres / per_y)
        return code, transform_of(window_around(area.in_pixels(crs, grid)), grid)


def metres_per_nominal_unit(crs: str) -> float:
    """Return the length of a CRS's unit as OGC counts it for scales: a degree is at the equator."""
    factor = load_crs(crs).axis_info[0].unit_conversion_factor
    return float(factor * 6_378_137 if load_crs(crs).is_geographic else factor)


def _decimal(value: float) -> str:
    """Write a number without an exponent, which some servers cannot read."""
    return f"{value:.12f}".rstrip("0").rstrip(".")
