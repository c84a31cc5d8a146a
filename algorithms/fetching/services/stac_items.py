"""A STAC item, as a layer for each of its GeoTIFFs."""

import re
from collections.abc import Iterator
from urllib.parse import urljoin

from ...errors import FetchFailed
from ..http.urls import inherit_query, with_query
from ..sources.cogs import CogLayer
from ..sources.protocol import Layer
from .documents import Json, bounds_from

TRUE_COLOUR = "rgb"  # the name of the layer that is made of three files
SEARCH_PARAMETERS = "collections", "bbox", "datetime", "limit", "query", "sortby", "ids", "filter"

_VISUAL_NAMES = "visual", "image", "tci"
_NOT_IMAGERY = {"thumbnail", "overview", "metadata"}


def read_item(item: Json, url: str) -> list[Layer]:
    """Return the item's layers. The one that looks most like a photograph is the default."""
    if not (assets := imagery_of(item, url)):
        raise FetchFailed("The STAC item has no GeoTIFF among its assets.")
    return [
        CogLayer(
            name=name,
            title=f"{item.get('id', '')} {name}".strip(),
            credit=credit_of(item.get("properties") or {}),
            bounds=bounds_from(item.get("bbox")),
            is_default=number == 0,
            urls=urls,
        )
        for number, (name, urls) in enumerate(assets.items())
    ]


def imagery_of(item: Json, url: str) -> dict[str, list[str]]:
    """Return the addresses of each asset's files, with the best one to trace on first."""
    assets = {name: each for name, each in item["assets"].items() if is_geotiff(each)}
    found = {name: [resolve_link(_href(each), url)] for name, each in assets.items()}
    best = [
        name
        for name, each in assets.items()
        if name.lower() in _VISUAL_NAMES or "visual" in (each.get("roles") or ())
    ]
    by_colour = {
        colour: name for name in reversed(assets) for colour in _colours(name, assets[name])
    }
    if TRUE_COLOUR not in found and {"red", "green", "blue"} <= by_colour.keys():
        found[TRUE_COLOUR] = [found[by_colour[each]][0] for each in ("red", "green", "blue")]
        best.append(TRUE_COLOUR)
    best += [name for name in assets if "data" in (assets[name].get("roles") or ())]
    return {name: found[name] for name in (*best, *found)}


def is_geotiff(asset: Json) -> bool:
    kind, path = str(asset.get("type") or ""), str(asset.get("href") or "").partition("?")[0]
    is_tiff = "tiff" in kind.lower() or (not kind and path.lower().endswith((".tif", ".tiff")))
    return is_tiff and not set(asset.get("roles") or ["data"]) <= _NOT_IMAGERY


def credit_of(fields: Json) -> str:
    """Return the providers and the licence that a collection, or an item's properties, name."""
    providers = [each for each in fields.get("providers") or () if each.get("name")]
    owners = [each for each in providers if {"producer", "licensor"} & set(each.get("roles") or ())]
    names = [str(each["name"]) for each in owners or providers]
    licence = str(fields.get("license") or "")
    is_named = licence not in ("", "proprietary", "various", "other")
    return ", ".join(dict.fromkeys([*names, *([licence] if is_named else [])]))


def resolve_link(href: str, url: str) -> str:
    """Return the https address of a link in the document at `url`, with that document's key."""
    href = re.sub(r"^s3://([^/]+)/", r"https://\1.s3.amazonaws.com/", href)
    href = re.sub(r"^gs://", "https://storage.googleapis.com/", href)
    link = urljoin(url, href)
    if "?" in link or not re.match(r"(?i)https?://", link):  # it is signed, or is refused when used
        return link
    return inherit_query(link, with_query(url, dict.fromkeys(SEARCH_PARAMETERS)))


def _href(asset: Json) -> str:
    alternates = [each.get("href", "") for each in (asset.get("alternate") or {}).values()]
    on_the_web = (each for each in alternates if each.startswith("http"))
    href = str(asset["href"])
    return next(on_the_web, href) if re.match(r"(?!http)\w+://", href) else href


def _colours(name: str, asset: Json) -> Iterator[str]:
    """Yield the colour of an asset that has one band, in the spellings of STAC 1.0 and 1.1."""
    bands = asset.get("eo:bands") or asset.get("bands") or [asset]
    if len(bands) == 1:
        yield str(bands[0].get("common_name") or bands[0].get("eo:common_name") or name.lower())
