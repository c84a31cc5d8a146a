"""The edges of a road graph: read them from a tile's skeleton, and join those of all tiles."""

from collections import Counter, defaultdict
from collections.abc import Hashable, Iterator, Sequence

import numpy as np
from scipy import ndimage
from scipy.cluster.hierarchy import DisjointSet
from scipy.spatial import cKDTree

from ...geometry import Floats, Point, distances_along
from ..chains import Mask, chains
from .response import Response, Window

# An edge has a row for each cell along it. Its first two columns are the cell's column and row.
Edge = Floats
CHANCE, WIDTH_PX, AT_BORDER, IS_KNOWN = 2, 3, 4, 5
APPEARANCE = 6  # the first of the columns that appearance.py adds
Path = list[tuple[int, bool]]  # the number of each edge along it, and whether that is reversed

_JUNCTION_CELLS = 4  # thinning turns a crossroads into two junctions this far apart
_JUNCTION_WIDTHS = 0.9
_SEAM_CELLS = 2.5


def edges_of(
    skeleton: Mask, response: Response, window: Window, tile: Window, is_known: Mask | None = None
) -> list[Edge]:
    """Return the edges in a tile, from the skeleton of a window that holds the tile."""
    left, top = tile.left - window.left, tile.top - window.top
    found = chains(skeleton, np.s_[top : top + tile.rows, left : left + tile.columns])
    at_border = ndimage.maximum_filter(np.isnan(response.chance), 5)
    planes = (*response, at_border, np.zeros_like(skeleton) if is_known is None else is_known)
    values = np.stack(planes, axis=-1, dtype=np.float32)
    return [
        np.hstack([each + window[:2], values[each[:, 1], each[:, 0]]], dtype=np.float32)
        for each in found
    ]


def join_tiles(edges: Sequence[Edge], cell_px: float) -> list[Edge]:
    """Join the edges of all tiles, so that each runs from a junction or an end to the next."""
    whole = merge(_with_seams_closed(merge(edges)))
    whole = merge(_with_junctions_merged(whole, cell_px))
    degrees = degrees_of(whole)
    for edge in whole:
        # The first cells of a side road lie on the main road, and must not take that road's chance.
        reach = min(len(edge) // 2, round(edge[:, WIDTH_PX].max() / cell_px / 2) + 1)
        for way, end in zip((edge, edge[::-1]), ends_of(edge), strict=True):
            if degrees[end] > 2:
                way[:reach, CHANCE] = np.minimum(way[:reach, CHANCE], way[reach, CHANCE])
    return whole


def ends_of(edge: Edge) -> tuple[Point, Point]:
    (a, b), (c, d) = edge[0, :2].tolist(), edge[-1, :2].tolist()
    return (a, b), (c, d)


def degrees_of(edges: Sequence[Edge]) -> Counter[Point]:
    return Counter(end for edge in edges for end in ends_of(edge))


def paths_through(ends: Sequence[tuple[Hashable, Hashable]]) -> Iterator[Path]:
    """Group edges, given by their two ends, into paths.

    A path continues through a node only if exactly two edges meet there.
    """
    at: dict[Hashable, list[int]] = defaultdict(list)
    for number, (first, last) in enumerate(ends):
        at[first].append(number)
        at[last].append(number)
    is_used = [False] * len(ends)

    def onwards(node: Hashable) -> Path:
        path = []
        while len(here := at[node]) == 2 and not (is_used[here[0]] and is_used[here[1]]):
            number = here[is_used[here[0]]]
            is_used[number], is_reversed = True, ends[number][0] != node
            path.append((number, is_reversed))
            node = ends[number][not is_reversed]
        return path

    for number, (first, last) in enumerate(ends):
        if not is_used[number]:
            is_used[number] = True
            after, before = onwards(last), onwards(first)
            yield [*((n, not back) for n, back in reversed(before)), (number, False), *after]


def along(edges: Sequence[Edge], path: Path) -> Edge:
    """Concatenate the edges of a path into one edge."""
    parts = [edges[number][::-1] if is_reversed else edges[number] for number, is_reversed in path]
    return np.concatenate([parts[0], *(part[1:] for part in parts[1:])])


def merge(edges: Sequence[Edge]) -> list[Edge]:
    """Merge edges wherever exactly two of them meet."""
    merged = (along(edges, path) for path in paths_through([ends_of(edge) for edge in edges]))
    return [edge if ends_of(edge)[0] <= ends_of(edge)[1] else edge[::-1] for edge in merged]


def _with_seams_closed(edges: Sequence[Edge]) -> list[Edge]:
    """Link nearby loose ends, since two tiles can put the same centre line a cell apart."""
    degrees = degrees_of(edges)
    tips = [(n, e[i]) for n, e in enumerate(edges) for i in (0, -1) if degrees[ends_of(e)[i]] == 1]
    tips = [(number, tip) for number, tip in tips if not tip[AT_BORDER]]
    pairs = cKDTree(np.reshape([tip[:2] for _, tip in tips], (-1, 2))).query_pairs(_SEAM_CELLS)
    links = [(tips[a], tips[b]) for a, b in sorted(pairs)]
    return [*edges, *(np.array([a, b]) for (one, a), (other, b) in links if one != other)]


def _with_junctions_merged(edges: Sequence[Edge], cell_px: float) -> list[Edge]:
    degrees, kept = degrees_of(edges), []
    junctions = DisjointSet(degrees)
    for edge in sorted(edges, key=len):
        reach = max(_JUNCTION_CELLS, _JUNCTION_WIDTHS * edge[:, WIDTH_PX].min() / cell_px)
        ends = ends_of(edge)
        if all(degrees[end] > 2 for end in ends) and distances_along(edge[:, :2])[-1] <= reach:
            together = [*junctions.subset(ends[0]), *junctions.subset(ends[1])]
            if np.ptp(together, axis=0).max() <= 1.5 * reach:  # A long row of junctions stays.
                junctions.merge(*ends)
                continue
        kept.append(edge.copy())
    for edge in kept:
        for index, end in zip((0, -1), ends_of(edge), strict=True):
            if junctions.subset_size(end) > 1:
                edge[index, :2] = np.mean(sorted(junctions.subset(end)), axis=0)
    return kept
