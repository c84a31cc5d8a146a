"""Choose the files of a delivery that make its best image, and say why each other one is left.

Files are sorted into sets that fit together: placed in the same way, with the same bands, at like
resolutions, near each other, and with no two that give the same band of the same ground. The set
with the most to see wins. File names are only one factor, so an unknown vendor's masks are still
recognised by their content.
"""

import json
import math
from collections import defaultdict
from collections.abc import Callable, Hashable, Iterable, Iterator, Sequence
from contextlib import closing
from functools import cache, lru_cache
from pathlib import Path
from typing import NamedTuple

import numpy as np
import shapely

from ...errors import UnreadableImage
from ...georeference.georeference import Georeference
from ..formats import MAX_SIDE_PX
from ..heights import metres_in
from ..raster import POLARISATIONS
from . import products
from .placing import Tile, place_tiles, shared_ground

MAX_PIXEL_RATIO = 16  # times the side of the finest pixel
_SAME_GROUND = 0.95  # the share of their combined area that two files must both cover
_MAX_MASK_VALUES, _PATCH_PX = 16, 16
# A set's pixels count for this much less if its names or its values suggest a mask or a preview,
# if it has no place, or if it has no CRS.
_BY_NAME, _BY_CONTENT, _UNPLACED, _NO_CRS = 256, 16, 64, 2
_CLEARLY_BETTER = 4

Bands = dict[str, list[Tile]]  # the tiles of each band file's label, or all under ""


class Selection(NamedTuple):
    bands: Bands
    passed_over: dict[Path, str]  # each with the cause


def select(tiles: Sequence[Tile], are_named: bool) -> Selection:
    """Choose the best set of tiles that fit together.

    Args:
        tiles: Every image of the delivery.
        are_named: Whether a person listed each file. Most of them must then be in the set.

    Raises:
        UnreadableImage: No set is clearly what is meant.
    """
    is_a_mask = cache(_has_few_values)
    frames = [place_tiles(each)[0] for each in _grouped(tiles, _frame)]
    sets = [
        _without_twins(near, is_a_mask)
        for frame in frames
        for kind in _by_kind(frame, is_a_mask)
        for near in _by_scale_and_distance(kind)
    ]
    scores = [_score(each, is_a_mask) if len(sets) > 1 else (1.0,) for each in sets]
    best = sets[scores.index(max(scores))]
    chosen = [tile for group in best.values() for tile in group]
    paths = {tile.file.path for tile in chosen}
    others = [tile for frame in frames for tile in frame if tile.file.path not in paths]
    index = shapely.STRtree([tile.outline for tile in chosen])
    causes = {tile: _why_not(tile, chosen, index) for tile in others}

    rivals = [tile for tile in others if not products.is_auxiliary(tile.file.path)]
    is_a_tie = sum(_CLEARLY_BETTER * score[0] > max(scores)[0] for score in scores) > 1
    is_a_guess = is_a_tie and not any(tile.georeference.model for tile in tiles)
    if rivals and (is_a_guess or (are_named and len(rivals) >= len(chosen))):
        first, second = sorted([rivals[0].name, chosen[-1].name])
        raise UnreadableImage(
            f"{first} and {second} do not belong together: {causes[rivals[0]].between}. "
            "Add one image at a time."
        )
    return Selection(best, {tile.file.path: cause.alone for tile, cause in causes.items()})


def _grouped(tiles: Iterable[Tile], key: Callable[[Tile], Hashable]) -> list[list[Tile]]:
    groups = defaultdict(list)
    for tile in tiles:
        groups[key(tile)].append(tile)
    return list(groups.values())


def _frame(tile: Tile) -> Hashable:
    """Return a key that is the same for tiles that can be put on one grid."""
    place = tile.georeference
    if tile.is_on_a_map:
        return "the Earth" if _is_on_the_earth(place.crs) else place.crs
    points = np.round(place.control_points or [], 4).tolist()
    return place.width, place.height, bool(place.crs), json.dumps([points, place.rpcs])


@lru_cache(64)
def _is_on_the_earth(crs: str | None) -> bool:
    return Georeference(1, 1, grid=(1, 0, 0, 0, -1, 0), crs=crs).status == "located"


def _layout(tile: Tile) -> tuple[int, str]:
    """Return a key, of bands and type, that is the same for tiles that can share a mosaic."""
    raster = tile.raster
    count = len(raster.data_bands)
    has_a_unit = raster.scale != 1 or metres_in(raster.unit) is not None
    is_a_quantity = raster.dtype.kind == "f" or has_a_unit or (raster.dtype.kind, count) == ("i", 1)
    return count, "quantities" if is_a_quantity else raster.dtype.name


