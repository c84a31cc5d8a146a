"""Tidy the edges of a road graph, and turn them into lines that share their junctions."""

from collections import Counter, defaultdict
from collections.abc import Sequence
from itertools import pairwise

import numpy as np
import shapely
from scipy.cluster.hierarchy import DisjointSet
from scipy.spatial import cKDTree

from ...geometry import Box, Floats, Point, as_points, distances_along, smoothed
from ..results import Detected
from .skeleton import LIKELY, SPUR_CELLS

Edge = Floats  # a row for each cell: its column, its row, the chance of a road, the width in pixels

DEAD_END_CHANCE = 0.62  # a wrong line costs as much as a right one saves
ISOLATED_CELLS = 60  # the least length of a network on its own, counted by how sure it is
NETWORK_CHANCE = 0.72  # its least mean; at a wrong scale, paths and walls make webs under this
_JUNCTION_CELLS = 4  # thinning turns a crossroads into two junctions this far apart
_SEAM_CELLS = 2.5
_TOLERANCE_CELLS = 0.55
_MOST_CELLS = 20_000  # in one line


def network_from(edges: Sequence[Edge], cell_px: float, box: Box) -> list[Detected]:
    """Each line runs from a junction or an end to the next. The surest come first."""
    kept = _merged(_with_seams_closed(_merged(edges)))
    inner = np.array(box) / cell_px + [1.5, 1.5, -2.5, -2.5]
    for _ in range(2):
        kept = _merged(_without_doubtful_ends(kept, inner))
    kept = _without_fragments(_merged(_with_junctions_merged(kept)))
    degrees = _degrees(kept)
    parts = (e[i : i + _MOST_CELLS + 1] for e in kept for i in range(0, len(e) - 1, _MOST_CELLS))
    lines = [_line(part, cell_px, box, degrees) for part in parts]
    lines = [line for line in lines if len(set(line.points)) > 1]
    return sorted(lines, key=lambda line: (-line.confidence, line.points))


def _ends(edge: Edge) -> tuple[Point, Point]:
    return (edge[0, 0], edge[0, 1]), (edge[-1, 0], edge[-1, 1])


def _degrees(edges: Sequence[Edge]) -> Counter[Point]:
    return Counter(end for edge in edges for end in _ends(edge))


def _length(edge: Edge) -> float:
    return float(distances_along(edge[:, :2])[-1])


def _merged(edges: Sequence[Edge]) -> list[Edge]:
    """Edges that meet with no third become one."""
    at: dict[Point, list[int]] = defaultdict(list)
    for number, edge in enumerate(edges):
        for end in _ends(edge):
            at[end].append(number)
    merged, used = [], set()
    for number, edge in enumerate(edges):
        if number in used:
            continue
        used.add(number)
        parts = [edge]
        for _ in range(2):
            while len(here := at[end := _ends(parts[-1])[1]]) == 2 and (left := set(here) - used):
                used |= left
                other = edges[left.pop()]
                parts.append(other if _ends(other)[0] == end else other[::-1])
            parts = [part[::-1] for part in reversed(parts)]
        whole = np.concatenate([parts[0], *(part[1:] for part in parts[1:])])
        merged.append(whole if _ends(whole)[0] <= _ends(whole)[1] else whole[::-1])
    return merged


def _with_seams_closed(edges: Sequence[Edge]) -> list[Edge]:
    """Two tiles can thin the road between them a cell apart."""
    degrees = _degrees(edges)
    tips = [(n, e[i]) for n, e in enumerate(edges) for i in (0, -1) if degrees[_ends(e)[i]] == 1]
    pairs = cKDTree(np.reshape([tip[:2] for _, tip in tips], (-1, 2))).query_pairs(_SEAM_CELLS)
    links = [(tips[a], tips[b]) for a, b in sorted(pairs)]
    return [*edges, *(np.array([a, b]) for (one, a), (other, b) in links if one != other)]


def _without_doubtful_ends(edges: Sequence[Edge], inner: Floats) -> list[Edge]:
    degrees = _degrees(edges)

    def is_doubtful(edge: Edge) -> bool:
        loose = [np.array(end) for end in _ends(edge) if degrees[end] == 1]
        if not loose:
            return _ends(edge)[0] == _ends(edge)[1] and len(edge) < 4 * SPUR_CELLS
        leaves_the_box = any((end < inner[:2]).any() or (end > inner[2:]).any() for end in loose)
        is_a_spur = len(edge) <= SPUR_CELLS * (0.5 if leaves_the_box else 1.5)
        return is_a_spur or bool(edge[:, 2].mean() < DEAD_END_CHANCE)

    return [edge for edge in edges if not is_doubtful(edge)]


def _with_junctions_merged(edges: Sequence[Edge]) -> list[Edge]:
    degrees, kept = _degrees(edges), []
    junctions = DisjointSet(degrees)
    for edge in edges:
        if _length(edge) <= _JUNCTION_CELLS and all(degrees[end] > 2 for end in _ends(edge)):
            junctions.merge(*_ends(edge))
        else:
            kept.append(edge.copy())
    for edge in kept:
        edge[[0, -1], :2] = [np.mean(sorted(junctions.subset(end)), axis=0) for end in _ends(edge)]
    return kept


def _without_fragments(edges: Sequence[Edge]) -> list[Edge]:
    networks = DisjointSet(_degrees(edges))
    for edge in edges:
        networks.merge(*_ends(edge))
    sums: dict[Point, Floats] = defaultdict(lambda: np.zeros(2))
    for edge in edges:
        sums[networks[_ends(edge)[0]]] += _length(edge) * np.array([1, edge[:, 2].mean()])

    def is_worth_it(length: float, chances: float) -> bool:
        evidence = 2 * (chances - LIKELY * length) / (1 - LIKELY)
        return evidence >= ISOLATED_CELLS and chances >= NETWORK_CHANCE * length

    return [edge for edge in edges if is_worth_it(*sums[networks[_ends(edge)[0]]])]


def _line(edge: Edge, cell_px: float, box: Box, degrees: Counter[Point]) -> Detected:
    path = smoothed(edge[:, :2], 2.0)
    path[[0, -1]] = edge[[0, -1], :2]
    simple = shapely.get_coordinates(shapely.LineString(path).simplify(_TOLERANCE_CELLS))
    places = [0, *cKDTree(path).query(simple[1:-1])[1].tolist(), len(path) - 1]
    bridged = [
        bool(edge[min(a, b) : max(a, b) + 1, 2].mean() < LIKELY) for a, b in pairwise(places)
    ]
    points = ((simple + 0.5) * cell_px).round(2).clip(box[:2], box[2:])
    for index, end in zip((0, -1), _ends(edge), strict=True):
        for axis, side in enumerate(box) if degrees[end] == 1 else ():
            if abs(points[index, axis % 2] - side) <= cell_px:  # a road that leaves is no loose end
                points[index, axis % 2] = side
    chance, width_px = float(edge[:, 2].mean()), float(np.median(edge[:, 3]))
    return Detected(as_points(points), chance, [False, *bridged], width_px)
