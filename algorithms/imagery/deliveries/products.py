"""What file names say: which band a file is, and which files of a satellite's product count."""

import re
from collections.abc import Collection, Sequence
from pathlib import Path

from rasterio.enums import ColorInterp

from ...errors import UnreadableImage
from ...georeference.sidecars import read_text
from ..file_raster import LANDSAT, SENTINEL_1, SENTINEL_2
from ..raster import POLARISATIONS, RGB

_COLOUR_WORDS = ("Coastal", "Blue", "Green", "Red", "RedEdge", "NIR", "SWIR", "Pan")
_WORDS = {word.lower(): word for word in (*POLARISATIONS, *_COLOUR_WORDS)}
_BAND = re.compile(
    rf"(?<![a-z0-9])(?:b(?:and)?_?(\d{{1,3}}a?(?:_vcid_\d)?)|"
    rf"({'|'.join(_WORDS)})((?:(?<=nir|wir)|(?<=edge))\d\d?)?)(?![a-z0-9])",
    re.IGNORECASE,
)
_MANIFEST = re.compile(r"manifest\.safe|MTD_MSIL\w\w\.xml|.*_MTL\.txt", re.IGNORECASE)
_LISTED = re.compile(r"[\w-]+")
_EARLY_LANDSAT = re.compile(r"L[TE]0?[457][_\d]", re.IGNORECASE)
_MAX_NAMED_FILES = 5
# Words in the names of masks, quality layers and previews, from many vendors.
_AUXILIARY_WORD = re.compile(
    r"(?<![a-z0-9])(f?masks?|msk|udm2?|b?qa|quality|gm|scl|cld|cldprb|snw|snwprb|aot|wvp|cloud"
    r"|[sv][az]a|angles?|tci|pvi|overview|legend)(?![a-z])|preview|quick-?_?look|browse|thumb",
    re.IGNORECASE,
)
_PICTURE_WORD = re.compile(r"preview|quick|browse|thumb|icon|logo", re.IGNORECASE)
_RESOLUTION = re.compile(r"(?<![a-z0-9])r?\d+m(?![a-z0-9])", re.IGNORECASE)
_OFFSET = re.compile(r"""_ADD_OFFSET\s+band_id=["'](\d+)["']\s*>\s*(-?\d{1,9})""")
_SENTINEL_2_BANDS = [*(f"B{n:02}" for n in range(1, 9)), "B8A", "B09", "B10", "B11", "B12"]
_OFFSET_BASELINE = re.compile(r"S2[A-D]_MSIL\w\w_\w+_N0[4-9]\d\d_")

AUXILIARY = "mask, preview or other layer"


def band_of(path: Path) -> str | None:
    """Return the band that a file's name gives, such as B04, VV or Red, or None."""
    if not (found := _BAND.findall(path.stem)):
        return None
    number, word, which = found[-1]
    return f"B{number.upper()}" if number else _WORDS[word.lower()] + which


def band_order(band: str) -> tuple[int, int, str]:
    words = list(_WORDS.values())
    number = re.match(r"B(\d+)", band)
    if number:
        return 0, int(number[1]), band
    word = band.rstrip("0123456789")
    return (1, words.index(word), band) if word in words else (2, 0, "")


def colours_of(bands: Sequence[str], example: Path) -> list[ColorInterp]:
    """Return the colour in which to show each band. `example` is one of the bands' files."""
    numbers = [re.sub(r"^B0?", "", band) for band in bands]
    is_a_product = _is_of_a_product(example.stem) or any(band.startswith("B0") for band in bands)
    is_early = any(_EARLY_LANDSAT.match(each.name) for each in (example, example.parent))
    is_a_product |= _is_of_a_product(example.parent.name)
    shown = ["3", "2", "1"] if is_early else ["4", "3", "2"]
    if not (is_a_product or len(bands) >= 7 or numbers[:3] == ["2", "3", "4"]):
        shown = []
    elif not set(shown) <= set(numbers):  # false colour has the longest waves in red
        shown = numbers[::-1][:3] if len(bands) >= 3 and bands[0][0] == "B" else []
    return [RGB[shown.index(n)] if n in shown else ColorInterp.undefined for n in numbers]


def measurements(paths: Sequence[Path]) -> list[Path]:
    """Return the files that hold imagery: a product's bands, or else all but previews."""
    own = [path for path in paths if _is_a_band_of_a_product(path.stem)]
    if slc := next((path for path in own if "-slc-" in path.name.lower() and len(own) > 2), None):
        raise UnreadableImage(
            f"{slc.name} is one swath of a Sentinel-1 SLC product. Use the GRD product, "
            "or open one swath's file."
        )
    # A delivery of GeoTIFFs often has a JPEG or a PNG to look at, which nothing places.
    return own or [path for path in paths if not _is_a_preview(path)] or list(paths)


def is_auxiliary(path: Path) -> bool:
    """Whether a file's name suggests a mask, a quality layer or a preview."""
    return bool(_AUXILIARY_WORD.search(path.stem)) or path.parent.name == "QI_DATA"


def family_of(path: Path) -> str:
    """Return what a band file's path shares with the other bands of its scene."""
    return _RESOLUTION.sub("", _BAND.sub("", f"{path.parent}/{path.stem}"))


def offsets(images: Collection[Path], files: Sequence[Path]) -> dict[Path, float]:
    """Return what is to be added to the stored values of each Sentinel-2 band.

    Products of processing baseline 04.00 and later store reflectance with 1,000 added.
    """
    manifests = (file for file in files if file.name.upper().startswith("MTD_MSIL"))
    stated = {file.parent: dict(_OFFSET.findall(read_text(file))) for file in manifests}
    found = {}
    for path in images:
        if (band := band_of(path)) not in _SENTINEL_2_BANDS:
            continue
        if own := next((stated[each] for each in path.parents if each in stated), None):
            usual = next(iter(own.values()))
            found[path] = float(own.get(str(_SENTINEL_2_BANDS.index(band or "")), usual))
        elif own is None and any(_OFFSET_BASELINE.match(each.name) for each in path.parents):
            found[path] = -1000.0
    return found


def _is_a_preview(path: Path) -> bool:
    is_a_picture = path.suffix.lower() in (".png", ".jpg", ".jpeg")
    return is_a_picture and bool(_PICTURE_WORD.search(path.name))


def is_a_manifest(path: Path) -> bool:
    return bool(_MANIFEST.fullmatch(path.name))


def missing_from(files: Sequence[Path]) -> str | None:
    """Return a note on the bands that a product's manifest lists and the files lack, or None."""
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
    more = f", and {len(missing) - _MAX_NAMED_FILES} more" * (len(missing) > _MAX_NAMED_FILES)
    return (
        f"The product lists files that are missing: {', '.join(missing[:_MAX_NAMED_FILES])}{more}."
    )


def _is_of_a_product(stem: str) -> bool:
    return any(pattern.match(stem) for pattern in (SENTINEL_1, SENTINEL_2, LANDSAT))


def _is_a_band_of_a_product(stem: str) -> bool:
    path = Path(stem)
    return _is_of_a_product(stem) and band_of(path) is not None and not is_auxiliary(path)
