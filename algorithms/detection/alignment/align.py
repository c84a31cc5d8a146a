"""Align lines with an image. They are cut into stretches at junctions, and stay joined there."""

import math
from collections import Counter
from collections.abc import Callable, Collection, Sequence
from itertools import pairwise
from numbers import Real
from typing import NamedTuple

import numpy as np
import shapely

from ...errors import BadParameter, BadPoints, Refused
from ...geometry import Floats, Point, as_points, finite_points, resampled, smoothed
from ...imagery.image import Image
from ...model.inference import Model, checked_model
from .evidence import Evidence
from .shifts import SHIFTS, STEPS, Label, best_shifts

MAX_REACH_PX = 200.0
MAX_SAMPLES = 200_000  # each sample takes 1.7 kB

_CELLS_PX = 1, 1.4, 2, 2.8, 4, 5.6, 8, 11
_REACH_CELLS = 4, 48  # the cell sizes that are tried make the reach between these many cells
_TRIALS, _TRIAL_SAMPLES = 8, 32
_SPACING = 3  # steps of a shift between two samples
_SHOWS_ABOVE = 0.2  # mean evidence
_TOLERANCE_CELLS = 0.5


class Aligned(NamedTuple):
    points: list[Point]
    width_px: float | None  # None for a line that does not show, and so has not moved


def align(
    image: Image,
    lines: Sequence[Sequence[Sequence[float]]],
    *,
    reach_px: float,
    model: Model | None = None,
) -> list[list[Point]]:
    """Move roughly placed lines, such as those of an old map, onto the lines in the image.

    Lines that share a vertex still share one afterwards. A line that cannot be seen in the image
    stays where it is.

    Args:
        image: An image from `open_image`.
        lines: The lines, each a list of two or more (x, y) in pixels.
        reach_px: The farthest that a line may move, from 1 to 200 pixels.
        model: A model from `load_model` or `adapt`. The default is the shipped one.

    Returns:
        One list of (x, y) for each line, in the same order. A line that has moved has new
        vertices, and their number can differ.

    Raises:
        BadParameter: `reach_px` is not a number from 1 to 200.
        BadPoints: A line is not 2 to 50,000 pairs of finite numbers.
        BadModel: `model` is not a `Model`, or cannot be run.
        Refused: The lines are too long in total for one call. The message gives the limit.
        UnreadableImage: The image's pixels cannot be read.
    """
    return [each.points for each in align_and_measure(image, lines, reach_px, checked_model(model))]


def align_and_measure(
    image: Image,
    lines: Sequence[Sequence[Sequence[float]]],
    reach_px: float,
    model: Model,
    fixed: Collection[Point] = (),
    on_progress: Callable[[float], object] = lambda _: None,
) -> list[Aligned]:
    """Align lines as `align` does, and also measure their widths.

    `fixed` are vertices that must not move, such as junctions with other lines.
    """
    old = _checked(lines, reach_px)
    spacing = max(_SPACING * reach_px / STEPS, 2.0)
    owners, stretches = _stretches(old, fixed)
    if sum(shapely.LineString(each).length for each in stretches) > MAX_SAMPLES * spacing:
        raise Refused(
            f"With this reach, {MAX_SAMPLES * spacing:,.0f} px of line can be aligned at a time. "
            "Align them in parts."
        )
    if not stretches:
        return [Aligned(line, None) for line in old]
    samples = [resampled(each, spacing) for each in stretches]
    source = _evidence_at_best_scale(image, model, samples, reach_px)
    evidence = []
    for number, each in enumerate(samples):
        on_progress(number / len(samples))
        evidence.append(source.along(each))

    ends = [(first, last) for first, last in (as_points(each[[0, -1]]) for each in stretches)]
    labels = best_shifts(ends, evidence, fixed)
    strengths = [_on_path(*each) for each in zip(evidence, labels, strict=True)]
    of_lines = np.repeat(owners, list(map(len, samples)))
    totals = np.bincount(of_lines, np.concatenate(strengths), len(old))
    shows = totals > _SHOWS_ABOVE * np.bincount(of_lines, minlength=len(old))
    if staying := {
        point for line, seen in zip(old, shows, strict=True) if not seen for point in line
    }:
        labels = best_shifts(ends, evidence, staying | set(fixed))

    paths: list[list[Floats]] = [[] for _ in old]
    for owner, points, pair, chosen in zip(owners, samples, ends, labels, strict=True):
        paths[owner].append(_shifted(points, pair, chosen, reach_px))
    return [
        _line(parts, source) if seen else Aligned(line, None)
        for line, parts, seen in zip(old, paths, shows, strict=True)
    ]


