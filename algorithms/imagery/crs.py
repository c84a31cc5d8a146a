"""Coordinate reference systems, from files and from people."""

import re

from pyproj import CRS
from pyproj.exceptions import CRSError

from ..errors import BadCRS

MOST_CHARACTERS = 20_000

# A CRS can name a datum grid by path or URL, and PROJ would then read it.
_PATH = re.compile(r"""["=,@]\s*(?:[/\\~]|\.[/\\]|[a-z]:[/\\]|https?:)|\.\.[/\\]""", re.IGNORECASE)
_CITATION = re.compile(r'\bURI\["[^"]*"\]')
_CODE = re.compile(  # a vertical CRS after a plus is of no use here
    r"(?:urn:ogc:def:crs:|\+init=)?(?:([a-z]\w*)[\s:]+(?:[\d.]+:)?)?(\d+|CRS84)(?:\+\d+)?",
    re.IGNORECASE,
)


def parse_crs(text: str) -> CRS:
    """A CRS from a code, WKT or a PROJ string. Never from a name, which PROJ matches loosely."""
    text = text.strip()
    if len(text) > MOST_CHARACTERS:
        raise BadCRS(f"The CRS is past the limit of {MOST_CHARACTERS:,} characters.")
    if _PATH.search(_CITATION.sub("", text)):
        raise BadCRS("The CRS refers to a file or a URL. Give a code such as EPSG:32633 instead.")
    try:
        if code := _CODE.fullmatch(text):
            return CRS.from_authority((code[1] or "EPSG").upper(), code[2].upper())
        if re.match(r"[A-Za-z_]+\s*\[", text):
            return CRS.from_wkt(text)
        if re.match(r"\+?proj=", text) and "{" not in text:
            return CRS.from_proj4(text)
    except (CRSError, UnicodeError):
        pass
    raise BadCRS(
        f"{text[:60]!r} is not a known CRS. Give a code such as EPSG:32633, WKT or a PROJ string."
    )


def is_on_a_globe(crs: CRS) -> bool:
    """False for a local or purely vertical system, which says nothing of where the image lies."""
    return bool(crs.is_geographic or crs.is_projected)


def is_on_the_earth(crs: CRS) -> bool:
    return crs.ellipsoid is not None and abs(crs.ellipsoid.semi_major_metre / 6_378_137 - 1) < 0.005
