"""Correct the georeference of each image that an earlier release stored.

The first release read some files differently from GDAL. The second fitted control points even if
they were too few or too badly placed to determine the fit, and read no .tab, .points or KML file.
An image keeps its pixels. Lines are in pixels, so they stay where they are on the image, and move
with it on the ground.
"""

import logging
from contextlib import closing, suppress
from dataclasses import asdict, replace
from pathlib import Path

import numpy as np
from rasterio.windows import Window
from sqlalchemy import select, update

from faintline.algorithms import BadCRS, FaintlineError, Image, NoGeoreference, open_image
from faintline.algorithms.georeference.control_points import fit_control_points
from faintline.algorithms.georeference.georeference import WGS84, Georeference
from faintline.algorithms.imagery.file_raster import FileRaster

from ..store import projects, records
from ..store.database import Database
from ..store.tables import ImageRow, SessionRow
from .catalogue import Catalogue, fingerprint_of

log = logging.getLogger(__name__)

_UNMOVED_METRES = 0.01
_COMPARED_PX = 256
_IN_ONE_LINE = "The control points lie in one line, so positions away from it cannot be trusted."


def upgrade_georeferences(
    database: Database, catalogue: Catalogue, image_id: str | None = None
) -> None:
    """Upgrade every image, or just one. An image whose file is missing is tried again next time."""
    query = select(ImageRow).where(ImageRow.status != "failed")
    with database.reading() as transaction:
        rows = transaction.scalars(query.filter_by(id=image_id) if image_id else query).all()
    for row in rows:
        # The stored keys tell the releases apart: the second added "source", and later ones
        # "error_px".
        if row.layer_of or "error_px" in row.georeference:
            continue
        old, is_of_the_first = records.georeference_of(row), "source" not in row.georeference
        with suppress(FaintlineError, OSError):
            if old.control_points and not is_of_the_first:
                _fit_again(database, catalogue, row)
            elif is_of_the_first or old.crs is None or old.crs_is_given:
                _read_again(database, catalogue, row, is_of_the_first)


def _fit_again(database: Database, catalogue: Catalogue, row: ImageRow) -> None:
    """Fit the stored control points again, which does not need the image's file."""
    old, fingerprint = records.georeference_of(row), row.fingerprint
    new = fit_control_points(old, old.order or "spline")
    if not new.control_points:
        new = replace(old, order=1, notes=[*old.notes, _IN_ONE_LINE])
    with suppress(FaintlineError, OSError):
        if row.is_in_place and fingerprint == fingerprint_of(Path(row.source), old):
            fingerprint = fingerprint_of(Path(row.source), new)
    notice = _notice(old, new, "Its control points now get the fit that they support.")
    _store(database, row, new, fingerprint, notice)


def _read_again(
    database: Database, catalogue: Catalogue, row: ImageRow, is_of_the_first: bool
) -> None:
    folder, old = catalogue.folder(row.id), records.georeference_of(row)
    path = folder.path / row.source
    with open_image(path) as image:
        new, sources = image.georeference, image.sources
        if not is_of_the_first and (new.source == old.source or len(sources) > 1):
            # Storing it in the current form stops the file from being read again.
            _store(database, row, old, row.fingerprint, None)
            return
        may_differ = row.is_in_place or path.is_dir()
        if may_differ and row.status == "ready" and not _is_the_same(image, folder.pixels()):
            return
    fingerprint = fingerprint_of(path, new, sources) if row.is_in_place else None
    if old.crs and old.crs_is_given and not new.crs:
        with suppress(BadCRS):
            new = new.with_crs(old.crs)
    has_lost_a_sidecar = old.status == "located" and new.status != "located"
    if (new.width, new.height) != (old.width, old.height) or has_lost_a_sidecar:
        return
    how = ", as GDAL reads it" if is_of_the_first else ""
    notice = _notice(old, new, f"Its georeference is now read from {new.source}{how}.")
    _store(database, row, new, fingerprint, notice)


def _store(
    database: Database,
    row: ImageRow,
    new: Georeference,
    fingerprint: str | None,
    notice: str | None,
) -> None:
    with database.writing() as transaction:
        stored = transaction.get(ImageRow, row.id)
        if not stored or stored.georeference != row.georeference:
            return
        stored.georeference, stored.fingerprint = asdict(new), fingerprint
        if notice:
            stored.notice = notice
            projects.set_footprint(stored)
            transaction.execute(update(SessionRow).filter_by(image_id=row.id).values(lengths=None))
            log.info("%s: %s", row.name, notice)


def _is_the_same(image: Image, copy: Path) -> bool:
    """Whether a file still has the pixels of its tiled copy, judged by three windows.

    A file that was opened in place may have been replaced by another of the same size.
    """
    with closing(FileRaster(copy, "The image's copy")) as stored:
        if (stored.width, stored.height) != (image.width, image.height):
            return False
        size = np.array([image.width, image.height])
        side = np.minimum(size, _COMPARED_PX)
        for share in (0, 0.25, 0.5):
            window = Window(*((size - side) * share).astype(int).tolist(), *side.tolist())
            if not np.ma.allequal(image.raster.read(window, stored.all_bands), stored.read(window)):
                return False
    return True


def _notice(old: Georeference, new: Georeference, change: str) -> str | None:
    kept = "Its lines are on the same pixels as before. Export them again."
    if old.status != new.status:
        has = "a place" if new.status == "located" else "no known place"
        return f"{change} The image now has {has} on the Earth. {kept}"
    distances = [0.0]
    for x, y in np.ndindex(5, 5) if new.status == "located" else ():
        with suppress(NoGeoreference):
            pixel = [(x * new.width / 4, y * new.height / 4)]
            distances.append(WGS84.inv(*old.to_lonlat(pixel)[0], *new.to_lonlat(pixel)[0])[2])
    if (metres := max(distances)) < _UNMOVED_METRES:
        return None
    far = f"{metres:,.0f}" if metres >= 10 else f"{metres:.2g}"
    return f"{change} That moves the image by up to {far} m on the ground. {kept}"
