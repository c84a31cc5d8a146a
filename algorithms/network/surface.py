"""The ground that a line covers, from its widths."""

from itertools import pairwise

import numpy as np
import shapely
from shapely.affinity import translate

from ..geometry import Floats, distances_along
from ..georeference.georeference import Georeference
from .line import Line


def widths_of(line: Line) -> Floats | None:
    """Return a width for every vertex, interpolating missing ones, or None if it has none."""
    measured = [index for index, width in enumerate(line.width) if width]
    if not measured:
        return None
    along = distances_along(np.array(line.points))
    return np.asarray(
        np.interp(along, along[measured], np.array(line.width)[measured].astype(float))
    )


def surface_in_pixels(line: Line, width: int, height: int) -> shapely.Geometry | None:
    """Return the area in the image that a disc of the line's width sweeps, or None."""
    if (widths := widths_of(line)) is None:
        return None
    discs = shapely.buffer(shapely.points(line.points), widths / 2, quad_segs=4)
    swept = shapely.union_all(
        [shapely.GeometryCollection(two).convex_hull for two in pairwise(discs)]
    )
    inside = swept.simplify(min(0.1, widths.min() / 20)).intersection(
        shapely.box(0, 0, width, height)
    )
    return _polygons([inside])


def surface_in_degrees(surface: shapely.Geometry, georeference: Georeference) -> shapely.Geometry:
    """Convert a surface to degrees, cut at the antimeridian and wound as RFC 7946 asks."""

    def unwrapped(pixels: Floats) -> Floats:
        lonlat = np.array(georeference.to_lonlat(pixels))
        lonlat[:, 0] = np.unwrap(lonlat[:, 0], period=360)
        return lonlat

    short_sided = surface.segmentize(max(georeference.width, georeference.height) / 16)
    whole = shapely.make_valid(shapely.transform(short_sided, unwrapped))
    return _polygons(
        [
            translate(whole, shift).intersection(shapely.box(-180, -90, 180, 90))
            for shift in (0, -360, 360)
        ]
    )


def _polygons(shapes: list[shapely.Geometry]) -> shapely.Geometry:
    parts = [part for part in shapely.get_parts(shapely.get_parts(shapes)) if part.area]
    return shapely.orient_polygons(parts[0] if len(parts) == 1 else shapely.MultiPolygon(parts))
