"""What ridge and edge share: the cheapest path through a window, and where on it the line ends.

After Yang, Liew, Lee and Kwoh, "Improved Gradient Direction Assisted Linking Algorithm for Linear
Feature Extraction in High Resolution Satellite Images". Equation numbers are the paper's.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial

import numpy as np
from numpy.typing import NDArray
from scipy import ndimage

from ...geometry import (
    Floats,
    cross_sections,
    grid,
    heading_of,
    outline,
    resampled,
    right_of,
    tail,
    unit,
    wrapped,
)
from ...imagery.image import Image
from ...imagery.patch import Window
from ..measurements.ridge_fit import grown
from ..parameters import parameter
from ..protocol import Glance, Step
from ..sight import Heat, Sight
from .cheapest_path import cheapest_path, group_comparison
from .peer_group import peer_group_filtered

# A window's samples are one unit apart: the line's scale. Every third row of them is a layer of the
# graph, so that one link can turn by as little as 18 degrees.
_LAYER = 3
_MARGIN = 9  # samples behind the tip and past the last layer, for the filters
_SIDE_SHARE = 0.4  # of a window's length, to each side
_COMMITTED_SHARE = 0.34  # of a window; the rest is look-ahead
_LAYERS_IN_A_STEP = 2
_AIM_LAYERS = 5  # a heading is measured over this many layers
_SMOOTHING = 1.5  # layers

_SATURATES = 1.3  # times the reference: a stronger structure is no better
_MIN_REFERENCE = 2.5  # spreads of the ground: a weaker line cannot be told from it
_LEARNING_RATE = 0.05
_OFFSET_COST = 0.3  # the cost of starting one click error beside the tip
_COST_FLOOR = 0.3  # added to every cost, since a ratio of two tiny costs would mean nothing
_USUAL_COST = 0.7  # of a layer on the line


@dataclass(frozen=True)
class LinkOptions:
    window: int = parameter(60, 24, 300, "The window's length, in pixels on the thinnest line.")
    smoothness: float = parameter(0.3, 0, 5, "c1: the cost of a change in the local direction.")
    alignment: float = parameter(0.6, 0, 5, "c2: the cost of a link across the local direction.")
    end_ratio: float = parameter(
        1.7, 1.1, 10, "The line ends where the cost after a point is this many times that before."
    )
    peer_radius: int = parameter(1, 0, 2, "The peer-group filter's radius. 0 switches it off.")


@dataclass(frozen=True)
class Structure:
    """The ridge or edge to follow: how to measure it, and where to start."""

    measure: Callable[[Floats], tuple[Floats, Floats]]  # a window's salience g and direction a
    unit_px: float
    tip: Floats
    heading: float
    click_error: float
    width_at: Callable[[Floats, float, bool], float]
    colour: Floats | None = None  # weights of the image's planes; None for brightness alone


def link(
    image: Image, line: Floats, structure: Structure, options: LinkOptions
) -> Iterator[Step | Glance]:
    linker = _Linker(image, line, structure, options)
    tip, heading, slack = structure.tip, structure.heading, structure.click_error
    while True:
        found = linker.search(tip, heading, slack)
        yield partial(_sight, found, options)
        is_over = found.end is not None
        count = _layers_to_commit(found.costs) if found.end is None else found.end
        # A run goes on from the last layer, so that one must be a step.
        for layer in range((count - 1) % _LAYERS_IN_A_STEP + 1, count + 1, _LAYERS_IN_A_STEP):
            seen = float(found.seen[max(layer - _LAYERS_IN_A_STEP, 0) + 1 : layer + 1].mean())
            heading = heading_of(found.path[layer] - found.path[max(layer - _AIM_LAYERS, 0)])
            tip, is_hidden = found.path[layer], seen < 0.3 and bool(found.known[layer])
            width = structure.width_at(tip, heading, is_hidden)
            yield Step(float(tip[0]), float(tip[1]), min(max(seen, 0), 1), width, is_hidden)
        if is_over:
            return
        heading = heading_of(found.path[count + 2] - found.path[max(count - _AIM_LAYERS, 0)])
        linker.learn(found, count)
        slack = 0.3 * structure.unit_px


def _layers_to_commit(costs: Floats) -> int:
    """Return how many layers to commit: the first part of the window, and any gap after it.

    The next window then begins on the line.
    """
    min_layers = max(_LAYERS_IN_A_STEP, round(_COMMITTED_SHARE * len(costs)))
    on_the_line = np.flatnonzero(costs[min_layers:-3] <= 1.3 * _USUAL_COST)
    return min_layers + (int(on_the_line[0]) if on_the_line.size else 0)


@dataclass(frozen=True)
class _Search:
    """The result of searching one window.

    The path's arrays have an entry for each layer from the tip.
    """

    points: Floats  # of the whole window
    salience: Floats  # of the whole window, as a share of the reference
    path: Floats
    known: NDArray[np.bool_]
    seen: Floats  # the salience along the path
    costs: Floats
    ratio: float
    end: int | None  # the last layer of the line, if it ends in this window


class _Linker:
    def __init__(
        self, image: Image, line: Floats, structure: Structure, options: LinkOptions
    ) -> None:
        self._structure, self._options = structure, options
        unit_px = structure.unit_px
        self._window = Window.for_samples(image, unit_px, colour=structure.colour is not None)
        self._layers = max(8, round(grown(options.window, unit_px) / unit_px / _LAYER)) + 1
        side = round(_SIDE_SHARE * self._layers * _LAYER) + 4
        self._along = np.arange(-_MARGIN, (self._layers - 1) * _LAYER + _MARGIN + 1) * unit_px
        self._across = np.arange(-side, side + 1) * unit_px

        recent = resampled(tail(line, 2 * self._along[-1]), unit_px)
        recent = recent + structure.tip - line[-1]
        strip = cross_sections(recent, np.arange(-16, 17) * unit_px)
        salience = self._measure(strip)[0]
        near = ndimage.uniform_filter1d(salience, 8, axis=0)[:, 15:18].max(axis=1)
        self._reference = max(float(near.mean()), _MIN_REFERENCE)

    def search(self, tip: Floats, heading: float, slack_px: float) -> _Search:
        points = grid(tip, heading, self._along, self._across)
        salience, direction = self._measure(points)
        layers = slice(_MARGIN, -_MARGIN, _LAYER)
        salience = salience / self._reference
        seen = ndimage.uniform_filter1d(salience, _LAYER, axis=0)[layers]
        start = _OFFSET_COST * (self._across / slack_px) ** 2
        weights = self._options.smoothness, self._options.alignment
        columns = cheapest_path(_own_cost(seen), direction[layers], start, *weights, _LAYER)

        rows = np.arange(self._layers)
        smooth = _smoothed(columns + _towards_the_peak(seen, columns))
        aside = np.interp(smooth, np.arange(len(self._across)), self._across)
        path = (
            tip + np.outer(self._along[layers], unit(heading)) + np.outer(aside, right_of(heading))
        )
        known = self._window.over(points).is_known(path)
        # Costs are taken again on the smoothed path: in noise the cheapest is cheap by its wiggles.
        on_path = ndimage.map_coordinates(seen, [rows, smooth], order=1, mode="nearest")
        nearest = np.clip(np.rint(smooth).astype(int), 0, len(self._across) - 1)
        askew = wrapped(
            direction[layers][rows, nearest] - np.arctan(np.gradient(smooth) / _LAYER), np.pi
        )
        costs = _COST_FLOOR + _own_cost(on_path) + self._options.alignment * np.abs(askew)

        return _Search(points, salience, path, known, on_path, costs, *self._ending(costs, known))

    def _ending(self, costs: Floats, known: NDArray[np.bool_]) -> tuple[float, int | None]:
        """The group comparison's ratio, and the last layer to keep if the run ends here."""
        inside = self._layers if known[1:].all() else 1 + int(known[1:].argmin())
        end, ratio = group_comparison(costs[1:inside], _USUAL_COST)
        if ratio < self._options.end_ratio:
            # Near no-data there is no look-ahead left, so the path is taken up to it and beyond.
            is_near = inside < self._layers * (_COMMITTED_SHARE + 0.3)
            return ratio, min(inside + 1, self._layers - 1) if is_near else None
        # An end far ahead may be a gap that the window cuts short. The next window will tell.
        return ratio, None if end > self._layers / 2 and inside == self._layers else end

    def learn(self, found: _Search, count: int) -> None:
        seen = float(np.median(found.seen[: count + 1])) * self._reference
        change = _LEARNING_RATE * (seen - self._reference)
        self._reference = max(self._reference + change, _MIN_REFERENCE)

    def _measure(self, points: Floats) -> tuple[Floats, Floats]:
        """Return the salience, in units of its spread in this window, and the direction."""
        patch, colour = self._window.over(points), self._structure.colour
        planes = patch.at(points).astype(float)
        values = planes[0] if colour is None else np.tensordot(colour, planes, 1)
        floor = 1e-5 * float(np.abs(values).max()) + 1e-30
        values = peer_group_filtered(values - values.mean(), self._options.peer_radius)
        salience, direction = self._structure.measure(values)
        known = patch.is_known(points)
        spread = 1.25 * float(np.median(np.abs(salience[known]))) if known.any() else 0
        return known * salience / max(
            spread, 0.02 * float(np.abs(salience).max()), floor
        ), direction


