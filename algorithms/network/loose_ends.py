"""Where the loose end of a line would meet another line, if it went on."""

import math
from collections.abc import Iterable

import numpy as np
import shapely

from ..geometry import Point, heading_at_end, unit
from .graph import Network
from .line import Line
from .nodes import ON_PX, crossings_of, is_an_overpass, vertex_near, with_nodes

MAX_CLOSED_GAP_PX = 40.0  # the widest gap at a T that is closed automatically
_MIN_CLOSED_GAP_PX, _CLOSED_GAP_WIDTHS = 12.0, 2.5
_AIM_PX = 12.0
_ASIDE = math.radians(35)


def heading_out(line: Line, end: Point) -> float:
    points = np.array(line.points if end == line.points[-1] else line.points[::-1])
    return heading_at_end(points, _AIM_PX)


def met_ahead(line: Line, end: Point, others: Iterable[Line], reach: float) -> Point | None:
    """Return the nearest point within `reach` at which a line's end would meet another line.

    That is a crossing straight ahead, or another line's end roughly ahead.
    """
    way = unit(heading_out(line, end))
    ray, found = shapely.LineString([end, end + reach * way]), []
    for other in others:
        found += [vertex_near(other, at, 0.5) or at for at in crossings_of(ray, other.shape)]
        for tip in other.ends:
            away = math.dist(tip, end)
            if away <= reach and np.subtract(tip, end) @ way >= away * math.cos(_ASIDE):
                found.append(tip)
    ahead = [at for at in found if math.dist(at, end) > ON_PX]
    return min(ahead, key=lambda at: math.dist(at, end), default=None)


def with_junctions_closed(network: Network, line_id: str, older: Network) -> Network:
    """Extend the lines of `older` that stopped just short of this line, so that they meet it.

    An end that a person placed is meant to be there, and stays.
    """
    for other_id in [each.id for each in older.meeting(network[line_id].bounds, MAX_CLOSED_GAP_PX)]:
        for side in (0, -1):
            line, other = network[line_id], network[other_id]
            tip = other.vertices[side]
            reach = min(
                max(_CLOSED_GAP_WIDTHS * (tip.width or 0), _MIN_CLOSED_GAP_PX), MAX_CLOSED_GAP_PX
            )
            if other_id == line_id or tip.confidence is None:
                continue
            if not line.is_within(reach, tip.point) or other.points.count(tip.point) > 1:
                continue
            around = network.meeting((*tip.point, *tip.point), reach)
            others = [each for each in around if each.id != other_id]
            at = met_ahead(other, tip.point, others, reach)
            is_joined = any(tip.point in each.points for each in others) or any(
                math.dist(point, tip.point) <= reach for point in {*line.points} & {*other.points}
            )
            if at and line.is_within(ON_PX, at) and not (is_joined or is_an_overpass(at, line)):
                old, new = other.vertices, tip._replace(point=at)
                longer = other.with_vertices([*old, new] if side else [new, *old])
                network = network.with_lines([longer, with_nodes(line, [at])])
    return network
