"""Farmland, villages and towns from above, with trees and buildings that shade and hide roads.

Lengths without a unit are in widths of a road.
"""

from collections.abc import Iterator

import numpy as np
from scipy import ndimage

from ...geometry import Floats, directions, right_of, unit
from ...imagery.image import planes_of
from ..tiles import Reference
from .drawing import Canvas, rectangle
from .layouts import random_paths
from .painting import Band
from .primitives import between
from .terrain import grain

_SOIL, _CROP, _LEAVES = np.array([[0.56, 0.47, 0.37], [0.25, 0.33, 0.2], [0.15, 0.22, 0.13]])
_ROOFS = np.array([[0.8, 0.8, 0.8], [0.5, 0.5, 0.5], [0.55, 0.33, 0.25], [0.3, 0.3, 0.32]])


def landscape(
    rng: np.random.Generator, size: int, width_px: float
) -> tuple[Floats, list[Reference], list[Reference]]:
    """The planes, the roads, and the lesser lines: footpaths, banks, ditches and streams."""
    paths: list[Floats] = []
    while not paths:
        paths = random_paths(rng, size, width_px)
    built, wooded = rng.choice([0, rng.uniform(0, 1), 1]), rng.uniform(0, 1) ** 1.5
    paths = paths if built else paths[: rng.integers(1, 5)]
    roads = [Reference(path, width_px * between(rng, 0.75, 1.35)) for path in paths]
    soil = (_SOIL + rng.normal(0, 0.025, 3)) * between(rng, 0.7, 1.25)

    rgb, lesser = _farmland(rng, size, width_px, soil, float(directions(paths[0]).mean()))
    settled = np.clip(2 * (grain(rng, size, 28) + 4.5 * built - 2.5), 0, 1) * (built > 0)
    yards = 0.5 + 0.5 * np.tanh(grain(rng, size, width_px) + rng.normal(0, 0.7))
    rgb += settled * (_plane(_CROP) + _plane(soil - _CROP) * yards - rgb)
    clearance = _with_roads(rng, rgb, roads, soil)
    rgb, heights = _with_buildings(rng, rgb, roads, settled, clearance, width_px)
    avenues = np.exp(-((clearance / width_px - 0.4) ** 2)) * rng.choice([0, 0.4, 1.2])
    stands = np.clip(grain(rng, size, between(rng, 4, 28)) + 4 * wooded - 1.8 + settled / 2, 0, 1)
    room = (heights == 0) & (clearance > rng.uniform(0, 0.3) * width_px)
    _with_trees(rng, rgb, heights, (0.01 + stands + avenues * (0.3 + yards)) * room, width_px)
    shown = [line for line in lesser if _mean_along(settled, line) < 0.3]
    return _photographed(rng, rgb, heights), roads, shown


def _mean_along(values: Floats, line: Reference) -> float:
    return float(
        ndimage.map_coordinates(values, line.points.T[::-1], order=0, mode="nearest").mean()
    )


def _plane(colour: Floats) -> Floats:
    return colour[:, None, None].astype(np.float32)


def _parcels(rng: np.random.Generator, corners: Floats, area_px: float) -> Iterator[Floats]:
    """A quadrilateral, cut in two again and again."""
    sides = np.hypot(*(corners[1:3] - corners[:2]).T)
    if sides.prod() < area_px * between(rng, 0.4, 4):
        yield corners
        return
    a, b, c, d = corners if sides[0] > sides[1] * between(rng, 0.3, 3) else np.roll(corners, 1, 0)
    share = rng.uniform(0.3, 0.7) + rng.normal(0, 0.025, 2)
    one, other = a + share[0] * (b - a), d + share[1] * (c - d)
    for half in ([a, one, other, d], [one, b, c, other]):
        yield from _parcels(rng, np.array(half), area_px)


