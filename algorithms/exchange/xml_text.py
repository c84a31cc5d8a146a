"""Write XML, and read its text as columns. KML, GPX and OpenStreetMap share this."""

import re
from collections.abc import Iterable, Mapping, Sequence
from typing import Any
from xml.sax.saxutils import escape

from .columns import Column
from .field_types import STRING, as_text, from_text

DECLARATION = '<?xml version="1.0" encoding="UTF-8"?>'
_NOT_IN_XML = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ufffe\uffff]")
_ESCAPES = {'"': "&quot;", "\r": "&#13;", "\n": "&#10;", "\t": "&#9;"}


def storable(value: Any) -> Any:
    return _NOT_IN_XML.sub("", value) if isinstance(value, str) else value


def tag(name: str, content: str | Iterable[str] = "", /, **attributes: str) -> str:
    """An element around content that is XML already."""
    stated = "".join(f' {key}="{text(value)}"' for key, value in attributes.items())
    return f"<{name}{stated}>{''.join(content)}</{name}>"


def text(value: Any) -> str:
    return escape(storable(as_text(value)), _ESCAPES)


def text_tag(name: str, value: Any, /, **attributes: str) -> str:
    """Return an element that holds a value as text, or an empty string for None."""
    return "" if value is None else tag(name, text(value), **attributes)


def degrees(value: float) -> str:
    """Format degrees with no exponent, which GPX does not allow."""
    return f"{value:.9f}"


def columns_of(rows: Sequence[Mapping[str, str]], types: Mapping[str, str]) -> list[Column]:
    columns = []
    for name in dict.fromkeys([*types, *(name for row in rows for name in row)]):
        type_ = types.get(name, STRING)
        cells = [from_text(row[name], type_) if name in row else None for row in rows]
        columns.append(Column(name, type_, cells))
    return columns
