"""Decide how much each of a person's lines should teach, and which may judge a model."""

from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import replace
from typing import Any

import numpy as np
import shapely
from scipy.spatial import KDTree

from ...errors import BadLines
from ...imagery.image import Image
from ..data.datasets import Case
from ..data.holdout import Holdout, hold_out, length_in_tolerances
from ..data.references import Reference

_MAX_GUESS_WEIGHT = 0.2  # for each pixel, where a pixel of a checked line has 1
_MAX_GUESSED = 0.25  # the weight of all guesses together, as a share of that of checked lines
_MIN_CHECKED_TOLERANCES = 150  # With less checked line, the guesses are all there is to learn from.
_MIN_NEW_TOLERANCES = 150  # With less new line, a trial has to use lines that the old model knows.
_MAX_SHARED = 0.3  # of a rejected suggestion, that may lie on accepted lines


def weigh(cases: Sequence[Case]) -> list[Case]:
    """Weigh guesses down, unless somebody has finished their ground, and drop false rejections."""
    cases = [_with_checked_guesses(_with_true_rejections(case)) for case in _merged(cases)]
    checked = length_in_tolerances(only(cases, lambda line: not line.is_guess))
    if checked < _MIN_CHECKED_TOLERANCES:
        return [replace(c, lines=[replace(e, is_guess=False) for e in c.lines]) for c in cases]
    guessed = length_in_tolerances(cases) - checked
    weight = min(_MAX_GUESS_WEIGHT, _MAX_GUESSED * checked / max(guessed, 1))
    return [
        replace(case, lines=[replace(e, weight=weight) if e.is_guess else e for e in case.lines])
        for case in cases
    ]


def hold_out_fairly(
    cases: Sequence[Case], nth: int, usable: Sequence[Case] | None = None, min_unseen: int = 1
) -> Holdout:
    """Hold back ground by the fair ones of its `usable` lines. Raises BadLines if too few."""
    usable = cases if usable is None else usable
    with suppress(BadLines):
        return hold_out(cases, nth, fair_lines(usable), min_unseen)
    return hold_out(cases, nth, usable, min_unseen)


def fair_lines(cases: Sequence[Case], share: float = 1) -> list[Case]:
    """Keep the lines that favour the old model least: those it has neither drawn nor been taught.

    `share` is how much of a person's lines these cases hold.
    """
    checked = only(cases, lambda line: not line.is_guess)
    new = only(checked, lambda line: line.is_new)
    if length_in_tolerances(new) >= share * _MIN_NEW_TOLERANCES:
        return new
    return checked if length_in_tolerances(checked) else list(cases)


def only(cases: Sequence[Case], is_kept: Callable[[Reference], bool]) -> list[Case]:
    return [replace(case, lines=list(filter(is_kept, case.lines))) for case in cases]


def on_finished_ground(case: Case) -> Case:
    """Keep the parts of the lines that lie on finished ground."""
    done = case.finished_ground()
    lines = [
        replace(line, points=shapely.get_coordinates(part))
        for line in (case.lines if case.done else ())
        for part in shapely.get_parts(shapely.LineString(line.points) & done)
        if part.length
    ]
    return replace(case, lines=lines)


def _merged(cases: Sequence[Case]) -> list[Case]:
    """Make one case of those that show the same pixels, or held-back ground could be taught."""
    merged: dict[object, Case] = {}
    for case in cases:
        image = case.image
        pixels = (
            (*image.sources, *image.bands)
            if isinstance(image, Image)
            else (image, *(case.bands or ()))
        )
        if known := merged.get(pixels):
            parts: dict[str, Any] = {
                n: [*getattr(known, n), *getattr(case, n)] for n in ("lines", "done", "rejected")
            }
            case = replace(known, **parts)
        merged[pixels] = case
    return list(merged.values())


def _with_checked_guesses(case: Case) -> Case:
    """A person who finishes some ground has looked at the lines that lie mostly in it."""
    done = case.finished_ground()

    def is_unchecked(line: Reference) -> bool:
        return bool((shapely.LineString(line.points) & done).length < line.length / 2)

    lines = [replace(e, is_guess=is_unchecked(e)) if e.is_guess else e for e in case.lines]
    return replace(case, lines=lines)


def _with_true_rejections(case: Case) -> Case:
    """People also reject a suggestion that is nearly right, and then trace that line themselves."""
    if not (case.lines and case.rejected):
        return case
    accepted = KDTree(np.concatenate([line.dense().points[::2] for line in case.lines]))

    def is_elsewhere(line: Reference) -> bool:
        offsets, _ = accepted.query(line.dense().points[::4])
        return bool(np.mean(offsets < 2 * line.tolerance_px) <= _MAX_SHARED)

    return replace(case, rejected=list(filter(is_elsewhere, case.rejected)))
