"""Layers in and out through pyogrio, for the formats that GDAL reads and writes for us.

GDAL reads a copy of the file, under a name of our own, in a process that has that format's driver
and no other. So nothing in a file can make it pass for a format that names other files or URLs.
"""

import math
import tempfile
import warnings
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from datetime import datetime
from pathlib import Path
from types import ModuleType
from typing import Any

import numpy as np
import shapely

from ...errors import BadLines, MissingExtra
from .. import field_types as types
from ..columns import Capacity, Column, rows_of
from ..exporting import Export, ExportedFeature
from ..features import MAP, MAX_FEATURES, PIXELS, Feature, parts_of
from ..isolation import LimitReached, ReaderFailed, run_isolated

# GDAL has this long to read a file.
BASE_SECONDS, SECONDS_PER_MIB, MAX_SECONDS = 15.0, 2.0, 120.0

_READER = str(Path(__file__).with_name("ogr_reader.py"))
_FORMAT_NAMES = {"GPKG": "GeoPackage", "ESRI Shapefile": "Shapefile", "OpenFileGDB": "Geodatabase"}
_ANY_TABLE = Capacity("A table", lambda _type, _values: True, lambda value: value, lambda key: key)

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
_NO_ZONE, _UTC = 0, 100  # GDAL's codes for time zones, which count quarter hours from UTC at 100


@dataclass(frozen=True)
class Layer:
    name: str
    shapes: Sequence[shapely.Geometry | None]
    columns: Sequence[Column]
    feature_ids: Sequence[int]
    crs: str | None
    id_column: str = ""
    metadata: Mapping[str, str] = field(default_factory=dict)

    def named_id_column(self) -> list[Column]:
        """Return the feature ids as a column, if they have a name of their own, like OBJECTID."""
        is_named = self.id_column.lower() not in ("fid", "")
        return [Column(self.id_column, types.INTEGER64, self.feature_ids)] if is_named else []

    def features(
        self,
        before: int,
        legend: Mapping[str, Any] | None = None,
        capacity: Capacity = _ANY_TABLE,
        ids: Sequence[Any] = (),
    ) -> Iterator[Feature]:
        """Yield its features, numbered on from `before`."""
        legend = legend or {}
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
            "This format needs pyogrio. Run `pip install pyogrio` where faintline is installed, "
            "or use GeoJSON."
        ) from error
    return pyogrio  # type: ignore[no-any-return]


@contextmanager
def scratch_folder() -> Iterator[Path]:
    with tempfile.TemporaryDirectory() as folder, warnings.catch_warnings(action="ignore"):
        yield Path(folder)


def read_layers(path: Path, driver: str, name: str, **options: Any) -> list[Layer]:
    """Read the layers that have geometries, with one driver and no other.

    Args:
        path: The copy of a file, or of a folder, alone in a scratch folder with its own parts.
        driver: GDAL's name for the format.
        name: What the person knows the file as.
        options: For pyogrio, and GDAL's open options.

    Raises:
        BadLines: The file is damaged, or past a limit.
        MissingExtra: pyogrio is not installed.
    """
    others = ",".join(each for each in pyogrio().list_drivers() if each != driver)
    size = sum(each.stat().st_size for each in path.parent.rglob("*"))
    seconds = min(BASE_SECONDS + SECONDS_PER_MIB * size / 2**20, MAX_SECONDS)
    arguments = str(path), driver, MAX_FEATURES, options
    try:
        found = run_isolated(_READER, arguments, seconds, {"OGR_SKIP": others})
        if found is None:
            raise LimitReached(f"{MAX_FEATURES:,} features")
        return list(map(_layer_from, found))
    except LimitReached as error:
        view = " It may have a view that never ends." if driver == "GPKG" else ""
        raise BadLines(
            f"Reading {name} went past the limit of {error}.{view} "
            "Save only the lines that you need, as a new file."
        ) from error
    except (ReaderFailed, shapely.errors.ShapelyError, NotImplementedError) as error:
        cause = str(error).replace(str(path.parent), "")[:200]
        kind = _FORMAT_NAMES.get(driver, driver)
        raise BadLines(f"{name} is damaged, or is no {kind}: {cause}") from error


def _layer_from(found: Mapping[str, Any]) -> Layer:
    columns = []
    for name, dtype, cells in found["columns"]:
        type_ = _TYPES.get(dtype, types.STRING)
        columns.append(Column(name, type_, [_value(cell, type_) for cell in cells]))
    crs = None if "Undefined" in (found["crs"] or "")[:40] else found["crs"]
    shapes = shapely.from_wkb(found["wkb"], on_invalid="ignore")
    about = found["id_column"], found["metadata"]
    return Layer(found["name"], shapes, columns, found["ids"], crs, *about)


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


def write_layer(
    path: Path,
    export: Export,
    features: Sequence[ExportedFeature],
    columns: Sequence[Column],
    **options: Any,
) -> None:
    shapes = [each.geometry and shapely.geometry.shape(each.geometry) for each in features]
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
