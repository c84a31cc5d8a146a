"""Let the roads that people have accepted choose the scale and the boldness of Find roads."""

import threading
from collections.abc import Sequence
from concurrent.futures import Executor
from contextlib import ExitStack
from pathlib import Path

import numpy as np

from faintline.algorithms import FaintlineError, load_model
from faintline.algorithms.detection.results import RoadSetting
from faintline.algorithms.detection.roads.setting import fit_setting
from faintline.algorithms.geometry import Floats

from ..images.catalogue import Catalogue
from ..store import lines, records
from ..store.database import Database, Transaction
from ..store.models import Owner
from ..store.tables import SessionRow
from ..workers.shown_image import ShownImage
from .examples import best_sessions_first

_MAX_IMAGES = 3
_MAX_LINES_OF_AN_IMAGE = 500
_MAX_KEPT = 32  # fitted settings


def accepted_roads(transaction: Transaction, session_id: str) -> list[Floats]:
    """Return a session's lines. Those of the `edge` method are not the centre of a road."""
    return [
        np.array(line["points"])
        for line in lines.current(transaction, session_id)
        if "edge" not in line["method"].split("+") and len(set(map(tuple, line["points"]))) > 1
    ]


class ProjectSettings:
    """Fits a setting to a project's traced images, once for as long as those do not change."""

    def __init__(self, database: Database, catalogue: Catalogue, executor: Executor) -> None:
        self._database, self._catalogue, self._executor = database, catalogue, executor
        self._kept: dict[object, RoadSetting | None] = {}
        self._lock = threading.Lock()

    def for_session(self, session_id: str, model: Path | None) -> RoadSetting | None:
        """Return what suits the project's other images, or None if none of them has lines."""
        with self._database.reading() as transaction:
            session = records.session(transaction, session_id)
            query = best_sessions_first(Owner.of(session))
            query = query.where(SessionRow.id != session_id, SessionRow.line_count > 0)
            others = transaction.scalars(query.limit(_MAX_IMAGES)).all()
            key = model, frozenset((other.id, other.revision) for other in others)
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
        roads = accepted_roads(transaction, session.id)[:_MAX_LINES_OF_AN_IMAGE]
        return self._catalogue.view(transaction, image, None, None), roads


def _fit(
    examples: Sequence[tuple[ShownImage, list[Floats]]], model: Path | None
) -> RoadSetting | None:
    with ExitStack() as held:
        opened = [(held.enter_context(view.open()), roads) for view, roads in examples]
        return fit_setting(opened, load_model(model))
