"""STAC APIs and static catalogues, whose scenes are chosen by area, date and cloud."""

import json
from collections import deque
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from datetime import date
from itertools import islice

import shapely

from ...errors import FetchFailed, NoImagery
from ..area import Area
from ..http.client import Client
from ..http.urls import inherit_query, query_of, with_query
from ..sources.cogs import source_of_scenes
from ..sources.protocol import Layer, Request, Source
from .documents import Json, bounds_from, fetch_json, reading
from .stac_items import SEARCH_PARAMETERS, credit_of, imagery_of, is_geotiff, resolve_link

MAX_ITEMS = 500  # the items that are compared
MAX_SCENES = 40  # the scenes that are put together
_PAGE_ITEMS = 100
_MAX_PAGES = 50
_CLOUD_STEP = 5  # per cent; among scenes in the same step of cloud, the newest is taken
_NEGLIGIBLE_SHARE = 1e-4  # of the area


@dataclass(frozen=True)
class _Search:
    """Where items are found."""

    url: str
    kind: str  # "GET" or "POST" for an API, and "walk" for a static catalogue
    collection: str | None = None
    conformance: str = ""


@dataclass(frozen=True)
class _Scene:
    urls: Sequence[str]
    footprint: shapely.Geometry
    day: str
    cloud: float


