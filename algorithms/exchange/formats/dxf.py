"""DXF drawings, which are only read. They state no CRS, so they are taken to be in the image's."""

import re
from dataclasses import replace

from ...errors import BadLines
from ...text.decoding import decoded
from ..columns import Capacity
from ..features import MAP, Contents
from . import ogr

MOST_ENTITIES = 1_000_000  # with its blocks put in place

_BINARY = b"AutoCAD Binary DXF"
_TEXT = re.compile(r"\s*(?:999\s*\n.*\n\s*)*0\s*\n\s*SECTION\s")
_CAPACITY = Capacity("DXF", lambda _type, _values: True, lambda value: value, lambda key: key)
_INTERNAL_COLUMNS = "SubClasses", "PaperSpace"


def is_one(data: bytes) -> bool:
    return data.startswith(_BINARY) or bool(_TEXT.match(_head(data)))


def read(data: bytes, name: str) -> Contents:
    # GDAL tries its other formats first, and that one can name any file or URL.
    if b"OGRVRT" in (data := _in_one_form(data)):
        raise BadLines(f"{name} has a part of a VRT in it, and is not read.")
    if not _is_whole(data):  # GDAL can read on for ever in one that is not
        raise BadLines(f"{name} is cut off or damaged. Save it again as DXF.")
    with ogr.reading(name, "DXF") as folder:
        (path := folder / "lines.dxf").write_bytes(data)
        encoding = {"encoding": "UTF-8", "ENCODING": "UTF-8"} if _is_utf8(data) else {}
        layer = ogr.read_layer(path, max_features=MOST_ENTITIES + 1, **encoding)
    if len(layer.shapes) > MOST_ENTITIES:
        raise BadLines(f"{name} is past the limit of {MOST_ENTITIES:,} entities. Cut it first.")
    used = (each for each in layer.columns if any(cell is not None for cell in each.cells))
    layer = replace(layer, columns=[c for c in used if c.name not in _INTERNAL_COLUMNS], crs=MAP)
    return Contents(list(layer.features(0, {}, _CAPACITY)))


def _head(data: bytes) -> str:
    return re.sub("\r\n?", "\n", decoded(data[:4096]).lstrip("\ufeff"))


def _in_one_form(data: bytes) -> bytes:
    """With no byte-order mark or trailing spaces. A code page is left for GDAL to read."""
    if data.startswith(_BINARY):
        return data
    is_wide = 0 in data[:4]
    text = (decoded(data).encode() if is_wide else data).removeprefix(b"\xef\xbb\xbf")
    return b"\n".join(line.rstrip() for line in text.strip().splitlines()) + b"\n"


def _is_whole(data: bytes) -> bool:
    """As text, it is pairs of lines up to the end mark: a number, and a value."""
    if data.startswith(_BINARY):
        return data.endswith(b"EOF\0")
    lines = data.rstrip(b"\0\x1a \t\r\n").splitlines()
    codes = {code.strip() for code in set(lines[::2])}
    return len(lines) % 2 == 0 and lines[-1].strip() == b"EOF" and all(map(bytes.isdigit, codes))


def _is_utf8(data: bytes) -> bool:
    """As DXF has been since 2007, whichever code page it names."""
    try:
        return not data.decode().isascii()
    except UnicodeDecodeError:
        return False