def _farmland(
    rng: np.random.Generator, size: int, width_px: float, soil: Floats, heading: float
) -> tuple[Floats, list[Reference]]:
    canvas, green, variety = Canvas(size, soil), rng.normal(0, 1.2), between(rng, 0.1, 1.2)
    whole = rectangle(np.full(2, size / 2), heading, 1.5 * size, 1.5 * size)
    parcels = list(_parcels(rng, whole, (width_px * between(rng, 6, 40)) ** 2))
    for corners in parcels:
        share = 0.5 + 0.5 * np.tanh(green + variety * rng.normal())
        colour = (soil + share * (_CROP - soil)) * rng.lognormal(0, 0.15 * variety)
        canvas.polygon(corners, colour)
        if rng.random() < 0.3:  # furrows, or rows of trees
            count = np.hypot(*(corners[1] - corners[0])) / between(rng, 2.5, 2 * width_px + 3)
            shares = np.linspace(0, 1, int(count) + 2)[:, None, None]
            rows = corners[[0, 3]] + shares * (corners[[1, 2]] - corners[[0, 3]])
            canvas.lines(rows, between(rng, 0.5, 2), colour * rng.uniform(0.7, 1.2))
    bordered, banks = rng.uniform(0, 1), []
    for corners in parcels:
        if rng.random() < bordered:
            banks.append(Reference(corners[:3], width_px * between(rng, 0.12, 0.45)))
            colour = soil * rng.uniform(0.9, 1.3) if rng.random() < 0.6 else _LEAVES
            canvas.line(banks[-1].points, banks[-1].width_px, colour)
    tracks = random_paths(rng, size, 2)[: rng.integers(5)]
    lesser = [Reference(path, width_px * between(rng, 0.15, 0.42)) for path in tracks]
    rough = sum(between(rng, 0.01, 0.08) * grain(rng, size, each) for each in (0.7, 2, 6, 18))
    rgb = canvas.rgb() * (1 + np.asarray(rough, np.float32))
    for line in lesser:
        _with_strip(rng, rgb, line, soil * rng.uniform(1, 1.35))
    if rng.random() < 0.25:
        for path in random_paths(rng, size, 2)[:1]:
            lesser.append(Reference(path, width_px * between(rng, 0.4, 1.6)))
            _with_strip(rng, rgb, lesser[-1], _LEAVES * rng.uniform(0.6, 1.4), ragged=0.35)
    return rgb, [*banks, *lesser]


def _with_strip(
    rng: np.random.Generator, rgb: Floats, line: Reference, colour: Floats, ragged: float = 0.15
) -> None:
    band = Band.around(line.points, rgb.shape[1], line.width_px + 1)
    widths = line.width_px * np.exp(ragged * band.wavering(rng, 2 * line.width_px + 2))
    cover = band.strip(widths) * np.clip(0.85 + ragged * band.wavering(rng, 25), 0, 1)
    tone = colour[:, None] * (1 + 0.06 * band.wavering(rng, between(rng, 5, 60)))
    rgb[:, band.rows, band.columns] += cover * (tone - rgb[:, band.rows, band.columns])


def _with_roads(
    rng: np.random.Generator, rgb: Floats, roads: list[Reference], soil: Floats
) -> Floats:
    """Gives how far each pixel is from a road's side."""
    size, paved_share = rgb.shape[1], rng.uniform(-0.2, 1.3)
    asphalt, is_road = np.full(3, between(rng, 0.27, 0.7)), np.zeros((size, size), bool)
    are_paved = rng.random(len(roads)) < paved_share
    for road, is_paved in zip(roads, are_paved, strict=True):
        if rng.random() < 0.55:
            verge = Reference(road.points, road.width_px * rng.uniform(1.2, 2.2))
            is_bare = is_paved and rng.random() < 0.7
            _with_strip(rng, rgb, verge, soil * 1.1 if is_bare else _CROP, ragged=0.25)
    for road, is_paved in zip(roads, are_paved, strict=True):
        colour = asphalt * rng.uniform(0.9, 1.15) if is_paved else soil * rng.uniform(1.05, 1.45)
        _with_strip(rng, rgb, road, colour, ragged=0.03 if is_paved else 0.14)
        band = Band.around(road.points, size, road.width_px)
        is_road[band.rows, band.columns] |= band.strip(road.width_px) > 0.5
        piece = band.pieces(rng, road.width_px / 2 + 1)
        lanes = band.strip(road.width_px / 4, rng.choice([-0.3, 0.3], 256)[piece] * road.width_px)
        cars = rng.normal(0.1, 0.25, 256) * (rng.random(256) < 0.15 * is_paved * rng.random())
        rgb[:, band.rows, band.columns] += lanes * cars[piece]
    return np.asarray(ndimage.distance_transform_edt(~is_road))


