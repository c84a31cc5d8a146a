"""Layers that come as a pyramid of tiles: tile templates, WMTS, and ArcGIS's caches."""

import math
from collections.abc import Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, replace
from itertools import product

import numpy as np
import shapely
from rasterio import Affine
from rasterio.windows import Window

from ...errors import NoImagery
from ..area import Area, to_degrees, to_map
from ..http.client import BadAnswer, Client
from ..http.transport import CONNECTIONS
from ..http.urls import host_of
from .crs_choice import choose_crs
from .pictures import fetch_picture
from .protocol import (
    DEFAULT_METRES,
    Layer,
    Piece,
    Request,
    Source,
    choose_level,
    overlap,
    slices_of,
    window_around,
)

_COARSER_LEVELS, _FINER_LEVELS = 10, 8  # how many are tried when the wanted level has nothing
_MIN_TILE_PX = 64  # a smaller picture only stands in for an empty tile
_BAD_REQUEST = 400, 422  # which some services answer for a level that they do not have


@dataclass(frozen=True)
class TileSource(Source):
    """One level of a pyramid. Its grid begins at the corner of tile (0, 0)."""

    # Each URL has {x} with {y}, {-y} or {!y}, or else {quadkey}. Tiles are spread over the URLs.
    urls: Sequence[str]
    zoom: int = 0  # for the placeholders that count from the size of the world
    limits: Sequence[int] | None = None  # the first and last column, and the first and last row
    wraps_at: int | None = None  # the number of columns, if they go round the world

    def read(self, client: Client, window: Window, extent: Window) -> Piece | None:
        cell = self.cell_of(window)
        if (tile := self.fetch_tile(client, cell)) is None:
            return None
        pixels = tile.pixels
        # A tile of another size covers the same ground.
        if pixels.shape[1:] != (cell.height, cell.width):
            for axis, size in ((1, cell.height), (2, cell.width)):
                nearest = (np.arange(size) + 0.5) * pixels.shape[axis] // size
                pixels = pixels.take(nearest.astype(int), axis)
        return Piece(pixels[slices_of(window, cell)], tile.bands)

    def fetch_tile(self, client: Client, cell: Window) -> Piece | None:
        """Return a tile at the size at which the service sends it."""
        x, y = cell.col_off // cell.width, cell.row_off // cell.height
        x = x % self.wraps_at if self.wraps_at else x
        first_x, last_x, first_y, last_y = self.limits or (0, math.inf, 0, math.inf)
        if not (first_x <= x <= last_x and first_y <= y <= last_y):
            return None
        digits = ((x >> bit & 1) + 2 * (y >> bit & 1) for bit in reversed(range(self.zoom)))
        values = {
            "{x}": x,
            "{y}": y,
            "{-y}": 2**self.zoom - 1 - y,
            "{!y}": 2**self.zoom // 2 - 1 - y,
            "{quadkey}": "".join(map(str, digits)),
        }
        url = self.urls[(x + y) % len(self.urls)]
        for placeholder, value in values.items():
            url = url.replace(placeholder, str(value))
        return fetch_picture(client, url, is_tile=True)

    def with_tile_size(self, width: int, height: int) -> "TileSource":
        scale = Affine.scale(self.cell_size[0] / width, self.cell_size[1] / height)
        return replace(self, grid=(self.transform @ scale)[:6], cell_size=(width, height))


@dataclass(frozen=True)
class _Sighting:
    """What a probe found in a tile."""

    tile_size: tuple[int, int]
    place: tuple[float, float] | None  # in degrees, of some detail; None if all is one colour


@dataclass(frozen=True, kw_only=True)
class TiledLayer(Layer):
    pyramids: Sequence[Sequence[TileSource]]  # each has its levels in one CRS

    def choose_source(self, client: Client, request: Request) -> tuple[Source, str]:
        """Choose a level by probing, since few services state their levels and tile size truly."""
        crs = choose_crs([levels[0].crs for levels in self.pyramids], request.area)
        pyramid = next(levels for levels in self.pyramids if levels[0].crs == crs)
        levels = sorted(pyramid, key=lambda level: abs(level.transform.a))
        level, sighting = _find_level(client, levels, request)
        if sighting.tile_size != tuple(level.cell_size) and min(sighting.tile_size) >= _MIN_TILE_PX:
            levels = [each.with_tile_size(*sighting.tile_size) for each in levels]
            level, _ = _find_level(client, levels, request)
        return level, ""


