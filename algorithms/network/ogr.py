"""GeoPackage and zipped Shapefile, through pyogrio.

GDAL is given only copies, under names of our own, of files that begin as their format does.
"""

import io
import json
import tempfile
import warnings
import zipfile
import zlib
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from pathlib import Path, PurePosixPath
from types import ModuleType
from typing import Any

import numpy as np
import shapely

from ..errors import BadLines, MissingExtra, Refused
from ..imagery.georeference import Georeference
from .classes import classes_from
from .columns import Table, rows_of, table_of
from .exporting import DEGREES, Choices, features_of
from .features import MAP, PIXELS, Contents, Feature
from .graph import LineClass
from .line import Line
from .reading import MOST_BYTES, parts_of

MOST_UNZIPPED_BYTES = 5 * MOST_BYTES
_MOST_SHAPEFILES = 100
_MOST_DBASE_BYTES, _MOST_DBASE_COLUMNS, _MOST_COLUMNS = 254, 255, 1900
_SQLITE, _ZIP, _SHP = b"SQLite format 3\0", b"PK\x03\x04", b"\0\0\x27\x0a"
_LEGEND = "faintline"  # the key in a layer's metadata, and the ending of a file beside a Shapefile
_PARTS = ".shp", ".shx", ".dbf", ".prj", ".cpg", f".{_LEGEND}"


def is_one(data: bytes) -> bool:
    return data.startswith((_SQLITE, _ZIP, _SHP))


def read(data: bytes, name: str, with_points: bool) -> Contents:
    if data.startswith(_SHP):
        raise BadLines(f"{name} is one part of a Shapefile. Zip it with its .shx, .dbf and .prj.")
    pyogrio = _pyogrio()
    features: list[Feature] = []
    classes, layers = [], []
    with tempfile.TemporaryDirectory() as folder, warnings.catch_warnings(action="ignore"):
        try:
            for path, label in _unpacked(data, name, Path(folder)):
                for layer, geometry_type in pyogrio.list_layers(path):
                    if geometry_type:
                        legend = _legend_of(path, layer)
                        before = features[-1].number if features else 0
                        features += _features(path, layer, legend, before, with_points)
                        classes += classes_from(legend.get("classes"))
                        layers.append(label or layer)
        except (RuntimeError, UnicodeError, shapely.errors.ShapelyError) as error:
            cause = str(error).replace(folder, "")[:200]
            raise BadLines(
                f"{name} is damaged, or is no GeoPackage or Shapefile: {cause}"
            ) from error
    notes = [f"Features are numbered through the layers {', '.join(layers)}."] * (len(layers) > 1)
    return Contents(features, classes, notes)


