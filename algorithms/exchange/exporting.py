"""Lines as features: with coordinates in some CRS, properties, and the ids of their nodes."""

from collections import Counter
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial
from itertools import pairwise
from typing import Any

import numpy as np
import shapely
from pyproj import CRS

from ..errors import BadCRS, NoGeoreference
from ..geometry import Point
from ..georeference.crs import is_on_a_globe, is_on_the_earth, parse_crs
from ..georeference.georeference import LONLAT, WHY_NOT, Georeference
from ..network.graph import LineClass
from ..network.ground import OnTheGround
from ..network.line import Line
from ..network.simplifying import reshaped, simplified
from ..network.surface import surface_in_degrees, surface_in_pixels, widths_of
from .attributes import keys_for, own_keys, properties_of, types_of
from .features import MAP, PIXELS
from .field_types import STRING
from .line_sets import IMAGE_KEY, IMAGE_NAME, IMAGE_PIXELS, LineSet, TracedImage, join_credits

DEGREES = "degrees"
TOLERANCES_PX = 0.01, 1000  # the range of Choices.tolerance_px
PIXELS_NOTE = (
    "The coordinates are pixels, not degrees: x to the right and y down, "
    "from the top-left corner of the image."
)
_UNPLACED_NOTE = (
    "Some images have no place on the Earth. Their lines have no geometry here, and their points "
    f"are in the property `{IMAGE_PIXELS}`."
)


@dataclass(frozen=True)
class Choices:
    crs: str = DEGREES  # or PIXELS, MAP, or any spelling of a CRS
    as_surfaces: bool = False
    classes: Collection[str] | None = None  # by name; "" stands for the lines that have none
    is_split: bool = False  # at every junction, so that each feature is one edge of the graph
    width_px: float = 3.0  # in a mask, of a line that has no measured width
    tolerance_px: float | None = None  # the tolerance to which the lines are simplified
    is_new_only: bool = False  # It leaves out the ways that OpenStreetMap has.

    def for_image(self, georeference: Georeference) -> "Choices":
        """Return the choices for one image: pixels for degrees, if it has no place on the Earth.

        Raises NoGeoreference if the image cannot have another CRS that was chosen.
        """
        if self.crs == MAP and georeference.status == "none":
            raise NoGeoreference(f"{WHY_NOT['none']} Export in pixels.")
        if self.crs not in (DEGREES, MAP, PIXELS) and georeference.status != "located":
            raise NoGeoreference(f"{WHY_NOT[georeference.status]} Export in pixels.")
        is_unplaced = self.crs == DEGREES and georeference.status != "located"
        return replace(self, crs=PIXELS) if is_unplaced else self

    def takes(self, line: Line) -> bool:
        is_old = any(way["id"] > 0 for way in line.osm_ways)
        return self.has_class_of(line) and not (self.is_new_only and is_old)

    def has_class_of(self, line: Line) -> bool:
        return self.classes is None or (line.class_name or "") in self.classes


@dataclass(frozen=True)
class ExportedFeature:
    id: int | float | str
    geometry: dict[str, Any] | None  # as in GeoJSON
    properties: Mapping[str, Any]
    types: Mapping[str, str]
    name: str | None
    class_name: str | None
    has_own_id: bool  # whether `id` is the one that the line was imported with

    @property
    def whole_id(self) -> int | None:
        """The feature's id if it is a whole number that a table's row can have, or else None."""
        return self.id if isinstance(self.id, int) and 0 <= self.id < 2**63 - 2**32 else None


@dataclass(frozen=True)
class Export:
    """The features and metadata that every format writes."""

    features: Iterable[ExportedFeature]  # They are made lazily, and can be read only once.
    classes: Sequence[LineClass]
    units: str  # as Choices.crs
    crs: CRS | None  # None in pixels, and in the coordinates of a map whose CRS is not known
    has_surfaces: bool
    our_keys: Collection[str]  # the names of faintline's own properties
    notes: Sequence[str]  # what a person should know about the file
    credit: str | None  # for the imagery

    def collect_features(self) -> list[ExportedFeature]:
        """Return all the features as a list, for a format that writes a table.

        Their coordinates become arrays, which take a seventh of the memory.
        """
        features = []
        for each in self.features:
            if each.geometry and each.geometry["type"] == "LineString":
                each.geometry["coordinates"] = np.array(each.geometry["coordinates"], float)
            features.append(each)
        return features


