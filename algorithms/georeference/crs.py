"""Coordinate reference systems, from files and from people."""

import json
import re
import warnings
from contextlib import suppress
from functools import lru_cache

from pyproj import CRS
from pyproj.exceptions import CRSError
from rasterio.errors import RasterioError

from ..errors import BadCRS
from .virtual_folder import GdalInput, read_by_gdal

MAX_CHARACTERS = 20_000

# A CRS can name a datum grid by path or URL, and PROJ would then read it.
_PATH = re.compile(r"""["=,@]\s*(?:[/\\~]|\.[/\\]|[a-z]:[/\\]|https?:)|\.\.[/\\]""", re.IGNORECASE)
_CITATION = re.compile(r'\bURI\["[^"]*"\]|"(?:\$schema|uri)": "[^"\\]*"')
_OGC_URL = r"(?:https?://)?(?:www\.)?opengis\.net"
# Each gives an authority and a code. A vertical CRS or an epoch after those is of no use here.
_CODES = (
    r"(?:\+init=)?(?:([a-z]\w*)[\s:]+(?:[\d.]+:)?)?(\d+)(?:\+[\w:]+)?(?:\s*@\s*[\d.]+)?",
    r"(?:\+init=)?([a-z]\w*):([\w.]+)",
    r"urn:(?:x-ogc|ogc|opengis):(?:def:)?crs(?:,crs)?:(\w+):(?:[\d.]*:)?([\w.]+)(?:,crs:.*)?",
    rf"(?:{_OGC_URL}/def/crs-compound\?1=)?{_OGC_URL}/def/crs/(\w+)/[\d.]+/([\w.]+)/?(?:&.*)?",
    rf"{_OGC_URL}/gml/srs/(epsg)\.xml#(\d+)",
    r"https?://(?:www\.)?spatialreference\.org/ref/(epsg|esri)/(\d+)(?:/\w*)*",
)
_SQUARE_BRACKETS = str.maketrans("()", "[]")  # WKT allows round ones
_AUTHORITIES = {"": "EPSG", "EPSGA": "EPSG"}
_WELL_KNOWN = {
    **{"WGS84": "EPSG:4326", "WGS72": "EPSG:4322", "NAD83": "EPSG:4269", "NAD27": "EPSG:4267"},
    **{f"CRS{colon}{n}": f"OGC:CRS{n}" for n in (84, 83, 27) for colon in ("", ":")},
}


def parse_crs(text: str) -> CRS:
    """Parse a CRS in any spelling that GDAL reads, with no file or URL opened. Raises BadCRS."""
    text = text.strip().removeprefix("ESRI::")
    if len(text) > MAX_CHARACTERS:
        raise BadCRS(f"The CRS is past the limit of {MAX_CHARACTERS:,} characters.")
    try:
        if crs := _from_a_code(text) or _from_a_definition(text):
            return crs
    except BadCRS:
        raise
    except (CRSError, RasterioError, ValueError, RecursionError):
        pass
    raise BadCRS(
        f"{text[:60]!r} is not a known CRS. Give a code such as EPSG:32633, WKT or a PROJ string."
    )


def _from_a_code(text: str) -> CRS | None:
    text = _WELL_KNOWN.get(text.upper(), text)
    for pattern in _CODES:
        if match := re.fullmatch(pattern, text, re.IGNORECASE):
            authority = (match[1] or "").upper()
            for code in (match[2].upper(), match[2]):
                with suppress(CRSError):
                    return CRS.from_authority(_AUTHORITIES.get(authority, authority), code)
    return None


def _from_a_definition(text: str) -> CRS | None:
    if text.startswith("{"):
        text = json.dumps(json.loads(text), ensure_ascii=False)  # an escape could hide a path
    if _PATH.search(_CITATION.sub("", text)):
        raise BadCRS("The CRS refers to a file or a URL. Give a code such as EPSG:32633 instead.")
    if text.startswith("{"):
        return CRS.from_json(text)
    if re.match(r"[A-Za-z_]+\s*[\[(]\s*[\"A-Z]", text):
        return CRS.from_wkt(text if "[" in text else text.translate(_SQUARE_BRACKETS))
    if re.search(r"(?:^|\+)(?:proj=|init=(?:epsg|esri|ignf):)", text, re.IGNORECASE):
        with warnings.catch_warnings(action="ignore"):  # pyproj warns that +init is deprecated
            return None if "{" in text else CRS(re.sub(r"\+?init=", "+init=", text))
    if re.fullmatch(r"AUTO2?:[-\d.,]+", text, re.IGNORECASE):
        return CRS(text)
    if re.match(r"Projection\s", text, re.IGNORECASE):
        return _from_arcinfo(text)
    # PROJ matches names loosely, so only an exact match is accepted.
    named = CRS(text) if re.fullmatch(r"[\w ()/.,+'-]+", text) else None
    return named if named and named.name.casefold() == text.casefold() else None


def _from_arcinfo(text: str) -> CRS | None:
    """Parse ArcInfo's .prj of keywords. GDAL reads one only beside an ASCII grid."""
    grid = b"ncols 1\nnrows 1\nxllcorner 0\nyllcorner 0\ncellsize 1\n0\n"
    wkt = read_by_gdal(
        GdalInput("AAIGrid", "a.asc", {"a.asc": grid, "a.prj": text.encode()})
    ).findtext("SRS")
    return CRS.from_wkt(wkt) if wkt else None


@lru_cache(64)
def is_the_same_crs(one: str, other: str) -> bool:
    """Whether two texts in WKT mean the same horizontal CRS."""
    if one == other:
        return True
    first, second = (CRS.from_wkt(each).to_2d() for each in (one, other))
    if first.equals(second, ignore_axis_order=True):
        return True
    code = first.to_epsg()
    return bool(code and code == second.to_epsg())


def is_on_a_globe(crs: CRS) -> bool:
    """False for a local or purely vertical system, which says nothing of where the image lies."""
    return bool(crs.is_geographic or crs.is_projected)


def is_on_the_earth(crs: CRS) -> bool:
    return crs.ellipsoid is not None and abs(crs.ellipsoid.semi_major_metre / 6_378_137 - 1) < 0.005
