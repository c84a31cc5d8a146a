"""Coordinates from one CRS to another, east first, by the most direct way that PROJ has."""

import math
import warnings
from functools import cached_property, lru_cache

import numpy as np
from pyproj import CRS, Transformer
from pyproj.exceptions import ProjError
from pyproj.transformer import AreaOfInterest, TransformerGroup

from ..geometry import Floats, wrapped

ROUGH_METRES = 1.0  # a transformation that is less accurate than this is reported

_REFINEMENTS = 3
_SETTLED_RADIANS, _SETTLED_METRES = 2e-12, 1e-5
_MAX_CORRECTION = 1e8  # in units of those tolerances, which makes a kilometre


class Transformation:
    """Converts between an image's CRS and another. A point with no place comes back as NaN."""

    def __init__(self, own: CRS, other: CRS) -> None:
        self._own, self._other = own, other
        self._transformer = Transformer.from_crs(own, other, always_xy=True)

    def forward(self, coordinates: Floats) -> Floats:
        return _applied(self._transformer, coordinates)

    def inverse(self, wanted: Floats) -> Floats:
        """Convert to the image's CRS, and refine the result until `forward` undoes it.

        PROJ's own inverse can choose another datum shift for the way back, and leaves out heights.
        """
        first = _applied(self._transformer, wanted, "INVERSE")
        best, guess = first.copy(), first.copy()
        smallest_miss, open_ = np.full(len(wanted), _MAX_CORRECTION), np.arange(len(wanted))
        for _ in range(1 + _REFINEMENTS):
            reached = self.forward(guess[open_])
            miss = self._miss(reached, wanted[open_])
            is_better = miss < smallest_miss[open_]
            best[open_[is_better]] = guess[open_[is_better]]
            smallest_miss[open_[is_better]] = miss[is_better]
            goes_on = is_better & (miss > 1)
            if not len(open_ := open_[goes_on]):
                break
            guess[open_] += first[open_] - _applied(self._transformer, reached[goes_on], "INVERSE")
        return best

    def _miss(self, reached: Floats, wanted: Floats) -> Floats:
        """Return how far each point is from its goal, in units of the tolerance."""
        apart = (reached - wanted) * self._other.axis_info[0].unit_conversion_factor
        if self._other.is_geographic:
            return np.asarray(np.abs(wrapped(apart, math.tau)).max(axis=1) / _SETTLED_RADIANS)
        return np.asarray(np.abs(apart).max(axis=1) / _SETTLED_METRES)

    def accuracy_note(self, at: Floats, lonlat: Floats) -> str | None:
        """Return a warning if the transformation is rough at a point, or else None.

        The point is given twice: in the image's CRS, and in degrees.
        """
        self.forward(at[None])
        try:
            metres = self._transformer.get_last_used_operation().accuracy
        except ProjError:  # the transformer has only one operation
            metres = self._transformer.accuracy
        if 0 <= metres <= ROUGH_METRES or (metres < 0 and self._shares_the_datum):
            return None
        between = f"between {self._own.name} and {self._other.name}"
        how_rough = (
            f"The transformation {between} is accurate to about {metres:g} m."
            if metres > 0
            else f"PROJ has no datum shift {between} here, so lines can be hundreds of metres off."
        )
        return how_rough + self._better_grid(lonlat, metres if metres > 0 else math.inf)

    @property
    def _shares_the_datum(self) -> bool:
        """Whether the two CRSs need no datum shift from PROJ.

        That includes a CRS that states WGS 84's ellipsoid and no datum, as PROJ strings often do.
        """
        if self._own.is_bound or self._other.is_bound:  # a bound CRS has its own shift
            return True
        own, other = self._own.datum, self._other.datum
        return own == other or all(
            each.ellipsoid and each.ellipsoid.name == "WGS 84" for each in (self._own, self._other)
        )

    def _better_grid(self, lonlat: Floats, metres: float) -> str:
        area = AreaOfInterest(*lonlat, *lonlat)
        with warnings.catch_warnings(action="ignore"):
            try:
                group = TransformerGroup(self._own, self._other, area_of_interest=area)
            except (ProjError, IndexError):
                return ""
        for operation in group.unavailable_operations:
            missing = [grid.short_name for grid in operation.grids if not grid.available]
            if missing and 0 <= operation.accuracy < metres:
                return (
                    f" With {' and '.join(missing)} installed for PROJ, "
                    f"it would be {operation.accuracy:g} m."
                )
        return ""


class Longitudes:
    """Finds the longitudes of map coordinates in the map's own datum.

    They may run past 180°. A map of the world, or one across the antimeridian, can show one place
    at longitudes that are 360° apart.
    """

    def __init__(self, crs: CRS) -> None:
        self._crs = crs.source_crs if crs.is_bound and crs.source_crs else crs
        self._geodetic = self._crs if self._crs.is_geographic else self._crs.geodetic_crs

    def of(self, coordinates: Floats) -> Floats:
        """Return the longitudes of map coordinates, in degrees."""
        return _applied(self._unprojection, coordinates)[:, 0] * self._degrees

    def moved_near(self, coordinates: Floats, longitudes: Floats) -> Floats:
        """Shift points by multiples of 360° towards these longitudes, if the map can show that."""
        angles = _applied(self._unprojection, coordinates)
        turns = np.nan_to_num(np.round((longitudes - angles[:, 0] * self._degrees) / 360))
        result, which = coordinates.copy(), np.flatnonzero(turns)
        angles = angles[which] + np.outer(turns[which], (360 / self._degrees, 0))
        moved = _applied(self._unprojection, angles, "INVERSE")
        is_shown = (np.abs(_applied(self._unprojection, moved) - angles) < 1e-6).all(axis=1)
        result[which[is_shown]] = moved[is_shown]
        return result

    @cached_property
    def _degrees(self) -> float:
        return degrees_in_a_unit(self._geodetic or self._crs)

    @cached_property
    def _unprojection(self) -> Transformer:
        return Transformer.from_crs(self._crs, self._geodetic, always_xy=True, force_over=True)


def degrees_in_a_unit(geographic: CRS) -> float:
    return round(math.degrees(geographic.axis_info[0].unit_conversion_factor), 12)


@lru_cache(64)
def is_north_first(crs: CRS) -> bool:
    """Whether the CRS's own order of axes is the reverse of the one that is used here."""
    flat = crs.to_2d()
    flat = flat.source_crs if flat.is_bound and flat.source_crs else flat
    try:
        used = Transformer.from_crs(flat, flat.geodetic_crs, always_xy=True).source_crs
    except ProjError:
        return False
    return used is not None and used.axis_info[0].name != flat.axis_info[0].name


def _applied(transformer: Transformer, points: Floats, direction: str = "FORWARD") -> Floats:
    # Pyproj takes a one-element array as a scalar.
    x, y = points.T.tolist() if len(points) == 1 else points.T
    result = np.column_stack(transformer.transform(x, y, direction=direction))
    result[~np.isfinite(result).all(axis=1)] = np.nan
    return result
