"""The capabilities of a Web Map Tile Service 1.0.0, with tiles by template or by parameters."""

import math
import re
from collections.abc import Sequence
from urllib.parse import quote, urljoin
from xml.etree.ElementTree import Element

import shapely

from ...errors import FetchFailed
from ...georeference.transformation import is_north_first
from ..area import Bounds, load_crs, to_map
from ..http.urls import inherit_query, query_of, with_query
from ..sources.crs_choice import HALF_WORLD_METRES, WEB_MERCATOR, standard_crs
from ..sources.maps import metres_per_nominal_unit
from ..sources.protocol import Layer
from ..sources.tiles import TiledLayer, TileSource
from .documents import bounds_from, finite, text_of, texts_of, without_ogc_parameters
from .wms import STANDARD_PIXEL_METRES

ROOT = "Capabilities"

_FORMATS = re.compile(r"(?i)png|jpe?g|webp|gif|tiff|unknown")
_MAX_TILE_PX = 4096
_ROUNDING = 2e-5  # by which a stated scale or corner may differ from the exact one


def read_wmts(root: Element, url: str) -> list[Layer]:
    """Return the layers that have pictures. The address can choose a layer or a matrix set."""
    asked = query_of(url)
    sets = {text_of(each, "Identifier"): each for each in root.iterfind("Contents/TileMatrixSet")}
    provider = text_of(root, "ServiceProvider/ProviderName")
    layers: list[Layer] = []
    for element in root.iterfind("Contents/Layer"):
        name, bounds = text_of(element, "Identifier"), _bounds(element)
        links = {
            text_of(each, "TileMatrixSet"): each for each in element.iterfind("TileMatrixSetLink")
        }
        chosen = [asked["tilematrixset"]] if asked.get("tilematrixset") in links else list(links)
        pyramids = [
            _pyramid(sets[each], links[each], _templates(root, element, each, url), bounds)
            for each in chosen
            if each in sets
        ]
        if pyramids := list(filter(None, pyramids)):
            layer = TiledLayer(
                name=name,
                title=text_of(element, "Title"),
                credit=provider or text_of(root, "ServiceIdentification/Title"),
                bounds=bounds,
                is_default=name == asked.get("layer"),
                pyramids=pyramids,
            )
            layers.append(layer)
    return layers


def _bounds(layer: Element) -> Bounds | None:
    corners = (text_of(layer, f"WGS84BoundingBox/{end}Corner") for end in ("Lower", "Upper"))
    return bounds_from(" ".join(corners).split())


def _templates(root: Element, layer: Element, matrix_set: str, url: str) -> list[str]:
    """Return the addresses of the layer's tiles, with {TileMatrix}, {x} and {y} left in them."""
    asked, parent = query_of(url), without_ogc_parameters(url)
    styles = sorted(layer.iterfind("Style"), key=lambda each: each.get("isDefault") != "true")
    names = [text_of(each, "Identifier") for each in styles]
    style = asked["style"] if asked.get("style") in names else next(iter(names), "default")
    values = {"Layer": text_of(layer, "Identifier"), "Style": style, "TileMatrixSet": matrix_set}
    for dimension in layer.iterfind("Dimension"):
        name = text_of(dimension, "Identifier")
        usual = text_of(dimension, "Default") or text_of(dimension, "Value")
        values[name] = asked.get(name.lower(), usual)
    resources = [
        each
        for each in layer.iterfind("ResourceURL[@resourceType='tile']")
        if _FORMATS.search(each.get("format", "png"))
    ]
    if resources:
        fills = {name.lower(): quote(value, safe=":") for name, value in values.items()}
        fills |= {"tilematrix": "{TileMatrix}", "tilecol": "{x}", "tilerow": "{y}"}
        same = (r for r in resources if r.get("format") == resources[0].get("format"))
        filled = (
            re.sub(r"\{(\w+)\}", lambda m: fills.get(m[1].lower(), m[0]), each.get("template", ""))
            for each in same
        )
        return [inherit_query(urljoin(url, each.strip()), parent) for each in filled]
    if not (formats := list(filter(_FORMATS.search, texts_of(layer, "Format")))):
        return []
    links = root.findall("OperationsMetadata/Operation[@name='GetTile']/DCP/HTTP/Get")
    links.sort(key=lambda link: "KVP" not in texts_of(link, ".//Value"))
    endpoint = urljoin(url, links[0].get("href", "").strip()) if links else url
    parameters = {"SERVICE": "WMTS", "REQUEST": "GetTile", "VERSION": "1.0.0", "FORMAT": formats[0]}
    parameters |= {name.upper(): value for name, value in values.items()}
    parameters |= {"TILEMATRIX": "{TileMatrix}", "TILEROW": "{y}", "TILECOL": "{x}"}
    return [with_query(inherit_query(without_ogc_parameters(endpoint), parent), parameters)]


