"""Printed maps, old and new: cased and dashed lines among contours, hachures and lettering."""

import string
from dataclasses import dataclass
from typing import Self

import numpy as np
from numpy.typing import NDArray
from PIL import Image, ImageDraw, ImageFont
from scipy import ndimage
from skimage import measure

from ...geometry import Floats, directions, resampled, right_of, unit
from ...imagery.image import planes_of
from ..data.references import Reference
from .drawing import Canvas, Colour, beside, dashes, rectangle
from .layouts import random_paths
from .primitives import between
from .terrain import grain

_BROWN, _BLUE, _GREEN = (0.65, 0.4, 0.2), (0.2, 0.45, 0.75), (0.65, 0.85, 0.55)
_FILLS = ((0.85, 0.2, 0.15), (0.95, 0.6, 0.2), (0.98, 0.9, 0.3), (0.9, 0.5, 0.55), (1, 1, 1))


@dataclass(frozen=True)
class _Inks:
    paper: Floats
    black: Floats
    has_colour: bool

    @classmethod
    def random(cls, rng: np.random.Generator) -> Self:
        paper = rng.uniform(0.82, 1) - rng.uniform(0, 0.2) * np.array([0, 0.3, 1])
        return cls(paper, rng.uniform(0, 0.3) * paper, rng.random() < 0.5)

    def of(self, colour: Colour) -> Floats:
        return np.asarray(colour * self.paper) if self.has_colour else self.black


def printed_map(
    rng: np.random.Generator, size: int
) -> tuple[Floats, list[Reference], list[Reference]]:
    """Generate a printed map. Return its planes, its roads and paths, and its streams."""
    inks, width = _Inks.random(rng), between(rng, 4, 12)
    hills = grain(rng, size, 28) + rng.uniform(0.02, 0.2) * grain(rng, size, 8.5)
    heights = ndimage.affine_transform(hills, np.eye(2) * between(rng, 0.3, 1), order=1)
    woods = grain(rng, size, between(rng, 10, 28)) > rng.uniform(0, 2)
    canvas = Canvas(size, _tinted(rng, inks, heights, woods))
    relief = rng.choice(["hachures", "contours", "none"], p=[0.45, 0.4, 0.15])
    if relief != "none":
        (_hachures if relief == "hachures" else _contours)(rng, canvas, inks, heights)
    _symbols(rng, canvas, inks, woods)

    streams = [Reference(p, between(rng, 1, 3)) for p in random_paths(rng, size, 2)]
    streams = streams[: rng.integers(4)]
    for stream in streams:
        canvas.line(stream.points[::2], stream.width_px, inks.of(_BLUE))
    paths: list[Floats] = []
    while not paths:
        paths = random_paths(rng, size, width)
    minor_share = rng.uniform(0, 0.6)
    is_minor = rng.random(len(paths)) < minor_share
    lines = [_draw_single_line(rng, canvas, inks, paths[n]) for n in np.flatnonzero(is_minor)]
    roads = [Reference(paths[n], width * between(rng, 0.8, 1.2)) for n in np.flatnonzero(~is_minor)]
    _buildings(rng, canvas, inks, [*roads, *lines])
    _draw_cased_roads(rng, canvas, inks, roads)
    _grid_and_borders(rng, canvas, inks, size)
    for _ in range(rng.integers(16)):
        _lettering(rng, canvas, inks, size)
    return _scanned(rng, canvas.rgb()), [*roads, *lines], streams


def _tinted(
    rng: np.random.Generator, inks: _Inks, heights: Floats, woods: NDArray[np.bool_]
) -> Floats:
    slope = np.gradient(heights, axis=0)
    shade = 1 - rng.uniform(0, 0.25) * (rng.random() < 0.35) * (1 + np.tanh(slope / slope.std()))
    tint = np.array(_GREEN) if inks.has_colour else np.full(3, rng.uniform(0.75, 1.1))
    return np.asarray(inks.paper[:, None, None] * shade * np.where(woods, tint[:, None, None], 1))


