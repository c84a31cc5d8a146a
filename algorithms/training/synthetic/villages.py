"""Unpaved roads, tropical trees and dense villages, painted on real ground.

No training set has these, and much of the world looks like them.
"""

from collections.abc import Sequence

import numpy as np
from scipy import ndimage

from ...geometry import Floats, directions, right_of
from ..data.references import Reference
from ..data.tiles import TrainingTile
from .drawing import Canvas, rectangle
from .layouts import lanes, random_paths, runs_along
from .primitives import between, one_of
from .surfaces import (
    CROP,
    LEAVES,
    ROOFS,
    SOIL,
    as_planes,
    clearance_from,
    paint_buildings,
    paint_roads,
    paint_strip,
    paint_trees,
    photograph,
)
from .terrain import grain, open_ground

_LATERITE = np.array([0.58, 0.4, 0.28])


def village(
    rng: np.random.Generator, size: int, width_px: float, real: Sequence[TrainingTile]
) -> tuple[Floats, list[Reference]] | None:
    """Generate a village's planes and roads, or None if the real tiles have no open ground."""
    if (found := open_ground(rng, size, real)) is None:
        return None
    kind = one_of(rng, ["forest", "forest", "dense", "dense", "open"])
    soil = (SOIL + rng.random() * (_LATERITE - SOIL)) * between(rng, 0.6, 1.2)
    greenness = rng.uniform(0.7, 1) if kind == "forest" else rng.uniform(0, 0.9)
    leaves = LEAVES + rng.uniform(0, 0.7) * (CROP - LEAVES)
    ground = _recoloured(rng, found[0], soil + greenness * (leaves - soil))
    layout = lanes if rng.random() < {"forest": 0.6, "dense": 1, "open": 0}[kind] else random_paths
    own_paths = [line.points for line in found[1]]
    painted = [
        Reference(path, width_px * between(rng, 0.6, 1.1) * (1.3 if number < 2 else 1))
        for number, path in enumerate(layout(rng, size, width_px))
        if not runs_along(path, own_paths, 2 * width_px)
    ]
    if not painted:
        return None
    roads = [*found[1], *painted]
    clearance = clearance_from(roads, size)

    rgb = ground.copy()
    spread = {"forest": rng.uniform(-0.5, 2), "dense": rng.uniform(0.3, 3), "open": -1}[kind]
    settled = np.clip(2 * (grain(rng, size, 28) + spread - clearance / (8 * width_px)), 0, 1)
    bare = grain(rng, size, width_px) + 0.5 * grain(rng, size, 2) + (kind == "dense") * 2 - 1
    yards = np.clip(bare, 0, 1) * settled * np.clip(clearance / 2, 0, 1) * rng.uniform(0.4, 1)
    texture = _texture(rng, size, real)
    rgb += yards * (as_planes(soil) * texture - rgb)
    tracks = random_paths(rng, size, 2)[: rng.integers(4)]
    footpaths = [Reference(path, width_px * between(rng, 0.12, 0.3)) for path in tracks]
    for line in footpaths:
        paint_strip(rng, rgb, line, soil * rng.uniform(0.9, 1.2))
    before = rgb.copy()
    paint_roads(rng, rgb, painted, soil, paved_share=rng.uniform(-0.4, 0.7))
    rgb *= 1 + (texture - 1) * (np.abs(rgb - before).max(axis=0) > 0.01) / 2
    contrast = np.abs(rgb - before).mean(axis=0)[clearance == 0].mean() / ground.std((1, 2)).mean()
    opacity = max(0.35, between(rng, 1.6, 5) / (contrast + 1e-6))
    rgb = before + (rgb - before) * np.clip(opacity * np.exp(0.25 * grain(rng, size, 18)), 0, 1)
    if kind == "forest":  # the real ground's own trees and grass hang over the roads
        crowns = grain(rng, size, width_px * between(rng, 0.4, 1.3)) + 0.35 * grain(rng, size, 1)
        hidden = np.clip(3 * (crowns - rng.uniform(0.1, 1.6)), 0, 1)
        rgb += hidden * (ground - rgb)

    if kind == "dense":
        rgb, heights = _paint_terraces(rng, rgb, painted, settled, clearance, width_px)
    else:
        few = settled * (grain(rng, size, width_px) > rng.uniform(-0.5, 1))
        rgb, heights = paint_buildings(rng, rgb, roads, few, clearance, width_px)
    wooded = rng.uniform(0, 1) if kind == "forest" else rng.uniform(0, 0.3)
    stands = np.clip(grain(rng, size, between(rng, 4, 20)) + 3.5 * wooded - 1.8, 0, 1)
    avenues = np.exp(-((clearance / width_px - 0.4) ** 2)) * rng.choice([0, 0.3, 1])
    room = clearance > rng.uniform(0, 0.3) * width_px
    paint_trees(rng, rgb, heights, (0.01 + stands + avenues * (heights == 0)) * room, width_px)
    return photograph(rng, rgb, heights), roads


