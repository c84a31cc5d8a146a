"""Farmland, villages and towns from above, with trees and buildings that shade and hide roads.

Lengths without a unit are in widths of a road.
"""

from collections.abc import Iterator

import numpy as np
from scipy import ndimage

from ...geometry import Floats, directions
from ..data.references import Reference
from .drawing import Canvas, rectangle
from .layouts import random_paths, runs_along
from .primitives import between
from .surfaces import (
    CROP,
    LEAVES,
    SOIL,
    as_planes,
    clearance_from,
    paint_buildings,
    paint_roads,
    paint_strip,
    paint_trees,
    photograph,
)
from .terrain import grain

_HIGHWAY_SHARE, _STRIPS_SHARE = 0.2, 0.35


def landscape(
    rng: np.random.Generator, size: int, width_px: float
) -> tuple[Floats, list[Reference], list[Reference]]:
    """Generate a landscape: its planes, its roads, and lesser lines such as footpaths and banks."""
    paths: list[Floats] = []
    while not paths:
        paths = random_paths(rng, size, width_px)
    built, wooded = rng.choice([0, 0, rng.uniform(0, 1), 1]), rng.uniform(0, 1) ** 1.5
    paths = paths if built else paths[: rng.integers(1, 4)]
    roads = [Reference(path, width_px * between(rng, 0.75, 1.35)) for path in paths]
    if rng.random() < _HIGHWAY_SHARE:
        roads = with_highway(rng, roads, size, width_px * between(rng, 2, 8))
    soil = (SOIL + rng.normal(0, 0.025, 3)) * between(rng, 0.7, 1.25)

    rgb, lesser = _farmland(rng, size, width_px, soil, float(directions(paths[0]).mean()))
    settled = np.clip(2 * (grain(rng, size, 28) + 4.5 * built - 2.5), 0, 1) * (built > 0)
    yards = 0.5 + 0.5 * np.tanh(grain(rng, size, width_px) + rng.normal(0, 0.7))
    rgb += settled * (as_planes(CROP) + as_planes(soil - CROP) * yards - rgb)
    paint_roads(rng, rgb, roads, soil, paved_share=rng.uniform(-0.2, 1.3))
    clearance = clearance_from(roads, size)
    rgb, heights = paint_buildings(rng, rgb, roads, settled, clearance, width_px)
    avenues = np.exp(-((clearance / width_px - 0.4) ** 2)) * rng.choice([0, 0.4, 1.2])
    stands = np.clip(grain(rng, size, between(rng, 4, 28)) + 4 * wooded - 1.8 + settled / 2, 0, 1)
    room = (heights == 0) & (clearance > rng.uniform(0, 0.3) * width_px)
    paint_trees(rng, rgb, heights, (0.01 + stands + avenues * (0.3 + yards)) * room, width_px)
    shown = [line for line in lesser if _mean_along(settled, line) < 0.3]
    return photograph(rng, rgb, heights), roads, shown


def with_highway(
    rng: np.random.Generator, roads: list[Reference], size: int, width_px: float
) -> list[Reference]:
    """Adds one much wider road, and leaves out the roads that would run along it."""
    for path in random_paths(rng, size, 2 * width_px)[:1]:
        roads = [road for road in roads if not runs_along(road.points, [path], 0.6 * width_px + 4)]
        roads.append(Reference(path, width_px))
    return roads


def _mean_along(values: Floats, line: Reference) -> float:
    return float(
        ndimage.map_coordinates(values, line.points.T[::-1], order=0, mode="nearest").mean()
    )


def _parcels(
    rng: np.random.Generator, corners: Floats, area_px: float, aspect: float
) -> Iterator[Floats]:
    """Cut a quadrilateral in two, again and again, into parcels of about this aspect ratio."""
    sides = np.hypot(*(corners[1:3] - corners[:2]).T)
    if sides.prod() < area_px * between(rng, 0.4, 4):
        yield corners
        return
    turns = int(sides[0] < aspect * sides[1] * between(rng, 0.3, 3))
    a, b, c, d = np.roll(corners, turns, 0)
    share = rng.uniform(0.3, 0.7) + rng.normal(0, 0.025 / aspect, 2)
    one, other = a + share[0] * (b - a), d + share[1] * (c - d)
    for half in ([a, one, other, d], [one, b, c, other]):
        yield from _parcels(rng, np.roll(half, -turns, 0), area_px, aspect)


def _farmland(
    rng: np.random.Generator, size: int, width_px: float, soil: Floats, heading: float
) -> tuple[Floats, list[Reference]]:
    canvas, green, variety = Canvas(size, soil), rng.normal(0, 0.9), rng.uniform(0.15, 1.3)
    whole = rectangle(np.full(2, size / 2), heading, 1.5 * size, 1.5 * size)
    # Strip fields are as narrow as roads, and must not be taken for them.
    are_strips = rng.random() < _STRIPS_SHARE
    side, aspect = (
        (between(rng, 5, 12), between(rng, 5, 20)) if are_strips else (between(rng, 6, 30), 1)
    )
    parcels = list(_parcels(rng, whole, (width_px * side) ** 2, aspect))
    variety = max(variety, 0.6) if are_strips else variety
    for corners in parcels:
        share = 0.5 + 0.5 * np.tanh(green + variety * rng.normal())
        colour = (soil + share * (CROP - soil)) * rng.lognormal(0, 0.15 * variety)
        canvas.polygon(corners, colour)
        if rng.random() < 0.3 / aspect**0.5:  # furrows, or rows of trees
            count = np.hypot(*(corners[1] - corners[0])) / between(rng, 2.5, 2 * width_px + 3)
            shares = np.linspace(0, 1, int(count) + 2)[:, None, None]
            rows = corners[[0, 3]] + shares * (corners[[1, 2]] - corners[[0, 3]])
            canvas.lines(rows, between(rng, 0.5, 2), colour * rng.uniform(0.7, 1.2))
    bordered, banks = rng.uniform(0, 1) / aspect, []
    for corners in parcels:
        if rng.random() < bordered:
            banks.append(Reference(corners[:3], width_px * between(rng, 0.12, 0.45)))
            colour = soil * rng.uniform(0.8, 1.35) if rng.random() < 0.6 else LEAVES
            canvas.line(banks[-1].points, banks[-1].width_px, colour)
    tracks = random_paths(rng, size, 2)[: rng.integers(5)]
    lesser = [Reference(path, width_px * between(rng, 0.15, 0.42)) for path in tracks]
    rough = sum(between(rng, 0.01, 0.08) * grain(rng, size, each) for each in (0.7, 2, 6, 18))
    rgb = canvas.rgb() * (1 + np.asarray(rough, np.float32))
    for line in lesser:
        paint_strip(rng, rgb, line, soil * rng.uniform(1, 1.35))
    if rng.random() < 0.25:
        for path in random_paths(rng, size, 2)[:1]:
            lesser.append(Reference(path, width_px * between(rng, 0.4, 1.6)))
            paint_strip(rng, rgb, lesser[-1], LEAVES * rng.uniform(0.6, 1.4), ragged=0.35)
    return rgb, [*banks, *lesser]
