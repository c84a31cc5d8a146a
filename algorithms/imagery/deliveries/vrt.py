"""Read a VRT as a list of sources. GDAL never sees it, so it can name only its own files."""

import math
from collections.abc import Collection, Iterator
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import NamedTuple
from xml.etree.ElementTree import Element

from rasterio.enums import ColorInterp

from ...errors import UnreadableImage
from ...geometry import Box
from ...georeference.georeference import Georeference
from ...georeference.reading import georeference_in
from ...georeference.sidecars import folded, read_text
from ...text.xml_tree import parse_xml
from ..mosaic import Band, Mosaic, Source
from .archives import MAX_FILES
from .members import with_sidecars
from .references import LOOSE_MARK, Reachable, is_a_full_path, parts_of

_PLAIN_SOURCES = ("SimpleSource", "ComplexSource", "AveragedSource")


class _Entry(NamedTuple):
    """One source of one band."""

    path: Path
    band: int
    part: Box | None
    place: Box | None
    nodata: float | None


def is_a_vrt(path: Path) -> bool:
    return path.suffix.lower() == ".vrt"


def read_vrt(
    path: Path, delivered: Collection[Path] | None
) -> tuple[Mosaic, Georeference, list[Path]]:
    """Return a VRT's mosaic, its georeference, and the files that it names.

    It may name only the `delivered` files, or with None only the files in its folder and below.
    """
    try:
        root = parse_xml(read_text(path))
        if root.tag != "VRTDataset":
            raise ValueError("it is not a VRT")
        if kind := next((e.get("subClass") for e in root.iter() if _is_computed(e)), None):
            raise ValueError(f"it computes its pixels ({kind[:40]}). Save it with gdal_translate")
        size = int(root.get("rasterXSize", "0")), int(root.get("rasterYSize", "0"))
        finder = _Finder(path, delivered)
        bands = [(band, list(_entries(band, finder))) for band in root.iterfind("VRTRasterBand")]
        if min(size) < 1 or not bands or not all(entries for _, entries in bands):
            raise ValueError("it lacks a size, or a band's sources")
        named = list(dict.fromkeys(entry.path for _, entries in bands for entry in entries))
        place = georeference_in(root, size, path)
        place = replace(place, notes=[*place.notes, *finder.notes])
        return _mosaic(path.name, size, bands, named), place, named
    except UnreadableImage:
        raise
    except (ValueError, TypeError, KeyError, OverflowError) as error:
        raise UnreadableImage(f"The VRT {path.name} cannot be used: {error}.") from error


def _is_computed(element: Element) -> bool:
    return element.get("subClass") not in (None, "VRTSourcedRasterBand")


class _Finder:
    """Finds each source where the VRT says that it is. A namesake elsewhere is never taken."""

    def __init__(self, vrt: Path, delivered: Collection[Path] | None) -> None:
        self._vrt, self._reachable = vrt, Reachable(vrt.parent, delivered)
        self._is_alone = delivered is None
        self._is_loose = not self._is_alone and (vrt.parent / LOOSE_MARK).exists()
        self._names: dict[Path, tuple[str, ...]] = {}  # of the files that were taken by name alone
        self._old_folder: tuple[str, ...] | None = None
        self.notes: list[str] = []

    def __call__(self, source: Element) -> Path:
        name = source.findtext("SourceFilename", "").strip()
        may_have_moved = is_a_full_path(name) or (
            source.find("SourceFilename[@relativeToVRT='0']") is not None
        )
        found = None if is_a_full_path(name) else self._reachable.relative(self._vrt.parent, name)
        if self._is_loose:
            found = self._by_name_alone(name)
        elif not found and may_have_moved:
            found = self._moved(name)
        if found:
            return found
        is_outside = self._is_alone and (is_a_full_path(name) or ".." in parts_of(name))
        cure = (
            " from its folder, and nothing outside that is read. Open a folder that holds both."
            if is_outside
            else ". Add it too, in the folder that the VRT gives."
        )
        raise UnreadableImage(
            f"The VRT {self._vrt.name} names {name[-200:]}, which is missing{cure}"
        )

    def _moved(self, name: str) -> Path | None:
        """Find a file that is named by a full path. All such paths must have moved in one way."""
        found, old_folder = self._reachable.moved(self._vrt.parent, name) or (None, None)
        if found and self._old_folder is None:
            self._old_folder = old_folder
            if not Path(name).is_absolute() or Path(name) != found.absolute():
                self._note(name)
        return found if old_folder == self._old_folder else None

    def _by_name_alone(self, name: str) -> Path | None:
        """Find a file by its name, among files that were sent without their folders.

        Each file can stand for only one of the VRT's paths.
        """
        parts = tuple(map(folded, parts_of(name)))
        found = self._reachable.relative(self._vrt.parent, parts[-1]) if parts else None
        if found and self._names.setdefault(found, parts) != parts:
            raise UnreadableImage(
                f"The VRT {self._vrt.name} names {'/'.join(self._names[found])[-200:]} and "
                f"{name[-200:]}, and one of them is missing. Add the folder that holds both."
            )
        if found and len(parts) > 1:
            self._note(name)
        return found

    def _note(self, name: str) -> None:
        self.notes = self.notes or [
            f"{self._vrt.name} names files in another folder, such as {name[-200:]}. "
            "The files that came with it are used."
        ]