def node_ids(lines: Sequence[Line]) -> dict[Point, int]:
    """Ends and junctions, numbered from 1 in the order in which the lines reach them."""
    visits = Counter(point for line in lines for point in (*line.points, *line.ends))
    return {point: n for n, point in enumerate((p for p, v in visits.items() if v > 1), 1)}


def prepare_export(source: LineSet, choices: Choices, ignores_case: bool = False) -> Export:
    """Prepare the export of a session or of a project. Memory holds one image's lines at a time.

    Args:
        source: The lines.
        choices: A project's CRS can only be degrees or pixels.
        ignores_case: Whether the format takes columns as the same if they differ only in case.

    Raises:
        NoGeoreference: An image, or later a line, has no place in the CRS that was chosen.
        BadCRS: That CRS is not known.
    """
    crs, units = LONLAT if choices.crs == DEGREES else None, choices.crs
    own, notes, credits, bare_count = set[str](), list[str](), list[str](), 0
    for image in source.images:
        local = choices.for_image(image.georeference)
        local_crs = _crs_for(local, image.georeference)
        if not source.is_project:
            crs, units = local_crs, local.crs
        chosen = list(filter(choices.takes, image.lines))
        own |= own_keys(chosen)
        credits += image.credits
        bare_count += choices.as_surfaces and sum(widths_of(line) is None for line in chosen)
        if chosen or not source.is_project:
            notes += _notes(image.georeference, local, local_crs, units, source.is_project)
    if bare_count:
        plural = "s" * (bare_count > 1)
        notes.append(f"No surface for {bare_count:,} line{plural} with no measured width.")
    keys = keys_for(own, ignores_case)
    added = [IMAGE_NAME, IMAGE_KEY, *[IMAGE_PIXELS] * (_UNPLACED_NOTE in notes)]
    return Export(
        _features(source, choices, keys, _renamed_keys(own, added)),
        source.classes,
        units,
        crs,
        choices.as_surfaces,
        set(keys.values()),
        list(dict.fromkeys(notes)),
        join_credits(credits),
    )


def _renamed_keys(own: Collection[str], added: Collection[str]) -> dict[str, str]:
    """Return new names for the lines' own properties whose names clash with `added`."""
    renamed, taken = {}, set(own)
    for key in sorted(k for k in own if k.lower() in added):
        renamed[key] = key
        while renamed[key] in taken:
            renamed[key] += "_"
        taken.add(renamed[key])
    return renamed


def _features(
    source: LineSet, choices: Choices, keys: Mapping[str, str], renamed: Mapping[str, str]
) -> Iterator[ExportedFeature]:
    used_ids: set[object] = {None}
    for image in source.images:
        local = choices.for_image(image.georeference)
        for feature in _features_of(image, local, keys, used_ids):
            is_unplaced = local.crs != choices.crs
            yield (
                _in_project(feature, image, renamed, is_unplaced) if source.is_project else feature
            )


def _features_of(
    image: TracedImage, choices: Choices, keys: Mapping[str, str], used_ids: set[object]
) -> Iterator[ExportedFeature]:
    """Yield one image's features. Nodes are numbered before any line is filtered out."""
    nodes, crs = node_ids(image.lines), _crs_for(choices, image.georeference)
    for whole in filter(choices.takes, image.lines):
        for line in edges_of(whole, nodes) if choices.is_split else [whole]:
            try:
                drawn = thinned(line, nodes, choices.tolerance_px)
                geometry, length_m = _geometry(drawn, image.georeference, choices, crs)
            except NoGeoreference as error:
                where = f" of {image.name}" if image.name else ""
                raise NoGeoreference(
                    f"Line {whole.id}{where} has no longitude and latitude. {error} "
                    "Delete that line, or export in pixels."
                ) from error
            # Width and confidence are from all the points that were measured.
            properties = properties_of(line, length_m, nodes, keys)
            if drawn is not line:
                properties[keys["length_px"]] = round(drawn.shape.length, 3)
            own_id = None if line.feature_id in used_ids else line.feature_id
            used_ids.add(own_id)
            yield ExportedFeature(
                line.id if own_id is None else own_id,
                geometry,
                properties,
                types_of(line, keys),
                line.name,
                line.class_name,
                has_own_id=own_id is not None,
            )


