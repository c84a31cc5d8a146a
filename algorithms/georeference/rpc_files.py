"""Rational polynomial coefficients (RPCs). GDAL reads checked copies of the vendors' files."""

import math
import re
from collections.abc import Mapping
from pathlib import Path, PurePath
from typing import Any
from xml.etree.ElementTree import Element, tostring

from rasterio.io import MemoryFile

from ..errors import UnreadableImage
from ..text.xml_tree import parse_xml
from .sidecars import Kind, read_text
from .virtual_folder import GdalInput, read_by_gdal

_NAMES = (
    *(f"{a}_{b}" for a in ("line", "samp", "lat", "long", "height") for b in ("off", "scale")),
    *(f"{a}_{b}_coeff" for a in ("line", "samp") for b in ("num", "den")),
)


def rpcs_beside(image: str, sidecars: Mapping[Kind, Path]) -> tuple[dict[str, Any], str] | None:
    """Return the RPCs in an image's sidecars and that file's name, or None if there are none."""
    if path := sidecars.get("rpc"):
        text = "\n".join(line.strip() for line in read_text(path).splitlines()) + "\n"
        name = "a.RPB" if re.search(r"lineOffset\s*=", text, re.IGNORECASE) else "a_rpc.txt"
        return _read("a.tif", {name: text.encode()}, path.name), path.name
    if path := sidecars.get("dimap_rpc"):
        # The metadata file says where in the scene this tile lies, and knows it by its name.
        parts = filter(None, (path, sidecars.get("dimap")))
        files = {f"{each.name[:4].upper()}{PurePath(image).stem[4:]}.XML": each for each in parts}
        return _read(image, {k: _xml(v) for k, v in files.items()}, path.name), path.name
    if (path := sidecars.get("metadata")) and "<RPB>" in read_text(path):  # Maxar's
        copy = b'<?xml version="1.0"?>\n' + _xml(path)
        return _read("a.tif", {"a.XML": copy}, path.name), path.name
    return None


def rpcs_in(description: Element, name: str) -> dict[str, Any]:
    """Return the RPCs in GDAL's description of an image. Errors call the file `name`."""
    items = description.iterfind("Metadata[@domain='RPC']/MDI")
    stated = {item.get("key", "").lower(): item.text or "" for item in items}
    rpcs: dict[str, Any] = {}
    for key in _NAMES:
        wanted = 20 if key.endswith("coeff") else 1
        words = [w for w in stated.get(key, "").split() if w not in ("pixels", "degrees", "meters")]
        try:
            numbers = [float(word.replace(",", ".")) for word in words]
        except ValueError:
            numbers = []
        if len(numbers) != wanted or not all(map(math.isfinite, numbers)):
            lack = f"{key.upper()} needs {wanted} plain number{'s' * (wanted > 1)}"
            raise UnreadableImage(
                f"The RPCs in {name} are not whole: {lack if stated else 'a value is missing'}. "
                "Copy or download it again."
            )
        rpcs[key] = numbers if wanted > 1 else numbers[0]
    return rpcs


def _read(image: str, files: Mapping[str, bytes], name: str) -> dict[str, Any]:
    """Have GDAL read RPC files beside an empty TIFF, as it looks beside only some formats."""
    with MemoryFile() as empty:
        empty.open(driver="GTiff", width=1, height=1, count=1, dtype="uint8").close()
        return rpcs_in(
            read_by_gdal(GdalInput("GTiff", image, {image: empty.read(), **files})), name
        )


def _xml(path: Path) -> bytes:
    try:
        return tostring(parse_xml(read_text(path)), encoding="unicode").encode()
    except ValueError as error:
        raise UnreadableImage(f"{path.name} is damaged ({error}). Copy it again.") from error
