"""Fetch and read the XML and JSON in which services describe themselves."""

import json
import math
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from typing import Any
from xml.etree.ElementTree import Element

from ...errors import FaintlineError, FetchFailed
from ...text.decoding import decoded
from ...text.xml_tree import parse_xml
from ..area import Bounds
from ..http.client import Client
from ..http.transport import Response
from ..http.urls import host_of, with_query

Json = dict[str, Any]

_OGC_PARAMETERS = (
    "service request version acceptversions layers layer styles style crs srs bbox width height "
    "format transparent exceptions tilematrixset tilematrix tilerow tilecol"
)


def parse_document(response: Response) -> Json | Element | None:
    """Return the answer as a JSON object or an XML tree, or None if it is neither."""
    if response.status not in (200, 206) or response.is_cut_short:
        return None
    text = decoded(response.body).lstrip("\ufeff \t\r\n")
    with suppress(ValueError, RecursionError):
        if text.startswith("{"):
            return dict(json.loads(text, strict=False))
        return parse_xml(text)
    return None


def fetch_json(client: Client, url: str, body: Json | None = None) -> tuple[Json, str]:
    """Return a JSON object, and the address that it came from after redirects."""
    key = json.dumps([url, body])
    if kept := client.cache.get(key):
        document, url = json.loads(kept)
        return document, url
    response = client.request(url, json_body=body)
    document = parse_document(response)
    if not isinstance(document, dict) or document.get("error"):
        raise client.explain(response, "a description of imagery")
    client.cache.put(key, json.dumps([document, response.url]).encode())
    return document, response.url


@contextmanager
def reading(url: str, kind: str) -> Iterator[None]:
    """Turn the errors of a block that reads a malformed description into one for the person."""
    try:
        yield
    except FaintlineError:
        raise
    except (LookupError, TypeError, ValueError, AttributeError, ArithmeticError):
        raise FetchFailed(f"{host_of(url)} sent a malformed or incomplete {kind}.") from None


def without_ogc_parameters(url: str) -> str:
    """Return the address with only the parameters that are the provider's own, such as a key."""
    return with_query(url, dict.fromkeys(_OGC_PARAMETERS.split()))


def text_of(element: Element, path: str) -> str:
    return (element.findtext(path) or "").strip()


def texts_of(element: Element, path: str) -> list[str]:
    return [text for each in element.iterfind(path) if (text := (each.text or "").strip())]


def finite(value: Any) -> float:
    """Return a number. Raises ValueError or TypeError for anything else."""
    if not math.isfinite(number := float(value)):
        raise ValueError("It is not finite.")
    return number


def bounds_from(values: Iterable[Any] | None) -> Bounds | None:
    """Return west, south, east and north, or None if the values are no such thing."""
    with suppress(TypeError, ValueError):
        numbers = [finite(each) for each in values or ()]
        west, south, east, north = numbers[:2] + numbers[3:5] if len(numbers) == 6 else numbers
        if west != east and -91 < south < north < 91 and max(abs(west), abs(east)) <= 361:
            return west, max(south, -90), east, min(north, 90)
    return None
