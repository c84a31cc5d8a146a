"""Where on the Earth an image's pixels lie."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import asdict, dataclass, replace
from functools import cached_property
from typing import Any, Literal

import numpy as np
from pyproj import CRS, Geod, Transformer
from pyproj.exceptions import ProjError

from ..errors import BadCRS, BadPoints, NoGeoreference
from ..geometry import Floats, Point, as_points, wrapped
from .crs import is_on_a_globe, is_on_the_earth, parse_crs
from .sensor_models import ControlPointModel, GridModel, RpcModel, SensorModel

WGS84 = Geod(ellps="WGS84")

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
    """Plain values, so that they can be stored: an export never needs the image's file."""

    width: int
    height: int
    grid: Sequence[float] | None = None  # see sidecars.Grid
    control_points: Sequence[Sequence[float]] | None = None  # x, y, map X, map Y
    rpcs: dict[str, Any] | None = None
    crs: str | None = None  # WKT
    crs_is_given: bool = False  # by a person, who may correct it

    def __getstate__(self) -> dict[str, Any]:
        """Another process works out the cached parts again."""
        return asdict(self)

    @cached_property
    def status(self) -> Status:
        if not (self.grid or self.control_points or self.rpcs):
            return "none"
        if self.crs is None:
            return "needs_crs"
        try:
            return "located" if is_on_the_earth(self._crs) and self._to_wgs84 else "not_earth"
        except ProjError:
            return "not_earth"

    @property
    def crs_name(self) -> str | None:
        return self._crs.name if self.crs else None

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
        return self.status == "located" and math.isfinite(self._central_longitude)

    def to_lonlat(self, points: Iterable[Sequence[float]] | Floats) -> list[Point]:
        pixels = self._checked(points)
        lonlat = self._unwrapped_lonlat(pixels)
        _require_finite(lonlat, pixels, "The pixel ({:g}, {:g}) is not on the Earth.")
        beyond = np.abs(lonlat[:, 0]) > 180
        lonlat[beyond, 0] = wrapped(lonlat[beyond, 0], 360)
        return as_points(lonlat)

    def from_lonlat(self, points: Iterable[Sequence[float]] | Floats) -> list[Point]:
        lonlat = self._checked(points)
        if not len(lonlat):
            return []
        pixels = self.from_crs(self._on_the_map(lonlat), None)
        _require_finite(
            pixels, lonlat, "Longitude {:g}, latitude {:g} has no place in this image's CRS."
        )
        return as_points(pixels)

    def to_map(self, pixels: Floats) -> Floats:
        """In the image's own CRS, known or not."""
        coordinates = self._model.to_map(pixels)
        _require_finite(coordinates, pixels, "The pixel ({:g}, {:g}) is not on the map.")
        return coordinates

    def from_crs(self, coordinates: Floats, crs: CRS | None) -> Floats:
        """Pixels, or NaN where there are none. With no CRS, the coordinates are the image's own."""
        if crs and (crs.is_geographic or not crs.to_2d().equals(self._crs, ignore_axis_order=True)):
            to_degrees = Transformer.from_crs(crs.to_2d(), "EPSG:4326", always_xy=True)
            coordinates = self._on_the_map(np.column_stack(to_degrees.transform(*coordinates.T)))
        pixels, is_known = np.full(coordinates.shape, np.nan), np.isfinite(coordinates).all(axis=1)
        if is_known.any():
            pixels[is_known] = self._model.to_pixels(coordinates[is_known])
        return pixels

    def _on_the_map(self, lonlat: Floats) -> Floats:
        is_real = np.isfinite(lonlat[:, :1]) & (np.abs(lonlat[:, 1:]) <= 90)
        lonlat = np.where(is_real, lonlat, np.nan)
        centre = self._central_longitude if self.fits_the_earth() else 0.0
        near = centre + wrapped(lonlat[:, 0] - centre, 360)
        near = np.where(np.abs(lonlat[:, 0] - centre) <= 180, lonlat[:, 0], near)
        return np.column_stack(self._to_wgs84.transform(near, lonlat[:, 1], direction="INVERSE"))

    def surroundings(self, x: float, y: float) -> Surroundings:
        here, *beside = self.to_lonlat([(x, y), (x + 0.1, y), (x, y + 0.1)])
        moves = [WGS84.inv(*here, *there) for there in beside]
        # How far east a move along each axis goes. North is the blend of the two that goes none.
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

    def _unwrapped_lonlat(self, pixels: Floats) -> Floats:
        if not len(pixels):
            return pixels
        lonlat = np.column_stack(self._to_wgs84.transform(*self._model.to_map(pixels).T))
        lonlat[(np.abs(lonlat) > (720, 90 + 1e-9)).any(axis=1)] = np.nan
        return lonlat

    @cached_property
    def _central_longitude(self) -> float:
        return float(self._unwrapped_lonlat(np.array([[self.width, self.height]]) / 2)[0, 0])

    @cached_property
    def _crs(self) -> CRS:
        return CRS.from_wkt(self.crs or "").to_2d()

    @cached_property
    def _to_wgs84(self) -> Transformer:
        # force_over keeps longitudes past 180, so that a grid across the antimeridian inverts.
        return Transformer.from_crs(self._crs, "EPSG:4326", always_xy=True, force_over=True)

    @cached_property
    def _model(self) -> SensorModel:
        if self.grid:
            return GridModel(self.grid)
        if self.control_points:
            return ControlPointModel(self.control_points, self._crs.is_geographic)
        return RpcModel(self.rpcs or {})


def _require_finite(results: Floats, inputs: Floats, message: str) -> None:
    failed = ~np.isfinite(results).all(axis=1)
    if failed.any():
        raise NoGeoreference(message.format(*inputs[failed][0]))
