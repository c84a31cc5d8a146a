"""Give each stretch of a road graph the lowest boldness at which it is shown.

A boldness sets a threshold. A stretch is worth its length times its chance above that threshold,
and each loose end and each separate network has a cost. So a short gap is bridged, a short spur
goes, and what is shown is a network that routes. Each setting prunes the next bolder one, so the
networks are nested.
"""

import math
from collections import Counter, defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from scipy.cluster.hierarchy import DisjointSet

from ...geometry import Point, distances_along
from .edges import AT_BORDER, CHANCE, IS_KNOWN, Edge, ends_of, paths_through

SETTINGS = tuple(step / 20 for step in range(21))

_PIECE_CELLS, _BEST_PIECES = 5, 6
_MAX_ROUNDS = 6  # Pruning at one setting is repeated, since each round can expose further spurs.
_KNOWN_WORTH = 1e3  # the worth of a cell on a line that the person gave


@dataclass(frozen=True)
class Costs:
    """The costs of pruning. Their unit is the worth of a cell that is 1 above the threshold."""

    loose_end: float = 7.0
    network: float = 8.0
    min_network_cells: float = 20.0
    # A network's best pieces must exceed the threshold by this share of the way from there to 1.
    hysteresis: float = 0.36


class Piece(NamedTuple):
    edge: Edge
    length: float  # in cells
    chance: float
    boldness: float


def threshold_at(boldness: float) -> float:
    return (0.86 - 0.54 * boldness) ** 2


def boldness_for(threshold: float) -> float:
    """Return the boldness setting whose threshold is nearest to `threshold`."""
    return min(SETTINGS, key=lambda each: abs(threshold_at(each) - threshold))


def grade(edges: Sequence[Edge], costs: Costs) -> list[Piece]:
    """Cut the edges into short pieces, each with its boldness. Drop those that are never shown."""
    parts = [part for edge in edges for part in _cut(edge)]
    lengths = np.array([distances_along(part[:, :2])[-1] for part in parts])
    chances = np.array([part[:, CHANCE].mean() for part in parts])
    worths = np.where([part[:, IS_KNOWN].mean() > 0.5 for part in parts], _KNOWN_WORTH, chances)
    graph = _Graph(parts, lengths.tolist(), costs)
    shown, min_boldness = list(range(len(parts))), {}
    for boldness in reversed(SETTINGS):
        threshold = threshold_at(boldness)
        shown = graph.prune(shown, (lengths * (worths - threshold)).tolist(), threshold)
        min_boldness.update(dict.fromkeys(shown, boldness))
    return [Piece(parts[n], lengths[n], chances[n], min_boldness[n]) for n in sorted(min_boldness)]


def _cut(edge: Edge) -> list[Edge]:
    count = math.ceil((len(edge) - 1) / _PIECE_CELLS)
    places = np.linspace(0, len(edge) - 1, count + 1).round().astype(int).tolist()
    return [edge[first : last + 1] for first, last in pairwise(places)]


class _Graph:
    def __init__(self, parts: Sequence[Edge], lengths: Sequence[float], costs: Costs) -> None:
        self._lengths = lengths
        nodes: dict[Point, int] = {}
        self._costs, self._ends, self._exits = costs, [], set()
        for part in parts:
            first, last = (nodes.setdefault(end, len(nodes)) for end in ends_of(part))
            self._ends.append((first, last))
            self._exits |= {node for node, i in ((first, 0), (last, -1)) if part[i, AT_BORDER]}

    def prune(self, shown: list[int], worths: Sequence[float], threshold: float) -> list[int]:
        """Return the numbers of the shown pieces that are worth keeping."""
        for _ in range(_MAX_ROUNDS):
            before, shown = len(shown), self._prune_paths(shown, worths)
            if len(shown) == before:
                break
        return self._prune_networks(shown, worths, self._costs.hysteresis * (1 - threshold))

    def _prune_paths(self, shown: list[int], worths: Sequence[float]) -> list[int]:
        ends = [self._ends[number] for number in shown]
        degrees = Counter(node for both in ends for node in both)
        paths = []
        for path in paths_through(ends):
            (first, is_back), (last, is_last_back) = path[0], path[-1]
            numbers = [shown[index] for index, _ in path]
            values = [worths[number] for number in numbers]
            paths.append(
                (sum(values), numbers, values, ends[first][is_back], ends[last][not is_last_back])
            )
        kept: list[int] = []
        were = degrees.copy()
        for _, numbers, values, start, end in sorted(paths):
            if any(degrees[node] < 3 <= were[node] for node in (start, end)):
                kept += numbers  # This path is now part of a longer one, for the next round.
                continue
            loose = [degrees[node] == 1 and node not in self._exits for node in (start, end)]
            flags = _best_parts(values, loose, self._costs.loose_end)
            kept += (number for number, is_kept in zip(numbers, flags, strict=True) if is_kept)
            degrees[start] -= not flags[0]
            degrees[end] -= not flags[-1]
        return kept

    def _prune_networks(
        self, shown: list[int], worths: Sequence[float], margin: float
    ) -> list[int]:
        degrees = Counter(node for number in shown for node in self._ends[number])
        roots, networks = DisjointSet(degrees), defaultdict(list)
        for number in shown:
            roots.merge(*self._ends[number])
        for number in shown:
            networks[roots[self._ends[number][0]]].append(number)

        def is_worth_keeping(numbers: list[int]) -> bool:
            nodes = (node for number in numbers for node in self._ends[number])
            loose_ends = sum(degrees[node] == 1 and node not in self._exits for node in nodes)
            worth = sum(worths[number] for number in numbers)
            best = sorted(worths[n] / (self._lengths[n] or 1) for n in numbers)[-_BEST_PIECES:]
            has_a_known_road = best[-1] > 1
            return has_a_known_road or (
                worth > self._costs.network + self._costs.loose_end * loose_ends
                and sum(self._lengths[n] for n in numbers) >= self._costs.min_network_cells
                and sum(best) / len(best) >= margin
            )

        return [number for each in networks.values() if is_worth_keeping(each) for number in each]


def _best_parts(worths: Sequence[float], loose: Sequence[bool], cut: float) -> list[bool]:
    """Choose which pieces of one path to keep, by the Viterbi algorithm.

    Each loose end costs `cut`. `loose` says whether the path's first and last ends are loose.
    """
    if min(worths) >= 0 and not any(loose):
        return [True] * len(worths)
    kept, dropped, switches = worths[0] - cut * loose[0], 0.0, []
    for worth in worths[1:]:
        # The pair says whether the state changed here, if this piece is dropped and if it is kept.
        switches.append((kept - cut > dropped, dropped - cut > kept))
        kept, dropped = max(kept, dropped - cut) + worth, max(dropped, kept - cut)
    kept -= cut * loose[1]
    flags = [kept > dropped]
    for switch in reversed(switches):
        flags.append(flags[-1] != switch[flags[-1]])
    return flags[::-1]
