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
from ...text.decoding import GUESSED_ENCODING, codec_for, decoded
from ..columns import LEGEND, Capacity, Column, cut, parsed_legend, table_of
from ..exporting import Export, ExportedFeature
from ..features import Contents, Feature, numbering_notes
from ..field_types import BITS, DATETIME, FLOAT32, INTEGER64, REAL
from . import ogr
from .archives import Archive

SIGNATURE = b"\0\0\x27\x0a"

_MAX_SIDECAR_BYTES, _MAX_LEGEND_BYTES = 2**20, 200 * 2**20
_NO_CODE_PAGE = b"", b"\0", b"\x57"  # the values in a .dbf header that name no code page
_SAME_METRES = 0.5
_MAX_TEXT_BYTES = 254
_MAX_DIGITS = 18  # with its sign. GDAL reads a longer whole number as a Real.
_REAL_WIDTH, _REAL_DECIMALS = 24, 15


def _holds(type_: str, values: Sequence[Any]) -> bool:
    given = (value for value in values if value is not None)
    if type_ in BITS:
        return all(len(str(value)) <= _MAX_DIGITS for value in given)
    return all(abs(v) < 1e21 for v in given) if type_ in (FLOAT32, REAL) else type_ != DATETIME


def _cell(value: Any) -> Any:
    """Return what dBase keeps of a value.

    It pads text with spaces, so it cannot store empty text, or spaces at either end.
    """
    if isinstance(value, str):
        return cut(value.replace("\0", "").strip(" "), _MAX_TEXT_BYTES).rstrip(" ") or None
    if isinstance(value, float):
        return float(f"{value:.{_REAL_DECIMALS}f}"[:_REAL_WIDTH])
    return value


_CAPACITY = Capacity(
    "A Shapefile",
    _holds,
    _cell,
    name=lambda key: re.sub(r"\W", "_", key),
    max_name_bytes=10,
    max_columns=254,  # dBase allows 255, and one is kept for feature ids
)


def read(archive: Archive) -> Contents:
    features: list[Feature] = []
    classes, labels, notes = [], [], list[str]()
    for path in archive.ending_in(".shp"):
        layer, guesses = _read_layer(archive, path)
        legend = parsed_legend(*archive.read([path[:-3] + LEGEND], _MAX_LEGEND_BYTES))
        prj = decoded(*archive.read([path[:-3] + "prj"], _MAX_SIDECAR_BYTES))
        # A .prj cannot express every CRS. So the legend's CRS is used, unless the .prj has changed
        # since faintline wrote it.
        crs = str(legend.get("crs")) if prj and legend.get("prj") == prj else prj.strip()
        ids = next((c.cells for c in layer.columns if c.name == legend.get("id_column")), ())
        columns = [each for each in layer.columns if each.cells is not ids]
        layer = replace(layer, crs=crs or None, columns=columns)
        features += layer.features(features[-1].number if features else 0, legend, _CAPACITY, ids)
        classes += classes_from(legend.get("classes"))
        labels.append(PurePosixPath(path).name)
        notes += guesses
    return Contents(features, classes, [*dict.fromkeys(notes), *numbering_notes(labels)])


def _read_layer(archive: Archive, path: str) -> tuple[ogr.Layer, list[str]]:
    """Return the layer of one `.shp`, with a note if its code page had to be guessed."""
    codec = codec_for(decoded(*archive.read([path[:-3] + "cpg"], _MAX_SIDECAR_BYTES)))
    with ogr.scratch_folder() as folder:
        shapes, index, table = (
            archive.extract(path[:-3] + ending, folder / f"lines.{ending}")
            for ending in ("shp", "shx", "dbf")
        )
        if not shapes.startswith(SIGNATURE) or not index:
            label = PurePosixPath(path).name
            raise BadLines(f"{label} in {archive.name} is damaged, or has no .shx beside it.")
        # GDAL knows the code pages that a header can name, but few spellings of a .cpg. Told that
        # the text is Latin-1, it passes every byte on unchanged.
        encoding = "ISO-8859-1" if codec or table[29:30] in _NO_CODE_PAGE else None
        copy = folder / "lines.shp"
        [layer] = ogr.read_layers(copy, "ESRI Shapefile", archive.name, encoding=encoding)
    return _decode_layer(layer, codec) if encoding else (layer, [])


def _decode_layer(layer: ogr.Layer, codec: str | None) -> tuple[ogr.Layer, list[str]]:
    """Decode text that was read as Latin-1. With no codec, it is UTF-8 or else Windows-1252."""
    every = (cell for column in layer.columns for cell in (column.name, *column.cells))
    raw = {c: c.encode("latin-1") for c in every if isinstance(c, str) and not c.isascii()}
    notes = []
    if codec in (None, "utf-8") and not all(map(_is_utf8, raw.values())):
        codec, notes = "cp1252", [GUESSED_ENCODING]
    # A field's width can cut its last character in half.
    texts = {k: v.decode(codec or "utf-8", "replace").rstrip("\ufffd") for k, v in raw.items()}
    columns = [
        Column(texts.get(each.name, each.name), each.type, [texts.get(c, c) for c in each.cells])
        for each in layer.columns
    ]
    return replace(layer, columns=columns), notes


def _is_utf8(data: bytes) -> bool:
    """Tell whether a cell is UTF-8.

    A cut-off last character is allowed if the cell is full, or if earlier characters show that it
    is UTF-8.
    """
    try:
        data.decode()
    except UnicodeDecodeError as error:
        is_cut = error.reason == "unexpected end of data"
        return is_cut and (not data[: error.start].isascii() or len(data) == _MAX_TEXT_BYTES)
    return True


def written(export: Export) -> tuple[list[bytes], list[str]]:
    features = export.collect_features()
    table, ids = table_of(export, features, _CAPACITY), [each.whole_id for each in features]
    has_ids = any(each is not None for each in ids) and _holds(INTEGER64, ids)
    if has_ids and all(each.name.lower() != "fid" for each in table.columns):
        table.columns.insert(0, Column("fid", INTEGER64, ids))
        table.legend["id_column"] = "fid"
    with ogr.scratch_folder() as folder:
        ogr.write_layer(folder / "lines.shp", export, features, table.columns)
        if export.crs:
            prj = folder / "lines.prj"
            if not prj.exists() or not prj.stat().st_size:  # Esri's WKT cannot express this CRS
                prj.write_bytes(export.crs.to_wkt().encode())
            table.legend.update(prj=decoded(prj.read_bytes()), crs=export.crs.to_wkt())
            table.notes.extend(_notes_on_the_prj(table.legend["prj"], export.crs, features))
        if export.credit:
            (folder / "attribution.txt").write_text(f"{export.credit}\n", "utf-8")
        (folder / f"lines.{LEGEND}").write_text(json.dumps(table.legend))
        with zipfile.ZipFile(buffer := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
            for part in sorted(folder.iterdir()):
                archive.write(part, part.name)
    return [buffer.getvalue()], table.notes


def _notes_on_the_prj(prj: str, crs: CRS, features: Sequence[ExportedFeature]) -> list[str]:
    """Return a warning if the .prj would misplace the lines.

    A .prj cannot express a datum shift, or some projections' options.
    """
    geometry = next((each.geometry for each in features if each.geometry), None)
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
