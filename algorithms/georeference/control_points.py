"""Choose the fit that control points support, and work out how far off it can be.

A small residual proves little: six points fit a second order exactly, wherever they lie. What
counts is how much a fit amplifies the points' own errors, at the worst place in the image.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Literal

import numpy as np
from pyproj import CRS
from scipy.special import fdtrc

from ..geometry import Floats
from .georeference import Georeference
from .sensor_models import flattened, polynomial_terms, spline_through

StatedFit = int | Literal["spline"] | None

MIN_POINT_ERROR_PX = 0.7  # no point is taken to be better than half a pixel along each axis
MAX_AMPLIFICATION = 4  # up to this, a fit is used whether or not the points show a need for it
WEAK_FROM_PX = 5
# From this many, control points are taken as a sensor's: if they lie in rows and columns, or not.
_DENSE_IN_A_GRID, _DENSE = 20, 100
_OUTLIER_RATIO = 10  # an outlier misses by this many times what the other points would explain
_MAX_BEND = 0.02  # of the image's diagonal; no paper or terrain moves a point further
_MAX_OUTLIERS = 10
_HARMLESS_PX = 1.5  # a fit that stays this near to a lower order is kept, so as to agree with GDAL
_SINGULAR = 1000  # an amplification at which rounding decides the fit
_REPEATED_PX = 10
_SIGNIFICANCE = 0.01
_ORDERS = {1: "the first order", 2: "the second order", 3: "the third order", None: "a spline"}
_PLACES = (
    *("top left", "top", "top right"),
    *("left", "middle", "right"),
    *("bottom left", "bottom", "bottom right"),
)
_PROBES = np.indices((9, 9)).reshape(2, -1).T[:, ::-1] / 8  # as shares of the image, row by row


def fit_control_points(given: Georeference, stated: StatedFit = None) -> Georeference:
    """Choose how an image's control points place it.

    Args:
        given: The image's size and CRS, with every control point that its source has.
        stated: The fit that the source asks for. It is used if the points support it.

    Returns:
        The georeference with its order, its likely error and without outliers, and with a note on
        each weakness. It has no control points if they cannot place the image at all.
    """
    points = np.array(given.control_points or (), float).reshape(-1, 4)
    points = _distinct(points[np.isfinite(points).all(axis=1)], min(given.width, given.height))
    if len(np.unique(points[:, :2], axis=0)) < 3 or not np.ptp(points[:, 2:], axis=0).any():
        return _unplaced(given, "fewer than three of them differ")
    size, pixels = np.array([given.width, given.height]), points[:, :2]
    wanted = _usual_order(pixels) if stated is None else None if stated == "spline" else stated
    affine = _Fit(pixels, _on_a_plane(points, given.crs), size, 1)

    outliers = {} if stated == "spline" else _outliers(affine, wanted)
    notes = [_outlier_note(pixels[index], miss) for index, miss in outliers.items()]
    kept = np.setdiff1d(np.arange(len(points)), list(outliers))
    if (affine := affine.of(kept)).is_collinear:
        return _unplaced(given, "they lie in one line")

    fit = _supported_polynomial(affine, wanted or 2)
    order: int | None = fit.order
    errors = np.minimum(fit.errors_px, affine.errors_px + fit.distances_px(affine))
    if wanted is None:
        spline_errors = 2 * MIN_POINT_ERROR_PX * _spline_amplification(affine)
        if spline_errors.max() < max(2 * MIN_POINT_ERROR_PX * MAX_AMPLIFICATION, errors.max()):
            order, errors = None, spline_errors
    elif fit.order > 1 and not fit.spare_points:  # a bend that nothing confirms may be an error
        errors = np.maximum(errors, fit.distances_px(affine))
    if order != wanted and (stated or len(kept) >= 6):
        notes.append(
            f"The {len(kept):,} control points are not spread well enough for {_ORDERS[wanted]}, "
            f"so {_ORDERS[order]} is used. A GIS may place the image differently."
        )
    if errors.max() >= WEAK_FROM_PX:
        notes.append(_weakness_note(errors, fit if order else None))
    return replace(
        given,
        control_points=points[kept].tolist(),
        order=order,
        error_px=float(f"{errors.max():.2g}"),
        notes=[*given.notes, *notes],
    )


def as_grid(fitted: Georeference, tolerance_px: float = 0.25) -> Georeference:
    """Return the same place as an affine grid, if every control point is that near to one."""
    if not fitted.control_points:
        return fitted
    pixels, places = np.hsplit(np.array(fitted.control_points, float), 2)
    design = np.column_stack([pixels, np.ones(len(pixels))])
    grid = np.linalg.lstsq(design, places - places[0])[0]
    grid[2] += places[0]
    misses = (design @ grid - places) @ np.linalg.pinv(grid[:2])
    if np.abs(misses).max() > tolerance_px:
        return fitted
    return replace(
        fitted, grid=grid.T.ravel().tolist(), control_points=None, order=None, error_px=None
    )


@dataclass(frozen=True)
class _Fit:
    """A least-squares polynomial from pixels to places on a plane."""

    pixels: Floats
    places: Floats
    size: Floats  # of the image
    order: int

    def of(self, indices: Sequence[int] | np.ndarray) -> "_Fit":
        return replace(self, pixels=self.pixels[indices], places=self.places[indices])

    @property
    def spare_points(self) -> int:
        """How many more points there are than the polynomial needs."""
        return len(self.pixels) - (self.order + 1) * (self.order + 2) // 2

    @property
    def max_bend_px(self) -> float:
        return _MAX_BEND * float(np.hypot(*self.size))

    @cached_property
    def misses_px(self) -> Floats:
        return self.misses_of(self.pixels, self.places)

    @property
    def point_error_px(self) -> float:
        """How far a point is usually from its true place, as the residuals estimate it."""
        variance = np.sum(self.misses_px**2) / self.spare_points if self.spare_points > 0 else 0
        return max(float(np.sqrt(variance)), MIN_POINT_ERROR_PX)

    @cached_property
    def amplification(self) -> Floats:
        """The error of the fit at each probe, where each point has an error of 1."""
        return np.sqrt(self.leverage(_PROBES * self.size))

    @property
    def errors_px(self) -> Floats:
        """Two standard errors, at each probe."""
        return 2 * self.point_error_px * self.amplification

    @property
    def is_collinear(self) -> bool:
        """Whether the points are no further from one line than their errors could put them."""
        for points in (self.pixels, self.places / self._pixel_size):
            centred = points - points.mean(axis=0)
            along, across = np.linalg.svd(centred, compute_uv=False) / np.sqrt(len(points))
            if across <= min(2 * min(self.point_error_px, 3), along / 20):
                return True
        return False

    @property
    def gains_px(self) -> Floats:
        """For each point, how much the sum of squared misses falls without it."""
        return self.misses_px**2 / np.maximum(1 - self.leverage(self.pixels), 1e-9)

    def leverage(self, pixels: Floats) -> Floats:
        _, strengths, directions = self._decomposed
        return np.asarray(np.sum((self._terms(pixels) @ directions.T / strengths) ** 2, axis=1))

    def misses_of(self, pixels: Floats, places: Floats) -> Floats:
        return np.asarray(np.hypot(*(self._places_at(pixels) - places).T) / self._pixel_size)

    def distances_px(self, other: "_Fit") -> Floats:
        """How far another fit is from this one, at each probe."""
        return self.misses_of(_PROBES * self.size, other._places_at(_PROBES * self.size))

    def _places_at(self, pixels: Floats) -> Floats:
        weights, strengths, directions = self._decomposed
        origin = self.places.mean(axis=0)
        coefficients = directions.T / strengths @ (weights.T @ (self.places - origin))
        return np.asarray(self._terms(pixels) @ coefficients + origin)

    def _terms(self, pixels: Floats) -> Floats:
        return polynomial_terms((pixels - self.pixels.mean(axis=0)) / self.size, self.order)

    @cached_property
    def _decomposed(self) -> tuple[Floats, Floats, Floats]:
        weights, strengths, directions = np.linalg.svd(self._terms(self.pixels), False)
        return weights, np.maximum(strengths, 1e-12), directions

    @cached_property
    def _pixel_size(self) -> float:
        spreads = self.places.var(axis=0).sum(), self.pixels.var(axis=0).sum()
        return float(np.sqrt(spreads[0] / spreads[1])) if all(spreads) else 1.0


def _distinct(points: Floats, side_px: int) -> Floats:
    """Leave out repeated points, which would seem to confirm a fit that nothing checks."""
    _, firsts, which = np.unique(points[:, 2:], axis=0, return_index=True, return_inverse=True)
    first = firsts[which.ravel()]
    is_far = np.hypot(*(points - points[first])[:, :2].T) > min(_REPEATED_PX, side_px / 20)
    return np.asarray(points[is_far | (first == np.arange(len(points)))])


def _usual_order(pixels: Floats) -> int | None:
    """The order that GDAL takes, or None for a spline through a sensor's points.

    A polynomial evens out the errors of points that a person placed, where a spline would amplify
    them. A sensor's points are exact, and no polynomial fits those of a radar scene.
    """
    columns, rows = (len(np.unique(np.round(axis, 1))) for axis in pixels.T)
    if len(pixels) >= (_DENSE_IN_A_GRID if columns * rows <= 2 * len(pixels) else _DENSE):
        return None
    return 2 if len(pixels) >= 6 else 1


def _on_a_plane(points: Floats, crs: str | None) -> Floats:
    """The points' places, in units that are about as long in both directions."""
    pixels, places = np.hsplit(points, 2)
    if not (crs and CRS.from_wkt(crs).is_geographic):
        return places
    plane, pole = flattened(pixels, places, is_a_spline=False)
    return plane if pole else plane * (max(np.cos(np.radians(np.median(plane[:, 1]))), 0.1), 1)


