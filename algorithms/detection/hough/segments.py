"""Pieces of what may be a line, in pixels."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import shapely

from ...geometry import Floats, distances_along, stretch
from ..overlaps import free_stretches

MIN_LENGTH = 14  # cells
_SAME_LINE = 2.0  # segments this near are one line, in cells of the coarser segment


@dataclass(frozen=True, eq=False)
class Segment:
    points: Floats  # two, unless the learned model found it
    factor: int  # pixels in a cell of the scale that found it
    texture: float  # g: the mean vote, negative on a dark line
    variance: float  # of the votes
    missing: float  # the share of its length that does not show
    evidence: float  # the log of how much likelier its look is on a line than on the ground

    @cached_property
    def length_px(self) -> float:
        return float(distances_along(self.points)[-1])

    @cached_property
    def shape(self) -> shapely.LineString:
        return shapely.LineString(self.points)

    @property
    def cells(self) -> float:
        return self.length_px / self.factor

    def parts(self, stretches: Iterable[tuple[float, float]]) -> list["Segment"]:
        """Cut out these stretches, each with its share of the evidence.

        Very short ones are dropped.
        """
        return [
            self
            if last - first >= self.length_px
            else replace(
                self,
                points=stretch(self.points, first, last),
                evidence=self.evidence * (last - first) / self.length_px,
            )
            for first, last in stretches
            if last - first >= MIN_LENGTH * self.factor
        ]


def without_repeats(segments: Iterable[Segment]) -> list[Segment]:
    """Remove the stretches that two scales or tiles both found, from the worse segment."""
    ranked = sorted(segments, key=lambda segment: -segment.evidence)
    index = shapely.STRtree([segment.shape for segment in ranked])
    widest = _SAME_LINE * max((segment.factor for segment in ranked), default=0)
    kept: list[list[Segment]] = []
    for rank, segment in enumerate(ranked):
        near = index.query(segment.shape, "dwithin", widest)
        others = [
            (other.shape, _SAME_LINE * max(other.factor, segment.factor))
            for better in np.sort(near[near < rank])
            for other in kept[better]
        ]
        kept.append(segment.parts(free_stretches(segment.points, others, 2 * segment.factor)))
    return [part for parts in kept for part in parts]
