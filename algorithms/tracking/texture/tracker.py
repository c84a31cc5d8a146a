"""Adaptive texture matching with occlusion handling (ATM-ROH).

After Reddy and Rajan, "Overcoming occlusions in road extraction from high resolution satellite
images". docs/developing/trackers.md says what is chosen here where the paper is silent.
"""

import math
import statistics
from collections import deque
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from functools import partial

import numpy as np
import scipy  # scipy.interpolate is slow to import, and is loaded when it is first used.

from ...geometry import Floats, heading_of, right_of, unit, wrapped
from ...imagery.image import Image
from ..measurements.band_fit import fit_band
from ..measurements.width import WidthEstimator
from ..parameters import LineOptions, parameter
from ..protocol import Glance, Step
from ..sight import Sight
from .regions import WIDTH, Region, Regions
from .side_roads import SideRoadFinder

_WIDTH_SHARE = 0.85  # h, of the road's width: its borders are mixed pixels
_MIN_WIDTH_PX = 5.0
_MIN_SEED_SCORE = (
    0.37  # the lowest score assumed for a seed, or plain ground would match a faint one
)
_MAX_SEED_SCORE = 0.5  # the highest, since a very clear road is not expected to stay so clear
_OFFSET_COST = 0.3  # taken off the score of a target that is one width aside
_MOVE = 0.75  # of the way to the best target, since one match is noisy

_STEERING = 0.4  # how much of a sideways move becomes a turn
_ORIENTING = 0.3  # how much of the second moments' correction becomes a turn
_SHARPEST_TURN = 0.5  # radians in a region
_BEND_KEPT, _BEND_RATE = 0.5, 0.4  # the weights of the last bend, and of the new turn

_LOOKUP_BENDS = np.array([0, -0.08, 0.08, -0.18, 0.18])  # radians in a region, beside the last
_BEND_COST = 0.4  # for each radian of _LOOKUP_BENDS
_LOOKUP_BAR = 1.2  # times the usual bar: beyond an occlusion there are more places to be wrong
_NARROWED = 0.75  # a step under this share of the recent width is partly hidden


@dataclass(frozen=True)
class Options(LineOptions):
    length_px: float = parameter(  # l
        9.0,
        5,
        60,
        "The length of a region on the thinnest road, in pixels. It grows with the width.",
    )
    reach: float = parameter(0.6, 0.15, 2, "t: how far to each side it searches, in road widths.")
    references: int = parameter(
        6, 1, 30, "p: how many of the last regions a new one is compared with."
    )
    lost_below: float = parameter(
        0.55, 0.1, 1, "A region that scores under this share of the seed's is not road."
    )
    lookups: int = parameter(
        3, 0, 10, "How many regions it looks past an occlusion. 0 is plain ATM-R."
    )


@dataclass(frozen=True)
class _Place:
    centre: Floats
    heading: float
    bend: float  # the turn from one region to the next


_Found = tuple[Step, _Place]  # the width is as measured, and NaN where it was not


def follow(image: Image, line: Floats, options: Options) -> Iterator[Step | Glance]:
    return _with_widths_repaired(_Walk(image, line, options).steps(), options.lookups)


