"""The three ways in which a file ties its pixels to map coordinates."""

import warnings
from collections.abc import Callable, Sequence
from typing import Any, Protocol

import numpy as np
import scipy  # scipy.interpolate is slow to import, and is loaded when it is first used.
from rasterio.rpc import RPC
from rasterio.transform import RPCTransformer

from ..geometry import Floats, unit

MAX_CONTROL_POINTS = 2_000  # more are thinned evenly: the spline's cost grows with the cube
_SETTLED_PX, _FOUND_PX = 1e-6, 1e-3


class SensorModel(Protocol):
    """Converts between pixels and map coordinates, both as arrays of shape (n, 2)."""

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


def polynomial_terms(points: Floats, order: int) -> Floats:
    """Return a row for each point, with every product of powers of x and y up to the order."""
    x, y = points.T
    return np.column_stack([x**i * y**j for i in range(order + 1) for j in range(order + 1 - i)])


def _polynomial(pixels: Floats, places: Floats, order: int) -> Callable[[Floats], Floats]:
    centre, size, origin = pixels.mean(axis=0), np.ptp(pixels, axis=0), places.mean(axis=0)
    fit = np.linalg.lstsq(polynomial_terms((pixels - centre) / size, order), places - origin)[0]
    return lambda points: polynomial_terms((points - centre) / size, order) @ fit + origin


def spline_through(pixels: Floats, places: Floats) -> Callable[[Floats], Floats]:
    """Return the thin-plate spline that takes these pixels to these places."""
    kept = np.unique(pixels, axis=0, return_index=True)[1]
    kept = kept[np.linspace(0, len(kept) - 1, min(len(kept), MAX_CONTROL_POINTS)).astype(int)]
    return scipy.interpolate.RBFInterpolator(pixels[kept], places[kept], kernel="thin_plate_spline")  # type: ignore[no-any-return]


class ControlPointModel:
    """A least-squares polynomial, or with no order a thin-plate spline through every point."""

    def __init__(
        self, control_points: Sequence[Sequence[float]], order: int | None, in_degrees: bool
    ) -> None:
        pixels, places = np.hsplit(np.array(control_points, float), 2)
        self._pole = 0.0
        if in_degrees:
            places, self._pole = flattened(pixels, places, is_a_spline=order is None)
        self._fit = _polynomial(pixels, places, order) if order else spline_through(pixels, places)
        self._rough_inverse = _affine_fit(places, pixels)[0]

    def to_map(self, pixels: Floats) -> Floats:
        places = self._fit(pixels)
        if not self._pole:
            return places
        x, y = places.T
        return np.column_stack([np.degrees(np.arctan2(y, x)), self._pole * (90 - np.hypot(x, y))])

    def to_pixels(self, coordinates: Floats) -> Floats:
        """Invert `to_map` by Newton's method, so that both agree. Gives NaN where that fails."""
        wanted = _to_polar(coordinates, self._pole) if self._pole else coordinates
        pixels: Floats = wanted @ self._rough_inverse[:2] + self._rough_inverse[2]
        moves = np.full(len(pixels), np.inf)
        with np.errstate(all="ignore"):
            for _ in range(30):
                if not len(open_ := np.flatnonzero(moves > _SETTLED_PX)):
                    break
                here = self._fit(pixels[open_])
                (a, c), (b, d) = ((self._fit(pixels[open_] + n) - here).T for n in np.eye(2) / 100)
                u, v = (wanted[open_] - here).T
                step = np.column_stack([d * u - b * v, a * v - c * u]).T / (a * d - b * c) / 100
                pixels[open_] += step.T
                moves[open_] = np.abs(step).max(axis=0)
        return np.where(moves[:, None] < _FOUND_PX, pixels, np.nan)


def flattened(pixels: Floats, lonlat: Floats, is_a_spline: bool) -> tuple[Floats, float]:
    """Return degrees as a plane with no tear in it, at the antimeridian or around a pole.

    The second result is 1 or -1 if the plane is centred on the north or the south pole, or else 0.
    """
    past_180 = np.column_stack([lonlat[:, 0] % 360, lonlat[:, 1]])
    plane = min(  # three points fit either way; then the narrower one is right
        (lonlat, past_180),
        key=lambda p: (round(_affine_fit(p, pixels)[1], 3), np.ptp(p[:, 0])),
    )
    if np.abs(lonlat[:, 1]).min() > 60 and (is_a_spline or np.ptp(plane[:, 0]) > 90):
        pole = float(np.sign(lonlat[0, 1]))
        polar = _to_polar(lonlat, pole)
        if _affine_fit(polar, pixels)[1] < _affine_fit(plane, pixels)[1] - 1e-3:
            return polar, pole
    return plane, 0.0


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
        """Return a new transformer, because threads must not share one."""
        return RPCTransformer(self._rpcs, RPC_PIXEL_ERROR_THRESHOLD=1e-4, RPC_MAX_ITERATIONS=50)