def _contours(rng: np.random.Generator, canvas: Canvas, inks: _Inks, heights: Floats) -> None:
    interval, width = between(rng, 0.07, 0.4), between(rng, 0.5, 1.2)
    ink = inks.of(_BROWN) + rng.uniform(0, 0.5) * (inks.paper - inks.of(_BROWN))
    for number, level in enumerate(np.arange(heights.min(), heights.max(), interval)):
        found = [4 * c[:, ::-1] for c in measure.find_contours(heights[::4, ::4], level)]
        canvas.lines(found, width * (2 if number % 5 == 0 else 1), ink)


def _hachures(rng: np.random.Generator, canvas: Canvas, inks: _Inks, heights: Floats) -> None:
    """Strokes down the slope, in rows between contours, and the bolder the steeper it is."""
    gradient = np.stack([np.gradient(heights, axis=axis) for axis in (1, 0)], axis=-1)
    usual = float(np.hypot(*gradient.T).mean())
    spacing, length = between(rng, 2.6, 6), between(rng, 7, 20)
    levels = np.arange(heights.min(), heights.max(), length * usual)
    rows = [c for level in levels for c in measure.find_contours(heights[::4, ::4], level)]
    points = np.concatenate([resampled(4 * row[:, ::-1], spacing) for row in rows])
    down = gradient[tuple(points.astype(int).T[::-1])]
    slopes = np.hypot(*down.T) / usual + 1e-3
    half = down / (usual * slopes[:, None]) * np.minimum(length / slopes, 1.8 * length)[:, None] / 2
    strokes = np.stack([points - 0.92 * half, points + 0.92 * half], axis=1)
    light = 1 + rng.uniform(0, 0.7) * down[:, 0] / (usual * slopes)
    widths = np.rint(2 * spacing * np.minimum(between(rng, 0.15, 0.4) * slopes * light, 0.7)) / 2
    for width in np.unique(widths[widths > 0]):
        canvas.lines(strokes[widths == width], width, inks.of(_BROWN))


def _symbols(
    rng: np.random.Generator, canvas: Canvas, inks: _Inks, woods: NDArray[np.bool_]
) -> None:
    """Stipple, rings or hatching where there are woods."""
    spacing = between(rng, 5, 14)
    places = np.argwhere(woods)[:, ::-1]
    points = places[rng.random(len(places)) < 1 / spacing**2].astype(float)
    if rng.random() < 0.6:
        canvas.discs(points, spacing * rng.uniform(0.1, 0.3), inks.black, rng.random() < 0.4)
    elif rng.random() < 0.7:
        stroke = spacing * rng.uniform(0.5, 3) * unit(rng.uniform(0, np.pi))
        canvas.lines(np.stack([points, points + stroke], axis=1), 0.6, inks.black)


def _draw_single_line(
    rng: np.random.Generator, canvas: Canvas, inks: _Inks, path: Floats
) -> Reference:
    """A solid, dashed or dotted line, or a railway with its ties."""
    width, kind = between(rng, 1.4, 4), rng.random()
    ink = inks.black if rng.random() < 0.7 else inks.of(_FILLS[0])
    on, off = int(width * between(rng, 1, 7)) + 1, int(between(rng, 3, 8))
    canvas.lines(dashes(path, on, off) if kind < 0.42 else [path[::2]], width, ink)
    if kind > 0.9:
        ties = np.stack([beside(path, side * (width + 1))[:: on + off] for side in (-1, 1)], axis=1)
        canvas.lines(ties, 1, ink)
    return Reference(path, width + 0.5)


