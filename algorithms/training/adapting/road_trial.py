"""Judge Find roads on labelled ground, by the corrections that it would leave to a person."""

import math
from collections.abc import Sequence
from concurrent.futures import Executor
from itertools import groupby
from typing import NamedTuple

import numpy as np
import shapely
from scipy.spatial import KDTree

from ...detection.roads.boldness import SETTINGS, Piece
from ...detection.roads.edges import Edge, ends_of, join_tiles, paths_through
from ...detection.roads.opening import opening_boldness
from ...detection.roads.scale import MIN_CELL_PX, guess_scale, scale_at
from ...detection.roads.search import edges_in, graded_pieces
from ...detection.roads.tiles import TILE_CELLS, tiles_of, with_margin
from ...geometry import Box, Floats, checked_box, resampled, widened
from ...model.inference import Model
from ...model.preferences import RoadPreferences
from ..data.datasets import Case
from ..data.tiles import labelled_ground

_MAX_IMAGES = 8
_MAX_SQUARE_TOLERANCES = 100_000  # of ground that is searched, in all images together
_MAX_CELLS_PER_TOLERANCE = 8  # Finer cells would take long, and suit no such line.
_MARGIN_TOLERANCES = 15  # around that ground, so that a road is not dropped for being cut short
_MIN_TOLERANCE_PX = 5.0  # People draw no more exactly, however thin the line.
_MIN_STRETCH_TOLERANCES = 3  # Nobody corrects a shorter stretch.
# A missing stretch takes two clicks and a key. It must also be noticed and watched while it is
# traced, and without that cost, finding next to nothing would often do as well as finding half.
# A wrong stretch takes a click and a key.
_MISSING_ACTIONS, _MISSING_TOLERANCES_PER_ACTION = 3, 12
_WRONG_ACTIONS, _WRONG_TOLERANCES_PER_ACTION = 2, 100


class Tally(NamedTuple):
    """The actions that are left, and lengths in tolerances."""

    actions: float
    wanted: float
    found: float  # of what is wanted
    wrong: float  # only where it is known that there is no such line

    @property
    def completeness(self) -> float:
        return self.found / (self.wanted or 1)

    @property
    def correctness(self) -> float:
        return self.found / (self.found + self.wrong or 1)

    @property
    def quality(self) -> float:
        """Completeness and correctness in one, from 0 to 1."""
        return self.found / (self.wanted + self.wrong or 1)

    @property
    def noise(self) -> float:
        """The standard error of `actions`, if corrections come at random."""
        return math.sqrt(_MISSING_ACTIONS * self.actions + 1)


class Plot:
    """The part of one image that is searched, with the lines that are wanted there."""

    def __init__(self, case: Case, tolerance_px: float, side_px: float) -> None:
        box = _labelled_box(case, side_px)
        self.case, self.tolerance_px = case.within(box), tolerance_px
        self.min_cell_px = max(tolerance_px / _MAX_CELLS_PER_TOLERANCE, MIN_CELL_PX)
        with case.open() as image:
            around = widened(box, _MARGIN_TOLERANCES * tolerance_px)
            self.box, self.pixel_m = checked_box(around, image.width, image.height), image.pixel_m
        self._labelled = labelled_ground(self.case)
        shapely.prepare(self._labelled)
        self._paths = [resampled(line.points, tolerance_px / 2) for line in self.case.lines]
        self._drawn = KDTree(np.concatenate([np.zeros((0, 2)), *self._paths]))

    def offsets(self, points: Floats) -> Floats:
        """Return each point's distance from the lines in tolerances, or NaN if it is unlabelled."""
        offsets = self._drawn.query(points)[0] / self.tolerance_px
        is_known = shapely.contains_xy(self._labelled, points)
        # Outside finished ground, a drawn line counts only if nothing at all is finished.
        return np.where(is_known | ((offsets <= 1) & (not self.case.done)), offsets, np.nan)

    def tallies(self, pieces: Sequence[Piece], cell_px: float) -> dict[float, Tally]:
        """Return what these pieces leave to do, at each setting of the boldness."""
        parts = [(piece.edge[:, :2] + 0.5) * cell_px for piece in pieces]
        boldness = np.array([piece.boldness for piece in pieces])
        are_wrong = [np.mean(self.offsets(part) > 1) > 0.5 for part in parts]
        lengths = np.array([piece.length for piece in pieces]) * cell_px / self.tolerance_px
        needs = self._boldness_needed(parts, boldness)
        ends, tallies = [ends_of(piece.edge) for piece in pieces], {}
        for setting in SETTINGS:
            shown = np.flatnonzero(boldness <= setting)
            wrong = np.array(
                [
                    lengths[list(run)].sum()
                    for path in paths_through([ends[number] for number in shown])
                    for is_wrong, run in groupby((shown[n] for n, _ in path), are_wrong.__getitem__)
                    if is_wrong
                ]
            )
            gaps = np.flatnonzero(np.diff(needs > setting)).reshape(-1, 2)
            missing = (gaps[:, 1] - gaps[:, 0]) / 2
            wanted = np.isfinite(needs).sum() / 2
            actions = _actions(missing, _MISSING_ACTIONS, _MISSING_TOLERANCES_PER_ACTION)
            actions += _actions(wrong, _WRONG_ACTIONS, _WRONG_TOLERANCES_PER_ACTION)
            tallies[setting] = Tally(actions, wanted, wanted - missing.sum(), wrong.sum())
        return tallies

    def _boldness_needed(self, parts: Sequence[Floats], boldness: Floats) -> Floats:
        """For each point of the wanted lines, the least boldness at which it is found.

        NaN lies before and after each line, and where a line is outside the finished ground.
        """
        found = KDTree(np.concatenate([np.zeros((0, 2)), *parts]))
        boldness = np.repeat(boldness, [len(part) for part in parts])
        needs = [np.array([np.nan])]
        for path in self._paths:
            near = found.query_ball_point(path, self.tolerance_px)
            least = [boldness[each].min(initial=2) for each in near]
            needs += np.where(np.isnan(self.offsets(path)), np.nan, least), needs[0]
        return np.concatenate(needs)