def _by_kind(tiles: Sequence[Tile], is_a_mask: Callable[[Tile], bool]) -> Iterator[Bands]:
    """The band files as one set, and the other files by their layout."""
    grey = [tile for tile in tiles if tile.raster.band_count == 1 and not tile.file.overlay]
    bands = _band_files(grey) or _stacked(grey, is_a_mask)
    if bands:
        yield bands
    taken = {tile for group in bands.values() for tile in group}
    rest = [tile for tile in tiles if tile not in taken]
    if not tiles[0].is_on_a_map:
        yield from ({_label(tile): [tile]} for tile in rest)
        return
    for group in _grouped(rest, _layout):
        if _are_sheets(set(map(_label, group))):
            yield {"": group}
        else:
            yield from ({_label(each[0]): each} for each in _grouped(group, _label))


def _label(tile: Tile) -> str:
    return (products.band_of(tile.file.path) or "") if tile.raster.band_count == 1 else ""


def _are_sheets(labels: set[str]) -> bool:
    """Whether files of different ground are a survey's sheets, such as B1, B2 or Red Hill."""
    are_numbered = any(label[:1] == "B" and label[1] in "123456789" for label in labels)
    return "" in labels or (len(labels) > 1 and are_numbered)


def _band_files(grey: Sequence[Tile]) -> Bands:
    """The files whose names give different bands of the same ground, if there are such."""
    groups = {_label(each[0]): each for each in _grouped(filter(_label, grey), _label)}
    ground = {
        label: shapely.union_all([tile.outline for tile in each]) for label, each in groups.items()
    }

    def overlapping(area: shapely.Geometry) -> list[str]:
        shared = shapely.area(shapely.intersection(area, list(ground.values())))
        pairs = zip(ground.items(), shared, strict=True)
        return [label for (label, own), both in pairs if both > min(own.area, area.area) / 2]

    together = max([[], *map(overlapping, ground.values())], key=len)
    labels = sorted(together, key=products.band_order)
    return {label: groups[label] for label in labels} if len(labels) > 1 else {}


def _stacked(grey: Sequence[Tile], is_a_mask: Callable[[Tile], bool]) -> Bands:
    """Make a band of each file if all show the same ground and their names give no bands.

    Masks are left out.
    """
    if len(grey) < 2 or any(shared_ground(tile, grey[0]) <= _SAME_GROUND for tile in grey):
        return {}
    named = [tile for tile in grey if not products.is_auxiliary(tile.file.path)] or grey
    kept = [tile for tile in named if not is_a_mask(tile)] or named
    stack = {tile.file.path.stem: [tile] for tile in kept}
    if not grey[0].is_on_a_map or len(stack) < max(2, len(kept)) or all(map(_label, kept)):
        return {}
    return {label: stack[label] for label in sorted(stack, key=products.band_order)}


def _by_scale_and_distance(bands: Bands) -> Iterator[Bands]:
    """Split a set until each part has like pixels and fits into one image."""
    left = [tile for group in bands.values() for tile in group]
    while left:
        finest = min(tile.pixel_area for tile in left)
        alike = [tile for tile in left if tile.pixel_area <= finest * MAX_PIXEL_RATIO**2 * 1.001]
        part = set(_near_together(alike, MAX_SIDE_PX * math.sqrt(finest)))
        found = {label: [t for t in group if t in part] for label, group in bands.items()}
        yield {label: group for label, group in found.items() if group}
        left = [tile for tile in left if tile not in part]


def _near_together(tiles: Sequence[Tile], max_side: float) -> list[Tile]:
    """Return as many tiles as fit in a square of this side, starting from the middle."""
    boxes = np.array([tile.place for tile in tiles])
    centres = (boxes[:, :2] + boxes[:, 2:]) / 2
    middle = centres[np.hypot(*(centres - np.median(centres, axis=0)).T).argmin()]
    order = np.hypot(*(centres - middle).T).argsort(kind="stable")
    sides = np.maximum.accumulate(boxes[order, 2:]) - np.minimum.accumulate(boxes[order, :2])
    return [tiles[n] for n in order[: max(1, int((sides.max(axis=1) <= max_side + 0.5).sum()))]]


def _without_twins(bands: Bands, is_a_mask: Callable[[Tile], bool]) -> Bands:
    """Keep one file for each band of each piece of ground, and one layout for each band."""
    family_sizes: dict[Hashable, int] = defaultdict(int)
    for tile in (tile for group in bands.values() for tile in group):
        family_sizes[products.family_of(tile.file.path)] += 1

    def rank(tile: Tile) -> tuple[object, ...]:
        path = tile.file.path
        return (
            products.is_auxiliary(path),
            is_a_mask(tile),
            float(f"{tile.pixel_area:.3g}"),
            -family_sizes[products.family_of(path)],
            len(path.name),
            path,
        )

    losers: set[Tile] = set()
    beaten: dict[Hashable, list[Tile]] = defaultdict(list)  # by family: the tiles that beat it
    for group in bands.values():
        index = shapely.STRtree([tile.outline for tile in group])
        for tile in (tile for tile in group if tile not in losers):
            near = (group[n] for n in index.query(tile.outline.centroid))
            twins = [each for each in near if each is tile or _are_twins(each, tile)]
            if len(twins) > 1:
                winner = min(twins, key=rank)
                for twin in (twin for twin in twins if twin is not winner):
                    losers.add(twin)
                    family = products.family_of(twin.file.path)
                    beaten[family] += [winner] * (family != products.family_of(winner.file.path))
    kept: Bands = {}
    for label, group in bands.items():
        # A band that only the losing scene has must not be mixed with the winner's bands.
        own = [
            tile
            for tile in group
            if tile not in losers
            and not any(_are_twins(tile, w) for w in beaten[products.family_of(tile.file.path)])
        ]
        if own:
            kept[label] = (
                max(_grouped(own, _layout), key=lambda each: _weight(each, is_a_mask))
                if len(set(map(_layout, own))) > 1
                else own
            )
    return kept or bands


