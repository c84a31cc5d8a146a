"""Gao and Bischof, "Bayesian Tracking of Linear Structures in Aerial Images".

Equation numbers are the paper's. docs/developing/trackers.md lists where this departs from it.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import partial

import numpy as np
from numpy.typing import NDArray
from scipy.special import expit

from ...geometry import Floats, directions, grid, resampled, right_of, tail, unit, wrapped
from ...imagery.image import Image
from ..measurements.gabor import ORIENTATIONS, GaborMaps
from ..measurements.ridge_fit import Seed, fit_ridge
from ..measurements.width import WidthEstimator
from ..parameters import GAP_MEANING, LEARNING_MEANING, STEP_MEANING, LineOptions, parameter
from ..protocol import Glance, Step
from ..sight import Heat, Sight

Indices = NDArray[np.intp]

TURNS = np.radians([-30, -20, -13, -8, -4.5, -2, 0, 2, 4.5, 8, 13, 20, 30])  # theta', equation 5
_ALONG_A_STEP = (np.arange(5) + 0.5) / 5

# How a line bends, as the mean turn in one step, in radians. Each state learns its own.
_MIN_BEND, _MAX_INITIAL_BEND, _SHARP_BEND = 0.015, 0.06, 0.2
_SHARP_BEND_CHANCE = 0.05
_BEND_RATE = 0.1

# The limits of g'. The ground can mimic a weaker line, and a stronger line may fade.
_REFERENCE_RANGE = (0.9, 1.6)
_GROUND_AGREEMENT = 0.6  # how well plain ground's orientations agree with the best path through it
_ORIENTATION_WEIGHT = 2.0
_STRONG_EVIDENCE = 2.0  # in nats; more than this is damped, since it may come from a roof
_STEP_COST = 0.1  # in nats; it offsets the bias of picking the best of many paths
_SURE_ABOVE = 3.0  # nats of evidence that steps need to be committed
_GIVE_UP_AFTER = 8.0  # nats against the line


@dataclass(frozen=True)
class Options(LineOptions):
    step_px: float = parameter(9.0, 4, 40, STEP_MEANING)  # d
    states: int = parameter(48, 4, 400, "How many states are kept alive.")
    look_ahead: int = parameter(6, 0, 12, "Steps that are seen before one is committed.")
    sigma_g: float = parameter(0.7, 0.3, 2, "Spread of the texture along a step.")
    sigma_o: float = parameter(2.0, 0.5, 5, "Spread of the orientation, counted in filters.")
    learning_rate: float = parameter(0.1, 0, 1, LEARNING_MEANING)  # equation 9
    lost_below: float = parameter(
        0.6, 0.2, 1, "A texture under this share of the reference speaks against the line."
    )
    gap_chance: float = parameter(0.12, 0.01, 0.5, "The chance that the line is hidden in a step.")
    gap_steps: int = parameter(12, 1, 40, GAP_MEANING)


@dataclass(frozen=True)
class _States:
    """The posterior after one step: X_k of equation 4, one row for each state, the best first."""

    position: Floats
    heading: Floats
    log_posterior: Floats
    bend: Floats
    parent: Indices  # an index into the states of the step before
    texture: Floats
    evidence: Floats  # that this step is on the line and not on the ground, in nats
    has_data: NDArray[np.bool_]
    centre: Floats  # the position, moved onto the middle of the line

    def take(self, rows: Indices) -> "_States":
        return _States(*(column[rows] for column in vars(self).values()))


def follow(image: Image, line: Floats, options: Options) -> Iterator[Step | Glance]:
    belief = _Filter(image, line, options)
    pending: list[_States] = []  # the steps that were looked at, and not yet committed
    doubt = belief.seed.doubt
    while True:
        pending.append(belief.advance())
        path = _best_path(pending)
        count, is_over = _verdict(path, _SURE_ABOVE + doubt, options)
        yield partial(belief.sight, pending[-1], path)
        for index, state in enumerate(path[:count]):
            belief.learn_from(state)
            yield _as_step(path, index, belief)
        if is_over:
            return
        if count:
            belief.forget_rivals_of(path[count - 1], pending[count - 1 :])
            del pending[:count]
            doubt = max(0, doubt - sum(state.evidence[0] for state in path[:count]) / 2)


def _best_path(pending: list[_States]) -> list[_States]:
    """The best state and its ancestors, oldest first."""
    path, row = [], np.zeros(1, np.intp)
    for states in reversed(pending):
        path.append(states.take(row))
        row = path[-1].parent
    return path[::-1]


def _verdict(path: list[_States], enough: float, options: Options) -> tuple[int, bool]:
    """Apply the stopping rule: return how many steps to commit, and whether the run is over.

    Steps are kept up to where their summed evidence peaks. So a gap is crossed only when the line
    beyond it outweighs it, and a run ends where the line was last seen.
    """
    total = np.cumsum([0, *(state.evidence[0] for state in path)])
    peak = int(total.argmax())
    sure = peak if total[peak] >= enough else 0
    if not path[-1].has_data[0]:
        # Nothing beyond the data can confirm the last steps, so they are kept if the evidence peaks
        # near the end.
        reaches_it = peak >= len(path) - 3 and (peak > 0 or len(path) <= 2)
        return (len(path) if reaches_it else sure), True
    if total[peak] - total[-1] > _GIVE_UP_AFTER or len(path) - sure > max(
        options.gap_steps, options.look_ahead + 1
    ):
        return sure, True
    return max(0, min(sure, len(path) - options.look_ahead)), False


def _as_step(path: list[_States], index: int, belief: "_Filter") -> Step:
    state = path[index]
    x, y = state.centre[0].tolist()
    # The response along a faint line is noisy, so the next step's evidence counts too.
    evidence = float(state.evidence[0] + np.mean([s.evidence[0] for s in path[index : index + 2]]))
    is_unseen = bool(state.texture[0] < 0.3 * belief.reference and state.has_data[0])
    width = belief.width_estimator.measure(state.centre[0], state.heading[0], is_unseen)
    return Step(x, y, float(expit(evidence)), width, bridged=is_unseen)


class _Filter:
    """The recursive update of section 3.3."""

    def __init__(self, image: Image, line: Floats, options: Options) -> None:
        self._options = options
        self.seed = seed = fit_ridge(image, line, options.width_px)
        self._maps = GaborMaps(image, seed.scale, seed.polarity)
        self.width_estimator = WidthEstimator(image, seed.width)
        # The sight has its own maps, so that drawing it does not move the filter's window.
        self._maps_to_show = GaborMaps(image, seed.scale, seed.polarity)
        self._step_px = seed.step_px(options.step_px)
        recent = resampled(tail(line, 16 * self._step_px), seed.scale)
        headings = directions(recent)
        seen = self._maps.read(recent + seed.offset * right_of(headings), headings)
        self.reference = float(np.clip(seen.texture.mean(), *_REFERENCE_RANGE))  # g'
        self._states = _first_states(line[-1], seed, self._step_px)

    def advance(self) -> _States:
        old = self._states
        parent = np.repeat(np.arange(len(old.heading)), len(TURNS))
        heading = (old.heading[:, None] + TURNS).ravel()
        start, move = old.position[parent], self._step_px * unit(heading)  # equation 5
        log_prior = _log_turn_prior(old.bend)
        surprise = (log_prior - log_prior.max(axis=1, keepdims=True)).ravel()

        along = start[:, None] + move[:, None] * _ALONG_A_STEP[:, None]
        seen = self._maps.read(along, heading[:, None])
        texture = seen.texture.mean(axis=1)
        turned = wrapped(seen.orientation - heading[:, None], np.pi) * ORIENTATIONS / np.pi
        agreement = np.exp(-(turned**2) / (2 * self._options.sigma_o**2)) * seen.known
        log_ratio = self._log_likelihood_ratio(texture, agreement.mean(axis=1))

        predicted = _States(
            position=start + move,
            heading=heading,
            log_posterior=old.log_posterior[parent] + log_prior.ravel() + log_ratio,  # equation 11
            bend=((1 - _BEND_RATE) * old.bend[:, None] + _BEND_RATE * np.abs(TURNS)).ravel(),
            parent=parent,
            texture=texture,
            evidence=log_ratio + surprise - _STEP_COST,
            has_data=np.asarray(seen.known.any(axis=1)),
            centre=start + move,
        )
        kept = self._merge_states(predicted)
        self._states = replace(kept, centre=self._centred(kept))
        return self._states

    def sight(self, states: _States, path: list[_States]) -> Sight:
        best = np.concatenate([state.centre for state in path])
        cells = np.arange(-32, 33) * max(self.seed.scale, self._step_px / 8)
        points = grid(best[len(best) // 2], 0.0, cells, cells)
        return Sight(
            f"Gabor response, and the posterior's states. The {len(path)} steps ahead have "
            f"{sum(s.evidence[0] for s in path):+.1f} of evidence; {_SURE_ABOVE:+.0f} is enough.",
            heat=Heat.of(self._maps_to_show.texture_map(points) / 3, points),
            paths=[best],
            dots=states.position,
            weights=np.exp(states.log_posterior),
        )

    def learn_from(self, state: _States) -> None:
        """Update the reference texture by equation 9, with fading weights. Gaps are ignored."""
        if state.evidence[0] > 0:
            change = self._options.learning_rate * (state.texture[0] - self.reference)
            self.reference = float(np.clip(self.reference + change, *_REFERENCE_RANGE))

    def forget_rivals_of(self, committed: _States, since: list[_States]) -> None:
        """Drop the states that went another way, or the line could jump sideways to one of them."""
        ancestor = np.arange(len(self._states.heading))
        for states in since[:0:-1]:
            ancestor = states.parent[ancestor]
        apart = np.hypot(*(since[0].position[ancestor] - committed.position).T)
        is_rival = apart > 1.5 * self.seed.scale
        log_posterior = np.where(is_rival, -np.inf, self._states.log_posterior)
        self._states = replace(self._states, log_posterior=log_posterior)

    def _log_likelihood_ratio(self, texture: Floats, agreement: Floats) -> Floats:
        """Return the log of equation 8's likelihood for the line over that for the ground."""
        options, reference = self._options, self.reference
        ratio = reference * (texture - options.lost_below * reference) / options.sigma_g**2
        ratio += _ORIENTATION_WEIGHT * (agreement - _GROUND_AGREEMENT)
        tempered = _STRONG_EVIDENCE * np.log1p(np.maximum(ratio, 0) / _STRONG_EVIDENCE)
        seen = np.minimum(ratio, tempered) + math.log(1 - options.gap_chance)
        return np.asarray(np.logaddexp(seen, math.log(options.gap_chance)))

    def _merge_states(self, states: _States) -> _States:
        """Sum the states that arrive at one place and heading, as Chapman-Kolmogorov does."""
        max_states = self._options.states
        order = np.argsort(-states.log_posterior, kind="stable")[: 6 * max_states]
        order = order[states.log_posterior[order] > states.log_posterior[order[0]] - 200]
        best = order[0]
        aside = (states.position[order] - states.position[best]) @ right_of(states.heading[best])
        turned = states.heading[order] - states.heading[best]
        cell = 1000 * np.rint(aside / (0.6 * self.seed.scale)) + np.rint(turned / 0.05)
        _, leader, cell_of = np.unique(cell, return_index=True, return_inverse=True)
        mass = np.bincount(
            cell_of, np.exp(states.log_posterior[order] - states.log_posterior[best])
        )
        kept = np.argsort(-mass, kind="stable")[:max_states]
        log_posterior = np.log(mass[kept] / mass.sum())
        return replace(states.take(order[leader[kept]]), log_posterior=log_posterior)

    def _centred(self, states: _States) -> Floats:
        """Return the posterior mean of each state's position across the line.

        Turns come in fixed sizes, so the state itself lies a little off the centre.
        """
        scale, aside = self.seed.scale, np.linspace(-1.2, 1.2, 7)
        along = np.array([-0.25, 0, 0.25]) * self._step_px
        points = grid(states.position, states.heading, along, scale * aside)
        seen = self._maps.read(points, states.heading[:, None, None])
        log_weight = self.reference * seen.texture.mean(axis=1) / self._options.sigma_g**2
        weight = np.exp(log_weight - (aside / 0.6) ** 2 / 2)
        shift = scale * (weight @ aside) / weight.sum(axis=1) * seen.known.all(axis=(1, 2))
        return np.asarray(states.position + shift[:, None] * right_of(states.heading))


