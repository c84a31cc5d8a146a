"""Whole generated scenes, which stand in for the sensors and places that training has not seen."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from scipy import ndimage

from ...geometry import Floats
from ..data.references import Reference
from ..data.tiles import TrainingTile
from . import terrain
from .landscapes import landscape
from .layouts import companion, random_paths
from .maps import printed_map
from .painting import Band, LineStyle, paint
from .primitives import between, speckled
from .villages import village

SIZE = 384
_GROUNDS = {"borrowed": 0.42, "fields": 0.2, "rough": 0.11, "town": 0.15, "canopy": 0.12}
_RADAR_SHARE = 0.33
_WIDE_SHARE = 0.13
_LINE_SCENES = {"map": 0.22, "landscape": 0.12, "village": 0.2, "painted": 0.46}
_ROAD_SCENES = {"landscape": 0.48, "village": 0.47, "painted": 0.05}


def generated_tile(rng: np.random.Generator, real: Sequence[TrainingTile]) -> TrainingTile:
    """Generate a scene for the line model, for which every kind of line counts."""
    kind = rng.choice(list(_LINE_SCENES), p=list(_LINE_SCENES.values()))
    if kind == "painted":
        return _painted_tile(rng, real)
    if kind == "village" and (found := village(rng, SIZE, _road_px(rng), real)):
        return TrainingTile.of(*found, factors=(1, 2, 4), is_generated=True)
    scene = printed_map(rng, SIZE) if kind == "map" else landscape(rng, SIZE, _road_px(rng))
    return TrainingTile.of(*scene, factors=(1, 2, 4), is_generated=True)


def generated_road_tile(rng: np.random.Generator, real: Sequence[TrainingTile]) -> TrainingTile:
    """Generate a scene for the road model, for which footpaths and field borders do not count."""
    kind = rng.choice(list(_ROAD_SCENES), p=list(_ROAD_SCENES.values()))
    if kind == "painted":
        return _painted_tile(rng, real, _road_px(rng), radar_share=0.2)
    found = village(rng, SIZE, _road_px(rng), real) if kind == "village" else None
    planes, roads = found or landscape(rng, SIZE, _road_px(rng))[:2]
    return TrainingTile.of(planes, roads, factors=(1, 2), is_generated=True)


def _road_px(rng: np.random.Generator) -> float:
    return between(rng, 4.5, 10)


def _painted_tile(
    rng: np.random.Generator,
    real: Sequence[TrainingTile],
    width_px: float | None = None,
    radar_share: float = _RADAR_SHARE,
) -> TrainingTile:
    is_wide = rng.random() < _WIDE_SHARE
    kind = str(rng.choice(list(_GROUNDS), p=list(_GROUNDS.values())))
    is_radar = kind != "canopy" and rng.random() < radar_share
    thinnest = 2.2 if kind in ("town", "canopy") else 1.4 if is_radar else 1.0
    width = width_px or (between(rng, 7, 26) if is_wide else between(rng, thinnest, 7))
    paths: list[Floats] = []
    while not paths:
        paths = random_paths(rng, SIZE, width)
    lines = [Reference(path, width * between(rng, 0.75, 1.3)) for path in paths]

    others: list[Reference] = []
    if kind == "canopy":
        planes = terrain.canopy(rng, SIZE, _cleared(rng, lines))
    else:
        if kind == "borrowed" and (piece := terrain.borrowed(rng, SIZE, real)):
            planes, others = piece
        elif kind == "fields" or (kind == "town" and rng.random() < 0.5):
            planes = terrain.fields(rng, SIZE, paths)
        else:
            planes = terrain.rough(rng, SIZE)
        others = others + _paint_lines(rng, planes, lines, is_radar, kind == "town")
    planes = _as_radar(rng, planes) if is_radar else _as_photograph(rng, planes)
    factors = (1, 2, 3, 4, 6) if is_wide else (1, 2, 4)
    return TrainingTile.of(planes, lines, others, factors=factors, is_generated=True)


def _cleared(rng: np.random.Generator, lines: Sequence[Reference]) -> Floats:
    cleared = np.zeros((SIZE, SIZE), np.float32)
    for line in lines:
        band = Band.around(line.points, SIZE, line.width_px + 4)
        width = (line.width_px + 3) * np.exp(0.2 * band.wavering(rng, 8))
        strip = band.strip(width) * band.shown(rng, line.width_px) * rng.uniform(0.85, 1.05)
        cleared[band.rows, band.columns] = np.maximum(cleared[band.rows, band.columns], strip)
    return cleared


def _paint_lines(
    rng: np.random.Generator,
    planes: Floats,
    lines: Sequence[Reference],
    is_radar: bool,
    is_built_up: bool,
) -> list[Reference]:
    """Paint the lines, and return the companion lines that were painted beside some.

    The planes are left in units of their texture.
    """
    smooth = ndimage.uniform_filter(planes, (1, 13, 13))
    texture = 1.25 * np.abs(planes[0] - smooth[0]).mean() + 1e-6
    planes /= texture
    smooth /= texture
    if is_built_up or rng.random() < 0.3:  # a surface keeps its tone, whatever lies beside it
        smooth += rng.uniform(0.5, 1) * (smooth.mean(axis=(1, 2), keepdims=True) - smooth)

    boldness = between(rng, 3, 30) if rng.random() < 0.06 else 1  # as on a map, or on snow

    def random_style() -> LineStyle:
        # A wide line shows at a lower contrast than a thin one.
        faintest = (2.0 if is_radar else 1.05) / min(lines[0].width_px, 5) ** 0.5
        is_dark = rng.random() < (0.78 if is_radar else 0.45)
        contrast = boldness * faintest * between(rng, 1, 5) * (-1 if is_dark else 1)
        return LineStyle.random(rng, contrast, is_built_up)

    usual, companions = random_style(), []
    for line in reversed(lines):
        style = random_style() if rng.random() < 0.3 else usual
        if rng.random() < (0.2 if is_radar else 0.1):
            width = line.width_px * between(rng, 0.5, 1.3)
            companions.append(Reference(companion(rng, line.points, line.width_px), width))
            opposite = replace(style, tone=-between(rng, 0.7, 2.5) * style.tone, is_built_up=False)
            paint(rng, planes, smooth, companions[-1].points, width, opposite)
        paint(rng, planes, smooth, line.points, line.width_px, style)
    return companions


def _as_photograph(rng: np.random.Generator, planes: Floats) -> Floats:
    blur = rng.uniform(0.2, 0.7)
    planes = ndimage.gaussian_filter(planes, (0, blur, blur))
    planes[0] += rng.uniform(0, 0.4) * terrain.grain(rng, SIZE, 0.5)
    return planes if rng.random() < 0.5 else planes[:1]


def _as_radar(rng: np.random.Generator, planes: Floats) -> Floats:
    log_power = between(rng, 0.2, 0.55) * (planes[0] - planes[0].mean())
    log_power = 3 * np.tanh(log_power / 3)
    if rng.random() < 0.5:  # walls and pylons
        bright = terrain.grain(rng, SIZE, 1) + 0.7 * terrain.grain(rng, SIZE, 12)
        log_power += 2 * np.clip(bright - rng.uniform(2, 3.2), 0, 1.2)
    amplitude = speckled(rng, np.exp(log_power), between(rng, 1, 12))
    amplitude = ndimage.gaussian_filter(amplitude, rng.uniform(0.2, 0.9, 2))
    if rng.random() < 0.4:
        return np.asarray(np.log(amplitude + 1e-3)[None], np.float32)
    return np.asarray(np.minimum(amplitude, amplitude.mean() * rng.uniform(2, 6))[None], np.float32)
