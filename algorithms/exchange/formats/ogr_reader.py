"""Read every layer of a file with GDAL. `isolation.py` runs this in a process of its own."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pyogrio
import pyogrio.raw

_LARGEST_EXACT = 2**53  # of the whole numbers that a float holds


def read(
    path: str, driver: str, max_features: int, options: Mapping[str, Any]
) -> list[dict[str, Any]] | None:
    """Return the layers that have geometries, or None if they have over `max_features` in all."""
    if list(pyogrio.list_drivers()) != [driver]:
        raise RuntimeError(f"GDAL could not be limited to its driver {driver}.")
    names = [name for name, geometry_type in pyogrio.list_layers(path) if geometry_type]
    infos = [pyogrio.read_info(path, name, force_feature_count=True, **options) for name in names]
    if sum(info["features"] for info in infos) > max_features:
        return None
    return [
        _read_layer(path, driver, info, {**options, "layer": name})
        for name, info in zip(names, infos, strict=True)
    ]


def _read_layer(
    path: str, driver: str, info: Mapping[str, Any], options: Mapping[str, Any]
) -> dict[str, Any]:
    meta, ids, shapes, arrays = pyogrio.raw.read(
        path, force_2d=True, datetime_as_string=True, return_fids=True, **options
    )
    is_dbase, columns = driver == "ESRI Shapefile", []
    for name, dtype, array in zip(meta["fields"], meta["dtypes"], arrays, strict=True):
        is_rounded = array.dtype.kind == "f" and (np.abs(array) >= _LARGEST_EXACT).any()
        if is_rounded and (dtype == "int64" or is_dbase):
            adjusted = {"ADJUST_TYPE": "YES"} if is_dbase else {}
            columns.append((name, *_read_exactly(path, name, ids, array, {**options, **adjusted})))
        else:
            columns.append((name, dtype, array.tolist()))
    return {
        "name": options["layer"],
        "crs": meta["crs"],
        "ids": ids.tolist(),
        "wkb": shapes,
        "columns": columns,
        "id_column": info.get("fid_column", ""),
        "metadata": info["layer_metadata"] or {},
    }


def _read_exactly(
    path: str, name: str, ids: np.ndarray, rounded: np.ndarray, options: Mapping[str, Any]
) -> tuple[str, list[Any]]:
    """Read a column again without its nulls, and return its dtype and its cells.

    pyogrio gives whole numbers as floats if there is a null among them, and GDAL does so for a
    Shapefile's column of over 18 digits.
    """
    is_given = ~np.isnan(rounded)
    [exact] = pyogrio.raw.read(
        path, columns=[name], fids=ids[is_given], read_geometry=False, **options
    )[3]
    cells = np.full(len(ids), None)
    cells[is_given] = exact.tolist()
    return "int64" if exact.dtype.kind == "i" else "float64", cells.tolist()
