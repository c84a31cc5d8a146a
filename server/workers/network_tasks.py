"""Work on a whole network that a request waits for: importing, exporting, checking, aligning."""

import json
import threading
from collections import defaultdict
from collections.abc import Callable
from concurrent.futures import BrokenExecutor
from contextlib import nullcontext, suppress
from dataclasses import asdict, replace
from pathlib import Path
from typing import Any, TypeVar

from faintline.algorithms import NoGeoreference, load_model
from faintline.algorithms.detection.alignment.align import align_and_measure
from faintline.algorithms.errors import Refused
from faintline.algorithms.exchange import formats
from faintline.algorithms.exchange.exporting import Choices
from faintline.algorithms.exchange.line_sets import LineSet
from faintline.algorithms.georeference.georeference import Georeference
from faintline.algorithms.model.inference import content_of
from faintline.algorithms.model.untrusted import with_trusted_graphs
from faintline.algorithms.network.checks import Scope, check
from faintline.algorithms.network.ground import OnTheGround
from faintline.algorithms.network.line import lines_from

from ..errors import Busy, Failed
from ..settings import MAX_NETWORK_TASKS
from .executors import AWAITED, LocalExecutor
from .shown_image import ShownImage

Result = TypeVar("Result")

_WORKERS = 2
_QUICK_BELOW_BYTES = 300_000


class NetworkTaskPool:
    """Worker processes for network tasks, so that these do not queue behind a job's tiles."""

    def __init__(self) -> None:
        self._executor = LocalExecutor(_WORKERS, AWAITED)
        self._places = threading.BoundedSemaphore(MAX_NETWORK_TASKS)

    def run(self, size: float, function: Callable[..., Result], *arguments: Any) -> Result:
        """Call a function in a worker, and return its result. Raises Busy if too many are waiting.

        `size` is the input's size in bytes. A small task is run in this thread instead.
        """
        if size < _QUICK_BELOW_BYTES:
            return function(*arguments)
        if not self._places.acquire(blocking=False):
            raise Busy(
                f"{MAX_NETWORK_TASKS} imports, exports and checks are under way. Try again soon."
            )
        try:
            return self._executor.submit(function, *arguments).result()
        except BrokenExecutor as error:
            raise Failed("The worker process ended, perhaps for want of memory.") from error
        finally:
            self._places.release()

    def close(self) -> None:
        self._executor.close()


def export(path: Path, ending: str, source: LineSet, choices: Choices) -> list[str]:
    # One session's lines are parsed once. A project's are parsed again for each pass over them.
    source = source if source.is_project else replace(source, images=list(source.images))
    return formats.write_line_set(path, ending, source, choices)


def align_lines(
    shown: ShownImage, model: Path | None, lines: str, line_ids: list[str] | None, reach_px: float
) -> dict[str, Any]:
    """Align the chosen lines to the image, and return those that moved and those not seen.

    A vertex that a chosen line shares with another line stays where it is.
    """
    versions = {line["id"]: line["version"] for line in json.loads(lines)}
    every, wanted = lines_from(lines), set(line_ids or versions)
    if not (chosen := [line for line in every if line.id in wanted]):
        raise Refused("There is no line to align. Import some first, or select them again.")
    fixed = {point for line in every if line.id not in wanted for point in line.points}
    with shown.open() as image:
        found = align_and_measure(
            image, [line.points for line in chosen], reach_px, load_model(model), fixed
        )
    pairs = [(line.id, new) for line, new in zip(chosen, found, strict=True)]
    moved = [
        {"id": id, "version": versions[id], "points": points, "width": [width] * len(points)}
        for id, (points, width) in pairs
        if width is not None
    ]
    return {"moved": moved, "unseen": [id for id, new in pairs if new.width_px is None]}


def sanitize_model(path: Path, name: str, trusted: Path | None) -> bytes:
    """Return an uploaded model's content with trusted graphs in it, so that it is safe to run."""
    return content_of(with_trusted_graphs(path.read_bytes(), name, load_model(trusted)))


def check_network(
    lines: str, width: int, height: int, with_ends: bool, scope: Scope, shown: ShownImage | None
) -> dict[str, list[dict[str, Any]]]:
    """Check a network, and return the findings by kind.

    If `shown` is given, a line that ends at the image's no-data is not reported as a loose end.
    """
    with shown.open() if shown else nullcontext() as image:
        scope = replace(scope, has_data=image.has_data) if image else scope
        found = check(lines_from(lines), width, height, with_ends, scope)
    return {kind: list(map(asdict, each)) for kind, each in found.items()}


def measure_lines(lines: str, georeference: Georeference) -> dict[str, float]:
    metres = {}
    for line in lines_from(lines):
        with suppress(NoGeoreference):
            metres[line.id] = round(OnTheGround(line, georeference).length_m, 3)
    return metres


def measure_groups(lines: str, georeference: Georeference) -> list[list[object]]:
    """Return [class, author, pixels, metres] for each class and author.

    A line counts in pixels only if it cannot be measured in metres.
    """
    sums: dict[tuple[str | None, str | None], list[float]] = defaultdict(lambda: [0.0, 0.0])
    for line in lines_from(lines):
        own = sums[line.class_name, line.stamp.author]
        try:
            own[1] += OnTheGround(line, georeference).length_m
        except NoGeoreference:
            own[0] += line.shape.length
    return [[*group, *each] for group, each in sums.items()]