def _are_twins(one: Tile, other: Tile) -> bool:
    """Whether two tiles cover the same ground. Shifted tiles are not, even if they overlap much."""
    tolerance = 1.5 * math.sqrt(max(one.pixel_area, other.pixel_area))
    is_alike = np.abs(np.subtract(one.place, other.place)).max() <= tolerance
    return bool(is_alike and shared_ground(one, other) > 0.5)


def _has_few_values(tile: Tile) -> bool:
    with closing(tile.file.pixels()) as raster:
        values = raster.patches(_PATCH_PX)
    return len(np.unique(values[np.isfinite(values)])) <= _MAX_MASK_VALUES


def _weight(tiles: Sequence[Tile], is_a_mask: Callable[[Tile], bool]) -> float:
    """Return the tiles' number of pixels, discounted for each sign that they are not imagery."""
    largest = max(tiles, key=lambda tile: tile.raster.width * tile.raster.height)
    weight = float(sum(tile.raster.width * tile.raster.height for tile in tiles))
    weight /= _BY_NAME if all(products.is_auxiliary(tile.file.path) for tile in tiles) else 1
    weight /= _BY_CONTENT if is_a_mask(largest) else 1
    place = largest.georeference
    return weight / (1 if place.crs else _NO_CRS if place.model else _UNPLACED)


def _score(bands: Bands, is_a_mask: Callable[[Tile], bool]) -> tuple[float, ...]:
    """Rank a set by what three bands can show, then by its band files, bit depth and bands."""
    rasters = [group[-1].raster for group in bands.values()]
    weights = [
        weight
        for group, raster in zip(bands.values(), rasters, strict=True)
        for weight in [_weight(group, is_a_mask)] * len(raster.data_bands)
    ]
    is_a_stack = len(bands) > 1 and not all(_label(group[0]) for group in bands.values())
    shown = sum(sorted(weights)[-1 if is_a_stack else -3 :])
    # Radar is not marked down for having fewer than three bands.
    if set(bands) <= set(POLARISATIONS):
        shown = 3 * max(weights)
    return shown, len(bands), max(raster.dtype.itemsize for raster in rasters), len(weights)


class _Cause(NamedTuple):
    alone: str  # the cause, as said of the file that is passed over
    between: str  # the cause, as said of that file and one that is kept


def _why_not(tile: Tile, chosen: Sequence[Tile], index: shapely.STRtree) -> _Cause:
    kept = chosen[-1]
    if products.is_auxiliary(tile.file.path):
        return _Cause(products.AUXILIARY, f"{tile.name} is a mask or a preview")
    if _frame(tile) != _frame(kept) or not tile.is_on_a_map:
        lacking = kept if tile.is_on_a_map else tile
        if lacking.is_on_a_map:
            return _Cause("no CRS in common", "only one of them has a CRS")
        lack = "no map grid" if lacking.georeference.model else "no georeference"
        return _Cause(f"{lack} to join by", f"{lacking.name} has {lack}")
    near = [chosen[n] for n in index.query(tile.outline.centroid)]
    (count, kind), (kept_count, kept_kind) = _layout(tile), _layout(kept)
    if count != kept_count:
        return _Cause("another number of bands", f"they have {count} and {kept_count} bands")
    if kind != kept_kind:
        types = f"{tile.raster.dtype} and {kept.raster.dtype}"
        return _Cause("another type of values", f"their values are {types}")
    if any(_are_twins(tile, each) for each in near):
        same = "they cover the same ground. One can be a layer of the other"
        return _Cause("the same ground again", same)
    if max(ratio := tile.pixel_area / kept.pixel_area, 1 / ratio) > MAX_PIXEL_RATIO**2:
        times = f"{math.sqrt(max(ratio, 1 / ratio)):.0f} times as large"
        return _Cause("pixels of a very different size", f"the pixels of one are {times}")
    if _label(tile) != _label(kept) and tile.outline.distance(kept.outline) < MAX_SIDE_PX / 2:
        return _Cause(
            "not a band of the same ground", "they are different bands of different ground"
        )
    return _Cause("too far away", f"they lie over {MAX_SIDE_PX:,} pixels apart")
