"""From a file to lines that can be added to a network, with an account of what is left out."""

import uuid
from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path

import numpy as np
import shapely
from scipy.spatial import KDTree

from ..errors import BadLines, NoGeoreference, Refused
from ..georeference.georeference import WHY_NOT, Georeference
from ..network.classes import MAX_CLASSES
from ..network.graph import LineClass, Network
from ..network.line import Line, Stamp, is_plain_text
from ..network.nodes import ON_PX
from . import formats
from .attributes import LABELS, checked_value, column_for, is_ours, line_from
from .clipping import clip_feature
from .features import LINE, MAP, MAX_LINES, PIXELS, POINT, POLYGON, Contents, Feature
from .field_types import as_text
from .placing import lonlat_area, placed

MAX_IMPORTED_POINTS = 5_000_000
OFF_THE_IMAGE = "It lies outside the image."
_NOT_A_LINE = {
    POINT: "It is a Point, and not a line.",
    POLYGON: "It is a Polygon, and not a line. Polygons can be imported as their outlines.",
}
_NUMBERS_LISTED, _COLUMNS_LISTED = 20, 500


@dataclass(frozen=True)
class Left:
    reason: str
    count: int
    features: Sequence[int]  # the numbers of the first few


@dataclass(frozen=True)
class Imported:
    lines: Sequence[Line]
    numbers: Sequence[int]  # the number of the feature that each line came from
    classes: Sequence[LineClass]
    problems: Sequence[tuple[int, str]]
    notes: Sequence[str]
    columns: Sequence[str] = ()  # the columns that a name or a class could be taken from
    labels: Mapping[str, str | None] = field(default_factory=dict)  # the column used for each

    @property
    def has_unused_polygons(self) -> bool:
        return any(problem == _NOT_A_LINE[POLYGON] for _, problem in self.problems)

    @property
    def left(self) -> list[Left]:
        numbers = defaultdict(list)
        for number, problem in sorted(set(self.problems)):
            numbers[problem].append(number)
        return [Left(why, len(each), each[:_NUMBERS_LISTED]) for why, each in numbers.items()]


def select_features(
    contents: Contents, name: str, crs: str | None, swap: bool, shapes: Sequence[str]
) -> Contents:
    """Mark the features that have none of the `shapes` as unusable, and check the limits.

    `crs` overrules the file's, and `swap` takes its coordinates as y, x.
    """
    given = [
        replace(each, crs=crs or each.crs, points=each.points[:, ::-1] if swap else each.points)
        if each.shape in shapes
        else Feature.unusable(each.number, _NOT_A_LINE[each.shape])
        for each in contents.features
    ]
    usable = [each for each in given if not each.problem]
    if not usable:
        cause = f" Feature 1: {given[0].problem}" if given else ""
        cause += "".join(f" {note}" for note in contents.notes)
        raise BadLines(f"{name} has no lines.{cause}")
    if len(usable) > MAX_LINES or sum(len(each.points) for each in usable) > MAX_IMPORTED_POINTS:
        raise BadLines(
            f"{name} is past the limit of {MAX_LINES:,} lines with {MAX_IMPORTED_POINTS:,} "
            "points. Cut it to the image first."
        )
    return replace(contents, features=given)


def read_placed(
    path: Path,
    name: str,
    georeference: Georeference,
    crs: str | None = None,
    swap: bool = False,
    shapes: Sequence[str] = (LINE,),
) -> Contents:
    """Read a file's features into the image's pixels. See `select_features` for the options."""
    contents = formats.read(formats.read_bytes(path, name), name, [lonlat_area(georeference)])
    contents = select_features(contents, name, crs, swap, shapes)
    try:
        features, notes = _on_the_image(contents.features, georeference)
    except (BadLines, NoGeoreference) as error:
        raise BadLines(f"{name} cannot be used. {error}") from error
    if all(each.problem for each in features):
        usable = [each for each in contents.features if not each.problem]
        raise BadLines(f"No line of {name} lies in the image. {_why_not(usable, georeference)}")
    size = georeference.width, georeference.height
    features = [
        piece
        for each in features
        for piece in (clip_feature(each, *size) if each.is_on_the_map else [each])
        or [Feature.unusable(each.number, OFF_THE_IMAGE)]
    ]
    return replace(contents, features=features, notes=[*contents.notes, *notes])


def read_lines(
    path: Path,
    name: str,
    georeference: Georeference,
    crs: str | None = None,
    swap: bool = False,
    outlines: bool = False,
    labels: Mapping[str, str] | None = None,
) -> Imported:
    """Read a file's lines into the image's pixels.

    A line's id is its feature's, or empty. `labels` is as `columns` is for `line_from`.
    """
    shapes = (LINE, POLYGON) if outlines else (LINE,)
    contents = read_placed(path, name, georeference, crs, swap, shapes)
    columns = list(dict.fromkeys(key for each in contents.features for key in each.properties))
    return lines_in(contents, name, labels, columns)


