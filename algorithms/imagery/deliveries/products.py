"""What file names say: which band a file is, and which files of a satellite's product count."""

import re
from collections.abc import Sequence
from pathlib import Path

from rasterio.enums import ColorInterp

from ...errors import UnreadableImage
from ...georeference.sidecars import read_text
from ..file_raster import LANDSAT, SENTINEL_1, SENTINEL_2
from ..raster import POLARISATIONS, RGB

_COLOUR_WORDS = ("Coastal", "Blue", "Green", "Red", "RedEdge", "NIR", "SWIR", "Pan")
_WORDS = {word.lower(): word for word in (*POLARISATIONS, *_COLOUR_WORDS)}
_BAND = re.compile(
    rf"(?<![a-z0-9])(?:b(?:and)?_?(\d{{1,3}}a?(?:_vcid_\d)?)|({'|'.join(_WORDS)}))(?![a-z0-9])",
    re.IGNORECASE,
)
_MANIFEST = re.compile(r"manifest\.safe|MTD_MSIL\w\w\.xml|.*_MTL\.txt", re.IGNORECASE)
_LISTED = re.compile(r"[\w-]+")
_EARLY_LANDSAT = re.compile(r"L[TE]0?[457]", re.IGNORECASE)
_MOST_NAMED = 5


def band_of(path: Path) -> str | None:
    """Such as B04, VV or Red."""
    if not (found := _BAND.findall(path.stem)):
        return None
    number, word = found[-1]
    return f"B{number.upper()}" if number else _WORDS[word.lower()]


def band_order(band: str) -> tuple[int, int, str]:
    words = list(_WORDS.values())
    number = re.match(r"B(\d+)", band)
    return (
        (0, int(number[1]), band) if number else (1, words.index(band) if band in words else 99, "")
    )


def colours_of(bands: Sequence[str], example: Path) -> list[ColorInterp]:
    """For the bands in their order. `example` is one of their files."""
    numbers = [re.sub(r"^B0?", "", band) for band in bands]
    is_a_product = _is_of_a_product(example.stem) or any(band.startswith("B0") for band in bands)
    shown = ["3", "2", "1"] if _EARLY_LANDSAT.match(example.name) else ["4", "3", "2"]
    if not (is_a_product or len(bands) >= 7 or numbers == ["2", "3", "4"]):
        shown = []
    elif not set(shown) <= set(numbers):  # false colour has the longest waves in red
        shown = numbers[::-1][:3] if len(bands) >= 3 and bands[0][0] == "B" else []
    return [RGB[shown.index(n)] if n in shown else ColorInterp.undefined for n in numbers]


def measurements(paths: Sequence[Path]) -> list[Path]:
    """Of a product, only its bands: no previews, masks or quality layers. Of other files, all."""
    own = [path for path in paths if _is_a_band_of_a_product(path.stem)]
    if slc := next((path for path in own if "-slc-" in path.name.lower() and len(own) > 2), None):
        raise UnreadableImage(
            f"{slc.name} is one swath of a Sentinel-1 SLC product. Use the GRD product, "
            "or open one swath's file."
        )
    return own or list(paths)


def is_a_manifest(path: Path) -> bool:
    return bool(_MANIFEST.fullmatch(path.name))


def missing_from(files: Sequence[Path]) -> str | None:
    """Says which bands a product's own list has, and the files lack."""
    present = {file.stem.lower() for file in files if file.suffix.lower() != ".xml"}
    manifests = filter(is_a_manifest, files)
    listed = (word for file in manifests for word in _LISTED.findall(read_text(file)))
    bands = dict.fromkeys(filter(_is_a_band_of_a_product, listed))
    # A Landsat level 2 list also names the level 1 files that it was made from.
    levels = {name[:9].lower() for name in present}
    missing = [
        n
        for n in bands
        if n.lower() not in present and (n[:9].lower() in levels or not LANDSAT.match(n))
    ]
    if not missing:
        return None
    more = f", and {len(missing) - _MOST_NAMED} more" * (len(missing) > _MOST_NAMED)
    return f"The product lists files that are missing: {', '.join(missing[:_MOST_NAMED])}{more}."


def _is_of_a_product(stem: str) -> bool:
    return any(pattern.match(stem) for pattern in (SENTINEL_1, SENTINEL_2, LANDSAT))


def _is_a_band_of_a_product(stem: str) -> bool:
    return _is_of_a_product(stem) and band_of(Path(stem)) is not None