def _supported_polynomial(affine: _Fit, wanted: int) -> _Fit:
    """Return the fit of the highest order, up to `wanted`, that the points support.

    They support an order if they fix it well, if they clearly need it, or if it changes next to
    nothing.
    """
    best = affine
    for order in range(2, wanted + 1):
        if (higher := replace(affine, order=order)).spare_points < 0:
            break
        amplification = higher.amplification.max()
        is_harmless = amplification < _SINGULAR and higher.distances_px(best).max() < _HARMLESS_PX
        if amplification <= MAX_AMPLIFICATION or is_harmless or _is_needed(higher, best):
            best = higher
    return best


def _is_needed(higher: _Fit, lower: _Fit) -> bool:
    """Whether an F-test finds the bend real, and it is larger than the error of fitting it."""
    if not higher.spare_points:
        return False
    added = lower.spare_points - higher.spare_points
    gain = np.sum(lower.misses_px**2) - np.sum(higher.misses_px**2)
    chance = fdtrc(2 * added, 2 * higher.spare_points, gain / added / higher.point_error_px**2)
    # Along two rows, a square term fits the points' own errors, and so passes the test.
    bend_px = min(higher.distances_px(lower).max(), 2 * higher.max_bend_px)
    return bool(chance < _SIGNIFICANCE and higher.errors_px.max() < bend_px)


