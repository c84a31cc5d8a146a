"""Crops of real and generated ground, with where their roads are and how wide."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy import ndimage

from ...geometry import Floats, right_of, unit
from ...model.roads import STRIDE
from ..config import TrainingConfig
from ..data.tiles import LABEL_PX, TrainingTile
from ..synthetic import terrain
from ..synthetic.primitives import between, one_of
from ..synthetic.scenes import generated_road_tile
from .line_samples import LineSampler

SIZE = 160  # cells

_BARE_SHARE = 0.07
_COLLAR_SHARE = 0.04
_CLOSE_SHARE = 0.07  # the share of real crops that are finer than a search would choose
_RESURFACED_SHARE, _OVERHUNG_SHARE = 0.18, 0.15  # of real crops
_EVENNESS = 0.5  # open country has few roads, and is most of the world
# Where images are complete only in parts, the share of real crops that lie in those parts.
_LABELLED_SHARE = 0.4
_INCOMPLETE_WEIGHT = 0.02  # an image that lacks some of its roads says less
_CROPS_PER_SCENE = 20  # a generated scene is replaced after about this many crops
_SPREAD = 2.0  # of the target around a centre line, in cells


class Crop(NamedTuple):
    """One crop with its targets, or a stack of crops."""

    planes: Floats
    road: Floats  # 1 on a centre line, and 0 a few cells from it; a value for every second cell
    weights: Floats  # 0 where it is not known whether there is a road
    log_width: Floats  # of the nearest road, in cells


class _Zoom(NamedTuple):
    kind: str  # usual, coarse or close
    cells_wide: float  # a road's width


class Crops:
    def __init__(
        self,
        rng: np.random.Generator,
        tiles: Sequence[TrainingTile],
        config: TrainingConfig,
        size: int = SIZE,
    ) -> None:
        self._rng, self._tiles, self._config, self._size = rng, tiles, config, size
        self._real = LineSampler(tiles, _INCOMPLETE_WEIGHT, _EVENNESS)
        self._scenes: list[TrainingTile] = []
        self._labelled = [
            (t, t.labelled) for t in tiles if t.labelled is not None and t.labelled.any()
        ]
        areas = np.sqrt([np.count_nonzero(labelled) for _, labelled in self._labelled])
        self._labelled_shares = areas / areas.sum()

    def next(self, count: int) -> Crop:
        columns = zip(*(self._one() for _ in range(count)), strict=True)
        return Crop(*(np.array(each, np.float32) for each in columns))

    def _one(self) -> Crop:
        rng, chance = self._rng, self._rng.random()
        if chance < _BARE_SHARE:
            return _bare(rng, self._size, self._tiles)
        is_generated = chance < _BARE_SHARE + self._config.generated_share
        tile, line = (self._scene() if is_generated else self._real).line(rng)
        near = line.points[rng.integers(len(line.points))]
        if not is_generated and self._labelled and rng.random() < _LABELLED_SHARE:
            tile, near = self._labelled_place()
            line = one_of(rng, tile.lines) if tile.lines else line
        is_varied = is_generated or rng.random() < self._config.varied_share
        zoom = self._zoom(tile)
        # A search takes its scale from an image's usual road, so wider and thinner ones occur too.
        width_px = tile.width_px if tile.lines else line.width_px
        return _crop(rng, tile, near, width_px, zoom, self._size, is_varied)

    def _zoom(self, tile: TrainingTile) -> _Zoom:
        """Choose a scale: mostly one that a search would choose.

        The others teach the model to tell the scale.
        """
        rng, coarse = self._rng, self._config.coarse_share
        spans = {
            "usual": (4.6, 12),
            "coarse": (self._config.min_cells_wide, 4.6),
            "close": (12, 30),
        }
        shares = [1 - coarse - _CLOSE_SHARE, coarse, _CLOSE_SHARE]
        kind = "usual" if tile.is_generated else rng.choice(list(spans), p=shares)
        cells_wide = between(rng, *spans[kind])
        if kind == "usual":  # a search seldom enlarges an image by more than half
            cells_wide = min(cells_wide, max(6, 1.5 * tile.width_px) if tile.lines else cells_wide)
        return _Zoom(kind, cells_wide)

    def _scene(self) -> LineSampler:
        rng, max_scenes = self._rng, self._config.scenes
        if len(self._scenes) < max_scenes / 20 or rng.random() < 1 / _CROPS_PER_SCENE:
            self._scenes = [generated_road_tile(rng, self._tiles), *self._scenes][:max_scenes]
        return LineSampler([one_of(rng, self._scenes)])

    def _labelled_place(self) -> tuple[TrainingTile, Floats]:
        """Choose a place on a rejected suggestion, or anywhere on completely labelled ground."""
        rng = self._rng
        tile, labelled = self._labelled[rng.choice(len(self._labelled), p=self._labelled_shares)]
        if tile.rejected and rng.random() < 0.5:
            return tile, np.asarray(rng.choice(one_of(rng, tile.rejected).points))
        row, column = divmod(rng.choice(np.flatnonzero(labelled)), labelled.shape[1])
        return tile, LABEL_PX * np.array([column, row], float)


def _crop(
    rng: np.random.Generator,
    tile: TrainingTile,
    near: Floats,
    width_px: float,
    zoom: _Zoom,
    size: int,
    is_varied: bool,
) -> Crop:
    kind, cells_wide = zoom
    cell_px = width_px / cells_wide
    is_enlarged = kind == "coarse" and rng.random() < 0.7  # as a search does with a coarse image
    factor = tile.factor_for(cell_px * (2 if is_enlarged else 1))

    extent = np.array(tile.levels[1].shape[:0:-1])
    centre = near + rng.normal(0, 0.25 * size * cell_px, 2)
    anywhere = rng.uniform(0, extent)
    if tile.is_complete and rng.random() < 0.35 and tile.has_data(anywhere, 2):
        centre = anywhere
    margin = np.minimum(0.4 * size * cell_px, extent / 2)
    centre = np.clip(centre, margin, extent - margin)
    turn = rng.uniform(0, 2 * np.pi) if rng.random() < 0.75 else rng.integers(4) * np.pi / 2
    stretch = math.exp(rng.normal(0, 0.06))
    axes = cell_px * np.array(
        [unit(turn) * stretch, right_of(turn) / stretch * rng.choice([-1, 1])]
    )
    points = centre + np.stack(np.meshgrid(*[np.arange(size) - size / 2] * 2), axis=-1) @ axes
    sampled = tile.sampled(points, factor)

    known, sampled = np.isfinite(sampled[0]), np.nan_to_num(sampled)
    drawn = sampled[3] * (cell_px / factor)  # this sums to 1 across a road
    planes = sampled[:3]
    if is_varied and not tile.is_generated and kind == "usual":
        if rng.random() < _RESURFACED_SHARE:
            planes = _resurfaced(rng, planes, drawn, cells_wide)
        if rng.random() < _OVERHUNG_SHARE and known.all():
            planes = _overhung(rng, planes, drawn, cells_wide)
    widths = tile.widths_at(points[::STRIDE, ::STRIDE]) / cell_px
    ridge = _ridge(_halved(drawn) * STRIDE, widths)
    weights = _halved(known.astype(np.float32)) * (0.5 if kind == "close" else 1)
    if not tile.is_complete:
        is_beside_a_road = ndimage.maximum_filter(ridge, 9) > 0.5
        weights = weights * (is_beside_a_road | tile.is_labelled(points[::STRIDE, ::STRIDE]))
    road = np.minimum(1.35 * ridge, 1)
    shown = _augment(rng, planes) if is_varied else planes.clip(-8, 8)
    shown = shown * known
    if is_varied and rng.random() < _COLLAR_SHARE:  # black or white no-data that is not declared
        is_collar = (points - centre) @ unit(rng.uniform(0, 2 * np.pi)) > rng.uniform(
            0, 0.4
        ) * size * cell_px
        shown[:, is_collar] = np.array([rng.choice([-1, -1, 1]) * rng.uniform(2, 8), 0, 0])[:, None]
        road = road * ~is_collar[::STRIDE, ::STRIDE]
    return Crop(shown, road, weights, np.log(widths))


def _ridge(drawn: Floats, widths: Floats) -> Floats:
    """Return a ridge of height 1 along each line, broader where a wide road's centre is unsure."""
    steps = np.clip(np.log2(widths / 11), 0, 2)
    ridge = np.zeros_like(drawn)
    for step in range(3):
        if (part := drawn * np.maximum(1 - np.abs(steps - step), 0)).any():
            spread = _SPREAD * 1.7**step / STRIDE
            ridge += ndimage.gaussian_filter(part, spread) * spread * math.sqrt(2 * np.pi)
    return ridge