def _draw_cased_roads(
    rng: np.random.Generator, canvas: Canvas, inks: _Inks, roads: list[Reference]
) -> None:
    """Draw roads between two casings. All casings go first, so that fills leave junctions open."""
    share, has_fill = rng.uniform(0.13, 0.3), rng.random() < 0.88
    for road in roads:
        bolder, dashed = rng.uniform(1, 1.8) ** (rng.random() < 0.5), rng.random()
        for side, is_dashed in ((-1, dashed < 0.1), (1, dashed < 0.27)):
            width = max(1, share * road.width_px) * (bolder if side < 0 else 1)
            casing = beside(road.points, side * ((0.5 - share) * road.width_px + width / 2))
            parts = dashes(casing, int(between(rng, 3, 10)), 4) if is_dashed else [casing[::2]]
            canvas.lines(parts, width, inks.black)
    for road in roads if has_fill else ():
        is_coloured = inks.has_colour and rng.random() < 0.6
        fill = inks.of(_FILLS[rng.integers(len(_FILLS))]) if is_coloured else inks.paper
        inner = (1 - 2 * share) * road.width_px
        canvas.line(road.points[::2], inner, fill)
        if rng.random() < 0.08:  # as a railway or a minor highway
            canvas.lines(dashes(road.points, *[int(3 * inner) + 4] * 2), inner, inks.of(_FILLS[0]))


def _buildings(
    rng: np.random.Generator, canvas: Canvas, inks: _Inks, lines: list[Reference]
) -> None:
    side, ink = between(rng, 3, 8), inks.black if rng.random() < 0.7 else inks.of(_FILLS[0])
    for line in lines:
        village, headings = rng.integers(len(line.points)), directions(line.points)
        places = rng.normal(village, between(rng, 15, 150), int(between(rng, 1, 40)))
        for at in places.astype(int) % len(line.points):
            away = rng.choice([-1, 1]) * ((line.width_px + side) / 2 + between(rng, 0.1, 25))
            centre = line.points[at] + away * right_of(headings[at])
            canvas.polygon(rectangle(centre, headings[at], side * between(rng, 1, 2), side), ink)


def _grid_and_borders(rng: np.random.Generator, canvas: Canvas, inks: _Inks, size: int) -> None:
    if rng.random() < 0.35:
        for at in np.arange(rng.uniform(0, 100), size, between(rng, 120, 400)):
            across = np.array([[0, at], [size, at]])
            canvas.lines([across, across[:, ::-1]], 0.8, inks.of(_BLUE))
    for path in random_paths(rng, size, 3)[: int(rng.random() < 0.3)]:
        arm = between(rng, 1.5, 4)
        marks = path[:: int(3 * arm)]
        for reach in arm * np.eye(2):
            canvas.lines(np.stack([marks - reach, marks + reach], axis=1), arm / 2, inks.black)


def _lettering(rng: np.random.Generator, canvas: Canvas, inks: _Inks, size: int) -> None:
    letters = string.digits if rng.random() < 0.3 else string.ascii_lowercase
    word = "".join(rng.choice(list(letters), rng.integers(3, 11))).title()
    height = int(between(rng, 24, 80))
    mask = Image.new("L", (height * (len(word) + 1), 3 * height // 2))
    font, bolder = ImageFont.load_default(height), int(height * rng.uniform(0, 0.05))
    ImageDraw.Draw(mask).text((height // 2, 0), word, 255, font, stroke_width=bolder)
    slant = (1, rng.choice([0, 0.35]), 0, 0, 1, 0)
    mask = mask.transform(mask.size, Image.Transform.AFFINE, slant)
    mask = mask.rotate(rng.normal(0, 35) * (rng.random() < 0.3), expand=True)
    canvas.stamp(mask, rng.uniform(-40, size - 20, 2), inks.black)


def _scanned(rng: np.random.Generator, rgb: Floats) -> Floats:
    size, blur = rgb.shape[1], rng.uniform(0.2, 0.9)
    planes = planes_of(ndimage.gaussian_filter(rgb, (0, blur, blur)))
    worn = 1 + rng.uniform(0, 0.25) * grain(rng, size, between(rng, 0.7, 12))
    planes[0] = 1 - (1 - planes[0]) * worn + rng.uniform(0, 0.04) * grain(rng, size, 0.7)
    return planes
