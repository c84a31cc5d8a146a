"""Turn a row of segments into one line. gaps.py draws the connections between them."""

import math
from collections.abc import Sequence
from dataclasses import replace
from itertools import pairwise

import numpy as np
import shapely

from ...geometry import Box, Floats, as_points, stretch
from ...imagery.image import Image
from ...model.inference import Model
from ...model.predictor import Predictor
from ...tracking.measurements.gabor import LINE_WIDTH
from ..overlaps import stretches_within
from ..results import Detected, Stages
from .gaps import Gap
from .segments import MIN_LENGTH, Segment
from .streaming import Candidate

# In cells.
_SET_BACK, _SET_BACK_IN_A_BEND = 5, 25  # a straight segment runs on past the start of a bend
_PAST_A_BEND = 36
_WORTH_A_LOOK = 20
_NO_GAP = 8


def connect_candidates(
    image: Image, sketches: Sequence[Candidate], box: Box, model: Model
) -> tuple[list[Detected], Stages]:
    """Connect each candidate's segments into a line, and clip the lines to the box."""
    predictor, lines, connections = Predictor(image, model), [], []
    for sketch in sketches:
        line, between = _line(image, predictor, sketch)
        connections += between
        inside = stretches_within(np.array(line.points), box)
        lines += [line.part(first, last) for first, last in inside if last - first > MIN_LENGTH]
    kept = [segment.points for sketch in sketches for segment in sketch.segments]
    return lines, Stages(kept, kept, connections)


def _line(image: Image, predictor: Predictor, sketch: Candidate) -> tuple[Detected, list[Floats]]:
    first, last = sketch.forks
    before = [replace(first, points=first.points[::-1])] if first else []
    row = [*before, *sketch.segments, *([last] if last else [])]
    cuts = [0.0, *(_set_back(a, b) for a, b in pairwise(row)), 0.0]
    # A branch meets another line's segment well inside it, where that line is sure to follow the
    # segment.
    bodies = [
        _shortened(each, *(ends if each in sketch.segments else [_PAST_A_BEND * each.factor] * 2))
        for each, ends in zip(row, pairwise(cuts), strict=True)
    ]
    pieces, connections = [(bodies[0][-1:] if first else bodies[0], False)], []
    for (a, b), (leaving, body) in zip(pairwise(row), pairwise(bodies), strict=True):
        factor = max(a.factor, b.factor)
        path, is_seen = _connection(image, predictor, leaving, body, factor)
        is_a_gap = math.dist(a.points[-1], b.points[0]) > _NO_GAP * factor
        pieces += [
            (path[1:], is_a_gap and not is_seen),
            (body[:0] if b is last else body[1:], False),
        ]
        connections.append(path)
    points = np.vstack([points for points, _ in pieces])
    bridged = [is_bridged for points, is_bridged in pieces for _ in points]
    factor = max(sketch.segments, key=lambda segment: segment.length_px).factor
    return Detected(as_points(points), sketch.confidence, bridged, LINE_WIDTH * factor), connections


def _set_back(before: Segment, after: Segment) -> float:
    """Return by how many pixels to shorten each of two segments, for their connection."""
    factor = min(before.factor, after.factor)
    leaving, arriving = Gap(before.points, after.points, factor).ways
    bend = float(np.hypot(*(arriving - leaving))) * (len(before.points) == 2)
    overlap = max(0.0, float((before.points[-1] - after.points[0]) @ leaving))
    return (_SET_BACK + _SET_BACK_IN_A_BEND * bend) * factor + overlap / 2


def _shortened(segment: Segment, at_the_start: float, at_the_end: float) -> Floats:
    max_cut_px = 0.4 * segment.length_px
    return stretch(
        segment.points,
        min(at_the_start, max_cut_px),
        segment.length_px - min(at_the_end, max_cut_px),
    )


def _connection(
    image: Image, predictor: Predictor, before: Floats, after: Floats, factor: int
) -> tuple[Floats, bool]:
    """Return the path across a gap, and whether the line shows along it.

    If it does not show, the path is a plain curve.
    """
    gap = Gap(before, after, factor)
    path = None
    if gap.length_px > _WORTH_A_LOOK * factor:
        path = gap.by_bayes(image) or gap.by_the_model(predictor)
    return shapely.get_coordinates((path or gap.curve).simplify(0.15 * factor)), bool(path)