def _first_states(tip: Floats, seed: Seed, step_px: float) -> _States:
    """Return X_0 as a spread of states, since a click is never exactly on the line or along it."""
    aside, turn = (v.ravel() for v in np.meshgrid(np.linspace(-2, 2, 9), np.linspace(-2, 2, 5)))
    position = tip + (seed.offset + aside * seed.click_error)[:, None] * right_of(seed.heading)
    # A person who clicks far ahead has seen that the line is straight so far.
    bend = np.clip(
        8 * seed.click_error * step_px / seed.straight_px**2, _MIN_BEND, _MAX_INITIAL_BEND
    )
    zeros = np.zeros(len(aside))
    return _States(
        position=position,
        heading=seed.heading + turn * seed.heading_error,
        log_posterior=-(aside**2 + turn**2) / 2,
        bend=zeros + bend,
        parent=zeros.astype(np.intp),
        texture=zeros,
        evidence=zeros,
        has_data=zeros == 0,
        centre=position,
    )


def _log_turn_prior(bend: Floats) -> Floats:
    """Return the log prior of each turn, in place of equation 6.

    A line turns about as much as it has so far, and now and then sharply.
    """

    def laplace(spread: Floats) -> Floats:
        chance = np.exp(-np.abs(TURNS) / spread[:, None]) * np.gradient(TURNS)
        return np.asarray(chance / chance.sum(axis=1, keepdims=True))

    usual, sharp = laplace(np.maximum(bend, _MIN_BEND)), laplace(np.array([_SHARP_BEND]))
    return np.log((1 - _SHARP_BEND_CHANCE) * usual + _SHARP_BEND_CHANCE * sharp)
