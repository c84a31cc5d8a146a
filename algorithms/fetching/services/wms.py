"""The capabilities of a Web Map Service, in versions 1.1.1 and 1.3.0."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from urllib.parse import urljoin
from xml.etree.ElementTree import Element

from ...georeference.transformation import is_north_first
from ..area import Bounds, load_crs
from ..http.urls import inherit_query, query_of, with_query
from ..sources.crs_choice import standard_crs
from ..sources.maps import MAP_PX, MapLayer, MapUrl
from ..sources.protocol import Layer
from .documents import bounds_from, finite, text_of, texts_of, without_ogc_parameters

ROOTS = "WMS_Capabilities", "WMT_MS_Capabilities"
STANDARD_PIXEL_METRES = 0.00028  # on the screen for which OGC states scales

_FORMATS = "image/png", "image/jpeg", "image/webp", "image/tiff", "image/gif"
_COMMON_CRSS = "EPSG:3857", "EPSG:900913", "CRS:84", "EPSG:4326"
_MAX_LISTED_CRSS = 40  # a longer list has every CRS that the software knows, and tells nothing
_SCALE_MARGIN = 1.02


@dataclass(frozen=True)
class _Inherited:
    """What a layer takes over from the layers that it lies in."""

    listed: Sequence[str] = ()  # CRSs
    boxed: Sequence[str] = ()  # the CRSs of its bounding boxes, which are mostly its native ones
    bounds: Bounds | None = None
    credit: str = ""
    metres_range: tuple[float, float] = (0, math.inf)


def read_wms(root: Element, url: str) -> list[Layer]:
    """Return the named layers. A CRS, a format, styles or layers in the address are respected."""
    asked, version = query_of(url), root.get("version", "1.3.0")
    is_new = version.startswith("1.3")
    link = root.find("Capability/Request/GetMap/DCPType/HTTP/Get/OnlineResource")
    stated = urljoin(url, "" if link is None else link.get("href", "").strip())
    endpoint = inherit_query(without_ogc_parameters(stated), without_ogc_parameters(url))
    offered = texts_of(root, "Capability/Request/GetMap/Format")
    formats = [asked["format"]] if asked.get("format") in offered else []
    formats += [each for each in _FORMATS if each in offered]
    image_format = [
        *formats,
        *(each for each in offered if each.startswith(_FORMATS)),
        _FORMATS[0],
    ][0]
    width, height = (
        int(finite(text_of(root, f"Service/Max{side}") or 0)) or MAP_PX
        for side in ("Width", "Height")
    )

    def map_url(name: str, code: str) -> MapUrl:
        parameters = {
            "SERVICE": "WMS",
            "VERSION": version,
            "REQUEST": "GetMap",
            "LAYERS": name,
            "STYLES": asked.get("styles", "") if name == asked.get("layers") else "",
            "CRS" if is_new else "SRS": code,
            "BBOX": "{bbox}",
            "WIDTH": "{width}",
            "HEIGHT": "{height}",
            "FORMAT": image_format,
            "TRANSPARENT": "FALSE" if "jpeg" in image_format else "TRUE",
        }
        # From 1.3.0 on, a box has the axes in the CRS's own order. Before, east is always first.
        is_east_first = "CRS" in code.upper().replace("DEF:CRS", "").replace("DEF/CRS", "")
        is_swapped = is_new and not is_east_first and _is_north_first(code)
        return MapUrl(with_query(endpoint, parameters), is_swapped)

    provider = text_of(root, "Service/ContactInformation/ContactPersonPrimary/ContactOrganization")
    top = _Inherited(credit=provider or text_of(root, "Service/Title"))
    found = [each for layer in root.iterfind("Capability/Layer") for each in _walk(layer, top)]
    leaves = [element for element, _ in found if element.find("Layer") is None]
    default = asked.get("layers") or (text_of(leaves[0], "Name") if len(leaves) == 1 else "")
    layers: list[Layer] = []
    for element, known in found:
        name, title = text_of(element, "Name"), text_of(element, "Title")
        codes = _likely_crss(known, asked.get("crs") or asked.get("srs"))
        layer = MapLayer(
            name=name,
            title=title,
            credit=known.credit,
            bounds=known.bounds,
            is_default=name == default,
            urls={code: map_url(name, code) for code in codes},
            max_size=(width, height),
            metres_range=known.metres_range,
        )
        layers.append(layer)
        if "," in default and name == default.split(",")[0]:
            urls = {code: map_url(default, code) for code in codes}
            layers.append(replace(layer, name=default, title="", is_default=True, urls=urls))
    return layers


def _walk(element: Element, parent: _Inherited) -> Iterator[tuple[Element, _Inherited]]:
    own = [
        code for tag in ("CRS", "SRS") for text in texts_of(element, tag) for code in text.split()
    ]
    boxed = [box.get("CRS") or box.get("SRS") or "" for box in element.iterfind("BoundingBox")]
    known = _Inherited(
        [*own, *parent.listed] if own else parent.listed,
        boxed or parent.boxed,
        _bounds(element) or parent.bounds,
        text_of(element, "Attribution/Title") or parent.credit,
        _metres_range(element) or parent.metres_range,
    )
    if text_of(element, "Name"):
        yield element, known
    for child in element.iterfind("Layer"):
        yield from _walk(child, known)


def _likely_crss(known: _Inherited, asked: str | None) -> list[str]:
    if asked and standard_crs(asked) and asked in known.listed:
        return [asked]
    codes = [code for code in known.boxed[:_MAX_LISTED_CRSS] if code in known.listed]
    if len(known.listed) <= _MAX_LISTED_CRSS:
        codes += known.listed
    codes += [code for code in _COMMON_CRSS if code in known.listed]
    return list(dict.fromkeys(codes or known.listed[:_MAX_LISTED_CRSS]))


def _is_north_first(code: str) -> bool:
    name = standard_crs(code)
    return bool(name and is_north_first(load_crs(name)))


def _bounds(element: Element) -> Bounds | None:
    if (box := element.find("LatLonBoundingBox")) is not None:
        return bounds_from(box.get(side) for side in ("minx", "miny", "maxx", "maxy"))
    sides = "westBoundLongitude", "southBoundLatitude", "eastBoundLongitude", "northBoundLatitude"
    return bounds_from(text_of(element, f"EX_GeographicBoundingBox/{side}") for side in sides)


def _metres_range(element: Element) -> tuple[float, float] | None:
    """Return the pixel sizes at which the layer is drawn. A ScaleHint is a pixel's diagonal."""
    if (hint := element.find("ScaleHint")) is not None:
        texts, factor = [hint.get("min"), hint.get("max")], math.sqrt(0.5)
    else:
        texts = [text_of(element, f"{end}ScaleDenominator") for end in ("Min", "Max")]
        factor = STANDARD_PIXEL_METRES
    try:
        low, high = (float(text or 0) * factor for text in texts)
    except ValueError:
        return None
    if not (low > 0 or high > 0):
        return None
    return low * _SCALE_MARGIN, high / _SCALE_MARGIN if high > low else math.inf
