"""Join lines that meet end to end and go straight on, as one would draw them in one stroke."""

import math
from collections import defaultdict
from collections.abc import Sequence
from itertools import combinations

import numpy as np

from .points import Floats
from .polylines import tail

_AT_A_JUNCTION, _WHERE_TWO_MEET = (math.cos(math.radians(turn)) for turn in (40, 120))
_AIM_PX = 15

End = tuple[int, int]  # a line's index, and 0 for its start or -1 for its end


def strokes(lines: Sequence[Floats]) -> list[tuple[Floats, int]]:
    """Join lines into strokes, and return each stroke with the index of its first line.

    A line that repeats another, in either direction, is left out.
    """
    distinct = {min(line.tobytes(), line[::-1].tobytes()): i for i, line in enumerate(lines)}
    ends = [(index, side) for index in distinct.values() for side in (0, -1)]
    onward = _pairs(lines, ends)
    found, used = [], set()
    # Strokes are started from free ends first. The lines that remain form rings.
    for index, side in sorted(ends, key=lambda end: (end in onward, -end[1])):
        first = index
        parts: list[Floats] = []
        while index not in used:
            used.add(index)
            parts.append((lines[index][::-1] if side else lines[index])[bool(parts) :])
            index, side = onward.get((index, -1 - side), (index, side))
        if parts:
            found.append((np.vstack(parts), first))
    return found


def _pairs(lines: Sequence[Floats], all_ends: Sequence[End]) -> dict[End, End]:
    """Map each line's end to the end that continues it. The straightest pairs are matched first."""
    meeting = defaultdict(list)
    for index, side in all_ends:
        meeting[tuple(lines[index][side].round(2))].append((index, side))

    def arriving(end: End) -> Floats:
        last = tail(lines[end[0]] if end[1] else lines[end[0]][::-1], _AIM_PX)
        move = last[-1] - last[0]
        return np.asarray(move / (np.hypot(*move) or 1))

    onward: dict[End, End] = {}
    for ends in meeting.values():
        ways = {end: arriving(end) for end in ends[:12]}
        pairs = [(-float(ways[a] @ ways[b]), a, b) for a, b in combinations(ways, 2)]
        for straightness, a, b in sorted(pairs, reverse=True):
            needed = _WHERE_TWO_MEET if len(ends) == 2 else _AT_A_JUNCTION
            if straightness > needed and not {a, b} & onward.keys():
                onward[a], onward[b] = b, a
    return onward
