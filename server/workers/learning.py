"""The process that learns from people's lines. It is its own, so that a cancel can end it."""

import logging
import math
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from multiprocessing.connection import Connection
from pathlib import Path

import numpy as np

from faintline.algorithms import FaintlineError, load_model
from faintline.algorithms.exchange.features import Feature
from faintline.algorithms.geometry import Box, Floats
from faintline.algorithms.model.files import ModelKind
from faintline.algorithms.model.inference import content_of
from faintline.algorithms.network.line import Line, lines_from
from faintline.algorithms.network.surface import widths_of
from faintline.algorithms.training.adapting.adaptation import Adaptation, Plan
from faintline.algorithms.training.data.datasets import Case
from faintline.algorithms.training.data.references import references

from .processes import BACKGROUND, init_worker
from .shown_image import ShownImage

HeldBack = dict[ModelKind, dict[str, Box]]  # by the id of an image


@dataclass(frozen=True)
class TracedImage:
    id: str
    view: ShownImage
    lines: Sequence[str]  # each session's, as text
    done: Sequence[Box]
    rejected: Sequence[Floats]

    def as_case(self) -> Case:
        # An edge is not the centre of a line, and would teach the model to miss that.
        every = (line for text in self.lines for line in lines_from(text))
        features = [_feature(line) for line in every if "edge" not in line.method.split("+")]
        with self.view.open() as image:
            lines = references(features, image)
            rejected = references([Feature(each, {}) for each in self.rejected], image)
        return Case(self.view.path, lines, bands=self.view.bands, done=self.done, rejected=rejected)


@dataclass(frozen=True)
class LearningOrder:
    images: Sequence[TracedImage]
    model: Path | None  # the one to start from, and to beat
    held_back: HeldBack  # from that one
    steps: int | None


@dataclass(frozen=True)
class Learned:
    report: str
    content: bytes | None  # None if it is no better
    held_back: HeldBack


def learn(connection: Connection, order: LearningOrder) -> None:
    """Sends its progress, from 0 to 1, and at last a Learned, or a sentence on why it failed."""
    init_worker(BACKGROUND)
    with suppress(ConnectionError):  # the server is gone
        try:
            connection.send(_learned(connection, order))
        except FaintlineError as error:
            connection.send(str(error))
        except Exception:
            logging.getLogger(__name__).exception("Learning failed")
            connection.send("Learning failed; the server's log says why.")


def _learned(connection: Connection, order: LearningOrder) -> Learned:
    ids = [image.id for image in order.images]
    earlier = {job: list(map(boxes.get, ids)) for job, boxes in order.held_back.items()}
    cases, start = [image.as_case() for image in order.images], load_model(order.model)
    adaptation, sent = Adaptation(cases, start, Plan(order.steps, earlier=earlier)), 0.0
    for progress in adaptation.run():
        if progress.done > sent + 0.01:
            connection.send(sent := progress.done)
    held_back = order.held_back | {
        job: {id: box for id, box in zip(ids, adaptation.holdouts[job].boxes, strict=True) if box}
        for job, trial in adaptation.trials.items()
        if trial.is_better
    }
    best = adaptation.best()
    return Learned(adaptation.report(), None if best is start else content_of(best), held_back)


def _feature(line: Line) -> Feature:
    widths = widths_of(line)
    width = math.nan if widths is None else float(np.median(widths))
    return Feature(np.array(line.points), {"width_px": width})