def _spline_amplification(fit: _Fit) -> Floats:
    """Estimate a spline's amplification at each probe, from a few draws of random errors."""
    draws = np.random.default_rng(0).normal(size=(len(fit.pixels), 32))
    at_probes = spline_through(fit.pixels, draws)(_PROBES * fit.size)
    return np.asarray(np.sqrt(np.mean(at_probes**2, axis=1)))


def _outliers(affine: _Fit, wanted: int | None) -> dict[int, float]:
    """The points that all the others clearly contradict, each with its miss in pixels."""
    bent = _supported_polynomial(affine, wanted or 2)
    max_bend_px = affine.max_bend_px
    is_explained = bent.order > 1 and bent.point_error_px < 3 * MIN_POINT_ERROR_PX
    min_miss_px = max_bend_px if wanted is None or (is_explained and not bent.spare_points) else 0
    found = _eliminate_outliers(affine, min_miss_px)
    # A bend that fits every point is a likelier cause than several mistakes that happen to fit it.
    if (
        is_explained
        and bent.spare_points
        and (len(found) != 1 or max(found.values()) < max_bend_px)
    ):
        return {}
    return found or (_eliminate_outliers(bent, min_miss_px) if bent.order > 1 else {})


def _eliminate_outliers(fit: _Fit, min_miss_px: float) -> dict[int, float]:
    """Find outliers by leaving out the worst points in turn, and return each one's miss.

    Several are tried, since one outlier can hide another.
    """
    kept, left_out = list(range(len(fit.pixels))), []
    found: dict[int, float] = {}
    for _ in range(min(len(kept) // 4, fit.spare_points - 1, _MAX_OUTLIERS)):
        left_out.append(kept.pop(int(fit.of(kept).gains_px.argmax())))
        rest = fit.of(kept)
        misses = rest.misses_of(fit.pixels[left_out], fit.places[left_out])
        explained = rest.point_error_px * np.sqrt(1 + rest.leverage(fit.pixels[left_out]))
        are_far = (misses > np.maximum(_OUTLIER_RATIO * explained, min_miss_px)).all()
        if are_far and all(_is_the_only_suspect(fit.of([*kept, each])) for each in left_out):
            found = dict(zip(left_out, misses.tolist(), strict=True))
    return found


def _is_the_only_suspect(fit: _Fit) -> bool:
    """Whether leaving out the last point helps the fit far more than leaving out any other."""
    others = np.arange(len(fit.pixels) - 1)
    rival = fit.of(np.delete(np.arange(len(fit.pixels)), fit.gains_px[:-1].argmax()))
    return rival.point_error_px > 2 * fit.of(others).point_error_px


def _unplaced(given: Georeference, cause: str) -> Georeference:
    where = f" in {given.source}" if given.source else ""
    note = (
        f"The control points{where} are not used, since {cause}. "
        "Place at least three, towards different corners."
    )
    return Georeference(given.width, given.height, notes=[*given.notes, note])


def _outlier_note(pixel: Floats, miss_px: float) -> str:
    return (
        f"The control point at pixel ({pixel[0]:.0f}, {pixel[1]:.0f}) is left out, since it is "
        f"{miss_px:,.0f} px from where the others put it. Check its coordinates."
    )


def _weakness_note(errors_px: Floats, polynomial: _Fit | None) -> str:
    row, column = divmod(int(errors_px.argmax()), 9)
    note = (
        f"Positions can be off by about {float(f'{errors_px.max():.2g}'):,.0f} px at the "
        f"{_PLACES[row // 3 * 3 + column // 3]} of the image."
    )
    if polynomial and polynomial.amplification.max() <= MAX_AMPLIFICATION / 2:
        if polynomial.spare_points:
            return f"{note} The control points disagree with each other. Check them, or add more."
        return f"{note} No control point is left over to check the fit. Add more."
    return f"{note} Add control points there."
