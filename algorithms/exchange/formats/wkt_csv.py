"""A table of text with a column of WKT, as a GIS or a spreadsheet saves it. It is only read."""

import csv
import io
import re
from collections import Counter
from collections.abc import Iterator, Sequence
from contextlib import suppress
from itertools import islice
from typing import Any

import numpy as np
import shapely

from ...errors import BadLines
from ...text.decoding import decoded, decoded_with_notes
from ..features import MAX_FEATURES, MAX_NESTING, Contents, Feature, parts_of
from ..field_types import infer_values

MAX_COLUMNS = 2000
MAX_CELLS = 20_000_000

_DELIMITERS = ",;\t|"
_SAMPLE_CHARACTERS = 2**20
_SAMPLE_ROWS = 200
_SPREADSHEET_CELL = 32_767  # Excel cuts a cell's text off after this many characters.
_KINDS = (
    r"(?:MULTI)?(?:LINESTRING|POINT|POLYGON)|GEOMETRYCOLLECTION"
    r"|(?:COMPOUND|MULTI)CURVE|CIRCULARSTRING"
)
_WKT = re.compile(rf"(?:SRID=(\d{{1,9}});\s?)?((?:{_KINDS})\s*(?:ZM|Z|M)?\s*(?:\(|EMPTY))", re.I)
_NOT_WKT = "Its geometry is not valid WKT."

Row = list[str]


def is_one(data: bytes) -> bool:
    head = decoded(data[:_SAMPLE_CHARACTERS])
    return head.rstrip("\0").count("\0") < len(head) / 50 and bool(_WKT.search(head))


def read(data: bytes, name: str) -> Contents:
    """Read a feature from each row. The column of WKT is found by what it holds."""
    text, notes = decoded_with_notes(data)
    rows = _split_table(text.strip("\ufeff\0\x1a"), name)
    found = Counter(_geometry_column(row) for row in rows)
    del found[None]
    if not found:
        raise BadLines(f"{name} has no column of WKT, such as LINESTRING (x y, x y).")
    column = found.most_common(1)[0][0] or 0
    header, rows = _split_header(rows, column)
    keys = _column_names(header, max(map(len, rows)))
    if len(keys) > MAX_COLUMNS or len(keys) * len(rows) > MAX_CELLS:
        raise _too_large(name)
    table = {}
    for index, key in enumerate(keys):
        cells = [_cell(row, index) for row in rows]
        if index != column and (_cell(header, index) or any(cells)):
            table[key] = infer_values(cells)
    features = []
    for index, row in enumerate(rows):
        properties = {key: values[index] for key, values in table.items()}
        features += _parts(_cell(row, column), index + 1, properties)
    return Contents(features, notes=notes)


def _split_table(text: str, name: str) -> list[Row]:
    """Return the rows that are not empty."""
    text = re.sub(r'\A"?sep=.?"?[,;\t]*[\r\n]+', "", text, flags=re.I)  # a hint for Excel
    rows, cell_count = [], 0
    try:
        for row in _rows(text, _choose_delimiter(text[:_SAMPLE_CHARACTERS])):
            rows.append(row)
            if len(rows) > MAX_FEATURES or (cell_count := cell_count + len(row)) > MAX_CELLS:
                raise _too_large(name)
    except csv.Error as error:
        raise BadLines(f"{name} is a damaged CSV ({error}). Save it again.") from error
    # A spreadsheet that expects another delimiter keeps each whole row in its first cell.
    with_wkt = [row[0] for row in rows if _WKT.search(row[0])]
    if with_wkt and all('"' in cell and cell != text for cell in with_wkt):
        inner = "\n".join(row[0] for row in rows)
        if not any(any(row[1:]) for row in rows) and len(inner) < len(text) and '""' in text:
            return list(_rows(inner, _choose_delimiter(inner[:_SAMPLE_CHARACTERS])))
    return rows


def _choose_delimiter(sample: str) -> str:
    """Return the delimiter that gives the most whole WKT cells, then the most even columns."""

    def score(delimiter: str) -> tuple[int, int, int]:
        rows: list[Row] = []
        with suppress(csv.Error):
            rows.extend(islice(_rows(sample, delimiter), _SAMPLE_ROWS))
        whole = sum(any(_WKT.match(c) and c.endswith(")") for c in row) for row in rows)
        widths = Counter(len(row) for row in rows if len(row) > 1)
        width, count = widths.most_common(1)[0] if widths else (1, 0)
        return whole, count, width

    return max(_DELIMITERS, key=score)