class RoadTrial:
    """One road model on some plots. It searches each plot once at each scale."""

    def __init__(self, plots: Sequence[Plot], model: Model, threads: Executor) -> None:
        self.plots, self.model, self._threads = plots, model, threads
        self._edges: dict[tuple[Plot, float], list[Edge]] = {}

    def cells_for(self, preferences: RoadPreferences | None) -> list[float]:
        """Return the cell size that a search with these preferences chooses for each plot."""

        def choose(plot: Plot) -> float:
            with plot.case.open() as image:
                guess = guess_scale(image, plot.box, self.model, preferred=preferences)
            return max(guess.scale.cell_px, plot.min_cell_px)

        return list(self._threads.map(choose, self.plots))

    def edges(self, cells_px: Sequence[float]) -> list[list[Edge]]:
        return list(self._threads.map(self._search, self.plots, cells_px))

    def tallies(
        self,
        cells_px: Sequence[float],
        preferences: Sequence[RoadPreferences | None],
        shifts: Sequence[float],
    ) -> list[Tally]:
        """Return the total for each shift of the boldness, which replaces the preferences' own.

        `cells_px` and `preferences` have an entry for each plot.
        """
        rows, found = [], self.edges(cells_px)
        for plot, edges, cell_px, own in zip(self.plots, found, cells_px, preferences, strict=True):
            pieces = graded_pieces(edges, cell_px, own)
            by_boldness = plot.tallies(pieces, cell_px)
            rows.append([by_boldness[opening_boldness(pieces, bolder_by=each)] for each in shifts])
        return [Tally(*each) for each in np.sum(rows, axis=0).tolist()]

    def tally(self, preferences: RoadPreferences | None) -> Tally:
        shift = preferences.bolder_by if preferences else 0
        return self.tallies(self.cells_for(preferences), [preferences] * len(self.plots), [shift])[
            0
        ]

    def _search(self, plot: Plot, cell_px: float) -> list[Edge]:
        if (plot, cell_px) not in self._edges:
            box, edges = plot.box, []
            with plot.case.open() as image:
                scale = scale_at(image, box, cell_px)
                for tile in tiles_of(box, cell_px, TILE_CELLS):
                    window = with_margin(tile, box, cell_px)
                    edges += edges_in(image, tile, window, box, scale, self.model, [])
            self._edges[plot, cell_px] = join_tiles(edges, cell_px)
        return self._edges[plot, cell_px]


def plots_in(cases: Sequence[Case], all_cases: Sequence[Case]) -> list[Plot]:
    """Choose as much labelled ground as there is time to search.

    A case with no line takes its tolerance from `all_cases`.
    """
    usual_px = float(np.median([line.tolerance_px for case in all_cases for line in case.lines]))
    chosen = [case for case in cases if case.has_labelled_ground]
    chosen = sorted(chosen, key=lambda case: not case.lines)[:_MAX_IMAGES]
    side, plots = math.sqrt(_MAX_SQUARE_TOLERANCES / (len(chosen) or 1)), []
    for case in chosen:
        own_px = np.median([line.tolerance_px for line in case.lines] or usual_px)
        tolerance_px = max(float(own_px), _MIN_TOLERANCE_PX)
        plots.append(Plot(case, tolerance_px, side * tolerance_px))
    return plots


def _labelled_box(case: Case, side_px: float) -> Box:
    """Return the box around all that is labelled, or of a larger one a square with much line."""
    ground = labelled_ground(case)
    drawn = [resampled(line.points, side_px / 20) for line in case.lines]
    points = np.concatenate([np.zeros((0, 2)), *drawn])
    corners = np.reshape(ground.bounds, (2, 2))
    if case.done:
        points = points[shapely.contains_xy(ground, points)]
    else:
        corners = np.vstack([corners, points])
    low, high = corners.min(axis=0), corners.max(axis=0)
    if np.prod(high - low) > side_px**2:
        if not len(points):
            points = shapely.get_coordinates(ground.representative_point())
        counts = KDTree(points).query_ball_point(points, side_px / 2, np.inf, return_length=True)
        corner = np.maximum(low, np.minimum(points[counts.argmax()] - side_px / 2, high - side_px))
        low, high = corner, np.minimum(high, corner + side_px)
    return low[0], low[1], high[0], high[1]


def _actions(stretches: Floats, each: float, tolerances_per_action: float) -> float:
    return float(
        np.sum(each + stretches[stretches >= _MIN_STRETCH_TOLERANCES] / tolerances_per_action)
    )
