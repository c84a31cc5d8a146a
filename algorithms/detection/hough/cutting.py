"""Cut the Hough transform's peaks into segments. Lengths count cells.

The highest peak goes first, and takes its cells' votes out of the count. So the lesser peaks of
the same line, and the filters' side lobes, come to nothing.
"""

import math
from collections.abc import Iterator

import numpy as np
from scipy import ndimage

from ...geometry import Floats, heading_of, unit
from .segments import MIN_LENGTH, Segment
from .transform import MIN_SCORE
from .votes import ALIKE_OVER, Votes, sampled

_STEP = 2.0
_REACH = 96  # how far past its peak a segment can go in one round
_ROUNDS = 2
_SHIFTS = np.arange(-4, 5) * 0.4  # the sideways shifts that are tried at each end of a segment
_PAIRS = np.indices((len(_SHIFTS),) * 2).reshape(2, -1, 1)
_TAKEN = np.arange(-4, 4.1, 0.7)  # the cells across a segment whose votes it removes
_PROBES = np.linspace(-0.45, 0.45, 8)
_MAX_CUTS_PER_CELL = 1e-3  # a town or a ploughed field must not take for ever

_BESIDE = np.concatenate([np.arange(-29.0, -4, 2), np.arange(5.0, 30, 2)])
_STREAK, _LEEWAY = 48, 1.0
_FLANKS = np.array([-3, -2.2, -0.3, 0.3, 2.2, 3])
_CLEAR_PIECE = 3.5  # the score of a piece whose flanks can be told apart
# The lesser of the two flanks' contrasts over their mean: an edge has the first value or less, and
# a ridge the second or more.
_EDGE, _RIDGE = 0.2, 0.6


def segments_of(votes: Votes, peaks: np.ndarray) -> Iterator[Segment]:
    is_free = np.ones(votes.patch.known.shape, bool)
    spans = unit(peaks["heading"]) * peaks["length"][:, None]
    probes = _nearest(is_free, peaks["middle"][:, None] + spans[:, None] * _PROBES[:, None])
    cuts_left = _MAX_CUTS_PER_CELL * is_free.size + 50
    for peak, span, probe in zip(peaks, spans, probes, strict=True):
        if np.count_nonzero(is_free.take(probe)) < len(_PROBES) / 2:
            continue
        if (cuts_left := cuts_left - 1) < 0:
            return
        ends, sign = peak["middle"] + np.outer((-0.5, 0.5), span), int(peak["sign"])
        plane = votes.plane_for(peak["heading"])
        if cut := _fit_segment(plane, sign, is_free, ends):
            ends, along = cut
            is_free.put(_nearest(is_free, _strip(ends, 0.7, _TAKEN)), False)
            if segment := _segment_between(votes, plane, sign, ends, along):
                yield segment