def _recoloured(rng: np.random.Generator, planes: Floats, colour: Floats) -> Floats:
    """Real ground as red, green and blue, around this mean colour."""
    grey, blue_to_red, green = planes / (planes[0].std() + 1e-6)
    blue_to_red, green = blue_to_red - blue_to_red.mean(), green - green.mean()
    others = -2 / 3 * green
    hues = np.array([others + blue_to_red, 4 / 3 * green, others - blue_to_red])
    change = between(rng, 0.1, 0.4) * (grey - grey.mean() + rng.uniform(0.5, 1.5) * hues)
    return np.asarray(as_planes(colour) * np.exp(np.tanh(change)), np.float32)


def _texture(rng: np.random.Generator, size: int, real: Sequence[TrainingTile]) -> Floats:
    """A factor near 1, with the fine detail of real ground."""
    found = open_ground(rng, size, real)
    values = grain(rng, size, 1) if found is None or found[1] else found[0][0]
    detail = values - ndimage.uniform_filter(values, 15)
    return np.asarray(1 + between(rng, 0.04, 0.16) * np.tanh(detail / (detail.std() + 1e-6)))


def _paint_terraces(
    rng: np.random.Generator,
    rgb: Floats,
    roads: Sequence[Reference],
    settled: Floats,
    clearance: Floats,
    width_px: float,
) -> tuple[Floats, Floats]:
    """Paint rows of adjoining houses along each lane. Return the picture and heights in pixels."""
    size, side = rgb.shape[1], width_px * between(rng, 1, 2.2)
    roofs, tops = Canvas(size, rgb), Canvas(size, np.zeros(3))
    kinds, taken = rng.dirichlet(np.full(len(ROOFS), 0.7)), rng.uniform(0.6, 0.98)
    for row in (2, 1, 0):
        for road in roads:
            step = max(2, int(side))
            places = zip(road.points[::step], directions(road.points)[::step], strict=True)
            for point, heading in places:
                for way in (-1, 1):
                    depth, setback = side * between(rng, 0.8, 1.5), rng.exponential(side / 8)
                    away = road.width_px / 2 + 1 + setback + 1.15 * row * side + depth / 2
                    centre = point + way * away * right_of(heading)
                    turn, length = heading + rng.normal(0, 0.06), side * between(rng, 0.7, 1.4)
                    corners = rectangle(centre, turn, length, depth)
                    columns, rows = np.clip(np.vstack([corners, centre]), 0, size - 1).astype(int).T
                    is_free = clearance[rows, columns].all()
                    if not is_free or rng.random() > taken * settled[rows[-1], columns[-1]]:
                        continue
                    colour = ROOFS[rng.choice(len(ROOFS), p=kinds)] * rng.uniform(0.65, 1.25)
                    roofs.polygon(corners, colour)
                    tops.polygon(corners, np.full(3, rng.uniform(0.3, 1)))
                    part = centre + (corners - centre) * rng.uniform(0.2, 0.6)
                    part += rng.normal(0, side / 6, 2)
                    roofs.polygon(part, colour * rng.uniform(0.45, 1.3))
    heights = tops.rgb()[0] * between(rng, 0.4, 1.4) * width_px
    weathered = 1 + (heights > 0) * rng.uniform(0.02, 0.1) * grain(rng, size, 1)
    return np.asarray(roofs.rgb() * weathered, np.float32), heights