def _find_level(
    client: Client, levels: Sequence[TileSource], request: Request
) -> tuple[TileSource, _Sighting]:
    """Return the level nearest to the wanted one that has imagery in the area."""
    area = request.area
    sizes = [area.pixel_metres(level.crs, level.transform) for level in levels]
    wanted = choose_level(sizes, request.metres or DEFAULT_METRES)
    order = list(range(wanted, min(wanted + _COARSER_LEVELS + 1, len(levels))))
    if not request.is_preview:
        order += reversed(range(max(wanted - _FINER_LEVELS, 0), wanted))
    plain, refusals = None, list[BadAnswer]()
    for index in order:
        for sighting in _probe(client, levels[index], area, _spread_over(area), refusals):
            if not (place := sighting.place):
                plain = plain or (levels[index], sighting)
                continue
            # The finer levels may have been probed only where the coverage has a hole.
            while index > wanted:
                closer = next(_probe(client, levels[index - 1], area, [place], refusals), None)
                if not (closer and closer.place):
                    break
                index, sighting, place = index - 1, closer, closer.place
            return levels[index], sighting
    if plain:
        return plain
    if refusals:
        raise refusals[0]
    raise NoImagery(
        f"{host_of(levels[0].urls[0])} has no imagery in this area: every tile that was tried is "
        "missing or blank. Check the area, the address and its key."
    )


def _spread_over(area: Area) -> list[tuple[float, float]]:
    west, south, east, north = area.bounds
    shares = product((0.05, 0.5, 0.95), repeat=2)
    places = [(west + x * (east - west), south + y * (north - south)) for x, y in shares]
    return [area.centre, *(each for each in places if shapely.contains_xy(area.shape, *each))]


def _probe(
    client: Client,
    level: TileSource,
    area: Area,
    places: Sequence[tuple[float, float]],
    refusals: list[BadAnswer],
) -> Iterator[_Sighting]:
    """Yield what the tiles at some places show.

    The first is fetched alone, as it often suffices.
    """
    extent = window_around(area.in_pixels(level.crs, level.transform))
    xs, ys = ~level.transform @ tuple(to_map(np.array(places), level.crs).T)
    corners = (Window(math.floor(x), math.floor(y), 1, 1) for x, y in zip(xs, ys, strict=True))
    first, *others = dict.fromkeys(map(level.cell_of, corners))

    def look(cell: Window) -> _Sighting | None:
        try:
            return _look_at(client, level, cell, extent)
        except BadAnswer as error:
            if error.status not in _BAD_REQUEST:
                raise
            refusals.append(error)
            return None

    yield from filter(None, [look(first)])
    with ThreadPoolExecutor(CONNECTIONS) as pool:
        sightings = list(pool.map(look, others))
    yield from filter(None, sightings)


def _look_at(client: Client, level: TileSource, cell: Window, extent: Window) -> _Sighting | None:
    window, tile = overlap(cell, extent), level.fetch_tile(client, cell)
    piece = level.read(client, window, extent) if window and tile else None
    if not (window and tile and piece and piece.has_data.any()):
        return None
    height, width = tile.pixels.shape[1:]
    background = np.median(tile.pixels.data[:, tile.has_data], axis=1)[:, None, None]
    rows, columns = np.nonzero((piece.pixels.data != background).any(axis=0) & piece.has_data)
    if not len(rows):
        return _Sighting((width, height), None)
    middle = np.argmin(np.hypot(rows - rows.mean(), columns - columns.mean()))
    pixel = window.col_off + columns[middle] + 0.5, window.row_off + rows[middle] + 0.5
    longitude, latitude = to_degrees(np.array([level.transform @ pixel]), level.crs)[0]
    return _Sighting((width, height), (longitude, latitude))
