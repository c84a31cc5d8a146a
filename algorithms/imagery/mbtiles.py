"""Read the finest zoom of an MBTiles file as a mosaic of its tiles.

GDAL is not used, since `tiles` is often a view, and only here can a view be kept from running
for ever.
"""

import io
import math
import sqlite3
import time
from collections.abc import Iterator, Sequence
from contextlib import closing, contextmanager, suppress
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import PIL.Image
from numpy.typing import NDArray
from pyproj import CRS
from rasterio.windows import Window

from ..errors import ImageTooLarge, UnreadableImage
from ..gdal import damaged
from ..georeference.georeference import Georeference
from .mosaic import Band, Mosaic, Source
from .raster import RGB, Pixels, Raster, Shape

MAX_TILES = 100_000
MAX_TILE_PX = 4096
MAX_TILE_BYTES = 2**25
MAX_QUERY_SECONDS = 20
_MAX_ZOOM = 30
_EQUATOR_METRES = 2 * math.pi * 6_378_137
_FINEST = "zoom_level = (SELECT max(zoom_level) FROM tiles)"
_TILE = "SELECT tile_data FROM tiles WHERE zoom_level = ? AND tile_column = ? AND tile_row = ?"


def is_mbtiles(path: Path) -> bool:
    """Whether the file is an SQLite database with MBTiles' table, and not a GeoPackage."""
    with suppress(OSError, UnreadableImage), path.open("rb") as file:
        if file.read(16) == b"SQLite format 3\0":
            with _connected(path) as database:
                rows = database.execute("SELECT lower(name) FROM sqlite_master")
                names = {name for (name,) in rows}
            return "tiles" in names and "gpkg_contents" not in names
    return False


def read_mbtiles(path: Path) -> tuple[Mosaic, Georeference]:
    """Open an MBTiles file, cut to the bounds that it states, as GDAL cuts it.

    Raises:
        UnreadableImage: The file is damaged, holds vector tiles, or is past a limit.
    """
    with _connected(path) as database:
        query = f"SELECT zoom_level, tile_column, tile_row FROM tiles WHERE {_FINEST} LIMIT ?"
        keys = database.execute(query, [MAX_TILES + 1]).fetchall()
        metadata = _metadata(database)
    if not keys:
        raise UnreadableImage(f"{path.name} holds no tiles.")
    if len(keys) > MAX_TILES:
        raise ImageTooLarge(f"{path.name} has over {MAX_TILES:,} tiles at its finest zoom.")
    if not all(isinstance(each, int) and 0 <= each < 2**_MAX_ZOOM for key in keys for each in key):
        raise damaged(path.name)
    if (zoom := keys[0][0]) > _MAX_ZOOM:
        raise damaged(path.name)
    side = (first := _Tile(path, keys[0])).width
    world_px = side * 2**zoom
    corners = np.array(keys)[:, 1:] * side
    if metadata.get("scheme") != "xyz":  # the standard counts rows from the south
        corners[:, 1] = world_px - side - corners[:, 1]
    low, high = _cut(corners.min(axis=0), corners.max(axis=0) + side, metadata, world_px)
    width, height = (high - low).tolist()
    whole, same_bands = (0, 0, side, side), {1: 1, 2: 2, 3: 3}
    sources = [
        Source(partial(_Tile, path, key, side), whole, (x, y, x + side, y + side), same_bands)
        for key, (x, y) in zip(keys, (corners - low).tolist(), strict=True)
    ]
    size = _EQUATOR_METRES / world_px
    west, north = ((low - world_px / 2) * (size, -size)).tolist()
    grid, crs = [size, 0, west, 0, -size, north], CRS.from_epsg(3857).to_wkt()
    return (
        Mosaic(path.name, (width, height), [Band(None, each, first) for each in RGB], sources),
        Georeference(width, height, grid=grid, crs=crs, source=path.name),
    )


