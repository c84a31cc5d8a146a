"""Choose a shift for each point of a network: onto the evidence, and much like its neighbours'.

It is a Markov random field, solved by max-product belief propagation between the junctions and by
the Viterbi algorithm along each stretch. A score is an array with a value for each shift.
"""

from collections import defaultdict
from collections.abc import Collection, Sequence

import numpy as np

from ...geometry import Floats, Point

STEPS = 14  # the reach is divided into this many steps
_ALONG = np.arange(-STEPS, STEPS + 1) / STEPS
SHIFTS = np.stack(np.meshgrid(_ALONG, _ALONG, indexing="ij"), axis=-1)  # in reaches

_CHANGE = 0.6  # the cost of one step from a point to the next, where clear evidence is worth 1
_PULL = 0.08  # the cost of a shift by the full reach, which pulls a point to its old place
_NEVER = -1e6
_ROUNDS = 2
_LENGTHS = np.hypot(SHIFTS[..., 0], SHIFTS[..., 1])
_PRIOR = np.where(_LENGTHS <= 1, -_PULL * _LENGTHS**2, _NEVER).astype(np.float32)

Label = tuple[int, int]  # an index into SHIFTS


def best_shifts(
    ends: Sequence[tuple[Point, Point]], evidence: Sequence[Floats], fixed: Collection[Point]
) -> list[list[Label]]:
    """Choose a shift for each point of each stretch. Stretches that meet share one there."""
    at: dict[Point, list[tuple[int, int]]] = defaultdict(list)
    for number, pair in enumerate(ends):
        for side, end in enumerate(pair):
            at[end].append((number, side))
    messages = np.zeros((len(ends), 2, *_PRIOR.shape), np.float32)  # to each end of each stretch

    def belief(node: Point) -> Floats:
        own = _only((STEPS, STEPS)) if node in fixed else _PRIOR
        return np.asarray(own + sum(messages[each] for each in at[node]))

    for round_ in range(_ROUNDS):
        for number in list(range(len(ends)))[:: -1 if round_ % 2 else 1]:
            for side, way in ((0, 1), (1, -1)):
                start = belief(ends[number][side]) - messages[number, side]
                arriving = _forward(start, evidence[number][::way])[-1]
                messages[number, 1 - side] = arriving - arriving.max()
    chosen = {node: _best(belief(node)) for node in at}
    return [
        _traced_back(_forward(_only(chosen[first]), each), chosen[last])
        for (first, last), each in zip(ends, evidence, strict=True)
    ]


def _forward(start: Floats, evidence: Floats) -> list[Floats]:
    """The best score of any path from the first point to each shift of each point."""
    scores = [start - start.max()]
    for each in evidence[1:]:
        scores.append(_spread(_spread(scores[-1]).T).T + each + _PRIOR)
    return scores


_RAMP = (_CHANGE * np.arange(2 * STEPS + 1, dtype=np.float32))[:, None]


def _spread(score: Floats) -> Floats:
    """Return each shift's best score from any row, less the cost of changing rows."""
    down = np.maximum.accumulate(score + _RAMP) - _RAMP
    return np.asarray(np.maximum.accumulate((down - _RAMP)[::-1])[::-1] + _RAMP)


def _traced_back(scores: list[Floats], last: Label) -> list[Label]:
    labels = [last]
    for score in scores[-2::-1]:
        row, column = labels[-1]
        labels.append(_best(score - abs(_RAMP - _RAMP[row]) - abs(_RAMP - _RAMP[column]).T))
    return labels[::-1]


def _best(score: Floats) -> Label:
    return divmod(int(score.argmax()), len(score))


def _only(label: Label) -> Floats:
    score = np.full(_PRIOR.shape, _NEVER, np.float32)
    score[label] = 0
    return score
