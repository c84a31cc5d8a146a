"""The images that KML files place: single ground overlays, and the tiles of a super-overlay."""

from collections.abc import Collection, Iterator, Sequence
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple
from urllib.parse import unquote

import numpy as np
import shapely

from ...errors import ImageTooLarge, UnreadableImage
from ...georeference.ground_overlays import Overlay, read_kml
from .archives import MAX_FILES
from .references import LOOSE_MARK, Reachable, is_a_full_path, parts_of

_FINER_LEVEL = 0.6  # the largest share of a tile's area that a tile of the next level can have
_ROUNDING_DEGREES = 1.5e-6  # super-overlays are written with six decimals


class Overlays(NamedTuple):
    by_image: dict[Path, Overlay]
    coarser: set[Path]  # tiles of a super-overlay that finer ones replace
    problems: list[str]


def is_a_kml(path: Path) -> bool:
    return path.suffix.lower() == ".kml"


def find_overlays(kmls: Sequence[Path], delivered: Collection[Path] | None) -> Overlays:
    """Read KML files, and those that they link to. Nothing is fetched.

    Args:
        kmls: The files to start from.
        delivered: The files that they may name. With None, those below the first one's folder.
    """
    found: dict[Path, Overlay] = {}
    missing, problems = [], []
    reachable = Reachable(kmls[0].parent, delivered) if kmls else None
    queue, seen = list(kmls), set(kmls)
    for path in queue:  # it grows as links are followed
        assert reachable
        try:
            kml = read_kml(path)
        except (ValueError, UnreadableImage) as error:
            problems.append(f"{path.name} is not used: {str(error).rstrip('.')}.")
            continue
        for overlay in kml.overlays:
            if image := _named_by(path, overlay.href, reachable):
                found.setdefault(image, overlay)
            else:
                missing.append(overlay)
        for link in kml.links:
            if (linked := _named_by(path, link, reachable)) and linked not in seen:
                seen.add(linked)
                queue += [linked] * is_a_kml(linked)
        if len(seen) + len(found) > 2 * MAX_FILES:
            raise ImageTooLarge(f"{kmls[0].name} names over {MAX_FILES:,} files.")
    if missing:
        problems.append(_missing_note(missing))
    coarser = set(_coarser({path: each for path, each in found.items() if each.has_levels}))
    finest = {path: each for path, each in found.items() if path not in coarser}
    return Overlays(_on_one_lattice(finest), coarser, problems)


def _named_by(kml: Path, href: str, reachable: Reachable) -> Path | None:
    for name in dict.fromkeys([href, unquote(href)]):
        if name.lower().startswith(("http:", "https:", "ftp:")) or not parts_of(name):
            return None
        if not is_a_full_path(name):
            found = reachable.relative(kml.parent, name)
        else:
            found, _ = reachable.moved(kml.parent, name.removeprefix("file://")) or (None, ())
        if not found and (kml.parent / LOOSE_MARK).exists():
            found = reachable.relative(kml.parent, parts_of(name)[-1])
        if found:
            return found
    return None


def _missing_note(overlays: Sequence[Overlay]) -> str:
    first = overlays[0]
    more = f" So are {len(overlays) - 1:,} more images." * (len(overlays) > 1)
    is_remote = first.href.lower().startswith(("http:", "https:", "ftp:"))
    cure = " Nothing is fetched from the web." * is_remote
    return f"{first.kml.name} names {first.href[-200:]}, which is missing.{more}{cure}"


def _coarser(levels: dict[Path, Overlay]) -> Iterator[Path]:
    """The tiles that have a tile of a finer level inside them."""
    outlines = [shapely.Polygon(each.corners) for each in levels.values()]
    areas, index = shapely.area(outlines), shapely.STRtree(shapely.centroid(outlines))
    for path, outline in zip(levels, outlines, strict=True):
        if (areas[index.query(outline, "contains")] < _FINER_LEVEL * outline.area).any():
            yield path


def _on_one_lattice(overlays: dict[Path, Overlay]) -> dict[Path, Overlay]:
    """Undo the rounding of equal tiles' corners, so that their pixels join without resampling."""
    if len(overlays) < 2:
        return overlays
    corners = np.array([each.corners for each in overlays.values()])
    low, high = corners.min(axis=(0, 1)), corners.max(axis=(0, 1))
    counts = np.round((high - low) / np.ptp(corners, axis=1).mean(axis=0))
    step = (high - low) / counts
    snapped = low + np.round((corners - low) / step) * step
    if np.abs(snapped - corners).max() > min(_ROUNDING_DEGREES, step.min() / 20):
        return overlays
    return {
        path: replace(overlay, corners=own)
        for (path, overlay), own in zip(overlays.items(), snapped, strict=True)
    }
