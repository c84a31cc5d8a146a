"""The small files beside an image that say where it lies and which of its pixels count."""

import math
import re
import unicodedata
from collections.abc import Iterable
from pathlib import Path, PurePath
from typing import Any, Literal

from ..errors import UnreadableImage
from .text import decoded

Kind = Literal["world", "crs", "rpc", "mask", "aux"]
Grid = tuple[float, ...]  # a, b, c, d, e, f: X = a x + b y + c, Y = d x + e y + f

MOST_TEXT_BYTES = 16 * 2**20

_WORLD_FILES = (
    *(".tfw", ".tifw", ".tiffw", ".jgw", ".jpw", ".jpgw", ".jpegw", ".pgw", ".pngw"),
    *(".j2w", ".jp2w", ".bpw", ".bmpw", ".gfw", ".gifw", ".wpw", ".webpw", ".wld"),
)
ENDINGS: dict[str, Kind] = {
    **dict.fromkeys(_WORLD_FILES, "world"),
    ".prj": "crs",
    ".rpb": "rpc",
    ".rpc": "rpc",
    "_rpc.txt": "rpc",
    ".msk": "mask",
    ".aux.xml": "aux",
}
# These often come with an image, and are not read.
UNUSED_ENDINGS = (".ovr", ".aux", ".rrd", ".xml", ".imd", ".til", ".txt", ".dbf", ".cpg", ".json")
_NUMBER = r"[-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?"
_RPC_NAMES = {  # in _RPC.TXT: in .RPB
    "line_off": "lineOffset",
    "samp_off": "sampOffset",
    "lat_off": "latOffset",
    "long_off": "longOffset",
    "height_off": "heightOffset",
    "line_scale": "lineScale",
    "samp_scale": "sampScale",
    "lat_scale": "latScale",
    "long_scale": "longScale",
    "height_scale": "heightScale",
    "line_num_coeff": "lineNumCoef",
    "line_den_coeff": "lineDenCoef",
    "samp_num_coeff": "sampNumCoef",
    "samp_den_coeff": "sampDenCoef",
}


def belonging_to(image: str, names: Iterable[str]) -> dict[Kind, str]:
    """Which of these file names are the image's sidecars, whatever their case."""
    whole = PurePath(_folded(image))
    ending = whole.suffix
    # scene.jgw belongs to scene.jpg, and must not place a scene.png that lies beside it.
    own_world_files = {ending[:2] + ending[-1:] + "w", ending + "w", ".wld"}
    own_world_files |= {".jpw", ".jgw"} if ending in (".jpg", ".jpeg") else set()
    own_world_files |= {".j2w"} if ending in (".jp2", ".j2k") else set()
    by_folded = {_folded(name): name for name in sorted(names)}
    found: dict[Kind, str] = {}
    for start in (whole.name, whole.stem):
        for sidecar_ending, kind in ENDINGS.items():
            if kind == "world" and sidecar_ending not in own_world_files:
                continue
            if name := by_folded.get(start + sidecar_ending):
                found.setdefault(kind, name)
    return found


def beside(image: Path) -> dict[Kind, Path]:
    try:
        names = [file.name for file in image.parent.iterdir()]
    except OSError:  # a folder that may be entered but not listed
        starts = (image.name, image.stem)
        names = [s + e for s in starts for e in ENDINGS if (image.parent / (s + e)).exists()]
    return {kind: image.parent / name for kind, name in belonging_to(image.name, names).items()}


def _folded(name: str) -> str:
    return unicodedata.normalize("NFC", name).casefold()


def read_text(path: Path) -> str:
    """A sidecar's text, in whichever encoding it was saved."""
    try:
        with path.open("rb") as file:
            data = file.read(MOST_TEXT_BYTES + 1)
    except OSError as error:
        raise UnreadableImage(f"{path.name} cannot be read: {error.strerror}.") from error
    if len(data) > MOST_TEXT_BYTES:
        raise UnreadableImage(
            f"{path.name} is past the limit of {MOST_TEXT_BYTES // 2**20} MiB for a sidecar."
        )
    text = re.sub("[\ufeff\u200b\0\x1a]", "", unicodedata.normalize("NFKC", decoded(data)))
    return text.replace("−", "-").strip()


def read_world_file(path: Path) -> Grid:
    words = read_text(path).split()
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
    a, d, b, e, x, y = numbers
    if a * e == b * d:
        raise UnreadableImage(f"{path.name} gives its pixels no area. Check its first four lines.")
    # A world file places the centre of the first pixel; a grid places its corner.
    return a, b, x - (a + b) / 2, d, e, y - (d + e) / 2


def read_rpcs(path: Path) -> dict[str, Any]:
    """Rational polynomial coefficients, from either an .RPB or an _RPC.TXT file."""
    return parse_rpcs(read_text(path), path)


def parse_rpcs(text: str, path: Path) -> dict[str, Any]:
    rpcs: dict[str, Any] = {}
    for name, rpb_name in _RPC_NAMES.items():
        if listed := re.search(rf"\b(?:{rpb_name}|{name})\s*=([^;]*)", text, re.IGNORECASE):
            words = re.findall(_NUMBER, listed[1])
        else:
            entries = re.findall(rf"\b{name}(?:_(\d\d?))?\s*:\s*(\S+)", text, re.IGNORECASE)
            entries.sort(key=lambda entry: int(entry[0] or 0))
            words = [value.replace(",", ".") for _, value in entries]
        wanted = 20 if name.endswith("coeff") else 1
        if len(words) != wanted or not all(re.fullmatch(_NUMBER, word) for word in words):
            raise UnreadableImage(
                f"{path.name} is not a whole RPC file: {name.upper()} ({rpb_name}) needs "
                f"{wanted} plain number{'s' * (wanted > 1)}. Copy or download it again."
            )
        rpcs[name] = [float(word) for word in words] if wanted > 1 else float(words[0])
    return rpcs
