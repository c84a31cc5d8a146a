"""The files of a delivery, and which of them are images."""

import os
from bisect import bisect_left
from collections import defaultdict
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import islice, takewhile
from pathlib import Path, PureWindowsPath

from ...errors import ImageTooLarge, UnreadableImage
from ...georeference import sidecars
from ...georeference.aux_file import Aux, read_aux
from ...georeference.georeference import Georeference
from ...georeference.ground_overlays import Overlay
from ...georeference.mapinfo import read_tab
from ...georeference.reading import read_georeference
from ...georeference.registrations import with_registrations
from ..corrections import corrected
from ..file_raster import FileRaster
from ..formats import is_an_image
from ..mbtiles import is_mbtiles, read_mbtiles
from ..raster import Raster
from .archives import MAX_FILES
from .references import Reachable, is_a_full_path

NOT_IMAGES = (*sidecars.ENDINGS, *sidecars.UNUSED_ENDINGS, ".vrt")


@dataclass(frozen=True)
class ImageFile:
    path: Path
    sidecars: Mapping[sidecars.Kind, Path]
    # Other files of its name that are not read, but might hold its place.
    unread: Sequence[Path] = ()
    overlay: Overlay | None = None

    @cached_property
    def _aux(self) -> Aux:
        return read_aux(self.sidecars["aux"]) if "aux" in self.sidecars else Aux()

    def pixels(self, nodata: float | None = None) -> Raster:
        """Open the file's pixels alone. `nodata` is the no-data value that a VRT states for it."""
        return (
            read_mbtiles(self.path)[0] if is_mbtiles(self.path) else corrected(self._file(nodata))
        )

    def opened(self) -> tuple[Raster, Georeference]:
        if is_mbtiles(self.path):
            return read_mbtiles(self.path)
        file = self._file(None)
        try:
            file.verify()
            place = read_georeference(
                file.dataset, file.gdal_input, self.path, self.sidecars, self._aux
            )
            place = with_registrations(place, self.path, self.sidecars, self.overlay)
            return corrected(file), replace(place, notes=[*place.notes, *self._unread_notes(place)])
        except BaseException:
            file.close()
            raise

    def _unread_notes(self, place: Georeference) -> Iterator[str]:
        """Yield notes on unread sidecars.

        An image with a CRS gets them only for the likely ones.
        """
        for path in self.unread:
            name = path.name.lower()
            if name.endswith(sidecars.UNREAD_PLACE_ENDINGS) or not place.crs:
                if name.endswith(tuple(sidecars.ENDINGS)):
                    yield f"{path.name} is not used: its ending does not go with {self.path.name}."
                else:
                    yield f"{path.name} is not used: faintline does not read that kind of sidecar."

    def read_header(self) -> tuple[Raster, Georeference]:
        """Return the raster, already closed, and its georeference."""
        raster, georeference = self.opened()
        raster.close()
        return raster, georeference

    def _file(self, nodata: float | None) -> FileRaster:
        stated = self._aux.nodata if nodata is None else {1: nodata}
        mask, header = self.sidecars.get("mask"), self.sidecars.get("header")
        return FileRaster(self.path, self.path.name, mask, stated, header)


def files_in(paths: Iterable[Path]) -> list[Path]:
    """Return the named files and the files in the named folders, without hidden ones."""
    found = list(islice((file for path in paths for file in _walked(path)), MAX_FILES + 1))
    if len(found) > MAX_FILES:
        raise ImageTooLarge(f"An image can have {MAX_FILES:,} files at most. Open it in parts.")
    return list(dict.fromkeys(found))


def images_among(files: Sequence[Path]) -> list[ImageFile]:
    candidates = with_sidecars([f for f in files if not f.name.lower().endswith(NOT_IMAGES)])
    return [each for each in candidates if is_an_image(each.path, each.sidecars.get("header"))]


def with_sidecars(files: Sequence[Path]) -> list[ImageFile]:
    """Find each file's sidecars. A folder is listed only once, as it can have thousands."""
    by_folder: dict[Path, list[Path]] = defaultdict(list)
    for file in files:
        by_folder[file.parent].append(file)
    found = {}
    for folder, members in by_folder.items():
        listing = sorted((sidecars.folded(name), name) for name in sidecars.names_beside(members))
        for file in members:
            starts = sidecars.folded(file.stem), "dim_", "rpc_"
            names = [name for start in starts for name in _starting_with(start, listing)]
            own = sidecars.belonging_to(file.name, names)
            found[file] = ImageFile(
                file,
                {kind: folder / name for kind, name in own.items()},
                [folder / name for name in _unread(file, names, own.values())],
            )
    return [found[file] for file in files]


def image_of_a_tab(tab: Path, reachable: Reachable | None = None) -> ImageFile:
    """Return the image that a MapInfo .tab file names. Raises UnreadableImage if there is none."""
    try:
        name = read_tab(tab).image
    except ValueError as error:
        raise UnreadableImage(f"{tab.name} is not an image: {error}.") from error
    # MapInfo itself looks beside the .tab for an image whose full path no longer holds.
    near = PureWindowsPath(name).name if is_a_full_path(name) else name
    if not (path := (reachable or Reachable(tab.parent, None)).relative(tab.parent, near)):
        raise UnreadableImage(f"{tab.name} names {name[-200:]}, which is missing. Add that too.")
    [image] = with_sidecars([path])
    return replace(image, sidecars={**image.sidecars, "tab": tab})


def with_stray_tabs(images: Sequence[ImageFile], files: Sequence[Path]) -> list[ImageFile]:
    """Give each .tab file that has no image's name to the image that it names."""
    by_path, owned = {e.path: e for e in images}, {e.sidecars.get("tab") for e in images}
    tabs = [file for file in files if file.suffix.lower() == ".tab" and file not in owned]
    reachable = Reachable(tabs[0].parent, by_path) if tabs else None
    for tab in tabs:
        with suppress(UnreadableImage):
            image = image_of_a_tab(tab, reachable)
            if "tab" not in by_path[image.path].sidecars:
                by_path[image.path] = image
    return list(by_path.values())


def _unread(image: Path, names: Sequence[str], used: Collection[str]) -> list[str]:
    """The files of an image's name that other programs use to place an image."""
    endings = (*sidecars.ENDINGS, *sidecars.UNREAD_PLACE_ENDINGS, ".aux", ".gml")
    starts = sidecars.folded(image.stem), sidecars.folded(image.name)
    wanted = {start + ending for start in starts for ending in endings}
    return [name for name in names if name not in used and sidecars.folded(name) in wanted]


def _starting_with(start: str, listing: Sequence[tuple[str, str]]) -> Iterator[str]:
    later = (listing[index] for index in range(bisect_left(listing, (start, "")), len(listing)))
    return (name for _, name in takewhile(lambda each: each[0].startswith(start), later))


def _walked(path: Path) -> Iterator[Path]:
    if not path.exists():
        raise UnreadableImage(f"{path.name} does not exist. Check the path.")
    if not path.is_dir():
        yield path
    for folder, inner, names in os.walk(path):
        inner[:] = sorted(name for name in inner if not _is_hidden(name))
        yield from (Path(folder, name) for name in sorted(names) if not _is_hidden(name))


def _is_hidden(name: str) -> bool:
    return name.startswith(".") or name in ("__MACOSX", "Thumbs.db")