def _fit_segment(
    plane: Floats, sign: int, is_free: np.ndarray, ends: Floats
) -> tuple[Floats, Floats] | None:
    """Return the ends of the best straight stretch near `ends` and the votes along it, or None."""
    for _ in range(_ROUNDS):
        way = (ends[1] - ends[0]) / math.dist(*ends)
        points = _strip(ends + np.outer((-_REACH, _REACH), way), _STEP, _SHIFTS)
        middle = points[:, len(_SHIFTS) // 2]
        strip = sign * sampled(plane, points) * is_free.take(_nearest(is_free, middle))[:, None]
        inner = slice(round(_REACH / _STEP), -round(_REACH / _STEP))
        rows = np.arange(len(strip))
        shares = (rows - inner.start) / (len(rows[inner]) - 1)
        columns = np.rint(_PAIRS[0] + shares[inner] * (_PAIRS[1] - _PAIRS[0])).astype(int)
        first, last = _PAIRS[:, strip[rows[inner], columns].sum(axis=1).argmax(), 0]
        column = first + shares * (last - first)
        along = strip[rows, np.rint(column).astype(int).clip(0, len(_SHIFTS) - 1)]
        start, stop = _best_run(along, inner)
        along = along[start:stop]
        if len(along) * _STEP < MIN_LENGTH or _score(along) < MIN_SCORE:
            return None
        across = (points[0, 1] - points[0, 0]) * (column - len(_SHIFTS) // 2)[:, None]
        ends = (middle + across)[[start, stop - 1]]
    return ends, along


def _best_run(along: Floats, inner: slice) -> tuple[int, int]:
    """Return the range in which the votes are nearer to the line's mean than to 0, the ground's."""
    level = max(float(along[inner].mean()), 0.6) / 2
    totals = np.concatenate([[0], np.cumsum(along - level)])
    within = totals[inner]
    stop = inner.start + int((within - np.minimum.accumulate(within)).argmax())
    start = inner.start + int(totals[inner.start : stop + 1].argmin())
    return int(totals[: start + 1].argmin()), stop + int(totals[stop:].argmax())


def _score(along: Floats) -> float:
    return float(along.mean()) * math.sqrt(len(along) * _STEP / ALIKE_OVER)


def _segment_between(
    votes: Votes, plane: Floats, sign: int, ends: Floats, along: Floats
) -> Segment | None:
    score = _score(along) * _ridgeness(votes.patch.planes[0], sign, ends, _score(along))
    if score >= MIN_SCORE:
        score /= _stripiness(plane, ends)
    if score < MIN_SCORE:
        return None
    points, texture = votes.in_pixels(ends), float(along.mean())
    missing = float(np.mean(ndimage.uniform_filter1d(along, 5) < texture / 3))
    return Segment(
        points, votes.patch.factor, sign * texture, float(along.var()), missing, score**2 / 2
    )


def _ridgeness(brightness: Floats, sign: int, ends: Floats, score: float) -> float:
    """Score a segment from 0 beside an edge, which the even filters also answer, to 1 on a line.

    The segment is judged in pieces, since edges that face both ways add up to a line.
    """
    sections = sampled(brightness, _strip(ends, _STEP, _FLANKS), "nearest")
    pieces = np.array_split(sections, min(len(sections), math.ceil((score / _CLEAR_PIECE) ** 2)))
    profiles = np.array([piece.mean(axis=0, dtype=float) for piece in pieces])
    left, centre, right = sign * profiles.reshape(-1, 3, 2).mean(axis=2).T
    mean = np.mean(centre - (left + right) / 2)
    share = np.mean(centre - np.maximum(left, right)) / mean if mean > 0 else 0
    return float(np.clip((share - _EDGE) / (_RIDGE - _EDGE), 0, 1))


def _stripiness(plane: Floats, ends: Floats) -> float:
    """Return how much more the sums beside a segment vary than those of plain ground.

    Streaks and furrows give values over 1.
    """
    beside = sampled(plane, _strip(ends, 2 * _STEP, _BESIDE))

    def spread(pieces: int) -> float:
        means = np.array([piece.mean(axis=0) for piece in np.array_split(beside, pieces)])
        sizes = np.abs(means[means != 0]) * math.sqrt(math.dist(*ends) / pieces / ALIKE_OVER)
        if not len(sizes):
            return 0
        # The clip leaves out other real lines. The leeway allows for chance, and shrinks as there
        # are more sums.
        typical = 1.27 * float(np.minimum(sizes, 3.5 * np.median(sizes)).mean())
        return typical / (1 + _LEEWAY / math.sqrt(len(sizes)))

    return max(1.0, spread(1), spread(math.ceil(math.dist(*ends) / _STREAK)))


def _strip(ends: Floats, step: float, across: Floats) -> Floats:
    """Return a grid of points along a segment, shaped (along, across, 2)."""
    move = ends[1] - ends[0]
    shares = np.linspace(0, 1, round(math.hypot(*move) / step) + 1)[:, None, None]
    return np.asarray(
        ends[0] + shares * move + across[:, None] * unit(heading_of(move) + np.pi / 2)
    )


def _nearest(plane: np.ndarray, points: Floats) -> np.ndarray:
    """Return the index, in the flattened plane, of the cell nearest to each point."""
    cells = np.rint(points).astype(np.intp)
    return np.asarray(np.ravel_multi_index((cells[..., 1], cells[..., 0]), plane.shape, "clip"))
