"""Prompts to train on, with their answers: follow a line, connect two points, find a line."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from ...geometry import Floats, heading_at_end, heading_of, right_of, unit
from ...model.inputs import BEHIND, COLUMNS, ROWS, View
from ..data.references import Reference
from ..data.tiles import TrainingTile
from ..synthetic.primitives import between, one_of

# Without "no line" and "lost", the model would trust any line so far, even one that it made up.
_KINDS = ("connect", "turn", "click", "no line", "lost", "follow")
_GENERATED_KINDS = np.cumsum([0.16, 0.04, 0.1, 0.08, 0.09])
_REAL_KINDS = np.cumsum([0.16, 0.04, 0.1, 0.04, 0.04])
_WRONG_SCALE_SHARE = 0.1  # samples at a wrong scale teach the model to estimate widths


@dataclass(frozen=True)
class Sample:
    tile: TrainingTile
    view: View
    cell_px: float
    start: Floats
    so_far: Floats | None
    goal: Floats | None
    answer: Floats | None  # None where there is no line
    width_px: float


class LineSampler:
    """Draws random lines from tiles, each line with a chance by its length and its weight.

    Each source has a share by the cube root of its area in line widths, so that a small source is
    neither lost nor memorised. With `evenness` above 0, a tile with few lines is drawn more often
    than its length of line asks for, and with 1 all tiles of a source are equally likely.
    """

    def __init__(
        self, tiles: Sequence[TrainingTile], incomplete_weight: float = 1.0, evenness: float = 0.0
    ) -> None:
        tiles = [tile for tile in tiles if tile.lines]
        self._lines = [(tile, line) for tile in tiles for line in tile.lines]
        _, sources = np.unique([tile.source for tile in tiles], return_inverse=True)
        areas = [
            tile.levels[1][0].size / tile.width_px**2 * (tile.is_complete or incomplete_weight)
            for tile in tiles
        ]
        totals = np.array([sum(map(_size, tile.lines)) for tile in tiles])
        weights = totals ** (1 - evenness)
        weights *= (np.cbrt(np.bincount(sources, areas)) / np.bincount(sources, weights))[sources]
        per_px = np.repeat(weights / totals, [len(tile.lines) for tile in tiles])
        self._ends = np.cumsum(per_px * [_size(line) for _, line in self._lines])

    def line(self, rng: np.random.Generator) -> tuple[TrainingTile, Reference]:
        return self._lines[int(np.searchsorted(self._ends, rng.random() * self._ends[-1]))]


def _size(line: Reference) -> float:
    return line.weight * len(line.points)


def sample_on(rng: np.random.Generator, tile: TrainingTile, line: Reference) -> Sample:
    cell_px = _cell_size(rng, tile, line)
    path = line.points if rng.random() < 0.5 else line.points[::-1]
    # How far clicks and steps are from the centre.
    shake = cell_px * (rng.uniform(0.15, 0.75) if rng.random() < 0.86 else rng.uniform(1, 3.2))
    shares = _GENERATED_KINDS if tile.is_generated else _REAL_KINDS
    kind = _KINDS[np.searchsorted(shares, rng.random())]
    if kind == "no line":
        elsewhere = _no_line(rng, tile, path)
        ask = _click if rng.random() < 0.2 else _follow
        return replace(ask(rng, tile, elsewhere, cell_px, shake), answer=None)
    ask = {"connect": _connect, "turn": _turn, "click": _click, "lost": _lost}.get(kind, _follow)
    return replace(ask(rng, tile, path, cell_px, shake), width_px=line.width_px)


def hard_example(rng: np.random.Generator, sample: Sample, heat: Floats) -> Sample | None:
    """Return the sample that follows the model's own step, if that missed by 1 to 5 cells."""
    if sample.so_far is None or sample.answer is None:
        return None
    ring = sample.view.cells(sample.start) + rng.uniform(5, 14) * unit(np.linspace(-1.3, 1.3, 53))
    rows, columns = np.rint(ring).astype(int).T
    step = sample.view.pixels(ring[heat[rows, columns].argmax()])
    error = np.hypot(*(sample.answer - step).T).min() / sample.cell_px
    if not 1 < error < 5:
        return None
    so_far = np.vstack([sample.so_far, step])
    view = _view_from(rng, so_far, sample.cell_px)
    return replace(sample, view=view, start=step, so_far=so_far)