def _checked(lines: Sequence[Sequence[Sequence[float]]], reach_px: object) -> list[list[Point]]:
    if not isinstance(reach_px, Real) or not 1 <= float(reach_px) <= MAX_REACH_PX:
        raise BadParameter(f"The reach must be from 1 to {MAX_REACH_PX:g} pixels.")
    checked = list(map(finite_points, lines))
    if any(len(line) < 2 for line in checked):
        raise BadPoints("Each line needs two points or more.")
    return checked


def _stretches(
    lines: list[list[Point]], fixed: Collection[Point]
) -> tuple[list[int], list[Floats]]:
    """Cut lines at their junctions. Return the index of each stretch's line, and its points."""
    visits = Counter(point for line in lines for point in line)
    visits.update(fixed)
    owners, stretches = [], []
    for number, line in enumerate(lines):
        cuts = [0, *(i for i in range(1, len(line) - 1) if visits[line[i]] > 1), len(line) - 1]
        for first, last in pairwise(cuts):
            if len(set(line[first : last + 1])) > 1:
                owners.append(number)
                stretches.append(np.array(line[first : last + 1]))
    return owners, stretches


def _evidence_at_best_scale(
    image: Image, model: Model, samples: list[Floats], reach_px: float
) -> Evidence:
    """Return the evidence at the cell size at which a sample of the stretches shows best."""
    pieces = [
        s[i : i + _TRIAL_SAMPLES] for s in samples for i in range(0, len(s) - 1, _TRIAL_SAMPLES)
    ]
    longest = sorted(pieces, key=len, reverse=True)[: max(_TRIALS, len(pieces) // 2)]
    trials = longest[:: math.ceil(len(longest) / _TRIALS)]
    ends = [((number, 0.0), (number, 1.0)) for number in map(float, range(len(trials)))]
    min_cell_px, max_cell_px = (reach_px / cells for cells in reversed(_REACH_CELLS))
    cells = [each for each in _CELLS_PX if min_cell_px <= each <= max(max_cell_px, 1)]

    def clarity(source: Evidence) -> float:
        evidence = list(map(source.along, trials))
        paths = map(_on_path, evidence, best_shifts(ends, evidence, ()))
        return float(np.concatenate(list(paths)).mean())

    around = np.concatenate(trials)
    return max((Evidence(image, model, around, each, reach_px) for each in cells), key=clarity)


def _on_path(evidence: Floats, labels: list[Label]) -> Floats:
    rows, columns = np.transpose(labels)
    return np.asarray(evidence[np.arange(len(labels)), rows, columns], float)


def _shifted(
    points: Floats, ends: tuple[Point, Point], labels: list[Label], reach_px: float
) -> Floats:
    shifts = reach_px * SHIFTS[tuple(np.transpose(labels))]
    path = smoothed(points + shifts, 1.0)
    # The ends are not smoothed, so that all stretches at a junction get the very same point.
    path[[0, -1]] = ends + shifts[[0, -1]]
    return path


def _line(parts: list[Floats], source: Evidence) -> Aligned:
    tolerance = _TOLERANCE_CELLS * source.cell_px
    simple = [shapely.get_coordinates(shapely.LineString(p).simplify(tolerance)) for p in parts]
    points = np.concatenate([simple[0], *(each[1:] for each in simple[1:])])
    return Aligned(as_points(points), round(source.width_px(np.concatenate(parts)), 2))
