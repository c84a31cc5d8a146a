"""Label the field by iterated conditional modes, and read its lines.

The paper changes one node at a time. That cannot add a segment that is worth having only with its
connections, or drop a false line whose pieces support each other. So a step here changes a few
neighbouring nodes at once, or a whole line.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import product

from .markov_field import Field

_LONG = 24  # cells; a segment as long as this starts with the label 1
_NO_GAIN = 1e-9


@dataclass(frozen=True)
class Chain:
    """Segments in a row, each as the end by which it is entered."""

    entries: tuple[int, ...]
    connections: frozenset[int]
    forks: tuple[int | None, int | None]  # the other chain's end, where this one branches off it

    @property
    def segments(self) -> frozenset[int]:
        return frozenset(end // 2 for end in self.entries)


def label_field(field: Field) -> set[int]:
    """Lower the field's energy until no move helps, and return the nodes labelled 1."""
    on = {node for node, segment in enumerate(field.segments) if segment.cells >= _LONG}
    for node in field.connections:
        _take_the_best(field, on, [({node, *field.segments_at(node)}, set())])
    while True:
        changed = [_take_the_best(field, on, _around(field, n)) for n in range(len(field.segments))]
        changed += [_take_the_best(field, on, _cuts(field, chain)) for chain in chains(field, on)]
        if not any(changed):
            return on


def chains(field: Field, on: set[int]) -> list[Chain]:
    """Group the segments labelled 1 into chains.

    At a junction the straightest connection goes through, and the other chains end there.
    """
    through: dict[int, int] = {}
    forks: dict[int, int] = {}
    used = [node for node in field.connections if node in on]
    for node in sorted(used, key=lambda node: sum(field.connections[node].turns)):
        a, b = field.connections[node].ends
        if a in through or b in through:
            forks.setdefault(b if a in through else a, a if a in through else b)
        else:
            through[a], through[b] = b, a
    left, found = {node for node in on if node < len(field.segments)}, []
    ends = [end for node in sorted(left) for end in (2 * node, 2 * node + 1)]
    for entry in sorted(ends, key=through.__contains__):  # free ends first; the rest are rings
        entries: list[int] = []
        at: int | None = entry
        while at is not None and at // 2 in left:
            left.remove(at // 2)
            entries.append(at)
            at = through.get(at ^ 1)
        if entries:
            touching = {node for end in entries for node in _connections_of(field, end // 2)}
            first, last = entries[0], entries[-1] ^ 1
            beyond = None if first in through else forks.get(first), forks.get(last)
            ring = (beyond[0], at) if at is not None else beyond
            found.append(Chain(tuple(entries), frozenset(touching & on), ring))
    return found


Move = tuple[set[int], set[int]]  # the nodes to label 1, and those to label 0


def _around(field: Field, segment: int) -> Iterator[Move]:
    """Yield the moves at a segment: drop it, switch a connection, or reconnect its ends."""
    own = _connections_of(field, segment)
    yield set(), {segment, *own}
    for node in own:
        yield {node, *field.segments_at(node)}, set()
        yield set(), {node}
    for pair in product(*([None, *field.at_end[end]] for end in (2 * segment, 2 * segment + 1))):
        chosen = {node for node in pair if node is not None}
        ends = [end for node in chosen for end in field.connections[node].ends]
        rivals = own.union(*(field.at_end[end] for end in ends))
        yield {segment, *chosen, *(end // 2 for end in ends)}, rivals - chosen


def _cuts(field: Field, chain: Chain) -> Iterator[Move]:
    """Yield the moves that drop a whole chain, or its first or last few segments."""
    segments = [end // 2 for end in chain.entries]
    counts = range(2, min(len(segments), 5))
    for gone in (segments, *(segments[:n] for n in counts), *(segments[-n:] for n in counts)):
        yield set(), set(gone).union(*(_connections_of(field, segment) for segment in gone))


def _connections_of(field: Field, segment: int) -> set[int]:
    return {*field.at_end[2 * segment], *field.at_end[2 * segment + 1]}


def _take_the_best(field: Field, on: set[int], moves: Iterator[Move] | list[Move]) -> bool:
    """Apply the move that lowers the energy most to `on`. Return False if none lowers it."""
    best: set[int] = set()
    best_gain = _NO_GAIN
    for ones, zeros in moves:
        if not (flipped := (ones - on) | (zeros & on)):
            continue
        touched = {segment for node in flipped for segment in field.segments_at(node)}
        before = field.energy(on, touched)
        on ^= flipped
        gain = before - field.energy(on, touched)
        on ^= flipped
        if gain > best_gain:
            best, best_gain = flipped, gain
    on ^= best
    return bool(best)
