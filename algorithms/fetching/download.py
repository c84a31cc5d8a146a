"""Carry out a plan: ask for its cells on a few connections, and write them to a GeoTIFF."""

import threading
from collections import deque
from collections.abc import Callable, Generator, Iterator
from concurrent.futures import Future, ThreadPoolExecutor, wait
from contextlib import ExitStack, closing
from itertools import groupby
from pathlib import Path
from weakref import WeakValueDictionary

import numpy as np
import rasterio
from rasterio.features import geometry_mask
from rasterio.io import DatasetWriter
from rasterio.windows import Window

from ..errors import FetchFailed
from ..imagery.raster import RGB, no_data
from .area import load_crs
from .coverage import Coverage
from .http.client import Client
from .http.transport import CONNECTIONS
from .plan import Plan
from .sources.protocol import Piece, cells_over, overlap, slices_of, transform_of

Report = Callable[[float], None]

_TIFF_BLOCK_PX = 256
_CHUNK_BYTES = 12 * 2**20  # of the pixels that are put together in memory
_QUEUED_CELLS = 4 * CONNECTIONS
_REPORT_SECONDS = 0.2
_GDAL_CACHE_BYTES = 24 * 2**20


def download(
    client: Client, plan: Plan, target: Path, report: Report = lambda _: None
) -> list[str]:
    """Write the plan's pixels as a lossless GeoTIFF, with the credit and a mask of no-data.

    Args:
        client: its cache keeps what has been fetched, so that a second call goes on from there.
        report: is called often with the share that is done. It can raise an error to stop.

    Returns:
        What a person should know of the result, such as how much of it is missing.

    Raises:
        FetchFailed: the service failed, or has nothing but blank pixels here.
        OSError: the file could not be written. After any error the file is incomplete.
    """
    coverage, file = Coverage(plan), None
    with ExitStack() as held:
        held.enter_context(
            rasterio.Env(GDAL_TIFF_INTERNAL_MASK="YES", GDAL_CACHEMAX=_GDAL_CACHE_BYTES)
        )
        chunks = held.enter_context(closing(read_chunks(client, plan, report, coverage)))
        for window, chunk in chunks:
            file = file or held.enter_context(_create(target, plan, chunk))
            _check_alike(chunk, file.count, np.dtype(file.dtypes[0]))
            place = Window.from_slices(*slices_of(window, plan.window)[1:])
            file.write(chunk.pixels.filled(chunk.bands.nodata or 0), window=place)
            file.write_mask(chunk.has_data, window=place)
        coverage.check_not_blank()
        notes = [*coverage.notes(), *plan.notes]
        if file and notes:
            file.update_tags(TIFFTAG_IMAGEDESCRIPTION=" ".join(notes))
    return notes


def read_chunks(
    client: Client, plan: Plan, report: Report, coverage: Coverage
) -> Generator[tuple[Window, Piece], None, None]:
    """Yield the plan's pixels in large squares, and leave out the squares that have none."""
    side = int((_CHUNK_BYTES / plan.source.bytes_per_pixel) ** 0.5)
    side = max(side - side % _TIFF_BLOCK_PX, _TIFF_BLOCK_PX)
    with closing(_read_cells(client, plan, side, report)) as cells:
        for window, parts in groupby(cells, key=lambda each: each[0]):
            chunk = None
            for _, part, piece in parts:
                if piece is None:
                    continue
                coverage.add_cell(piece, part)
                count, dtype = len(piece.pixels), piece.pixels.dtype
                shape = window.height, window.width
                chunk = chunk or Piece(no_data(count, shape, dtype), piece.bands)
                _check_alike(chunk, count, dtype)
                chunk.pixels[slices_of(part, window)] = piece.pixels
            wanted = window.width * window.height
            if plan.outline is not None:
                corner = transform_of(window, rasterio.Affine.identity())
                is_outside = geometry_mask([plan.outline], (window.height, window.width), corner)
                wanted -= int(is_outside.sum())
                if chunk:
                    chunk.pixels[:, is_outside] = np.ma.masked
            coverage.add_chunk(chunk, wanted)
            if chunk:
                yield window, chunk


def _read_cells(
    client: Client, plan: Plan, side: int, report: Report
) -> Generator[tuple[Window, Window, Piece | None], None, None]:
    """Yield each chunk's parts in order, while the next ones are being fetched."""
    source = plan.source
    locks: WeakValueDictionary[Window, threading.Lock] = WeakValueDictionary()

    def parts() -> Iterator[tuple[Window, Window]]:
        for _, _, chunk in plan.blocks(side):
            overlaps = (overlap(cell, chunk) for cell in cells_over(chunk, *source.cell_size))
            yield from ((chunk, part) for part in overlaps if part and plan.wants(part))

    def read(part: Window, lock: threading.Lock) -> Piece | None:
        # A cell can lie in two chunks. The second waits here, and then finds it in the cache.
        with lock:
            return source.read(client, part, plan.window)

    total, waiting = sum(1 for _ in parts()), parts()
    queue: deque[tuple[Window, Window, Future[Piece | None]]] = deque()
    pool = ThreadPoolExecutor(CONNECTIONS)
    try:
        for done in range(total):
            while len(queue) < _QUEUED_CELLS and (task := next(waiting, None)):
                lock = locks.setdefault(source.cell_of(task[1]), threading.Lock())
                queue.append((*task, pool.submit(read, task[1], lock)))
            chunk, part, future = queue.popleft()
            report(done / total)
            while not wait([future], _REPORT_SECONDS).done:
                report(done / total)
            yield chunk, part, future.result()
    finally:
        pool.shutdown(wait=False, cancel_futures=True)


def _check_alike(piece: Piece, count: int, dtype: np.dtype[np.generic]) -> None:
    if (len(piece.pixels), piece.pixels.dtype) != (count, dtype):
        raise FetchFailed("The service sent parts of the area with different kinds of pixels.")


def _create(target: Path, plan: Plan, like: Piece) -> DatasetWriter:
    dtype, bands = like.pixels.dtype, like.bands
    file = rasterio.open(
        target,
        "w",
        driver="GTiff",
        width=plan.window.width,
        height=plan.window.height,
        count=len(like.pixels),
        dtype=dtype,
        nodata=bands.nodata,
        crs=load_crs(plan.source.crs).to_wkt(),
        transform=plan.transform,
        photometric="RGB" if tuple(bands.colours[:3]) == RGB else "MINISBLACK",
        tiled=True,
        blockxsize=_TIFF_BLOCK_PX,
        blockysize=_TIFF_BLOCK_PX,
        compress="deflate",
        zlevel=1,
        predictor=3 if dtype.kind == "f" else 2,
        bigtiff="if_safer",
    )
    file.colorinterp, file.descriptions, file.units = bands.colours, bands.descriptions, bands.units
    file.scales, file.offsets = bands.scales, bands.offsets
    file.update_tags(TIFFTAG_COPYRIGHT=plan.credit)
    return file
