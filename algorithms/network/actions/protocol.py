"""What an action is, and how it finds the places that it names."""

from typing import Protocol

from ...errors import Refused
from ...geometry import Point
from ..graph import Network
from ..line import Line
from ..nodes import nearest_on, vertex_near

REACH_PX = 2.0  # how far from its line a place that an action names may be
_SAME_VERTEX_PX = 1e-3


class Action(Protocol):
    def apply(self, network: Network) -> Network: ...


def vertex_at(line: Line, point: Point) -> Point:
    if (vertex := vertex_near(line, point, _SAME_VERTEX_PX)) is None:
        raise Refused(f"The line has no vertex at ({point[0]:g}, {point[1]:g}). Pick one again.")
    return vertex


def place_on(line: Line, point: Point) -> Point:
    if not line.is_within(REACH_PX, point):
        raise Refused(f"({point[0]:g}, {point[1]:g}) is not on the line. Pick a point on it.")
    return nearest_on(line, point)
