"""Where on the Earth an image's pixels lie."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import asdict, dataclass, replace
from functools import cached_property, lru_cache
from typing import Any, Literal

import numpy as np
from pyproj import CRS, Geod
from pyproj.exceptions import ProjError

from ..errors import BadCRS, BadPoints, NoGeoreference
from ..geometry import Floats, Point, as_points, wrapped
from .crs import is_on_a_globe, is_on_the_earth, is_the_same_crs, parse_crs
from .sensor_models import ControlPointModel, GridModel, RpcModel, SensorModel
from .transformation import Longitudes, Transformation, degrees_in_a_unit

WGS84 = Geod(ellps="WGS84")
LONLAT = CRS.from_epsg(4326)

Status = Literal["located", "needs_crs", "not_earth", "none"]
WHY_NOT: dict[Status, str] = {
    "needs_crs": "The image has map coordinates, but does not say in which CRS.",
    "not_earth": "The image's CRS has no longitude and latitude on the Earth.",
    "none": "The image has no georeference.",
}


@dataclass(frozen=True)
class Surroundings:
    """The ground around one pixel: what a readout, a scale bar and a north arrow show."""

    longitude: float
    latitude: float
    metres_per_pixel: float  # along x
    north: float  # degrees clockwise from the image's top


@dataclass(frozen=True)
class Georeference:
    """An image's place on the Earth.

    It holds only plain values, so that it can be stored, and an export never needs the image's
    file.
    """

    width: int
    height: int
    grid: Sequence[float] | None = None  # a to f: X = a x + b y + c, Y = d x + e y + f
    control_points: Sequence[Sequence[float]] | None = None  # x, y, map X, map Y
    rpcs: dict[str, Any] | None = None
    crs: str | None = None  # WKT
    crs_is_given: bool = False  # a person gave the CRS, and so may correct it
    order: int | None = None  # of the polynomial through the control points; None for a spline
    error_px: float | None = None  # how far that fit can be off, at the worst place in the image
    source: str | None = None  # the name of the file that it is from
    notes: Sequence[str] = ()  # what a person should know of how it was read
    credit: str | None = None  # whom the imagery is from, as its file states

    def __getstate__(self) -> dict[str, Any]:
        """Pickle only the fields. Another process computes the cached properties again."""
        return asdict(self)

    @cached_property
    def status(self) -> Status:
        if not (self.grid or self.control_points or self.rpcs):
            return "none"
        if self.crs is None:
            return "needs_crs"
        try:
            return "located" if is_on_the_earth(self._crs) and self._to(LONLAT) else "not_earth"
        except ProjError:
            return "not_earth"

    @property
    def crs_name(self) -> str | None:
        return self._crs.name if self.crs else None

    @property
    def model(self) -> str | None:
        """The kind of georeference, in words for a person, or None if there is none."""
        if self.control_points and not self.grid:
            fit = f"polynomial of order {self.order}" if self.order else "spline"
            return f"{len(self.control_points):,} control points, {fit}"
        return "grid" if self.grid else "RPCs" if self.rpcs else None

    @cached_property
    def residual_px(self) -> float | None:
        """The root mean square of how far the control points are from the fit."""
        if self.grid or not self.control_points:
            return None
        if self.order is None:
            return 0.0
        pixels, places = np.hsplit(np.array(self.control_points, float), 2)
        misses = np.hypot(*(self.from_crs(places, self._crs if self.crs else None) - pixels).T)
        misses = misses[np.isfinite(misses)]
        return round(float(np.sqrt(np.mean(misses**2))), 2) if len(misses) else None

    def with_crs(self, text: str) -> "Georeference":
        """The same grid in the CRS that a person names."""
        if self.status == "none":
            raise BadCRS("The image has no map coordinates for a CRS. Give it a world file too.")
        crs = parse_crs(text)
        if self.crs and not self.crs_is_given:
            if crs.equals(self._crs, ignore_axis_order=True):
                return self
            raise BadCRS(f"The image states its own CRS, {self.crs_name}. Leave the CRS out.")
        placed = replace(self, crs=crs.to_wkt(), crs_is_given=True)
        if not is_on_a_globe(crs) or not placed.fits_the_earth():
            raise BadCRS(
                f"In {crs.name}, the image's coordinates are not on the Earth. Give another CRS."
            )
        return placed

    def fits_the_earth(self) -> bool:
        return self.status == "located" and bool(np.isfinite(self._lonlat(self._centre)).all())

    def to_lonlat(self, points: Iterable[Sequence[float]] | Floats) -> list[Point]:
        pixels = self._checked(points)
        lonlat = self._lonlat(pixels)
        _require_finite(lonlat, pixels, "The pixel ({:g}, {:g}) is not on the Earth.")
        return as_points(lonlat)

    def from_lonlat(self, points: Iterable[Sequence[float]] | Floats) -> list[Point]:
        lonlat = self._checked(points)
        if not len(lonlat):
            return []
        pixels = self.from_crs(lonlat, LONLAT)
        _require_finite(
            pixels, lonlat, "Longitude {:g}, latitude {:g} has no place in this image's CRS."
        )
        return as_points(pixels)

    def to_crs(self, pixels: Floats, crs: CRS | None = None) -> Floats:
        """Convert pixels to coordinates in `crs`, or by default to the image's own."""
        coordinates = self._model.to_map(pixels)
        if crs:
            coordinates = self._to(crs).forward(coordinates)
        _require_finite(coordinates, pixels, "The pixel ({:g}, {:g}) is not on the map.")
        return coordinates

    def from_crs(
        self, coordinates: Floats, crs: CRS | None, starts: Sequence[int] | None = None
    ) -> Floats:
        """Convert coordinates in `crs` to pixels, which are NaN where there are none.

        With no CRS, the coordinates are the image's own. `starts` has the index of each line's
        first point. Without it, each point is converted by itself.
        """
        if crs and (crs.is_geographic or not crs.to_2d().equals(self._crs, ignore_axis_order=True)):
            coordinates = self._on_the_map(coordinates, crs, starts)
        pixels, is_known = np.full(coordinates.shape, np.nan), np.isfinite(coordinates).all(axis=1)
        if is_known.any():
            pixels[is_known] = self._model.to_pixels(coordinates[is_known])
        return pixels

    def to_pixels_of(self, other: "Georeference", pixels: Floats) -> Floats:
        """Return where these pixels lie in another image, or NaN where they have no place there.

        Between two CRSs they go by way of WGS 84, so that both images export them alike.
        """
        are_located = self.status == other.status == "located"
        if are_located and not is_the_same_crs(self.crs or "", other.crs or ""):
            return other.from_crs(self._lonlat(pixels), LONLAT)
        return other.from_crs(self.to_crs(pixels), self._crs if self.crs and other.crs else None)

    def accuracy_note(self, crs: CRS) -> str | None:
        """Return a warning if the transformation to this CRS is rough, or else None."""
        if not self.fits_the_earth():
            return None
        at, lonlat = self._model.to_map(self._centre)[0], self._lonlat(self._centre)[0]
        return self._to(crs).accuracy_note(at, lonlat)

    def _on_the_map(self, given: Floats, crs: CRS, starts: Sequence[int] | None) -> Floats:
        """Convert coordinates to the image's CRS.

        Each line is shifted as a whole, by multiples of 360° of longitude, to lie nearest to the
        image.
        """
        degrees = given * degrees_in_a_unit(crs) if crs.is_geographic else np.zeros(given.shape)
        coordinates = self._to(crs).inverse(np.where(np.abs(degrees[:, 1:]) <= 90, given, np.nan))
        own = np.nan_to_num(self._longitudes.of(coordinates))
        # In degrees, a segment runs as its numbers do. In any other CRS it takes the short way.
        along = degrees[:, 0] if crs.is_geographic else np.unwrap(own, period=360)
        along = along + wrapped(own - along, 360)
        jumps = 1 + np.flatnonzero(np.abs(np.diff(along)) > 180)
        firsts = np.union1d(np.arange(len(given)) if starts is None else starts, jumps)
        middles = (np.minimum.reduceat(along, firsts) + np.maximum.reduceat(along, firsts)) / 2
        turns = np.nan_to_num(np.round((self._central_longitude - middles) / 360))
        along += 360 * np.repeat(turns, np.diff(firsts, append=len(given)))
        return self._longitudes.moved_near(coordinates, along)

    def surroundings(self, x: float, y: float) -> Surroundings:
        here, *beside = self.to_lonlat([(x, y), (x + 0.1, y), (x, y + 0.1)])
        moves = [WGS84.inv(*here, *there) for there in beside]
        # These are the ground moves along the two axes. North is the combination of them that has
        # no eastward part.
        (east_x, north_x), (east_y, north_y) = (
            (metres * math.sin(math.radians(azimuth)), metres * math.cos(math.radians(azimuth)))
            for azimuth, _, metres in moves
        )
        sign = math.copysign(1, east_x * north_y - east_y * north_x)
        north = math.degrees(math.atan2(-sign * east_y, -sign * east_x))
        return Surroundings(*here, metres_per_pixel=moves[0][2] / 0.1, north=north % 360)

    def _checked(self, points: Iterable[Sequence[float]] | Floats) -> Floats:
        if self.status != "located":
            raise NoGeoreference(WHY_NOT[self.status])
        try:
            array = np.array([(a, b) for a, b in points], float).reshape(-1, 2)
        except (TypeError, ValueError) as error:
            raise BadPoints("The points must be a list of pairs of numbers.") from error
        if not np.isfinite(array).all():
            raise BadPoints("The points must be pairs of finite numbers.")
        return array

    def _lonlat(self, pixels: Floats) -> Floats:
        if not len(pixels):
            return pixels
        lonlat = self._to(LONLAT).forward(self._model.to_map(pixels))
        lonlat[(np.abs(lonlat) > (720, 90 + 1e-9)).any(axis=1)] = np.nan
        beyond = np.abs(lonlat[:, 0]) > 180
        lonlat[beyond, 0] = wrapped(lonlat[beyond, 0], 360)
        return lonlat

    def _to(self, crs: CRS) -> Transformation:
        return _transformation(self.crs or "", crs.srs)

    @property
    def _centre(self) -> Floats:
        return np.array([[self.width / 2, self.height / 2]])

    @cached_property
    def _central_longitude(self) -> float:
        return float(self._longitudes.of(self._model.to_map(self._centre))[0])

    @cached_property
    def _longitudes(self) -> Longitudes:
        return Longitudes(self._crs)

    @cached_property
    def _crs(self) -> CRS:
        return CRS.from_wkt(self.crs or "").to_2d()

    @cached_property
    def _model(self) -> SensorModel:
        if self.grid:
            return GridModel(self.grid)
        if self.control_points:
            in_degrees = self.crs is not None and self._crs.is_geographic
            return ControlPointModel(self.control_points, self.order, in_degrees)
        return RpcModel(self.rpcs or {})


@lru_cache(64)
def _transformation(own: str, other: str) -> Transformation:
    """Return a transformation. It is cached, as finding one takes far longer than using it."""
    return Transformation(CRS(own).to_2d(), CRS(other).to_2d())


def _require_finite(results: Floats, inputs: Floats, message: str) -> None:
    failed = ~np.isfinite(results).all(axis=1)
    if failed.any():
        raise NoGeoreference(message.format(*inputs[failed][0]))
