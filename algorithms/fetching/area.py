"""The ground that is to be fetched, and where it lies on a service's grid."""

import math
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property, lru_cache, reduce
from pathlib import Path
from typing import Any, Self

import numpy as np
import shapely
from pyproj import CRS
from pyproj.exceptions import ProjError
from rasterio import Affine

from ..errors import BadLines, BadParameter, FetchFailed
from ..exchange import formats
from ..exchange.features import MAP, PIXELS, POLYGON, Feature
from ..geometry import Floats
from ..georeference.crs import is_on_a_globe, parse_crs
from ..georeference.georeference import LONLAT, WGS84, Georeference
from ..georeference.transformation import Longitudes, Transformation

MAX_AREA_POINTS = 200_000
Bounds = tuple[float, float, float, float]  # west, south, east, north

_POINTS_PER_SIDE = 32  # sides are subdivided, since a straight side is curved in another CRS


@dataclass(frozen=True)
class Area:
    """Polygons in degrees. Across the antimeridian, longitudes run on past 180."""

    shape: shapely.Geometry
    is_box: bool = False  # a box is fetched as a whole rectangle; polygons are cut out

    @classmethod
    def from_box(cls, box: Sequence[float]) -> Self:
        """Take west, south, east and north. Raises BadParameter if they make no area."""
        west, south, east, north = box
        if west > east and west > 0 > east:
            east += 360
        if not (-180 <= west < east <= min(west + 360, 360) and -90 <= south < north <= 90):
            raise BadParameter(
                "The box must be WEST,SOUTH,EAST,NORTH in degrees, with west less than east and "
                "south less than north."
            )
        return cls(shapely.box(west, south, east, north), is_box=True)

    @classmethod
    def from_geojson(cls, geometry: Any) -> Self:
        """Take a Polygon or a MultiPolygon in degrees. Raises BadParameter for anything else."""
        try:
            shape = shapely.force_2d(shapely.geometry.shape(geometry))
            is_usable = shape.geom_type in ("Polygon", "MultiPolygon")
        except (ValueError, TypeError, LookupError, AttributeError, shapely.errors.ShapelyError):
            is_usable = False
        if not is_usable:
            raise BadParameter("The area must be a GeoJSON Polygon or MultiPolygon.")
        return cls._from_polygons(shapely.get_parts(shape))

    @classmethod
    def from_file(cls, path: Path, name: str) -> Self:
        """Take the polygons of any file that lines can be imported from. Raises BadLines."""
        rings = defaultdict(list)
        for feature in formats.read(formats.read_bytes(path, name), name).features:
            if feature.shape == POLYGON and not feature.problem and len(feature.points) > 3:
                rings[feature.number].append(_repair(shapely.Polygon(_degrees(feature, name))))
        if not rings:
            raise BadLines(f"{name} has no polygons.")
        # A ring that lies inside another of its feature is a hole.
        polygons = [reduce(shapely.symmetric_difference, each) for each in rings.values()]
        return cls._from_polygons(shapely.get_parts(polygons))

    @classmethod
    def from_image(cls, image: Georeference) -> Self:
        """Take the ground that an image covers. Raises NoGeoreference if that is not known."""
        outline = _densify(shapely.box(0, 0, image.width, image.height))
        degrees = np.array(image.to_lonlat(shapely.get_coordinates(outline)))
        degrees[:, 0] = np.unwrap(degrees[:, 0], period=360)
        degrees[:, 0] += 360 * (degrees[:, 0].min() < -180)
        return cls(_repair(shapely.Polygon(degrees)), is_box=True)

    @classmethod
    def _from_polygons(cls, polygons: Sequence[shapely.Geometry]) -> Self:
        points = shapely.get_coordinates(polygons)
        if len(points) > MAX_AREA_POINTS:
            raise BadParameter(f"The area is past {MAX_AREA_POINTS:,} points. Simplify it.")
        if not (np.abs(points) <= (360, 90)).all():
            raise BadParameter("The area is not in degrees, and states no CRS. Save it with one.")
        if len(points) and np.ptp(points[:, 0]) > np.ptp(points[:, 0] % 360) + 180:
            polygons = shapely.transform(polygons, lambda xy: xy + (360, 0) * (xy[:, :1] < 0))
        shape = shapely.union_all([_repair(each) for each in polygons])
        if not shape.area:
            raise BadParameter("The polygons have no area.")
        return cls(shape)

    @property
    def bounds(self) -> Bounds:
        west, south, east, north = self.shape.bounds
        return west, south, east, north

    @cached_property
    def centre(self) -> tuple[float, float]:
        """A point inside the area."""
        point = self.shape.representative_point()
        return point.x, point.y

    def within(self, bounds: Bounds | None) -> "Area | None":
        """Return the part that lies inside the bounds, or None if there is none."""
        if bounds is None:
            return self
        west, south, east, north = bounds
        east += 360 * (east < west)
        turns = [shapely.box(west + n, south, east + n, north) for n in (-360, 0, 360)]
        part = self.shape.intersection(shapely.union_all(turns))
        return Area(part, self.is_box) if part.area else None

    def in_pixels(self, crs: str, transform: Affine) -> shapely.Geometry:
        """Return the shape on a grid. Raises FetchFailed if the CRS cannot show all of it."""
        inverse = ~transform

        def to_pixels(degrees: Floats) -> Floats:
            return np.column_stack(inverse @ tuple(to_map(degrees, crs).T))

        return _repair(shapely.transform(_densify(self.shape), to_pixels))

    def metres_per_unit(self, crs: str) -> tuple[float, float]:
        """Return how far one unit along each axis of the CRS goes on the ground here."""
        step = 1e-5 if load_crs(crs).is_geographic else 1.0
        steps = np.array([[0, 0], [step, 0], [0, -step]])
        here, *beside = to_degrees(to_map(np.array([self.centre]), crs) + steps, crs)
        along_x, along_y = (WGS84.inv(*here, *there)[2] / step for there in beside)
        if not (along_x > 0 and along_y > 0):
            raise _outside(crs)
        return along_x, along_y

    def pixel_metres(self, crs: str, transform: Affine) -> float:
        """Return the longer side of a pixel on the ground."""
        x, y = self.metres_per_unit(crs)
        a, b, _, d, e, _ = transform[:6]
        return max(math.hypot(a * x, d * y), math.hypot(b * x, e * y))


