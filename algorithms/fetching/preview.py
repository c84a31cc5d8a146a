"""Draw any layer as Web Mercator tiles, for the map on which a person picks an area."""

from contextlib import closing
from typing import Any

import numpy as np
import PIL.Image
from rasterio import Affine

from ..errors import FetchFailed
from ..imagery.raster import RGB, Pixels, no_data
from ..imagery.stretch import ranges_of, stretched
from ..imagery.tiles import TILE_PX, encoded
from .area import Area, to_degrees
from .coverage import Coverage
from .download import read_chunks
from .http.client import Client
from .plan import Plan, make_plan
from .sources.crs_choice import HALF_WORLD_METRES, WEB_MERCATOR
from .sources.protocol import Layer, Piece, Request, cells_over, transform_of
from .sources.tiff import warp

_MAX_CELLS = 16  # the requests that may be sent to draw one tile
_MAX_PIXELS = 1536**2
_MIN_CATALOGUE_ZOOM = 8  # a wider view would take too many scenes
_COARSER = 1.3  # a preview may be a little blurred, which saves most requests


class TooFarOut(FetchFailed):
    """A layer has no level that is coarse enough to show at this zoom."""

    def __init__(self) -> None:
        super().__init__("Zoom in to see the imagery.")


class Preview:
    """Draws one layer. All its tiles get the same stretch, which the first one sets."""

    def __init__(self, client: Client, layer: Layer) -> None:
        self._client, self._layer = client, layer
        self._ranges: list[list[float]] = []

    def draw_tile(self, z: int, x: int, y: int, **choices: Any) -> bytes | None:
        """Return a WebP picture, or None where the layer has nothing. Raises FetchFailed.

        `choices` are the fields of a Request that choose among a catalogue's scenes.
        """
        size = 2 * HALF_WORLD_METRES / 2**z
        left, top = x * size - HALF_WORLD_METRES, HALF_WORLD_METRES - y * size
        grid = Affine(size / TILE_PX, 0, left, 0, -size / TILE_PX, top)
        corners = to_degrees(np.array([[left, top - size], [left + size, top]]), WEB_MERCATOR)
        area = Area.from_box(corners.clip(-180, 180).ravel().tolist())
        if not (covered := area.within(self._layer.bounds)):
            return None
        if self._layer.is_catalogue and z < _MIN_CATALOGUE_ZOOM:
            raise TooFarOut
        metres = _COARSER * covered.pixel_metres(WEB_MERCATOR, grid)
        request = Request(area, metres, is_preview=True, **choices)
        piece = self._read(make_plan(self._client, self._layer, request), grid)
        return encoded(self._to_picture(piece), lossless=False) if piece else None

    def _read(self, plan: Plan, grid: Affine) -> Piece | None:
        window, source = plan.window, plan.source
        if window.width * window.height > _MAX_PIXELS:
            raise TooFarOut
        if len(list(cells_over(window, *source.cell_size))) > _MAX_CELLS:
            raise TooFarOut
        tile, shape = None, (TILE_PX, TILE_PX)
        with closing(read_chunks(self._client, plan, lambda _: None, Coverage(plan))) as chunks:
            for part, chunk in chunks:
                own = source.crs, transform_of(part, source.transform)
                pixels = warp(_shown_bands(chunk), own, (WEB_MERCATOR, grid), shape)
                tile = tile or Piece(no_data(len(pixels), shape, pixels.dtype))
                has_data = Piece(pixels).has_data
                tile.pixels[:, has_data] = pixels[:, has_data]
        return tile if tile and tile.has_data.any() else None

    def _to_picture(self, piece: Piece) -> PIL.Image.Image:
        shown = piece.pixels.data
        if shown.dtype != np.uint8:
            self._ranges = self._ranges or ranges_of(piece.pixels)
            shown = stretched(piece.pixels, self._ranges, decibels=False, gamma=1)
        planes = [*np.repeat(shown, 3 // len(shown), axis=0), piece.has_data * np.uint8(255)]
        return PIL.Image.fromarray(np.dstack(planes))


def _shown_bands(piece: Piece) -> Pixels:
    colours = list(piece.bands.colours)
    if all(each in colours for each in RGB):
        return piece.pixels[[colours.index(each) for each in RGB]]
    return piece.pixels[: 3 if len(colours) >= 3 else 1]
