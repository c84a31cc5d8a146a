"""Find out which kind of service an address belongs to, and list its layers."""

from collections.abc import Iterator, Sequence
from pathlib import PurePosixPath
from urllib.parse import unquote
from xml.etree.ElementTree import Element

from ...errors import FetchFailed
from ..http.client import KEY_REFUSED, Client
from ..http.transport import Response
from ..http.urls import expand_subdomains, host_of, inherit_query, query_of, with_query
from ..sources.cogs import CogLayer, read_header
from ..sources.protocol import Layer
from ..sources.remote_file import PAGE_BYTES, remember_start
from ..sources.tiff import SIGNATURES
from . import arcgis, templates, wms, wmts
from .documents import parse_document, reading, without_ogc_parameters
from .stac_items import read_item
from .stac_search import read_catalogue

KINDS = "a tile template, TileJSON, WMS, WMTS, an ArcGIS service, a COG or STAC"
_LISTED_LAYERS = 30


def list_layers(client: Client) -> list[Layer]:
    """Return the layers at the client's address. Raises FetchFailed if there are none."""
    if templates.is_template(client.address.url):
        return templates.read_template(client.address)
    url = expand_subdomains(client.address.url)[0]
    if arcgis.is_arcgis(url):
        return arcgis.read_arcgis(client, url)
    answers = []
    for guess, response in _try_addresses(client, url):
        if response.body.startswith(SIGNATURES):
            return [_read_geotiff(client, guess, response)]
        with reading(url, "description of its layers"):
            layers = _read_description(client, response, url)
        if layers == []:
            raise FetchFailed(f"{host_of(url)} offers no layer of imagery at this address.")
        if layers:
            return layers
        answers.append(response)
    refusals = [each for each in answers if each.status in KEY_REFUSED]
    reports = [each for each in answers[1:] if b"Exception" in each.body[:2000]]
    raise client.explain([*refusals, *reports, *answers][0], KINDS)


def choose_layer(layers: Sequence[Layer], name: str | None) -> Layer:
    """Return the layer with this name or title. With none, return the only or the default one."""
    if name:
        matches = [each for each in layers if each.name == name]
        matches += [e for e in layers if name.casefold() in (e.name.casefold(), e.title.casefold())]
    else:
        matches = [each for each in layers if each.is_default or len(layers) == 1]
    if matches:
        return matches[0]
    names = ", ".join(each.name[:100] for each in layers[:_LISTED_LAYERS])
    more = f", and {len(layers) - _LISTED_LAYERS:,} more" if len(layers) > _LISTED_LAYERS else ""
    cause = f"has no layer {name[:100]!r}" if name else "has several layers"
    raise FetchFailed(f"The service {cause}. Choose one of: {names}{more}.")


def _try_addresses(client: Client, url: str) -> Iterator[tuple[str, Response]]:
    """Yield the answer at the address itself, and then at those where capabilities may be."""
    stated, path = query_of(url).get("service", "").upper(), url.partition("?")[0]
    if stated not in ("WMS", "WMTS"):
        response = client.request(url, (0, PAGE_BYTES))
        is_partial = response.status == 206 and len(response.body) >= PAGE_BYTES
        if is_partial and not response.body.startswith(SIGNATURES):
            response = client.request(url)
        yield url, response
        if path.lower().endswith((".tif", ".tiff", ".json", ".xml")):
            return
    for service in [stated] if stated in ("WMS", "WMTS") else ["WMS", "WMTS"]:
        version = query_of(url).get("version") or {"WMS": "1.3.0", "WMTS": "1.0.0"}[service]
        parameters = {"SERVICE": service, "REQUEST": "GetCapabilities", "VERSION": version}
        guess = with_query(without_ogc_parameters(url), parameters)
        yield guess, client.request(guess)
    if stated != "WMS":
        guess = path.rstrip("/").removesuffix("/1.0.0") + "/1.0.0/WMTSCapabilities.xml"
        guess += without_ogc_parameters(url).removeprefix(path)
        yield guess, client.request(guess)


def _read_description(client: Client, response: Response, url: str) -> list[Layer] | None:
    """Return the layers that an answer describes, or None if it is no description."""
    # Relative links start from where a redirect led, but the pasted choices must not be lost.
    is_moved = response.url.partition("?")[0] != url.partition("?")[0]
    base = inherit_query(response.url, url) if is_moved else url
    document = parse_document(response)
    if isinstance(document, Element) and document.tag in wms.ROOTS:
        return wms.read_wms(document, base)
    if isinstance(document, Element) and document.tag == wmts.ROOT:
        return wmts.read_wmts(document, base)
    if not isinstance(document, dict):
        return None
    if "tiles" in document:
        return templates.read_tilejson(document, base)
    if document.get("type") == "Feature" and "assets" in document:
        return read_item(document, base)
    if "stac_version" in document or document.get("type") == "FeatureCollection":
        return read_catalogue(client, document, base)
    return None


def _read_geotiff(client: Client, url: str, response: Response) -> Layer:
    remember_start(client, url, response)
    header = read_header(client, url)
    # The last part of a download link that names no file is often its key.
    file = PurePosixPath(unquote(url.partition("?")[0]))
    name = file.stem if file.suffix.lower() in (".tif", ".tiff") else host_of(url)
    return CogLayer(name=name, credit=header.credit, bounds=header.bounds, urls=[url])
