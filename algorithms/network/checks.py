"""Find the places where a network will not route as it seems to. Each comes with its cures."""

import math
from collections import Counter
from collections.abc import Callable, Collection, Iterator, Sequence
from dataclasses import dataclass
from itertools import groupby, islice, pairwise
from typing import Any

import numpy as np
import shapely

from ..geometry import Box, Point, as_points, distances_along, unit
from .line import Line
from .loose_ends import met_ahead
from .nodes import crossings_of, is_an_overpass, nearest_on

MAX_FINDINGS_OF_A_KIND = 200
NEAR_PX = 8.0
GAP_PX = 80.0
STUB_PX = 10.0
ALONG_PX, ALONG_SHARE = 2.0, 0.9  # a line that is this near another for this much is a duplicate
UNSURE_BELOW, UNSURE_PX = 0.5, 8.0
BRIDGED_WIDTHS = 4  # a shorter stretch that was not seen has no room to go wrong

_EDGE_PX = 2.0  # a line that ends this near the image's edge goes on beyond it
_LOOSE_END_MARGIN_PX = 12.0  # an end this near to the image's edge has too little left to trace
_OTHER_LEVEL = ("bridge", "tunnel", "layer")  # as OpenStreetMap tags them


@dataclass(frozen=True)
class Cure:
    label: str
    action: str
    line_ids: Sequence[str]
    fields: dict[str, Any]


@dataclass(frozen=True)
class Finding:
    message: str
    points: Sequence[Point]  # what the editor shows; the first is the finding's place
    line_ids: Sequence[str]
    cures: Sequence[Cure] = ()


@dataclass(frozen=True)
class Scope:
    """Which findings are wanted."""

    box: Box | None = None  # where a finding's first point must lie; None is everywhere
    dead_ends: Collection[Point] = frozenset()  # the loose ends that a person has confirmed
    has_data: Callable[[float, float], bool] | None = None  # whether the image has data at a point


def check(
    lines: Sequence[Line],
    width: int,
    height: int,
    with_ends: bool = False,
    scope: Scope | None = None,
) -> dict[str, list[Finding]]:
    """Check a network, and return the findings by kind.

    A kind has at most MAX_FINDINGS_OF_A_KIND + 1 findings. The extra one shows that there are more.
    Gaps, loose ends, split junctions and bridged stretches deserve a look, but are no faults as
    such, so they come only `with_ends`.
    """
    scope = scope or Scope()
    survey = _Checker(lines, width, height, scope.dead_ends)
    kinds = {
        "near_miss": survey.near_misses(),
        "crossing": survey.crossings(),
        "duplicate": survey.duplicates(),
        "stub": survey.stubs(),
        "low_confidence": (finding for line in lines for finding in _unsure_stretches(line)),
    }
    if with_ends:
        ends = [each for each in survey.loose_ends() if _is_in(each, scope.box)]
        for kind, count in (("gap", 2), ("loose_end", 1)):
            alike = [each for each in ends if len(each.points) == count]
            kinds[kind] = (each for each in alike if _has_data_around(each, scope, width, height))
        kinds["split_junction"] = survey.split_junctions()
        kinds["bridged"] = (finding for line in lines for finding in _bridged_stretches(line))
    return {
        kind: list(
            islice((each for each in found if _is_in(each, scope.box)), MAX_FINDINGS_OF_A_KIND + 1)
        )
        for kind, found in kinds.items()
    }


def _is_in(finding: Finding, box: Box | None) -> bool:
    x, y = finding.points[0]
    return box is None or (box[0] <= x <= box[2] and box[1] <= y <= box[3])


def _has_data_around(end: Finding, scope: Scope, width: int, height: int) -> bool:
    """Tell whether the image has data all around an end. No-data counts as the image's edge."""
    if scope.has_data is None:
        return True
    ring = end.points[0] + _LOOSE_END_MARGIN_PX * unit(np.arange(8) * math.pi / 4)
    return all(scope.has_data(x, y) for x, y in ring.clip(0, (width, height)).tolist())


