"""Describe rectangles of ground by their Tamura, k-means and histogram features.

A strip is a grid of samples shaped (plane, …, along, across). Features are found for each sample
and then averaged, so that every rectangle across a strip costs little more than one.
"""

from dataclasses import dataclass

import numpy as np
from scipy import ndimage
from scipy.cluster.vq import vq

from ...geometry import Floats

CLUSTERS = 8
_BINS = 8
_KMEANS_ROUNDS = 6
_COARSENESS_SIZES = (1, 2, 4)
_COLOUR_GAIN = 3.0
_MIN_SOFTNESS = 0.2  # in spreads of brightness
_SOFTNESS = 0.6  # a cluster's border is this wide, in mean distances of samples from their centres


@dataclass(frozen=True)
class Features:
    """The features of one rectangle or many. The last axis runs over a feature's components."""

    tamura: Floats  # coarseness, contrast, directionality; each about 0 to 1
    clusters: Floats  # the share of the samples in each cluster
    histogram: Floats  # cumulative, of brightness

    def at(self, index: int | tuple[int, ...]) -> "Features":
        return Features(self.tamura[index], self.clusters[index], self.histogram[index])

    def distances(self, other: "Features") -> Floats:
        """Return the distance, from 0 to about 1, in each kind of feature along the last axis."""
        return np.stack(
            [
                np.abs(self.tamura - other.tamura).mean(axis=-1),
                np.abs(self.clusters - other.clusters).sum(axis=-1) / 2,
                np.abs(self.histogram - other.histogram).max(axis=-1),
            ],
            axis=-1,
        )


class Palette:
    """The kinds of ground around a seed: k-means clusters of colour, and bins of brightness."""

    def __init__(self, strip: Floats) -> None:
        samples = self._colours(strip).reshape(-1, len(strip))
        brightness = samples[:, 0]
        self._floor = 1e-5 * float(np.abs(brightness).max()) + 1e-30
        self._spread = max(float(brightness.std()), self._floor)
        self._bin_edges = np.quantile(brightness, np.arange(1, _BINS) / _BINS)
        # k-means starts from equal groups sorted by brightness, so that its result is repeatable,
        # and the same for a mirrored image.
        by_brightness = samples[np.argsort(brightness, kind="stable")]
        centres = np.array([part.mean(axis=0) for part in np.array_split(by_brightness, CLUSTERS)])
        for _ in range(_KMEANS_ROUNDS):
            labels, errors = vq(samples, centres, check_finite=False)
            for cluster in np.unique(labels):
                centres[cluster] = samples[labels == cluster].mean(axis=0)
        self._centres = centres
        self._softness = max(_SOFTNESS * float(errors.mean()), _MIN_SOFTNESS * self._spread)

    def memberships(self, strip: Floats) -> Floats:
        """Return each sample's share in each cluster, shaped (…, along, across, cluster).

        The shares are soft, so that a small change of light changes them only a little.
        """
        colours = self._colours(strip)[..., None, :]
        far = ((colours - self._centres) ** 2).sum(axis=-1) / (2 * self._softness**2)
        near = np.exp(far.min(axis=-1, keepdims=True) - far)
        return np.asarray(near / near.sum(axis=-1, keepdims=True))

    def describe(self, strip: Floats, memberships: Floats, counts: Floats, width: int) -> Features:
        """Return the features of the rectangle `width` samples wide at each place across a strip.

        `counts` are the weights of the samples.
        """
        grey = (strip[0] - self._bin_edges[_BINS // 2]) / self._spread
        along, across = np.gradient(grey, axis=(-2, -1))
        edge_energy = along**2 + across**2
        moments = [grey, grey**2, grey**3, grey**4]
        doubled = [along**2 - across**2, 2 * along * across, edge_energy]  # the structure tensor
        below = 0.5 + 0.5 * np.tanh((self._bin_edges - strip[0][..., None]) / self._softness)
        own = np.stack([np.ones_like(grey), _coarseness(grey), *moments, *doubled], axis=-1)
        each = np.concatenate([own, memberships, below], axis=-1) * counts[..., None]
        means = ndimage.uniform_filter1d(each.mean(axis=-3), width, axis=-2, mode="nearest")
        means = means[..., 1:] / np.maximum(means[..., :1], 1e-9)

        coarseness, m1, m2, m3, m4, cosine, sine, energy = np.moveaxis(means[..., :8], -1, 0)
        variance = np.maximum(m2 - m1**2, 1e-6)
        kurtosis = np.maximum((m4 - 4 * m3 * m1 + 6 * m2 * m1**2 - 3 * m1**4) / variance**2, 1)
        contrast = np.tanh(2 * np.sqrt(variance) / kurtosis**0.25)
        directionality = np.hypot(cosine, sine) / (energy + 0.01)
        tamura = np.stack([coarseness, contrast, directionality], axis=-1)
        return Features(tamura, means[..., 8 : 8 + CLUSTERS], means[..., 8 + CLUSTERS :])

    @staticmethod
    def _colours(strip: Floats) -> Floats:
        gains = np.array([1, _COLOUR_GAIN, _COLOUR_GAIN])[: len(strip)]
        return np.asarray(np.moveaxis(strip, 0, -1) * gains)


def _coarseness(grey: Floats) -> Floats:
    """Return Tamura's coarseness, from 0 to 1: the block size whose means differ most."""
    differences = []
    for size in _COARSENESS_SIZES:
        blocks = ndimage.uniform_filter(grey, 2 * size - 1, mode="nearest", axes=(-2, -1))
        opposite = np.zeros(2 * size + 1)
        opposite[[0, -1]] = -1, 1
        steps = (ndimage.correlate1d(blocks, opposite, axis, mode="nearest") for axis in (-2, -1))
        differences.append(np.maximum(*map(np.abs, steps)))
    return np.asarray(np.argmax(differences, axis=0) / (len(_COARSENESS_SIZES) - 1))
