"""Open the files, folders or archives that a person names as one raster with a georeference."""

import tempfile
from collections import defaultdict
from collections.abc import Collection, Mapping, Sequence
from contextlib import ExitStack
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

from ...errors import UnreadableImage
from ...georeference import sidecars
from ...georeference.georeference import Georeference
from ..formats import KINDS, pdf_advice
from ..raster import Raster
from . import products
from .archives import is_an_archive, unpack
from .assembly import assemble
from .members import (
    NOT_IMAGES,
    ImageFile,
    files_in,
    image_of_a_tab,
    images_among,
    with_sidecars,
    with_stray_tabs,
)
from .overlays import find_overlays, is_a_kml
from .placing import Tile
from .selection import select
from .vrt import is_a_vrt, read_vrt

_MAX_NAMED_FILES = 30  # the files that a note names, for each cause of passing them over


class Opened(NamedTuple):
    raster: Raster
    georeference: Georeference
    paths: Sequence[Path]  # paths that open the image again, with no more unpacking
    sources: Sequence[Path]  # the files that have its pixels

    def with_notes(self, notes: Sequence[str]) -> "Opened":
        every = list(dict.fromkeys([*self.georeference.notes, *notes]))
        return self._replace(georeference=replace(self.georeference, notes=every))


def is_a_delivery(path: Path) -> bool:
    """Tell whether a path leads to other files, and is not itself the file of the pixels."""
    names_others = is_a_vrt(path) or is_a_kml(path) or path.suffix.lower() == ".tab"
    return path.is_dir() or names_others or is_an_archive(path)


def open_delivery(paths: Sequence[Path], held: ExitStack) -> Opened:
    """Open paths as one image. Closing `held` closes the raster, and removes unpacked files."""
    if not paths:
        raise UnreadableImage("The list of files is empty.")
    name = paths[0].name if len(paths) == 1 else "The mosaic"
    if len(paths) == 1 and not paths[0].is_dir() and not is_an_archive(paths[0]):
        found = _of_one_file(paths[0])
    else:
        if archives := archives_to_unpack(files := files_in(paths)):
            folder = Path(held.enter_context(tempfile.TemporaryDirectory(prefix="faintline-")))
            unpack(archives, folder)
            paths, files = [folder], files_in([folder])
        found = _of_files(name, files, are_named=not any(each.is_dir() for each in paths))
    held.callback(found.raster.close)
    return found._replace(paths=paths)


def archives_to_unpack(files: Sequence[Path]) -> list[Path]:
    """Return the archives among the files, unless there are images among them too.

    An archive beside images is taken to hold something else, such as their lines.
    """
    archives = [file for file in files if is_an_archive(file)]
    return archives if archives and not images_among(files) else []


def separate_images(folder: Path) -> list[Path]:
    """Return the images and archives in a folder and below, to be opened one by one.

    The folder of a satellite product or of an overlay counts as one image.
    """
    files = files_in([folder])
    whole = {
        file.parent for file in files if products.is_a_manifest(file) or file.name == "doc.kml"
    }
    whole = {folder for folder in whole if whole.isdisjoint(folder.parents)}
    loose = [file for file in files if whole.isdisjoint(file.parents)]
    return sorted(
        [*whole, *(each.path for each in images_among(loose)), *filter(is_an_archive, loose)]
    )


def _of_one_file(path: Path) -> Opened:
    if is_a_vrt(path):
        mosaic, georeference, named = read_vrt(path, None)
        return Opened(mosaic, georeference, (), named)
    if is_a_kml(path):
        overlays = find_overlays([path], None)
        files = with_sidecars(list(overlays.by_image))
        images = [replace(each, overlay=overlays.by_image[each.path]) for each in files]
        if not images:
            raise UnreadableImage(" ".join(overlays.problems) or _why_none(path.name, [path]))
        return _of_images(path.name, images, [], are_named=False).with_notes(overlays.problems)
    image = image_of_a_tab(path) if path.suffix.lower() == ".tab" else with_sidecars([path])[0]
    return Opened(*image.opened(), (), [image.path])