def _pyramid(
    matrix_set: Element, link: Element, templates: Sequence[str], bounds: Bounds | None
) -> list[TileSource]:
    code = text_of(matrix_set, "SupportedCRS")
    if not templates or not (crs := standard_crs(code)):
        return []
    limits = {
        text_of(each, "TileMatrix"): each
        for each in link.iterfind("TileMatrixSetLimits/TileMatrixLimits")
    }
    matrices = {text_of(each, "Identifier"): each for each in matrix_set.iterfind("TileMatrix")}
    if limits.keys() & matrices.keys():  # the layer has no tiles at the other levels
        matrices = {name: each for name, each in matrices.items() if name in limits}
    if not matrices:
        return []
    is_swapped = _is_corner_north_first(next(iter(matrices.values())), code, crs, bounds)
    levels = []
    for name, matrix in matrices.items():
        size, corner, tile_size, (columns, rows) = _measure(matrix, crs)
        left, top = corner[::-1] if is_swapped else corner
        size, left, top = _undo_rounding(crs, size, left, top, tile_size[0])
        ends = [0, columns - 1, 0, rows - 1]
        if name in limits:
            tags = "MinTileCol", "MaxTileCol", "MinTileRow", "MaxTileRow"
            ends = [int(text_of(limits[name], tag)) for tag in tags]
        urls = [each.replace("{TileMatrix}", quote(name, safe=":")) for each in templates]
        is_round_the_world = math.isclose(size * tile_size[0] * columns, 2 * _half_world(crs))
        grid, wraps_at = (size, 0, left, 0, -size, top), columns if is_round_the_world else None
        levels.append(TileSource(crs, grid, tile_size, urls, limits=ends, wraps_at=wraps_at))
    return levels


def _measure(
    matrix: Element, crs: str
) -> tuple[float, tuple[float, float], tuple[int, int], tuple[int, int]]:
    """Return the pixel size, the corner as it is written, the tile size, and the count of tiles."""
    scale = finite(text_of(matrix, "ScaleDenominator"))
    first, second = map(finite, text_of(matrix, "TopLeftCorner").split())
    tags = "TileWidth", "TileHeight", "MatrixWidth", "MatrixHeight"
    width, height, columns, rows = (int(finite(text_of(matrix, tag))) for tag in tags)
    if min(scale, width, height) <= 0 or max(width, height) > _MAX_TILE_PX:
        raise ValueError("The tile matrix has an impossible size.")
    size = scale * STANDARD_PIXEL_METRES / metres_per_nominal_unit(crs)
    return size, (first, second), (width, height), (columns, rows)


def _is_corner_north_first(matrix: Element, code: str, crs: str, bounds: Bounds | None) -> bool:
    """Whether a tile matrix's corner is written with north first.

    The specification wants the CRS's own order of axes, but some servers put east first. The CRS's
    order is given up only if it leaves the layer outside the matrix, and the other order does not.
    """
    stated = "CRS84" not in code.upper().replace(":", "") and is_north_first(load_crs(crs))
    size, corner, (width, height), (columns, rows) = _measure(matrix, crs)
    if load_crs(crs).is_geographic and sorted(corner) == [-180, 90]:
        return corner[0] == 90
    use = load_crs(crs).area_of_use
    if not (bounds := bounds or (use.bounds if use else None)):
        return stated
    try:
        [(x, y)] = to_map(shapely.get_coordinates(shapely.box(*bounds).centroid), crs)
    except FetchFailed:
        return stated

    def holds_the_layer(is_swapped: bool) -> bool:
        left, top = corner[::-1] if is_swapped else corner
        return bool(
            0 <= x - left <= size * width * columns and 0 <= top - y <= size * height * rows
        )

    return stated if holds_the_layer(stated) or not holds_the_layer(not stated) else not stated


def _half_world(crs: str) -> float:
    """Return half the width of a map of the world in this CRS, or NaN if it is a local one."""
    if crs == WEB_MERCATOR:
        return HALF_WORLD_METRES
    return 180 if load_crs(crs).is_geographic else math.nan


def _undo_rounding(
    crs: str, size: float, left: float, top: float, tile_px: int
) -> tuple[float, float, float]:
    """Return a standard world grid's exact numbers, if these numbers are a rounding of them.

    The corner is half a world away, so a scale with six digits would move a tile by metres.
    """
    half = _half_world(crs)
    exact_top = half if crs == WEB_MERCATOR else 90
    if not (abs(left / half + 1) < _ROUNDING and abs(top / exact_top - 1) < _ROUNDING):
        return size, left, top
    exact = 2 * half / tile_px / 2 ** round(math.log2(2 * half / tile_px / size))
    return (exact, -half, exact_top) if abs(size / exact - 1) < _ROUNDING else (size, left, top)