def _entries(band: Element, finder: _Finder) -> Iterator[_Entry]:
    sources = [each for each in band if each.tag.endswith("Source")]
    if len(sources) > MAX_FILES:
        raise ValueError(f"it has more than {MAX_FILES:,} sources")
    for source in sources:
        if source.tag not in _PLAIN_SOURCES:
            raise ValueError(f"it has a {source.tag[:40]}. Save it with gdal_translate")
        nodata = source.findtext("NODATA") or band.findtext("NoDataValue")
        # An alpha band that is made from masks says nothing that the files do not.
        is_a_mask = "mask" in (number := source.findtext("SourceBand", "1"))
        is_constant = float(source.findtext("ScaleRatio", "1")) == 0
        yield _Entry(
            finder(source),
            0 if is_a_mask or is_constant else int(number),
            _box(source.find("SrcRect")),
            _box(source.find("DstRect")),
            None if nodata is None or math.isnan(float(nodata)) else float(nodata),
        )


def _box(rectangle: Element | None) -> Box | None:
    if rectangle is None:
        return None
    x, y, width, height = (float(rectangle.attrib[k]) for k in ("xOff", "yOff", "xSize", "ySize"))
    if not (
        min(width, height) > 0
        and max(map(abs, (x, y, width, height))) < 1e9
        and math.isfinite(x + y + width + height)
    ):
        raise ValueError(f"a {rectangle.tag} is not a rectangle")
    return x, y, x + width, y + height


def _mosaic(
    name: str, size: tuple[int, int], listed: list[tuple[Element, list[_Entry]]], named: list[Path]
) -> Mosaic:
    files = dict(zip(named, with_sidecars(named), strict=True))
    rasters = {path: file.read_header()[0] for path, file in files.items()}
    bands: list[Band] = []
    given: dict[_Entry, dict[int, int]] = {}  # by file and place
    for element, entries in listed:
        like, first = rasters[entries[0].path], entries[0].band
        for entry in entries:
            if not 0 <= entry.band <= rasters[entry.path].band_count:
                raise ValueError(f"{entry.path.name} has no band {entry.band}")
        if not first or like.colours[first - 1] == ColorInterp.alpha:
            continue
        is_a_palette = len(listed) == 1 and all(rasters[e.path].has_palette for e in entries)
        for entry in entries:
            own = like.all_bands if is_a_palette else [max(entry.band, 1)]
            numbers = given.setdefault(entry._replace(band=0), {})
            numbers.update(enumerate(own, len(bands) + 1))
        stated = element.findtext("ColorInterp", "").strip().lower().replace("alpha", "")
        colour = ColorInterp.__members__.get(stated, ColorInterp.undefined)
        colours = like.colours if is_a_palette else [colour]
        bands += [Band(element.findtext("Description"), each, like) for each in colours]
    if not bands:
        raise ValueError("it has only masks")
    sources = []
    for entry, numbers in given.items():
        whole = 0, 0, rasters[entry.path].width, rasters[entry.path].height
        part, place = _within(entry.part or whole, entry.place or whole, whole)
        if part[0] < part[2] and part[1] < part[3]:
            sources.append(
                Source(partial(files[entry.path].pixels, entry.nodata), part, place, numbers)
            )
    return Mosaic(name, size, bands, sources)


def _within(part: Box, place: Box, whole: Box) -> tuple[Box, Box]:
    """Clip a source's part to its file, and its place to match. A VRT can ask for more."""
    left, top, right, bottom = (min(max(v, 0), whole[2 + i % 2]) for i, v in enumerate(part))
    across, down = ((place[i + 2] - place[i]) / (part[i + 2] - part[i]) for i in (0, 1))
    x, y = place[0] - across * part[0], place[1] - down * part[1]
    moved = x + across * left, y + down * top, x + across * right, y + down * bottom
    return (left, top, right, bottom), moved
