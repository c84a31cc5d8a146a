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
    """An image and what a person knows about it, in pixels.

    Attributes:
        image: From `open_image`.
        lines: Lines that are right, each a list of (x, y). Not every line need be given.
        done: Boxes (left, top, right, bottom) in which every line is given. They teach `extract`.
        rejected: Paths that look like lines and are none. They teach `extract` too.
    """

    image: Image
    lines: Sequence[Points]
    done: Sequence[Sequence[float]] = ()
    rejected: Sequence[Points] = ()


def adapt(examples: Iterable[Sequence[Any]], *, model: Model | None = None) -> Model:
    """Teach a model the lines of some images.

    It takes a fixed number of steps, so a slower machine needs longer and gets the same result.
    On two cores that is about two minutes, or five where Find roads is taught too.

    Args:
        examples: Each is an `Example`, or a pair of an image and its lines.
        model: The model to start from. By default, the shipped one.

    Returns:
        The new model. It is the very model that this began with if there is too little line to
        try it on, or if it did clearly worse on lines that it was not taught.

    Raises:
        BadPoints: An example has no image, or a line or a box in it cannot be used.
        BadLines: The images have no data where the lines are.
        BadModel: `model` is not a model, or another tool has changed its layers.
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
