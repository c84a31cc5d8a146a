"""The files of a delivery, and which of them are images."""

import os
from bisect import bisect_left
from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import islice, takewhile
from pathlib import Path

from ...errors import ImageTooLarge, UnreadableImage
from ...georeference import sidecars
from ...georeference.aux_file import Aux, read_aux
from ...georeference.georeference import Georeference
from ...georeference.reading import read_georeference
from ..corrections import corrected
from ..file_raster import FileRaster
from ..formats import is_an_image
from ..raster import Raster
from .archives import MOST_FILES

NOT_IMAGES = (*sidecars.ENDINGS, *sidecars.UNUSED_ENDINGS, ".vrt")


@dataclass(frozen=True)
class ImageFile:
    path: Path
    sidecars: Mapping[sidecars.Kind, Path]

    @cached_property
    def _aux(self) -> Aux:
        return read_aux(self.sidecars["aux"]) if "aux" in self.sidecars else Aux()

    def pixels(self, nodata: float | None = None) -> Raster:
        """`nodata` is what a VRT says of it."""
        return corrected(self._file(nodata))

    def opened(self) -> tuple[Raster, Georeference]:
        file = self._file(None)
        try:
            file.verify()
            place = read_georeference(file.dataset, file.alone, self.path, self.sidecars, self._aux)
            return corrected(file), place
        except BaseException:
            file.close()
            raise

    def described(self) -> tuple[Raster, Georeference]:
        """The raster is closed."""
        raster, georeference = self.opened()
        raster.close()
        return raster, georeference

    def _file(self, nodata: float | None) -> FileRaster:
        stated = self._aux.nodata if nodata is None else {1: nodata}
        mask, header = self.sidecars.get("mask"), self.sidecars.get("header")
        return FileRaster(self.path, self.path.name, mask, stated, header)


def files_in(paths: Iterable[Path]) -> list[Path]:
    """Those that are named, and those in the folders that are, less what systems hide there."""
    found = list(islice((file for path in paths for file in _walked(path)), MOST_FILES + 1))
    if len(found) > MOST_FILES:
        raise ImageTooLarge(f"An image can have {MOST_FILES:,} files at most. Open it in parts.")
    return list(dict.fromkeys(found))


def images_among(files: Sequence[Path]) -> list[ImageFile]:
    candidates = with_sidecars([f for f in files if not f.name.lower().endswith(NOT_IMAGES)])
    return [each for each in candidates if is_an_image(each.path, each.sidecars.get("header"))]


def with_sidecars(files: Sequence[Path]) -> list[ImageFile]:
    """Each folder is listed once, since it can have thousands of tiles."""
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
            found[file] = ImageFile(file, {kind: folder / name for kind, name in own.items()})
    return [found[file] for file in files]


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
