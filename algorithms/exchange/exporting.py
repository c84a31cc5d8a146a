"""Lines as features: with coordinates in some CRS, properties, and the ids of their nodes."""

from collections import Counter
from collections.abc import Collection, Iterable, Mapping, Sequence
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
from .attributes import keys_for, properties_of, types_of
from .features import MAP, PIXELS

DEGREES = "degrees"
TOLERANCES_PX = 0.01, 1000  # the range of Choices.tolerance_px
PIXELS_NOTE = (
    "The coordinates are pixels, not degrees: x to the right and y down, "
    "from the top-left corner of the image."
)


@dataclass(frozen=True)
class Choices:
    crs: str = DEGREES  # or PIXELS, MAP, or any spelling of a CRS
    as_surfaces: bool = False
    classes: Collection[str] | None = None  # by name; "" stands for the lines that have none
    is_split: bool = False  # at every junction, so that each feature is one edge of the graph
    width_px: float = 3.0  # in a mask, of a line that has no measured width
    tolerance_px: float | None = None  # to simplify the lines to

    def for_image(self, georeference: Georeference) -> "Choices":
        """In pixels, if degrees are asked of an image that has no place on the Earth."""
        if self.crs == MAP and georeference.status == "none":
            raise NoGeoreference(f"{WHY_NOT['none']} Export in pixels.")
        if self.crs not in (DEGREES, MAP, PIXELS) and georeference.status != "located":
            raise NoGeoreference(f"{WHY_NOT[georeference.status]} Export in pixels.")
        is_unplaced = self.crs == DEGREES and georeference.status != "located"
        return replace(self, crs=PIXELS) if is_unplaced else self

    def takes(self, line: Line) -> bool:
        return self.classes is None or (line.class_name or "") in self.classes


@dataclass(frozen=True)
class ExportedFeature:
    line: Line
    id: int | float | str
    geometry: dict[str, Any] | None  # as in GeoJSON
    properties: Mapping[str, Any]
    types: Mapping[str, str]

    @property
    def whole_id(self) -> int | None:
        """Its id, if a table can have that as a row's."""
        return self.id if isinstance(self.id, int) and 0 <= self.id < 2**63 - 2**32 else None


@dataclass(frozen=True)
class Export:
    """What every format writes."""

    features: Sequence[ExportedFeature]
    classes: Sequence[LineClass]
    units: str  # as Choices.crs
    crs: CRS | None  # None in pixels, and in the coordinates of a map whose CRS is not known
    has_surfaces: bool
    our_keys: Collection[str]  # of faintline's own properties
    notes: Sequence[str]  # what a person should know about the file


def node_ids(lines: Sequence[Line]) -> dict[Point, int]:
    """Ends and junctions, numbered from 1 in the order in which the lines reach them."""
    visits = Counter(point for line in lines for point in (*line.points, *line.ends))
    return {point: n for n, point in enumerate((p for p, v in visits.items() if v > 1), 1)}


def exported(
    lines: Sequence[Line],
    georeference: Georeference,
    choices: Choices,
    classes: Sequence[LineClass] = (),
    ignores_case: bool = False,  # in the names of columns
) -> Export:
    """Nodes are numbered before any line is filtered out."""
    nodes, choices = node_ids(lines), choices.for_image(georeference)
    crs, chosen = _crs_for(choices, georeference), list(filter(choices.takes, lines))
    keys, features, used_ids = keys_for(chosen, ignores_case), [], set()
    for whole in chosen:
        for line in _edges(whole, nodes) if choices.is_split else [whole]:
            try:
                drawn = _thinned(line, nodes, choices.tolerance_px)
                geometry, length_m = _geometry(drawn, georeference, choices, crs)
            except NoGeoreference as error:
                raise NoGeoreference(
                    f"Line {whole.id} has no longitude and latitude. {error} "
                    "Delete that line, or export in pixels."
                ) from error
            # Width and confidence are from all the points that were measured.
            properties = properties_of(line, length_m, nodes, keys)
            if drawn is not line:
                properties[keys["length_px"]] = round(drawn.shape.length, 3)
            is_free = line.feature_id is not None and line.feature_id not in used_ids
            used_ids.add(feature_id := line.feature_id if is_free else None)
            given_id = line.id if feature_id is None else feature_id
            features.append(
                ExportedFeature(line, given_id, geometry, properties, types_of(line, keys))
            )
    notes = _notes(chosen, georeference, choices, crs)
    return Export(
        features, classes, choices.crs, crs, choices.as_surfaces, set(keys.values()), notes
    )


def _crs_for(choices: Choices, georeference: Georeference) -> CRS | None:
    if choices.crs in (PIXELS, MAP):
        return CRS(georeference.crs) if choices.crs == MAP and georeference.crs else None
    crs = LONLAT if choices.crs == DEGREES else parse_crs(choices.crs).to_2d()
    if not is_on_a_globe(crs) or not is_on_the_earth(crs):
        raise BadCRS(f"{crs.name} has no places on the Earth. Give another CRS.")
    return crs


def _notes(
    lines: Sequence[Line], georeference: Georeference, choices: Choices, crs: CRS | None
) -> list[str]:
    notes = [WHY_NOT.get(georeference.status) if crs is None else None]
    if choices.crs == PIXELS:
        notes.append(PIXELS_NOTE)
    elif crs and choices.crs != MAP:
        notes.append(georeference.accuracy_note(crs))
    if bare := choices.as_surfaces and sum(widths_of(line) is None for line in lines):
        notes.append(f"No surface for {bare:,} line{'s' * (bare > 1)} with no measured width.")
    return [note for note in notes if note]


def _thinned(line: Line, nodes: Mapping[Point, int], tolerance_px: float | None) -> Line:
    if not tolerance_px:
        return line
    return reshaped(line, nodes, partial(simplified, tolerance=tolerance_px))


def _edges(line: Line, nodes: Mapping[Point, int]) -> Iterable[Line]:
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
    """With the line's length in metres."""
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
