"""Layers in and out through pyogrio, for GeoPackage, Shapefile and DXF.

GDAL is given only copies, under names of our own, of files that begin as their format does.
"""

import math
import tempfile
import warnings
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from datetime import datetime
from pathlib import Path
from types import ModuleType
from typing import Any

import numpy as np
import shapely

from ...errors import BadLines, MissingExtra
from .. import field_types as types
from ..columns import Capacity, Column, rows_of
from ..exporting import Export
from ..features import MAP, PIXELS, Feature, parts_of

_DTYPES = {
    types.STRING: "object",
    types.BOOLEAN: "bool",
    types.INT16: "int16",
    types.INTEGER: "int32",
    types.INTEGER64: "int64",
    types.FLOAT32: "float32",
    types.REAL: "float64",
    types.DATE: "datetime64[D]",
    types.DATETIME: "datetime64[ms]",
}
_TYPES = {dtype: name for name, dtype in _DTYPES.items()}
_NO_ZONE, _UTC = 0, 100  # GDAL counts a time zone in quarters of an hour from 100


@dataclass(frozen=True)
class Layer:
    shapes: Sequence[shapely.Geometry | None]
    columns: Sequence[Column]
    feature_ids: Sequence[int]
    crs: str | None

    def features(
        self, before: int, legend: Mapping[str, Any], capacity: Capacity, ids: Sequence[Any] = ()
    ) -> Iterator[Feature]:
        """Numbered on from `before`."""
        rows, stated = rows_of(self.columns, len(self.shapes), legend, capacity)
        crs = legend["units"] if legend.get("units") in (PIXELS, MAP) else self.crs
        for index, (shape, row) in enumerate(zip(self.shapes, rows, strict=True)):
            geometry = None if shape is None else shape.__geo_interface__
            shared = {"properties": row, "types": stated, "id": ids[index] if ids else None}
            yield from parts_of(geometry, before + index + 1, crs=crs, **shared)


def pyogrio() -> ModuleType:
    try:
        import pyogrio.raw
    except ImportError as error:
        raise MissingExtra(
            "GeoPackage, Shapefile and DXF need pyogrio. Run `pip install pyogrio` where faintline "
            "is installed, or use GeoJSON."
        ) from error
    return pyogrio  # type: ignore[no-any-return]


@contextmanager
def scratch_folder() -> Iterator[Path]:
    with tempfile.TemporaryDirectory() as folder, warnings.catch_warnings(action="ignore"):
        yield Path(folder)


@contextmanager
def reading(name: str, format_name: str) -> Iterator[Path]:
    """A folder for the copies. GDAL's errors become a message about the file `name`."""
    with scratch_folder() as folder:
        try:
            yield folder
        except (RuntimeError, UnicodeError, shapely.errors.ShapelyError) as error:
            cause = str(error).replace(str(folder), "")[:200]
            raise BadLines(f"{name} is damaged, or is no {format_name}: {cause}") from error


def read_layer(path: Path, **options: Any) -> Layer:
    meta, ids, shapes, arrays = pyogrio().raw.read(
        path, force_2d=True, datetime_as_string=True, return_fids=True, **options
    )
    columns = []
    for name, dtype, array in zip(meta["fields"], meta["dtypes"], arrays, strict=True):
        type_, cells = _TYPES.get(dtype, types.STRING), array.tolist()
        is_rounded = array.dtype.kind == "f" and (np.abs(array) >= types.LARGEST_EXACT).any()
        if is_rounded and (type_ == types.INTEGER64 or path.suffix == ".shp"):
            type_, cells = _read_exactly(path, name, ids, array, options)
        columns.append(Column(name, type_, [_value(cell, type_) for cell in cells]))
    crs = None if "Undefined" in (meta["crs"] or "")[:40] else meta["crs"]
    return Layer(shapely.from_wkb(shapes, on_invalid="ignore"), columns, ids.tolist(), crs)


def _read_exactly(
    path: Path, name: str, ids: np.ndarray, rounded: np.ndarray, options: Mapping[str, Any]
) -> tuple[str, list[Any]]:
    """pyogrio gives whole numbers as floats if there is a null among them, and GDAL does so for a
    Shapefile's column of over 18 digits."""
    is_given = ~np.isnan(rounded)
    options = {**options, **({"ADJUST_TYPE": "YES"} if path.suffix == ".shp" else {})}
    [exact] = pyogrio().raw.read(
        path, columns=[name], fids=ids[is_given], read_geometry=False, **options
    )[3]
    cells = np.full(len(ids), None)
    cells[is_given] = exact.tolist()
    return types.INTEGER64 if exact.dtype.kind == "i" else types.REAL, cells.tolist()


def _value(cell: Any, type_: str) -> Any:
    if cell is None or (isinstance(cell, float) and math.isnan(cell)):
        return None
    if type_ == types.BOOLEAN:
        return bool(cell)
    if type_ in types.BITS:
        return int(cell)
    if type_ == types.FLOAT32:
        return types.as_float32(cell)
    if isinstance(cell, np.ndarray):
        return cell.tolist()
    if isinstance(cell, bytes):
        return cell.hex()
    return cell if isinstance(cell, float | str | list | dict) else str(cell)


def write_layer(path: Path, export: Export, columns: Sequence[Column], **options: Any) -> None:
    shapes = [each.geometry and shapely.geometry.shape(each.geometry) for each in export.features]
    is_multi = any(each and each.geom_type.startswith("Multi") for each in shapes)
    pyogrio().raw.write(
        str(path),
        shapely.to_wkb(np.array(shapes, object)),
        list(map(_array, columns)),
        [each.name for each in columns],
        field_mask=[np.array([cell is None for cell in each.cells], bool) for each in columns],
        gdal_tz_offsets={
            each.name: np.array(list(map(_zone, each.cells)))
            for each in columns
            if each.type == types.DATETIME
        },
        geometry_type="Multi" * is_multi + ("Polygon" if export.has_surfaces else "LineString"),
        promote_to_multi=is_multi,
        crs=export.crs and export.crs.to_wkt(),
        encoding="UTF-8",
        **options,
    )


def _array(column: Column) -> np.ndarray:
    cells = column.cells
    if column.type == types.DATETIME:
        cells = [cell and datetime.fromisoformat(cell).replace(tzinfo=None) for cell in cells]
    elif column.type not in (types.STRING, types.DATE):
        cells = [cell or 0 for cell in cells]
    return np.array(cells, _DTYPES[column.type])


def _zone(time: str | None) -> int:
    offset = datetime.fromisoformat(time).utcoffset() if time else None
    return _NO_ZONE if offset is None else _UTC + round(offset.total_seconds() / 900)
