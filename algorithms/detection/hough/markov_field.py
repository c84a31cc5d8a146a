"""The Markov random field over segments and their possible connections.

After Gao and Bischof, "Detection of Linear Structures in Remote-Sensed Images", section 3. Each
node has the label 1 if it is part of a line. A clique is a segment's end, with the connections
that arrive there. Energies are in the units of a segment's evidence.
"""

import math
from collections.abc import Callable, Iterator, Sequence
from collections.abc import Set as AbstractSet
from dataclasses import dataclass
from functools import cache

import numpy as np
from scipy.spatial import KDTree

from ...geometry import Floats, points_at
from .segments import Segment

MAX_GAP_PX = 200
_MAX_GAP = 90  # d_max, in cells
_MAX_TURN, _MAX_BEND = math.radians(55), math.radians(78)  # theta_max, at one end and at both
# Clear segments that are in line can be further apart: a line that crosses at a slant hides them.
_IN_LINE, _CLEAR = math.radians(12), 25
_MAX_CONNECTIONS_PER_END = 3
_SET_BACK, _AIM = 7, 20  # cells; an end can overshoot, so a connection is aimed from before it


@dataclass(frozen=True)
class Constants:
    free_end: float = 5.5  # K1
    turn: float = 3.0  # K2
    gap: float = 0.02  # K3, for each cell
    unlike: float = 0.8  # K4
    junction: float = 1.5  # K5
    length: float = 0.005  # K1', for each cell
    uneven: float = 1.5  # K2'
    missing: float = 0.03  # K3', for each cell
    chance: float = 10.5  # the evidence that the best of many tries has on any ground
    border: float = 0.4  # the share of K1 that an end at the border pays


@dataclass(frozen=True)
class Connection:
    ends: tuple[int, int]  # twice a segment's index, and one more for its last point
    turns: tuple[float, float]  # radians from each of the two segments
    gap: float  # d, in cells


class Field:
    """The field's graph and energy.

    Nodes are numbered with the segments first, then connections.
    """

    def __init__(
        self,
        segments: Sequence[Segment],
        is_at_the_border: Callable[[Floats, int], bool],
        constants: Constants | None = None,
    ) -> None:
        self.segments, self._k = segments, constants or Constants()
        self.connections = dict(enumerate(_connections(segments), len(segments)))
        self.at_end: list[list[int]] = [[] for _ in range(2 * len(segments))]
        for node, connection in self.connections.items():
            for end in connection.ends:
                self.at_end[end].append(node)
        self._is_at_the_border = cache(
            lambda end: is_at_the_border(
                segments[end // 2].points[-(end % 2)], segments[end // 2].factor
            )
        )
        self._potentials = [self._node_potential(segment) for segment in segments]

    def __len__(self) -> int:
        return len(self.segments) + len(self.connections)

    def segments_at(self, node: int) -> list[int]:
        """Return the segments whose potentials depend on the node's label."""
        connection = self.connections.get(node)
        return [end // 2 for end in connection.ends] if connection else [node]

    def energy(self, on: AbstractSet[int], of: AbstractSet[int] | None = None) -> float:
        """Return the energy when the nodes `on` are labelled 1.

        With `of`, only the terms of those segments are summed.
        """
        return sum(
            self._potentials[segment] * (segment in on)
            + self._clique_potential(2 * segment, on)
            + self._clique_potential(2 * segment + 1, on)
            for segment in (range(len(self.segments)) if of is None else of)
        )

    def _node_potential(self, segment: Segment) -> float:
        """Equation 12. Length alone says little of a faint line, so its evidence is added."""
        k = self._k
        per_cell = k.length + k.missing * segment.missing
        return per_cell * segment.cells + k.uneven * segment.variance + k.chance - segment.evidence

    def _clique_potential(self, end: int, on: AbstractSet[int]) -> float:
        k, arriving = self._k, [self.connections[node] for node in self.at_end[end] if node in on]
        if end // 2 not in on:
            return math.inf if arriving else 0  # equation 8; a connection needs its segments
        if not arriving:
            return k.free_end * (k.border if self._is_at_the_border(end) else 1)  # equation 9
        textures = [self.segments[end // 2].texture]
        textures += [self.segments[(sum(c.ends) - end) // 2].texture for c in arriving]
        gaps = k.gap * sum(connection.gap for connection in arriving) / 2  # half at each end
        if len(arriving) == 1:  # equation 10
            turn = arriving[0].turns[arriving[0].ends.index(end)]
            return k.turn * math.sin(turn) + k.unlike * abs(textures[0] - textures[1]) / 2 + gaps
        mean = sum(textures) / len(textures)  # equation 11
        spread = sum((texture - mean) ** 2 for texture in textures)
        return k.unlike * spread + len(textures) * k.junction + gaps


def _connections(segments: Sequence[Segment]) -> Iterator[Connection]:
    """Yield the possible connections between segments: the likeliest few for each end."""
    if not segments:
        return
    tips, anchors, behind = np.concatenate([_near_the_ends(s) for s in segments]).swapaxes(0, 1)
    factors = np.repeat([segment.factor for segment in segments], 2)
    pairs = KDTree(tips).query_pairs(MAX_GAP_PX, output_type="ndarray")
    a, b = pairs[np.lexsort(pairs.T)].T
    way, outwards = anchors[b] - anchors[a], tips - behind
    turns = np.array([_angle(outwards[a], way), _angle(outwards[b], -way)])
    gaps = np.hypot(*(tips[b] - tips[a]).T) / np.sqrt(factors[a] * factors[b])
    evidence = np.repeat([segment.evidence for segment in segments], 2)
    weaker = np.minimum(evidence[a], evidence[b])
    is_near = (gaps <= _MAX_GAP) | ((turns.max(axis=0) <= _IN_LINE) & (weaker >= _CLEAR))
    is_possible = (turns.max(axis=0) <= _MAX_TURN) & (turns.sum(axis=0) <= _MAX_BEND) & is_near
    is_possible &= a // 2 != b // 2
    is_possible &= np.maximum(factors[a], factors[b]) <= 4 * np.minimum(factors[a], factors[b])
    badness = turns.sum(axis=0) + gaps / _MAX_GAP - np.minimum(weaker / _CLEAR, 2)
    taken = np.zeros(len(tips), int)
    for i in sorted(np.flatnonzero(is_possible), key=badness.__getitem__):
        if max(taken[a[i]], taken[b[i]]) < _MAX_CONNECTIONS_PER_END:
            taken[[a[i], b[i]]] += 1
            first, second = turns[:, i].tolist()
            yield Connection((int(a[i]), int(b[i])), (first, second), float(gaps[i]))


def _near_the_ends(segment: Segment) -> Floats:
    """For each end: its tip, the point that a connection is aimed from, and one further back."""
    back = np.array([0, _SET_BACK, _AIM]) * segment.factor
    return points_at(segment.points, np.array([back, segment.length_px - back]))


def _angle(one: Floats, other: Floats) -> Floats:
    cross = one[:, 0] * other[:, 1] - one[:, 1] * other[:, 0]
    return np.asarray(np.abs(np.arctan2(cross, (one * other).sum(axis=1))))