class _Checker:
    def __init__(
        self, lines: Sequence[Line], width: int, height: int, dead_ends: Collection[Point]
    ) -> None:
        self._lines, self._size, self._dead_ends = lines, (width, height), dead_ends
        self._index = shapely.STRtree([line.shape for line in lines])
        self._visits = Counter(point for line in lines for point in line.points)

    def _is_loose(self, end: Point, edge_px: float = _EDGE_PX) -> bool:
        inside = min(*end, *np.subtract(self._size, end).tolist())
        return self._visits[end] == 1 and inside > edge_px and end not in self._dead_ends

    def near_misses(self) -> Iterator[Finding]:
        loose = [(line, end) for line in self._lines for end in line.ends if self._is_loose(end)]
        points = shapely.points(np.reshape([end for _, end in loose], (-1, 2)))
        pairs, answered = self._index.query(points, "dwithin", NEAR_PX).T.tolist(), set()
        for which, group in groupby(pairs, lambda pair: pair[0]):
            line, end = loose[which]
            others = [self._lines[other] for _, other in group if self._lines[other] is not line]
            missed = [
                other
                for other in others
                if not (_meet_near(line, other, end) or _are_alike(line, other))
            ]
            if not missed or end in answered:
                continue
            other = min(missed, key=lambda each: each.shape.distance(points[which]))
            tip = min(other.ends, key=lambda each: math.dist(each, end))
            at = tip if math.dist(tip, end) <= NEAR_PX else nearest_on(other, end)
            answered.add(at)
            both = [line.id, other.id]
            message = f"A line ends {math.dist(end, at):.1f} px from another."
            yield Finding(
                message, [end, at], both, [Cure("Join them", "make_junction", both, {"at": at})]
            )

    def loose_ends(self) -> Iterator[Finding]:
        """Yield the loose ends. One that points at another line is a gap, with a second point."""
        answered = set()
        for line, end in ((each, tip) for each in self._lines for tip in each.ends):
            if not self._is_loose(end, _LOOSE_END_MARGIN_PX) or end in answered:
                continue
            near = self._index.query(shapely.Point(end), "dwithin", GAP_PX).tolist()
            others = [self._lines[each] for each in sorted(near) if self._lines[each] is not line]
            if at := met_ahead(line, end, others, GAP_PX):
                answered.add(at)
                message = f"A line stops {math.dist(end, at):.0f} px before another."
                yield Finding(message, [end, at], [line.id])
            else:
                yield Finding("A line ends here.", [end], [line.id])

    def split_junctions(self) -> Iterator[Finding]:
        """Yield junctions that are under a road's width apart, and so are probably one."""
        ends = Counter(end for line in self._lines for end in line.ends)
        junctions = {p for p, n in self._visits.items() if n > 1 and 2 * n - ends[p] > 2}
        for line in self._lines:
            indices = [index for index, point in enumerate(line.points) if point in junctions]
            for first, last in pairwise(indices):
                link = line.points[first : last + 1]
                length = distances_along(np.array(link))[-1]
                if link[0] != link[-1] and length < max(NEAR_PX, _width_of(line)):
                    merging = {"at": link[0], "to": link[-1]}
                    cure = Cure("Merge them", "move_vertex", [line.id], merging)
                    message = f"Two junctions are {length:.0f} px apart."
                    yield Finding(message, [link[0], link[-1]], [line.id], [cure])

    def crossings(self) -> Iterator[Finding]:
        for a, b in self._index.query(self._index.geometries, "intersects").T.tolist():
            one, other = self._lines[a], self._lines[b]
            if a >= b or _level(one) != _level(other) or _are_alike(one, other):
                continue
            shared = set(one.points).intersection(other.points)
            for at in crossings_of(one.shape, other.shape):
                if is_an_overpass(at, one, other) or any(math.dist(at, p) <= 1 for p in shared):
                    continue
                both = [one.id, other.id]
                cures = [Cure("Add a junction", "make_junction", both, {"at": at})]
                if at not in (*one.ends, *other.ends):
                    cures.append(Cure("It is a bridge", "mark_bridge", [other.id], {"at": at}))
                yield Finding("Two lines cross with no node.", [at], both, cures)

    def duplicates(self) -> Iterator[Finding]:
        middles = shapely.line_interpolate_point(self._index.geometries, 0.5, normalized=True)
        reported = set()
        for a, b in self._index.query(middles, "dwithin", ALONG_PX).T.tolist():
            line, other = self._lines[a], self._lines[b]
            is_the_lesser = (line.shape.length, b) < (other.shape.length, a)
            if a in reported or not is_the_lesser or not _runs_along(line, other):
                continue
            reported.add(a)
            own_junctions = {p for p in set(line.points) - set(other.points) if self._visits[p] > 1}
            cures = [] if own_junctions or _says_more(line, other) else [_deleting(line)]
            message = f"A line of {line.shape.length:,.0f} px runs along another."
            yield Finding(message, _corners(line), [line.id, other.id], cures)

    def stubs(self) -> Iterator[Finding]:
        for line in self._lines:
            loose = [self._is_loose(end) for end in line.ends]
            if any(loose) and line.shape.length < STUB_PX:
                is_plain = sum(self._visits[point] > 1 for point in line.points) < 2
                message = f"A line is only {line.shape.length:.1f} px long."
                yield Finding(message, line.ends, [line.id], [_deleting(line)] * is_plain)
                continue
            for is_loose, points in zip(loose, (line.points, line.points[::-1]), strict=True):
                count = (
                    next((i for i, p in enumerate(points) if self._visits[p] > 1), 0)
                    if is_loose
                    else 0
                )
                length = distances_along(np.array(points[: count + 1]))[-1] if count else STUB_PX
                if length < STUB_PX:
                    cure = Cure("Trim it", "delete_vertices", [line.id], {"points": points[:count]})
                    message = f"A line runs {length:.1f} px past a junction."
                    yield Finding(message, [points[0], points[count]], [line.id], [cure])


