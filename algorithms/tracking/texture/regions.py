"""Compare rectangles of ground with the last few that were road."""

from collections import deque
from dataclasses import dataclass

import numpy as np

from ...geometry import Floats, directions, grid, outline, resampled, right_of, tail
from ...imagery.image import Image
from ...imagery.patch import Window
from .features import Features, Palette

WIDTH = 7  # samples across a region
_ROWS = 9  # samples along a region

_TAMURA, _KMEANS, _HISTOGRAM = 0.2, 0.4, 0.4  # the weight of each kind of feature
_ISLAND_SHARE = 0.3  # the share of a region that vehicles may cover
_LEARNING_RATE = 0.1  # how fast the tracker learns which clusters are road


@dataclass(frozen=True)
class Region:
    centre: Floats
    heading: float
    score: float  # 1 for a road like the references between unlike ground; 0 or less for no road
    features: Features
    turn: float  # from the heading to the axis of the road's pixels
    outline: Floats


class Regions:
    """The references R of equation 1, and the targets S of equation 2."""

    def __init__(
        self, image: Image, line: Floats, width_px: float, length_px: float, references: int
    ) -> None:
        self.width_px, self.length_px = width_px, length_px
        self.spacing = width_px / WIDTH
        self._window = Window.for_samples(image, self.spacing, colour=True)
        self._along = np.linspace(-0.5, 0.5, _ROWS) * length_px
        # The tip is the end of the last region, and not its centre.
        path = resampled(tail(line, references * length_px), length_px / 2)
        inner = slice(1, -1) if len(path) > 2 else slice(None)
        strips = self._strip(path[inner], directions(path)[inner], 2 * WIDTH)
        self._palette = Palette(strips)
        memberships = self._palette.memberships(strips)
        shares = memberships.mean(axis=(0, 1))
        aside = np.abs(np.arange(len(shares)) - 2 * WIDTH)
        self._on_road, self._off_road = (shares[at].mean(axis=0) for at in (aside < 3, aside > 4))
        features = self._describe(strips, memberships)
        self._references = deque(
            (features.at((index, 2 * WIDTH)) for index in range(len(path[inner]))), 2 * references
        )
        likeness = self._likeness(features).mean(axis=0)
        self.usual = float(_scores(likeness)[WIDTH])  # the score of the line so far

    def best(self, centre: Floats, headings: Floats, reach: int, cost: float) -> list[Region]:
        """For each centre and heading, the best of the targets up to `reach` samples aside."""
        side = reach + WIDTH + WIDTH // 2
        strips = self._strip(centre, headings, side)
        memberships = self._palette.memberships(strips)
        features = self._describe(strips, memberships)
        likeness = self._likeness(features)
        targets = slice(WIDTH // 2, -(WIDTH // 2))
        scores = _scores(likeness)[:, targets]
        offsets = np.arange(-reach, reach + 1)
        roadness = memberships @ self._roadness()
        found = []
        for index, heading in enumerate(headings.tolist()):
            wanted = scores[index] - cost * (offsets / WIDTH) ** 2
            weights = np.exp(25 * (wanted - wanted.max()))
            weights[np.abs(offsets - offsets[wanted.argmax()]) > 2] = 0
            offset = float(weights @ offsets / weights.sum())
            at = int(wanted.argmax()) - reach + side
            middle = centre[index] + offset * self.spacing * right_of(heading)
            corners = grid(middle, heading, self._along, np.array([-0.5, 0.5]) * self.width_px)
            found.append(
                Region(
                    middle,
                    heading,
                    float(scores[index, wanted.argmax()]),
                    features.at((index, at)),
                    self._axis(roadness[index, :, at - WIDTH : at + WIDTH + 1]),
                    outline(corners),
                )
            )
        return found

    def accept(self, region: Region) -> None:
        self._references.append(region.features)
        self._on_road = self._on_road + _LEARNING_RATE * (region.features.clusters - self._on_road)

    def road_at(self, points: Floats) -> Floats:
        """How likely each point is to be road, by its colour alone."""
        return np.asarray(self._palette.memberships(self._window.at(points)) @ self._roadness())

    def has_data(self, point: Floats) -> bool:
        return self._window.has_data(point)

    def _strip(self, centres: Floats, headings: Floats, side: int) -> Floats:
        across = np.arange(-side, side + 1) * self.spacing
        return self._window.at(grid(centres, headings, self._along, across)).astype(float)

    def _roadness(self) -> Floats:
        return np.asarray(self._on_road / (self._on_road + self._off_road + 1e-3))

    def _describe(self, strips: Floats, memberships: Floats) -> Features:
        """Return the strips' features, with little weight on islands such as vehicles.

        An island is not road, and has road on its left and on its right.
        """
        road = memberships @ self._roadness()
        padded = np.pad(road, [(0, 0), (0, 0), (WIDTH - 2, WIDTH - 2)])
        near = np.lib.stride_tricks.sliding_window_view(padded, WIDTH - 2, axis=-1).max(axis=-1)
        enclosed = np.minimum(near[..., : road.shape[-1]], near[..., -road.shape[-1] :])
        island = np.clip(2 * (enclosed - road) - 0.4, 0, 1)
        # A column that is an island all along is a strip between two roads, and counts.
        island *= np.clip((1 - island.mean(axis=1, keepdims=True)) / _ISLAND_SHARE, 0, 1)
        return self._palette.describe(strips, memberships, 1 - 0.9 * island, WIDTH)

    def _likeness(self, targets: Features) -> Floats:
        """Return the paper's `compare` of each target with the nearer half of the references."""
        references = Features(
            *map(np.array, zip(*(vars(r).values() for r in self._references), strict=True))
        )
        spread = Features(*(values[..., None, :] for values in vars(targets).values()))
        distances = np.sort(spread.distances(references) @ (_TAMURA, _KMEANS, _HISTOGRAM), axis=-1)
        return np.asarray(1 - distances[..., : (len(self._references) + 1) // 2].mean(axis=-1))

    def _axis(self, road: Floats) -> float:
        """The direction of the road's pixels by their second moments (Haralick and Shapiro).

        It is taken from their regression on the distance along, and not from their principal axis,
        which a region hardly longer than it is wide does not have.
        """
        across = (np.arange(road.shape[1]) - WIDTH) * self.spacing
        mass = road**2 * np.exp(-0.5 * (across / (0.8 * self.width_px)) ** 2) + 1e-9
        mass /= mass.sum()
        along = self._along - mass.sum(axis=1) @ self._along
        return float(np.arctan2(along @ mass @ across, mass.sum(axis=1) @ along**2))


def _scores(likeness: Floats) -> Floats:
    """Score targets for being like the references while their flanks are not.

    The flanks keep the tracker out of a car park.
    """
    left, middle, right = (
        likeness[..., : -2 * WIDTH],
        likeness[..., WIDTH:-WIDTH],
        likeness[..., 2 * WIDTH :],
    )
    return np.asarray(middle - (left + right) / 2 + (middle - 0.75) / 2)
