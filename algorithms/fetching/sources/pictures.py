"""Ask for one tile or map, and decode it."""

import io
from contextlib import suppress

import numpy as np
import PIL.Image
from rasterio.errors import RasterioError
from rasterio.io import MemoryFile

from ...gdal import isolated
from ...imagery.raster import Pixels
from ..http.client import Client
from ..http.transport import Response
from .protocol import Piece
from .tiff import SIGNATURES, read_piece

_MAX_VALUES = 2**26  # in one answer, once it is decoded
_FORMATS = "PNG", "JPEG", "WEBP", "GIF"
_NO_TILE = b""


def fetch_picture(client: Client, url: str, is_tile: bool) -> Piece | None:
    """Return the picture at an address, or None for a tile that the service does not have.

    Raises FetchFailed for any other answer, such as an error page that comes with status 200.
    """
    if (kept := client.cache.get(url)) is not None:
        return _decode(kept)
    response = client.request(url)
    if response.status == 204 or (is_tile and _says_no_tile(client, response)):
        client.cache.put(url, _NO_TILE)
        return None
    piece = _decode(response.body) if response.status == 200 else None
    if piece is None or response.is_cut_short:
        raise client.explain(response, "an image")
    client.cache.put(url, response.body)
    return piece


def _says_no_tile(client: Client, response: Response) -> bool:
    if response.status in (404, 410) or (response.status == 200 and not response.body):
        return True
    if b"TileOutOfRange" in response.body[:2000]:  # WMTS's code for it
        return True
    # A public S3 bucket that may not be listed denies access to a file that it does not have.
    has_a_key = "?" in response.url or bool(client.address.headers)
    return response.status == 403 and b">AccessDenied<" in response.body[:500] and not has_a_key


def _decode(body: bytes) -> Piece | None:
    with suppress(
        OSError, ValueError, SyntaxError, RasterioError, PIL.Image.DecompressionBombError
    ):
        if body.startswith(SIGNATURES):
            with isolated(), MemoryFile(body) as file, file.open(driver="GTiff") as dataset:
                is_small = dataset.width * dataset.height * dataset.count <= _MAX_VALUES
                return read_piece(dataset) if is_small else None
        with PIL.Image.open(io.BytesIO(body), formats=_FORMATS) as picture:
            if 4 * picture.width * picture.height <= _MAX_VALUES:
                return Piece(_colours_of(picture))
    return None


def _colours_of(picture: PIL.Image.Image) -> Pixels:
    if picture.mode.startswith("I"):  # converting would cut 16 bits off at 255, and not scale them
        picture = PIL.Image.fromarray((np.asarray(picture) >> 8).astype(np.uint8))
    mode = "RGBA" if picture.has_transparency_data else "RGB"
    planes = np.stack([np.asarray(band) for band in picture.convert(mode).split()])
    missing = np.repeat(planes[3:] < 128, 3, axis=0) if mode == "RGBA" else False
    return np.ma.MaskedArray(planes[:3], missing)