def _with_buildings(
    rng: np.random.Generator,
    rgb: Floats,
    roads: list[Reference],
    settled: Floats,
    clearance: Floats,
    width_px: float,
) -> tuple[Floats, Floats]:
    """Each is square to the nearest road. Gives the heights too, in pixels."""
    size, side = rgb.shape[1], max(4, width_px * between(rng, 1, 3.5))
    roofs, tops = Canvas(size, rgb), Canvas(size, np.zeros(3))
    points = np.concatenate([road.points[::6] for road in roads])
    headings = np.concatenate([directions(road.points)[::6] for road in roads])
    tried = rng.uniform(0, size, (int(between(rng, 0.15, 1) * (size / side) ** 2), 2))
    kinds, tall = rng.dirichlet(np.ones(len(_ROOFS))), between(rng, 0.3, 1.3)
    for centre in tried[settled[tuple(tried.astype(int).T[::-1])] > 0.5][:1200]:
        heading = headings[np.abs(points - centre).sum(axis=1).argmin()]
        room = 2 * clearance[int(centre[1]), int(centre[0])] - 1
        length, depth = side * between(rng, 0.7, 2.2), min(side * between(rng, 0.6, 1.3), room)
        corners = rectangle(centre, heading, length, depth)
        columns, rows = np.clip(corners.astype(int), 0, size - 1).T
        if depth > side / 3 and clearance[rows, columns].all():
            colour = _ROOFS[rng.choice(len(_ROOFS), p=kinds)] * rng.uniform(0.7, 1.25)
            roofs.polygon(corners, colour)
            half = rectangle(centre + depth / 4 * right_of(heading), heading, length, depth / 2)
            roofs.polygon(half, colour * rng.uniform(0.7, 1.1))
            tops.polygon(corners, np.full(3, rng.uniform(0.3, 1)))
    return roofs.rgb(), tops.rgb()[0] * tall * width_px


def _with_trees(
    rng: np.random.Generator, rgb: Floats, heights: Floats, density: Floats, width_px: float
) -> None:
    size, radius = rgb.shape[1], max(1.5, width_px * between(rng, 0.35, 1))
    is_bare = rng.random((size, size), np.float32) > density * between(rng, 0.1, 0.4) / radius**2
    away = ndimage.distance_transform_edt(is_bare) / radius
    away = away * np.exp(0.25 * grain(rng, size, 2 * radius)) + 0.13 * grain(rng, size, 1)
    crowns = np.sqrt(np.clip(1 - away**2, 0, 1))
    lit = 0.65 + 0.45 * crowns + 0.15 * grain(rng, size, 0.7) + 0.12 * grain(rng, size, radius)
    leaves = _plane((_LEAVES + rng.normal(0, 0.015, 3)) * between(rng, 0.8, 1.5))
    rgb += np.clip(3 * crowns, 0, 1) * (leaves * lit - rgb)
    np.maximum(heights, 1.6 * radius * crowns, out=heights)


def _photographed(rng: np.random.Generator, rgb: Floats, heights: Floats) -> Floats:
    sun, steepness = unit(rng.uniform(0, 2 * np.pi)), between(rng, 0.7, 3)
    over = np.zeros_like(heights)
    for step in (1, 2, 3, 5, 7, 10):
        cast = np.roll(heights, np.rint(step * sun).astype(int), (0, 1)) - step * steepness
        over = np.maximum(over, cast - heights)
    rgb = rgb * (1 - rng.uniform(0.3, 0.7) * np.minimum(over, 1) * _plane(np.array([1, 1, 0.85])))
    blur = rng.uniform(0.3, 0.8)
    planes = planes_of(ndimage.gaussian_filter(rgb, (0, blur, blur)))
    planes[0] += rng.uniform(0, 0.015) * grain(rng, rgb.shape[1], 0.5)
    return planes
