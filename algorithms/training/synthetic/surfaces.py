"""What a generated landscape is made of: strips, roads, buildings, trees, and their shadows.

Each function paints on an array of red, green and blue, from 0 to 1.
"""

from collections.abc import Sequence

import numpy as np
from scipy import ndimage

from ...geometry import Floats, directions, right_of, unit
from ...imagery.image import planes_of
from ..data.references import Reference
from .drawing import Canvas, rectangle
from .painting import Band
from .primitives import between
from .terrain import grain

SOIL, CROP, LEAVES = np.array([[0.56, 0.47, 0.37], [0.25, 0.33, 0.2], [0.15, 0.22, 0.13]])
ROOFS = np.array(
    [[0.8, 0.8, 0.8], [0.5, 0.5, 0.5], [0.55, 0.33, 0.25], [0.3, 0.3, 0.32], [0.55, 0.5, 0.43]]
)
_MARKED_PX = 16  # a paved road as wide as this shows its lanes


def as_planes(colour: Floats) -> Floats:
    return colour[:, None, None].astype(np.float32)


def paint_strip(
    rng: np.random.Generator, rgb: Floats, line: Reference, colour: Floats, ragged: float = 0.15
) -> None:
    band = Band.around(line.points, rgb.shape[1], line.width_px + 1)
    widths = line.width_px * np.exp(ragged * band.wavering(rng, 2 * line.width_px + 2))
    cover = band.strip(widths) * np.clip(0.85 + ragged * band.wavering(rng, 25), 0, 1)
    tone = colour[:, None] * (1 + 0.06 * band.wavering(rng, between(rng, 5, 60)))
    rgb[:, band.rows, band.columns] += cover * (tone - rgb[:, band.rows, band.columns])


def paint_roads(
    rng: np.random.Generator,
    rgb: Floats,
    roads: Sequence[Reference],
    soil: Floats,
    paved_share: float,
) -> None:
    asphalt = np.full(3, between(rng, 0.22, 0.7))
    are_paved = [rng.random() < paved_share + (road.width_px > _MARKED_PX) / 2 for road in roads]
    for road, is_paved in zip(roads, are_paved, strict=True):
        if rng.random() < 0.55:
            beside = min(road.width_px, _MARKED_PX) * rng.uniform(0.2, 1.2)
            is_bare = is_paved and rng.random() < 0.7
            verge = Reference(road.points, road.width_px + beside)
            paint_strip(rng, rgb, verge, soil * 1.1 if is_bare else CROP, ragged=0.25)
    for road, is_paved in zip(roads, are_paved, strict=True):
        colour = asphalt * rng.uniform(0.9, 1.15) if is_paved else soil * rng.uniform(1, 1.45)
        paint_strip(rng, rgb, road, colour, ragged=0.03 if is_paved else 0.14)
        band = Band.around(road.points, rgb.shape[1], road.width_px / 2 + 1)
        marks = _traffic(rng, band, road.width_px) if is_paved else _ruts(rng, band, road.width_px)
        rgb[:, band.rows, band.columns] += marks


def _traffic(rng: np.random.Generator, band: Band, width_px: float) -> Floats:
    """The brightness that cars and lane markings add."""
    lanes = 2 if width_px < _MARKED_PX else int(rng.integers(2, 7))
    lane_px, busy = width_px / lanes, 0.15 * rng.random()
    marks = np.zeros(len(band.rows))
    for lane in range(lanes):
        piece = band.pieces(rng, lane_px + 1)
        cars = rng.normal(0.1, 0.25, 256) * (rng.random(256) < busy)
        marks += band.strip(lane_px / 2, (lane + 0.5) * lane_px - width_px / 2) * cars[piece]
    if width_px >= _MARKED_PX and rng.random() < 0.7:
        is_dash, paint = band.pieces(rng, lane_px) % 2, rng.uniform(0.05, 0.4)
        for lane in range(lanes + 1):
            is_solid = lane in (0, lanes / 2, lanes)
            mark = band.strip(lane_px / 12, 0.94 * (lane * lane_px - width_px / 2))
            marks += paint * mark * (1 if is_solid else is_dash)
    return marks


def _ruts(rng: np.random.Generator, band: Band, width_px: float) -> Floats:
    """The brightness that grass between the wheels takes away."""
    depth = rng.uniform(0, 0.12) * (rng.random() < 0.3) * (1 + 0.5 * band.wavering(rng, 12))
    return np.asarray(-depth * band.strip(width_px / 4))