def _in_project(
    feature: ExportedFeature, image: TracedImage, renamed: Mapping[str, str], is_unplaced: bool
) -> ExportedFeature:
    """Return the feature with the properties that say which image it is from."""
    added: dict[str, Any] = {IMAGE_NAME: image.name, IMAGE_KEY: image.key}
    if is_unplaced:
        added[IMAGE_PIXELS] = feature.geometry and feature.geometry["coordinates"]
    own, types = (
        {renamed.get(key, key): value for key, value in each.items()}
        for each in (feature.properties, feature.types)
    )
    geometry = None if is_unplaced else feature.geometry
    return replace(
        feature, geometry=geometry, properties=added | own, types=types | {IMAGE_NAME: STRING}
    )


def _crs_for(choices: Choices, georeference: Georeference) -> CRS | None:
    if choices.crs in (PIXELS, MAP):
        return CRS(georeference.crs) if choices.crs == MAP and georeference.crs else None
    crs = LONLAT if choices.crs == DEGREES else parse_crs(choices.crs).to_2d()
    if not is_on_a_globe(crs) or not is_on_the_earth(crs):
        raise BadCRS(f"{crs.name} has no places on the Earth. Give another CRS.")
    return crs


def _notes(
    georeference: Georeference, choices: Choices, crs: CRS | None, units: str, is_project: bool
) -> list[str]:
    """Return what to say about one image's lines, in a file whose coordinates are `units`."""
    if choices.crs != units:
        return [_UNPLACED_NOTE]
    notes = [WHY_NOT.get(georeference.status) if crs is None and not is_project else None]
    if choices.crs == PIXELS:
        notes.append(PIXELS_NOTE)
    elif crs and choices.crs != MAP:
        notes.append(georeference.accuracy_note(crs))
    return [note for note in notes if note]


def thinned(line: Line, nodes: Mapping[Point, int], tolerance_px: float | None) -> Line:
    if not tolerance_px:
        return line
    return reshaped(line, nodes, partial(simplified, tolerance=tolerance_px))


def edges_of(line: Line, nodes: Mapping[Point, int]) -> Iterable[Line]:
    vertices = line.with_vertices(line.vertices).vertices
    cuts = [index for index, vertex in enumerate(vertices) if vertex.point in nodes]
    if len(cuts) == 2:
        return [line]
    return (
        replace(line, id=f"{line.id}:{number}", feature_id=None).with_vertices(
            vertices[first : last + 1]
        )
        for number, (first, last) in enumerate(pairwise(cuts), 1)
    )


def _geometry(
    line: Line, georeference: Georeference, choices: Choices, crs: CRS | None
) -> tuple[dict[str, Any] | None, float | None]:
    """Return a line's GeoJSON geometry, and its length in metres if that is known."""
    try:
        on_the_ground = OnTheGround(line, georeference)
    except NoGeoreference:
        if choices.crs == DEGREES:
            raise
        on_the_ground = None
    to_crs = partial(georeference.to_crs, crs=None if choices.crs == MAP else crs)
    if choices.as_surfaces:
        surface = surface_in_pixels(line, georeference.width, georeference.height)
        if surface and choices.crs == DEGREES:
            surface = surface_in_degrees(surface, georeference)
        elif surface and choices.crs != PIXELS:
            surface = shapely.orient_polygons(shapely.transform(surface, to_crs))
        geometry = dict(surface.__geo_interface__) if surface else None
    elif on_the_ground and choices.crs == DEGREES:
        geometry = _lines(on_the_ground.parts())
    elif choices.crs == PIXELS:
        geometry = _lines([line.points])
    else:
        geometry = _lines([to_crs(np.array(line.points, float)).tolist()])
    return geometry, on_the_ground.length_m if on_the_ground else None


def _lines(parts: Sequence[Sequence[Point]]) -> dict[str, Any] | None:
    if len(parts) == 1:
        return {"type": "LineString", "coordinates": parts[0]}
    return {"type": "MultiLineString", "coordinates": parts}
