"""Find segments with the learned model. Lengths count cells.

The model sees clear but winding lines, which no straight accumulator gathers. The paper has no
such stage.
"""

from collections.abc import Iterator

import numpy as np
import shapely
from scipy import ndimage
from skimage.morphology import skeletonize

from ...geometry import Floats, cross_sections, directions, resampled, smoothed
from ...geometry.strokes import strokes
from ...model.inference import Model
from ...model.inputs import SIZE_STEP, model_input
from .segments import MIN_LENGTH, Segment
from .votes import Votes, sampled

_WARM = 0.3  # ridges are looked for where the heat is above this
_GROUND_HEAT = 0.45  # only what a ridge has above this is evidence
_EVIDENCE_PER_CELL = 1.0
_MIN_EVIDENCE = 4.0
_SPUR, _CURL = 8, 3  # a skeleton has short spurs, and its ends curl
_ACROSS = np.arange(-4, 5) / 2
_PROFILE = np.arange(-6.0, 7)
_EDGE = 0.2  # a path is an edge if its height is under this share of the step between its sides


def ridges_of(votes: Votes, model: Model) -> Iterator[Segment]:
    heat = _heat(votes, model)
    for path in _centre_lines(heat > _WARM):
        sections = cross_sections(smoothed(resampled(path, 1), 2), _ACROSS)
        weights = sampled(heat, sections)[..., None] ** 2 + 1e-6
        path = smoothed((sections * weights).sum(axis=1) / weights.sum(axis=1), 2)
        gains = sampled(heat, path) - _GROUND_HEAT
        clear = np.flatnonzero(gains[_CURL:-_CURL] > 0) + _CURL
        if not len(clear) or clear[-1] - clear[0] < MIN_LENGTH:
            continue
        path, gains = path[clear[0] : clear[-1] + 1], gains[clear[0] : clear[-1] + 1]
        evidence = _EVIDENCE_PER_CELL * float(gains.sum())
        if evidence >= _MIN_EVIDENCE and not _is_an_edge(votes.patch.planes[0], path):
            along = votes.along(path, directions(path))
            points = shapely.get_coordinates(shapely.LineString(path).simplify(0.15))
            yield Segment(
                votes.in_pixels(points),
                votes.patch.factor,
                float(along.mean()),
                float(along.var()),
                float(np.mean(gains < 0)),
                evidence,
            )


def _heat(votes: Votes, model: Model) -> Floats:
    """Return the heat of any line, averaged over the patch and its transpose.

    The model favours lines that run down its view.
    """
    rows, columns = votes.patch.known.shape
    padding = (0, -rows % SIZE_STEP), (0, -columns % SIZE_STEP)
    known = np.pad(votes.patch.known, padding)
    no_question = np.zeros((4, *known.shape), np.float32)
    no_question[1] = 0.8  # the value that cells have well ahead of a line's tip
    view = model_input(np.pad(votes.patch.planes, ((0, 0), *padding)), known, no_question)
    if not view[:3].any():
        return np.zeros((rows, columns), np.float32)
    down, across = (model.run(each[None]).any_line[0] for each in (view, view.swapaxes(1, 2)))
    return np.asarray((down + across.T)[:rows, :columns] / 2 * votes.voters)


def _centre_lines(is_warm: np.ndarray) -> list[Floats]:
    labels, _ = ndimage.label(thin := skeletonize(is_warm), np.ones((3, 3)))
    thin = np.pad(thin & (np.bincount(labels.ravel()) >= MIN_LENGTH)[labels], 1)
    row, column = np.nonzero(thin)
    right, left, below = thin[row, column + 1], thin[row, column - 1], thin[row + 1, column]
    links = {
        (1, 0): right,
        (0, 1): below,
        (1, 1): thin[row + 1, column + 1] & ~right & ~below,
        (-1, 1): thin[row + 1, column - 1] & ~left & ~below,
    }
    cells = np.column_stack([column, row]) - 1.0
    pairs = np.concatenate(
        [np.stack([cells[has], cells[has] + to], 1) for to, has in links.items()]
    )
    paths = (
        shapely.get_parts(shapely.line_merge(shapely.multilinestrings(pairs))) if len(pairs) else []
    )
    joined = (path for path, _ in strokes([shapely.get_coordinates(path) for path in paths]))
    return [path for path in joined if len(path) > _SPUR]


def _is_an_edge(brightness: Floats, path: Floats) -> bool:
    """Tell whether a path is an edge, such as a shore, that the model has taken for a line."""
    profile = sampled(brightness, cross_sections(path, _PROFILE), "nearest").mean(axis=0)
    middle, sides = profile[4:-4], (profile[:3].mean(), profile[-3:].mean())
    height = max(middle.max() - max(sides), min(sides) - middle.min())
    return bool(height <= _EDGE * abs(sides[0] - sides[1]))