@lru_cache(64)
def load_crs(text: str) -> CRS:
    return parse_crs(text).to_2d()


def to_map(degrees: Floats, crs: str) -> Floats:
    """Return map coordinates, east first. On a map of the world they run on past its edge."""
    transformation, longitudes = _transformation(crs)
    coordinates = transformation.inverse(degrees)
    if not np.isfinite(coordinates).all():
        raise _outside(crs)
    return longitudes.moved_near(coordinates, degrees[:, 0])


def to_degrees(coordinates: Floats, crs: str) -> Floats:
    """Return longitudes and latitudes, which are NaN for a point that has none."""
    return _transformation(crs)[0].forward(coordinates)


def bounds_in_degrees(outline: shapely.Geometry, crs: str) -> Bounds | None:
    """Return the bounds of an outline in map coordinates, or None if it leaves the Earth."""
    degrees = to_degrees(shapely.get_coordinates(_densify(outline)), crs)
    if not len(degrees) or not np.isfinite(degrees).all():
        return None
    longitudes = np.unwrap(degrees[:, 0], period=360)
    if np.ptp(longitudes) > 359:
        return None
    longitudes += 360 * (longitudes.min() < -180)
    south, north = float(degrees[:, 1].min()), float(degrees[:, 1].max())
    return float(longitudes.min()), south, float(longitudes.max()), north


@lru_cache(64)
def _transformation(crs: str) -> tuple[Transformation, Longitudes]:
    try:
        if is_on_a_globe(load_crs(crs)):
            return Transformation(load_crs(crs), LONLAT), Longitudes(load_crs(crs))
    except ProjError:
        pass
    raise FetchFailed(f"The CRS {load_crs(crs).name} has no place on the Earth.")


def _outside(crs: str) -> FetchFailed:
    return FetchFailed(f"The area lies outside what {load_crs(crs).name} can show. Check it.")


def _degrees(ring: Feature, name: str) -> Floats:
    if ring.crs in (PIXELS, MAP):
        raise BadLines(f"{name} does not say in which CRS it is. Save it with one.")
    degrees = to_degrees(ring.points, ring.crs) if ring.crs else ring.points.copy()
    if not np.isfinite(degrees).all():
        raise BadLines(f"Polygon {ring.number} of {name} is not on the Earth. Check its CRS.")
    if np.abs(degrees[:, 0]).max() <= 180:
        degrees[:, 0] = np.unwrap(degrees[:, 0], period=360)
    return degrees


def _densify(shape: shapely.Geometry) -> shapely.Geometry:
    left, bottom, right, top = shape.bounds
    side = max(right - left, top - bottom)
    return shapely.segmentize(shape, side / _POINTS_PER_SIDE) if side > 0 else shape


def _repair(shape: shapely.Geometry) -> shapely.Geometry:
    return shapely.make_valid(shape, method="structure", keep_collapsed=False)
