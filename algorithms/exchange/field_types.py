"""The types that a GIS gives to columns, by GDAL's names.

A line's properties are JSON values. A value's type is taken from the value, as GDAL takes it in
GeoJSON. A line notes a type only where that would go wrong: for a null, a small number in a 64-bit
column, or text that looks like a date.
"""

import json
import math
import re
from collections.abc import Callable, Iterable, Mapping, Sequence
from contextlib import suppress
from datetime import datetime
from typing import Any

import numpy as np

STRING, BOOLEAN, JSON = "String", "Boolean", "JSON"
INT16, INTEGER, INTEGER64 = "Int16", "Integer", "Integer64"
FLOAT32, REAL = "Float32", "Real"
DATE, DATETIME = "Date", "DateTime"

BITS = {INT16: 16, INTEGER: 32, INTEGER64: 64}
TYPES = STRING, BOOLEAN, JSON, *BITS, FLOAT32, REAL, DATE, DATETIME
LARGEST_EXACT = 2**53  # of the whole numbers that a Real holds

_WHOLE = r"-?(?:0|[1-9][0-9]{0,18})"
_TIME = re.compile(
    r"[1-9]\d{3}[-/]\d\d[-/]\d\d"
    r"([T ]\d\d:\d\d:\d\d(?:\.\d{1,9})?(?:Z|[-+](?:0\d|1[0-4])(?::?(?:00|15|30|45))?)?)?",
    re.ASCII,
)


def type_of(value: Any, noted: str | None = None) -> str | None:
    """Return a value's type: the noted type if the value fits it, or else the value's own."""
    match value:
        case None:
            return noted
        case bool():
            return BOOLEAN
        case int() | float() if noted == REAL and abs(value) <= LARGEST_EXACT:
            return REAL
        case int():
            for each in (noted, INTEGER, INTEGER64):
                if each in BITS and -(2 ** (BITS[each] - 1)) <= value < 2 ** (BITS[each] - 1):
                    return each
            return STRING
        case float():
            return FLOAT32 if noted == FLOAT32 and value == as_float32(value) else REAL
        case str():
            if noted != STRING and (time := _TIME.fullmatch(value)):
                with suppress(ValueError):
                    parsed_time(value)
                    return DATETIME if time[1] else DATE
            return STRING
    return JSON


def column_type(values: Iterable[Any], noted: Iterable[str | None]) -> str:
    """Return the narrowest type that holds all the values."""
    pairs = list(zip(values, noted, strict=True))
    types = {type_of(*pair) for pair in pairs if pair[0] is not None}
    types = types or {each for _, each in pairs if each}
    if len(types) == 1:
        return types.pop() or STRING
    if types == {DATE, DATETIME}:
        return DATETIME
    if types and types <= BITS.keys():
        return INTEGER64 if INTEGER64 in types else INTEGER
    if types and types <= {*BITS, FLOAT32, REAL}:
        is_exact = all(abs(value) <= LARGEST_EXACT for value, _ in pairs if type(value) is int)
        return REAL if is_exact else STRING
    return STRING


def types_to_note(properties: Mapping[str, Any], stated: Mapping[str, str]) -> dict[str, str]:
    known = ((key, stated[key]) for key in properties if key in stated)
    return {key: each for key, each in known if each != (type_of(properties[key]) or STRING)}


def parsed_time(text: str) -> datetime:
    return datetime.fromisoformat(text.replace("/", "-"))


def as_cell(value: Any, type_: str) -> Any:
    """Return a value as a column of this type stores it. Times become ISO 8601, in milliseconds."""
    if value is None or type_ not in (STRING, DATE, DATETIME):
        return value
    if type_ == STRING:
        return as_text(value)
    time = parsed_time(value)
    return time.date().isoformat() if type_ == DATE else time.isoformat("T", "milliseconds")


def fit_32_bits(values: Iterable[int | None]) -> bool:
    return all(type_of(value) in (INTEGER, None) for value in values)


def as_float32(value: float) -> float:
    """Round to a 32-bit float, and keep no more digits than it takes to identify that."""
    return float(str(np.float32(value))) if abs(value) < 3e38 else math.inf


def as_text(value: Any) -> str:
    if isinstance(value, str):
        return value
    return json.dumps(value, ensure_ascii=False, separators=(",", ":"))


def from_text(text: str, type_: str) -> Any:
    """Parse text as a value of a type. Text that cannot be parsed is returned as it is."""
    if not text.strip() and type_ != STRING:
        return None
    with suppress(ValueError, KeyError, RecursionError):
        if type_ == BOOLEAN:
            return {"true": True, "1": True, "false": False, "0": False}[text.strip().lower()]
        if type_ in BITS:
            return int(text)
        if type_ in (FLOAT32, REAL):
            return float(text)
        if type_ == JSON:
            return json.loads(text)
    return text


def infer_values(cells: Sequence[str]) -> list[Any]:
    """Return the values of a column that states no type. An empty cell is a null.

    It is a column of numbers only if every cell is a plain number. A road's 007 is text, and so is
    1,234, whose comma may be a decimal comma or not.
    """
    given = [cell for cell in cells if cell]
    convert: Callable[[str], Any] = str
    if all(re.fullmatch(_WHOLE, cell) for cell in given):
        convert = int
    elif all(re.fullmatch(rf"{_WHOLE}(\.\d+([eE][-+]\d\d?)?)?", cell) for cell in given):
        convert = float
    elif all(re.fullmatch(rf"{_WHOLE}(,\d+([eE][-+]\d\d?)?)?", cell) for cell in given):
        if not all(re.fullmatch(r"-?\d+|-?[1-9]\d{0,2},\d{3}", cell) for cell in given):
            return [float(cell.replace(",", ".")) if cell else None for cell in cells]
    elif all(cell.lower() in ("true", "false") for cell in given):
        return [cell.lower() == "true" if cell else None for cell in cells]
    return [convert(cell) if cell else None for cell in cells]
