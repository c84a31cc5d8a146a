"""Decide on the segments that no later tile can affect, and keep the rest waiting."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np
import shapely

from ...geometry import Box, Floats, unit
from ...imagery.image import Image
from .icm import Chain, chains, label_field
from .markov_field import MAX_GAP_PX, Constants, Field
from .segments import Segment, without_repeats
from .tiling import OVERLAP_PX, SearchOptions

_BORDER = 14  # cells
_AROUND = unit(np.arange(8) * np.pi / 4)
_SURE_AT = 25.0  # the energy that a line saves when its confidence is about two thirds


@dataclass(frozen=True)
class Candidate:
    """A line before its connections are drawn."""

    segments: Sequence[Segment]  # in order, and each the right way round
    # The segments that its ends branch from, each directed away from it.
    forks: tuple[Segment | None, Segment | None]
    confidence: float


@dataclass(frozen=True)
class Settled:
    sketches: list[Candidate]
    dropped: list[Segment]
    waiting: list[Segment]


def settle_segments(
    image: Image, found: Sequence[Segment], to_come: Sequence[Box], options: SearchOptions
) -> Settled:
    """Sort segments into finished lines, dropped segments and those that await later tiles."""
    segments = without_repeats(found)
    unseen = shapely.GeometryCollection([shapely.box(*box) for box in to_come])
    is_near = shapely.dwithin([each.shape for each in segments], unseen, OVERLAP_PX + MAX_GAP_PX)
    waiting = set(np.flatnonzero(is_near).tolist())

    field = Field(segments, partial(_is_at_the_border, image), Constants())
    on = label_field(field) if options.uses_the_field else set(range(len(segments)))
    sketches = []
    for chain in chains(field, on):
        if chain.segments & waiting:
            waiting |= chain.segments
        else:
            sketches.append(_sketch(field, on, chain))
    dropped = [each for node, each in enumerate(segments) if node not in on and node not in waiting]
    return Settled(sketches, dropped, [segments[node] for node in sorted(waiting)])


def _is_at_the_border(image: Image, point: Floats, factor: int) -> bool:
    return not all(image.has_data(*near) for near in (point + _BORDER * factor * _AROUND).tolist())


def _sketch(field: Field, on: set[int], chain: Chain) -> Candidate:
    def entered_at(end: int) -> Segment:
        segment = field.segments[end // 2]
        return replace(segment, points=segment.points[::-1]) if end % 2 else segment

    first, last = (None if end is None else entered_at(end) for end in chain.forks)
    saved = max(0.0, -field.energy(on, chain.segments))
    confidence = 0.1 + 0.9 * (1 - float(np.exp(-saved / _SURE_AT)))
    return Candidate([entered_at(end) for end in chain.entries], (first, last), confidence)
