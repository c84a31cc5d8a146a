"""The task that learns a model from people's lines."""

import json
import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np
import shapely

from faintline.algorithms import load_model
from faintline.algorithms.exchange.features import Feature
from faintline.algorithms.geometry import Box, Floats
from faintline.algorithms.model.inference import content_of
from faintline.algorithms.network.line import Line
from faintline.algorithms.network.surface import widths_of
from faintline.algorithms.training.adapting.adaptation import Adaptation, Plan
from faintline.algorithms.training.data.datasets import Case
from faintline.algorithms.training.data.references import references

from .processes import report_progress
from .shown_image import ShownImage

_SAME_PX = 1.0  # A line this near to its earlier self has not moved.
_SAMPLES = (np.arange(20) + 0.5) / 20  # shares of a line's length


@dataclass(frozen=True)
class Taught:
    """A session's lines at an earlier revision.

    A line that was only renamed, split, joined or crossed since then has a new version, and yet
    teaches nothing new. So changed lines are compared with the shapes that they have replaced.
    """

    revision: int = 0
    replaced: Sequence[Floats] = ()

    def new_share(self, line: dict[str, Any]) -> float:
        """Return how much of a stored line, from 0 to 1, was not there at that revision."""
        if line["version"] <= self.revision:
            return 0.0
        shape = shapely.LineString(line["points"])
        samples = shapely.line_interpolate_point(shape, _SAMPLES, normalized=True)
        old, _ = self._index.query(samples, "dwithin", _SAME_PX)
        return 1 - len(set(old.tolist())) / len(_SAMPLES)

    @cached_property
    def _index(self) -> shapely.STRtree:
        return shapely.STRtree([shapely.LineString(points) for points in self.replaced])


@dataclass(frozen=True)
class TracedImage:
    pixels: ShownImage
    lines: Sequence[str]  # each session's, as text
    done: Sequence[Box]
    rejected: Sequence[Floats]
    taught: Taught  # what the model in use has learned of these lines

    def as_case(self) -> Case:
        every = (line for text in self.lines for line in json.loads(text))
        # An edge is not the centre of a line, and would teach the model to miss that.
        features = [self._feature(e) for e in every if "edge" not in e["method"].split("+")]
        with self.pixels.open() as image:
            lines = references(features, image)
            rejected = references([Feature(each, {}) for each in self.rejected], image)
        return Case(
            self.pixels.path, lines, bands=self.pixels.bands, done=self.done, rejected=rejected
        )

    def _feature(self, stored: dict[str, Any]) -> Feature:
        line = Line.from_json(stored)
        widths = widths_of(line)
        properties = {
            "width_px": math.nan if widths is None else float(np.median(widths)),
            "is_guess": line.accepted_in_bulk,
            "is_new": self.taught.new_share(stored) > 0.5,
        }
        return Feature(np.array(line.points), properties)


@dataclass(frozen=True)
class Learned:
    report: str
    content: bytes | None  # the new model's file, or None if no model is kept


def learn(
    images: Sequence[TracedImage], model: Path | None, steps: int | None, threads: int | None
) -> Learned:
    """Fine-tune a model on these images, and report the progress on the way.

    Raises BadLines if there is too little line to learn from.
    """
    cases, start = [image.as_case() for image in images], load_model(model)
    adaptation = Adaptation(cases, start, Plan(steps=steps, threads=threads))
    for progress in adaptation.run():
        report_progress(progress.done)
    best = adaptation.best()
    return Learned(adaptation.report(), None if best is start else content_of(best))
