"""Score the network of one labelled image: from Find roads, or from a file of lines."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np
import shapely

from ...detection.roads.search import extract
from ...errors import BadLines
from ...exchange import formats
from ...geometry import Floats
from ...imagery.image import open_image
from ...model.inference import Model
from ...tracking.run import track
from ..data.datasets import Case, read_case
from .networks import NetworkScore, score_network


def path_of(case: Case) -> Path:
    """Return the image's path as it was given. A link has its own name and its own sidecars."""
    return case.image if isinstance(case.image, Path) else case.path


def read_found_lines(case: Case, path: Path, crs: str | None) -> list[Floats]:
    """Return the lines of a file, in the pixels of the case's image.

    Raises:
        BadLines: The file cannot be read, or none of its lines lies in the image. A file with no
            features at all is no error, since a search can find nothing.
    """
    try:
        return [line.points for line in read_case(path_of(case), path, crs, case.bands).lines]
    except BadLines:
        if not _has_no_features(path):
            raise
    return []


def on_finished_ground(case: Case) -> Case:
    """Return the case with only the lines on its finished ground, if it names any."""
    ground = _finished_ground(case)
    lines = [
        replace(line, points=part)
        for line in case.lines
        for part in _parts_within(line.points, ground)
    ]
    return replace(case, lines=lines)


def score_case(
    case: Case, found: Sequence[Floats] | None, model: Model | None, crs: str | None
) -> NetworkScore:
    """Score a network against the lines of a case from `on_finished_ground`.

    Args:
        case: The image, and its true lines with their widths.
        found: The lines to score. With None, Find roads is run.
        model: For Find roads, and for the tracker that draws the missing stretches.
        crs: The image's CRS, if its file names none. Find roads uses the size of a pixel.
    """
    with open_image(path_of(case), crs=crs, bands=case.bands) as image:
        if found is None:
            found = [np.array(line.points) for line in extract(image, model=model)]
        ground = _finished_ground(case)
        found = [part for line in found for part in _parts_within(line, ground)]
        return score_network(image, case.lines, found, partial(track, image, model=model))


def _finished_ground(case: Case) -> shapely.Geometry | None:
    """Return None if the case names no such ground, and the whole image counts."""
    return shapely.union_all([shapely.box(*box) for box in case.done]) if case.done else None


def _parts_within(line: Floats, ground: shapely.Geometry | None) -> list[Floats]:
    if ground is None:
        return [line]
    parts = shapely.get_parts(shapely.line_merge(shapely.LineString(line) & ground))
    return [shapely.get_coordinates(part) for part in parts]


def _has_no_features(path: Path) -> bool:
    try:
        return not formats.read(formats.read_bytes(path, path.name), path.name).features
    except BadLines:
        return False
