"""`adapt`, for programs: it checks what it is given, and runs an adaptation."""

from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple

import numpy as np

from ...errors import BadLines, BadPoints
from ...exchange.features import Feature
from ...geometry import checked_box, finite_points
from ...imagery.image import Image
from ...model.inference import Model, checked_model
from ..data.datasets import Case
from ..data.references import Reference, references
from .adaptation import Adaptation, Plan

Points = Sequence[Sequence[float]]


class Example(NamedTuple):
    """An image and its lines, in pixels. `done` are boxes in which every line is drawn."""

    image: Image
    lines: Sequence[Points]
    done: Sequence[Sequence[float]] = ()
    rejected: Sequence[Points] = ()


def adapt(examples: Iterable[Sequence[Any]], *, model: Model | None = None) -> Model:
    """`model`, or the shipped one, fine-tuned on each (image, lines) or `Example`.

    It is tried on lines that it was not taught. If it is no better there, or there are too few
    lines to tell, the result is the model that it began with. It takes up to three minutes.
    """
    start, cases = checked_model(model), [_case_of(each) for each in examples]
    try:
        adaptation = Adaptation(cases, start, Plan())
    except BadLines:
        return start
    for _ in adaptation.run():
        pass
    return adaptation.best()


def _case_of(example: Any) -> Case:
    try:
        image, lines, done, rejected = Example(*example)
        lines, done, rejected = list(lines), list(done), list(rejected)
    except TypeError as error:
        raise BadPoints("Each example must be a pair: an image, and a list of lines.") from error
    if not isinstance(image, Image):
        raise BadPoints("An example's image must be what open_image(path) gives, and not a path.")

    def within(given: Sequence[Points]) -> list[Reference]:
        found = (finite_points(each) for each in given)
        features = [Feature(np.array(each), {}) for each in found if len(each) > 1]
        return references(features, image)

    boxes = [checked_box(each, image.width, image.height) for each in done]
    return Case(image, within(lines), done=boxes, rejected=within(rejected))