def written(
    lines: Sequence[Line],
    georeference: Georeference,
    choices: Choices,
    classes: Sequence[LineClass],
    as_shapefile: bool,
) -> bytes:
    pyogrio, choices = _pyogrio(), choices.for_image(georeference)
    features = list(features_of(lines, georeference, choices))
    table = table_of([each["properties"] for each in features], is_dbase=as_shapefile)
    _check_fit(table, as_shapefile)
    shapes = [each["geometry"] and shapely.geometry.shape(each["geometry"]) for each in features]
    crs = {DEGREES: "EPSG:4326", MAP: georeference.crs}.get(choices.crs)
    about = {"classes": list(map(vars, classes)), "units": None if crs else choices.crs}
    legend = json.dumps(table.legend | about)
    is_multi = any(each and each.geom_type.startswith("Multi") for each in shapes)
    with tempfile.TemporaryDirectory() as folder, warnings.catch_warnings(action="ignore"):
        path = Path(folder, "lines.shp" if as_shapefile else "lines.gpkg")
        pyogrio.raw.write(
            str(path),
            shapely.to_wkb(np.array(shapes, object)),
            table.values,
            table.names,
            field_mask=table.is_null,
            geometry_type="Multi" * is_multi + ("Polygon" if choices.as_surfaces else "LineString"),
            promote_to_multi=is_multi,
            crs=crs,
            encoding="UTF-8",
            layer_metadata=None if as_shapefile else {_LEGEND: legend},
        )
        if not as_shapefile:
            return path.read_bytes()
        path.with_suffix(f".{_LEGEND}").write_text(legend)
        with zipfile.ZipFile(buffer := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
            for part in sorted(Path(folder).iterdir()):
                archive.write(part, part.name)
        return buffer.getvalue()


def _pyogrio() -> ModuleType:
    try:
        import pyogrio.raw
    except ImportError as error:
        raise MissingExtra(
            "GeoPackage and Shapefile need pyogrio. Run `pip install pyogrio` where faintline is "
            "installed, or use GeoJSON."
        ) from error
    return pyogrio  # type: ignore[no-any-return]


def _check_fit(table: Table, is_dbase: bool) -> None:
    most = _MOST_DBASE_COLUMNS if is_dbase else _MOST_COLUMNS
    if len(table.names) > most:
        raise Refused(f"The lines have over {most} different properties. Export GeoJSON.")
    for name, values in zip(table.names, table.values, strict=True):
        texts = (value for value in values if isinstance(value, str)) if is_dbase else ()
        if any(len(text.encode()) > _MOST_DBASE_BYTES for text in texts):
            raise Refused(
                f"A line's {table.legend['keys'].get(name, name)!r} is longer than the "
                f"{_MOST_DBASE_BYTES} bytes that a Shapefile can hold. Export a GeoPackage."
                + " Or split the lines at junctions."
                * (name == "nodes")
            )


def _unpacked(data: bytes, name: str, folder: Path) -> Iterator[tuple[Path, str | None]]:
    if data.startswith(_SQLITE):
        (folder / "lines.gpkg").write_bytes(data)
        yield folder / "lines.gpkg", None
        return
    try:
        archive = zipfile.ZipFile(io.BytesIO(data))
        if sum(each.file_size for each in archive.infolist()) > MOST_UNZIPPED_BYTES:
            raise BadLines(
                f"Unzipped, {name} is past the limit of {MOST_UNZIPPED_BYTES // 2**20:,} MB."
            )
        paths = {each.lower(): each for each in archive.namelist()}
        stems = [p[:-4] for p in paths if p.endswith(".shp") and PurePosixPath(p).name[:2] != "._"]
        if not 0 < len(stems) <= _MOST_SHAPEFILES:
            raise BadLines(
                f"{name} must hold 1 to {_MOST_SHAPEFILES} Shapefiles, and has {len(stems)}."
            )
        for number, stem in enumerate(stems):
            label = PurePosixPath(paths[f"{stem}.shp"]).name
            parts = {end: archive.read(paths[stem + end]) for end in _PARTS if stem + end in paths}
            if not parts[".shp"].startswith(_SHP) or ".shx" not in parts:
                raise BadLines(f"{label} in {name} is damaged, or has no .shx beside it.")
            for ending, content in parts.items():
                (folder / f"{number}{ending}").write_bytes(content)
            yield folder / f"{number}.shp", label
    except (zipfile.BadZipFile, zlib.error, NotImplementedError, EOFError) as error:
        raise BadLines(f"{name} is cut off or damaged. Zip it again.") from error


def _legend_of(path: Path, layer: str) -> dict[str, Any]:
    metadata = _pyogrio().read_info(path, layer)["layer_metadata"] or {}
    with suppress(OSError, ValueError, RecursionError):
        legend = json.loads(metadata.get(_LEGEND) or path.with_suffix(f".{_LEGEND}").read_text())
        if isinstance(legend, dict):
            return legend
    return {}


def _features(
    path: Path, layer: str, legend: dict[str, Any], before: int, with_points: bool
) -> Iterator[Feature]:
    meta, _, shapes, columns = _pyogrio().raw.read(
        path, layer=layer, force_2d=True, datetime_as_string=True, encoding=_encoding_of(path)
    )
    rows = rows_of(meta["fields"], meta["dtypes"], columns, legend) or [{}] * len(shapes)
    stated = None if "Undefined" in (meta["crs"] or "")[:40] else meta["crs"]
    crs = legend["units"] if legend.get("units") in (PIXELS, MAP) else stated
    geometries = shapely.from_wkb(shapes, on_invalid="ignore")
    for number, (shape, row) in enumerate(zip(geometries, rows, strict=True), before + 1):
        for part in parts_of(
            None if shape is None else shape.__geo_interface__, number, with_points
        ):
            yield replace(part, properties=row, crs=crs)


def _encoding_of(path: Path) -> str | None:
    """For a Shapefile that states none: UTF-8 if its records are that, and else Windows-1252."""
    table = path.with_suffix(".dbf")
    if not table.exists() or path.with_suffix(".cpg").exists():
        return None
    data = table.read_bytes()
    if data[29:30] not in (b"\0", b"\x57"):  # the header's code for a code page
        return None
    try:
        data[int.from_bytes(data[8:10], "little") :].decode()
    except UnicodeDecodeError:
        return "CP1252"
    return "UTF-8"
