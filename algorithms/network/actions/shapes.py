"""Simplify, smooth, align and retrace. Ends and junctions stay joined."""

from collections import defaultdict
from collections.abc import Callable, Collection, Sequence
from dataclasses import dataclass, replace
from itertools import product

import numpy as np
import shapely

from ...errors import Refused
from ...geometry import Point, as_points, distances_along, resampled, smoothed
from ..graph import Network
from ..line import Line, Vertex
from ..nodes import connect_line, junctions_of, nearest_on, with_nodes
from ..simplifying import Section, reshaped, simplified
from .protocol import place_on
from .vertices import moved

_SMOOTH_TO_PX = 0.05
_MAX_SAMPLES = 20_000


@dataclass(frozen=True)
class Simplify:
    line_ids: Collection[str]
    tolerance_px: float = 1.0

    def apply(self, network: Network) -> Network:
        lines = _reshaped(network, self.line_ids, lambda part: simplified(part, self.tolerance_px))
        if not lines:
            raise Refused(
                f"No vertex can go without moving the line by over {self.tolerance_px:g} px."
            )
        return network.with_lines(lines)


@dataclass(frozen=True)
class Smooth:
    line_ids: Collection[str]
    spread_px: float = 6.0

    def apply(self, network: Network) -> Network:
        lines = _reshaped(network, self.line_ids, self._smoothed)
        if not lines:
            raise Refused("There is no bend to smooth between the ends and the junctions.")
        return network.with_lines(lines)

    def _smoothed(self, section: Section) -> Section:
        points = np.array([vertex.point for vertex in section])
        along = distances_along(points)
        if len(section) < 3 or along[-1] < self.spread_px:
            return section
        spacing = max(self.spread_px / 3, along[-1] / _MAX_SAMPLES)
        even = smoothed(resampled(points, spacing), self.spread_px / spacing)
        sources = np.searchsorted(along, np.linspace(0, along[-1], len(even)))[1:-1]
        inner = zip(sources.tolist(), as_points(even[1:-1]), strict=True)
        curve = [section[0], *(section[i]._replace(point=p) for i, p in inner), section[-1]]
        return simplified(curve, _SMOOTH_TO_PX)


def _reshaped(
    network: Network, line_ids: Collection[str], reshape: Callable[[Section], Section]
) -> list[Line]:
    """Reshape lines between their junctions and ends, and return only those that changed."""
    changed = []
    for line in map(network.line, line_ids):
        new = reshaped(line, junctions_of(network, line), reshape)
        if new.points != line.points:
            changed.append(new)
    return changed


@dataclass(frozen=True)
class Align:
    """Give lines the points and widths that alignment found. They keep their labels."""

    line_ids: Sequence[str]
    drawn: Sequence[Line]

    def apply(self, network: Network) -> Network:
        if len(self.drawn) != len(self.line_ids):
            raise Refused("Aligning takes one new shape for each line.")
        old = list(map(network.line, self.line_ids))
        after = network.with_lines(
            line.moved_to(new.points, new.width) for line, new in zip(old, self.drawn, strict=True)
        )
        at: dict[Point, set[str]] = defaultdict(set)
        for line in network.meeting(tuple(shapely.total_bounds([line.shape for line in old]))):
            for point in line.points:
                at[point].add(line.id)
        for ids in at.values():
            if len(ids) > 1 and not set.intersection(*(set(after[each].points) for each in ids)):
                raise Refused("Lines that meet would come apart. Align them again.")
        return after


@dataclass(frozen=True)
class Retrace:
    """Put a path in place of the stretch between its two ends. Junctions there move onto it."""

    line_id: str
    path: Sequence[Point]

    def apply(self, network: Network) -> Network:
        old = network.line(self.line_id)
        ends = place_on(old, self.path[0]), place_on(old, self.path[-1])
        old = with_nodes(old, ends)
        first, last = self._indices(old, ends)
        if first == last:
            raise Refused("The two points are the same. Pick the two ends of a stretch.")
        inner = self.path[1:-1] if first < last else self.path[-2:0:-1]
        first, last = sorted((first, last))
        vertices = old.vertices
        end = vertices[last]._replace(bridged=vertices[last].bridged and False)
        path = old.with_vertices([vertices[first], *map(Vertex, inner), end])
        junctions = junctions_of(network, old).intersection(old.points[first + 1 : last])
        moves = {junction: nearest_on(path, junction) for junction in sorted(junctions)}
        middle = with_nodes(path, moves.values()).vertices
        line = old.with_vertices([*vertices[:first], *middle, *vertices[last + 1 :]])
        # A bridge's mark moves onto the new path, as a junction does.
        marks = (m if m in line.overpasses else nearest_on(path, m) for m in old.overpasses)
        network = network.with_lines([replace(line, overpasses=tuple(marks))])
        for junction, to in moves.items():
            network = network.with_lines(
                moved(each, junction, to) for each in network.lines_at(junction)
            )
        return connect_line(network, line.id, old)

    def _indices(self, line: Line, ends: Sequence[Point]) -> tuple[int, int]:
        """Return the indices of the stretch's ends. On a loop, take the stretch nearer the path."""
        path = shapely.linestrings(self.path)

        def apart(points: Sequence[Point]) -> float:
            return float(path.hausdorff_distance(shapely.multipoints(points)))

        places = ([i for i, point in enumerate(line.points) if point == end] for end in ends)
        first, last = min(product(*places), key=lambda p: apart(line.points[min(p) : max(p) + 1]))
        low, high = sorted((first, last))
        round_the_start = line.points[high:] + line.points[: low + 1]
        if line.ends[0] == line.ends[1] and apart(round_the_start) < apart(
            line.points[low : high + 1]
        ):
            raise Refused(
                "The stretch passes the loop's start. Retrace up to that, and on from it."
            )
        return first, last
