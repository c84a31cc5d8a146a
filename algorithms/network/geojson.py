"""Lines as GeoJSON (RFC 7946)."""

import json
import math
from collections.abc import Iterable
from itertools import pairwise
from typing import Any

import numpy as np

from ..errors import NoGeoreference
from ..geometry import Floats, Point, distances_along
from ..imagery.georeference import WGS84, WHY_NOT, Georeference
from .graph import Line
from .surface import surface_in_degrees, surface_in_pixels, widths_of

PIXELS_NOTE = (
    "Coordinates are pixels, not degrees: x to the right and y down, "
    "from the top-left corner of the image."
)
_DEGREE_DECIMALS = 9  # a tenth of a millimetre
_PIECES_ACROSS_IMAGE = 64  # a segment longer than one such piece may curve on the ground


def to_geojson(
    lines: Iterable[Line],
    georeference: Georeference,
    in_pixels: bool = False,
    as_surfaces: bool = False,
) -> str:
    """In degrees, unless pixels are asked for or the image has no place on the Earth.

    As surfaces, a line with no measured width has no geometry.
    """
    collection: dict[str, Any] = {"type": "FeatureCollection"}
    if georeference.status != "located":
        in_pixels = True
        collection |= {"units": "pixels", "note": f"{WHY_NOT[georeference.status]} {PIXELS_NOTE}"}
    elif in_pixels:
        collection |= {"units": "pixels", "note": PIXELS_NOTE}
    collection["features"] = []
    for line in lines:
        try:
            collection["features"].append(_feature(line, georeference, in_pixels, as_surfaces))
        except NoGeoreference as error:
            raise NoGeoreference(
                f"Line {line.id} has no longitude and latitude. {error} "
                "Delete that line, or export in pixels."
            ) from error
    return json.dumps(collection, ensure_ascii=False, allow_nan=False) + "\n"


def _feature(
    line: Line, georeference: Georeference, in_pixels: bool, as_surface: bool
) -> dict[str, Any]:
    try:
        on_the_ground = _OnTheGround(line, georeference)
    except NoGeoreference:
        if not in_pixels:
            raise
        on_the_ground = None
    geometry: dict[str, Any] | None
    if as_surface:
        surface = surface_in_pixels(line, georeference.width, georeference.height)
        if surface and not in_pixels:
            surface = surface_in_degrees(surface, georeference)
        geometry = dict(surface.__geo_interface__) if surface else None
    else:
        parts = on_the_ground.parts() if on_the_ground and not in_pixels else [list(line.points)]
        geometry = {"type": "MultiLineString", "coordinates": parts}
        if len(parts) == 1:
            geometry = {"type": "LineString", "coordinates": parts[0]}
    along, widths = distances_along(np.array(line.points)), widths_of(line)
    sureness = [each for each in line.confidence if each is not None]
    properties = {
        "id": line.id,
        "method": line.method,
        "length_m": on_the_ground and round(on_the_ground.length_m, 3),
        "length_px": round(float(along[-1]), 3),
        "width_px": None if widths is None else round(float(np.median(widths)), 2),
        "confidence": round(float(np.mean(sureness)), 3) if sureness else None,
        "bridged": _bridged_stretches(line, along / along[-1]),
    }
    return {"type": "Feature", "id": line.id, "properties": properties, "geometry": geometry}


def _bridged_stretches(line: Line, shares: Floats) -> list[list[float]]:
    """[from, to] as shares of the length, which hold however the line is cut or projected."""
    flags = np.array([0, *map(bool, line.bridged[1:]), 0], int)
    return np.round(shares[np.flatnonzero(np.diff(flags))], 6).reshape(-1, 2).tolist()


class _OnTheGround:
    """A line in degrees, with extra samples inside long segments.

    The samples measure the line as it was drawn, and tell a short hop over the antimeridian from a
    long way round a world map. They are not exported.
    """

    def __init__(self, line: Line, georeference: Georeference) -> None:
        self._georeference = georeference
        longest = max(georeference.width, georeference.height) / _PIECES_ACROSS_IMAGE
        self._pixels, self._is_vertex = [line.points[0]], [True]
        for start, end in pairwise(line.points):
            pieces = max(1, math.ceil(math.dist(start, end) / longest))
            self._pixels += [*(_between(start, end, n / pieces) for n in range(1, pieces)), end]
            self._is_vertex += [False] * (pieces - 1) + [True]
        self._lonlat = georeference.to_lonlat(self._pixels)
        self.length_m: float = WGS84.line_length(*np.array(self._lonlat).T)

    def parts(self) -> list[list[Point]]:
        """The vertices, cut wherever the line crosses the antimeridian."""
        parts = [[self._lonlat[0]]]
        for index, (before, after) in enumerate(pairwise(self._lonlat), 1):
            if abs(after[0] - before[0]) > 180:
                side = math.copysign(180, before[0])
                latitude = self._crossing(self._pixels[index - 1], self._pixels[index], before[0])
                parts[-1].append((side, latitude))
                parts.append([(-side, latitude)])
            if self._is_vertex[index]:
                parts[-1].append(after)
        rounded = [
            [(round(lon, _DEGREE_DECIMALS), round(lat, _DEGREE_DECIMALS)) for lon, lat in part]
            for part in parts
        ]
        # A line that only touches the antimeridian leaves a part of no length.
        return [part for part in rounded if len(set(part)) > 1] or rounded[:1]

    def _crossing(self, start: Point, end: Point, start_longitude: float) -> float:
        """The latitude at which the drawn segment crosses, by bisection."""
        for _ in range(40):
            middle = _between(start, end, 0.5)
            [(longitude, latitude)] = self._georeference.to_lonlat([middle])
            start, end = (
                (start, middle) if abs(longitude - start_longitude) > 180 else (middle, end)
            )
        return latitude


def _between(start: Point, end: Point, share: float) -> Point:
    return start[0] + (end[0] - start[0]) * share, start[1] + (end[1] - start[1]) * share
