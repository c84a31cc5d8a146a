"""The small files beside an image that say where it lies and which of its pixels count."""

import math
import re
import unicodedata
from collections.abc import Iterable, Sequence
from pathlib import Path, PurePath
from typing import Literal

from ..errors import UnreadableImage
from ..text.decoding import decoded
from ..text.files import read_at_most

Kind = Literal[
    "world", "crs", "rpc", "mask", "aux", "header", "metadata", "dimap", "dimap_rpc",
    "tab", "points", "kml",
]  # fmt: skip

MAX_TEXT_BYTES = 16 * 2**20

_WORLD_FILES = (
    *(".tfw", ".tifw", ".tiffw", ".jgw", ".jpw", ".jpgw", ".jpegw", ".pgw", ".pngw"),
    *(".j2w", ".jp2w", ".bpw", ".bmpw", ".gfw", ".gifw", ".wpw", ".webpw", ".wld"),
    *(".blw", ".bilw", ".bqw", ".bsqw", ".bipw"),
)
ENDINGS: dict[str, Kind] = {
    **dict.fromkeys(_WORLD_FILES, "world"),
    ".prj": "crs",
    ".rpb": "rpc",
    ".rpc": "rpc",
    "_rpc.txt": "rpc",
    ".msk": "mask",
    ".hdr": "header",
    ".aux.xml": "aux",
    ".tab": "tab",
    ".points": "points",
    ".kml": "kml",
}
# Other programs keep an image's place in these, which are not read.
UNREAD_PLACE_ENDINGS = (".map", ".gcp", ".gcps", ".ers", ".pts", ".geo", ".grf", ".sdw", ".eww")
# These often come with an image. Of them, only a vendor's XML is read, for its RPCs.
UNUSED_ENDINGS = (
    *UNREAD_PLACE_ENDINGS,
    ".qml",
    ".stx",
    ".sta",
    ".clr",
    ".enp",
    ".ovr",
    ".aux",
    ".rrd",
    ".xml",
    ".imd",
    ".til",
    ".txt",
    ".dbf",
    ".cpg",
    ".json",
)
_NUMBER = r"[-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?"


def belonging_to(image: str, names: Iterable[str]) -> dict[Kind, str]:
    """Which of these file names are the image's sidecars, whatever their case."""
    whole = PurePath(folded(image))
    ending = whole.suffix
    # scene.jgw belongs to scene.jpg, and must not place a scene.png that lies beside it.
    own_world_files = {ending[:2] + ending[-1:] + "w", ending + "w", ".wld"}
    own_world_files |= {".jpw", ".jgw"} if ending in (".jpg", ".jpeg") else set()
    own_world_files |= {".j2w"} if ending in (".jp2", ".j2k") else set()
    by_folded = {folded(name): name for name in sorted(names)}
    found: dict[Kind, str] = {}
    for start in (whole.name, whole.stem):
        for sidecar_ending, kind in ENDINGS.items():
            if kind == "world" and sidecar_ending not in own_world_files:
                continue
            if name := by_folded.get(start + sidecar_ending):
                found.setdefault(kind, name)
    if name := by_folded.get(f"{whole.stem}.xml"):
        found["metadata"] = name
    # Airbus delivers IMG_PRODUCT_R1C1.JP2 with DIM_PRODUCT.XML and RPC_PRODUCT.XML.
    for own, name in by_folded.items():
        dimap = re.fullmatch(r"(dim|rpc)(_.+)\.xml", own)
        if dimap and f"{whole.stem}_".startswith(f"img{dimap[2]}_"):
            found["dimap" if dimap[1] == "dim" else "dimap_rpc"] = name
    return found


def beside(image: Path) -> dict[Kind, Path]:
    found = belonging_to(image.name, names_beside([image]))
    return {kind: image.parent / name for kind, name in found.items()}


def names_beside(images: Sequence[Path]) -> list[str]:
    """Return the names of the files in the one folder that holds these images."""
    folder = images[0].parent
    try:
        return [file.name for file in folder.iterdir()]
    except OSError:  # a folder that may be entered but not listed
        starts = (start for image in images for start in (image.name, image.stem))
        return [s + e for s in starts for e in ENDINGS if (folder / (s + e)).exists()]


def folded(name: str) -> str:
    return unicodedata.normalize("NFC", name).casefold()


def read_text(path: Path) -> str:
    """A sidecar's text, in whichever encoding it was saved."""
    if (data := read_at_most(path, MAX_TEXT_BYTES, UnreadableImage)) is None:
        raise UnreadableImage(
            f"{path.name} is past the limit of {MAX_TEXT_BYTES // 2**20} MiB for a sidecar."
        )
    text = re.sub("[\ufeff\u200b\0\x1a]", "", unicodedata.normalize("NFKC", decoded(data)))
    return text.replace("−", "-").strip()


def read_world_file(path: Path) -> list[float]:
    """Return a world file's six numbers.

    Whatever follows them is ignored, as GDAL does. It is parsed here because GDAL takes a word as 0
    and 500,000 as 500, and reads no UTF-16.
    """
    rows = [row.split() for row in read_text(path).splitlines() if row.strip()]
    words = []
    for number, row in enumerate(rows[:6], 1) if len(rows) >= 6 else ():
        if len(row) > 1 and row[1][0].isdigit():
            raise UnreadableImage(
                f"Number {number} of {path.name}, {' '.join(row)[:40]!r}, has a space in it. "
                "Write it like 1234.5."
            )
        words.append(row[0])
    words = words or [word for row in rows for word in row]
    if len(words) != 6:
        raise UnreadableImage(
            f"{path.name} is not a world file: it must hold six numbers, one to a line, "
            f"and holds {len(words)}."
        )
    has_points = any("." in word for word in words)
    numbers = []
    for line, word in enumerate(words, 1):
        if has_points and re.fullmatch(r"[-+]?[1-9]\d{0,2},\d{3}", word):
            raise UnreadableImage(
                f"Number {line} of {path.name}, {word}, has a comma where others have a point, "
                "so it can be read in two ways. Write it with a point, or with no separator."
            )
        plain = word.replace(",", ".").lower().replace("d", "e")  # Fortran writes 1.0D+03
        if not re.fullmatch(_NUMBER, plain) or not math.isfinite(float(plain)):
            raise UnreadableImage(
                f"Number {line} of {path.name}, {word[:40]!r}, is not a plain number. "
                "Write it like 1234.5."
            )
        numbers.append(float(plain))
    if numbers[0] * numbers[3] == numbers[1] * numbers[2]:
        raise UnreadableImage(f"{path.name} gives its pixels no area. Check its first four lines.")
    return numbers
