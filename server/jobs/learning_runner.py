"""Learn a model in the background, and put it to use."""

import time
from functools import partial

from ..errors import NotFound
from ..images.catalogue import Catalogue
from ..images.model_files import ModelFiles
from ..store import learning, lessons, models, records
from ..store.database import Database
from ..store.models import Owner
from ..store.tables import Json, LearningJobRow, ModelRow
from ..workers.executors import Workers
from ..workers.learning import Learned, learn
from ..workers.processes import Task
from ..workers.time_limits import LEARNING_LIMIT
from . import examples
from .lifecycle import DONE, RunningJob
from .pace import Pace

_OVERRULED = "The new model is stored, but is not in use, since another was chosen meanwhile."


class LearningRunner:
    """Does the work of one learning job. learning_queue.py decides when."""

    def __init__(
        self,
        database: Database,
        catalogue: Catalogue,
        files: ModelFiles,
        executor: Workers,
        steps: int | None,
    ) -> None:
        self._database, self._catalogue, self._files = database, catalogue, files
        self._executor, self._steps = executor, steps

    def run(self, job: RunningJob[LearningJobRow]) -> None:
        """Learn from the lines as they are now, and end the job with the result."""
        call, taught = self._prepare(job)
        task, pace = self._executor.long_task(Task.of(call, LEARNING_LIMIT)), Pace()
        job.on_stop(task.stop)

        def on_progress(done: float) -> None:
            job.update(progress=done, seconds_left=pace.seconds_left(time.monotonic(), done))

        _finish(job, task.run(on_progress), taught)

    def _prepare(self, job: RunningJob[LearningJobRow]) -> tuple["partial[Learned]", Json]:
        """Return the task, and the revision of each session that it teaches its model."""
        owner = Owner(job.row.session_id, job.row.project_id)
        with job.changing() as (transaction, _):
            # Whatever comes of this job, the same lines start no other.
            sessions = lessons.sessions_to_learn_from(transaction, owner)
            learning.note_seen(transaction, owner, sessions)
        with self._database.reading() as transaction:
            sessions = lessons.sessions_to_learn_from(transaction, owner)
            if not sessions:
                raise NotFound("The lines to learn from have been deleted.")
            used = models.in_use(transaction, owner)
            taught = (used.taught if used else None) or {}
            images = examples.of_sessions(
                transaction, self._catalogue, sessions, job.row.shown or {}, taught
            )
            start = self._files.in_use(transaction, owner)
            threads = 1 if job.row.is_unasked else None
            call = partial(learn, images, start, self._steps, threads)
            return call, taught | {each.id: each.revision for each in sessions}


def _finish(job: RunningJob[LearningJobRow], learned: Learned, taught: Json) -> None:
    """Store the model and the job's end in one transaction, so that a cancel keeps neither."""
    with job.changing(is_slow=True) as (transaction, row):
        row.status, row.progress, row.message = DONE, 1.0, learned.report
        if not learned.content:
            return
        owner = began_for = Owner(row.session_id, row.project_id)
        if row.session_id:  # If it has joined a project meanwhile, that project's choice holds.
            owner = Owner.of(records.session(transaction, row.session_id))
        model = ModelRow(name="Learned", content=learned.content, report=learned.report)
        model.taught, model.is_unasked = taught, row.is_unasked
        models.add(transaction, owner, model)
        if row.is_overruled or owner != began_for:
            row.message = _OVERRULED
        else:
            models.use(transaction, owner, model.id)
