"""Address templates as iD, JOSM, QGIS and Leaflet write them, and TileJSON, which holds some."""

import re
from collections.abc import Sequence
from urllib.parse import urljoin

from ...errors import FetchFailed
from ...georeference.transformation import is_north_first
from ..area import load_crs
from ..http.address import Address
from ..http.urls import expand_subdomains, host_of, inherit_query, query_of
from ..sources.crs_choice import HALF_WORLD_METRES, WEB_MERCATOR, standard_crs
from ..sources.maps import MapLayer, MapUrl
from ..sources.protocol import Layer
from ..sources.tiles import TiledLayer, TileSource
from .documents import Json, bounds_from

MAX_ZOOM = 24
_TILE_PX = 256  # until a probe finds another size
_ZOOM = re.compile(r"\{(?:(\d+)-)?z(?:oom)?([+-]\d+)?\}")  # JOSM also has {zoom+1} and {20-zoom}
_SYNONYMS = {
    r"\{(q|u|quad|quadkey)\}": "{quadkey}",
    r"\{(ty|-y)\}": "{-y}",
    r"\{(x|col|tilecol)\}": "{x}",
    r"\{(y|row|tilerow)\}": "{y}",
    r"\{(z|zoom|level|tilematrix)\}": "{z}",
    r"\{(r|ratio|@2x)\}": "",
}
_UNFILLED = re.compile(r"\{(?!(?:x|[-!]?y|quadkey|bbox|width|height|switch:[^}]+)\})([^{}]*)\}")


def is_template(url: str) -> bool:
    return bool(re.search(r"\{(?!switch:)[\w!@+-]+\}", url))


def read_template(address: Address) -> list[Layer]:
    """Return the one layer of a template for tiles, or for a WMS."""
    if "{bbox" in address.url:
        return [_map_layer(address.url)]
    zooms = range(address.min_zoom or 0, min(address.max_zoom or MAX_ZOOM, 30) + 1)
    return [TiledLayer(name=host_of(address.url), pyramids=[_pyramid([address.url], zooms)])]


def read_tilejson(document: Json, url: str) -> list[Layer]:
    """Return the one layer that a TileJSON document describes."""
    templates = [inherit_query(urljoin(url, each), url) for each in document["tiles"]]
    if "vector_layers" in document or re.search(r"\.(pbf|mvt)(\?|$)", templates[0]):
        raise FetchFailed("These are vector tiles, and not imagery. Use a raster tile set.")
    if document.get("scheme") == "tms":
        templates = [each.replace("{y}", "{-y}") for each in templates]
    # The specification has an invalid value count as absent.
    low, high = (
        document[key] if document.get(key) in range(31) else default
        for key, default in (("minzoom", 0), ("maxzoom", MAX_ZOOM))
    )
    layer = TiledLayer(
        name=str(document.get("name") or host_of(url)),
        credit=str(document.get("attribution") or ""),
        bounds=bounds_from(document.get("bounds")),
        pyramids=[_pyramid(templates, range(int(low), int(high) + 1))],
    )
    return [layer]


def _pyramid(templates: Sequence[str], zooms: range) -> list[TileSource]:
    urls = [_standardise(url) for template in templates for url in expand_subdomains(template)]
    if not zooms:
        raise FetchFailed("The lowest zoom is higher than the highest.")
    levels = []
    for zoom in zooms:
        size, last = 2 * HALF_WORLD_METRES / (_TILE_PX * 2**zoom), 2**zoom - 1
        grid = size, 0, -HALF_WORLD_METRES, 0, -size, HALF_WORLD_METRES
        own = [_with_zoom(url, zoom) for url in urls]
        limits = 0, last, 0, last
        levels.append(TileSource(WEB_MERCATOR, grid, (_TILE_PX,) * 2, own, zoom, limits, last + 1))
    return levels[1:] if "{quadkey}" in urls[0] and zooms[0] == 0 < zooms[-1] else levels


def _standardise(url: str) -> str:
    is_wmts = "{tilematrix}" in url.lower()
    if is_wmts and not re.search(r"(?i)3857|900913|google|mercator|[/=]PM\b", url):
        raise FetchFailed(
            "This is a WMTS template, which does not say where its tiles lie. "
            "Use the address of the service's capabilities."
        )
    for pattern, placeholder in _SYNONYMS.items():
        url = re.sub(pattern, placeholder, url, flags=re.IGNORECASE)
    _check_filled(_ZOOM.sub("", url))
    has_xyz = "{x}" in url and re.search(r"\{[-!]?y\}", url) and _ZOOM.search(url)
    if not has_xyz and "{quadkey}" not in url:
        raise FetchFailed("A tile template needs {z}, {x} and {y}, or else {quadkey}.")
    return url


def _with_zoom(url: str, zoom: int) -> str:
    return _ZOOM.sub(lambda m: str((int(m[1]) - zoom if m[1] else zoom) + int(m[2] or 0)), url)


def _map_layer(url: str) -> MapLayer:
    url = url.replace("{bbox-epsg-3857}", "{bbox}").replace("{wkid}", "3857")
    url = re.sub(r"\{proj\(([^)]+)\)\}", r"\1", url).replace("{proj}", WEB_MERCATOR)
    _check_filled(url)
    query = query_of(url)
    code = query.get("crs") or query.get("srs") or query.get("bboxsr") or WEB_MERCATOR
    if not standard_crs(code):
        raise FetchFailed("The CRS in the address is not known.")
    is_swapped = query.get("version", "").startswith("1.3") and is_north_first(load_crs(code))
    url = re.sub(r"(?i)(?<=[?&])(width|height)=\d+", lambda m: f"{m[1]}={{{m[1].lower()}}}", url)
    url = re.sub(r"(?<=[?&])size=\d+(,|%2C)\d+", "size={width},{height}", url)
    name, urls = query.get("layers") or host_of(url), {code: MapUrl(url, is_swapped)}
    return MapLayer(name=name, urls=urls, needs_square_pixels=True)


def _check_filled(url: str) -> None:
    if unfilled := _UNFILLED.search(url):
        name = unfilled[1] if re.fullmatch(r"[A-Za-z_-]{1,15}", unfilled[1]) else "…"
        raise FetchFailed(f"The address has {{{name}}} in it. Replace that with its value.")