def _cell_size(rng: np.random.Generator, tile: TrainingTile, line: Reference) -> float:
    if rng.random() < _WRONG_SCALE_SHARE:
        cell_px = line.width_px / between(rng, 0.3, 30)
        return float(np.clip(cell_px, 0.3, 1.4 * max(tile.levels)))
    if tile.is_generated:
        return max(line.width_px / between(rng, 2.2, 7), between(rng, 0.75, 1.3))
    is_coarse = rng.random() < 0.4  # as from a sensor that barely resolves the line
    cells_wide = between(rng, 1.2, 2.6) if is_coarse else between(rng, 2.6, 7)
    return max(line.width_px / cells_wide, between(rng, 0.75, 1.1))


def _follow(
    rng: np.random.Generator,
    tile: TrainingTile,
    path: Floats,
    cell_px: float,
    shake: float,
    tip: int = 0,
) -> Sample:
    tip = tip or int(rng.integers(max(1, min(int(3 * cell_px), len(path) - 1)), len(path)))
    seen = (BEHIND + 4 if rng.random() < 0.75 else between(rng, 4, BEHIND)) * cell_px
    first = max(0, tip - math.ceil(seen))
    if rng.random() < 0.4:
        vertices = np.array(_clicked(rng, path, first, tip, cell_px))
        errors = rng.normal(0, shake, (len(vertices), 2))
    else:
        vertices = np.linspace(first, tip, math.ceil((tip - first) / (5 * cell_px)) + 1).astype(int)
        drift = np.cumsum(rng.normal(0, 0.3 * shake, (len(vertices), 2)), axis=0)
        errors = drift - drift.mean(axis=0) + rng.normal(0, 0.6 * shake, 2)
        errors[-1] += rng.normal(0, 0.4 * shake, 2)
    so_far = path[vertices] + errors
    answer = path[max(0, tip - int(60 * cell_px)) : tip + int(150 * cell_px)]
    view = _view_from(rng, so_far, cell_px)
    return Sample(tile, view, cell_px, so_far[-1], so_far, None, answer, 0)


def _clicked(
    rng: np.random.Generator, path: Floats, first: int, tip: int, cell_px: float
) -> list[int]:
    """Vertices as a person sets them: far apart where the line is straight."""
    vertices, allowed = [tip], cell_px * rng.uniform(0.5, 1.5)
    while (end := vertices[-1]) > first:
        start = first
        while end - start > 3 * cell_px + 1:
            aside = (path[start:end] - path[end]) @ right_of(heading_of(path[end] - path[start]))
            if np.abs(aside).max() <= allowed:
                break
            start += math.ceil(0.35 * (end - start))
        vertices.append(start)
    return vertices[::-1]


def _lost(
    rng: np.random.Generator, tile: TrainingTile, path: Floats, cell_px: float, shake: float
) -> Sample:
    """Make a sample whose line so far has run past the line's end, or has veered off it."""
    is_an_end = tile.has_data(path[-1], margin_px=12) and tile.is_labelled(path[-1:]).item()
    is_past_the_end = rng.random() < 0.45 and is_an_end
    leaves = len(path) if is_past_the_end else int(rng.integers(2, len(path) + 1))
    turn = rng.normal(0, 0.1) if is_past_the_end else rng.choice([-1, 1]) * between(rng, 0.15, 0.9)
    cells = rng.uniform(2, BEHIND) if is_past_the_end else rng.uniform(4, 16) / abs(turn)
    bends = turn * np.minimum(
        np.arange(math.ceil(cells * cell_px)) / (rng.uniform(2, 12) * cell_px), 1
    )
    beyond = path[leaves - 1] + np.cumsum(
        unit(heading_at_end(path[:leaves], 8 * cell_px) + bends), 0
    )
    strayed = np.vstack([path[:leaves], beyond])
    sample = _follow(rng, tile, strayed, cell_px, shake, tip=len(strayed) - 1)
    return replace(
        sample, answer=path[max(0, leaves - int(60 * cell_px)) : leaves + int(200 * cell_px)]
    )


