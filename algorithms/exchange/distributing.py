"""Share out one file of lines among many images."""

from collections import Counter, defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
import shapely

from ..errors import BadLines, NoGeoreference
from ..georeference.georeference import LONLAT, Georeference
from . import formats
from .attributes import is_ours
from .clipping import clip_feature
from .features import LINE, MAP, PIXELS, POLYGON, Feature, parts_of
from .importing import Imported, lines_in, select_features
from .line_sets import IMAGE_KEY, IMAGE_NAME, IMAGE_PIXELS
from .placing import placed

_OFF_THE_IMAGES = "It lies on none of the images."
_NAMES_NONE = f"It is in pixels, and its property `{IMAGE_NAME}` names none of the images."
_UNCLEAR = (
    f"Its property `{IMAGE_NAME}` has a name that several images share, or that is another "
    "image's here. Import it into its own image's session."
)
# An image of the whole world, whose pixels are longitude plus 180 and latitude plus 90.
_WORLD = Georeference(360, 180, grid=(1, 0, -180, 0, 1, -90), crs=LONLAT.to_wkt())
_BULGE = 0.1  # a margin, as a share of a footprint's size, since its sides curve in degrees
_SAME_LENGTH = 0.999  # two images tie if the shorter length on them is this share of the longer


@dataclass(frozen=True)
class Target:
    name: str
    georeference: Georeference
    footprint: Sequence[Sequence[float]] | None  # its corners, as longitude and latitude
    key: str = ""  # as an export has it in the property IMAGE_KEY


def distribute_lines(
    path: Path,
    name: str,
    targets: Sequence[Target],
    crs: str | None = None,
    swap: bool = False,
    outlines: bool = False,
    labels: Mapping[str, str] | None = None,
) -> tuple[dict[int, Imported], Imported]:
    """Read a file, and share its lines out among the target images.

    A line that names its image goes to that image alone. A line that lies on several is cut at
    their edges.

    Returns the lines for each target by its index, and an account of the features that no target
    got.
    """
    areas = [_around(each.footprint).bounds for each in targets if each.footprint]
    areas = [(w - 180, s - 90, e - 180, n - 90) for w, s, e, n in areas]
    contents = formats.read(formats.read_bytes(path, name), name, areas)
    contents = replace(contents, features=list(map(_with_own_pixels, contents.features)))
    contents = select_features(contents, name, crs, swap, (LINE, POLYGON) if outlines else (LINE,))
    features, notes = contents.features, dict.fromkeys(contents.notes)
    try:
        homes, unclear = _find_homes(features, targets)
        others = [i for i, each in enumerate(features) if not (each.problem or i in unclear)]
        candidates = _find_near(features, [i for i in others if i not in homes], targets)
    except BadLines as error:
        raise BadLines(f"{name} cannot be used. {error}") from error
    for index, home in homes.items():
        candidates[home].append(index)
    named = {features[index].number for index in homes}

    on: dict[int, list[tuple[int, Feature]]] = defaultdict(list)
    for index, near in candidates.items():
        georeference = targets[index].georeference
        try:
            # The features are placed in one call, which is much faster, and can rejoin the parts of
            # a line that was cut at the antimeridian.
            moved, more = placed([features[each] for each in sorted(near)], georeference)
        except NoGeoreference:
            continue
        notes.update(dict.fromkeys(more))
        for each in moved:
            if not each.problem and (each.number in named or _length_on(each, georeference) > 0):
                on[each.number].append((index, each))

    given: dict[int, list[Feature]] = defaultdict(list)
    for number, places in sorted(on.items()):
        is_shared = len({index for index, _ in places}) > 1
        for index, feature in places:
            given[index] += _parts_for(targets[index], feature, number in named, is_shared)
    taken = {each.number for own in given.values() for each in own}
    problems = [
        (each.number, each.problem or (_UNCLEAR if index in unclear else _why_not_placed(each)))
        for index, each in enumerate(features)
        if each.number not in taken
    ]
    # A column is checked against the whole file, and one image's lines may all lack it.
    columns = list(dict.fromkeys(key for each in features for key in each.properties))
    found = {
        index: lines_in(replace(contents, features=own, notes=()), name, labels, columns)
        for index, own in given.items()
        if own
    }
    return found, Imported((), (), (), problems, list(notes))


def _why_not_placed(feature: Feature) -> str:
    return _NAMES_NONE if feature.crs == PIXELS else _OFF_THE_IMAGES


