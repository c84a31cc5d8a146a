"""Join the chosen files of a delivery into one mosaic."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np
from pyproj import CRS

from ...georeference.crs import is_the_same_crs
from ...georeference.georeference import LONLAT, Georeference
from ..mosaic import Band, Mosaic, Source
from ..raster import Raster
from ..resampling import Reprojected
from . import products
from .harmonising import Conversion, Converted, common_layout, find_conversions, matching_bands
from .placing import Tile, place_tiles, shifted
from .selection import Bands

_MAX_TILE_NOTES = 5


def assemble(
    name: str, chosen: Bands, offsets: Mapping[Path, float]
) -> tuple[Mosaic, Georeference]:
    """Put files on the grid of the finest one.

    Args:
        name: What messages call the mosaic.
        chosen: Files that fit together, as `select` gives them.
        offsets: What a product's metadata says is to be added to a file's stored values.
    """
    labels = {tile.file.path: label for label, group in chosen.items() for tile in group}
    tiles, reference = place_tiles([tile for group in chosen.values() for tile in group])
    groups = {label: [t for t in tiles if labels[t.file.path] == label] for label in chosen}
    corners = np.reshape([tile.place for tile in tiles], (-1, 2))
    low, high = np.floor(corners.min(axis=0) + 0.5), np.floor(corners.max(axis=0) + 0.5)
    conversions, notes = find_conversions(list(groups.values()), offsets)

    bands: list[Band] = []
    sources = []
    colours = products.colours_of(list(groups), tiles[-1].file.path)
    for (label, group), colour in zip(groups.items(), colours, strict=True):
        like = layout = common_layout(group)
        if conversions:
            like = Converted(layout, conversions[group[-1]])
        for tile in group:
            own = {len(bands) + b: n for b, n in matching_bands(tile.raster, layout).items()}
            grid = shifted(reference, tile.place) if tile.is_warped else None
            whole = 0, 0, (grid or tile.raster).width, (grid or tile.raster).height
            place = tuple(np.subtract(tile.place, [*low, *low]).tolist())
            sources.append(
                Source(partial(_open, tile, conversions.get(tile), grid), whole, place, own)
            )
        named = zip(like.descriptions, like.colours, strict=True)
        bands += [Band(label, colour, like)] if label else [Band(*each, like) for each in named]
    notes = [*_tile_notes(tiles), *_crs_notes(tiles, reference), *notes]
    credits = dict.fromkeys(filter(None, (tile.georeference.credit for tile in tiles)))
    credit = "; ".join(list(credits)[:_MAX_TILE_NOTES]) or None
    georeference = replace(shifted(reference, [*low, *high]), notes=notes, credit=credit)
    return Mosaic(name, (georeference.width, georeference.height), bands, sources), georeference


def _open(tile: Tile, conversion: Conversion | None, grid: Georeference | None) -> Raster:
    raster = tile.file.pixels()
    raster = Converted(raster, conversion) if conversion else raster
    return Reprojected(raster, tile.georeference, grid, tile.name) if grid else raster


def _tile_notes(tiles: Sequence[Tile]) -> list[str]:
    notes = list(dict.fromkeys(note for tile in tiles for note in tile.georeference.notes))
    if len(notes) <= _MAX_TILE_NOTES:
        return notes
    return [
        *notes[:_MAX_TILE_NOTES],
        f"Other tiles have {len(notes) - _MAX_TILE_NOTES:,} such notes.",
    ]


def _crs_notes(tiles: Sequence[Tile], reference: Georeference) -> list[str]:
    notes = []
    for crs, own in {tile.georeference.crs: tile.georeference for tile in tiles}.items():
        if crs and reference.crs and not is_the_same_crs(crs, reference.crs):
            moved = f"Tiles in {own.crs_name} are put into {reference.crs_name}."
            is_shifted = CRS.from_wkt(crs).datum != CRS.from_wkt(reference.crs).datum
            rough = is_shifted and (own.accuracy_note(LONLAT) or reference.accuracy_note(LONLAT))
            notes.append(f"{moved} {rough}" if rough else moved)
    return list(dict.fromkeys(notes))
