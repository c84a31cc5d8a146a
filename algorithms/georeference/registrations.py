"""Sidecars that register an image for another program, and notes on those that are not used.

MapInfo's .tab, QGIS's .points and KML's overlays count only where GDAL's own sources leave the
image without a place. One that cannot be read is named, and never keeps the image from opening.
"""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import replace
from pathlib import Path, PureWindowsPath

import numpy as np
from pyproj import CRS
from pyproj.exceptions import ProjError

from ..errors import FaintlineError, UnreadableImage
from .crs import is_on_a_globe, is_the_same_crs, parse_crs
from .georeference import Georeference
from .ground_overlays import Overlay, read_kml
from .mapinfo import read_tab
from .qgis_points import read_points
from .sidecars import Kind, folded, read_text, read_world_file

_SAME_PLACE_PX = 1.5  # programs differ by a pixel over where an image's corner is


def with_registrations(
    own: Georeference, image: Path, sidecars: Mapping[Kind, Path], overlay: Overlay | None
) -> Georeference:
    """Return the best place for an image, with a note on each sidecar that says otherwise.

    Args:
        own: What GDAL's sources give.
        image: The image's file.
        sidecars: The files that belong to it.
        overlay: The overlay that names the image, if a delivery has one.
    """
    size, notes = (own.width, own.height), list(own.notes)
    readers: dict[Kind, Callable[[Path], Georeference]] = {
        "tab": lambda path: _from_a_tab(path, image, size),
        "points": lambda path: read_points(path, own),
        "kml": lambda path: (overlay or _overlay_of(path, image)).georeference(size),
    }
    found = [replace(own, notes=[])] if own.model else []
    for kind, read in readers.items():
        if not (path := overlay.kml if overlay and kind == "kml" else sidecars.get(kind)):
            continue
        try:
            other = read(path)
        except (ValueError, UnreadableImage) as error:
            notes.append(f"{path.name} is not used: {str(error).rstrip('.')}.")
            continue
        if not other.model:
            notes += other.notes
        else:
            found.append(other if other.crs else _with_prj(other, sidecars))
    best = min(found, key=lambda each: not each.crs, default=replace(own, notes=[]))
    notes += [
        f"{each.source} gives another place, and is not used. {best.source} comes before it."
        for each in found
        if each is not best and not _agree(best, each)
    ]
    notes += [*best.notes, *_unused(best, own, sidecars)]
    return replace(best, notes=notes, credit=own.credit)


def _name_in(reference: str) -> str:
    return folded(PureWindowsPath(reference).name)


def _from_a_tab(path: Path, image: Path, size: tuple[int, int]) -> Georeference:
    table = read_tab(path)
    named = PureWindowsPath(table.image).name
    if not named or folded(named) == folded(image.name):
        return table.georeference(size)
    if path.with_name(named).exists():
        raise ValueError(f"it places {named}")
    placed = table.georeference(size)
    note = f"{path.name} was made for {named}. Check that {image.name} has the same pixels."
    return replace(placed, notes=[*placed.notes, note])


def _overlay_of(path: Path, image: Path) -> Overlay:
    for overlay in read_kml(path).overlays:
        if _name_in(overlay.href.replace("%20", " ")) == folded(image.name):
            return overlay
    raise ValueError(f"it has no ground overlay of {image.name}")


def _with_prj(placed: Georeference, sidecars: Mapping[Kind, Path]) -> Georeference:
    crs = _prj(sidecars)
    return replace(placed, crs=crs.to_wkt()) if crs else placed


def _prj(sidecars: Mapping[Kind, Path]) -> CRS | None:
    try:
        crs = parse_crs(read_text(sidecars["crs"])) if "crs" in sidecars else None
    except FaintlineError:
        return None
    return crs if crs and is_on_a_globe(crs) else None


def _agree(best: Georeference, other: Georeference) -> bool:
    corners = np.array([(0, 0), (1, 0), (0, 1), (1, 1)], float) * (best.width, best.height)
    try:
        misses = other.to_pixels_of(best, corners) - corners
    except (FaintlineError, ProjError):
        return False
    return bool((np.abs(misses) <= _SAME_PLACE_PX).all())


def _unused(best: Georeference, own: Georeference, sidecars: Mapping[Kind, Path]) -> Iterator[str]:
    """Yield notes on unused world, RPC and .prj files, except those that repeat what is used."""
    precedence = f"is not used. {best.source} comes before it."
    world = sidecars.get("world")
    if world and world.name not in (best.source, own.source) and not _repeats(world, best):
        yield f"{world.name} gives another place, and {precedence}"
    if (rpcs := sidecars.get("rpc") or sidecars.get("dimap_rpc")) and not best.rpcs:
        yield f"{rpcs.name} {precedence}"
    if prj := sidecars.get("crs"):
        if not best.model:
            yield f"{prj.name} is not used, since nothing gives the image map coordinates."
        elif not (crs := _prj(sidecars)):
            yield f"{prj.name} is not used, since it gives no CRS on a globe."
        elif best.crs and not is_the_same_crs(best.crs, crs.to_wkt()):
            yield f"{prj.name} gives another CRS, and {precedence}"


def _repeats(world: Path, best: Georeference) -> bool:
    try:
        a, d, b, e, x, y = read_world_file(world)
    except UnreadableImage:
        return False
    grid = [a, b, x - (a + b) / 2, d, e, y - (d + e) / 2]
    return _agree(best, Georeference(best.width, best.height, grid=grid))
