"""From a file to lines that can be added to a network, with an account of what is left out."""

import uuid
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
import shapely
from scipy.spatial import KDTree

from ..errors import BadLines, NoGeoreference, Refused
from ..imagery.georeference import WHY_NOT, Georeference
from . import gis_files
from .attributes import is_ours, is_plain_text, line_from
from .classes import MOST_CLASSES
from .features import MAP, PIXELS, Contents, Feature
from .graph import LineClass, Network
from .line import Line, Stamp
from .nodes import ON_PX
from .placing import placed
from .reading import contents_of, parsed_json, read_bytes

MOST_LINES = 200_000
MOST_IMPORTED_POINTS = 5_000_000
OFF_THE_IMAGE = "It lies outside the image."
_NUMBERS_LISTED = 20


@dataclass(frozen=True)
class Left:
    reason: str
    count: int
    features: Sequence[int]  # the numbers of the first few


@dataclass(frozen=True)
class Imported:
    lines: Sequence[Line]
    numbers: Sequence[int]  # of the feature that each came from
    classes: Sequence[LineClass]
    problems: Sequence[tuple[int, str]]
    notes: Sequence[str]

    @property
    def left(self) -> list[Left]:
        numbers = defaultdict(list)
        for number, problem in sorted(self.problems):
            numbers[problem].append(number)
        return [Left(why, len(each), each[:_NUMBERS_LISTED]) for why, each in numbers.items()]


def read_placed(
    path: Path,
    name: str,
    georeference: Georeference,
    crs: str | None = None,
    swap: bool = False,
    with_points: bool = False,
) -> Contents:
    """In pixels. `crs` overrules the file's, and `swap` takes its coordinates as y, x."""
    contents = _read(path, name, with_points)
    given = [
        replace(each, crs=crs or each.crs, points=each.points[:, ::-1] if swap else each.points)
        for each in contents.features
    ]
    usable = [each for each in given if not each.problem]
    if not usable:
        cause = f" Feature 1: {given[0].problem}" if given else ""
        raise BadLines(f"{name} has no lines.{cause}")
    if len(usable) > MOST_LINES or sum(len(each.points) for each in usable) > MOST_IMPORTED_POINTS:
        raise BadLines(
            f"{name} is past the limit of {MOST_LINES:,} lines with {MOST_IMPORTED_POINTS:,} "
            "points. Cut it to the image first."
        )
    try:
        features = _on_the_image(given, georeference)
    except (BadLines, NoGeoreference) as error:
        raise BadLines(f"{name} cannot be used. {error}") from error
    if all(each.problem for each in features):
        raise BadLines(f"No line of {name} lies in the image. {_why_not(usable, georeference)}")
    return replace(contents, features=features)


def read_lines(
    path: Path, name: str, georeference: Georeference, crs: str | None = None, swap: bool = False
) -> Imported:
    """A line's id is its feature's, or empty."""
    contents = read_placed(path, name, georeference, crs, swap)
    lines, numbers, problems, notes = [], [], [], list(contents.notes)
    for feature in contents.features:
        try:
            if feature.problem:
                raise BadLines(feature.problem)
            lines.append(line_from(feature))
            numbers.append(feature.number)
        except (BadLines, Refused) as error:
            problems.append((feature.number, str(error)))
    if len({line.class_name for line in lines}) > MOST_CLASSES / 2:
        lines = [_without_a_class(line) for line in lines]
        notes.append("The file has too many classes, so `class` is kept as a plain property.")
    return Imported(lines, numbers, contents.classes, problems, notes)


def fitted_to(network: Network, imported: Imported, seed: uuid.UUID) -> Imported:
    """Each line gets an id that is free, and shares the vertices that the network has at its own
    places. One that the network has already is left out."""
    corners = np.array([line.bounds for line in imported.lines]).reshape(-1, 2)
    near = network.meeting((*corners.min(0), *corners.max(0)), ON_PX) if len(corners) else []
    known = list({point for line in near for point in line.points})
    index, present = KDTree(np.reshape(known, (-1, 2))), {line.points for line in near}
    taken, lines, numbers, problems = set(network), [], [], list(imported.problems)
    for position, (line, number) in enumerate(zip(imported.lines, imported.numbers, strict=True)):
        if known:
            found = index.query(line.points, distance_upper_bound=ON_PX)[1].tolist()
            points = [
                known[i] if i < len(known) else p for i, p in zip(found, line.points, strict=True)
            ]
            if len(set(points)) == len(set(line.points)):
                line = replace(line, points=tuple(points))
        if line.points in present or line.points[::-1] in present:
            problems.append((number, "The session has this line already."))
            continue
        if not is_plain_text(line.id) or line.id in taken:
            line = replace(line, id=str(uuid.uuid5(seed, str(position))))
        taken.add(line.id)
        lines.append(line)
        numbers.append(number)
    return replace(imported, lines=lines, numbers=numbers, problems=problems)


