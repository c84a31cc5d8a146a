"""Let the roads that people have accepted choose the scale and the boldness of Find roads."""

import threading
from collections.abc import Sequence
from concurrent.futures import Executor
from contextlib import ExitStack
from pathlib import Path
from typing import NamedTuple

import numpy as np

from faintline.algorithms import FaintlineError, load_model
from faintline.algorithms.detection.results import RoadSetting
from faintline.algorithms.detection.roads.setting import fit_setting
from faintline.algorithms.geometry import Floats

from ..images.catalogue import Catalogue
from ..store import lessons, lines, records
from ..store.database import Database, Transaction
from ..store.models import Owner
from ..store.tables import SessionRow
from ..workers.shown_image import ShownImage

_MAX_IMAGES = 3
_MAX_LINES_OF_AN_IMAGE = 500
_MAX_KEPT = 32  # fitted settings


class AcceptedRoads(NamedTuple):
    checked: list[Floats]  # These steer the search.
    guesses: list[Floats]  # These were accepted in bulk, and would only confirm the last search.


def accepted_roads(transaction: Transaction, session_id: str) -> AcceptedRoads:
    """Return a session's lines. Those of the `edge` method are not the centre of a road."""
    roads, checked = AcceptedRoads([], []), lessons.line_ids(transaction, session_id)
    for line in lines.current(transaction, session_id):
        if "edge" not in line["method"].split("+") and len(set(map(tuple, line["points"]))) > 1:
            kind = roads.checked if line["id"] in checked else roads.guesses
            kind.append(np.array(line["points"]))
    return roads


class ProjectSettings:
    """Fits a setting to a project's traced images, once for as long as those do not change."""

    def __init__(self, database: Database, catalogue: Catalogue, executor: Executor) -> None:
        self._database, self._catalogue, self._executor = database, catalogue, executor
        self._kept: dict[object, RoadSetting | None] = {}
        self._lock = threading.Lock()

    def for_session(self, session_id: str, model: Path | None) -> RoadSetting | None:
        """Return what suits the project's other images, or None if none has a checked line."""
        with self._database.reading() as transaction:
            session = records.session(transaction, session_id)
            query = lessons.best_sessions_first(Owner.of(session))
            query = query.where(SessionRow.id != session_id, lessons.HAS_LESSONS)
            others = transaction.scalars(query.limit(_MAX_IMAGES)).all()
            states = ((e.id, e.revision, lessons.finished_area(transaction, e.id)) for e in others)
            key = model, frozenset(states)
            with self._lock:
                if not others or key in self._kept:
                    return self._kept.get(key)
            examples = [self._example(transaction, other) for other in others]
        try:
            setting = self._executor.submit(_fit, examples, model).result()
        except FaintlineError:  # another image's trouble must not fail this one's search
            return None
        with self._lock:
            self._kept = dict([*self._kept.items(), (key, setting)][-_MAX_KEPT:])
        return setting

    def _example(
        self, transaction: Transaction, session: SessionRow
    ) -> tuple[ShownImage, list[Floats]]:
        image = records.image(transaction, session.image_id)
        roads = accepted_roads(transaction, session.id).checked[:_MAX_LINES_OF_AN_IMAGE]
        return self._catalogue.shown_image(transaction, image, None, None), roads


def _fit(
    examples: Sequence[tuple[ShownImage, list[Floats]]], model: Path | None
) -> RoadSetting | None:
    with ExitStack() as held:
        opened = [(held.enter_context(shown.open()), roads) for shown, roads in examples]
        return fit_setting(opened, load_model(model))
