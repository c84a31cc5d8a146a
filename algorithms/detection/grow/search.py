"""Grow a network: follow the branches of known lines, then theirs, and so on."""

import math
from collections import deque
from collections.abc import Generator, Iterator, Sequence
from concurrent.futures import Executor, Future
from dataclasses import dataclass

import numpy as np
import shapely

from ...geometry import Box, Floats, as_points, distances_along, stretch, tail
from ...imagery.image import Image
from ...model.inference import Model
from ...model.predictor import Predictor, cell_for
from ...parallel.executors import Tasks, executor_for
from ...tracking.protocol import Step
from ...tracking.run import track
from ..novelty import new_parts
from ..overlaps import Known, stretches_within
from ..results import Detected, Findings
from .seeds import branches_along

_AT_ONCE = 4  # fixed, so that the lines do not depend on the executor
_PIECE_PX = 1500  # one task follows a line, or looks along it, this far
_DOUBT = 0.95  # a line is this much less sure than the one that led to it
_UNSURE = 0.75  # a line whose steps have no more than this mean confidence is dropped
# These lengths count cells.
_REACH = 3.5  # a step this near to a known line is on it
_RETRACED = 14  # a run that stays on a known line for this long has joined it, and not crossed it
_MIN_LENGTH = 30
_HISTORY = 60


@dataclass(frozen=True)
class _Candidate:
    """The seed of a line to follow. Its last `new` pixels are not part of any line yet."""

    so_far: Floats
    new: float
    trust: float
    is_proven: bool = False  # it continues a line's end, so even a short piece is kept


def grow(
    image: Image,
    starts: Sequence[Floats],
    box: Box,
    model: Model,
    executor: Executor | None = None,
    *,
    avoid: Sequence[Floats] = (),
) -> Generator[Findings, None, None]:
    """Yield the lines in the box that lead from `starts`.

    None runs along a line of `starts` or of `avoid`.
    """
    known = Known([*starts, *avoid])
    inside = [stretch(line, *ends) for line in starts for ends in stretches_within(line, box)]
    pieces = [piece for line in inside for piece in _pieces(line)]
    leads: deque[_Candidate] = deque()
    with executor_for(math.inf, executor) as (chosen, _), Tasks(chosen) as tasks:
        scans = tasks.in_order(((_leads_from, image, piece, model) for piece in pieces), _AT_ONCE)
        running: deque[Future[tuple[Detected | None, list[_Candidate]]]] = deque()
        done, unscanned, progress = 0, len(pieces), 0.0
        while unscanned or leads or running:
            lines = []
            while leads and len(running) < _AT_ONCE:
                tip = (lead := leads.popleft()).so_far[-1]
                near = known.near(shapely.Point(tip), _PIECE_PX + 100)
                running.append(tasks.submit(_follow_candidate, image, lead, near, box, model))
            if running:
                line, more = running.popleft().result()
                # A task that ran beside this one may have come the same way.
                if line and (lines := new_parts(line, known)):
                    known.add([np.array(each.points) for each in lines])
                    leads += more
            else:
                leads += next(scans)
                unscanned -= 1
            done += 1
            progress = max(progress, done / (done + 5 * unscanned + 3 * len(leads) + _AT_ONCE))
            yield Findings(progress, lines)
    yield Findings(1.0)


def _pieces(line: Floats) -> list[Floats]:
    length = float(distances_along(line)[-1])
    starts = np.arange(0, length - 1, _PIECE_PX)
    return [stretch(line, start, min(length, start + _PIECE_PX + 50)) for start in starts]


def _leads_from(image: Image, line: Floats, model: Model) -> list[_Candidate]:
    predictor = Predictor(image, model)
    length = float(distances_along(line)[-1])
    samples = [stretch(line, 0, share * length) for share in (0.3, 0.6, 0.9)]
    width_px = float(np.median([predictor.width_along(sample) for sample in samples]))
    history = _HISTORY * cell_for(width_px)
    onwards = [_Candidate(tail(way, history), 0, 1.0, is_proven=True) for way in (line, line[::-1])]
    return onwards + _branches(predictor, line, width_px, 1.0)


def _branches(
    predictor: Predictor, line: Floats, width_px: float, trust: float
) -> list[_Candidate]:
    return [
        _Candidate(seed, math.dist(*seed), trust)
        for seed in branches_along(predictor, line, width_px)
    ]


def _follow_candidate(
    image: Image, lead: _Candidate, near: list[shapely.LineString], box: Box, model: Model
) -> tuple[Detected | None, list[_Candidate]]:
    """Track a candidate. Return its line, if it is good enough, and the candidates it leads to."""
    others = shapely.MultiLineString(near)
    shapely.prepare(others)
    tip = lead.so_far[-1]
    is_taken = lead.new and others.dwithin(shapely.Point(tip), lead.new / 4)
    if is_taken or not stretches_within(np.array([tip, tip]), box) or not image.has_data(*tip):
        return None, []
    run = track(image, lead.so_far.clip(0, (image.width, image.height)).tolist(), model=model)
    steps, met = _until_a_known_line(run, tip, others, box)
    if not steps:
        return None, []
    width_px = float(np.median([step.width for step in steps]))
    cell_px = cell_for(width_px)
    start = tail(lead.so_far, lead.new) if lead.new else tip[None]
    points = np.vstack([start, [(step.x, step.y) for step in steps], *met])
    points = points.clip(0, (image.width, image.height))
    if distances_along(points)[-1] < _MIN_LENGTH * cell_px / (3 if lead.is_proven or met else 1):
        return None, []

    sureness = (float(np.mean([step.confidence for step in steps])) - _UNSURE) / (1 - _UNSURE)
    if sureness <= 0:
        return None, []
    bridged = [False] * len(start) + [step.bridged for step in steps] + [False] * len(met)
    line = Detected(as_points(points), lead.trust * sureness, bridged, width_px, is_measured=True)
    trust, history = lead.trust * _DOUBT, tail(points, _HISTORY * cell_px)
    leads = [
        _Candidate(
            np.vstack([history, way]),
            float(distances_along(np.vstack([points[-1], way]))[-1]),
            trust,
        )
        for way in run.choices
    ]
    if run.halt is None and not met:
        leads.append(_Candidate(history, 0, lead.trust, is_proven=True))
    return line, leads + _branches(Predictor(image, model), points, width_px, trust)


def _until_a_known_line(
    run: Iterator[Step], tip: Floats, others: shapely.Geometry, box: Box
) -> tuple[list[Step], list[Floats]]:
    """The steps, and the point at which they join another line, if they do."""
    steps: list[Step] = []
    length, last = 0.0, tuple(tip)
    touch: tuple[int, float] | None = None  # the first step on another line, and the length there
    for step in run:
        if not (box[0] <= step.x <= box[2] and box[1] <= step.y <= box[3]):
            break
        length, last = length + math.dist(last, (step.x, step.y)), (step.x, step.y)
        cell_px = cell_for(step.width)
        is_on = others.dwithin(shapely.Point(last), _REACH * cell_px)
        touch = (touch or (len(steps), length)) if is_on else None
        steps.append(step)
        if (touch and length - touch[1] > _RETRACED * cell_px) or (
            not touch and length > _PIECE_PX
        ):
            break
    if touch is None:
        return steps, []
    first = steps[touch[0]]
    joint = shapely.shortest_line(others, shapely.Point(first.x, first.y)).coords[0]
    return steps[: touch[0]], [np.array(joint)]