def _own_cost(salience: Floats) -> Floats:
    """Return the paper's second g: how far the salience falls short of saturation."""
    return np.asarray(np.clip(_SATURATES - salience, 0, _SATURATES + 0.2))


def _towards_the_peak(seen: Floats, columns: NDArray[np.intp]) -> Floats:
    """Return the sub-sample offset from each point of the path to the salience's peak.

    The peak is that of a parabola through the sample and its two neighbours.
    """
    inner = np.clip(columns, 1, seen.shape[1] - 2)
    left, middle, right = (seen[np.arange(len(seen)), inner + side] for side in (-1, 0, 1))
    bend = np.minimum(left - 2 * middle + right, -1e-9)
    return np.asarray(np.clip((left - right) / (2 * bend), -1, 1) * (middle > 0.3))


def _smoothed(aside: Floats) -> Floats:
    """Smooth the offsets, extended along their slope at both ends so that those do not bend."""
    padded = np.pad(aside, 6, mode="reflect", reflect_type="odd")
    return np.asarray(ndimage.gaussian_filter1d(padded, _SMOOTHING)[6:-6])


def _sight(found: _Search, options: LinkOptions) -> Sight:
    return Sight(
        "The window, its salience and its cheapest path. Along that the cost rises by "
        f"{found.ratio:.2f} times at most; {options.end_ratio:g} ends the line.",
        Heat.of(found.salience / _SATURATES, found.points),
        outlines=[outline(found.points)],
        paths=[found.path],
    )
