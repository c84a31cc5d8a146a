"""Choose among the CRSs that a service offers."""

import re
from collections.abc import Sequence
from functools import lru_cache

from ...errors import BadCRS, FetchFailed
from ...georeference.crs import is_on_a_globe
from ..area import Area, load_crs

WEB_MERCATOR = "EPSG:3857"
HALF_WORLD_METRES = 20_037_508.342789244  # from the middle of Web Mercator to its edge

_WEB_MERCATOR_CODES = re.compile(r"(?:.*\D)?(?:3857|3785|900913|102100|102113|41001)")
_DEGREES_CODES = re.compile(r"(?i).*CRS:?84")


@lru_cache(256)
def standard_crs(code: str) -> str | None:
    """Return the name under which a service's CRS is stored, or None if the CRS is not known."""
    if _WEB_MERCATOR_CODES.fullmatch(code):
        return WEB_MERCATOR
    if _DEGREES_CODES.fullmatch(code):
        return "EPSG:4326"
    try:
        return (
            code if not code.upper().startswith("AUTO") and is_on_a_globe(load_crs(code)) else None
        )
    except BadCRS:
        return None


def choose_crs(codes: Sequence[str], area: Area) -> str:
    """Return the code that is most likely the imagery's own, so that it is not resampled.

    That is the first local projection that is meant for the area. Services offer Web Mercator and
    degrees as a courtesy, so those come next.
    """
    known = [(code, name) for code in codes if (name := standard_crs(code))]
    if not known:
        raise FetchFailed("The layer is offered in no CRS that faintline knows.")
    return min(known, key=lambda each: _rank(each[1], area))[0]


def _rank(name: str, area: Area) -> int:
    crs = load_crs(name)
    if crs.area_of_use and not area.within(crs.area_of_use.bounds):
        return 4
    if name == WEB_MERCATOR:
        return 1
    if crs.is_geographic:
        return 2
    is_worldwide = crs.area_of_use and crs.area_of_use.east - crs.area_of_use.west >= 360
    return 3 if is_worldwide else 0
