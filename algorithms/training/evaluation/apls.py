"""APLS: the average path length similarity of two networks, after SpaceNet's measure."""

import numpy as np

from .sampled import SampledNetwork

_CONTROL_POINTS = 300
_MIN_ROUTE_TOLERANCES = 4  # snapping alone can change a shorter route by half


def apls(reference: SampledNetwork, found: SampledNetwork) -> float:
    """Return how alike the lengths of routes are, from 0 to 1.

    It is the harmonic mean of the similarities in both directions, so both missing and wrong
    lines lower it.
    """
    if not len(reference) or not len(found):
        return 0.0
    there, back = _similarity(reference, found, reference), _similarity(found, reference, reference)
    return 2 * there * back / (there + back or 1)


def _similarity(source: SampledNetwork, target: SampledNetwork, reference: SampledNetwork) -> float:
    """Return how well the routes between the source's control points are kept in the target."""
    controls = source.evenly_spread(_CONTROL_POINTS)
    distances, snapped = target.nearest(source.points[controls])
    tolerances = reference.tolerance_px[reference.nearest(source.points[controls])[1]]
    wanted, routes = source.route_lengths(controls), target.route_lengths(snapped)
    is_lost = distances > tolerances
    routes[is_lost, :] = routes[:, is_lost] = np.inf
    is_route = np.isfinite(wanted) & (wanted > 0)
    if (is_long := is_route & (wanted >= _MIN_ROUTE_TOLERANCES * tolerances)).any():
        is_route = is_long
    if not is_route.any():
        return 0.0
    errors = np.abs(routes[is_route] - wanted[is_route]) / wanted[is_route]
    return 1 - float(np.minimum(errors, 1).mean())
