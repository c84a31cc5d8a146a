"""The methods of Detect, by name."""

from collections.abc import Sequence
from concurrent.futures import Executor

from ..errors import UnknownMethod
from ..geometry import checked_box
from ..imagery.image import Image
from ..model.inference import Model, checked_model
from .hough import search as hough
from .linking import search as linking
from .results import Detected, Search

DETECTORS: dict[str, Search] = {"hough": hough.search, "linking": linking.search}


def detect(
    image: Image,
    *,
    box: Sequence[float] | None = None,
    model: Model | None = None,
    executor: Executor | None = None,
    method: str = "hough",
) -> list[Detected]:
    """The lines in the image, or in a box (left, top, right, bottom). The surest come first.

    The method `hough` is for long, faint lines, and `linking` for clear ones that wind.
    """
    if not isinstance(method, str) or method not in DETECTORS:
        raise UnknownMethod(
            f"Detect has no method {str(method)[:40]!r}. Choose one of: {', '.join(DETECTORS)}."
        )
    area = checked_box(box, image.width, image.height)
    findings = DETECTORS[method](image, area, checked_model(model), executor)
    found = [line for news in findings for line in news.lines]
    return sorted(found, key=lambda line: -line.confidence)
