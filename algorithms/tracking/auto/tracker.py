"""The default tracker: the learned model looks ahead, and steps are kept while it is sure.

Lengths count cells, as in lookahead.py. docs/developing/model.md describes the method.
"""

import math
from collections.abc import Iterator
from functools import partial
from itertools import takewhile

from ...geometry import Floats
from ...imagery.image import Image
from ...model.inference import Model
from ..protocol import Fork, News, Step
from ..sight import Sight
from .lookahead import AHEAD, CERTAIN, STEP, Lookahead
from .routes import Route

# Thresholds on a route's chance. They err towards stopping, because straying off the line costs a
# person two clicks, and a stop costs one.
_SURE, _LIKELY, _HOPELESS_BELOW, _RIVAL = 0.7, 0.6, 0.4, 0.25
_FORK_AT, _PARTED = 12, 5
_MAX_DOUBTFUL_STEPS = 6  # steps in a row
_MAX_HELD_STEPS = 14
_MAX_STEPS_AT_ONCE = 3


def follow(image: Image, line: Floats, model: Model) -> Iterator[News]:
    lookahead = Lookahead(image, model, line)
    held: list[Step] = []  # steps taken in doubt or in a gap, kept if the line shows again
    likely = 0  # how many held steps were likely when the doubt began; those survive a stop
    doubts, was_ever_sure = 0, False
    while True:
        best, rival = lookahead.look_ahead()
        yield partial(_sight, lookahead, best, rival)
        if best.known < STEP:
            if len(held) > max(likely, 1):
                break
            yield from (*held, lookahead.step_off_the_data())
            return
        if not held:
            likely = _likely_steps(best)
        if best.chance_at(STEP) < _HOPELESS_BELOW or (rival and _is_a_fork(best, rival)):
            break
        # A seed that looks like plain ground needs a higher chance for its first steps.
        needed = _SURE if was_ever_sure or lookahead.has_seen_the_line else CERTAIN
        is_sure = best.chance_at(AHEAD) >= needed
        doubts = 0 if is_sure else doubts + 1
        if doubts > _MAX_DOUBTFUL_STEPS or len(held) > _MAX_HELD_STEPS:
            break
        for steps in range(1, _sure_steps(best) + 1):
            held.append(lookahead.step(best, steps))
            if is_sure and not held[-1].bridged:
                yield from held
                held, likely, was_ever_sure = [], 0, True

    kept = list(takewhile(lambda step: not step.bridged, held[: likely * was_ever_sure]))
    yield from kept
    if choices := lookahead.ways_on(steps_back=len(held) - len(kept)):
        yield Fork(choices)


def _is_a_fork(best: Route, rival: Route) -> bool:
    """Tell whether a rival route parts from the best one, and is likely enough to stop for.

    The tracker must stop before a fork: one more step would turn the line so far one way, and bias
    the next prediction towards that way.
    """
    if min(best.known, rival.known) < _FORK_AT:
        return False
    has_parted = (
        math.dist(best.point_at(_FORK_AT), rival.point_at(_FORK_AT)) > _PARTED * best.cell_px
    )
    return has_parted and rival.chance_at(_FORK_AT) >= max(_RIVAL, best.chance_at(_FORK_AT) / 2)


def _sure_steps(route: Route) -> int:
    more = range(2, min(_MAX_STEPS_AT_ONCE, int(route.known / STEP)) + 1)
    return 1 + sum(route.min_chance_within((n + 2) * STEP) >= CERTAIN for n in more)


def _likely_steps(route: Route) -> int:
    chances = (route.chance_at(n * STEP) for n in range(1, _MAX_DOUBTFUL_STEPS + 1))
    return len(list(takewhile(lambda chance: chance >= _LIKELY, chances)))


def _sight(lookahead: Lookahead, best: Route, rival: Route | None) -> Sight:
    note = (
        "Where the model expects the line. The best route has a chance of "
        f"{best.chance_at(AHEAD):.0%} at {AHEAD * best.cell_px:.0f} px; "
        f"{_SURE:.0%} is enough."
    )
    return lookahead.sight(
        note, [best, rival] if rival and rival.chance_at(AHEAD) > 0.1 else [best]
    )