def _no_line(rng: np.random.Generator, tile: TrainingTile, path: Floats) -> Floats:
    """A path along which there is, most likely, nothing to follow."""
    if tile.is_generated:
        return path[:, ::-1] + rng.normal(0, 30, 2)
    if tile.rejected and rng.random() < 0.7:
        return one_of(rng, tile.rejected).points[:: rng.choice([-1, 1])]
    middle, turn = path[len(path) // 2], rng.uniform(0.3, 2.8)
    turned = (path - middle) @ np.array([unit(turn), right_of(turn)])
    return np.asarray(turned + middle + rng.normal(0, 60, 2))


def _connect(
    rng: np.random.Generator, tile: TrainingTile, path: Floats, cell_px: float, shake: float
) -> Sample:
    span = min(len(path) - 1, math.ceil(cell_px * rng.triangular(10, 122, 122)))
    first = int(rng.integers(len(path) - span))
    return _between_the_ends(rng, tile, path[first : first + span + 1], cell_px, shake)


def _turn(
    rng: np.random.Generator, tile: TrainingTile, path: Floats, cell_px: float, shake: float
) -> Sample:
    """Connect a side road to the road that it leaves."""
    for other in tile.lines:
        apart = np.abs(other.points - path[0]).max(axis=1)
        if 3 < (at := int(apart.argmin())) < len(apart) - 3 and apart[at] < 3:
            before, after = (math.ceil(rng.uniform(5, 48) * cell_px) for _ in range(2))
            leg = other.points[at::-1] if rng.random() < 0.5 else other.points[at:]
            answer = np.vstack([leg[:before][::-1], path[1:after]])
            return _between_the_ends(rng, tile, answer[:: rng.choice([-1, 1])], cell_px, shake)
    return _connect(rng, tile, path, cell_px, shake)


def _between_the_ends(
    rng: np.random.Generator, tile: TrainingTile, answer: Floats, cell_px: float, shake: float
) -> Sample:
    start, goal = answer[[0, -1]] + rng.normal(0, 0.7 * shake, (2, 2))
    middle = (start + goal) / 2
    view = _distorted(
        rng, View.at(middle, heading_of(goal - start), cell_px, (ROWS - 1) / 2), middle
    )
    return Sample(tile, view, cell_px, start, None, goal, answer, 0)


def _click(
    rng: np.random.Generator, tile: TrainingTile, path: Floats, cell_px: float, shake: float
) -> Sample:
    at = int(rng.integers(len(path)))
    start = path[at] + rng.normal(0, 1.5 * shake, 2)
    view = _distorted(rng, View.at(start, rng.uniform(0, 2 * np.pi), cell_px), start)
    answer = path[max(0, at - int(100 * cell_px)) : at + int(100 * cell_px) + 2]
    return Sample(tile, view, cell_px, start, None, None, answer, 0)


def _view_from(rng: np.random.Generator, so_far: Floats, cell_px: float) -> View:
    heading = heading_at_end(so_far, between(rng, 5, 16) * cell_px) + rng.normal(
        0, rng.choice([0.05, 0.12, 0.3])
    )
    return _distorted(rng, View.at(so_far[-1], heading, cell_px), so_far[-1])


def _distorted(rng: np.random.Generator, view: View, fixed: Floats) -> View:
    """Stretch, shear and maybe mirror a view, so that no road is seen the same way twice."""
    stretch, shear = rng.normal(0, 0.08), rng.normal(0, 0.08)
    change = np.array([[math.exp(-abs(stretch) / 4), 0], [shear, math.exp(stretch)]])
    change[1] *= rng.choice([-1, 1])
    axes = change @ view.axes
    return View(fixed - view.cells(fixed) @ axes, axes, (ROWS, COLUMNS))
