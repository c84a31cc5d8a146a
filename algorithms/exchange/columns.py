"""Properties as the typed columns of a table, and back.

A cell holds plain text or a plain number, for any GIS to read. Where a format cannot hold a name, a
type or a value, a note says so, and the legend keeps the original. The legend goes into the file,
so that faintline itself reads back all that it wrote.
"""

import json
from collections.abc import Callable, Iterable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from typing import Any

from .attributes import PREFIX
from .exporting import Export, ExportedFeature
from .field_types import (
    DATE,
    DATETIME,
    JSON,
    STRING,
    TYPES,
    as_cell,
    column_type,
    from_text,
    parsed_time,
)

LEGEND = "faintline"  # the name under which a file keeps the legend

_NAMES_LISTED = 8


@dataclass(frozen=True)
class Capacity:
    """What a format's table can hold."""

    format: str  # the format's name, as it begins a sentence
    # Whether a column of this type can hold these values; if not, they are written as text.
    holds: Callable[[str, Sequence[Any]], bool]
    cell: Callable[[Any], Any]  # returns the part of a value that the format can store
    name: Callable[[str], str]  # returns a name that the format allows, before it is cut to length
    max_name_bytes: int = 200
    max_columns: int = 1900


@dataclass(frozen=True)
class Column:
    name: str
    type: str
    cells: Sequence[Any]


@dataclass(frozen=True)
class Table:
    columns: list[Column] = field(default_factory=list)
    # By a column's name: its key, its type if that is written as text, and the values by row.
    legend: dict[str, Any] = field(default_factory=lambda: {"keys": {}, "types": {}, "exact": {}})
    notes: list[str] = field(default_factory=list)


def table_of(export: Export, features: Sequence[ExportedFeature], capacity: Capacity) -> Table:
    rows = [each.properties for each in features]
    keys = list(dict.fromkeys(key for row in rows for key in row))
    keys, left_out = keys[: capacity.max_columns], keys[capacity.max_columns :]
    table, names, retyped, shortened = Table(), _names_for(keys, capacity), [], []
    table.legend["classes"] = [each.to_json() for each in export.classes]
    table.legend["units"] = None if export.crs else export.units
    for key in keys:
        name, values = names[key], [row.get(key) for row in rows]
        stated = column_type(values, (each.types.get(key) for each in features))
        is_text = stated in (STRING, JSON) or not capacity.holds(stated, values)
        plain = [as_cell(value, STRING if is_text else stated) for value in values]
        cells = [None if value is None else capacity.cell(value) for value in plain]
        table.columns.append(Column(name, STRING if is_text else stated, cells))
        exact = {
            str(row): value
            for row, value in enumerate(values)
            if cells[row] != plain[row]
            or (stated in (STRING, DATE, DATETIME) and plain[row] != value)
        }
        for part, entry in (
            ("keys", name != key and key),
            ("types", is_text and stated != STRING and stated),
            ("exact", exact),
        ):
            if entry or entry == "":
                table.legend[part][name] = entry
        if is_text and stated not in (STRING, JSON) and key not in export.our_keys:
            retyped.append(key)
        if cells != plain or (stated == DATETIME and not is_text and _have_microseconds(values)):
            shortened.append(key)
    renamed = [
        f"{key} as {name}"
        for key, name in names.items()
        if key != name and key not in export.our_keys
    ]
    for listed, note in (
        (renamed, "cannot hold every column's name, so it has {}."),
        (retyped, "cannot hold the type of {}, so that is written as text."),
        (shortened, "cannot hold every value of {} in full, so some are shortened."),
        (left_out, f"holds {capacity.max_columns:,} columns, so it lacks {{}}."),
    ):
        if listed:
            table.notes.append(f"{capacity.format} {note.format(_listed(listed))}")
    return table


def parsed_legend(text: str | bytes | None) -> dict[str, Any]:
    """Parse a legend. The result is empty unless faintline wrote the file."""
    with suppress(ValueError, RecursionError):
        if isinstance(legend := json.loads(text or "{}"), dict):
            return legend
    return {}


def rows_of(
    columns: Sequence[Column], count: int, legend: Mapping[str, Any], capacity: Capacity
) -> tuple[list[dict[str, Any]], dict[str, str]]:
    """Return the properties of each row, and the type of each key.

    The legend restores what the format could not hold. It may be damaged, or out of date if the
    file was edited.
    """
    keys, types, exact = (_part(legend, name) for name in ("keys", "types", "exact"))
    # Files of the first release list their JSON columns here.
    if isinstance(legend.get("json"), list):
        types = dict.fromkeys(map(str, legend["json"]), JSON)
    rows: list[dict[str, Any]] = [{} for _ in range(count)]
    stated = {}
    for column in columns:
        key, originals = str(keys.get(column.name, column.name)), _part(exact, column.name)
        is_text = column.type == STRING and types.get(column.name) in TYPES
        stated[key] = types[column.name] if is_text else column.type
        # Our own table has a null also where a line did not have the property at all.
        keeps_nulls = not legend or key.startswith(PREFIX) or all(c is None for c in column.cells)
        for index, (row, cell) in enumerate(zip(rows, column.cells, strict=True)):
            original = originals.get(str(index))
            if original is not None and _is_unedited(cell, original, column.type, capacity):
                row[key] = original
            elif cell is not None or keeps_nulls:
                row[key] = from_text(cell, stated[key]) if is_text and cell is not None else cell
    return rows, stated


def _is_unedited(cell: Any, original: Any, type_: str, capacity: Capacity) -> bool:
    with suppress(ValueError, AttributeError):
        return bool(as_cell(cell, type_) == capacity.cell(as_cell(original, type_)))
    return False


def _have_microseconds(times: Iterable[str | None]) -> bool:
    return any(parsed_time(each).microsecond % 1000 for each in times if each)


def _part(legend: Mapping[str, Any], name: str) -> dict[str, Any]:
    return legend[name] if isinstance(legend.get(name), dict) else {}


def _names_for(keys: Sequence[str], capacity: Capacity) -> dict[str, str]:
    """Choose a distinct column name for each key.

    Keys that fit as they are choose first. Names that differ only in case count as the same.
    """
    max_bytes, taken, names = capacity.max_name_bytes, set[str](), {}
    for key in sorted(keys, key=lambda key: key != cut(capacity.name(key), max_bytes)):
        base = capacity.name(key) or "_"
        if len(base.encode()) > max_bytes:
            base = base.replace(PREFIX, "fl_")
        name, number = cut(base, max_bytes), 0
        while name.lower() in taken:
            number += 1
            name = f"{cut(base, max_bytes - 1 - len(str(number)))}_{number}"
        taken.add(name.lower())
        names[key] = name
    return names


def cut(text: str, max_bytes: int) -> str:
    """Cut text to at most `max_bytes` of UTF-8, without splitting a character."""
    return text.encode()[:max_bytes].decode(errors="ignore")


def _listed(names: Iterable[str]) -> str:
    every = [name[:60] for name in names]
    more = len(every) - _NAMES_LISTED
    return ", ".join(every[:_NAMES_LISTED]) + (f" and {more:,} more" if more > 0 else "")
