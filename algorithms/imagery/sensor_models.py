"""The three ways in which a file ties its pixels to map coordinates."""

import warnings
from collections.abc import Sequence
from typing import Any, Protocol

import numpy as np
from rasterio.rpc import RPC
from rasterio.transform import RPCTransformer
from scipy.interpolate import RBFInterpolator

from ..geometry import Floats, unit

MOST_CONTROL_POINTS = 2_000  # more are thinned evenly: the spline's cost grows with the cube


class SensorModel(Protocol):
    """Both directions take and give arrays of shape (n, 2)."""

    def to_map(self, pixels: Floats) -> Floats: ...

    def to_pixels(self, coordinates: Floats) -> Floats: ...


class GridModel:
    """An affine grid, which may be rotated, south-up or have pixels that are not square."""

    def __init__(self, grid: Sequence[float]) -> None:
        matrix = np.reshape(grid, (2, 3))
        self._linear, self._origin = matrix[:, :2].T, matrix[:, 2]
        self._inverse = np.linalg.inv(self._linear)

    def to_map(self, pixels: Floats) -> Floats:
        return np.asarray(pixels @ self._linear + self._origin)

    def to_pixels(self, coordinates: Floats) -> Floats:
        return np.asarray((coordinates - self._origin) @ self._inverse)


class ControlPointModel:
    """A thin-plate spline through every control point. A polynomial misses a radar scene's."""

    def __init__(self, control_points: Sequence[Sequence[float]], in_degrees: bool) -> None:
        points = np.array(control_points, float)
        points = points[np.unique(points[:, :2], axis=0, return_index=True)[1]]
        kept = np.linspace(0, len(points) - 1, min(len(points), MOST_CONTROL_POINTS)).astype(int)
        pixels, places = points[kept, :2], points[kept, 2:]
        self._pole = 0.0
        if in_degrees:
            places = self._flattened(pixels, places)
        self._spline = RBFInterpolator(pixels, places, kernel="thin_plate_spline")
        self._rough_inverse = _affine_fit(places, pixels)[0]

    def _flattened(self, pixels: Floats, lonlat: Floats) -> Floats:
        """Degrees as a plane with no tear in it, at the antimeridian or around a pole."""
        past_180 = np.column_stack([lonlat[:, 0] % 360, lonlat[:, 1]])
        plane = min(  # three points fit either way; then the narrower one is right
            (lonlat, past_180),
            key=lambda p: (round(_affine_fit(p, pixels)[1], 3), np.ptp(p[:, 0])),
        )
        if np.abs(lonlat[:, 1]).min() > 60:
            pole = float(np.sign(lonlat[0, 1]))
            polar = _to_polar(lonlat, pole)
            if _affine_fit(polar, pixels)[1] < _affine_fit(plane, pixels)[1] - 1e-3:
                self._pole = pole
                return polar
        return plane

    def to_map(self, pixels: Floats) -> Floats:
        places: Floats = self._spline(pixels)
        if not self._pole:
            return places
        x, y = places.T
        return np.column_stack([np.degrees(np.arctan2(y, x)), self._pole * (90 - np.hypot(x, y))])

    def to_pixels(self, coordinates: Floats) -> Floats:
        """Newton's method on the spline, so that the two directions agree exactly."""
        wanted = _to_polar(coordinates, self._pole) if self._pole else coordinates
        pixels: Floats = wanted @ self._rough_inverse[:2] + self._rough_inverse[2]
        for _ in range(30):
            here = self._spline(pixels)
            slopes = [(self._spline(pixels + nudge) - here) / 0.01 for nudge in np.eye(2) * 0.01]
            step = (np.linalg.pinv(np.stack(slopes, axis=-1)) @ (wanted - here)[..., None])[..., 0]
            pixels = pixels + step
            if np.abs(step).max() < 1e-6:
                break
        return pixels


def _to_polar(lonlat: Floats, pole: float) -> Floats:
    return (90 - pole * lonlat[:, 1:]) * unit(np.radians(lonlat[:, 0]))


def _affine_fit(source: Floats, target: Floats) -> tuple[Floats, float]:
    """The least-squares affine map, and its largest miss."""
    design = np.column_stack([source, np.ones(len(source))])
    fit = np.linalg.lstsq(design, target)[0]
    return fit, float(np.abs(design @ fit - target).max())


class RpcModel:
    """Rational polynomials, taken at their own mean height: there is no terrain model."""

    def __init__(self, rpcs: dict[str, Any]) -> None:
        self._rpcs = RPC(**rpcs)

    def to_map(self, pixels: Floats) -> Floats:
        with self._transformer() as transformer, warnings.catch_warnings(action="ignore"):
            x, y = pixels.T
            return np.column_stack(transformer.xy(y, x, zs=self._rpcs.height_off, offset="ul"))

    def to_pixels(self, coordinates: Floats) -> Floats:
        with self._transformer() as transformer, warnings.catch_warnings(action="ignore"):
            lon, lat = coordinates.T
            rows, columns = transformer.rowcol(lon, lat, zs=self._rpcs.height_off, op=float)
            return np.column_stack([columns, rows])

    def _transformer(self) -> RPCTransformer:
        """A new one for each call, because threads must not share one."""
        return RPCTransformer(self._rpcs, RPC_PIXEL_ERROR_THRESHOLD=1e-4, RPC_MAX_ITERATIONS=50)
