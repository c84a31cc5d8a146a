"""A network of lines as closely spaced samples, to measure distances to it and routes along it."""

from collections.abc import Iterator, Sequence
from functools import cached_property

import numpy as np
import shapely
from numpy.typing import NDArray
from scipy import sparse
from scipy.sparse import csgraph
from scipy.spatial import KDTree

from ...geometry import Floats
from ..data.references import Reference

Indices = NDArray[np.intp]
Flags = NDArray[np.bool_]

_SOURCES_AT_ONCE = 20  # each takes memory in proportion to the network
_NODE_DECIMALS = 2  # vertices that agree to this many decimals of a pixel are one node


class SampledNetwork:
    """The samples of all lines, in order. Lines meet only where they share a vertex.

    Attributes:
        points: Each sample's (x, y). Every vertex is a sample.
        line: The index of each sample's line.
        node: A number for each sample's position, which the samples of a junction share.
        tolerance_px: The tolerance of each sample's line.
        length_px: The length of line that each sample stands for.
    """

    def __init__(self, lines: Sequence[Reference], spacing_px: float) -> None:
        shapes = np.array([shapely.LineString(line.points) for line in lines], object)
        vertices = shapely.get_coordinates(shapes)
        dense = shapely.segmentize(shapes, spacing_px)
        self.points, self.line = shapely.get_coordinates(dense, return_index=True)
        self.tolerance_px = np.array([line.tolerance_px for line in lines])[self.line]

        # Samples between vertices can coincide where one line passes over another.
        positions = _as_positions(self.points)
        is_vertex = np.isin(positions, _as_positions(vertices))
        own_positions = complex(np.inf, 0) + 1j * np.arange(len(positions))
        self.node = np.unique(np.where(is_vertex, positions, own_positions), return_inverse=True)[1]

        self._is_first = np.diff(self.line, prepend=-1) != 0
        self._is_last = np.roll(self._is_first, -1)
        steps = np.hypot(*(self.points - np.roll(self.points, 1, axis=0)).T) * ~self._is_first
        self._along_px = np.cumsum(steps)
        self.length_px = (steps + np.roll(steps, -1)) / 2

    def __len__(self) -> int:
        return len(self.points)

    @cached_property
    def _tree(self) -> KDTree:
        return KDTree(self.points)

    @cached_property
    def is_junction(self) -> Flags:
        """Whether each sample has the same node as another."""
        return np.asarray(np.bincount(self.node)[self.node] > 1)

    @property
    def is_loose_end(self) -> Flags:
        """Whether each sample ends its line without meeting another."""
        return np.asarray((self._is_first | self._is_last) & ~self.is_junction)

    def nearest(self, points: Floats) -> tuple[Floats, Indices]:
        """Return the distance from each point to the nearest sample, and that sample."""
        distances, samples = self._tree.query(points)
        return distances, samples

    def around(self, point: Floats, radius_px: float) -> Indices:
        """Return the samples within a distance of the point, in order."""
        return np.array(self._tree.query_ball_point(point, radius_px, return_sorted=True), np.intp)

    def evenly_spread(self, count: int) -> Indices:
        """Return up to `count` samples with equal lengths of line between them."""
        places = (np.arange(count) + 0.5) / count * self._along_px[-1]
        return np.unique(np.searchsorted(self._along_px, places))

    def stretches(self, is_chosen: Flags) -> Iterator[Reference]:
        """Yield each unbroken run of chosen samples along a line, with that line's tolerance."""
        starts = np.flatnonzero(is_chosen & (self._is_first | ~np.roll(is_chosen, 1)))
        ends = np.flatnonzero(is_chosen & (self._is_last | ~np.roll(is_chosen, -1)))
        for start, end in zip(starts, ends, strict=True):
            width_px = self.tolerance_px[start] / Reference.TOLERANCE_SHARE
            yield Reference(self.points[start : end + 1], width_px)

    def components(self, samples: Indices) -> Indices:
        """Number the connected parts that these samples, which are in order, form by themselves."""
        nodes = np.unique(self.node[samples], return_inverse=True)[1]
        is_step = (np.diff(samples) == 1) & ~self._is_first[samples[1:]]
        steps = nodes[:-1][is_step], nodes[1:][is_step]
        graph = sparse.coo_array((np.ones(is_step.sum()), steps), shape=(len(samples),) * 2)
        return np.asarray(csgraph.connected_components(graph, directed=False)[1][nodes])

    def route_lengths(self, samples: Indices) -> Floats:
        """Return the shortest route between each two samples, or infinity where there is none."""
        # The graph needs only these samples and the junctions, which keeps a large network quick.
        kept = np.union1d(samples, np.flatnonzero(self.is_junction))
        nodes = np.unique(self.node[kept], return_inverse=True)[1]
        is_edge = np.diff(self.line[kept]) == 0
        ends = np.stack([nodes[:-1], nodes[1:]], axis=1)[is_edge]
        lengths = np.diff(self._along_px[kept])[is_edge]
        # A sparse matrix would add up parallel edges, so only the shortest of them is kept.
        order = np.argsort(lengths)
        ends, shortest = np.unique(ends[order], axis=0, return_index=True)
        edges = lengths[order][shortest], tuple(ends.T.astype(np.int32))
        graph = sparse.csr_array(edges, shape=(len(kept),) * 2)
        chosen = nodes[np.searchsorted(kept, samples)]
        sources = np.split(chosen, range(_SOURCES_AT_ONCE, len(chosen), _SOURCES_AT_ONCE))
        return np.vstack(
            [csgraph.dijkstra(graph, directed=False, indices=each)[:, chosen] for each in sources]
        )


def _as_positions(points: Floats) -> NDArray[np.complex128]:
    """Return one number for each point, so that NumPy can compare whole points."""
    return np.asarray(points.round(_NODE_DECIMALS) @ np.array([1, 1j]))
