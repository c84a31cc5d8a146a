"""Fewer vertices for a line, with its ends and junctions where they were."""

from collections.abc import Callable, Container, Sequence
from itertools import pairwise

import shapely

from ..geometry import Point
from .line import Line, Vertex

Section = Sequence[Vertex]


def reshaped(
    line: Line, junctions: Container[Point], reshape: Callable[[Section], Section]
) -> Line:
    """Apply `reshape` to each section between ends, junctions and the ends of bridged parts."""
    vertices = line.vertices
    inner = [
        index
        for index, (vertex, after) in enumerate(pairwise(vertices[1:]), 1)
        if vertex.point in junctions or bool(vertex.bridged) != bool(after.bridged)
    ]
    sections = (vertices[a : b + 1] for a, b in pairwise([0, *inner, len(vertices) - 1]))
    return line.with_vertices(vertex for section in sections for vertex in reshape(section))


def simplified(section: Section, tolerance: float) -> Section:
    """Simplify a section, keeping the vertices' data. Each index rides along as a z value."""
    shape = shapely.linestrings([(*vertex.point, index) for index, vertex in enumerate(section)])
    kept = {0, len(section) - 1, *(round(z) for *_, z in shape.simplify(tolerance).coords)}
    return [section[index] for index in sorted(kept)]