def _rows(text: str, delimiter: str) -> Iterator[Row]:
    csv.field_size_limit(max(csv.field_size_limit(), len(text)))
    lines = io.StringIO(text, newline="")
    for row in csv.reader(_checked(lines, delimiter), delimiter=delimiter, skipinitialspace=True):
        if any(cells := [cell.strip() for cell in _rejoin_wkt(row, delimiter)]):
            yield cells


def _checked(lines: io.StringIO, delimiter: str) -> Iterator[str]:
    """Yield the lines, and refuse one with too many cells before it is split.

    A row's cells take many times the memory of its text.
    """
    for line in lines:
        if line.count(delimiter) > MAX_CELLS:
            raise csv.Error(f"a row has more than {MAX_CELLS:,} cells")
        yield line


def _rejoin_wkt(row: Row, delimiter: str) -> Iterator[str]:
    """Yield a row's cells, and rejoin unquoted WKT that was split at its own commas."""
    cells = iter(row)
    for cell in cells:
        pieces = [cell]
        depth = cell.count("(") - cell.count(")") if delimiter == "," and _WKT.match(cell) else 0
        while depth > 0 and "," not in cell and (piece := next(cells, None)) is not None:
            pieces.append(piece)
            depth += piece.count("(") - piece.count(")")
        yield delimiter.join(pieces)


def _geometry_column(row: Row) -> int | None:
    """Return the index of a row's cell that holds a line, or else any other geometry."""
    found = [index for index, cell in enumerate(row) if _WKT.match(cell)]
    return min(found, key=lambda index: "LINE" not in row[index][:40].upper(), default=None)


def _split_header(rows: Sequence[Row], column: int) -> tuple[Row, list[Row]]:
    """Return the header, which may be empty, and the rows below it. Titles above it are dropped."""
    first = next(index for index, row in enumerate(rows) if _WKT.match(_cell(row, column)))
    # A title fills fewer cells than the header does, and a row with no geometry lacks that cell.
    above = [index for index in range(first) if _cell(rows[index], column)]
    if not above:
        return [], list(rows)
    at = max(reversed(above), key=lambda index: sum(map(bool, rows[index])))
    return rows[at], [row for row in rows[at + 1 :] if row != rows[at]]


def _column_names(header: Row, width: int) -> list[str]:
    names: dict[str, None] = {}
    for index in range(min(max(width, len(header)), MAX_COLUMNS + 1)):
        name = _cell(header, index) or f"field_{index + 1}"
        while name in names:
            name += f"_{index + 1}"
        names[name] = None
    return list(names)


def _cell(row: Row, index: int) -> str:
    return row[index] if index < len(row) else ""


def _parts(cell: str, number: int, properties: dict[str, Any]) -> list[Feature]:
    if not (start := _WKT.match(cell)):
        return [Feature.unusable(number, _NOT_WKT)] if cell else parts_of(None, number)
    wkt = " ".join(cell[start.start(2) :].split())
    characters = np.frombuffer(wkt.encode(errors="replace"), np.uint8)
    brackets = characters[(characters == ord("(")) | (characters == ord(")"))]
    # GEOS has no limit of its own on nesting, and would overflow the stack.
    if np.cumsum(np.where(brackets == ord("("), 1, -1)).max(initial=0) > MAX_NESTING:
        return [Feature.unusable(number, f"Its WKT is nested more than {MAX_NESTING} deep.")]
    if re.search("CURVE|CIRCULAR", wkt, re.I):
        return [Feature.unusable(number, "It has curves. Convert them to straight segments.")]
    with np.errstate(all="ignore"):
        shape = shapely.from_wkt(wkt, on_invalid="ignore")
    if shape is None:
        is_cut = _SPREADSHEET_CELL - 10 <= len(cell) <= _SPREADSHEET_CELL
        cause = f" A spreadsheet has cut it off at {_SPREADSHEET_CELL:,} characters." * is_cut
        return [Feature.unusable(number, _NOT_WKT + cause)]
    crs = f"EPSG:{start[1]}" if start[1] and int(start[1]) else None
    return parts_of(shape.__geo_interface__, number, properties=properties, crs=crs)


def _too_large(name: str) -> BadLines:
    return BadLines(
        f"{name} is past the limit of {MAX_FEATURES:,} rows, {MAX_COLUMNS:,} columns or "
        f"{MAX_CELLS:,} cells. Split it."
    )
