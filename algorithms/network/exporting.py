"""Lines as features: with coordinates in some CRS, properties, and the ids of their nodes."""

from collections import Counter
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import pairwise
from typing import Any

import numpy as np
import shapely

from ..errors import NoGeoreference
from ..geometry import Point
from ..imagery.georeference import WHY_NOT, Georeference
from .attributes import properties_of
from .features import MAP, PIXELS
from .ground import OnTheGround
from .line import Line
from .surface import surface_in_degrees, surface_in_pixels

DEGREES = "degrees"


@dataclass(frozen=True)
class Choices:
    crs: str = DEGREES  # or PIXELS or MAP
    as_surfaces: bool = False
    classes: Collection[str] | None = None  # by name; "" stands for the lines that have none
    is_split: bool = False  # at every junction, so that each feature is one edge of the graph
    width_px: float = 3.0  # in a mask, of a line that has no measured width

    def for_image(self, georeference: Georeference) -> "Choices":
        """In pixels, if degrees are asked of an image that has no place on the Earth."""
        if self.crs == MAP and georeference.status == "none":
            raise NoGeoreference(f"{WHY_NOT['none']} Export in pixels.")
        is_unplaced = self.crs == DEGREES and georeference.status != "located"
        return replace(self, crs=PIXELS) if is_unplaced else self

    def takes(self, line: Line) -> bool:
        return self.classes is None or (line.class_name or "") in self.classes


def node_ids(lines: Sequence[Line]) -> dict[Point, int]:
    """Ends and junctions, numbered from 1 in the order in which the lines reach them."""
    visits = Counter(point for line in lines for point in (*line.points, *line.ends))
    return {point: n for n, point in enumerate((p for p, v in visits.items() if v > 1), 1)}


def features_of(
    lines: Sequence[Line], georeference: Georeference, choices: Choices
) -> Iterator[dict[str, Any]]:
    """As GeoJSON has them. Nodes are numbered before any line is filtered out."""
    nodes, choices = node_ids(lines), choices.for_image(georeference)
    for whole in filter(choices.takes, lines):
        for line in _edges(whole, nodes) if choices.is_split else [whole]:
            try:
                yield _feature(line, georeference, choices, nodes)
            except NoGeoreference as error:
                raise NoGeoreference(
                    f"Line {whole.id} has no longitude and latitude. {error} "
                    "Delete that line, or export in pixels."
                ) from error


def _edges(line: Line, nodes: Mapping[Point, int]) -> Iterable[Line]:
    vertices = line.with_vertices(line.vertices).vertices
    cuts = [index for index, vertex in enumerate(vertices) if vertex.point in nodes]
    if len(cuts) == 2:
        return [line]
    return (
        replace(line, id=f"{line.id}:{number}").with_vertices(vertices[first : last + 1])
        for number, (first, last) in enumerate(pairwise(cuts), 1)
    )


def _feature(
    line: Line, georeference: Georeference, choices: Choices, nodes: Mapping[Point, int]
) -> dict[str, Any]:
    try:
        on_the_ground = OnTheGround(line, georeference)
    except NoGeoreference:
        if choices.crs == DEGREES:
            raise
        on_the_ground = None
    if choices.as_surfaces:
        geometry = _surface(line, georeference, choices.crs)
    elif on_the_ground and choices.crs == DEGREES:
        geometry = _lines(on_the_ground.parts())
    elif choices.crs == MAP:
        geometry = _lines([georeference.to_map(np.array(line.points, float)).tolist()])
    else:
        geometry = _lines([line.points])
    properties = properties_of(line, on_the_ground.length_m if on_the_ground else None, nodes)
    return {"type": "Feature", "id": line.id, "properties": properties, "geometry": geometry}


def _lines(parts: Sequence[Sequence[Point]]) -> dict[str, Any] | None:
    if len(parts) == 1:
        return {"type": "LineString", "coordinates": parts[0]}
    return {"type": "MultiLineString", "coordinates": parts}


def _surface(line: Line, georeference: Georeference, crs: str) -> dict[str, Any] | None:
    """None for a line with no measured width."""
    surface = surface_in_pixels(line, georeference.width, georeference.height)
    if surface and crs == DEGREES:
        surface = surface_in_degrees(surface, georeference)
    elif surface and crs == MAP:
        surface = shapely.orient_polygons(shapely.transform(surface, georeference.to_map))
    return dict(surface.__geo_interface__) if surface else None
