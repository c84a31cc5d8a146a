"""Fit the scale, the kinds of line and the boldness of Find roads to finished ground.

A little ground is a noisy guide. So each departure from the defaults has a cost in standard errors,
and only a gain that is larger than that is taken.
"""

from collections.abc import Generator, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import ndimage, optimize
from scipy.special import expit, logit

from ...detection.roads.edges import APPEARANCE, CHANCE, Edge
from ...detection.roads.scale import MIN_CELL_PX, preferred_cell
from ...detection.roads.setting import fit_setting
from ...geometry import Floats
from ...imagery.image import Image
from ...model.preferences import FEATURES, RoadPreferences
from .road_trial import Plot, RoadTrial, Tally

_SHIFTS = np.arange(-8, 9) / 20  # of the boldness
_SCALE_STEP, _MAX_SCALE_STEPS = 2**0.5, 3
# In standard errors: for a shift of 0.2, for each step of the scale, and for favouring some kinds.
_SHIFT_COST, _SCALE_COST, _KINDS_COST = 0.4, 0.5, 0.7

_MIN_CHANCE = 0.12  # A stretch with less is never shown, so it says nothing about kinds.
_CELLS_PER_SAMPLE = 40  # Neighbouring cells look alike, so this many count as one.
_MIN_SAMPLES = 3  # each of wanted and of unwanted line
_RIDGE = 8.0  # the penalty on the squares of the weights


class Fit(NamedTuple):
    cost: float  # the actions that are left, and the cost of departing from the defaults
    preferences: RoadPreferences
    tally: Tally


class _Samples(NamedTuple):
    cells: Floats  # rows of edges
    is_wanted: NDArray[np.bool_]


def fit_preferences(trial: RoadTrial) -> Generator[float, None, Fit]:
    """Yield the share that is done, and return what suits the trial's plots best."""
    noise = 0.0

    def attempt(
        cells_px: Sequence[float],
        preferences: RoadPreferences,
        cost: float,
        by_plot: Sequence[RoadPreferences] = (),
    ) -> Fit:
        nonlocal noise
        tallies = trial.tallies(
            cells_px, by_plot or [preferences] * len(cells_px), _SHIFTS.tolist()
        )
        noise = noise or min(each.noise for each in tallies)
        actions = ndimage.gaussian_filter1d([each.actions for each in tallies], 1, mode="nearest")
        costs = actions + noise * (cost + _SHIFT_COST * np.abs(_SHIFTS) / 0.2)
        best = int(costs.argmin())
        return Fit(costs[best], replace(preferences, bolder_by=float(_SHIFTS[best])), tallies[best])

    own = trial.cells_for(None)

    def cells_for(preferences: RoadPreferences) -> list[float]:
        return [
            max(preferred_cell(preferences, cell_px, plot.pixel_m), plot.min_cell_px)
            for plot, cell_px in zip(trial.plots, own, strict=True)
        ]

    # Too fine a scale gives many wrong lines, and the votes often err that way. So the usual scale
    # of the drawn lines is a limit that costs nothing. To be finer than the votes costs the most.
    best, cost = attempt(own, RoadPreferences(), _SCALE_COST), _SCALE_COST
    yield 0.25
    usual, done = _usual_scale(trial), 0.25
    for is_fixed, ratio in ((False, _SCALE_STEP), (True, 1 / _SCALE_STEP)):
        for step in range(_MAX_SCALE_STEPS + 1):
            if (cell_px := (usual.cell_px or 0) * ratio**step) < MIN_CELL_PX:
                break
            scaled = replace(usual, cell_px=cell_px, is_fixed=is_fixed)
            its_cost = _SCALE_COST * (step + 2 * is_fixed)
            fit = attempt(cells_for(scaled), scaled, its_cost)
            yield (done := min(done + 0.15, 0.9))
            if fit.cost < best.cost:
                best, cost = fit, its_cost
            elif step:
                break

    cells_px = cells_for(best.preferences)
    samples = list(map(_samples_in, trial.plots, trial.edges(cells_px), cells_px))
    # Kinds that suit one image need not suit the next, so each plot gets those of the others.
    others = [samples[:n] + samples[n + 1 :] or samples for n in range(len(samples))]
    favouring, *by_plot = (_fit_kinds(each, best.preferences) for each in (samples, *others))
    with_kinds = attempt(cells_px, favouring, cost + _KINDS_COST, by_plot)
    return min(best, with_kinds, key=lambda each: each.cost)


def _usual_scale(trial: RoadTrial) -> RoadPreferences:
    """Return the scale at which the model sees the drawn lines best, in the usual image."""

    def examples() -> Generator[tuple[Image, list[Floats]], None, None]:
        for plot in trial.plots:
            with plot.case.open() as image:
                yield image, [line.points for line in plot.case.lines]

    setting = fit_setting(examples(), trial.model)
    return RoadPreferences(setting.cell_px, setting.pixel_m) if setting else RoadPreferences()


def _samples_in(plot: Plot, edges: Sequence[Edge], cell_px: float) -> _Samples:
    cells = np.concatenate([np.zeros((0, APPEARANCE + len(FEATURES))), *edges])
    away = plot.offsets((cells[:, :2] + 0.5) * cell_px)
    # A line that is only a little aside is the wanted one, drawn inexactly.
    is_clear = (cells[:, CHANCE] > _MIN_CHANCE) & ((away <= 1) | (away > 2))
    return _Samples(cells[is_clear], away[is_clear] <= 1)


def _fit_kinds(samples: Sequence[_Samples], preferences: RoadPreferences) -> RoadPreferences:
    """Tell wanted lines from unwanted ones by their looks, with logistic regression."""
    cells, is_wanted = map(np.concatenate, zip(*samples, strict=True))
    if min(is_wanted.sum(), (~is_wanted).sum()) < _MIN_SAMPLES * _CELLS_PER_SAMPLE:
        return preferences

    means = cells[is_wanted, APPEARANCE:].mean(axis=0)
    odds = logit(cells[:, CHANCE].clip(0.02, 0.98))
    inputs = np.column_stack([np.ones(len(cells)), odds, cells[:, APPEARANCE:] - means])
    ridges = np.array([0.1, *[_RIDGE] * (1 + len(FEATURES))])

    def loss_and_gradient(change: Floats) -> tuple[float, Floats]:
        logits = odds + inputs @ change
        loss = np.sum(np.logaddexp(0, logits) - is_wanted * logits) / _CELLS_PER_SAMPLE
        gradient = (expit(logits) - is_wanted) @ inputs / _CELLS_PER_SAMPLE
        return loss + ridges @ change**2 / 2, gradient + ridges * change

    # The constant is left to the boldness, and the model's own chance keeps a weight of 1.
    _, of_odds, *weights = optimize.minimize(loss_and_gradient, 0 * ridges, jac=True).x
    weights = (np.array(weights) / max(1 + of_odds, 1)).round(3).tolist()
    return replace(preferences, means=tuple(means.round(3).tolist()), weights=tuple(weights))