def _metadata(database: sqlite3.Connection) -> dict[str, str]:
    query = "SELECT name, value FROM metadata WHERE name IN ('bounds', 'scheme') LIMIT 2"
    if not database.execute("SELECT 1 FROM sqlite_master WHERE name = 'metadata'").fetchone():
        return {}
    return {name: str(value).strip().lower() for name, value in database.execute(query)}


def _cut(
    low: NDArray[Any], high: NDArray[Any], metadata: dict[str, str], world_px: int
) -> tuple[NDArray[Any], NDArray[Any]]:
    """The part of the tiles' extent that is within the stated bounds, if those make sense."""
    with suppress(ValueError, OverflowError):
        west, south, east, north = map(float, metadata.get("bounds", "").split(","))
        first, last = (
            [
                round(world_px * (0.5 + longitude / 360)),
                round(world_px * (0.5 - math.asinh(math.tan(math.radians(latitude))) / math.tau)),
            ]
            for longitude, latitude in ((west, north), (east, south))
        )
        start, end = np.clip(np.array([first, last], np.int64), low, high)
        if (start < end).all():
            return start, end
    return low, high


@contextmanager
def _connected(path: Path) -> Iterator[sqlite3.Connection]:
    def authorise(action: int, _: str | None, function: str | None, *__: str | None) -> int:
        is_a_call = action == sqlite3.SQLITE_FUNCTION and function not in ("max", "lower")
        return sqlite3.SQLITE_DENY if is_a_call or action == sqlite3.SQLITE_RECURSIVE else 0

    deadline = time.monotonic() + MAX_QUERY_SECONDS
    try:
        address = f"{path.absolute().as_uri()}?immutable=1"
        with closing(sqlite3.connect(address, uri=True)) as database:
            database.setlimit(sqlite3.SQLITE_LIMIT_LENGTH, MAX_TILE_BYTES)
            database.set_authorizer(authorise)
            database.set_progress_handler(lambda: time.monotonic() > deadline, 1000)
            yield database
    except (sqlite3.Error, UnicodeError) as error:
        if "authoriz" in str(error) or "interrupted" in str(error):
            raise UnreadableImage(
                f"{path.name} computes its tiles, or takes over {MAX_QUERY_SECONDS} s to find "
                "them. Save it again with gdal_translate."
            ) from error
        raise damaged(path.name) from error


class _Tile(Raster):
    """One tile, decoded to red, green and blue. What is transparent is no-data."""

    def __init__(self, path: Path, key: Sequence[int], side: int | None = None) -> None:
        with _connected(path) as database:
            [data] = database.execute(_TILE, key).fetchone() or [None]
        if not isinstance(data, bytes):
            raise damaged(path.name)
        if data.startswith((b"\x1f\x8b", b"\x1a", b"\x78\x9c")):
            raise UnreadableImage(f"{path.name} holds vector tiles, and no image.")
        try:
            with PIL.Image.open(io.BytesIO(data), formats=("PNG", "JPEG", "WEBP")) as picture:
                if max(picture.size) > MAX_TILE_PX:
                    raise ValueError
                side = side or picture.width
                values = np.asarray(picture.convert("RGBA").resize((side, side)))
        except (OSError, ValueError, SyntaxError, PIL.Image.DecompressionBombError) as error:
            raise damaged(path.name) from error
        self._values = np.moveaxis(values, -1, 0)
        self.name, self.width, self.height = path.name, side, side
        self.dtype, self.colours, self.descriptions = values.dtype, RGB, [None] * 3

    def read(
        self, window: Window, bands: Sequence[int] | None = None, shape: Shape | None = None
    ) -> Pixels:
        values = self._values[(slice(None), *window.toslices())]
        for axis, count in enumerate(shape or (), 1):
            centres = (np.arange(count) + 0.5) * values.shape[axis] / count
            values = values.take(centres.astype(int), axis)
        chosen = values[[band - 1 for band in bands or self.all_bands]]
        return np.ma.MaskedArray(chosen, np.repeat(values[3:] == 0, len(chosen), axis=0))

    def close(self) -> None:
        """A tile holds no file open."""
