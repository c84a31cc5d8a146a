"""Share out one file of lines among many images."""

from collections import Counter, defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
import shapely

from ..errors import BadLines, NoGeoreference
from ..georeference.georeference import LONLAT, Georeference
from .attributes import is_ours
from .features import LINE, MAP, PIXELS, POLYGON, Feature
from .importing import Imported, lines_in, read_features
from .placing import placed

IMAGE_KEY, PIXELS_KEY = "image", "pixels"  # the properties that an export of many images adds

_OFF_THE_IMAGES = "It lies on none of the images."
_NAMES_NONE = f"It is in pixels, and its property `{IMAGE_KEY}` names none of the images."
# A line's pixels on this are its longitudes and latitudes, plus 180 and 90.
_WORLD = Georeference(360, 180, grid=(1, 0, -180, 0, 1, -90), crs=LONLAT.to_wkt())
_BULGE = 0.1  # of a footprint's size: its sides are not straight in degrees


@dataclass(frozen=True)
class Target:
    name: str
    georeference: Georeference
    footprint: Sequence[Sequence[float]] | None  # its corners, as longitude and latitude


def distributed(
    path: Path,
    name: str,
    targets: Sequence[Target],
    crs: str | None = None,
    swap: bool = False,
    outlines: bool = False,
    labels: Mapping[str, str] | None = None,
) -> tuple[dict[int, Imported], Imported]:
    """The lines for each target, by its index, and an account of what none of them gets.

    A line that names its image goes to that alone. One that lies on several is cut at their edges.
    """
    contents = read_features(path, name, crs, swap, (LINE, POLYGON) if outlines else (LINE,))
    features = contents.features
    on: dict[int, list[tuple[int, Feature]]] = defaultdict(list)
    notes = dict.fromkeys(contents.notes)
    for index, candidates in _candidates(features, targets, name).items():
        georeference = targets[index].georeference
        frame = shapely.box(0, 0, georeference.width, georeference.height)
        try:
            # One at a time they would take long, and together two parts can be joined into one.
            moved, more = placed([features[each] for each in candidates], georeference)
        except NoGeoreference:
            continue
        notes.update(dict.fromkeys(more))
        for each in moved:
            is_named = each.properties.get(IMAGE_KEY) == targets[index].name
            if not each.problem and (is_named or (_shape(each) & frame).length > 0):
                on[each.number].append((index, each))

    given: dict[int, list[Feature]] = defaultdict(list)
    for places in on.values():
        is_shared = len({index for index, _ in places}) > 1
        for index, feature in places:
            given[index] += _for(targets[index], feature, is_shared)
    problems = [
        (f.number, f.problem or (_NAMES_NONE if f.crs == PIXELS else _OFF_THE_IMAGES))
        for f in features
        if f.number not in on
    ]
    # A column is checked against the whole file, and one image's lines may all lack it.
    columns = list(dict.fromkeys(key for each in features for key in each.properties))
    found = {
        index: lines_in(replace(contents, features=own, notes=()), name, labels, columns)
        for index, own in given.items()
    }
    return found, Imported((), (), (), problems, list(notes))


def _candidates(
    features: Sequence[Feature], targets: Sequence[Target], name: str
) -> dict[int, list[int]]:
    """For each target, the features that name it or come near it."""
    counts = Counter(target.name for target in targets)
    by_name = {target.name: i for i, target in enumerate(targets) if counts[target.name] == 1}
    found, unnamed = defaultdict(list), []
    for index, feature in enumerate(features):
        named = feature.properties.get(IMAGE_KEY)
        if feature.problem:
            continue
        if isinstance(named, str) and named in by_name:
            found[by_name[named]].append(index)
        elif feature.crs not in (PIXELS, MAP):
            unnamed.append(index)
    tree = shapely.STRtree([each.footprint and _around(each.footprint) for each in targets])
    try:
        # Each gets a number of its own, so that none is joined to the next.
        in_degrees, _ = placed([replace(features[i], number=i) for i in unnamed], _WORLD)
    except BadLines as error:
        raise BadLines(f"{name} cannot be used. {error}") from error
    for each in in_degrees:
        for target in () if each.problem else tree.query(_shape(each)).tolist():
            found[target].append(each.number)
    return {target: sorted(indices) for target, indices in found.items()}


def _around(footprint: Sequence[Sequence[float]]) -> shapely.Polygon:
    corners = np.add(footprint, (180, 90))
    low, high = corners.min(axis=0), corners.max(axis=0)
    margin = _BULGE * (high - low) + 1e-5
    if high[0] - low[0] > 180:  # across the antimeridian
        margin[0] = 360
    return shapely.box(*(low - margin), *(high + margin))


def _shape(feature: Feature) -> shapely.Geometry:
    return shapely.linestrings(np.vstack([feature.points, feature.points[-1]]))


def _for(target: Target, feature: Feature, is_shared: bool) -> list[Feature]:
    is_named = feature.properties.get(IMAGE_KEY) == target.name
    own = {k: v for k, v in feature.properties.items() if not (is_named and k == IMAGE_KEY)}
    if not is_shared or is_ours(own):  # ours have a value for each vertex
        return [replace(feature, properties=own)]
    size = target.georeference.width, target.georeference.height
    parts = shapely.get_parts(
        shapely.clip_by_rect(shapely.linestrings(feature.points), 0, 0, *size)
    )
    return [
        replace(feature, properties=dict(own), points=shapely.get_coordinates(p)) for p in parts
    ]
