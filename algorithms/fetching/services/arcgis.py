"""ArcGIS's map services and image services, from their cache of tiles if they have one."""

import json
import re
from contextlib import suppress
from typing import Any

import shapely

from ...errors import FetchFailed
from ..area import Bounds, bounds_in_degrees
from ..http.client import Client
from ..http.urls import query_of, with_query
from ..sources.crs_choice import WEB_MERCATOR, standard_crs
from ..sources.maps import MAP_PX, MapLayer, MapUrl
from ..sources.protocol import Layer
from ..sources.tiles import TiledLayer, TileSource
from .documents import Json, fetch_json, finite, reading

_PATH = re.compile(
    r"(?i)(?P<root>[^?]*/(?P<name>[^/?]+)/(?P<kind>Map|Image)Server)"
    r"(?:/(?P<layer>\d+)|/export(?:Image)?|/tile[/\d]*)?/?(?P<query>\?.*)?"
)
_OWN_PARAMETERS = "f", "bbox", "bboxSR", "imageSR", "size", "format", "layers", "transparent"


def is_arcgis(url: str) -> bool:
    """Tell whether a URL is an ArcGIS service's.

    MapServer is also the name of a WMS server, whose addresses often end in "mapserver" in lower
    case.
    """
    is_spelled_so = "/rest/" in url.lower() or "/MapServer" in url or "/ImageServer" in url
    return is_spelled_so and bool(_PATH.fullmatch(url)) and "service" not in query_of(url)


def read_arcgis(client: Client, url: str) -> list[Layer]:
    """Return the whole service as a layer, and then each layer of a map that is drawn on demand."""
    if not (parts := _PATH.fullmatch(url)):
        raise FetchFailed("An ArcGIS address must end in /MapServer or /ImageServer.")
    root, is_image = parts["root"], parts["kind"].lower() == "image"
    query = with_query(parts["query"] or "", dict.fromkeys(_OWN_PARAMETERS))
    service, _ = fetch_json(client, with_query(root + query, {"f": "json"}))
    with reading(url, "description of an ArcGIS service"):
        extent = service.get("fullExtent") or service.get("extent") or {}
        reference = service.get("spatialReference") or extent["spatialReference"]
        common: dict[str, Any] = {
            "credit": str(service.get("copyrightText") or ""),
            "bounds": _bounds(extent, reference),
        }
        if levels := _cache_levels(service, root, query):
            return [TiledLayer(name=parts["name"], pyramids=[levels], **common)]
        width, height = (int(service.get(f"maxImage{s}") or MAP_PX) for s in ("Width", "Height"))
        common |= {"max_size": (width, height), "needs_square_pixels": True}
        if is_image:
            image_format = "png32" if service.get("pixelType", "U8") == "U8" else "tiff"
            urls = _export_urls(f"{root}/exportImage{query}", reference, {"format": image_format})
            grid = _native_grid(service, extent)
            return [MapLayer(name=parts["name"], urls=urls, native_grid=grid, **common)]

        def map_layer(name: str, title: str, shown: str | None) -> MapLayer:
            options = {
                "format": "png32",
                "transparent": "true",
                "layers": shown and f"show:{shown}",
            }
            urls = _export_urls(f"{root}/export{query}", reference, options)
            is_default = shown == parts["layer"]
            return MapLayer(name=name, title=title, is_default=is_default, urls=urls, **common)

        listed = [(str(each["id"]), str(each["name"])) for each in service.get("layers") or ()]
        return [
            map_layer(parts["name"], "", None),
            *(map_layer(number, title, number) for number, title in listed),
        ]


def _crs(reference: Json) -> str | None:
    numbers = [reference.get("latestWkid"), reference.get("wkid")]
    codes = [f"{authority}:{n}" for n in numbers if n for authority in ("EPSG", "ESRI")]
    return next(filter(None, map(standard_crs, [*codes, reference.get("wkt") or ""])), None)


def _bounds(extent: Json, reference: Json) -> Bounds | None:
    with suppress(KeyError, TypeError, ValueError, FetchFailed):
        box = shapely.box(*(finite(extent[side]) for side in ("xmin", "ymin", "xmax", "ymax")))
        if box.area and (crs := _crs(extent.get("spatialReference") or reference)):
            return bounds_in_degrees(box, crs)
    return None


def _cache_levels(service: Json, root: str, query: str) -> list[TileSource]:
    cache = service.get("tileInfo")
    if not cache or service.get("singleFusedMapCache") is False:
        return []
    crs = _crs(cache.get("spatialReference") or service["spatialReference"])
    if not crs or str(cache.get("format")).upper().startswith("LERC"):
        return []
    left, top = finite(cache["origin"]["x"]), finite(cache["origin"]["y"])
    tile_size, levels = (int(cache["cols"]), int(cache["rows"])), []
    for level in cache["lods"]:
        size, number = finite(level["resolution"]), int(level["level"])
        if min(size, *tile_size) <= 0:
            raise ValueError("A level has an impossible size.")
        # Without this, a missing tile can come as a grey picture with a notice on it.
        url = with_query(f"{root}/tile/{number}/{{y}}/{{x}}{query}", {"blankTile": "false"})
        levels.append(TileSource(crs, (size, 0, left, 0, -size, top), tile_size, [url]))
    return levels


def _export_urls(url: str, reference: Json, options: Json) -> dict[str, MapUrl]:
    """Return how to ask for a map in the service's own CRS, or else in Web Mercator."""
    if crs := _crs(reference):
        stated = reference.get("wkid") or reference.get("latestWkid")
        stated = stated or json.dumps({"wkt": reference["wkt"]})
    else:
        crs, stated = WEB_MERCATOR, 3857
    parameters = {"f": "image", "bbox": "{bbox}", "size": "{width},{height}", **options}
    return {crs: MapUrl(with_query(url, {**parameters, "bboxSR": stated, "imageSR": stated}))}


def _native_grid(service: Json, extent: Json) -> tuple[float, ...] | None:
    with suppress(KeyError, TypeError, ValueError):
        size = min(finite(service["pixelSizeX"]), finite(service["pixelSizeY"]))
        if size > 0 and _crs(service.get("spatialReference") or extent["spatialReference"]):
            return size, 0, finite(extent["xmin"]), 0, -size, finite(extent["ymax"])
    return None
