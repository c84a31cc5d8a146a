"""DXF drawings, which are only read. They state no CRS, so they are taken to be in the image's."""

import re
from dataclasses import replace

from ...errors import BadLines
from ...text.decoding import decoded
from ..features import MAP, Contents, Feature
from . import ogr

_BINARY = b"AutoCAD Binary DXF"
_TEXT = re.compile(r"\s*(?:999\s*\n.*\n\s*)*0\s*\n\s*SECTION\s")
_ON_PAPER = "It is in the drawing's paper space, which is not on the ground."
_INTERNAL_COLUMNS = "SubClasses", "PaperSpace"


def is_one(data: bytes) -> bool:
    return data.startswith(_BINARY) or bool(_TEXT.match(_head(data)))


def read(data: bytes, name: str) -> Contents:
    if not _is_whole(data := _normalised(data)):  # GDAL can read for ever in a cut-off file
        raise BadLines(f"{name} is cut off or damaged. Save it again as DXF.")
    with ogr.scratch_folder() as folder:
        (path := folder / "lines.dxf").write_bytes(data)
        encoding = {"encoding": "UTF-8", "ENCODING": "UTF-8"} if _is_utf8(data) else {}
        layer = ogr.read_layers(path, "DXF", name, **encoding)[0]
    flags = next((each.cells for each in layer.columns if each.name == "PaperSpace"), ())
    on_paper = {number for number, flag in enumerate(flags, 1) if flag}
    used = (each for each in layer.columns if any(cell is not None for cell in each.cells))
    layer = replace(layer, columns=[c for c in used if c.name not in _INTERNAL_COLUMNS], crs=MAP)
    return Contents(
        [
            Feature.unusable(each.number, _ON_PAPER) if each.number in on_paper else each
            for each in layer.features(0)
        ]
    )


def _head(data: bytes) -> str:
    return re.sub("\r\n?", "\n", decoded(data[:4096]).lstrip("\ufeff"))


def _normalised(data: bytes) -> bytes:
    """Normalise a text DXF: no byte-order mark, and no trailing spaces.

    Text in a code page is left for GDAL to decode.
    """
    if data.startswith(_BINARY):
        return data
    is_wide = 0 in data[:4]
    text = (decoded(data).encode() if is_wide else data).removeprefix(b"\xef\xbb\xbf")
    return b"\n".join(line.rstrip() for line in text.strip().splitlines()) + b"\n"


def _is_whole(data: bytes) -> bool:
    """Tell whether a DXF is complete. A text DXF is pairs of lines, code and value, up to EOF."""
    if data.startswith(_BINARY):
        return data.endswith(b"EOF\0")
    lines = data.rstrip(b"\0\x1a \t\r\n").splitlines()
    codes = {code.strip() for code in set(lines[::2])}
    return len(lines) % 2 == 0 and lines[-1].strip() == b"EOF" and all(map(bytes.isdigit, codes))


def _is_utf8(data: bytes) -> bool:
    """Tell whether a DXF has UTF-8 beyond ASCII. Since 2007 its stated code page does not count."""
    try:
        return not data.decode().isascii()
    except UnicodeDecodeError:
        return False
