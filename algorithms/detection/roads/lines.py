"""Turn graded pieces into smooth lines that share their junctions, and show those at a boldness."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import groupby, pairwise

import numpy as np
import shapely
from scipy.spatial import cKDTree

from ...geometry import Box, Floats, Point, as_points, distances_along, smoothed
from ..results import Detected
from .boldness import Piece, threshold_at
from .edges import AT_BORDER, CHANCE, WIDTH_PX, Edge, along, degrees_of, ends_of, paths_through

_SMOOTHING_CELLS, _SMOOTHING_WIDTHS = 2.0, 0.3
_TOLERANCE_CELLS, _TOLERANCE_WIDTHS = 0.55, 0.05
_BORDER_CELLS = 3  # a road that ends this near to the box's side leaves the box
_STRAIGHT_WIDTHS = 0.08  # a vertex this near to the line between its neighbours is not needed
_MAX_CELLS = 20_000  # A longer line is split, to stay under the limit on a line's points.
_MAX_POINTS = 20_000
_UNSEEN_SHARE = 0.8  # of the threshold; a stretch with a lower chance was bridged


def lines_from(pieces: Sequence[Piece], opening: float, cell_px: float, box: Box) -> list[Detected]:
    """Turn pieces into smooth lines, the surest first.

    A line ends wherever lines meet or the boldness changes. The network at the opening boldness is
    smoothed first, so that hidden side roads put no kinks in it.
    """
    edges = [piece.edge for piece in pieces]
    moved: dict[Point, Floats] = {}
    smooth: dict[int, Edge] = {}
    degrees = degrees_of(edges)
    for is_shown in (True, False):
        group = [n for n, piece in enumerate(pieces) if (piece.boldness <= opening) == is_shown]
        found = _smooth([edges[number] for number in group], moved, cell_px)
        smooth.update((group[index], edge) for index, edge in found)
    lines = []
    for path in paths_through([ends_of(edge) for edge in edges]):
        for boldness, run in groupby(path, lambda step: pieces[step[0]].boldness):
            steps = list(run)
            whole = along(
                [smooth[number] for number, _ in steps],
                [(i, back) for i, (_, back) in enumerate(steps)],
            )
            is_loose = [degrees[end] == 1 for end in ends_of(along(edges, steps))]
            for first in range(0, len(whole) - 1, _MAX_CELLS):
                part = whole[first : first + _MAX_CELLS + 1]
                line = _line(part, cell_px, box, is_loose, threshold_at(max(boldness, opening)))
                lines.append(replace(line, boldness=boldness))
    return _surest_first([line for line in lines if len(set(line.points)) > 1])


def at_boldness(lines: Sequence[Detected], boldness: float) -> list[Detected]:
    """Return the lines shown at a boldness from 0 to 1, merged wherever exactly two meet."""
    shown = [line for line in lines if line.boldness <= boldness + 1e-9]
    ends = [(line.points[0], line.points[-1]) for line in shown]
    merged = []
    for path in paths_through(ends):
        parts = [_reversed(shown[number]) if back else shown[number] for number, back in path]
        counts = np.cumsum([len(part.points) for part in parts]) // _MAX_POINTS
        for _, run in groupby(zip(counts, parts, strict=True), lambda each: each[0]):
            merged.append(_merged([part for _, part in run]))
    return _surest_first(merged)


def _surest_first(lines: Sequence[Detected]) -> list[Detected]:
    return sorted(lines, key=lambda line: (-line.confidence, line.points))


def _smooth(
    edges: Sequence[Edge], moved: dict[Point, Floats], cell_px: float
) -> Iterator[tuple[int, Edge]]:
    """Yield the number of each edge, and a smoothed copy of the edge.

    `moved` maps nodes to their new positions, and is updated. A node that is already in `moved`
    does not move again.
    """
    ends = [ends_of(edge) for edge in edges]
    is_fixed = set(moved)
    # A path must not pass a node that is fixed, so each edge has its own name for such a node.
    names = [
        tuple((n, i) if end in is_fixed else end for i, end in enumerate(both))
        for n, both in enumerate(ends)
    ]
    for path in paths_through([(first, last) for first, last in names]):
        whole = along(edges, path).astype(float)
        tips = [moved.get(end, np.array(end)) for end in ends_of(whole)]
        whole[[0, -1], :2] = tips
        spread = max(_SMOOTHING_CELLS, _SMOOTHING_WIDTHS * np.median(whole[:, WIDTH_PX]) / cell_px)
        whole[1:-1, :2] = smoothed(whole[:, :2], spread)[1:-1]
        first = 0
        for number, is_reversed in path:
            part = whole[first : first + len(edges[number])][:: -1 if is_reversed else 1]
            first += len(part) - 1
            moved.update(zip(ends[number], part[[0, -1], :2], strict=True))
            yield number, part


def _line(
    edge: Edge, cell_px: float, box: Box, is_loose: Sequence[bool], threshold: float
) -> Detected:
    path, width_px = edge[:, :2], float(np.median(edge[:, WIDTH_PX]))
    tolerance = max(_TOLERANCE_CELLS, _TOLERANCE_WIDTHS * width_px / cell_px)
    simple = shapely.get_coordinates(shapely.LineString(path).simplify(tolerance))
    places = [0, *cKDTree(path).query(simple[1:-1])[1].tolist(), len(path) - 1]
    bridged = [
        bool(edge[min(a, b) : max(a, b) + 1, CHANCE].mean() < _UNSEEN_SHARE * threshold)
        for a, b in pairwise(places)
    ]
    points = ((simple + 0.5) * cell_px).round(2).clip(box[:2], box[2:])
    for index in (0, -1):
        if is_loose[index] and edge[index, AT_BORDER]:
            gaps = np.abs(np.tile(points[index], 2) - box)
            if gaps[side := int(gaps.argmin())] <= _BORDER_CELLS * cell_px:
                points[index, side % 2] = box[side]
    chance = float(edge[:, CHANCE].mean())
    return Detected(as_points(points), chance, [False, *bridged], width_px, is_measured=True)


def _reversed(line: Detected) -> Detected:
    return replace(line, points=line.points[::-1], bridged=[False, *line.bridged[:0:-1]])


def _merged(parts: Sequence[Detected]) -> Detected:
    """Merge consecutive parts into one line.

    A joint stays a vertex only where the line bends, or where a bridged stretch begins or ends.
    """
    if len(parts) == 1:
        return parts[0]
    lengths = [distances_along(np.array(part.points))[-1] for part in parts]
    widths = [part.width_px for part in parts]
    width_px = float(np.quantile(widths, 0.5, weights=lengths, method="inverted_cdf"))
    points = [parts[0].points[0], *(point for part in parts for point in part.points[1:])]
    flags = [flag for part in parts for flag in part.bridged[1:]]
    kept, bridged, first = points[:1], [False], 0
    for is_bridged, run in groupby(flags):
        last = first + len(list(run))
        simple = shapely.LineString(points[first : last + 1]).simplify(_STRAIGHT_WIDTHS * width_px)
        kept += as_points(shapely.get_coordinates(simple))[1:]
        bridged += [is_bridged] * (len(kept) - len(bridged))
        first = last
    confidence = float(np.average([part.confidence for part in parts], weights=lengths))
    boldness = max(part.boldness for part in parts)
    return Detected(kept, confidence, bridged, width_px, parts[0].is_measured, boldness)