def _with_own_pixels(feature: Feature) -> Feature:
    """Restore a line that a project's export has in a property, as its image has no place."""
    own = dict(feature.properties)
    if not (feature.problem and is_ours(own) and isinstance(own.get(IMAGE_PIXELS), list)):
        return feature
    geometry = {"type": "LineString", "coordinates": own.pop(IMAGE_PIXELS)}
    shared = {"properties": own, "types": feature.types, "id": feature.id, "crs": PIXELS}
    return parts_of(geometry, feature.number, **shared)[0]


def _find_homes(
    features: Sequence[Feature], targets: Sequence[Target]
) -> tuple[dict[int, int], set[int]]:
    """Find the image that each feature names: by its key, or else by its name and its place.

    Returns:
        The index of the target by the index of the feature, and the indices of the features whose
        name is not enough to tell.
    """
    by_key = {each.key: index for index, each in enumerate(targets) if each.key}
    by_name, groups = defaultdict(list), defaultdict(list)
    for index, target in enumerate(targets):
        by_name[target.name].append(index)
    for index, each in enumerate(features):
        key, name = (each.properties.get(label) for label in (IMAGE_KEY, IMAGE_NAME))
        key, name = (value if isinstance(value, str) else "" for value in (key, name))
        if not each.problem and (key in by_key or name in by_name):
            # The lines of one key stay together. With none, each is placed by itself.
            is_alone = not key and len(by_name[name]) > 1
            groups[key, name, each.number * is_alone].append(index)
    claimed = {by_key[key] for key, _, _ in groups if key in by_key}
    chosen: dict[tuple[str, str, int], int | None] = {}
    for (key, name, number), indices in groups.items():
        if key in by_key:
            home: int | None = by_key[key]
        elif not key and len(by_name[name]) == 1:
            home = by_name[name][0]
        else:
            free = {i: targets[i] for i in by_name[name] if not key or i not in claimed}
            home = _choose_namesake([features[each] for each in indices], free)
        chosen[key, name, number] = home
    guesses = Counter(home for (key, _, _), home in chosen.items() if key and key not in by_key)
    homes, unclear = {}, set[int]()
    for group, home in chosen.items():
        if home is None or (group[0] and guesses[home] > 1):
            unclear.update(groups[group])
        else:
            homes.update(dict.fromkeys(groups[group], home))
    return homes, unclear


def _choose_namesake(features: Sequence[Feature], targets: Mapping[int, Target]) -> int | None:
    """Return the one image that holds more of these lines than any other does."""
    shares = [(0.0, -1)]
    for index, target in targets.items():
        try:
            moved = [each for each in placed(features, target.georeference)[0] if not each.problem]
        except NoGeoreference:
            continue
        if whole := sum(_shape(each).length for each in moved):
            shares.append((sum(_length_on(f, target.georeference) for f in moved) / whole, index))
    (best, index), (second, _) = sorted([*shares, (0.0, -1)], reverse=True)[:2]
    return index if second < _SAME_LENGTH * best else None


def _find_near(
    features: Sequence[Feature], indices: Sequence[int], targets: Sequence[Target]
) -> dict[int, list[int]]:
    """Return, for each target, those of the features at `indices` that come near it."""
    tree = shapely.STRtree([each.footprint and _around(each.footprint) for each in targets])
    # Each feature gets a number of its own, so that `placed` does not join it to the next.
    on_earth = [replace(features[i], number=i) for i in indices]
    in_degrees, _ = placed([each for each in on_earth if each.crs not in (PIXELS, MAP)], _WORLD)
    found = defaultdict(list)
    for each in in_degrees:
        for target in () if each.problem else tree.query(_shape(each)).tolist():
            found[target].append(each.number)
    return found


def _around(footprint: Sequence[Sequence[float]]) -> shapely.Polygon:
    corners = np.add(footprint, (180, 90))
    low, high = corners.min(axis=0), corners.max(axis=0)
    margin = _BULGE * (high - low) + 1e-5
    if high[0] - low[0] > 180:  # across the antimeridian
        margin[0] = 360
    return shapely.box(*(low - margin), *(high + margin))


def _shape(feature: Feature) -> shapely.Geometry:
    return shapely.linestrings(np.vstack([feature.points, feature.points[-1]]))


def _length_on(feature: Feature, image: Georeference) -> float:
    return float((_shape(feature) & shapely.box(0, 0, image.width, image.height)).length)


def _parts_for(target: Target, feature: Feature, is_named: bool, is_shared: bool) -> list[Feature]:
    own = dict(feature.properties)
    if is_named:
        own.pop(IMAGE_NAME, None)
    feature = replace(feature, properties=own)
    # Our own exports have a value for each vertex, so they stay whole.
    if feature.is_on_the_map or (is_shared and not is_ours(own)):
        return clip_feature(feature, target.georeference.width, target.georeference.height)
    return [feature]
