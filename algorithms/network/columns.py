"""Properties as the typed columns of a table, and back.

A key that cannot be a column's name gets another, and a value that fits no column's type is kept as
JSON. The legend says which, and goes into the file.
"""

import json
import math
import re
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

import numpy as np

_RESERVED = "fid", "geom", "geometry"
_LARGEST_WHOLE = 2**53


@dataclass(frozen=True)
class Table:
    names: list[str]
    values: list[np.ndarray]
    is_null: list[np.ndarray]
    legend: dict[str, Any]


def table_of(rows: Sequence[Mapping[str, Any]], is_dbase: bool) -> Table:
    table = Table([], [], [], {"keys": {}, "json": []})
    for key in dict.fromkeys(key for row in rows for key in row):
        values, name = [row.get(key) for row in rows], _name_for(key, table.names, is_dbase)
        kinds = {_kind(value, is_dbase) for value in values if value is not None}
        kind = (
            kinds.pop()
            if len(kinds) == 1
            else float
            if kinds == {int, float}
            else None
            if kinds
            else str
        )
        table.is_null.append(np.array([value is None for value in values], bool))
        if kind is None:
            table.legend["json"].append(name)
            values = [
                v if v is None else json.dumps(v, ensure_ascii=False, separators=(",", ":"))
                for v in values
            ]
        is_text = kind in (str, None)
        table.values.append(
            np.array(values, object) if is_text else np.array([v or 0 for v in values], kind)
        )
        table.names.append(name)
        if name != key:
            table.legend["keys"][name] = key
    return table


def rows_of(
    names: Sequence[str], kinds: Sequence[str], columns: Sequence[np.ndarray], legend: Any
) -> list[dict[str, Any]]:
    """A null is left out of its row."""
    legend = legend if isinstance(legend, dict) else {}
    keys, as_json = legend.get("keys"), legend.get("json")
    rows: list[dict[str, Any]] = [{} for _ in range(len(columns[0]) if len(columns) else 0)]
    for name, kind, column in zip(names, kinds, columns, strict=True):
        key = str(keys.get(name, name)) if isinstance(keys, dict) else name
        is_json = isinstance(as_json, list) and name in as_json
        for row, value in zip(rows, column.tolist(), strict=True):
            if value is not None and not (isinstance(value, float) and math.isnan(value)):
                row[key] = _value(value, kind, is_json)
    return rows


def _kind(value: Any, is_dbase: bool) -> type | None:
    if type(value) is int and abs(value) > _LARGEST_WHOLE:
        return None
    if is_dbase and isinstance(value, str) and (not value or value != value.strip()):
        return None  # dBase pads with spaces
    if (
        is_dbase
        and isinstance(value, float)
        and (abs(value) > 1e8 or float(f"{value:.15f}") != value)
    ):
        return None
    return type(value) if type(value) in (bool, int, float, str) else None


def _name_for(key: str, taken: Sequence[str], is_dbase: bool) -> str:
    """Names that differ only in case count as the same."""
    most = 10 if is_dbase else 200
    base = (
        re.sub(r"\W", "_", key, flags=re.ASCII) if is_dbase else re.sub(r"[\x00-\x1f]", "_", key)
    ) or "_"
    used, name, number = {*_RESERVED, *(each.lower() for each in taken)}, base[:most], 0
    while name.lower() in used:
        number += 1
        name = f"{base[: most - 1 - len(str(number))]}_{number}"
    return name


def _value(value: Any, kind: str, is_json: bool) -> Any:
    if is_json:
        with suppress(ValueError, TypeError, RecursionError):
            return json.loads(value)
    if kind == "bool" or "int" in kind:  # a column with nulls is read as floats
        with suppress(TypeError):
            return bool(value) if kind == "bool" else int(value)
    if isinstance(value, np.ndarray):
        return value.tolist()
    if isinstance(value, bytes):
        return value.hex()
    return value if isinstance(value, bool | int | float | str) else str(value)