def clearance_from(roads: Sequence[Reference], size: int) -> Floats:
    """How far each pixel is from the side of a road."""
    canvas = Canvas(size, np.zeros(3))
    for road in roads:
        canvas.line(np.vstack([road.points[::4], road.points[-1]]), road.width_px, np.ones(3))
    return np.asarray(ndimage.distance_transform_edt(canvas.rgb()[0] < 0.5))


def paint_buildings(
    rng: np.random.Generator,
    rgb: Floats,
    roads: Sequence[Reference],
    settled: Floats,
    clearance: Floats,
    width_px: float,
) -> tuple[Floats, Floats]:
    """Paint buildings, each square to the nearest road.

    Return the picture, and heights in pixels.
    """
    size, side = rgb.shape[1], max(4, width_px * between(rng, 1, 3.5))
    roofs, tops = Canvas(size, rgb), Canvas(size, np.zeros(3))
    points = np.concatenate([road.points[::6] for road in roads])
    headings = np.concatenate([directions(road.points)[::6] for road in roads])
    tried = rng.uniform(0, size, (int(between(rng, 0.15, 1) * (size / side) ** 2), 2))
    kinds, tall = rng.dirichlet(np.ones(len(ROOFS))), between(rng, 0.3, 1.3)
    for centre in tried[settled[tuple(tried.astype(int).T[::-1])] > 0.5][:1200]:
        heading = headings[np.abs(points - centre).sum(axis=1).argmin()]
        room = 2 * clearance[int(centre[1]), int(centre[0])] - 1
        length, depth = side * between(rng, 0.7, 2.2), min(side * between(rng, 0.6, 1.3), room)
        corners = rectangle(centre, heading, length, depth)
        columns, rows = np.clip(corners.astype(int), 0, size - 1).T
        if depth > side / 3 and clearance[rows, columns].all():
            colour = ROOFS[rng.choice(len(ROOFS), p=kinds)] * rng.uniform(0.7, 1.25)
            roofs.polygon(corners, colour)
            half = rectangle(centre + depth / 4 * right_of(heading), heading, length, depth / 2)
            roofs.polygon(half, colour * rng.uniform(0.7, 1.1))
            tops.polygon(corners, np.full(3, rng.uniform(0.3, 1)))
    return roofs.rgb(), tops.rgb()[0] * tall * width_px


def paint_trees(
    rng: np.random.Generator, rgb: Floats, heights: Floats, density: Floats, width_px: float
) -> None:
    size, radius = rgb.shape[1], max(1.5, width_px * between(rng, 0.35, 1))
    is_bare = rng.random((size, size), np.float32) > density * between(rng, 0.1, 0.4) / radius**2
    away = ndimage.distance_transform_edt(is_bare) / radius
    away = away * np.exp(0.25 * grain(rng, size, 2 * radius)) + 0.13 * grain(rng, size, 1)
    crowns = np.sqrt(np.clip(1 - away**2, 0, 1))
    lit = 0.65 + 0.45 * crowns + 0.15 * grain(rng, size, 0.7) + 0.12 * grain(rng, size, radius)
    leaves = as_planes((LEAVES + rng.normal(0, 0.015, 3)) * between(rng, 0.8, 1.5))
    rgb += np.clip(3 * crowns, 0, 1) * (leaves * lit - rgb)
    np.maximum(heights, 1.6 * radius * crowns, out=heights)


def photograph(rng: np.random.Generator, rgb: Floats, heights: Floats) -> Floats:
    sun, steepness = unit(rng.uniform(0, 2 * np.pi)), between(rng, 0.7, 3)
    over = np.zeros_like(heights)
    for step in (1, 2, 3, 5, 7, 10):
        cast = np.roll(heights, np.rint(step * sun).astype(int), (0, 1)) - step * steepness
        over = np.maximum(over, cast - heights)
    rgb = rgb * (
        1 - rng.uniform(0.3, 0.7) * np.minimum(over, 1) * as_planes(np.array([1, 1, 0.85]))
    )
    blur = rng.uniform(0.3, 0.8)
    planes = planes_of(ndimage.gaussian_filter(rgb, (0, blur, blur)))
    planes[0] += rng.uniform(0, 0.015) * grain(rng, rgb.shape[1], 0.5)
    return planes
