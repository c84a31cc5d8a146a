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
    """Find lines in an image, with no seed.

    Args:
        image: An image from `open_image`.
        box: The part to search, as (left, top, right, bottom) in pixels. The default is the
            whole image.
        model: A model from `load_model` or `adapt`. The default is the shipped one. The method
            "linking" uses no model.
        executor: Runs the search of each tile. Its workers open the image's files by path.
            Without one, a search of more than two tiles of 1,024 pixels starts a process for
            each core, up to 8.
        method: "hough" for long, faint lines, or "linking" for clear lines that wind.

    Returns:
        The lines that were found, in order of falling confidence.

    Raises:
        UnknownMethod: `method` is neither "hough" nor "linking".
        BadPoints: `box` is not four numbers, or holds none of the image.
        BadModel: `model` is not a `Model`, or cannot be run.
        UnreadableImage: The image's pixels cannot be read.
    """
    if not isinstance(method, str) or method not in DETECTORS:
        raise UnknownMethod(
            f"Detect has no method {str(method)[:40]!r}. Choose one of: {', '.join(DETECTORS)}."
        )
    area = checked_box(box, image.width, image.height)
    findings = DETECTORS[method](image, area, checked_model(model), executor)
    found = [line for news in findings for line in news.lines]
    return sorted(found, key=lambda line: -line.confidence)