class _Walk:
    def __init__(self, image: Image, line: Floats, options: Options) -> None:
        seed = fit_band(image, line, options.width_px)
        line = line + seed.offset * right_of(seed.heading)
        self._options, self._start = options, _Place(line[-1], seed.heading, 0)
        width = max(_WIDTH_SHARE * seed.width, _MIN_WIDTH_PX)
        length = seed.step_px(options.length_px)
        self._regions = Regions(image, line, width, length, options.references)
        self._width_estimator = WidthEstimator(image, max(seed.width, width))
        self._needed = options.lost_below * min(
            max(self._regions.usual, _MIN_SEED_SCORE), _MAX_SEED_SCORE
        )
        self._reach = math.ceil(options.reach * WIDTH)
        self._side_roads = SideRoadFinder(self._regions, _LOOKUP_BAR * self._needed)

    def steps(self) -> Iterator[_Found | Glance]:
        place = self._start
        while True:
            match, tried = self._next_region(place)
            yield partial(_sight, tried, match, self._needed)
            if match is None:
                beyond = place.centre + 2 * self._regions.length_px * unit(place.heading)
                if not self._regions.has_data(beyond):
                    # No whole region fits before the edge. The run is cut where the data ends.
                    yield self._found(replace(place, centre=beyond), 0.5, is_seen=False)
                return
            region, distance, bend = match
            arrived = self._corrected(place, region, distance, bend)
            for hidden in _bridge(place, arrived, distance - 1):
                yield self._found(hidden, 0.2, is_seen=False, is_bridged=True)
            self._regions.accept(region)
            confidence = min(1.0, 0.5 * region.score / self._needed)
            yield self._found(arrived, confidence, is_seen=True, is_bridged=distance > 1)
            place = arrived

    def _next_region(self, place: _Place) -> tuple[tuple[Region, int, float] | None, list[Region]]:
        """Find the next region by Algorithm 1, with the look-ups fanned out along arcs.

        Returns the match, or None, and all the regions that were tried. A match is the region, how
        many lengths away it is, and the arc's bend.
        """
        tried: list[Region] = []
        for distance in range(1, self._options.lookups + 2):
            changes = _LOOKUP_BENDS[:1] if distance == 1 else _LOOKUP_BENDS
            bends = place.bend + changes
            centres, headings = self._along_arcs(place, bends, distance)
            regions = self._regions.best(centres, headings, self._reach, _OFFSET_COST)
            tried += regions
            needed = self._needed * (1 if distance == 1 else _LOOKUP_BAR)
            margins = [r.score - needed for r in regions] - _BEND_COST * np.abs(changes)
            for index in np.argsort(-margins, kind="stable")[:2]:
                region = regions[index]
                if margins[index] > 0 and (distance == 1 or self._goes_on(region, bends[index])):
                    return (region, distance, float(bends[index])), tried
        return None, tried

    def _along_arcs(self, place: _Place, bends: Floats, distance: int) -> tuple[Floats, Floats]:
        chords = place.heading + bends[:, None] * (np.arange(distance) + 0.5)
        centres = place.centre + self._regions.length_px * unit(chords).sum(axis=1)
        return centres, place.heading + bends * distance

    def _goes_on(self, region: Region, bend: float) -> bool:
        """Tell whether another region matches after this one, which alone might be a roof."""
        place = _Place(region.centre, region.heading + _ORIENTING * region.turn, bend)
        centres, headings = self._along_arcs(place, np.array([bend]), 1)
        [after] = self._regions.best(centres, headings, self._reach, _OFFSET_COST)
        return after.score > self._needed or not self._regions.has_data(after.centre)

    def _corrected(self, place: _Place, region: Region, distance: int, bend: float) -> _Place:
        """Correct the heading by the road pixels' moments, and by how far aside the region lay."""
        chord = place.heading + bend * distance / 2
        aside = float(wrapped(np.array(heading_of(region.centre - place.centre) - chord), math.tau))
        turn = float(
            np.clip(_STEERING * aside + _ORIENTING * region.turn, -_SHARPEST_TURN, _SHARPEST_TURN)
        )
        centre = region.centre
        if distance == 1:
            expected = place.centre + self._regions.length_px * unit(chord)
            centre = expected + _MOVE * (centre - expected)
        return _Place(
            centre, region.heading + turn, _BEND_KEPT * bend + _BEND_RATE * turn / distance
        )

    def _found(
        self, place: _Place, confidence: float, *, is_seen: bool, is_bridged: bool = False
    ) -> _Found:
        edges = self._width_estimator.edges_px(place.centre, place.heading) if is_seen else None
        x, y = place.centre.tolist()
        branches = self._side_roads.new_branches(place.centre, place.heading) if is_seen else ()
        width = sum(edges) if edges else math.nan
        return Step(x, y, confidence, width, is_bridged, branches), place


def _bridge(start: _Place, end: _Place, count: int) -> Iterator[_Place]:
    """Places under an occlusion, on a curve that leaves and arrives along the road."""
    if count:
        tangents = math.dist(start.centre, end.centre) * unit(
            np.array([start.heading, end.heading])
        )
        curve = scipy.interpolate.CubicHermiteSpline([0, 1], [start.centre, end.centre], tangents)
        for share in np.arange(1, count + 1) / (count + 1):
            yield _Place(curve(share), heading_of(curve(share, 1)), 0)


def _with_widths_repaired(
    found: Iterable[_Found | Glance], longest: int
) -> Iterator[Step | Glance]:
    """Repair the steps at which the road narrows and widens again, as partly hidden (section 2.3).

    Such steps are held back. They get the mean of the widths on either side, and are moved from the
    middle of what showed to the middle of the road. Steps with no width get theirs in the same way.
    """
    recent: deque[float] = deque(maxlen=5)
    held: list[Step] = []
    last: _Place | None = None
    for news in found:
        if callable(news):
            yield news
            continue
        step, place = news
        before = statistics.median(recent) if recent else step.width
        is_narrowed = step.width < _NARROWED * before
        if math.isnan(step.width) or (is_narrowed and len(held) <= longest):
            held.append(step)
            continue
        if is_narrowed:  # narrow for so long that the road itself must be narrower
            recent.clear()
            before = step.width
        elif last:
            moved = (each.centre.tolist() for each in _bridge(last, place, len(held)))
            held = [replace(each, x=x, y=y) for each, (x, y) in zip(held, moved, strict=True)]
        recent.append(step.width)
        after = statistics.median(recent)
        yield from (replace(each, width=(before + after) / 2) for each in held)
        yield replace(step, width=after)
        held, last = [], place
    yield from (replace(each, width=statistics.median(recent or [_MIN_WIDTH_PX])) for each in held)


def _sight(tried: list[Region], found: tuple[Region, int, float] | None, needed: float) -> Sight:
    best = found[0] if found else max(tried, key=lambda region: region.score)
    return Sight(
        f"The regions that it tried. The best scores {best.score:.2f}; {needed:.2f} is needed, "
        "and more beyond an occlusion.",
        outlines=[best.outline] if found else [],
        rejected=[region.outline for region in tried if not found or region is not best],
    )
