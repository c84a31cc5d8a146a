"""Layers that are GeoTIFFs on the web, of which only the blocks under the area are fetched."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from weakref import WeakKeyDictionary

import numpy as np
import shapely
from rasterio import Affine
from rasterio.enums import Resampling
from rasterio.io import DatasetReader
from rasterio.windows import Window

from ...errors import FetchFailed, NoImagery
from ...imagery.raster import no_data
from ..area import Bounds, bounds_in_degrees, to_degrees, to_map
from ..http.client import Client
from ..http.urls import host_of
from .protocol import (
    TOLERANCE,
    Bands,
    Layer,
    Piece,
    Request,
    Source,
    cells_over,
    choose_level,
    outline_of,
    overlap,
    slices_of,
    transform_of,
    window_around,
)
from .remote_file import RemoteFile, Span
from .tiff import read_piece, warp

_CELL_BYTES = 12 * 2**20  # of decoded pixels
_MIN_CELL_ROWS = 256
_MAX_BLOCK_BYTES = 64 * 2**20
# A gap this small between two blocks is fetched too; a COG keeps their sizes and a block of its
# mask there.
_MAX_GAP_BYTES = 2**14
_WARP_MARGIN_PX = 3
_ALIGNED_PX = 1e-3


@dataclass(frozen=True)
class Header:
    """What a GeoTIFF says of itself."""

    crs: str
    levels: Sequence[Affine]  # the full resolution, and then each overview
    size: tuple[int, int]
    block_size: tuple[int, int]
    bytes_per_pixel: int
    credit: str

    @property
    def bounds(self) -> Bounds | None:
        outline = shapely.box(0, 0, *self.size)
        on_the_map = shapely.affinity.affine_transform(outline, self.levels[0].to_shapely())
        return bounds_in_degrees(on_the_map, self.crs)


_headers: WeakKeyDictionary[Client, dict[str, Header]] = WeakKeyDictionary()


def read_header(client: Client, url: str) -> Header:
    """Return a remote GeoTIFF's header, which is read once for each client.

    Raises FetchFailed if the file cannot be placed, or cannot be read in parts.
    """
    known = _headers.setdefault(client, {})
    if url not in known:
        known[url] = _parse_header(RemoteFile(client, url))
    return known[url]


def _parse_header(file: RemoteFile) -> Header:
    with file.open() as dataset:
        if not dataset.crs or dataset.transform.is_identity or dataset.transform.is_degenerate:
            raise FetchFailed(
                "The GeoTIFF has no grid with a CRS, so an area cannot be cut from it. "
                "Download it, and open it as a file."
            )
        depth = dataset.count * np.dtype(dataset.dtypes[0].replace("complex_int16", "i4")).itemsize
        rows, columns = dataset.block_shapes[0]
        if rows * columns * depth > _MAX_BLOCK_BYTES:
            raise FetchFailed("The GeoTIFF is not stored in tiles. Download it, and open that.")
        code, credit = dataset.crs.to_epsg(100), dataset.tags().get("TIFFTAG_COPYRIGHT", "")
        crs = f"EPSG:{code}" if code else dataset.crs.to_wkt()
        levels, size = [dataset.transform], (dataset.width, dataset.height)
        overviews = range(len(dataset.overviews(1)))
    for overview in overviews:
        with file.open(overview) as dataset:
            levels.append(dataset.transform)
    return Header(crs, levels, size, (columns, rows), depth, credit)


@dataclass(frozen=True)
class CogSource(Source):
    """Scenes on the grid of the first. A later one shows only where the earlier ones have no data.

    Each scene is one file, or else a file for each of red, green and blue.
    """

    scenes: Sequence[Sequence[str]]
    depth: int = 3  # bytes per pixel

    @property
    def bytes_per_pixel(self) -> int:
        return self.depth

    def read(self, client: Client, window: Window, extent: Window) -> Piece | None:
        cell, result = overlap(self.cell_of(window), extent) or window, None
        for urls in self.scenes:
            parts = [self._read_file(client, url, window, cell) for url in urls]
            if not all(parts):
                continue
            piece = _stack([part for part in parts if part])
            if result is None:
                result = piece
            elif (len(piece.pixels), piece.pixels.dtype) != (
                len(result.pixels),
                result.pixels.dtype,
            ):
                raise FetchFailed(
                    "The scenes have different bands. Choose a shorter span of dates."
                )
            else:
                is_empty = ~result.has_data
                result.pixels[:, is_empty] = piece.pixels[:, is_empty]
            if result.has_data.all():
                break
        return result

    def _read_file(self, client: Client, url: str, window: Window, cell: Window) -> Piece | None:
        header = read_header(client, url)
        wanted = self._footprint(window, header.crs, header.levels[0])
        if not wanted.intersects(shapely.box(0, 0, *header.size)):
            return None
        full_px = math.sqrt(wanted.area / (window.width * window.height))
        sizes = [
            math.sqrt(level.determinant / header.levels[0].determinant) for level in header.levels
        ]
        index = choose_level(sizes, full_px)
        level, shrink = header.levels[index], full_px / sizes[index]
        is_aligned = header.crs == self.crs and _is_whole_shift(~level @ self.transform, cell)
        margin = 0 if is_aligned else _WARP_MARGIN_PX
        own, ahead = (
            window_around(self._footprint(each, header.crs, level), margin)
            for each in (window, cell)
        )
        file = RemoteFile(client, url)
        with file.open(index - 1 if index else None) as dataset:
            whole = Window(0, 0, dataset.width, dataset.height)
            if not (present := overlap(own, whole)):
                return None
            file.prefetch(_spans_under(dataset, overlap(ahead, whole) or present))
            piece = read_piece(dataset, present)
        shape = window.height, window.width
        if is_aligned:
            pixels = no_data(len(piece.pixels), shape, piece.pixels.dtype)
            pixels[slices_of(present, own)] = piece.pixels
        else:
            pixels = warp(
                piece.pixels,
                (header.crs, transform_of(present, level)),
                (self.crs, transform_of(window, self.transform)),
                shape,
                Resampling.average if shrink > 1.5 else Resampling.bilinear,
            )
        return Piece(pixels, piece.bands)

    def _footprint(self, window: Window, crs: str, transform: Affine) -> shapely.Geometry:
        """Return where a window of this source lies in the pixels of a file."""
        shape = shapely.affinity.affine_transform(outline_of(window), self.transform.to_shapely())
        if crs != self.crs:
            outline = shapely.get_coordinates(shapely.segmentize(shape, shape.length / 32))
            shape = shapely.Polygon(to_map(to_degrees(outline, self.crs), crs))
        return shapely.affinity.affine_transform(shape, (~transform).to_shapely())


@dataclass(frozen=True, kw_only=True)
class CogLayer(Layer):
    urls: Sequence[str]  # one file, or those of red, green and blue

    def choose_source(self, client: Client, request: Request) -> tuple[Source, str]:
        return source_of_scenes(client, [self.urls], request), ""


def source_of_scenes(
    client: Client, scenes: Sequence[Sequence[str]], request: Request
) -> CogSource:
    """Take the first scene's own pixels, or those of its overview that suits the request."""
    header, area = read_header(client, scenes[0][0]), request.area
    if not area.within(header.bounds):
        raise NoImagery(f"The GeoTIFF at {host_of(scenes[0][0])} has none of this area.")
    sizes = [area.pixel_metres(header.crs, level) for level in header.levels]
    index = choose_level(sizes, request.metres or 0)
    # Where the file lacks a coarse enough overview, whole squares of its pixels are averaged.
    factor = max(1, math.floor((request.metres or 0) * TOLERANCE / sizes[index]))
    columns, rows = header.block_size
    rows *= math.ceil(_MIN_CELL_ROWS / rows)
    depth = header.bytes_per_pixel * len(scenes[0])
    columns *= max(1, _CELL_BYTES // (columns * rows * depth))
    cell_size = max(1, columns // factor), max(1, rows // factor)
    grid = header.levels[index] @ Affine.scale(factor)
    return CogSource(header.crs, grid[:6], cell_size, scenes, depth)


def _is_whole_shift(change: Affine, window: Window) -> bool:
    """Whether a change of grid moves every pixel of the window by the same whole number."""
    corners = shapely.get_coordinates(outline_of(window))
    shifts = np.column_stack(change @ tuple(corners.T)) - corners
    return bool(np.abs(shifts - np.round(shifts[0])).max() < _ALIGNED_PX)


def _spans_under(dataset: DatasetReader, window: Window) -> list[Span]:
    """Return the bytes of the blocks that the window touches."""
    rows, columns = dataset.block_shapes[0]
    across, down = math.ceil(dataset.width / columns), math.ceil(dataset.height / rows)
    bands = dataset.indexes if dataset.profile.get("interleave") == "band" else [1]

    def number(item: str, band: int, block: int) -> int:
        name = f"BLOCK_{item}_{block % across}_{block // across}"
        return int(dataset.get_tag_item(name, "TIFF", band) or 0) if block < across * down else 0

    spans = []
    for cell in cells_over(window, columns, rows):
        block = cell.row_off // rows * across + cell.col_off // columns
        for band in bands:
            if first := number("OFFSET", band, block):
                end = first + min(number("SIZE", band, block), 2 * _MAX_BLOCK_BYTES)
                following = number("OFFSET", band, block + 1)
                spans.append((first, following if 0 < following - end <= _MAX_GAP_BYTES else end))
    return spans


def _stack(parts: Sequence[Piece]) -> Piece:
    if len(parts) == 1:
        return parts[0]
    values = np.stack([part.pixels.data[0] for part in parts])
    missing = ~np.all([part.has_data for part in parts], axis=0)
    pixels = np.ma.MaskedArray(values, np.repeat(missing[None], len(parts), axis=0))
    return Piece(pixels, Bands(nodata=parts[0].bands.nodata))