@dataclass(frozen=True, kw_only=True)
class CatalogueLayer(Layer):
    search: _Search
    asset: str | None = None  # by default, the one that looks most like a photograph
    is_catalogue: bool = field(default=True, init=False)

    def choose_source(self, client: Client, request: Request) -> tuple[Source, str]:
        """Cover the area with the clearest scenes, and of those with the newest."""
        with reading(self.search.url, "STAC item"):
            items = islice(_find_items(client, self.search, request), MAX_ITEMS)
            scenes = [each for item, url in items if (each := self._scene(item, url, request))]
        scenes.sort(key=lambda scene: scene.day, reverse=True)
        scenes.sort(key=lambda scene: scene.cloud // _CLOUD_STEP)
        if not (chosen := _cover(request.area, scenes)):
            raise NoImagery(
                "No scene with a GeoTIFF matches the area, the dates and the cloud. Widen them."
            )
        days = sorted({scene.day for scene in chosen})
        remark = " to ".join(dict.fromkeys([days[0], days[-1]]))
        return source_of_scenes(client, [scene.urls for scene in chosen], request), remark

    def _scene(self, item: Json, url: str, request: Request) -> _Scene | None:
        """Return the item as a scene if it matches, since not every service filters by itself."""
        facts, assets = item.get("properties") or {}, imagery_of(item, url)
        first = str(facts.get("datetime") or facts.get("start_datetime") or "")[:10]
        last = str(facts.get("datetime") or facts.get("end_datetime") or "")[:10]
        cloud = float(facts.get("eo:cloud_cover") or 0)
        is_too_early = last and last < str(request.start or date.min)
        is_too_late = first > str(request.end or date.max)
        is_too_cloudy = request.max_cloud is not None and cloud > request.max_cloud
        urls = assets.get(self.asset) if self.asset else next(iter(assets.values()), None)
        has_an_area = "Polygon" in str((item.get("geometry") or {}).get("type"))
        if not urls or not has_an_area or is_too_early or is_too_late or is_too_cloudy:
            return None
        return _Scene(urls, Area.from_geojson(item["geometry"]).shape, first, cloud)


def read_catalogue(client: Client, document: Json, url: str) -> list[Layer]:
    """Return a layer for each collection, and one for each of its stated assets."""
    if document.get("type") == "FeatureCollection":  # the address is a search of its own
        name = query_of(url).get("collections") or "Scenes"
        return [CatalogueLayer(name=name, search=_Search(url, "GET"))]
    if items := _links(document, "items", url):
        return _layers(document, _Search(items[0][0], "GET"), is_default=True)
    if not (searches := _links(document, "search", url)):
        return _layers(document, _Search(url, "walk"), is_default=True)
    address, link = min(searches, key=lambda each: each[1].get("method", "GET") != "GET")
    search = _Search(address, link.get("method", "GET"), None, str(document.get("conformsTo")))
    if listed := _links(document, "data", url):
        pages = _pages(client, listed[0][0], None)
        collections = [each for page, _ in pages for each in page["collections"]]
    else:
        children = _links(document, "child", url)[:_MAX_PAGES]
        collections = [fetch_json(client, each)[0] for each, _ in children]
    layers = [
        layer
        for each in collections
        for layer in _layers(each, replace(search, collection=each["id"]), len(collections) == 1)
    ]
    return layers or _layers(document, search, is_default=True)


def _layers(collection: Json, search: _Search, is_default: bool) -> list[Layer]:
    name = str(collection["id"])
    boxes = ((collection.get("extent") or {}).get("spatial") or {}).get("bbox") or [None]
    whole = CatalogueLayer(
        name=name,
        title=str(collection.get("title") or name),
        credit=credit_of(collection),
        bounds=bounds_from(boxes[0]),
        is_default=is_default,
        search=search,
    )
    assets = [
        key for key, each in (collection.get("item_assets") or {}).items() if is_geotiff(each)
    ]
    parts = [
        replace(
            whole, name=f"{name}/{key}", title=f"{whole.title} {key}", is_default=False, asset=key
        )
        for key in assets
    ]
    return [whole, *parts]


def _find_items(client: Client, search: _Search, request: Request) -> Iterator[tuple[Json, str]]:
    """Yield items, each with the address that its relative links start from."""
    if search.kind == "walk":
        yield from _walk(client, search.url, request.area)
        return
    west, south, east, north = request.area.bounds
    box = [west - 360 * (west > 180), south, east - 360 * (east > 180), north]
    fields: Json = {"bbox": box, "limit": _PAGE_ITEMS}
    if search.collection:
        fields["collections"] = [search.collection]
    if request.start or request.end:
        start = f"{request.start}T00:00:00Z" if request.start else ".."
        fields["datetime"] = f"{start}/" + (f"{request.end}T23:59:59Z" if request.end else "..")
    if request.max_cloud is not None and "item-search#query" in search.conformance:
        fields["query"] = {"eo:cloud_cover": {"lte": request.max_cloud}}
    if "item-search#sort" in search.conformance:
        newest_first = [{"field": "properties.datetime", "direction": "desc"}]
        fields["sortby"] = newest_first if search.kind == "POST" else "-properties.datetime"
    if search.kind == "POST":
        pages = _pages(client, search.url, fields)
    else:
        query = {name: _as_parameter(value) for name, value in fields.items()}
        pages = _pages(client, with_query(search.url, query), None)
    for page, _ in pages:
        for item in page["features"]:
            own = _links(item, "self", search.url)
            yield item, own[0][0] if own and own[0][0].startswith("http") else search.url


def _as_parameter(value: object) -> str:
    if isinstance(value, list):
        return ",".join(map(str, value))
    return json.dumps(value) if isinstance(value, dict) else str(value)


def _pages(client: Client, url: str, body: Json | None) -> Iterator[tuple[Json, str]]:
    """Follow the `next` links. One can ask for a POST, with a body to merge into the last."""
    for _ in range(_MAX_PAGES):
        page, _ = fetch_json(client, url, body)
        yield page, url
        if not (following := _links(page, "next", url)) or page.get("features") == []:
            return
        address, link = following[0]
        url = inherit_query(address, with_query(url, dict.fromkeys(SEARCH_PARAMETERS)))
        kept = body if body and link.get("merge") else {}
        body = {**kept, **(link.get("body") or {})} if link.get("method") == "POST" else None


def _walk(client: Client, url: str, area: Area) -> Iterator[tuple[Json, str]]:
    """Read a static catalogue file by file, and leave out collections that lie elsewhere."""
    waiting, seen = deque([url]), {url}
    while waiting:
        document, address = fetch_json(client, waiting.popleft())
        if document.get("type") == "Feature":
            yield document, address
            continue
        boxes = ((document.get("extent") or {}).get("spatial") or {}).get("bbox") or [None]
        if area.within(bounds_from(boxes[0])):
            links = _links(document, "item", address) + _links(document, "child", address)
            waiting += (new := [each for each, _ in links if each not in seen])
            seen.update(new)
        if len(seen) > MAX_ITEMS:
            raise FetchFailed(
                f"The catalogue has no search, and more than {MAX_ITEMS} files to look through. "
                "Use the address of a smaller collection, or of one item."
            )


def _links(document: Json, relation: str, url: str) -> list[tuple[str, Json]]:
    return [
        (resolve_link(each["href"], url), each)
        for each in document.get("links") or ()
        if each.get("rel") == relation and "json" in (each.get("type") or "json")
    ]


def _cover(area: Area, scenes: Sequence[_Scene]) -> list[_Scene]:
    """Take each scene in turn that shows some ground that the earlier ones do not."""
    chosen, left, negligible = [], area.shape, _NEGLIGIBLE_SHARE * area.shape.area
    for scene in scenes:
        turns = [shapely.affinity.translate(scene.footprint, turn) for turn in (-360, 0, 360)]
        rest = left.difference(shapely.union_all(turns))
        if left.area - rest.area > negligible:
            chosen.append(scene)
            left = rest
    if len(chosen) > MAX_SCENES:
        raise FetchFailed(f"The area needs more than {MAX_SCENES} scenes. Choose a smaller one.")
    return chosen
