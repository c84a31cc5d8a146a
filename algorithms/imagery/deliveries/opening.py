"""From what a person names to one raster and its georeference."""

import tempfile
from collections.abc import Sequence
from contextlib import ExitStack
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

from ...errors import UnreadableImage
from ...georeference.georeference import Georeference
from ..formats import KINDS
from ..raster import Raster
from . import products
from .archives import is_an_archive, unpack
from .assembly import assembled
from .members import NOT_IMAGES, ImageFile, files_in, images_among, with_sidecars
from .vrt import is_a_vrt, read_vrt


class Opened(NamedTuple):
    raster: Raster
    georeference: Georeference
    paths: Sequence[Path]  # by which it can be opened again, with no more unpacking
    sources: Sequence[Path]  # the files that have its pixels


def is_a_delivery(path: Path) -> bool:
    """And not one file that has all the pixels."""
    return path.is_dir() or is_a_vrt(path) or is_an_archive(path)


def opened(paths: Sequence[Path], held: ExitStack) -> Opened:
    """Closing `held` closes the raster, and removes what was unpacked."""
    if not paths:
        raise UnreadableImage("The list of files is empty.")
    name = paths[0].name if len(paths) == 1 else "The mosaic"
    if len(paths) == 1 and not is_a_delivery(paths[0]):
        found = Opened(*with_sidecars(paths)[0].opened(), paths, paths)
    elif len(paths) == 1 and is_a_vrt(paths[0]) and not paths[0].is_dir():
        mosaic, georeference, named = read_vrt(paths[0], None)
        found = Opened(mosaic, georeference, paths, named)
    else:
        if archives := archives_to_unpack(files := files_in(paths)):
            folder = Path(held.enter_context(tempfile.TemporaryDirectory(prefix="faintline-")))
            unpack(archives, folder)
            paths, files = [folder], files_in([folder])
        found = _of_files(name, files)._replace(paths=paths)
    held.callback(found.raster.close)
    return found


def archives_to_unpack(files: Sequence[Path]) -> list[Path]:
    """Beside images, an archive is taken to hold something else, such as their lines."""
    archives = [file for file in files if is_an_archive(file)]
    return archives if archives and not images_among(files) else []


def separate_images(folder: Path) -> list[Path]:
    """Those in a folder and below, each by itself. The folder of a product counts as one."""
    files = files_in([folder])
    whole = {file.parent for file in files if products.is_a_manifest(file)}
    loose = [file for file in files if whole.isdisjoint(file.parents)]
    return sorted(
        [*whole, *(each.path for each in images_among(loose)), *filter(is_an_archive, loose)]
    )


def _of_files(name: str, files: Sequence[Path]) -> Opened:
    if len(vrts := list(filter(is_a_vrt, files))) == 1:
        mosaic, georeference, named = read_vrt(vrts[0], files)
        return Opened(mosaic, georeference, (), named)
    images, missing = _images(files), products.missing_from(files)
    if not images:
        raise UnreadableImage(missing or _why_none(name, files))
    is_one = len(images) == 1 and not products.band_of(images[0].path)
    raster, georeference = images[0].opened() if is_one else assembled(name, images)
    notes = [*georeference.notes, *filter(None, [missing])]
    return Opened(raster, replace(georeference, notes=notes), (), [each.path for each in images])


def _images(files: Sequence[Path]) -> list[ImageFile]:
    images = {each.path: each for each in images_among(files)}
    found = [images[path] for path in products.measurements(list(images))]
    # A delivery of GeoTIFFs often has a JPEG or a PNG to look at, which nothing places.
    proper = [each for each in found if not _is_a_preview(each)]
    return proper or found


def _is_a_preview(image: ImageFile) -> bool:
    words = ("preview", "quick", "browse", "thumb", "icon", "logo")
    name = image.path.name.lower()
    return name.endswith((".png", ".jpg", ".jpeg")) and any(word in name for word in words)


def _why_none(name: str, files: Sequence[Path]) -> str:
    if header := next((file for file in files if file.suffix.lower() == ".hdr"), None):
        return f"{header.name} is only a header, and the file of its pixels is missing."
    others = [file.name for file in files if not file.name.lower().endswith(NOT_IMAGES)]
    such = f" {others[0]} is not an image that faintline opens." if others else ""
    whole = "These files hold" if name == "The mosaic" else f"{name} holds"
    return f"{whole} no image.{such} Use {KINDS}."
