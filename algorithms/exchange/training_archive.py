"""A zip for training: each image as a GeoTIFF, with its lines in pixels and their mask."""

import tempfile
import zipfile
from collections.abc import Iterable
from dataclasses import replace
from pathlib import Path, PurePath

from ..imagery.deliveries.archives import safe_path
from .exporting import Choices, prepare_export
from .features import PIXELS
from .formats import geojson
from .formats.mask import write_mask
from .line_sets import LineSet, TracedImage


def write_archive(path: Path, images: Iterable[TracedImage], choices: Choices) -> None:
    """Write the archive, with one image's lines in memory at a time."""
    taken: set[str] = set()
    choices = replace(choices, crs=PIXELS)
    with (
        zipfile.ZipFile(path, "w", strict_timestamps=False) as archive,
        tempfile.TemporaryDirectory() as folder,
    ):
        for image in images:
            stem, place = _free_stem(image.name, taken), image.georeference
            export = prepare_export(LineSet.of(image), choices)
            text = b"".join(geojson.encode(export, {"done": image.done} if image.done else {}))
            archive.writestr(f"{stem}.geojson", text, zipfile.ZIP_DEFLATED)
            write_mask(mask := Path(folder, "mask.tif"), image, choices)
            archive.write(mask, f"{stem}_mask.tif")
            if image.pixels:
                archive.write(image.pixels, f"{stem}.tif")
            if image.pixels and place.grid:
                a, b, c, d, e, f = place.grid
                numbers = a, d, b, e, c + (a + b) / 2, f + (d + e) / 2
                archive.writestr(f"{stem}.tfw", "".join(f"{each!r}\n" for each in numbers))
                if place.crs:
                    archive.writestr(f"{stem}.prj", place.crs)


def _free_stem(name: str, taken: set[str]) -> str:
    first = PurePath(safe_path(name).name.lstrip(".") or "image").stem[:60]
    stem, number = first, 1
    while {stem.casefold(), f"{stem}_mask".casefold()} & taken:
        stem = f"{first}-{(number := number + 1)}"
    taken.update({stem.casefold(), f"{stem}_mask".casefold()})
    return stem