def _meet_near(line: Line, other: Line, end: Point) -> bool:
    """Tell whether two lines meet near an end, which is then a stub and no near miss."""
    common = shapely.intersection(line.shape, other.shape)
    return bool(common.dwithin(shapely.Point(end), 3 * NEAR_PX))


def _level(line: Line) -> list[str]:
    values = (str(line.properties.get(key) or "").lower() for key in _OTHER_LEVEL)
    return ["" if value in ("no", "f", "0") else value for value in values]


def _are_alike(one: Line, other: Line) -> bool:
    return _runs_along(one, other) or _runs_along(other, one)


def _runs_along(line: Line, other: Line) -> bool:
    if line.shape.length < STUB_PX or not other.is_within(
        STUB_PX, line.points[len(line.points) // 2]
    ):
        return False
    samples = shapely.line_interpolate_point(line.shape, np.linspace(0, 1, 40), normalized=True)
    return bool(shapely.dwithin(other.shape, samples, ALONG_PX).mean() >= ALONG_SHARE)


def _says_more(line: Line, other: Line) -> bool:
    said = [(line.name, other.name), (line.class_name, other.class_name)]
    said += [(value, other.properties.get(key)) for key, value in line.properties.items()]
    return any(own is not None and own != theirs for own, theirs in said)


def _deleting(line: Line) -> Cure:
    return Cure("Delete it", "delete_lines", [line.id], {})


def _corners(line: Line) -> list[Point]:
    """Return a line's middle, and then the two corners of its bounds."""
    middle = line.shape.interpolate(0.5, normalized=True).coords[0]
    return as_points(np.array([middle, line.bounds[:2], line.bounds[2:]]))


def _width_of(line: Line) -> float:
    widths = [each for each in line.width if each]
    return float(np.median(widths)) if widths else 0.0


def _unsure_stretches(line: Line) -> Iterator[Finding]:
    flags = [each is not None and each < UNSURE_BELOW for each in line.confidence]
    return _stretches(line, flags, UNSURE_PX, "The tracker was unsure for {:,.0f} px.")


def _bridged_stretches(line: Line) -> Iterator[Finding]:
    """Yield the long stretches in which the tracker did not see the line.

    Those that a person has vouched for are left out, and so are unsure ones, which have their own
    finding.
    """
    flags = [
        bool(bridged) and confidence is not None and confidence >= UNSURE_BELOW
        for confidence, bridged in zip(line.confidence, line.bridged, strict=False)
    ]
    min_px = max(UNSURE_PX, BRIDGED_WIDTHS * _width_of(line)) if any(flags) else 0
    return _stretches(line, flags, min_px, "The line was not seen for {:,.0f} px.")


def _stretches(line: Line, flags: list[bool], min_px: float, message: str) -> Iterator[Finding]:
    for is_flagged, run in groupby(range(len(flags)), flags.__getitem__):
        if not is_flagged:
            continue
        first, *_, last = 2 * list(run)
        part = Line(line.id, line.points[max(first - 1, 0) : max(last, 1) + 1])
        if part.shape.length >= min_px:
            between = {"points": [line.points[first], line.points[last]]}
            cure = Cure("It is right", "vouch", [line.id], between)
            yield Finding(message.format(part.shape.length), _corners(part), [line.id], [cure])
