"""Score a whole network against its reference, and count the actions that it takes to mend it."""

from collections.abc import Sequence
from dataclasses import dataclass, fields

import numpy as np
import shapely

from ...geometry import Floats
from ...geometry.strokes import strokes
from ...imagery.image import Image
from ..data.references import Reference
from .apls import apls
from .sampled import Flags, Indices, SampledNetwork
from .tracing import Follow, score_line

# What each thing costs a person, in actions.
_SEARCH = 2  # start the search, and accept all that it finds
_LINE = 3  # two seeds and Enter, besides the clicks along the line
_WRONG_STRETCH = 2  # select and delete
_OPEN_JUNCTION = 1

_SAMPLES_PER_TOLERANCE = 4
_MIN_STRETCH_TOLERANCES = 3  # a person leaves a shorter fault alone
# The lines at a junction are compared this far around it. That spans any gap that is too short to
# be a missing stretch.
_JUNCTION_TOLERANCES = _MIN_STRETCH_TOLERANCES + 2
_TOUCHING_PX = 1


@dataclass(frozen=True)
class NetworkScore:
    """The score of one image, or the sum of several images' scores."""

    images: int = 0
    apls_sum: float = 0
    reference_px: float = 0
    covered_px: float = 0  # of the reference, within tolerance of a found line
    found_px: float = 0
    correct_px: float = 0  # of the found lines, within tolerance of the reference
    wrong_stretches: int = 0
    missing_stretches: int = 0
    open_junctions: int = 0
    actions: int = 0
    by_hand: int = 0

    def __add__(self, other: "NetworkScore") -> "NetworkScore":
        return NetworkScore(*(getattr(self, f.name) + getattr(other, f.name) for f in fields(self)))

    @property
    def completeness(self) -> float:
        return self.covered_px / self.reference_px

    @property
    def correctness(self) -> float | None:
        """None if nothing was found."""
        return self.correct_px / self.found_px if self.found_px else None

    @property
    def apls(self) -> float:
        """The mean over the images."""
        return self.apls_sum / self.images

    @property
    def saved(self) -> float:
        """The share of the actions by hand that is saved. Below 0, the network costs actions."""
        return 1 - self.actions / self.by_hand


def score_network(
    image: Image, reference: Sequence[Reference], found: Sequence[Floats], follow: Follow
) -> NetworkScore:
    """Score the lines that were found in one image.

    Args:
        image: The image that the lines lie in.
        reference: All its true lines, with their widths. There must be at least one.
        found: The lines to score, in pixels.
        follow: The tracker with which the simulated person traces what is missing.
    """
    spacing_px = min(line.tolerance_px for line in reference) / _SAMPLES_PER_TOLERANCE
    width_px = float(np.median([line.width_px for line in reference]))
    true = SampledNetwork(reference, spacing_px)
    drawn = SampledNetwork([Reference(line, width_px) for line, _ in strokes(found)], spacing_px)

    is_covered = drawn.nearest(true.points)[0] <= true.tolerance_px
    distances, nearest = true.nearest(drawn.points)
    is_correct = distances <= true.tolerance_px[nearest]

    wrong, missing = _long_stretches(drawn, ~is_correct), _long_stretches(true, ~is_covered)
    open_junctions = _count_open_junctions(true, drawn, nearest, is_correct)
    tracing = sum(_LINE + score_line(image, line, follow).clicks for line in missing)
    return NetworkScore(
        images=1,
        apls_sum=apls(true, drawn),
        reference_px=float(true.length_px.sum()),
        covered_px=float(true.length_px[is_covered].sum()),
        found_px=float(drawn.length_px.sum()),
        correct_px=float(drawn.length_px[is_correct].sum()),
        wrong_stretches=len(wrong),
        missing_stretches=len(missing),
        open_junctions=open_junctions,
        actions=_SEARCH + _WRONG_STRETCH * len(wrong) + _OPEN_JUNCTION * open_junctions + tracing,
        by_hand=sum(_LINE + score_line(image, line, lambda _: ()).by_hand for line in reference),
    )


def count_unjoined_pairs(lines: Sequence[Reference]) -> int:
    """Count the pairs of lines that touch or cross, but share no vertex."""
    shapes = [shapely.LineString(line.points) for line in lines]
    vertices = [set(map(tuple, line.points.round(2))) for line in lines]
    pairs = shapely.STRtree(shapes).query(shapes, "dwithin", _TOUCHING_PX).T
    return sum(1 for a, b in pairs if a < b and vertices[a].isdisjoint(vertices[b]))


def _long_stretches(network: SampledNetwork, is_chosen: Flags) -> list[Reference]:
    return [
        stretch
        for stretch in network.stretches(is_chosen)
        if stretch.length >= _MIN_STRETCH_TOLERANCES * stretch.tolerance_px
    ]


def _count_open_junctions(
    true: SampledNetwork, drawn: SampledNetwork, nearest: Indices, is_correct: Flags
) -> int:
    """Count the places where the reference is connected, and the lines drawn on it are not.

    For each drawn sample, `nearest` has the nearest true one, and `is_correct` says whether that is
    within the tolerance.
    """
    # A connection can be lacking at a junction of the reference, or where a drawn line ends.
    sites = np.union1d(np.flatnonzero(true.is_junction), nearest[drawn.is_loose_end & is_correct])
    is_counted, count = np.zeros(len(true), bool), 0
    for site in sites:
        if is_counted[site]:
            continue
        centre, radius_px = true.points[site], _JUNCTION_TOLERANCES * true.tolerance_px[site]
        nearby = true.around(centre, radius_px)
        parts = true.components(nearby)
        connected = nearby[parts == parts[np.searchsorted(nearby, site)]]
        # The drawn lines may meet a little farther away than the reference does.
        samples = drawn.around(centre, 2 * radius_px)
        is_on_it = is_correct[samples] & np.isin(nearest[samples], connected)
        if is_on_it.any() and np.ptp(drawn.components(samples)[is_on_it]):
            is_counted[connected] = True
            count += 1
    return count