def _of_files(name: str, files: Sequence[Path], are_named: bool) -> Opened:
    if len(vrts := list(filter(is_a_vrt, files))) == 1:
        mosaic, georeference, named = read_vrt(vrts[0], files)
        others = images_among(sorted(set(files) - set(named)))
        causes = {each.path: f"not in {vrts[0].name}" for each in others}
        return Opened(mosaic, georeference, (), named).with_notes(_passed_over(causes, files))
    overlays = find_overlays(list(filter(is_a_kml, files)), files)
    every = with_stray_tabs(images_among([f for f in files if f not in overlays.coarser]), files)
    missing = [*filter(None, [products.missing_from(files)]), *overlays.problems]
    if not every:
        raise UnreadableImage(" ".join(missing) or _why_none(name, files))
    measured = set(products.measurements([each.path for each in every]))
    images = [
        replace(each, overlay=overlays.by_image.get(each.path))
        for each in every
        if each.path in measured
    ]
    causes = {each.path: products.AUXILIARY for each in every if each.path not in measured}
    causes |= dict.fromkeys(vrts, "one of several VRTs")
    found = _of_images(name, images, files, are_named, missing, causes)
    return found.with_notes(_strays(found.georeference, every, files))


def _of_images(
    name: str,
    images: Sequence[ImageFile],
    files: Sequence[Path],
    are_named: bool,
    notes: Sequence[str] = (),
    causes: Mapping[Path, str] | None = None,
) -> Opened:
    """Select among image files, and assemble the chosen ones into one image.

    `notes` say what is already known to be missing, and `causes` why other files were passed over.
    """
    tiles, causes = [], dict(causes or {})
    is_needed = all(products.is_auxiliary(each.path) for each in images)
    for each in images:
        try:
            tiles.append(Tile(each, *each.read_header()))
        except UnreadableImage:
            if is_needed or not products.is_auxiliary(each.path):
                raise
            causes[each.path] = "mask or preview that cannot be read"
    selection = select(tiles, are_named)
    chosen = [tile.file for group in selection.bands.values() for tile in group]
    used = {each.path for each in chosen}
    if len(chosen) == 1 and "" in selection.bands:
        raster, georeference = chosen[0].opened()
    else:
        raster, georeference = assemble(name, selection.bands, products.offsets(used, files))
    left = _passed_over({**selection.passed_over, **causes}, [e.path for e in images])
    sources = [each.path for each in images if each.path in used]
    return Opened(raster, georeference, (), sources).with_notes([*notes, *left])


def _passed_over(causes: Mapping[Path, str], among: Collection[Path]) -> list[str]:
    """Return a note for each cause. Files that share a name are named with their folder."""
    by_name, by_cause = defaultdict(set), defaultdict(list)
    for path in (*among, *causes):
        by_name[path.name].add(path)
    for path, cause in sorted(causes.items()):
        is_shared = len(by_name[path.name]) > 1
        by_cause[cause].append(f"{path.parent.name}/{path.name}" if is_shared else path.name)
    return [f"Passed over ({cause}): {_listed(names)}." for cause, names in by_cause.items()]


def _listed(names: Sequence[str]) -> str:
    more = f", and {len(names) - _MAX_NAMED_FILES:,} more" * (len(names) > _MAX_NAMED_FILES)
    return ", ".join(names[:_MAX_NAMED_FILES]) + more


def _strays(place: Georeference, images: Sequence[ImageFile], files: Sequence[Path]) -> list[str]:
    """Where the image has no place, name the files that might have given it one."""
    if place.crs:
        return []
    owned = {path for each in images for path in (*each.sidecars.values(), *each.unread)}
    endings = (*sidecars.ENDINGS, *sidecars.UNREAD_PLACE_ENDINGS)
    names = [f.name for f in files if f not in owned and f.name.lower().endswith(endings)]
    return [f"Not used (no image has that name): {_listed(names)}."] if names else []


def _why_none(name: str, files: Sequence[Path]) -> str:
    by_ending = {file.suffix.lower(): file for file in reversed(files)}
    if header := by_ending.get(".hdr"):
        return f"{header.name} is only a header, and the file of its pixels is missing."
    if pdf := by_ending.get(".pdf"):
        return pdf_advice(pdf.name)
    if ".kml" in by_ending:
        return f"{name} holds no ground overlay. If it holds lines, import them into a session."
    others = [file.name for file in files if not file.name.lower().endswith(NOT_IMAGES)]
    such = f" {others[0]} is not an image that faintline opens." if others else ""
    whole = "These files hold" if name == "The mosaic" else f"{name} holds"
    return f"{whole} no image.{such} Use {KINDS}."