def _bare(rng: np.random.Generator, size: int, tiles: Sequence[TrainingTile]) -> Crop:
    """Make a crop with no road, normalised as it would be in an image that has nothing else."""
    real = terrain.open_ground(rng, size, tiles) if rng.random() < 0.8 else None
    match rng.integers(4):
        case _ if real and not real[1]:
            planes = np.rot90(real[0], int(rng.integers(4)), (1, 2))
        case 0:
            planes = terrain.rough(rng, size)
        case 1:
            planes = terrain.canopy(rng, size, np.zeros((size, size)))
        case 2:
            planes = terrain.fields(rng, size, [])
        case _:
            planes = np.array(
                [terrain.grain(rng, size, between(rng, 0.5, 6)) * s for s in (1, 0.2, 0.2)]
            )
    planes = (planes - planes.mean(axis=(1, 2), keepdims=True)) / (planes[0].std() + 1e-6)
    nothing = np.zeros((size // STRIDE,) * 2)
    return Crop(_augment(rng, planes), nothing, nothing + 1, nothing)


def _halved(values: Floats) -> Floats:
    return (values[::2, ::2] + values[1::2, ::2] + values[::2, 1::2] + values[1::2, 1::2]) / 4


def _resurfaced(rng: np.random.Generator, planes: Floats, drawn: Floats, width: float) -> Floats:
    """The same roads in dirt, concrete or fresh asphalt."""
    size = len(drawn)
    spread = 0.45 * width * rng.uniform(0.5, 1)
    nearness = ndimage.gaussian_filter(drawn, spread) * spread * math.sqrt(2 * np.pi)
    ragged = nearness + 0.08 * terrain.grain(rng, size, 2)
    shown = np.clip(terrain.grain(rng, size, between(rng, 2, 10)) + 1.8, 0, 1)
    cover = np.clip(5 * (ragged - 0.5), 0, 1) * shown * rng.uniform(0.4, 0.9)
    tone = np.array([rng.normal(0.9, 1), rng.normal(0.15, 0.2), rng.normal(0, 0.05)])[:, None, None]
    return np.asarray(
        planes
        + cover * (tone + 0.4 * terrain.grain(rng, size, 12) * np.eye(3)[0, :, None, None] - planes)
    )


def _overhung(rng: np.random.Generator, planes: Floats, drawn: Floats, width: float) -> Floats:
    """Hide parts of the roads under patches of the nearby ground, as trees and dust do."""
    size = len(drawn)
    shift = np.rint(width * rng.uniform(1.2, 3) * unit(rng.uniform(0, 2 * np.pi))).astype(int)
    is_road = ndimage.maximum_filter(drawn, int(1.5 * width) + 1) > 0.2
    crowns = terrain.grain(rng, size, width * between(rng, 0.4, 1.2))
    cover = np.clip(3 * (crowns + 0.3 * terrain.grain(rng, size, 1) - rng.uniform(0, 1)), 0, 1)
    cover *= ndimage.uniform_filter((is_road & ~np.roll(is_road, shift, (0, 1))).astype("f4"), 3)
    return np.asarray(planes + cover * (np.roll(planes, shift, (1, 2)) - planes))


def _augment(rng: np.random.Generator, planes: Floats) -> Floats:
    """Augment planes, to show the same ground as another sensor, season or country might."""
    grey, colour, size = planes[0], planes[1:], planes.shape[1]
    grey = grey + rng.normal(0, 0.5) * colour[0] + rng.normal(0, 0.8) * colour[1]
    mixing = (np.eye(2) + rng.normal(0, 0.3, (2, 2))) * between(rng, 0.5, 2.2)
    colour = np.tensordot(mixing, colour, 1) + rng.normal(0, 0.09, (2, 1, 1)) * grey
    colour += rng.normal(0, 0.08, (2, 1, 1))
    if rng.random() < 0.6:
        bend = rng.choice([-1, 1]) * rng.uniform(0.05, 0.35)
        grey = np.expm1(bend * np.clip(grey, -4, 4)) / bend
    if rng.random() < 0.35:
        grey = grey + rng.uniform(0, 0.6) * terrain.grain(rng, size, between(rng, 8, 28))
    if rng.random() < 0.08:
        grey = -grey
    if rng.random() < 0.4:  # softer or sharper
        grey = grey + rng.uniform(-0.8, 1) * (ndimage.uniform_filter(grey, 3) - grey)
    if rng.random() < 0.25:
        grey = grey + rng.uniform(0, 0.2) * terrain.grain(rng, size, 0.5)
    colour *= rng.random() > 0.25
    varied = np.concatenate([grey[None] + rng.normal(0, 0.3), colour])
    return np.asarray(varied * between(rng, 0.6, 1.6))
