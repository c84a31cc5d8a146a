"""The lines of many images in one file. Memory holds one image's lines at a time."""

import json
import shutil
import tempfile
import zipfile
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from pathlib import Path, PurePath

from ..errors import NoGeoreference, Refused
from ..georeference.georeference import Georeference
from ..imagery.deliveries.archives import safe_path
from ..network.graph import LineClass
from ..network.line import Line
from .distributing import IMAGE_KEY, PIXELS_KEY
from .exporting import PIXELS_NOTE, Choices, exported
from .features import PIXELS
from .formats import geojson, ogr
from .formats.mask import write_mask

_UNPLACED = (
    "Some images have no place on the Earth. Their lines have no geometry here, and their points "
    f"are in the property `{PIXELS_KEY}`."
)


@dataclass(frozen=True)
class Traced:
    """One image, and its lines."""

    name: str
    georeference: Georeference
    lines: Sequence[Line]
    classes: Sequence[LineClass]
    pixels: Path | None = None  # a GeoTIFF


def write_geojson(
    path: Path, images: Iterable[Traced], choices: Choices, classes: Sequence[LineClass]
) -> list[str]:
    """In degrees or in pixels. Gives what a person should know about the file."""
    notes = dict.fromkeys([PIXELS_NOTE] * (choices.crs == PIXELS))
    units = {"units": "pixels"} if choices.crs == PIXELS else {}
    head = {"type": "FeatureCollection", **units, "classes": list(map(vars, classes))}
    with path.open("w", encoding="utf-8") as file:
        file.write(json.dumps(head, ensure_ascii=False)[:-1] + ', "features": [')
        comma = ""
        for image in images:
            try:
                export = exported(image.lines, image.georeference, choices, image.classes)
            except NoGeoreference as error:
                raise NoGeoreference(f"{image.name}: {error}") from error
            is_unplaced = export.units != choices.crs
            if export.features:
                notes.update(
                    dict.fromkeys([_UNPLACED] if is_unplaced else export.notes if not units else ())
                )
            for each in export.features:
                added: dict[str, object] = {IMAGE_KEY: image.name}
                if is_unplaced:
                    added[PIXELS_KEY] = each.geometry and each.geometry["coordinates"]
                own = {f"{k}_" if k.lower() in added else k: v for k, v in each.properties.items()}
                geometry = None if is_unplaced else each.geometry
                feature = geojson.feature_of(
                    replace(each, properties=added | own, geometry=geometry)
                )
                file.write(f"{comma}\n{json.dumps(feature, ensure_ascii=False, allow_nan=False)}")
                comma = ","
        file.write("\n]}\n")
    return list(notes)


def as_geopackage(source: Path, target: Path, is_in_pixels: bool) -> None:
    """GDAL streams the GeoJSON that `write_geojson` wrote, and chooses the columns' types."""
    raw = ogr.pyogrio().raw
    try:
        with (
            ogr.scratch_folder() as folder,
            raw.open_arrow(source, use_pyarrow=False) as (about, stream),
        ):
            raw.write_arrow(
                stream,
                str(folder / "lines.gpkg"),
                geometry_name=about["geometry_name"] or "wkb_geometry",
                geometry_type="Unknown",
                crs=None if is_in_pixels else "EPSG:4326",
                layer_options={"FID": "faintline_row", "GEOMETRY_NAME": "faintline_geometry"},
            )
            shutil.move(folder / "lines.gpkg", target)
    except RuntimeError as error:
        raise Refused(
            f"A GeoPackage cannot hold these columns ({str(error)[:200]}). Export GeoJSON."
        ) from error


def write_archive(path: Path, images: Iterable[Traced], choices: Choices) -> None:
    """For training: each image as a GeoTIFF, with its lines in pixels and their mask."""
    taken: set[str] = set()
    choices = replace(choices, crs=PIXELS)
    with (
        zipfile.ZipFile(path, "w", strict_timestamps=False) as archive,
        tempfile.TemporaryDirectory() as folder,
    ):
        for image in images:
            stem, place = _free_stem(image.name, taken), image.georeference
            text = geojson.to_geojson(image.lines, place, choices, image.classes)
            archive.writestr(f"{stem}.geojson", text, zipfile.ZIP_DEFLATED)
            write_mask(mask := Path(folder, "mask.tif"), image.lines, place, choices, image.classes)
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
