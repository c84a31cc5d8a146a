"""Find the positions of a recording at which the GPS device did not know where it was."""

import math
from collections.abc import Sequence
from itertools import pairwise

import numpy as np
from scipy.spatial import KDTree

from ...geometry import Floats
from ...georeference.georeference import WGS84

MIN_JUMP_M = 10_000

_MIN_JUMP_STEPS = 100  # times the recording's usual step
_MAX_STRAY_PLACES = 3  # in a row; more are a part of the journey

Fix = Sequence[str | None]  # longitude and latitude, as the file spells them


class FixFilter:
    """Cleans the recordings of one file, and counts what it leaves out."""

    def __init__(self) -> None:
        self._count = 0

    def clean(self, fixes: Sequence[Fix], is_recorded: bool = True) -> list[list[float]]:
        """Return the fixes that are real positions.

        Args:
            fixes: Those of one path, in order.
            is_recorded: False for a path that may have been drawn. That can have long steps, so
                it keeps those of its positions that are merely far from the others.
        """
        points = np.array([_parse(fix) for fix in fixes], float).reshape(-1, 2)
        points = _without_zeros(points[(np.abs(points) <= (360, 90)).all(axis=1)])
        if is_recorded:
            points = _without_strays(points)
        self._count += len(fixes) - len(points)
        return list(points.tolist())

    @property
    def notes(self) -> list[str]:
        counted = "1 GPS fix was" if self._count == 1 else f"{self._count:,} GPS fixes were"
        why = "empty, at 0, 0, or far from the rest of the track"
        return [f"{counted} left out: {why}."] if self._count else []


def _parse(fix: Fix) -> tuple[float, float]:
    try:
        longitude, latitude = (float((each or "").replace(",", ".")) for each in fix[:2])
    except ValueError:
        return math.nan, math.nan
    return longitude, latitude


def _without_zeros(points: Floats) -> Floats:
    """Leave out fixes at 0, 0, which mean no fix, unless the path really is near there."""
    others = points[points.any(axis=1)]
    if len(others) < 2:
        return points
    is_far = np.abs(others).max(axis=1).min() > 10 * np.ptp(others, axis=0).max()
    return others if is_far else points


def _without_strays(points: Floats) -> Floats:
    """Leave out a few fixes that the track jumps to and back from, or begins or ends with."""
    if len(points) < 3:
        return points
    steps = np.linalg.norm(np.diff(_on_the_globe(points), axis=0), axis=1)
    usual = np.quantile(steps[steps > 0], 0.25, method="lower") if steps.any() else 0
    jumps = np.flatnonzero(steps > max(MIN_JUMP_M, _MIN_JUMP_STEPS * usual)) + 1
    runs = [points[start:end] for start, end in pairwise([0, *jumps, len(points)])]
    places = [len(np.unique(run, axis=0)) for run in runs]
    is_sure = [count > _MAX_STRAY_PLACES or count == max(places) for count in places]
    sure_ends = np.vstack([run[[0, -1]] for run, sure in zip(runs, is_sure, strict=True) if sure])
    # A stray fix also cuts a short run off the track, which then lies near an end of a longer one.
    ends = KDTree(_on_the_globe(sure_ends))
    is_near = ends.query(_on_the_globe(np.array([run[0] for run in runs])))[0] < MIN_JUMP_M
    return np.vstack([run for run, near in zip(runs, is_near, strict=True) if near])


def _on_the_globe(points: Floats) -> Floats:
    """Return x, y and z in metres, on a sphere."""
    lon, lat = np.radians(points).T
    unit: Floats = np.column_stack(
        [np.cos(lat) * np.cos(lon), np.cos(lat) * np.sin(lon), np.sin(lat)]
    )
    return unit * float(WGS84.a)
