"""Lines on the Earth."""

import math
from itertools import pairwise

import numpy as np

from ..geometry import Point
from ..georeference.georeference import WGS84, Georeference
from .line import Line

_DEGREE_DECIMALS = 9  # a tenth of a millimetre
_PIECES_ACROSS_IMAGE = 64  # a segment longer than one such piece may curve on the ground
_MAX_PIECES = 256


class OnTheGround:
    """A line in degrees, with extra samples inside long segments.

    The samples measure the line as it was drawn, and tell a short hop over the antimeridian from a
    long way round a world map. They are not exported.
    """

    def __init__(self, line: Line, georeference: Georeference) -> None:
        self._georeference = georeference
        longest = max(georeference.width, georeference.height) / _PIECES_ACROSS_IMAGE
        self._pixels, self._is_vertex = [line.points[0]], [True]
        for start, end in pairwise(line.points):
            pieces = min(max(1, math.ceil(math.dist(start, end) / longest)), _MAX_PIECES)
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
