"""Turn the graded lines of a search into suggestions and hints."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import replace

import numpy as np
import shapely

from faintline.algorithms import Detected
from faintline.algorithms.detection.novelty import new_parts, reach_for
from faintline.algorithms.detection.overlaps import Known
from faintline.algorithms.detection.roads.lines import at_boldness
from faintline.algorithms.geometry import Point
from faintline.algorithms.network.line import Line
from faintline.algorithms.network.nodes import with_nodes

from ..store.suggestions import Offer

GUESS = 0.5  # on the stored scale, where every search has the boldness that it opens at
_DECIMALS = 4
_SHORT_REACHES, _ALONG_SHARE = 4, 0.7


def new_lines(lines: Iterable[Detected], known: Known) -> list[Detected]:
    """Return what the lines add to those that are known.

    A graded line can be so short that all of it is near a line that it only meets. Dropping it
    would break its road, so such a line counts as known only if it runs along one.
    """
    found = []
    for line in lines:
        shape, reach = shapely.LineString(line.points), reach_for(line.width_px)
        if shape.length > _SHORT_REACHES * reach:
            found += new_parts(line, known)
        elif not _runs_along(shape, known.near(shape, reach), reach):
            found.append(line)
    return found


def _runs_along(shape: shapely.LineString, near: list[shapely.LineString], reach: float) -> bool:
    if not near:
        return False
    samples = shapely.line_interpolate_point(shape, [0, 0.5, 1], normalized=True)
    links = shapely.shortest_line(shapely.MultiLineString(near), samples)
    (start, middle, end), places = shapely.length(links), shapely.get_point(links, 0)
    is_parallel = places[0].distance(places[2]) >= _ALONG_SHARE * samples[0].distance(samples[2])
    return bool(is_parallel and max(start, end) <= reach and middle <= max(start, end) + 1)


def network_offers(lines: Sequence[Detected], opening: float) -> list[Offer]:
    """Return the network at the opening boldness, and then the other lines as hints.

    The network's lines run from junction to junction. Each still has a vertex wherever a hint
    joins it or its boldness changes, so that the page can show any other boldness.
    """
    shown = [line for line in lines if line.boldness <= opening]
    hidden = sorted((line for line in lines if line.boldness > opening), key=lambda e: e.boldness)
    hints = [Offer(e, [_scaled(e.boldness, opening)] * len(e.points), True) for e in hidden]
    if not shown:
        return hints
    merged, pieces = at_boldness(shown, opening), _index(shown)
    ends = sorted({line.points[side] for line in shown for side in (0, -1)})
    joints: dict[int, list[Point]] = defaultdict(list)
    for end, owner in zip(ends, _index(merged).nearest(shapely.points(ends)), strict=True):
        joints[owner].append(end)
    offers = []
    for number, line in enumerate(merged):
        whole = with_nodes(
            Line("", tuple(line.points), bridged=tuple(line.bridged)), joints[number]
        )
        points = np.array(whole.points)
        sources = pieces.nearest(shapely.points((points[:-1] + points[1:]) / 2))
        levels = [_scaled(shown[each].boldness, opening) for each in sources]
        found = replace(line, points=list(whole.points), bridged=list(map(bool, whole.bridged)))
        offers.append(Offer(found, levels[:1] + levels))
    return offers + hints


def _index(lines: Sequence[Detected]) -> shapely.STRtree:
    return shapely.STRtree([shapely.LineString(line.points) for line in lines])


def _scaled(boldness: float, opening: float) -> float:
    if boldness <= opening:
        return round(GUESS * boldness / (opening or 1), _DECIMALS)
    share = (boldness - opening) / (1 - opening)
    return round(max(GUESS + (1 - GUESS) * share, GUESS + 10**-_DECIMALS), _DECIMALS)
