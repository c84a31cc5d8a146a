"""A zipped Shapefile. The legend is a file beside its parts."""

import io
import json
import re
import zipfile
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from pathlib import PurePosixPath
from typing import Any

import shapely
from pyproj import CRS
from pyproj.exceptions import ProjError

from ...errors import BadLines
from ...georeference.georeference import LONLAT, WGS84
from ...georeference.transformation import Transformation
from ...network.classes import classes_from
from ...text.decoding import GUESSED_ENCODING, decoded
from ..columns import LEGEND, Capacity, Column, cut, parsed_legend, table_of
from ..exporting import Export
from ..features import Contents, Feature, numbering_notes
from ..field_types import BITS, DATETIME, FLOAT32, INTEGER64, REAL
from . import ogr
from .archives import Archive

SIGNATURE = b"\0\0\x27\x0a"

_SAME_METRES = 0.5
_MOST_TEXT_BYTES = 254
_MOST_DIGITS = 18  # with its sign. GDAL reads a longer whole number as a Real.
_REAL_WIDTH, _REAL_DECIMALS = 24, 15


def _holds(type_: str, values: Sequence[Any]) -> bool:
    given = (value for value in values if value is not None)
    if type_ in BITS:
        return all(len(str(value)) <= _MOST_DIGITS for value in given)
    return all(abs(v) < 1e21 for v in given) if type_ in (FLOAT32, REAL) else type_ != DATETIME


def _cell(value: Any) -> Any:
    """dBase pads text with spaces, so it knows none at the ends, and no empty text."""
    if isinstance(value, str):
        return cut(value.replace("\0", "").strip(" "), _MOST_TEXT_BYTES).rstrip(" ") or None
    if isinstance(value, float):
        return float(f"{value:.{_REAL_DECIMALS}f}"[:_REAL_WIDTH])
    return value


_CAPACITY = Capacity(
    "A Shapefile",
    _holds,
    _cell,
    name=lambda key: re.sub(r"\W", "_", key),
    most_name_bytes=10,
    most_columns=254,  # and one for feature ids
)


def read(archive: Archive) -> Contents:
    features: list[Feature] = []
    classes, layers, notes = [], [], list[str]()
    with ogr.reading(archive.name, "Shapefile") as folder:
        for number, path in enumerate(archive.ending_in(".shp")):
            label, endings = PurePosixPath(path).name, ("shp", "shx", "dbf", "prj", "cpg", LEGEND)
            parts = {end: data for end in endings if (data := archive.read(path[:-3] + end))}
            if not parts.get("shp", b"").startswith(SIGNATURE) or "shx" not in parts:
                raise BadLines(f"{label} in {archive.name} is damaged, or has no .shx beside it.")
            legend, prj = parsed_legend(parts.pop(LEGEND, None)), decoded(parts.pop("prj", b""))
            for ending, content in parts.items():
                (folder / f"{number}.{ending}").write_bytes(content)
            encoding = _encoding_of(parts)
            notes += [GUESSED_ENCODING] * (encoding == "CP1252" and not notes)
            layer = ogr.read_layer(folder / f"{number}.shp", encoding=encoding)
            # A .prj cannot say all of a CRS. While it is as we wrote it, the legend's counts.
            crs = str(legend.get("crs")) if prj and legend.get("prj") == prj else prj.strip()
            ids = next((c.cells for c in layer.columns if c.name == legend.get("id_column")), ())
            columns = [each for each in layer.columns if each.cells is not ids]
            layer = replace(layer, crs=crs or None, columns=columns)
            features += layer.features(
                features[-1].number if features else 0, legend, _CAPACITY, ids
            )
            classes += classes_from(legend.get("classes"))
            layers.append(label)
    return Contents(features, classes, [*notes, *numbering_notes(layers)])


def written(export: Export) -> tuple[bytes, list[str]]:
    table, ids = table_of(export, _CAPACITY), [each.whole_id for each in export.features]
    has_ids = any(each is not None for each in ids) and _holds(INTEGER64, ids)
    if has_ids and all(each.name.lower() != "fid" for each in table.columns):
        table.columns.insert(0, Column("fid", INTEGER64, ids))
        table.legend["id_column"] = "fid"
    with ogr.scratch_folder() as folder:
        ogr.write_layer(folder / "lines.shp", export, table.columns)
        if export.crs:
            prj = folder / "lines.prj"
            if not prj.exists() or not prj.stat().st_size:  # Esri's WKT has no word for it
                prj.write_bytes(export.crs.to_wkt().encode())
            table.legend.update(prj=decoded(prj.read_bytes()), crs=export.crs.to_wkt())
            table.notes.extend(_notes_on_the_prj(table.legend["prj"], export.crs, export))
        (folder / f"lines.{LEGEND}").write_text(json.dumps(table.legend))
        with zipfile.ZipFile(buffer := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
            for part in sorted(folder.iterdir()):
                archive.write(part, part.name)
    return buffer.getvalue(), table.notes


def _notes_on_the_prj(prj: str, crs: CRS, export: Export) -> list[str]:
    """It has no words for a datum shift, or for some projections' options."""
    geometry = next((each.geometry for each in export.features if each.geometry), None)
    if geometry is None:
        return []
    first = shapely.get_coordinates(shapely.geometry.shape(geometry))[:1]
    with suppress(ProjError):
        meant, read = (Transformation(each, LONLAT).forward(first)[0] for each in (crs, CRS(prj)))
        if (metres := WGS84.inv(*meant, *read)[2]) > _SAME_METRES:
            return [
                f"A .prj cannot say all of this CRS, so a GIS will show the lines about "
                f"{metres:,.0f} m off. Export a GeoPackage, or in degrees."
            ]
    return []


def _encoding_of(parts: dict[str, bytes]) -> str | None:
    """If it states none, or just "System": UTF-8 if its records are that, else Windows-1252."""
    table = parts.get("dbf", b"")
    if re.search(rb"\d|big|jis|gbk|euc", parts.get("cpg", b"").lower()) or table[29:30] not in (
        b"\0",
        b"\x57",
    ):  # the header's code for a code page
        return None
    try:
        table[int.from_bytes(table[8:10], "little") :].decode()
    except UnicodeDecodeError:
        return "CP1252"
    return "UTF-8"