def without_reviews(imported: Imported) -> Imported:
    """For somebody who may not review, and so may not bring a verdict in either."""
    if not any(line.stamp.review for line in imported.lines):
        return imported
    lines = [replace(line, stamp=Stamp(*line.stamp[:2])) for line in imported.lines]
    note = "The lines' reviews were left out. They are kept when a reviewer or an owner imports."
    return replace(imported, lines=lines, notes=[*imported.notes, note])


def _read(path: Path, name: str, with_points: bool) -> Contents:
    data = read_bytes(path, name)
    if gis_files.is_one(data):
        return gis_files.read(data, name, with_points)
    if data.lstrip(b"\xef\xbb\xbf \r\n\t").startswith(b"<"):
        raise BadLines(f"{name} is XML, such as KML or GPX. Convert it to GeoJSON first.")
    content = parsed_json(data, name)
    try:
        contents = contents_of(content, with_points)
    except BadLines as error:
        raise BadLines(f"{name} cannot be used. {error}") from error
    if 0 in data[:4] or data[:2] in (b"\xff\xfe", b"\xfe\xff") or _is_utf8(data):
        return contents
    note = "The file is not UTF-8, and was read as Windows-1252. Check its accented letters."
    return replace(contents, notes=[note])


def _is_utf8(data: bytes) -> bool:
    try:
        data.decode()
    except UnicodeDecodeError:
        return False
    return True


def _on_the_image(features: Sequence[Feature], georeference: Georeference) -> list[Feature]:
    """Lines that run past its edge are kept whole. One of our own exports keeps all its lines."""
    result, frame = (
        placed(features, georeference),
        shapely.box(0, 0, georeference.width, georeference.height),
    )
    shapely.prepare(frame)
    hits = [bool(not each.problem and frame.intersects(_shape(each))) for each in result]
    has_any = any(hits)
    return [
        each
        if hit or each.problem or (has_any and is_ours(each.properties))
        else Feature.unusable(each.number, OFF_THE_IMAGE)
        for each, hit in zip(result, hits, strict=True)
    ]


def _shape(feature: Feature) -> shapely.Geometry:
    is_a_point = (feature.points == feature.points[0]).all()
    return shapely.points(feature.points[0]) if is_a_point else shapely.linestrings(feature.points)


def _why_not(features: Sequence[Feature], georeference: Georeference) -> str:
    def would_hit(crs: str | None, swap: bool = False) -> bool:
        order = slice(None, None, -1 if swap else 1)
        tried = [replace(f, crs=crs or f.crs, points=f.points[:, order]) for f in features[:2000]]
        return not all(each.problem for each in _on_the_image(tried, georeference))

    x, y = features[0].points[0]
    if would_hit(None, swap=True):
        return (
            "Its coordinates look swapped: longitude or x must come first. "
            "Import it again with the coordinates swapped."
        )
    if georeference.status == "none":
        return (
            f"{WHY_NOT['none']} Lines must be in its pixels, and these begin at {x:.9g}, {y:.9g}."
        )
    is_degrees = abs(x) <= 180 and abs(y) <= 90
    if not is_degrees and would_hit(MAP):
        return f"Its coordinates look like the image's own. Import it again with the CRS `{MAP}`."
    if not is_degrees and would_hit(PIXELS):
        return f"Its coordinates look like pixels. Import it again with the CRS `{PIXELS}`."
    centre = ""
    if georeference.fits_the_earth():
        [(lon, lat)] = georeference.to_lonlat([(georeference.width / 2, georeference.height / 2)])
        centre = f", and the image is at longitude {lon:.4f}, latitude {lat:.4f}"
    return (
        f"They miss it: the first begins at {x:.9g}, {y:.9g}{centre}. "
        "Check that they show the same place, or give the file's CRS."
    )


def _without_a_class(line: Line) -> Line:
    if line.class_name is None:
        return line
    return replace(line, class_name=None, properties={**line.properties, "class": line.class_name})