def lines_in(
    contents: Contents, name: str, labels: Mapping[str, str] | None, columns: Sequence[str]
) -> Imported:
    """Make lines of features that are in pixels, from a file that has these columns."""
    labels = labels or {}
    if unknown := next((each for each in labels.values() if each and each not in columns), None):
        raise BadLines(f"{name} has no column {unknown!r}. It has: {', '.join(columns)[:500]}")
    used = {label: labels.get(label, column_for(label, columns)) or None for label in LABELS}
    # In a column of names that also has text, a number such as 66 is a name too, as in a GIS.
    for label, column in used.items():
        values = [each.properties.get(column or "") for each in contents.features]
        if label not in labels and any(isinstance(value, str) for value in values):
            for each, value in zip(contents.features, values, strict=True):
                if isinstance(value, int | float):
                    each.properties[column or ""] = as_text(value)
    lines, numbers, problems, notes = [], [], [], list(contents.notes)
    for feature in contents.features:
        try:
            if feature.problem:
                raise BadLines(feature.problem)
            lines.append(line_from(feature, labels))
            numbers.append(feature.number)
        except (BadLines, Refused) as error:
            problems.append((feature.number, str(error)))
    if len({line.class_name for line in lines}) > MAX_CLASSES / 2:
        column, used["class"] = used["class"] or "class", None
        lines = [_without_a_class(line, column) for line in lines]
        notes.append(f"The file has too many classes, so `{column}` is kept as a plain property.")
    listed = checked_value(columns[:_COLUMNS_LISTED])
    return Imported(lines, numbers, contents.classes, problems, notes, listed, checked_value(used))


def fit_to_network(network: Network, imported: Imported, seed: uuid.UUID) -> Imported:
    """Prepare imported lines for a network, and leave out those that it already has.

    Each line gets an id that is free. A vertex within ON_PX of one of the network's is moved onto
    it, so that the lines meet.
    """
    corners = np.array([line.bounds for line in imported.lines]).reshape(-1, 2)
    near = network.meeting((*corners.min(0), *corners.max(0)), ON_PX) if len(corners) else []
    known = list({point for line in near for point in line.points})
    index, present = KDTree(np.reshape(known, (-1, 2))), {line.points for line in near}
    way_ids = {way["id"] for line in near for way in line.osm_ways if way["id"] > 0}
    taken, lines, numbers, problems = set(network), [], [], list(imported.problems)
    for position, (line, number) in enumerate(zip(imported.lines, imported.numbers, strict=True)):
        if known:
            found = index.query(line.points, distance_upper_bound=ON_PX)[1].tolist()
            points = [
                known[i] if i < len(known) else p for i, p in zip(found, line.points, strict=True)
            ]
            if len(set(points)) == len(set(line.points)):
                line = replace(line, points=tuple(points))
        # Two ways of the map can lie on one another, and a way here may have been edited.
        is_known = line.points in present or line.points[::-1] in present
        if line.osm_ways and (way_id := line.osm_ways[0]["id"]) > 0:
            is_known = way_id in way_ids
        if is_known:
            problems.append((number, "The session has this line already."))
            continue
        if not is_plain_text(line.id) or line.id in taken:
            line = replace(line, id=str(uuid.uuid5(seed, str(position))))
        taken.add(line.id)
        lines.append(line)
        numbers.append(number)
    return replace(imported, lines=lines, numbers=numbers, problems=problems)


def without_reviews(imported: Imported) -> Imported:
    """Remove the reviews from imported lines, for a person who may not review."""
    if not any(line.stamp.review for line in imported.lines):
        return imported
    lines = [replace(line, stamp=Stamp(*line.stamp[:2])) for line in imported.lines]
    note = "The lines' reviews were left out. They are kept when a reviewer or an owner imports."
    return replace(imported, lines=lines, notes=[*imported.notes, note])


def _on_the_image(
    features: Sequence[Feature], georeference: Georeference
) -> tuple[list[Feature], list[str]]:
    """Place features in the image, and mark those that miss it as unusable.

    A line that runs past the edge is kept whole. One of faintline's own exports keeps all its
    lines, if any of them lies on the image.
    """
    result, notes = placed(features, georeference)
    frame = shapely.box(0, 0, georeference.width, georeference.height)
    shapely.prepare(frame)
    hits = [bool(not each.problem and frame.intersects(_shape(each))) for each in result]
    has_any = any(hits)
    return [
        each
        if hit or each.problem or (has_any and is_ours(each.properties))
        else Feature.unusable(each.number, OFF_THE_IMAGE)
        for each, hit in zip(result, hits, strict=True)
    ], notes


def _shape(feature: Feature) -> shapely.Geometry:
    is_a_point = (feature.points == feature.points[0]).all()
    return shapely.points(feature.points[0]) if is_a_point else shapely.linestrings(feature.points)


def _why_not(features: Sequence[Feature], georeference: Georeference) -> str:
    def would_hit(crs: str | None, swap: bool = False) -> bool:
        order = slice(None, None, -1 if swap else 1)
        tried = [replace(f, crs=crs or f.crs, points=f.points[:, order]) for f in features[:2000]]
        return not all(each.problem for each in _on_the_image(tried, georeference)[0])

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


def _without_a_class(line: Line, column: str) -> Line:
    if line.class_name is None:
        return line
    return replace(line, class_name=None, properties={column: line.class_name, **line.properties})
