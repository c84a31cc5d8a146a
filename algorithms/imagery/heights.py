"""The unit of a terrain model's heights."""

import re
from typing import NamedTuple

from pyproj import CRS

_US_FOOT = 1200 / 3937
# By the unit's name in small letters, without anything but letters.
_METRES_IN = {
    r"m|met(re|er)s?": 1.0,
    r"(us|ussurvey|survey)(ft|foot|feet)|(ft|foot|feet)(us|ussurvey)": _US_FOOT,
    r"(international|intl)?(ft|foot|feet)(international|intl)?": 0.3048,
    r"dm|decimet(re|er)s?": 0.1,
    r"cm|centimet(re|er)s?": 0.01,
    r"mm|millimet(re|er)s?": 0.001,
}
_NAMES = {
    1.0: "metres",
    _US_FOOT: "US survey feet",
    0.3048: "feet",
    0.1: "decimetres",
    0.01: "centimetres",
    0.001: "millimetres",
}


class HeightUnit(NamedTuple):
    metres: float
    note: str | None  # for the person, unless the file states that its heights are metres


def metres_in(unit: str) -> float | None:
    """Return the length of a unit however it is spelled, or None if it is not a known length."""
    letters = re.sub(r"[^a-z]", "", unit.lower())
    return next((size for name, size in _METRES_IN.items() if re.fullmatch(name, letters)), None)


def height_unit(stated: str, crs: str | None) -> HeightUnit:
    """Return the band's own unit, or else the vertical CRS's, or else that of the map's axes."""
    if metres := metres_in(stated):
        note = f"Heights are taken as {_NAMES[metres]}, as the file states."
        return HeightUnit(metres, None if metres == 1 else note)
    parsed = CRS.from_wkt(crs) if crs else None
    axes = parsed.axis_info if parsed else []
    vertical = next((axis for axis in axes if axis.direction == "up"), None)
    axis = vertical or (axes[0] if parsed and parsed.is_projected else None)
    metres = axis.unit_conversion_factor if axis else 1.0
    name = _NAMES.get(metres_in(axis.unit_name) or 0, axis.unit_name) if axis else "metres"
    if vertical:
        note = f"Heights are taken as {name}, as the vertical CRS states."
        return HeightUnit(metres, None if metres == 1 else note)
    like = ", like the map's coordinates" if axis else ""
    return HeightUnit(
        metres,
        f"The file gives no unit for its heights, so they are taken as {name}{like}. "
        "If that is wrong, set the band's unit and add the image again.",
    )
